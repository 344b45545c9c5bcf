"""The search over visit times, for parts that are tied together by nothing but the visits.

A label is a visit, the expiries on arriving at it, and the cost so far. Given the next visit, it replaces exactly
the parts that would expire before then. That loses nothing if prices never rise and all successors are alike.
"""

import heapq
from functools import partial
from typing import NamedTuple

import numpy as np

from modules.arrays import Floats, Ints
from modules.compiled import compiled
from modules.scheduling.relaxation import Relaxation, Wear

_BYTES = 600e6
_RIVALS = 300  # a new label is tested for dominance against this many of the best at its step
_WORK_PER_CALL = 50_000_000


class _Labels(NamedTuple):
    expiries: np.ndarray
    step: Ints
    parent: Ints
    reach: Ints
    """The latest step for the next visit."""
    cost: Floats
    final_cost: Floats
    """The total if no visit follows."""


def widest_beam(wear: Wear) -> int:
    """Beyond this, memory would run out early in the pass. Few steps fill the whole width."""
    return 4 * _most_labels(wear) // wear.prices.shape[1]


def _most_labels(wear: Wear) -> int:
    return int(_BYTES / (4 * len(wear.prices) + 80))


class Beam:
    """One pass that keeps the `width` most promising labels at each step.

    Once it is done, no plan costs less than `bound`: the least of the plans found and of the labels set aside.
    """

    def __init__(self, relaxation: Relaxation, onward: Floats, width: int, cutoff: float) -> None:
        wear = relaxation.wear
        count, self._steps = wear.prices.shape
        room = min(width * self._steps + 1, _most_labels(wear))
        self._labels = _Labels(
            np.empty((room, count), dtype=np.int32),
            np.empty(room, dtype=np.int64),
            np.empty(room, dtype=np.int64),
            np.empty(room, dtype=np.int64),
            np.empty(room),
            np.empty(room),
        )
        first = wear.lives[:, 0]
        untouched = wear.credits @ (self._steps - 1 - first) if (first >= wear.ends).all() else np.inf
        for column, value in zip(self._labels, (first, -1, -1, first.min(), 0.0, untouched), strict=True):
            column[0] = value
        self._data = (wear, wear.lives[:, 1:].min(axis=1), onward, relaxation.problem.discounted_visits)
        self._later = relaxation.next_no_dearer()
        self._width, self._cutoff = width, cutoff
        self._step, self._used = 0, 1
        self._set_aside = np.inf
        self.overflowed = False

    @property
    def is_done(self) -> bool:
        return self._step == self._steps

    @property
    def bound(self) -> float:
        return min(self._set_aside, float(self._labels.final_cost[: self._used].min()))

    def advance(self) -> None:
        """Work for a fraction of a second."""
        self._step, self._used, set_aside, overflowed = _advance(
            *self._data, self._later, self._labels, self._step, self._used, self._width, self._cutoff
        )
        self._set_aside = min(self._set_aside, set_aside)
        self.overflowed |= overflowed

    def calendars(self, most: int) -> list[Ints]:
        """The visits of the cheapest plans found, best first."""
        costs = self._labels.final_cost[: self._used]
        found = []
        for label in np.argsort(costs, kind="stable")[: min(most, np.isfinite(costs).sum())]:
            steps = []
            while label > 0:
                steps.append(self._labels.step[label])
                label = self._labels.parent[label]
            found.append(np.array(steps[::-1], dtype=np.int64))
        return found


@compiled
def _advance(
    wear: Wear,
    lives: Ints,
    onward: Floats,
    visit_costs: Floats,
    later: Ints,
    labels: _Labels,
    step: int,
    used: int,
    width: int,
    cutoff: float,
) -> tuple[int, int, float, bool]:
    """Make the labels of some steps. Returns the next step, the labels in use, and what was set aside."""
    prices, _, _, ends, credits = wear
    expiries = labels.expiries
    count, steps = prices.shape
    horizon = steps - 1
    ahead, price_now = np.empty((count, steps)), np.empty(count)
    set_aside, overflowed, oldest, work = np.inf, False, 0, 0
    while step < steps and work < _WORK_PER_CALL:
        while oldest < used and labels.reach[oldest] < step:
            oldest += 1
        if visit_costs[step] == np.inf:
            step += 1
            continue

        # ahead[i, x]: a bound on what part i has yet to cost if it expires at x, with this visit paid for.
        for i in range(count):
            price_now[i] = prices[i, step]
            expiry = step + lives[i]
            least = credits[i] * (horizon - expiry) if expiry >= ends[i] else np.inf
            for t in range(step + 1, min(expiry, horizon) + 1):
                least = min(least, onward[i, 1, t])
            least += price_now[i]
            ahead[i, step] = least
            for t in range(step + 1, steps):
                least = min(least, onward[i, 1, t])
                ahead[i, t] = least

        # Extend the earlier labels to this step. The heap of those that hold promise has the least bound on top.
        heap = [(0.0, 0.0, 0)]
        heap.pop()
        for parent in range(oldest, used):
            if labels.reach[parent] < step:
                continue
            visit = labels.step[parent]
            cost, rest, first_due = labels.cost[parent] + visit_costs[step], 0.0, later[step]
            for i in range(count):
                expiry = expiries[parent, i]
                if expiry < step:
                    expiry = visit + lives[i]
                    cost += prices[i, visit]
                first_due = min(first_due, expiry)
                least = ahead[i, min(expiry, horizon)]
                rest += min(least, credits[i] * (horizon - expiry)) if expiry >= ends[i] else least
            if first_due < later[step]:  # otherwise this visit could be put off
                if cost + rest < cutoff:
                    heapq.heappush(heap, (cost + rest, cost, parent))
                else:
                    set_aside = min(set_aside, cost + rest)
        work += (used - oldest + steps) * count

        first = used
        while heap:
            bound, cost, parent = heapq.heappop(heap)
            if used - first == width or used == len(expiries):
                set_aside, overflowed = min(set_aside, bound), True
                break
            final_cost, reach = cost, horizon
            for i in range(count):
                expiry, renewed = expiries[parent, i], step + lives[i]
                if expiry < step:
                    expiry = labels.step[parent] + lives[i]
                expiries[used, i] = expiry if credits[i] else min(expiry, ends[i])
                reach = min(reach, max(expiry, renewed))
                keep = credits[i] * (horizon - expiry) if expiry >= ends[i] else np.inf
                renew = price_now[i] + credits[i] * (horizon - renewed) if renewed >= ends[i] else np.inf
                final_cost += min(keep, renew)
            dominated = False
            for rival in range(first, min(used, first + _RIVALS)):
                # A rival dominates if it is no dearer after buying each part in which it expires sooner.
                margin = cost - labels.cost[rival]
                if margin >= 0:
                    work += count // 2
                    if _catch_up(expiries, rival, used, price_now) <= margin:
                        dominated = True
                        break
            if not dominated:
                labels.step[used], labels.parent[used], labels.reach[used] = step, parent, reach
                labels.cost[used], labels.final_cost[used] = cost, final_cost
                used += 1
        step += 1
    return step, used, set_aside, overflowed


@partial(compiled, fastmath={"reassoc"})  # lets the sum use vector instructions
def _catch_up(expiries: np.ndarray, rival: int, label: int, prices: Floats) -> float:
    total = 0.0
    for i in range(len(prices)):
        price = prices[i]
        total += price if expiries[rival, i] < expiries[label, i] else 0.0
    return total
