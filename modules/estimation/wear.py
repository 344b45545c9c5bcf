"""A gamma process fitted to readings of wear, and the life that a worn unit has left (van Noortwijk 2009).

The coordinates are ln of a step's scale, ln of the shape that is gathered by a typical age, and ln(exponent).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from modules.arrays import Bools, Floats, Ints
from modules.distributions import GammaWear
from modules.distributions.wear import level_of_shape
from modules.estimation.ascent import Surface, ascend
from modules.estimation.fitting import NoMaximum
from modules.estimation.peaks import Chart, Peak, PeakFit, Quantity

_LOG_SCALES, _LOG_SHAPES = (-200.0, 200.0), (-20.0, 20.0)  # past e**20 the scatter is a ten-thousandth of the wear
_LOG_EXPONENTS = (math.log(0.02), math.log(8.0))  # beyond them, t**exponent leaves the range of floats


@dataclass(frozen=True)
class Steps:
    """The `rise` of a unit's wear from age `start` to `end`. A rise of 0 is one of at most `resolution`."""

    unit: Ints
    start: Floats
    end: Floats
    rise: Floats
    resolution: float = 0.0

    def __len__(self) -> int:
        return len(self.unit)

    def __getitem__(self, chosen: Bools) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[chosen] for field in fields(self)[:4]})

    def shapes(self, law: GammaWear) -> Floats:
        return law.shape_rate * (self.end**law.exponent - self.start**law.exponent)

    def log_likelihood(self, law: GammaWear) -> float:
        from scipy.special import gammaln

        with np.errstate(all="ignore"):
            level, shapes = self.rise == 0, self.shapes(law)
            rises = self.rise[~level] / law.step_scale
            densities = (shapes[~level] - 1) * np.log(rises) - rises - gammaln(shapes[~level]) - np.log(law.step_scale)
            total = densities.sum() - level_of_shape(shapes[level], self.resolution / law.step_scale).sum()
        return float(total) if np.isfinite(total) else -math.inf

    def ranks(self, law: GammaWear) -> Floats:
        """Each step's P(Y <= rise), which is uniform if the law is true. A level step takes half of its range."""
        from scipy.special import gammainc

        level = self.rise == 0
        chances = gammainc(self.shapes(law), np.where(level, self.resolution, self.rise) / law.step_scale)
        return np.where(level, chances / 2, chances)


@dataclass(frozen=True)
class WornUnit:
    """The remaining life of a unit with this `wear` at this `age`."""

    law: GammaWear
    age: float
    wear: float

    def cdf(self, u: ArrayLike) -> Floats:
        if self.wear >= self.law.limit:
            return np.ones(np.shape(u))
        power = self.law.exponent
        return self._ahead.cdf((self.age + np.maximum(u, 0.0)) ** power - self.age**power)

    def outlasted(self, share: ArrayLike) -> Floats:
        if self.wear >= self.law.limit:
            return np.zeros(np.shape(share))
        power = self.law.exponent
        with np.errstate(divide="ignore"):
            gathered = self._ahead.inverse_cumulative_hazard(-np.log(share))
        return np.maximum((self.age**power + gathered) ** (1 / power) - self.age, 0.0)

    @property
    def _ahead(self) -> GammaWear:
        """The life from here on, counted in age ** exponent."""
        return replace(self.law, limit=self.law.limit - self.wear, exponent=1.0)


def fit_wear(steps: Steps, limit: float, exponent: float | None) -> PeakFit:
    """`exponent` is estimated if it is None. Raises NoMaximum if there is no finite estimate."""
    if not steps.rise.any():
        raise NoMaximum("no unit shows any wear")
    log_typical = float(np.log(steps.end).mean())

    def power(point: Floats) -> float:
        return exponent or math.exp(point[2])

    def law_at(point: Floats) -> GammaWear:
        log_rate = point[1] - power(point) * log_typical
        return GammaWear(math.exp(point[0] + log_rate), math.exp(point[0] + log_rate / 2), limit, power(point))

    def height(point: Floats) -> float:
        is_within_floats = max(abs(point[0]), abs(point[1] - power(point) * log_typical)) < 230
        return steps.log_likelihood(law_at(point)) if is_within_floats else -math.inf

    bounds = [_LOG_SCALES, _LOG_SHAPES, *([] if exponent else [_LOG_EXPONENTS])]
    surface = Surface(height, *np.transpose(bounds))
    peak = Peak(surface, ascend(surface, _start(steps, exponent or 1.0, log_typical)[: len(bounds)]))
    if not peak.is_sharp or np.any((peak.point <= surface.low + 1e-3) | (peak.point >= surface.high - 1e-3)):
        raise NoMaximum("the likelihood has no peak: the steps are too few, or too much alike, to show their scatter")
    parameters = {
        name: peak.stretching(_log_parameter(share, power, log_typical)) for name, share in (("mean", 1.0), ("sd", 0.5))
    }
    return PeakFit(
        peak,
        law_at,
        parameters if exponent else parameters | {"exponent": Quantity(2)},
        lambda share: _b_life(peak, law_at(peak.point), share, power, log_typical),
        peak.summit.height,
        len(steps),
    )


def _start(steps: Steps, exponent: float, log_typical: float) -> Floats:
    """By the method of moments."""
    spans = (steps.end / math.exp(log_typical)) ** exponent - (steps.start / math.exp(log_typical)) ** exponent
    mean = steps.rise.sum() / spans.sum()
    variance = max(np.sum((steps.rise - mean * spans) ** 2) / spans.sum(), 1e-6 * mean**2)
    return np.log([variance / mean, mean**2 / variance, 1.0])


def _log_parameter(share: float, power: Callable[[Floats], float], log_typical: float) -> Callable[[Floats], float]:
    """ln of the step's scale times its shape rate to the power `share`: 1 for the mean, 1/2 for the sd."""
    return lambda point: float(point[0] + share * (point[1] - power(point) * log_typical))


def _b_life(peak: Peak, law: GammaWear, share: float, power: Callable[[Floats], float], log_typical: float) -> Quantity:
    """At a given B-life and shape, the step's scale is the one at which just that share is past the limit by then."""
    from scipy.special import gammainccinv

    def point(charted: Floats) -> Floats:
        with np.errstate(all="ignore"):
            shape = np.exp(charted[1] + power(charted) * (charted[0] - log_typical))
            return np.append(np.nan_to_num(np.log(law.limit / gammainccinv(shape, share)), nan=1e3), charted[1:])

    charted = np.append(np.log(law.quantile(share)), peak.point[1:])
    return Quantity(0, chart=Chart(point, charted, peak.surface.low, peak.surface.high))
