"""Covariates that stretch time: S(t | x) = S0(t exp(-b x)), the accelerated failure-time model.

Meeker and Escobar (1998), chapter 17. The coordinates are the family's location at the mean of the covariates, its
spread if it has one, and a coefficient for each covariate in units of its own standard deviation.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from modules.arrays import Floats
from modules.distributions import Distribution, Normal
from modules.estimation.ascent import STEP, Slopes, Surface, ascend
from modules.estimation.families import FITTED_FAMILIES, LOCATIONS, Family, normal_coordinates, weibull_of_shape
from modules.estimation.fitting import NoMaximum
from modules.estimation.intervals import Estimate, Interval
from modules.estimation.likelihood import Lives, log_chance
from modules.estimation.peaks import Chart, Peak, Quantity

_STRONGEST = 100.0  # effect on ln(life) of one standard deviation of a covariate. It stands for infinity
_ROWS_AT_ONCE = 8192  # so that the arrays stay in the processor's cache, which is twice as quick
_DEPENDENT = 1e-7  # what the others leave unexplained of a covariate, relative to its scatter: rounding


class Coefficient(NamedTuple):
    value: float
    low: float
    high: float
    p_value: float


@dataclass(frozen=True)
class CovariateFit:
    """The fit, as the life `at` some values of the covariates. It answers as a `Fit` does."""

    family: Family
    peak: Peak
    centre: Floats
    scatter: Floats
    at: Floats
    failures: float

    @property
    def law(self) -> Distribution:
        return self.law_at(self.peak.point)

    @property
    def log_likelihood(self) -> float:
        return self.peak.summit.height

    @property
    def parameter_count(self) -> int:
        return len(self.peak.point)

    def under(self, conditions: Floats) -> "CovariateFit":
        return replace(self, at=conditions)

    def effects_at(self, point: Floats) -> Floats:
        """b, in the covariates' own units."""
        return point[-len(self.centre) :] / self.scatter

    def stretch(self, covariates: Floats) -> Floats:
        """How many times as long life is at each row of covariates as it is at `at`."""
        return np.exp((covariates - self.at) @ self.effects_at(self.peak.point))

    def law_at(self, point: Floats) -> Distribution:
        return self.family.law(float(np.clip(self._location(point), *LOCATIONS)), self._spread(point))

    def coefficients(self, confidence: float) -> list[Coefficient]:
        """Each with its profile interval, and the likelihood-ratio test that it is 0."""
        from scipy.special import chdtrc

        found = []
        for index, scatter in enumerate(self.scatter, self.parameter_count - len(self.scatter)):
            quantity = Quantity(index, float)
            value, low, high = np.divide(self.peak.estimate(quantity, confidence), scatter).tolist()
            found.append(Coefficient(value, low, high, float(chdtrc(1, self.peak.deviance(quantity, 0.0)))))
        return found

    def intervals(self, confidence: float) -> dict[str, Interval]:
        names = [name for name in (self.family.scale, self.family.shape) if name]
        return {name: Interval(*self.peak.estimate(self._parameter(name), confidence)[1:]) for name in names}

    def quantile(self, probability: float, confidence: float) -> Estimate:
        return self.peak.estimate(self._age(lambda law: float(law.quantile(probability))), confidence)

    def draws(self, rng: np.random.Generator, size: int, predictive: bool = False) -> list[Floats]:
        return self.peak.draws(rng, size, self.failures if predictive else None)

    def plausible(self, rng: np.random.Generator, size: int, predictive: bool = False) -> list[Distribution]:
        return list(map(self.law_at, self.draws(rng, size, predictive)))

    def _location(self, point: Floats) -> float:
        return float(point[0] + (self.at - self.centre) @ self.effects_at(point))

    def _spread(self, point: Floats) -> float:
        return float(point[1]) if self.family.shape else 0.0

    def _age(self, age: Callable[[Distribution], float]) -> Quantity:
        def log_age(point: Floats) -> float:
            return self._location(point) + math.log(max(age(self.family.law(0.0, self._spread(point))), 1e-300))

        return self.peak.stretching(log_age)

    def _parameter(self, name: str) -> Quantity:
        if name == "mu":
            return replace(self._age(lambda law: 1.0), value=float)
        if isinstance(law := self.law, Normal) and name == "mean":
            return self._normal_mean(law)
        if name == self.family.shape and name != "sd":
            return Quantity(1, lambda spread: getattr(self.family.law(0.0, spread), name))
        return self._age(lambda law: getattr(law, name))

    def _normal_mean(self, law: Normal) -> Quantity:
        """It may be 0 or less. The chart has it in units of the fitted sd, and ln(sd) in place of the spread."""

        def point(charted: Floats) -> Floats:
            location, spread = normal_coordinates(charted[0] * law.sd, math.exp(charted[1]) * law.sd)
            own = np.append([0.0, spread], charted[2:])
            own[0] = location - self._location(own)
            return own

        farthest, surface = 1e4 * math.exp(self._location(self.peak.point)) / law.sd, self.peak.surface
        low, high = np.append([-farthest, -30.0], surface.low[2:]), np.append([1e3 * farthest, 30.0], surface.high[2:])
        charted = np.append([law.mean / law.sd, 0.0], self.peak.point[2:])
        return Quantity(0, lambda mean: mean * law.sd, Chart(point, charted, low, high))


