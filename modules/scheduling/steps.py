"""From the user's time unit to whole steps. A guard of 1e-9 makes 0.7 / 0.1 seven steps."""

import math

GUARD = 1e-9
LONGEST_LIFE = 10**9  # steps; expiries are kept in 32 bits


def steps_down(time: float, step: float) -> int:
    return math.floor(_steps(time, step) + GUARD)


def steps_up(time: float, step: float) -> int:
    return math.ceil(_steps(time, step) - GUARD)


def steps_nearest(time: float, step: float) -> int:
    """For mean lives: halves go up, and the result is at least 1."""
    return max(1, math.floor(_steps(time, step) + 0.5 + GUARD))


def _steps(time: float, step: float) -> float:
    return min(max(time / step, 0.0), LONGEST_LIFE)
