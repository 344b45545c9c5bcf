"""Slow, plain versions of the likelihoods, written from the formulas with scipy.stats alone."""

import numpy as np
from scipy import optimize, stats

from modules.estimation.likelihood import Lives
from modules.estimation.repairs.gaps import Gaps

SCIPY = {
    "exponential": lambda mean: (stats.expon, (0, mean)),
    "weibull": lambda scale, shape: (stats.weibull_min, (shape, 0, scale)),
    "gamma": lambda scale, shape: (stats.gamma, (shape, 0, scale)),
    "lognormal": lambda mu, sigma: (stats.lognorm, (sigma, 0, np.exp(mu))),
}
FURTHER = {
    "loglogistic": lambda scale, shape: (stats.fisk, (shape, 0, scale)),
    "gompertz": lambda scale, shape: (stats.gompertz, (shape, 0, scale)),
    "normal": lambda mean, sd: (stats.norm, (mean, sd)),  # conditioned on being positive by the term for the entry
    "weibull3": lambda scale, shape, location: (stats.weibull_min, (shape, location, scale)),
}


def life_log_likelihood(lives, dist, **parameters):
    law, arguments = (SCIPY | FURTHER)[dist](**parameters)
    with np.errstate(all="ignore"):
        entered, good, end = law.logsf([lives.entry, lives.last_good, lives.time], *arguments)
        between = good + np.log(-np.expm1(end - good))
        failure = np.where(lives.last_good < lives.time, between, law.logpdf(lives.time, *arguments))
        total = lives.count @ (np.where(lives.failed, failure, end) - entered)
    return total if np.isfinite(total) else -1e100


def highest(function, low, high, points=25):
    """The maximum over one variable, by a grid and then a polish."""
    grid = np.linspace(low, high, points)
    best, step = max(grid, key=function), grid[1] - grid[0]
    bounds = max(best - step, low), min(best + step, high)
    found = optimize.minimize_scalar(lambda x: -function(x), bounds=bounds, method="bounded", options={"xatol": 1e-7})
    return max(-found.fun, function(best))


def mixed_lives(rng, size, shape=2.0):
    """Simulated rows of every sort: exact, suspended, found at an inspection, entered late and counted."""
    entry = np.where(rng.random(size) < 0.3, rng.uniform(0, 60, size), 0.0)
    life = 100 * ((entry / 100) ** shape + rng.standard_exponential(size)) ** (1 / shape)
    end = entry + rng.uniform(10, 250, size)
    failed = life < end
    found = failed & (rng.random(size) < 0.4)
    time = np.where(found, np.ceil(life / 40) * 40, np.minimum(life, end))
    return Lives.of(
        time, failed, last_good=np.where(found, time - 40, np.nan), entry=entry, count=rng.integers(1, 4, size)
    )


def repair_rows(rng, units, process, effect, shape=2.5, until=400):
    """Simulated (unit, age, failed) rows, with a first life of scale 100."""
    rows = []
    for unit in range(units):
        age, virtual, scale, end = 0.0, 0.0, 100.0, rng.uniform(0.5, 1) * until
        for _ in range(12):
            gap = scale * ((virtual / scale) ** shape + rng.standard_exponential()) ** (1 / shape) - virtual
            rows.append((unit, min(age + gap, end), age + gap < end))
            age += gap
            if age >= end:
                break
            virtual, scale = _after_repair(process, effect, virtual, scale, gap)
    return rows


def gaps_of(rows):
    unit, time, failed = map(np.array, zip(*rows, strict=True))
    return Gaps.of(unit, time.astype(float), failed.astype(bool), 0 * unit)


def repair_log_likelihood(rows, process, scale, shape, effect=None):
    total, last = 0.0, None
    for unit, time, failed in rows:
        if unit != last:
            last, age, virtual, theta = unit, 0.0, 0.0, scale
        gap, age = time - age, time
        total -= ((virtual + gap) / theta) ** shape - (virtual / theta) ** shape
        if failed:
            total += np.log(shape / theta) + (shape - 1) * np.log((virtual + gap) / theta)
        virtual, theta = _after_repair(process, effect, virtual, theta, gap)
    return total


def _after_repair(process, effect, virtual, scale, gap):
    if process == "quasi_renewal":
        return 0.0, scale * effect
    if process == "kijima1":
        return virtual + effect * gap, scale
    if process == "kijima2":
        return effect * (virtual + gap), scale
    return (virtual + gap if process == "minimal_repair" else 0.0), scale