def first_dependent(covariates: Floats) -> int | None:
    """The first column that is constant, or follows from those before it."""
    centred = covariates - covariates.mean(axis=0)
    sizes = np.linalg.norm(centred, axis=0)
    is_constant = sizes <= 1e-12 * np.linalg.norm(covariates, axis=0)
    unexplained = np.zeros(len(sizes))
    diagonal = np.diag(np.linalg.qr(centred / np.where(is_constant, 1.0, sizes), mode="r"))
    unexplained[: len(diagonal)] = np.abs(diagonal)
    dependent = np.flatnonzero(is_constant | (unexplained < _DEPENDENT))
    return int(dependent[0]) if len(dependent) else None


def fit_with_covariates(
    name: str, lives: Lives, covariates: Floats, at: Floats, shape: float | None = None
) -> CovariateFit:
    """`covariates` has a row for each life, and independent columns. Raises NoMaximum without an estimate."""
    if not lives.failures:
        raise NoMaximum("there is no failure to fit")
    family = FITTED_FAMILIES[name] if shape is None else weibull_of_shape(shape)
    centre, scatter = covariates.mean(axis=0), covariates.std(axis=0)
    is_weibull = name in ("weibull", "exponential") and not lives.found.any()

    def rows_of(own: Lives) -> _Rows | _WeibullRows:
        return _WeibullRows(own, shape or 1.0) if is_weibull else _Rows(own, family)

    model = _Model(rows_of, lives, (covariates - centre) / scatter, family.shape is not None)
    bounds = [LOCATIONS, *([family.spreads] if family.shape else []), *[(-_STRONGEST, _STRONGEST)] * len(centre)]
    low, high = np.transpose(bounds)
    surface = Surface(model.height, low, high, model.slopes)
    peak = Peak(surface, ascend(surface, model.start(lives, shape or 1.0)))
    for limit, extreme in zip(family.spreads, family.extremes, strict=True) if family.shape else ():
        if abs(peak.point[1] - limit) < 1.0:
            raise NoMaximum(f"the likelihood has no peak: it is as high or higher for lives with {extreme}")
    if not peak.is_sharp or np.any((peak.point <= surface.low) | (peak.point >= surface.high)):
        raise NoMaximum("the likelihood has no peak: the failures do not bound its parameters and every coefficient")
    return CovariateFit(family, peak, centre, scatter, at, lives.failures)


class _RowSlopes(NamedTuple):
    """Each row's log-likelihood, and its derivatives by the row's location and by the spread."""

    height: Floats
    location: Floats
    spread: Floats
    location_location: Floats
    location_spread: Floats
    spread_spread: Floats


class _Rows:
    """The log-likelihood of each row, under any family."""

    def __init__(self, lives: Lives, family: Family) -> None:
        self._lives, self._family = lives, family
        self._exact, self._found = np.flatnonzero(lives.failed & ~lives.found), np.flatnonzero(lives.found)
        self._survived = np.flatnonzero(~lives.failed | lives.found)
        self._late = np.flatnonzero(lives.entry > 0)

    def heights(self, location: Floats, spread: float) -> Floats:
        law, lives = self._family.law(0.0, spread), self._lives.stretched(np.exp(-location))
        heights = np.empty(len(location))
        heights[self._exact] = law.log_density(lives.time[self._exact]) - location[self._exact]
        heights[self._survived] = -law.cumulative_hazard(lives.last_good[self._survived])
        heights[self._late] += law.cumulative_hazard(lives.entry[self._late])
        if len(self._found):
            ends = np.array([lives.last_good[self._found], lives.time[self._found]])
            heights[self._found] += log_chance(law, *ends, *law.cumulative_hazard(ends))
        return heights

    def slopes(self, location: Floats, spread: float) -> _RowSlopes:
        step = STEP * min(math.exp(spread), 1.0)
        here = self.heights(location, spread)
        right, left, wider, narrower, both, neither = (
            self.heights(location + i * step, spread + j * STEP) - here
            for i, j in ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1))
        )
        along, across = right + left, wider + narrower
        first = (right - left) / (2 * step), (wider - narrower) / (2 * STEP)
        mixed = (both + neither - along - across) / (2 * step * STEP)
        return _RowSlopes(here, *first, along / step**2, mixed, across / STEP**2)


