"""Two rules of thumb (George IV.2), given so that they can be compared with the forecast."""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from modules.arrays import Floats, Ints
from modules.forecast.fleet import Fleet, calendar_rank
from modules.forecast.life import Life

_TIE = 1e-9  # of a programme's hours: wide enough for the error of a mean life found by quadrature


def steady_state(life: Life, fleets: Sequence[Fleet]) -> Floats:
    """Fleet hours over the mean life, by period."""
    return np.sum([len(fleet.ages) * fleet.hours for fleet in fleets], axis=0) / life.mean


def mean_life(life: Life, fleets: Sequence[Fleet], shelf: Floats) -> Ints:
    """Removals by period if every unit lasted exactly its mean residual life, with the spares in listed order."""
    removals = np.zeros(len(fleets[0].hours), dtype=np.int64)
    sizes = [len(fleet.ages) for fleet in fleets]
    lives = life.mean_residual(np.concatenate([*(fleet.ages for fleet in fleets), shelf]))
    due, owners = lives[: sum(sizes)], np.repeat(np.arange(len(fleets)), sizes)
    limits = [fleet.ends[1:] + _TIE * fleet.ends[-1] for fleet in fleets]

    def next_removal(position: int) -> list[tuple[float, int, int]]:
        fleet, period = fleets[owners[position]], int(np.searchsorted(limits[owners[position]], due[position]))
        if period == len(removals) or not fleet.hours[period]:
            return []
        return [(calendar_rank(period + (due[position] - fleet.ends[period]) / fleet.hours[period]), position, period)]

    queue = sorted(event for position in range(len(due) if len(shelf) else 0) for event in next_removal(position))
    for spare_life in lives[len(due) :]:
        if not queue:
            break
        _, position, period = heapq.heappop(queue)
        removals[period] += 1
        due[position] += spare_life
        for event in next_removal(position):
            heapq.heappush(queue, event)
    for first, ends in zip(np.split(due, np.cumsum(sizes)[:-1]), limits, strict=True):
        so_far = [_removals_by(end, first, life.mean) for end in ends]
        removals += np.diff(so_far, prepend=0)
    return removals


def _removals_by(hours: float, first: Floats, mean: float) -> int:
    since = hours - first[first <= hours]
    return len(since) + (int(np.floor(since / mean).sum()) if math.isfinite(mean) else 0)
