"""Inverting a cumulative hazard that has no inverse in closed form."""

from collections.abc import Callable

import numpy as np

from modules.arrays import Floats

Rising = Callable[[Floats], Floats]

_TABULATED_ABOVE = 2000  # levels. For fewer, halving is as quick as making the table
_TABLE_SIZE = 4096
_SECANT_STEPS = 4  # from so fine a table, enough for any smooth stretch
_CLOSE = 1e-12  # relative error of the level


def solve_rising(function: Rising, level: Floats) -> Floats:
    """The least t with function(t) >= level, by halving the range of positive floats (their bits sort as they do)."""
    low = np.zeros(np.shape(level), dtype=np.int64)
    high = np.full_like(low, np.array(np.inf).view(np.int64))
    for _ in range(63 if low.size else 0):
        middle = np.asarray(low + (high - low) // 2)
        reached = function(middle.view(np.float64)) >= level
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.where(np.isinf(level), np.inf, high.view(np.float64))


def solve_many(function: Rising, level: Floats) -> Floats:
    """As `solve_rising`, for a continuous function, and ten times as fast on many levels.

    Secant steps on log-log paper start from a table. Halving takes over wherever they do not settle.
    """
    levels = np.ravel(level)
    usual = np.flatnonzero((levels > 0) & np.isfinite(levels))
    if len(usual) <= _TABULATED_ABOVE:
        return solve_rising(function, level)
    wanted = np.log(levels[usual])
    ends = solve_rising(function, np.exp([wanted.min(), wanted.max()]))
    first, last = np.log(np.clip(ends, 1e-300, 1e300))
    grid = np.linspace(first, last, _TABLE_SIZE)
    heights = np.log(function(np.exp(grid)))
    above = np.clip(np.searchsorted(heights, wanted), 1, _TABLE_SIZE - 1)
    before, x = grid[above - 1], grid[above]
    miss_before, miss = heights[above - 1] - wanted, heights[above] - wanted
    for _ in range(_SECANT_STEPS):
        step = np.nan_to_num(miss * (x - before) / (miss - miss_before), posinf=0.0, neginf=0.0)
        before, miss_before, x = x, miss, x - step
        miss = np.log(function(np.exp(x))) - wanted
    ages = np.full(len(levels), np.nan)
    ages[usual] = np.where(np.abs(miss) < _CLOSE, np.exp(x), np.nan)
    unsettled = np.isnan(ages)
    ages[unsettled] = solve_rising(function, levels[unsettled])
    return ages.reshape(np.shape(level))
