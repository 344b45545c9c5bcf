"""The peak of a likelihood with several parameters: profile intervals of any quantity, and plausible parameters."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from modules.arrays import Floats
from modules.distributions import Distribution
from modules.estimation.ascent import STEP, Slopes, Summit, Surface, ascend, differences, positive
from modules.estimation.intervals import Estimate, Interval, normal_score
from modules.estimation.scores import draw_scores
from modules.estimation.search import Point, descend

_TRUSTED_GAIN = 1e-4  # along a profile. Newton's own estimate of so small a gain is right to about 1e-6
_PRECISION = 1e-5  # of an interval's end, relative to its distance from the estimate
_NEARLY = 0.01  # in standard errors. One Newton step from so near an end lands within _PRECISION of it
_BEYOND_ANY_P = 5000.0  # a deviance. The p-value underflows at 1,500
_LONGEST_STEP = 1.0  # the first along a profile, which is followed most safely in short ones
_SUSPECT_FALL = 10.0  # in log-likelihood. After a greater one, the ridge may have bent away from its tangent
_LOOSEST = 300.0  # standard error of a logarithm. A peak as flat as that is a slope that has levelled off
_LONGEST_REACH = 10.0  # of a draw, relative to that of a normal likelihood


@dataclass(frozen=True)
class Chart:
    """Other coordinates for a surface. `point` gives its own from them, and is linear in all but the first `curved`."""

    point: Callable[[Floats], Floats]
    peak: Floats
    low: Floats
    high: Floats
    curved: int = 2


@dataclass(frozen=True)
class Quantity:
    """A function, `value`, of one coordinate: of the surface itself, or of a `chart` that has it as a coordinate."""

    index: int
    value: Callable[[float], float] = math.exp
    chart: Chart | None = None
    is_closed: tuple[bool, bool] = (False, False)
    """Whether each bound of the coordinate is a value at which an interval ends. Otherwise it stands for infinity."""


@dataclass(frozen=True)
class Peak:
    """Coordinate 0 stretches time. Where `is_allowed` fails, an interval ends."""

    surface: Surface
    summit: Summit
    is_allowed: Callable[[Floats], bool] | None = None

    @property
    def point(self) -> Floats:
        return self.summit.point

    @property
    def is_sharp(self) -> bool:
        """Whether the likelihood falls in every direction."""
        slopes = self.summit.slopes
        return self.summit.is_settled and bool(np.linalg.eigvalsh(slopes.curvature).min() > _LOOSEST**-2)

    def stretching(self, log_age: Callable[[Floats], float]) -> Quantity:
        """An age whose logarithm is coordinate 0 plus a function of the others, as that of a scale or a B-life is."""

        def point(charted: Floats) -> Floats:
            own = np.append(0.0, charted[1:])
            own[0] = charted[0] - log_age(own)
            return own

        peak = np.append(log_age(self.point), self.point[1:])
        return Quantity(0, chart=Chart(point, peak, self.surface.low, self.surface.high))

    def estimate(self, quantity: Quantity, confidence: float) -> Estimate:
        profile, z = _Profile(self, quantity), normal_score(confidence)
        low, high = sorted(quantity.value(profile.end(score)) for score in (-z, z))
        return Estimate(quantity.value(profile.top.x), low, high)

    def deviance(self, quantity: Quantity, coordinate: float) -> float:
        """Twice the loss of log-likelihood if the quantity's coordinate is held at this value.

        One that is beyond every p-value that floats can hold is only rough.
        """
        profile = _Profile(self, quantity)
        expected = ((coordinate - profile.top.x) / profile.standard_error) ** 2
        summit = profile.crest(coordinate, expected / 100 if expected > _BEYOND_ANY_P else _TRUSTED_GAIN)
        return 2 * max(profile.top.height - summit.height, 0.0)

    def draws(self, rng: np.random.Generator, size: int, failures: float | None) -> list[Floats]:
        """Points drawn so that each likelihood region holds its nominal share of them, whatever its shape.

        Each goes in the direction of a normal likelihood's draw, until its deviance is that draw's.
        """
        scores = draw_scores(rng, len(self.point), size, failures)[::-1]
        root = np.linalg.cholesky(
            positive(self.summit.slopes.curvature)
        ).T  # so the first score moves coordinate 0 alone
        top = Point(0.0, self.surface.height(self.point))

        def drawn(move: Floats, score: float) -> Floats:
            def height(reach: float) -> float:
                point = self.surface.clipped(self.point + reach * move)
                return self.surface.height(point) if self._allows(point) else -math.inf

            reach = descend(height, top, score, 1 / score, (0.0, _LONGEST_REACH), 1e-3) if score else 0.0
            return self.surface.clipped(self.point + min(reach, _LONGEST_REACH) * move)

        return list(map(drawn, np.linalg.solve(root, scores).T, np.linalg.norm(scores, axis=0)))

    def _allows(self, point: Floats) -> bool:
        return self.is_allowed is None or self.is_allowed(point)


class _Profile:
    """The highest log-likelihood at each value of one coordinate. Each ascent starts from the ridge as it is known."""

    def __init__(self, peak: Peak, quantity: Quantity) -> None:
        self._peak, self._quantity, self._index = peak, quantity, quantity.index
        chart = quantity.chart
        self._surface = _charted(peak.surface, chart) if chart else peak.surface
        point = chart.peak if chart else peak.point
        slopes = peak.summit.slopes
        if chart:
            slopes = _chained(slopes, chart, point) if peak.surface.derivatives else self._surface.slopes(point)
        self._ridge = [Summit(point, peak.summit.height, slopes, True)]
        self.top = Point(float(point[self._index]), peak.summit.height)

    def crest(self, x: float, tolerance: float = _TRUSTED_GAIN) -> Summit:
        held = np.arange(len(self._surface.low)) == self._index
        surface = replace(
            self._surface, low=np.where(held, x, self._surface.low), high=np.where(held, x, self._surface.high)
        )
        nearest = min(self._ridge, key=lambda summit: abs(summit.point[self._index] - x))
        summit = ascend(
            surface, nearest.point + (x - nearest.point[self._index]) * self._tangent(nearest.slopes), tolerance
        )
        if not summit.is_settled or summit.height < nearest.height - _SUSPECT_FALL - self._expected_fall(x):
            summit = max(summit, ascend(surface, nearest.point, tolerance), key=lambda found: found.height)
        chart = self._quantity.chart
        if not self._peak._allows(chart.point(summit.point) if chart else summit.point):
            return summit._replace(height=-math.inf, is_settled=False)
        if summit.slopes.are_finite:
            self._ridge.append(summit)
        return summit

    def _expected_fall(self, x: float) -> float:
        """Twice that of a normal likelihood."""
        return ((x - self.top.x) / self.standard_error) ** 2

    def end(self, score: float) -> float:
        bounds = float(self._surface.low[self._index]), float(self._surface.high[self._index])
        step, crest = min(self.standard_error, _LONGEST_STEP), cache(self.crest)
        if bounds[0] < (guess := self.top.x + step * score) < bounds[1] and crest(guess).is_settled:
            root = math.sqrt(2 * max(self.top.height - crest(guess).height, 0.0))
            fall = -float(crest(guess).slopes.gradient @ self._tangent(crest(guess).slopes))
            if abs(root - abs(score)) < _NEARLY and fall * score > 0:  # as with many records
                return float(np.clip(guess + (abs(score) - root) * root / fall, *bounds))
        end = descend(lambda x: crest(x).height, self.top, score, step, bounds, _PRECISION)
        side = int(score > 0)
        return bounds[side] if math.isinf(end) and self._quantity.is_closed[side] else end

    @cached_property
    def standard_error(self) -> float:
        slopes = self._ridge[0].slopes
        if not slopes.are_finite:
            return _LONGEST_STEP
        return math.sqrt(np.linalg.inv(positive(slopes.curvature))[self._index, self._index])

    def _tangent(self, slopes: Slopes) -> Floats:
        """How far each coordinate moves along the ridge for each unit of the one that is held."""
        tangent = np.eye(len(slopes.gradient))[self._index]
        free = tangent == 0
        if free.any() and slopes.are_finite:
            bends = slopes.curvature[free]
            tangent[free] = -np.linalg.solve(positive(bends[:, free]), bends[:, self._index])
        return tangent


def _chained(own: Slopes, chart: Chart, charted: Floats) -> Slopes:
    """Slopes in the chart's coordinates. The chain rule spares the many passes over the records of differences."""
    curved, steps = min(chart.curved, len(charted)), STEP * np.eye(len(charted))

    def along_the_gradient(head: Floats) -> float:
        return float(own.gradient @ chart.point(np.append(head, charted[curved:])))

    with np.errstate(all="ignore"):
        jacobian = np.column_stack([chart.point(charted + step) - chart.point(charted - step) for step in steps])
        jacobian /= 2 * STEP
        curvature = jacobian.T @ own.curvature @ jacobian
        curvature[:curved, :curved] += differences(along_the_gradient, charted[:curved]).curvature
        return Slopes(own.height, own.gradient @ jacobian, curvature)


