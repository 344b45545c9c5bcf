"""Random records, and the yardstick written out unit by unit."""

import numpy as np

from modules.timescales.policies import Costs
from modules.timescales.sample import Units


def random_units(seed, rows=9, scales=2, paths=1):
    """Small records of every awkward sort: tied, proportional, counted and suspended."""
    rng = np.random.default_rng(seed)
    rows = rng.integers(paths, rows + 1)
    ages = [
        rng.integers(1, 6, (scales, rows)).astype(float),
        rng.weibull(3, (scales, rows)),
        rng.weibull(rng.choice([1, 3]), rows) * rng.lognormal(0, 0.5, (scales, rows)),
        rng.integers(1, 9, rows) * np.arange(1.0, scales + 1)[:, None],
    ][seed % 4]
    failed = rng.random(rows) < rng.choice([0.7, 1])
    rates = rng.permutation(np.cumsum(rng.integers(1, 4, paths))).astype(float)
    count = rng.integers(1, rng.choice([2, 4]), rows)
    return Units(ages, failed, count, np.arange(rows) % paths, rng.dirichlet(np.ones(paths)), rates)


def random_costs(seed):
    return Costs(2.0, 2 * np.random.default_rng(seed).choice([1.2, 2, 3, 5, 11]))


def yardstick(reach, sample, costs):
    """The expected cost of a unit and its mean life in each scale."""
    cost = sum(
        w * (costs.failure if g < 1 - 1e-9 else costs.preventive) for g, w in zip(reach, sample.mass, strict=True)
    )
    return cost, sum(w * z / max(1, g) for g, w, z in zip(reach, sample.mass, sample.ages.T, strict=True))


def age_replacement(limit, ages, mass, costs):
    """Equation 1.3."""
    cost = np.where(ages < limit * (1 - 1e-9), costs.failure, costs.preventive)
    return mass @ cost / (mass @ np.minimum(ages, limit))