class _WeibullRows:
    """The same by formulas, for a Weibull with every failure time known. A spread of 0 gives `shape`."""

    def __init__(self, lives: Lives, shape: float) -> None:
        self._shape, self._failed = shape, lives.failed.astype(float)
        self._late, self._unused = np.flatnonzero(lives.entry > 0), np.flatnonzero(lives.time == 0)
        self._log_time = np.log(np.where(lives.time > 0, lives.time, 1.0))
        self._log_entry = np.log(lives.entry[self._late])

    def heights(self, location: Floats, spread: float) -> Floats:
        return self._terms(location, spread, 0)[0]

    def slopes(self, location: Floats, spread: float) -> _RowSlopes:
        shape = self._shape * math.exp(-spread)
        heights, failed_scores, gathered, first, second = self._terms(location, spread, 2)
        by_location = shape * (gathered - self._failed)
        by_spread = first - failed_scores - self._failed
        mixed = -by_location - shape * first
        return _RowSlopes(
            heights, by_location, by_spread, -(shape**2) * gathered, mixed, failed_scores - first - second
        )

    def _terms(self, location: Floats, spread: float, highest_power: int) -> list[Floats]:
        """With z = ln H: the heights, z of each failure, and H z**n gathered from entry to time for each power n."""
        shape = self._shape * math.exp(-spread)
        score, entry_score = shape * (self._log_time - location), shape * (self._log_entry - location[self._late])
        at_end, at_entry = np.exp(score), np.exp(entry_score)
        at_end[self._unused] = 0.0
        gathered = [at_end]
        for _ in range(highest_power):
            gathered.append(gathered[-1] * score)
        for power, terms in enumerate(gathered):
            terms[self._late] -= at_entry * entry_score**power
        failed_scores = self._failed * score
        return [failed_scores + self._failed * (math.log(shape) - self._log_time) - at_end, failed_scores, *gathered]


class _Part(NamedTuple):
    """Some of the rows. `design` has a row of ones and one for each covariate, and `weighted` is that times `items`."""

    rows: _Rows | _WeibullRows
    items: Floats
    design: Floats
    weighted: Floats


class _Model:
    """The log-likelihood of all rows, as a function of the coordinates."""

    def __init__(
        self, rows_of: Callable[[Lives], _Rows | _WeibullRows], lives: Lives, standard: Floats, has_spread: bool
    ) -> None:
        self._has_spread = has_spread
        self._design = np.vstack([np.ones(len(standard)), standard.T])
        self._parts = []
        for own in np.array_split(np.arange(len(standard)), math.ceil(len(standard) / _ROWS_AT_ONCE)):
            design = np.ascontiguousarray(self._design[:, own])
            self._parts.append(_Part(rows_of(lives[own]), lives.count[own], design, design * lives.count[own]))

    def start(self, lives: Lives, shape: float) -> Floats:
        """Least squares on ln(time) for the coefficients, and then the best scale of a Weibull of this shape."""
        used = lives.time > 0
        design, log_time = self._design[:, used], np.log(lives.time[used])
        effects = np.linalg.lstsq(design @ design.T, design @ log_time)[0][1:]
        rescaled = log_time - effects @ design[1:]
        exposure = lives.count[used] @ np.exp(shape * (rescaled - rescaled.max()))
        location = rescaled.max() + math.log(exposure / lives.failures) / shape
        return np.concatenate([[location], [0.0] if self._has_spread else [], effects])

    def height(self, point: Floats) -> float:
        linear, spread = self._arguments(point)
        with np.errstate(all="ignore"):
            total = float(sum(part.items @ part.rows.heights(linear @ part.design, spread) for part in self._parts))
        return total if math.isfinite(total) else -math.inf

    def slopes(self, point: Floats) -> Slopes:
        gradient, second, height = np.zeros(len(point)), np.zeros((len(point),) * 2), 0.0
        linear, spread = self._arguments(point)
        of_location = np.delete(np.arange(len(point)), 1) if self._has_spread else np.arange(len(point))
        for part in self._parts:
            rows = part.rows.slopes(linear @ part.design, spread)
            height += float(part.items @ rows.height)
            gradient[of_location] += part.weighted @ rows.location
            second[np.ix_(of_location, of_location)] += (part.weighted * rows.location_location) @ part.design.T
            if self._has_spread:
                gradient[1] += part.items @ rows.spread
                second[1, 1] += part.items @ rows.spread_spread
                second[1, of_location] += part.weighted @ rows.location_spread
        if self._has_spread:
            second[:, 1] = second[1]
        return Slopes(height, gradient, -second)

    def _arguments(self, point: Floats) -> tuple[Floats, float]:
        """The intercept with the coefficients, and the spread."""
        return (np.delete(point, 1), float(point[1])) if self._has_spread else (point, 0.0)
