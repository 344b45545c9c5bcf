"""The back-test: forecasting a past period from the periods before it."""

from dataclasses import dataclass

import numpy as np

from modules.arrays import Floats, Ints
from modules.forecast.estimates import Method, estimate_life, search_for_change
from modules.forecast.history import RUNNING, History
from modules.forecast.life import Life


@dataclass(frozen=True, eq=False)
class PastPeriod:
    """What was known before a period, what was flown in it, and how many units were removed.

    Each position has its first record's index in `rows`, that record's entry in `ages`, and its `hours`.
    """

    life: Life
    rows: Ints
    ages: Floats
    hours: Floats
    actual: int


def past_period(
    history: History, method: Method, period: int, positions: Ints, entry: Floats, time: Floats
) -> PastPeriod:
    """`positions`, `entry` and `time` are the records' own, before any age is moved."""
    earlier = history.during(0, period - 1)
    change = search_for_change(earlier, method) if method.drop_old_periods else None
    rows = np.flatnonzero(history.period == period)
    _, firsts, which = np.unique(positions[rows], return_index=True, return_inverse=True)
    hours = np.bincount(which, (time - entry)[rows]).astype(float)
    actual = int(np.sum(history.ending[rows] != RUNNING))
    return PastPeriod(estimate_life(earlier, method, change).life, rows[firsts], entry[rows[firsts]], hours, actual)
