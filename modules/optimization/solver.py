"""Minimizing a function that is cheap to evaluate, such as a formula or a set of surfaces."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from modules.arrays import Bools, Floats
from modules.pipeline.designs import every_point, sobol
from modules.problem.space import SLACK, Space, distinct

Function = Callable[[Floats], Floats]
"""From rows to scores: first the objective, then each constraint's scaled excess, which must not be above 0."""

ENUMERABLE = 30_000
_STEP = 1e-6
_SWEEP = np.linspace(0, 1, 65)
_NEARBY = np.geomspace(1e-11, 2e-2, 22)
_ACTIVE = 1e-5


@dataclass(frozen=True, eq=False)
class Optimum:
    row: Floats
    scores: Floats
    rank: tuple[float, float, float]
    """Less is better: by how much it breaks the space's limits, then the constraints, then the objective."""

    @property
    def value(self) -> float:
        return self.rank[2]

    @property
    def feasible(self) -> bool:
        return self.rank[:2] == (0, 0)

    def beats(self, other: "Optimum") -> bool:
        """By more than rounding."""
        for mine, theirs in zip(self.rank, other.rank, strict=True):
            if abs(mine - theirs) > 1e-13 * min(abs(mine), abs(theirs)):
                return mine < theirs
        return False


def violation(excess: Floats) -> Floats:
    return np.where(excess > SLACK, excess, 0.0).sum(axis=-1)


def best_of(function: Function, space: Space, rows: Floats, count: int = 1, apart: float = 0.0) -> list[Optimum]:
    """The `count` best rows that differ from each other by more than `apart` in some unit coordinate."""
    scores = function(rows)
    ranks = _ranks(space, rows, scores)
    order = np.lexsort(ranks.T[::-1])
    found: list[Optimum] = []
    unit = space.to_unit(rows) if count > 1 else rows
    while len(order) and len(found) < count:
        found.append(Optimum(rows[order[0]], scores[order[0]], tuple(ranks[order[0]].tolist())))
        order = order[np.abs(unit[order] - unit[order[0]]).max(axis=1) > apart]
    return found


def minimize(
    function: Function,
    space: Space,
    seed: int,
    method: str = "slsqp",
    starts: int = 6,
    known: Floats | None = None,
    landmarks: Sequence[float] = (),
    enough: float = 0.0,
) -> list[Optimum]:
    """The local minima that were found, best first.

    Whole numbers are enumerated where they are few. Otherwise SLSQP runs from the best of a cloud of points and of
    the `known` rows; with `ga`, also from the winner of pymoo's genetic algorithm. `landmarks` are values of any
    variable at which the function may have a narrow dip or a step. A gain below `enough` is not worth pursuing.
    """
    every = every_point(space, ENUMERABLE)
    if every is not None and len(every):
        return best_of(function, space, every, starts, 0.15)
    cloud = best_of(function, space, _cloud(space, seed, known, landmarks), max(starts, 30 * (method != "slsqp")), 0.15)
    rows = [start.row for start in cloud[:starts]]
    if method != "slsqp":
        from modules.optimization.genetic import evolve

        rows.append(evolve(function, space, seed, np.array([start.row for start in cloud]))[0])
    ends = np.array([descend(function, space, row, landmarks, enough).row for row in rows])
    return best_of(function, space, ends, len(ends), 0.01)


def descend(
    function: Function, space: Space, row: Floats, landmarks: Sequence[float] = (), enough: float = 0.0
) -> Optimum:
    """The bottom of the valley that `row` lies in, or of a deeper one that a move of one variable reaches."""
    best = best_of(function, space, row[None])[0]
    moving = space.high > space.low
    continuous, whole = moving & ~space.integer, moving & space.integer
    for attempt in range(12):
        before = best
        found = [_slsqp(function, space, best.row, continuous, enough)]
        if whole.any() and attempt == 0:
            relaxed = space.repaired(_slsqp(function, space, best.row, moving, enough)[None])[0]
            found.append(_slsqp(function, space, relaxed, continuous, enough))
        if whole.any() and continuous.any():
            found += [_slsqp(function, space, step, continuous, enough) for step in neighbours(space, best.row, False)]
        ahead = _lenient_best(function, space, np.array(found))
        swept = _sweep(function, space, ahead, landmarks, enough)
        for candidate in (*best_of(function, space, np.array(found)), swept):
            best = candidate if candidate.beats(best) else best
        converged = enough > 0 and not whole.any() and best.feasible and abs(best.value - ahead.value) <= enough
        if converged or not _gains(before, best, enough):
            break
    return best


