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
from modules.estimation.ascent import Surface, ascend
from modules.estimation.families import FITTED_FAMILIES, LOCATIONS, Family, normal_coordinates, weibull_of_shape
from modules.estimation.fitting import NoMaximum
from modules.estimation.intervals import Estimate, Interval
from modules.estimation.likelihood import Lives
from modules.estimation.peaks import Chart, Peak, Quantity
from modules.estimation.stretched import Rows, StretchedLikelihood, WeibullRows

_STRONGEST = 100.0  # effect on ln(life) of one standard deviation of a covariate. It stands for infinity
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

    def rows_of(own: Lives) -> Rows | WeibullRows:
        return WeibullRows(own, shape or 1.0) if is_weibull else Rows(own, family)

    model = StretchedLikelihood(rows_of, lives, (covariates - centre) / scatter, family.shape is not None)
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
