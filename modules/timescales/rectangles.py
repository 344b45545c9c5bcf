"""The best limits under "whichever comes first" (VI), by branch and bound over the observed ages.

Failures and mean life both rise with every limit. So over a box of limits, failures at its low corner and life at
its high corner bound the objective from below. One sweep prices every limit in the last scale at once.
"""

import heapq
from dataclasses import dataclass
from itertools import count

import numpy as np

from modules.arrays import Bools, Floats, Ints
from modules.timescales.policies import Costs, Price, Rectangle
from modules.timescales.sample import TOLERANCE, Sample, distinct

Corner = tuple[int, ...]
_ROUNDING = 1e-12


def joint_objective(price: Price, sample: Sample) -> float:
    """Frickenstein's criterion (6.15), which measures life in the scale where the most of it is kept."""
    kept = price.mean_life / sample.mean_ages
    return float(price.cost_rate * kept[0] / kept.max())


def best_rectangle(sample: Sample, costs: Costs, joint: bool = False) -> Rectangle:
    """Among the best rectangles the smallest, first scale first. A limit that no unit meets first is infinite."""
    limits = _Search(sample, costs, joint).smallest_best()
    reach = sample.ages / limits[:, None]
    replaces = (reach >= np.maximum(reach.max(axis=0), 1) * (1 - TOLERANCE)).any(axis=1)
    return Rectangle(np.where(replaces, limits, np.inf))


@dataclass(frozen=True)
class _Box:
    """Ranges of candidates, ends included: `low` to `high` in all scales but the last, and `last` in that one."""

    low: Corner
    high: Corner
    last: slice
    bound: float
    most_promising: float
    """The limit in the last scale at which `bound` is reached."""


class _Search:
    def __init__(self, sample: Sample, costs: Costs, joint: bool) -> None:
        order = np.argsort(sample.ages[-1])
        ages = sample.ages.take(order, axis=1)
        self._costs, self._mass = costs, sample.mass[order]
        self._leading, self._last = ages[:-1], ages[-1]
        *self._candidates, self._last_candidates = (distinct(row) for row in ages)
        self._failing_below = np.searchsorted(self._last, self._last_candidates * (1 - TOLERANCE))
        measured = slice(None) if joint else slice(1)
        self._lives = self._mass * ages[measured] / sample.mean_ages[measured, None]
        self._rates = self._lives / self._last
        self._least = np.inf

    def smallest_best(self) -> Floats:
        """First the least objective; then, among the boxes that may tie with it, the first in order of limits."""
        top = tuple(len(candidates) - 1 for candidates in self._candidates)
        serial = count()
        by_bound = [(box.bound, next(serial), box) for box in self._box((0,) * len(top), top, slice(0, None))]
        while by_bound[0][0] < self._least * (1 - _ROUNDING):
            for part in self._halves(heapq.heappop(by_bound)[2]):
                heapq.heappush(by_bound, (part.bound, next(serial), part))
        by_corner = [(box.low, box) for _, _, box in by_bound if box.bound <= self._tying]
        heapq.heapify(by_corner)
        while (box := heapq.heappop(by_corner)[1]).low != box.high:
            for part in self._halves(box):
                heapq.heappush(by_corner, (part.low, part))
        objectives = self._bounds(box.low, box.low, box.last)
        first = np.argmax(objectives <= max(self._tying, objectives.min()))
        return np.append(self._limits(box.low), self._last_candidates[box.last][first])

    @property
    def _tying(self) -> float:
        return self._least * (1 + TOLERANCE)

    def _box(self, low: Corner, high: Corner, last: slice) -> list[_Box]:
        """The box, cut down to the last scale's limits that could still be best; nothing if there are none."""
        bounds = self._bounds(low, high, last)
        alive = last.start + np.flatnonzero(bounds <= self._tying)
        if not len(alive):
            return []
        most_promising = self._last_candidates[last][bounds.argmin()]
        return [_Box(low, high, slice(alive[0], alive[-1] + 1), float(bounds.min()), most_promising)]

    def _bounds(self, low: Corner, high: Corner, last: slice) -> Floats:
        """A bound for each limit in the last scale. The high corner's own objective comes almost free, and is kept."""
        reach = self._reach(high)
        life = self._mean_life(np.maximum(reach, 1), self._last_candidates[last])
        self._least = min(self._least, float(np.min(self._cost(reach < 1 - TOLERANCE, last) / life)))
        return self._cost(self._reach(low) < 1 - TOLERANCE, last) / life

    def _halves(self, box: _Box) -> list[_Box]:
        scale = self._loosest_scale(box)
        middle = (box.low[scale] + box.high[scale]) // 2
        lower = self._box(box.low, _with(box.high, scale, middle), box.last)
        return lower + self._box(_with(box.low, scale, middle + 1), box.high, box.last)

    def _loosest_scale(self, box: _Box) -> int:
        """The scale whose range costs the bound most. A scale that limits nothing is not worth splitting."""
        wide = [scale for scale, (low, high) in enumerate(zip(box.low, box.high, strict=True)) if low < high]
        if len(wide) == 1:
            return wide[0]
        outer = np.maximum(self._reach(box.high), self._last / box.most_promising)

        def optimism(scale: int) -> float:
            reach = np.maximum(outer, self._leading[scale] / self._candidates[scale][box.low[scale]])
            cost = self._costs.per_unit((self._mass * (reach < 1 - TOLERANCE)).sum())
            return float(cost * (self._lives[0] / np.maximum(reach, 1)).sum())

        return min(wide, key=optimism)

    def _limits(self, corner: Corner) -> Floats:
        return np.array([candidates[place] for candidates, place in zip(self._candidates, corner, strict=True)])

    def _reach(self, corner: Corner) -> Floats:
        return (self._leading / self._limits(corner)[:, None]).max(axis=0, initial=0.0)

    def _cost(self, inside: Bools, last: slice) -> Floats:
        """K + C F for each limit in the last scale, where only the units `inside` the other limits can fail."""
        below: Ints = self._failing_below[last]
        failing = np.concatenate(([0.0], np.cumsum(self._mass[: below[-1]] * inside[: below[-1]])))
        return self._costs.per_unit(failing[below])

    def _mean_life(self, cut: Floats, limits: Floats) -> Floats:
        """The share of life kept under each limit in the last scale, where the others divide lives by `cut`."""
        cells = np.searchsorted(limits, self._last / cut)
        kept = np.zeros(len(limits))
        for lives, rates in zip(self._lives, self._rates, strict=True):
            ended = np.cumsum(np.bincount(cells, lives / cut, len(limits) + 1))[:-1]
            running = np.cumsum(np.bincount(cells, rates, len(limits) + 1)[::-1])[::-1][1:]
            kept = np.maximum(kept, ended + limits * running)
        return kept


def _with(corner: Corner, scale: int, place: int) -> Corner:
    return (*corner[:scale], place, *corner[scale + 1 :])