def multipliers(function: Function, space: Space, optimum: Optimum) -> Floats:
    """What the objective would gain for each unit by which each constraint were eased: its Lagrange multiplier."""
    from scipy.optimize import nnls

    moving, count = (space.high > space.low) & ~space.integer, len(optimum.scores) - 1
    if not (optimum.feasible and moving.any() and (optimum.scores[1:] > -_ACTIVE).any()):
        return np.zeros(count)
    unit = space.to_unit(optimum.row)[moving]
    scores, slopes = _with_slopes(function, space, optimum.row, moving, unit)
    active, axes = scores[1:] > -_ACTIVE, np.eye(len(unit))
    normals = np.hstack([slopes[:, 1:] * active, -axes[:, unit < _STEP], axes[:, unit > 1 - _STEP]])
    return nnls(normals, -slopes[:, 0])[0][:count] if np.isfinite(slopes).all() else np.zeros(count)


def _cloud(space: Space, seed: int, known: Floats | None, landmarks: Sequence[float]) -> Floats:
    unit = np.linspace(0, 1, 1025)[:, None] if len(space) == 1 else sobol(len(space), 1024, seed)
    parts = [space.from_unit(unit), space.from_unit(unit, linear=True)]
    for column, mark in _marks(space, landmarks):
        parts.append(parts[0][: 1 if len(space) == 1 else 16].copy())
        parts[-1][:, column] = mark
    if known is not None:
        parts.append(np.clip(known, space.low, space.high))
    rows = space.rounded(np.vstack(parts))
    return rows if space.allows(rows).mean() > 0.2 else space.repaired(rows)


def _marks(space: Space, landmarks: Sequence[float]) -> Iterable[tuple[int, float]]:
    return [(at, mark) for at, one in enumerate(space.inputs) for mark in landmarks if one.low <= mark <= one.high]


def _ranks(space: Space, rows: Floats, scores: Floats) -> Floats:
    ranks = np.column_stack([violation(space.excess(rows)), violation(scores[:, 1:]), scores[:, 0]])
    ranks[~np.isfinite(scores[:, 0]), 1:] = 1e300
    return ranks


def _gains(before: Optimum, after: Optimum, enough: float) -> bool:
    if not before.feasible:
        return after.rank[0] < 0.9999 * before.rank[0] or after.rank[1] < (1 - 1e-7) * before.rank[1]
    return before.value - after.value > max(enough, 1e-11 * abs(after.value))


def _lenient_best(function: Function, space: Space, rows: Floats) -> Optimum:
    """The best row, if those that SLSQP left a hair outside a constraint are let off."""
    scores = function(rows)
    excess = violation(np.hstack([scores[:, 1:], space.excess(rows)]) - _ACTIVE)
    best = np.lexsort([scores[:, 0], excess])[:1]
    return best_of(lambda rows: scores[best], space, rows[best])[0]


def _with_slopes(function: Function, space: Space, row: Floats, moving: Bools, unit: Floats) -> tuple[Floats, Floats]:
    """The scores and limits where the moving variables are at `unit`, and their slopes, from one call."""
    count, nudges = len(unit), _STEP * np.eye(len(unit))
    stencil = np.zeros((2 * count + 1, len(space)))
    stencil[:, moving] = np.clip(np.vstack([unit, unit + nudges, unit - nudges]), 0, 1)
    rows = np.where(moving, space.from_unit(stencil), row)
    scores = np.hstack([function(rows), space.excess(rows)])
    widths = (stencil[1 : count + 1] - stencil[count + 1 :]).sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        return scores[0], (scores[1 : count + 1] - scores[count + 1 :]) / widths


