"""Several objectives: the front of policies that no other beats in all of them."""

import numpy as np

from modules.arrays import Bools, Floats
from modules.optimization.criteria import Criteria, Model
from modules.optimization.laboratory import Laboratory
from modules.optimization.solver import Function, descend, minimize, violation
from modules.pipeline.designs import sobol, window_rows
from modules.problem.space import Space, distinct

POINTS = 13
_ROUNDS = 4


def front(function: Function, criteria: Criteria, box: Space, seed: int, known: Floats, size: int = POINTS) -> Floats:
    """Evenly spread rows of the function's front, in order of the first objective; or else the nearest miss.

    NSGA-II finds the front. SLSQP supplies its ends, and presses each chosen point onto it.
    """
    from modules.optimization.genetic import evolve

    count, landmarks = len(criteria.problem.objectives), criteria.landmarks
    ends = [
        minimize(_one_of(function, count, column), box, seed, "slsqp", 3, known, landmarks)[0]
        for column in range(count)
    ]
    rows = np.array([end.row for end in ends])
    if not any(end.feasible for end in ends):
        return rows[:1]
    rows = distinct(np.vstack([rows, evolve(function, box, seed, rows, count)]))
    scores = function(rows)
    usable = box.allows(rows) & (violation(scores[:, count:]) == 0) & np.isfinite(scores[:, :count]).all(axis=1)
    rows, values = rows[usable], scores[usable, :count]
    steps = np.ptp(values, axis=0) * 2e-3
    worthwhile = undominated(values, steps)
    rows, values = rows[worthwhile], values[worthwhile]
    chosen = _spread(_normalized(values), size)
    pressed = np.array(
        [
            _pressed(function, box, row, at, np.ptp(values, axis=0))
            for row, at in zip(rows[chosen], values[chosen], strict=True)
        ]
    )
    pressed = distinct(pressed)
    values = function(pressed)[:, :count]
    keep = undominated(values)
    return pressed[keep][np.argsort(values[keep, 0], kind="stable")]


def refined_front(lab: Laboratory, model: Model, rows: Floats, events: float) -> tuple[Model, Space, Floats, float]:
    """Simulate along the front and round it, fit there, and find it again. Returns the effort for a row too."""
    space, criteria = lab.space, model.criteria
    size = min(16 * len(space) + 9, 150)
    cramped = np.zeros((2, len(space)), bool)  # where the front ran into a side of the last box, below and above
    for stage in range(_ROUNDS):
        lab.progress("refining the front")
        unit, margin = space.to_unit(rows), 0.1 / 2**stage
        edges = unit.min(axis=0) - margin - 1 / 64 - cramped[0] / 4, unit.max(axis=0) + margin + 1 / 64 + cramped[1] / 4
        low, high = (space.from_unit(np.round(32 * edge) / 32) for edge in edges)
        box = space.within(np.where(space.integer, np.floor(low), low), np.where(space.integer, np.ceil(high), high))
        design = window_rows(box, size, lab.seed)
        if len(space) > 1:
            beside = np.resize(unit, (size, len(space))) + margin * (2 * sobol(len(space), size, lab.seed) - 1)
            design = box.placed(np.vstack([design, np.clip(space.from_unit(beside), box.low, box.high)]))
        batch = lab.run(design, events, "window")
        box = batch.narrowed(box, len(design))
        model = Model(criteria, lab.fit(batch, box, lab.settings.model))
        rows = front(model, criteria, box, lab.seed, batch.rows)
        reached = box.to_unit(rows)
        cramped[0] = (reached.min(axis=0) < 0.01) & (box.low > space.low)
        cramped[1] = (reached.max(axis=0) > 0.99) & (box.high < space.high)
        if (factor := _noise_factor(model, rows)) > 1 and (
            more := lab.raised(events, factor, 4 * len(design))
        ) > events:
            events = more
        elif (stage > 0 or len(space) == 1) and not cramped.any():
            break
    return model, box, rows, events


def _noise_factor(model: Model, rows: Floats) -> float:
    """By how much the variance must fall for the objectives to be within twice the precision on most of the front."""
    criteria, count = model.criteria, len(model.criteria.problem.objectives)
    sizes = np.column_stack([criteria.size(model(rows)[:, column], column) for column in range(count)])
    noise = np.quantile(np.linalg.norm(model.errors(rows), axis=1)[:, :count] / sizes, 0.8, axis=0).max()
    return float(min(noise / (2 * criteria.problem.precision), 100.0) ** 2)


def undominated(values: Floats, steps: Floats | float = 0.0) -> Bools:
    """The rows that no other beats. With `steps`, one also loses to a row that gains far more than it gives up."""
    gains = values[:, None] - values[None]
    beaten = (gains.min(axis=2) >= 0) & (gains.max(axis=2) > 0)
    if np.all(steps):
        scaled = gains / steps
        beaten |= (scaled.min(axis=2) > -0.05) & (scaled.max(axis=2) > 10)
    return np.asarray(~beaten.any(axis=1))


def most_balanced(values: Floats) -> int:
    """The row nearest to the best of every objective, each measured against its range on the front."""
    return int(np.linalg.norm(_normalized(values), axis=1).argmin())


def _normalized(values: Floats) -> Floats:
    values = np.nan_to_num(values, posinf=1e100, neginf=-1e100)
    ranges = np.ptp(values, axis=0)
    return (values - values.min(axis=0)) / np.where(ranges > 0, ranges, 1.0)


def _one_of(function: Function, count: int, column: int) -> Function:
    return lambda rows: np.delete(function(rows), [other for other in range(count) if other != column], axis=1)


def _spread(values: Floats, size: int) -> list[int]:
    """The ends, then again and again the point farthest from those already chosen."""
    chosen = list(dict.fromkeys(values.argmin(axis=0).tolist()))
    while len(chosen) < size:
        gaps = np.linalg.norm(values[:, None] - values[chosen], axis=2).min(axis=1)
        if gaps.max() < 1e-3:
            break
        chosen.append(int(gaps.argmax()))
    return chosen


def _pressed(function: Function, box: Space, row: Floats, values: Floats, ranges: Floats) -> Floats:
    """The row improved as far as it can be with no objective getting worse."""
    count = len(values)
    if len(box) == 1:
        return row

    def total(rows: Floats) -> Floats:
        scores = function(rows)
        changes = (scores[:, :count] - values) / np.where(ranges > 0, ranges, 1.0)
        return np.column_stack([1 + changes.sum(axis=1), changes, scores[:, count:]])

    return descend(total, box, row, enough=1e-5).row
