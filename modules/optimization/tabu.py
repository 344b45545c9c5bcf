"""Tabu search (Glover 1989), for more whole numbers than can be enumerated.

Each step takes the best move that does not undo a recent one, even uphill. Constraints are a penalty whose weight
rises while they are broken and falls while they hold, so the path weaves along their boundary, where the best points
lie (strategic oscillation; Kulturel-Konak, Smith and Coit 2003).
"""

from collections.abc import Callable

import numpy as np

from modules.arrays import Floats
from modules.problem.space import SLACK, Space

_STEPS_PER_VARIABLE = 25
"""Without a new best, after which the search ends."""
_MOST_STEPS = 5000
_TENURE = (3, 12)
"""Steps for which a move may not be undone, drawn at random so that the path cannot fall into a cycle."""
_WEIGHT_STEP = 1.15
"""By which the penalty changes at each step, so that it doubles within a tenure."""


def tabu_search(function: Callable[[Floats], Floats], space: Space, row: Floats, seed: int) -> Floats:
    """The best feasible row on a path from `row` that moves only whole numbers; `row` itself if there is none."""
    moves, rng = _moves(space), np.random.default_rng(seed)
    best, least = row, _value_and_violation(function, space, row[None])
    best_value = float(least[0][0]) if least[1][0] == 0 else np.inf
    barred_until = np.zeros((2, len(space)), int)  # for lowering each variable, and for raising it
    weight, last_gain = None, 0
    for step in range(_MOST_STEPS):
        possible = moves[space.contains(row + moves)]
        if step - last_gain > _STEPS_PER_VARIABLE * space.integer.sum() or not len(possible):
            break
        values, violations = _value_and_violation(function, space, row + possible)
        is_record = (violations == 0) & (values < best_value)
        if is_record.any():
            at = int(np.argmin(np.where(is_record, values, np.inf)))
            best, best_value, last_gain = row + possible[at], float(values[at]), step
        else:
            weight = weight or _first_weight(values, violations)
            is_barred = (possible < 0) @ (barred_until[0] > step) | (possible > 0) @ (barred_until[1] > step)
            at = int(np.lexsort([values + weight * violations, is_barred])[0])
            weight *= _WEIGHT_STEP if violations[at] > 0 else 1 / _WEIGHT_STEP
            weight = float(np.clip(weight, 1e-150, 1e150))
        row, until = row + possible[at], step + 1 + int(rng.integers(*_TENURE))
        barred_until[0, possible[at] > 0] = barred_until[1, possible[at] < 0] = until
    return best


def _moves(space: Space) -> Floats:
    """One whole number up or down by 1, or one up and another down."""
    axes = np.eye(len(space))[space.integer & (space.high > space.low)]
    swaps = (axes[:, None] - axes[None])[~np.eye(len(axes), dtype=bool)]
    return np.vstack([axes, -axes, swaps])


def _value_and_violation(function: Callable[[Floats], Floats], space: Space, rows: Floats) -> tuple[Floats, Floats]:
    scores = function(rows)
    excess = np.hstack([scores[:, 1:], space.excess(rows)])
    return np.where(np.isfinite(scores[:, 0]), scores[:, 0], np.inf), np.where(excess > SLACK, excess, 0.0).sum(axis=1)


def _first_weight(values: Floats, violations: Floats) -> float:
    """At which a typical move's violation weighs as much as a typical move's change in the objective."""
    finite = values[np.isfinite(values)]
    change = float(np.median(np.abs(finite - np.median(finite)))) if len(finite) else 0.0
    return (change or 1.0) / (float(np.median(violations[violations > 0])) if violations.any() else 1.0)