def _slsqp(function: Function, space: Space, row: Floats, moving: Bools, enough: float) -> Floats:
    """On unit coordinates, with the objective scaled by its own slope, so that no choice of units matters."""
    from scipy.optimize import minimize as scipy_minimize

    if not moving.any():
        return row
    seen: dict[bytes, tuple[Floats, Floats]] = {}

    def at(unit: Floats) -> tuple[Floats, Floats]:
        if (key := unit.tobytes()) not in seen:
            scores, slopes = _with_slopes(function, space, row, moving, np.nan_to_num(unit))
            seen[key] = np.where(np.isfinite(scores), scores, 1e100), np.where(np.isfinite(slopes), slopes, 0.0)
        return seen[key]

    def run(objective: Callable[[Floats], tuple[float, Floats]], start: Floats, first_constraint: int) -> Floats:
        level, slope = objective(start)
        scale = max(4 * float(np.abs(slope).max()), 1e-3 * abs(level)) or 1.0
        constraint = {
            "type": "ineq",
            "fun": lambda unit: -np.arcsinh(at(unit)[0][first_constraint:]),
            "jac": lambda unit: -(at(unit)[1] / np.hypot(1, at(unit)[0])).T[first_constraint:],
        }
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            result = scipy_minimize(
                lambda unit: (objective(unit)[0] - level) / scale,
                start,
                jac=lambda unit: objective(unit)[1] / scale,
                method="SLSQP",
                bounds=[(0.0, 1.0)] * len(start),
                constraints=[constraint] if len(at(start)[0]) > first_constraint else [],
                options={"ftol": float(np.clip(0.01 * enough / scale, 1e-11, 1e-7)), "maxiter": 20 + 8 * len(start)},
            )
        return result.x if np.isfinite(result.x).all() else start

    def miss(unit: Floats) -> tuple[float, Floats]:
        scores, slopes = (part[..., 1:limits] for part in at(unit))
        return float(np.maximum(scores, 0).sum()), slopes @ (scores > 0)

    start = np.clip(space.to_unit(row)[moving], 0, 1)
    limits = len(at(start)[0]) - len(space.limits)
    end = run(lambda unit: (at(unit)[0][0], at(unit)[1][:, 0]), start, 1)
    if miss(end)[0] > _ACTIVE and miss(start)[0] > 0:
        end = run(miss, min(start, end, key=lambda unit: miss(unit)[0]), limits)
    unit = np.zeros(len(space))
    unit[moving] = np.where(end < 1e-10, 0.0, np.where(end > 1 - 1e-10, 1.0, end))
    return np.where(moving, space.from_unit(unit), row)


def _sweep(function: Function, space: Space, best: Optimum, landmarks: Sequence[float], enough: float) -> Optimum:
    """Move each variable alone to its best value. This needs no slopes, so it ends exactly on steps and kinks."""
    axes = np.eye(len(space), dtype=bool)[space.high > space.low]
    marks = np.unique([mark for _, mark in _marks(space, landmarks)])[:, None] * np.ones(len(space))
    far = np.vstack([space.from_unit(_SWEEP[:, None] * np.ones(len(space))), np.clip(marks, space.low, space.high)])
    for _ in range(30 + 3 * len(space) if len(axes) else 0):
        near = space.from_unit(space.to_unit(best.row) + np.concatenate([_NEARBY, -_NEARBY])[:, None])
        values = space.rounded(np.vstack([best.row, far, near]))
        lines = np.where(axes[:, None], values, best.row)
        ranks = _ranks(space, flat := lines.reshape(-1, len(space)), function(flat)).reshape(len(axes), -1, 3)
        chosen = np.lexsort(np.moveaxis(ranks, -1, 0)[::-1])[:, 0]
        moves = lines[np.arange(len(axes)), chosen]
        together = best.row.copy()
        together[axes.any(axis=0)] = moves[axes]
        rows = np.vstack([moves, together, neighbours(space, best.row, True)])
        before, (found,) = best, best_of(function, space, rows)
        best = found if found.beats(best) else best
        if not _gains(before, best, enough):
            break
        if not ((chosen > 0) & (chosen <= len(far))).any():
            far = far[:0]
    return best


def neighbours(space: Space, row: Floats, pairs: bool) -> Floats:
    """One step up or down in each whole number, and with `pairs` in each two of them."""
    axes = list(np.eye(len(space))[space.integer & (space.high > space.low)])
    if not axes:
        return np.empty((0, len(space)))
    steps = np.array(axes + [one + way * other for one, other in combinations(axes * pairs, 2) for way in (1, -1)])
    rows = distinct(np.clip(row + np.vstack([steps, -steps]), space.low, space.high))
    return rows[(rows != row).any(axis=1)]
