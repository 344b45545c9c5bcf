"""A Weibull life together with one more parameter, the effect of a repair: alpha, or Kijima's age factor.

At a given effect the gaps are ordinary lives, entered late or stretched, so the one likelihood serves. Everything
else is a search along the effect.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np

from modules.distributions import Distribution
from modules.estimation.fitting import FLAT, Fit, NoMaximum
from modules.estimation.intervals import Interval
from modules.estimation.search import FINE, Bounds, Point, climb, descend

_SLICES = 10  # of the effect, when drawing plausible lives


class EffectFit:
    """`fit_at(effect)` is the best Weibull at that effect. `grid` has the starts, close enough to miss no peak.

    With `closed`, the bounds are values that the effect may take; otherwise they stand for infinity.
    """

    def __init__(
        self, fit_at: Callable[[float], Fit], grid: list[float], step: float, bounds: Bounds, closed: bool
    ) -> None:
        self._fit_at = lru_cache(maxsize=200)(fit_at)
        self._height = cache(lambda effect: self._fit_at(effect).log_likelihood)
        self._step, self._bounds, self._closed = step, bounds, closed
        heights = [-math.inf, *map(self._height, grid), -math.inf]
        starts = [x for i, x in enumerate(grid) if heights[i] < heights[i + 1] >= heights[i + 2]]
        self._peaks = [climb(self._height, start, step, bounds, FINE) for start in starts]
        self._top = max(self._peaks, key=lambda peak: peak.height)
        if not closed and any(self._height(bound) > self._top.height - FLAT for bound in bounds):
            raise NoMaximum("the likelihood has no peak: the records do not bound the effect of a repair")
        self.value = self._top.x
        self.fit = self._fit_at(self.value)

    def interval(self, z: float) -> Interval:
        """The span of all effects whose deviance is at most z**2, over every peak."""
        parts = self._regions(z)
        return Interval(min(part.low for _, part in parts), max(part.high for _, part in parts))

    def end(self, parameter: str, score: float) -> float:
        """As `Fit.end`, with the effect profiled out: the farthest end over all effects, each with what is left."""
        sign = math.copysign(1.0, score)

        def reach(effect: float) -> float:
            left = score * score - 2 * (self._top.height - self._height(effect))
            if left <= 0:
                return -math.inf
            end = self._fit_at(effect).end(parameter, sign * math.sqrt(left))
            return sign * (min(math.log(end), 1e3) if end > 0 else -1e3) / self.fit.step

        reaches = []
        for peak, part in self._regions(abs(score)):
            low, high = max(part.low, self._bounds[0]), min(part.high, self._bounds[1])
            start = max([peak.x, *np.linspace(low, high, 7).tolist()], key=reach)
            reaches.append(climb(reach, start, (high - low) / 12, (low, high)).height)
        log_end = sign * max(reaches) * self.fit.step
        return math.exp(log_end) if log_end < 700 else math.inf

    def plausible(self, rng: np.random.Generator, size: int, predictive: bool = False) -> list[Distribution]:
        """As `Fit.plausible`, with the effect drawn too, from equally likely slices."""
        edges = [0.0, *(NormalDist().pdf(NormalDist().inv_cdf(i / _SLICES)) for i in range(1, _SLICES)), 0.0]
        laws = []
        for score, share in zip(-_SLICES * np.diff(edges), rng.multinomial(size, [1 / _SLICES] * _SLICES), strict=True):
            if share:
                effect = descend(self._height, self._top, score, self._step, self._bounds)
                laws += self._fit_at(float(np.clip(effect, *self._bounds))).plausible(rng, share, predictive)
        return [laws[i] for i in rng.permutation(size)]

    def _regions(self, z: float) -> list[tuple[Point, Interval]]:
        regions = []
        for peak in self._peaks:
            if (left := z * z - 2 * (self._top.height - peak.height)) > 0:
                ends = [descend(self._height, peak, way * left**0.5, self._step, self._bounds) for way in (-1, 1)]
                regions.append((peak, Interval(*(np.clip(ends, *self._bounds).tolist() if self._closed else ends))))
        return regions
