"""Walking along a log-likelihood in one dimension: up to its peak, and down to the end of an interval.

scipy's scalar searches take a tolerance in x and finite values. Here the width of the peak is unknown, from a
millionth to a plateau, and much of the line has likelihood 0, so the tolerance is in log-likelihood instead.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

Curve = Callable[[float], float]
Bounds = tuple[float, float]

COARSE, FINE = 1e-3, 1e-7  # a peak is found once it is bracketed by points that are at most this far below it
_GOLDEN = 0.381966


class Point(NamedTuple):
    x: float
    height: float


def climb(curve: Curve, start: float, step: float, bounds: Bounds, tolerance: float = COARSE) -> Point:
    """The peak that is reached by walking uphill from `start`, or the bound that the walk runs into."""

    @cache
    def at(x: float) -> Point:
        return Point(x, curve(x))

    def clipped(x: float) -> Point:
        return at(min(max(x, bounds[0]), bounds[1]))

    best = clipped(start)
    left, right = clipped(best.x - step), clipped(best.x + step)
    while left.height == best.height == right.height == -math.inf and (left.x, right.x) != bounds:
        step *= 2
        left, right = clipped(best.x - step), clipped(best.x + step)
    while left.height > max(best.height, right.height):
        left, best, right = clipped(left.x - 2 * (best.x - left.x)), left, best
    while right.height > best.height:
        left, best, right = best, right, clipped(right.x + 2 * (right.x - best.x))
    return best if best.height == -math.inf else _narrow(clipped, left, best, right, tolerance)


def _narrow(at: Callable[[float], Point], left: Point, best: Point, right: Point, tolerance: float) -> Point:
    """Brent's idea: try the vertex of the parabola through the bracket, and golden sections where that is slow."""
    widths = [math.inf] * 3
    while (width := right.x - left.x) > 1e-13 * (1 + abs(best.x)):
        below, above = best.x - left.x, right.x - best.x
        falls = best.height - left.height, best.height - right.height
        bend = (falls[0] / below + falls[1] / above) / width if below and above else 0.0
        curved = 0 < bend < math.inf
        move = (falls[0] / below / bend - below) / 2 if curved else 0.0
        if max(falls) < tolerance and (curved or max(falls) < FINE):
            return max(best, at(best.x + move), key=lambda point: point.height)
        side = above if falls[1] > falls[0] or (falls[1] == falls[0] and above > below) else -below
        if not curved or width > widths[-3] / 2:
            move = _GOLDEN * (above if above > below else -below)
        elif abs(move) < (least := math.sqrt(tolerance / bend) / 2):
            move = math.copysign(min(least, abs(side) / 2), side)
        widths.append(width)
        trial = at(best.x + move)
        if trial.height > best.height:
            left, best, right = (best, trial, right) if move > 0 else (left, trial, best)
        else:
            left, right = (left, trial) if move > 0 else (trial, right)
    return best


def descend(curve: Curve, peak: Point, score: float, step: float, bounds: Bounds, precision: float = 1e-6) -> float:
    """Where the curve first falls score**2 / 2 below the peak: to its right if `score` is positive, else left.

    Infinite if it has not fallen that far at the bound. `step` is a guess at the standard error, and `precision` is
    relative to the distance from the peak.
    """
    from scipy.optimize import brentq

    @cache
    def root(x: float) -> float:
        """The root of the deviance, which is nearly linear in x."""
        return 0.0 if x == peak.x else min(math.sqrt(2 * max(peak.height - curve(x), 0.0)), 1e3)

    near, reach = peak.x, step * score
    while root(far := min(max(peak.x + reach, bounds[0]), bounds[1])) < abs(score):
        if far == (bounds[1] if score > 0 else bounds[0]):
            return math.copysign(math.inf, score)
        near, reach = far, reach * min(3.0, 1.1 * abs(score) / max(root(far), 1e-9))
    if far == near:
        return far
    closeness = precision * abs(far - peak.x) * min(1.0, (abs(score) / root(far)) ** 2)
    return float(brentq(lambda x: root(x) - abs(score), near, far, xtol=closeness, disp=False))


class Profile:
    """The curve x -> max over y of surface(x, y). Each climb starts from the ridge as it is known so far.

    Where a formula gives the best y at each x, `formula` saves the climb.
    """

    def __init__(
        self,
        surface: Callable[[float, float], float],
        start: tuple[float, float],
        step: float,
        bounds: Bounds,
        tolerance: float = COARSE,
        formula: Curve | None = None,
    ) -> None:
        self._surface, self._step, self._bounds, self._tolerance = surface, step, bounds, tolerance
        self._ridge, self._formula = {start[0]: start[1]}, formula

    def __call__(self, x: float) -> float:
        return self.crest(x).height

    def crest(self, x: float) -> Point:
        """The best y at this x, and the height there."""
        if self._formula:
            y = min(max(self._formula(x), self._bounds[0]), self._bounds[1])
            return Point(y, self._surface(x, y))
        known = sorted(self._ridge.items(), key=lambda point: abs(point[0] - x))
        (x0, y0), (x1, y1) = known[0], known[min(1, len(known) - 1)]
        along = cache(lambda y: self._surface(x, y))
        start = y0
        if x1 != x0:
            ahead = min(max(y0 + (y1 - y0) * (x - x0) / (x1 - x0), self._bounds[0]), self._bounds[1])
            start = max(y0, ahead, key=along)
        found = climb(along, start, self._step, self._bounds, self._tolerance)
        if found.height > -math.inf:
            self._ridge[x] = found.x
        return found
