"""Listing every calendar of visits whose relaxed cost lies in a range, depth first under the parts' bounds.

Unlike the label search, this assumes nothing about prices or lives, and no calendar stands in for another.
"""

from typing import NamedTuple

import numpy as np

from modules.arrays import Floats, Ints
from modules.compiled import compiled
from modules.scheduling.relaxation import NO_STEP, Relaxation, Wear

_MOST_TABLE_ENTRIES = 40_000_000
_WORK_PER_CALL = 3_000_000
_BATCH = 200


class _Walk(NamedTuple):
    times: Ints
    """The calendar so far from position 1 on; position 0 stands for the start."""
    visit_costs: Floats
    bought: Floats
    """[i, s, k]: the least that part i has cost if its specimen s was fitted at visit k."""


def can_list(wear: Wear) -> bool:
    count, steps = wear.prices.shape
    return count * int(wear.last.max()) * steps * steps <= _MOST_TABLE_ENTRIES


def bounds_ahead(wear: Wear, onward: Floats) -> Floats:
    """[t, i, s, x]: the least that part i has yet to cost if it buys specimen s + 1 after step t and by step x."""
    count, steps = wear.prices.shape
    table = np.full((steps, count, int(wear.last.max()), steps), np.inf)
    for step in range(steps - 1):
        table[step, :, :, step + 1 :] = np.minimum.accumulate(onward[:, 1:, step + 1 :], axis=2)
    return table


class Listing:
    """The calendars with a relaxed cost from `low` up to `high`, which may be lowered on the way.

    Once it is done, every calendar from `low` up that was not listed costs `set_aside` or more.
    """

    def __init__(self, relaxation: Relaxation, ahead: Floats, low: float, high: float) -> None:
        wear = relaxation.wear
        steps = wear.prices.shape[1]
        later = relaxation.next_no_dearer() if relaxation.waiting_pays else np.full(steps, NO_STEP)
        self._data = (wear, ahead, relaxation.problem.discounted_visits, later)
        self._walk = _Walk(np.full(steps + 2, -1), np.zeros(steps + 2), np.empty((*wear.lives.shape, steps + 2)))
        self._depth = 1
        self._batch = np.empty((_BATCH, steps + 1), dtype=np.int64)
        self._low, self.high = low, high
        self.set_aside = np.inf
        self.work = 0

    @property
    def is_done(self) -> bool:
        return self._depth == 0

    def next_batch(self) -> list[Ints]:
        """Work for a fraction of a second."""
        self._depth, found, set_aside, work = _walk_on(
            *self._data, self._walk, self._depth, self._low, self.high, self._batch
        )
        self.set_aside = min(self.set_aside, set_aside)
        self.work += work
        return [row[1 : row[0] + 1] for row in self._batch[:found]]


@compiled
def _walk_on(
    wear: Wear,
    ahead: Floats,
    visit_costs: Floats,
    later: Ints,
    walk: _Walk,
    depth: int,
    low: float,
    high: float,
    batch: Ints,
) -> tuple[int, int, float, int]:
    """Fill rows of `batch` with a length and a calendar. Returns depth, rows, the least bound set aside, and work."""
    prices, lives, last, ends, credits = wear
    times, spent, bought = walk
    count, steps = prices.shape
    horizon = steps - 1
    found, set_aside, work = 0, np.inf, 0
    while depth > 0 and found < len(batch) and work < _WORK_PER_CALL:
        times[depth] += 1
        step = times[depth]
        if step > horizon:
            depth -= 1
            continue
        if visit_costs[step] == np.inf:
            continue
        spent[depth] = spent[depth - 1] + visit_costs[step]
        bound = final_cost = spent[depth]
        first_due, too_late = later[step], False
        for i in range(count):
            for specimen in range(1, last[i] + 1):
                bought[i, specimen, depth] = np.inf
            least = final = np.inf
            too_late = lives[i, 0] < step
            if not too_late:
                expiry = lives[i, 0]
                bought[i, 1, depth] = prices[i, step]
                first_due = min(first_due, expiry)
                least = ahead[step, i, 0, min(expiry, horizon)]
                if expiry >= ends[i]:
                    final = credits[i] * (horizon - expiry)
            for specimen in range(1, last[i] + 1):
                following = min(specimen + 1, last[i])
                # Earliest first, so that the visit being added is priced before it is used.
                k = depth
                while k > 1 and times[k - 1] + lives[i, specimen] >= step:
                    k -= 1
                for visit in range(k, depth + 1):
                    cost, expiry = bought[i, specimen, visit], times[visit] + lives[i, specimen]
                    if visit < depth and cost < np.inf:
                        too_late = False
                        bought[i, following, depth] = min(bought[i, following, depth], cost + prices[i, step])
                        first_due = min(first_due, expiry)
                    least = min(least, cost + ahead[step, i, following - 1, min(expiry, horizon)])
                    if expiry >= ends[i]:
                        final = min(final, cost + credits[i] * (horizon - expiry))
            if too_late:
                break
            bound += min(least, final)
            final_cost += final
        work += count
        if too_late:
            depth -= 1
        elif first_due >= later[step]:  # nothing can be due, so this visit could be put off
            continue
        elif bound >= high:
            set_aside = min(set_aside, bound)
        else:
            if final_cost >= high:
                set_aside = min(set_aside, final_cost)
            elif final_cost >= low:
                batch[found, 0] = depth
                for visit in range(1, depth + 1):
                    batch[found, visit] = times[visit]
                found += 1
            depth += 1
            times[depth] = step
    return depth, found, set_aside, work