def _charted(surface: Surface, chart: Chart) -> Surface:
    def derivatives(charted: Floats) -> Slopes:
        return _chained(surface.slopes(chart.point(charted)), chart, charted)

    def height(charted: Floats) -> float:
        return surface.height(chart.point(charted))

    return Surface(height, chart.low, chart.high, derivatives if surface.derivatives else None)


@dataclass(frozen=True)
class PeakFit:
    """A law of three or more parameters at the peak of its likelihood. It answers as a `Fit` does."""

    peak: Peak
    law_at: Callable[[Floats], Distribution]
    parameters: Mapping[str, Quantity]
    b_life: Callable[[float], Quantity]
    """The age by which this share has failed."""
    log_likelihood: float
    failures: float

    @property
    def law(self) -> Distribution:
        return self.law_at(self.peak.point)

    @property
    def parameter_count(self) -> int:
        return len(self.peak.point)

    def intervals(self, confidence: float) -> dict[str, Interval]:
        return {name: Interval(*self.peak.estimate(one, confidence)[1:]) for name, one in self.parameters.items()}

    def quantile(self, probability: float, confidence: float) -> Estimate:
        return self.peak.estimate(self.b_life(probability), confidence)

    def plausible(self, rng: np.random.Generator, size: int, predictive: bool = False) -> list[Distribution]:
        return list(map(self.law_at, self.peak.draws(rng, size, self.failures if predictive else None)))
