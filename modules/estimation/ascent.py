"""Newton's method on a log-likelihood of several parameters, within bounds.

scipy's bounded minimizers take no second derivatives, and stop by tolerances in x. Here the derivatives are at hand,
one step is usually enough along a profile, and the tolerance is in log-likelihood, as in `search`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from modules.arrays import Floats

STEP = 1e-4  # of differences: the fourth root of the precision of floats, which is best for second derivatives
_LONGEST_MOVE = 2.0  # in any coordinate. They are logarithms, so a longer one leaves what the derivatives describe
_FLATTEST = 1e-12  # curvature, relative to the sharpest
_MOST_STEPS = 200
_MOST_HALVINGS = 30


class Slopes(NamedTuple):
    height: float
    gradient: Floats
    curvature: Floats
    """Minus the second derivatives."""

    @property
    def are_finite(self) -> bool:
        return math.isfinite(self.height) and bool(np.isfinite(self.gradient).all() & np.isfinite(self.curvature).all())


@dataclass(frozen=True)
class Surface:
    """A log-likelihood between bounds. Without `derivatives`, differences give them, from just beyond a bound too."""

    height: Callable[[Floats], float]
    low: Floats
    high: Floats
    derivatives: Callable[[Floats], Slopes] | None = None

    def slopes(self, point: Floats) -> Slopes:
        with np.errstate(all="ignore"):
            return self.derivatives(point) if self.derivatives else differences(self.height, point)

    def clipped(self, point: Floats) -> Floats:
        return np.clip(point, self.low, self.high)


class Summit(NamedTuple):
    point: Floats
    height: float
    slopes: Slopes
    """At the last point where they were worked out."""
    is_settled: bool


def differences(function: Callable[[Floats], float], point: Floats) -> Slopes:
    """Central differences, from 1 + k + k**2 values for k coordinates."""
    height, steps = function(point), STEP * np.eye(len(point))
    ahead, behind = (np.array([function(point + way * step) for step in steps]) for way in (1, -1))
    bends = ahead + behind - 2 * height
    second = np.diag(bends)
    for i, j in zip(*np.triu_indices(len(point), 1), strict=True):
        both = function(point + steps[i] + steps[j]) + function(point - steps[i] - steps[j]) - 2 * height
        second[i, j] = second[j, i] = (both - bends[i] - bends[j]) / 2
    return Slopes(height, (ahead - behind) / (2 * STEP), -second / STEP**2)


def ascend(surface: Surface, start: Floats, tolerance: float = 1e-9) -> Summit:
    """The peak uphill from `start`, or where the way meets the bounds. A gain below `tolerance` is taken on trust."""
    point = surface.clipped(start)
    for _ in range(_MOST_STEPS):
        slopes = surface.slopes(point)
        if not slopes.are_finite:
            return Summit(point, slopes.height if math.isfinite(slopes.height) else -math.inf, slopes, False)
        move = _move(surface, point, slopes)
        gain = float(slopes.gradient @ move) / 2
        if gain < tolerance and np.abs(move).max() < _LONGEST_MOVE / 20:
            target = surface.clipped(point + move)
            return Summit(target, slopes.height + float(slopes.gradient @ (target - point)) / 2, slopes, True)
        move *= min(1.0, _LONGEST_MOVE / np.abs(move).max())
        trials = (surface.clipped(point + move / 2**halvings) for halvings in range(_MOST_HALVINGS))
        better = next((trial for trial in trials if surface.height(trial) > slopes.height), None)
        if better is None:  # what is left to gain is lost in rounding, or else the derivatives mislead
            return Summit(point, slopes.height, slopes, gain < 1e-4)
        point = better
    return Summit(point, surface.height(point), slopes, False)


def positive(curvature: Floats) -> Floats:
    """The curvature, turned to that of a peak in any direction in which it is that of a valley or a plain."""
    sizes = np.sqrt(np.maximum(np.abs(np.diag(curvature)), _FLATTEST))
    bends, directions = np.linalg.eigh(curvature / np.outer(sizes, sizes))
    return (directions * np.maximum(np.abs(bends), _FLATTEST)) @ directions.T * np.outer(sizes, sizes)


def _move(surface: Surface, point: Floats, slopes: Slopes) -> Floats:
    """Newton's step, in the coordinates that are not pressed against a bound."""
    at_low, at_high = point <= surface.low, point >= surface.high
    free = ~((at_low & (slopes.gradient <= 0)) | (at_high & (slopes.gradient >= 0)))
    while True:
        move = np.zeros(len(point))
        if free.any():
            move[free] = np.linalg.solve(positive(slopes.curvature[np.ix_(free, free)]), slopes.gradient[free])
        outwards = (at_low & (move < 0)) | (at_high & (move > 0))
        if not outwards.any():
            return move
        free &= ~outwards
