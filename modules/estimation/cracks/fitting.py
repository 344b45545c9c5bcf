"""Maximum likelihood for the crack model."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from modules.arrays import Bools, Floats
from modules.distributions import Lognormal
from modules.errors import Refusal
from modules.estimation.cracks.ascent import Ascent, Objective
from modules.estimation.cracks.integrals import log_likelihood, parameters
from modules.estimation.cracks.model import CrackModel, Readings, check_evidence
from modules.estimation.intervals import Interval, normal_score
from modules.estimation.search import Point, descend

COORDINATES = ("initiation.mu", "initiation.sigma", "growth.mu", "growth.sigma", "exponent", "measurement_sd")
_EXPONENT = COORDINATES.index("exponent")
_SIGMAS, _EXPONENTS = (0.01, 8.0), (0.01, 12.0)
_LEVEL = 2e-3  # a likelihood that is within this of its top at a bound has no peak before it


@dataclass(frozen=True)
class CrackFit:
    model: CrackModel
    log_likelihood: float
    objective: Objective
    """The log-likelihood at any coordinates."""
    free: Bools
    ascent: Ascent
    unsettled: list[str]
    """The coordinates that ran to a limit of the search."""

    def exponent_interval(self, confidence: float) -> Interval:
        """The profile-likelihood interval of an exponent that was estimated."""
        top, bounds = self.model.vector(), self.ascent.bounds
        others = Ascent.near(self.objective, top, self.free & (np.arange(6) != _EXPONENT), bounds)
        covariance = self.ascent.axes @ self.ascent.axes[_EXPONENT]
        ridge = {float(top[_EXPONENT]): top}

        def profile(x: float) -> float:
            nearest = min(ridge, key=lambda known: abs(known - x))
            start = ridge[nearest] + covariance / covariance[_EXPONENT] * (math.expm1(x - nearest))
            start[_EXPONENT] = x
            ridge[x], height = others.climb(self.objective, start)
            return height

        z, step = normal_score(confidence), min(math.sqrt(covariance[_EXPONENT]), 0.2)
        peak, limits = Point(float(top[_EXPONENT]), self.log_likelihood), (bounds[_EXPONENT, 0], bounds[_EXPONENT, 1])
        return Interval(*(math.exp(descend(profile, peak, score, step, limits, 1e-3)) for score in (-z, z)))


def fit_cracks(parts: Sequence[Readings], given: Mapping[str, Any]) -> CrackFit:
    """The fit to these parts. `given` holds those fields of CrackModel that are known; the rest are estimated."""
    free = np.array([name.split(".")[0] not in given for name in COORDINATES])
    objective = _objective(parts)
    if not free.any():
        model = CrackModel(**given)
        ascent = Ascent(np.zeros((6, 0)), np.zeros((6, 2)))
        return CrackFit(model, objective(model.vector())[0], objective, free, ascent, [])
    cracked = [part for part in parts if part.cracked]
    check_evidence(parts, given)
    bounds = _bounds(cracked)
    exponents = [given["exponent"]] if "exponent" in given else np.geomspace(0.15, 3.0, 6)
    guesses = [replace(_guess(cracked, exponent), **given).vector() for exponent in exponents]
    guesses.sort(key=lambda guess: -objective(guess)[0])
    tried = guesses[: 3 if len(cracked) < 30 else 1]  # few parts can leave several peaks
    top, height = max((_summit(objective, guess, free, bounds) for guess in tried), key=lambda found: found[1])
    if not math.isfinite(height):
        raise Refusal("the readings are impossible under the parameters given")
    unsettled = []
    for i in np.flatnonzero(free):
        for bound in bounds[i]:
            moved = np.where(np.arange(6) == i, bound, top)
            if objective(moved)[0] > height - _LEVEL:
                unsettled.append(COORDINATES[i])
    for name in ("measurement_sd", "exponent"):
        if name in unsettled:
            raise Refusal("the readings give no finite estimate of it; state its value in the study", name)
    ascent = Ascent.near(objective, top, free, bounds)
    return CrackFit(replace(CrackModel.at(top), **given), height, objective, free, ascent, sorted(set(unsettled)))


def _objective(parts: Sequence[Readings]) -> Objective:
    distinct = [(part.array(), count) for part, count in Counter(parts).items()]

    def objective(vector: Floats) -> tuple[float, Floats]:
        p, total, slope = parameters(vector), 0.0, np.zeros(6)
        for part, count in distinct:
            value, gradient = log_likelihood(part, p)
            total += count * value
            slope += count * gradient
        return (total, slope) if np.isfinite(slope).all() else (-math.inf, np.zeros(6))

    return objective


def _summit(objective: Objective, point: Floats, free: Bools, bounds: Floats) -> tuple[Floats, float]:
    """Climb again with fresh axes until that gains nothing."""
    height = -math.inf
    for _ in range(8):
        before = height
        point, height = Ascent.near(objective, point, free, bounds).climb(objective, point)
        if not height > before + 1e-4:
            break
    return point, height


def _bounds(cracked: Sequence[Readings]) -> Floats:
    age = math.log(max(part.age for part in cracked))
    rise = math.log(max(max(part.rises) for part in cracked))
    reach = 30 + _EXPONENTS[1] * abs(age)
    sigmas, exponents = np.log(_SIGMAS), np.log(_EXPONENTS)
    return np.array([(age - 12, age + 12), sigmas, (rise - reach, rise + reach), sigmas, exponents, (rise - 10, rise)])


def _guess(cracked: Sequence[Readings], exponent: float) -> CrackModel:
    """Least squares for each part, starting its crack halfway between the inspections that bracket it."""
    starts, log_rates, misses = [], [], []
    for times, rises in (part.array() for part in cracked):
        found = times[rises > 0][0]
        starts.append((times[times < found].max(initial=0.0) + found) / 2)
        elapsed, rises = times[times >= found] - starts[-1], rises[times >= found]
        grown = (elapsed / elapsed[-1]) ** exponent  # relative, since a power of the ages themselves can overflow
        last = max(grown @ rises / (grown @ grown), 1e-300)
        log_rates.append(math.log(last) - exponent * math.log(elapsed[-1]))
        misses += (rises - last * grown).tolist()
    start, growth = (Lognormal(logs.mean(), max(logs.std(), 0.3)) for logs in (np.log(starts), np.array(log_rates)))
    least = 0.01 * max(max(part.rises) for part in cracked)
    return CrackModel(start, growth, float(exponent), max(math.sqrt(np.mean(np.square(misses))), least))
