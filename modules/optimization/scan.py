"""Searching along lines by simulation alone, with no surface: for other valleys, plateaus, steps and kinks."""

from itertools import combinations

import numpy as np

from modules.arrays import Bools, Floats, Ints
from modules.optimization.criteria import Criteria, Judged
from modules.optimization.laboratory import Laboratory
from modules.optimization.solver import violation
from modules.optimization.stretches import Reference, Stretches
from modules.problem.space import Space, distinct

_LEVELS = 20


def axis_lines(space: Space, row: Floats, steps: int, axes: Bools | None = None) -> list[Floats]:
    """Through `row`, the whole range of each variable in turn. Lines bend to follow the space's limits."""
    grid = np.linspace(0, 1, steps + 1)[:, None] * np.ones(len(space))
    values = np.vstack([space.from_unit(grid), space.from_unit(grid[:: max(steps // 4, 1)], linear=True), row])
    values = np.vstack([values, *(np.clip(row + step * space.integer, space.low, space.high) for step in (-1, 1))])
    values = np.sort(space.rounded(values), axis=0)
    wanted = (space.high > space.low) & (True if axes is None else axes)
    return [space.placed(np.where(axis, values, row)) for axis in np.eye(len(space), dtype=bool)[wanted]]


def ridge_lines(space: Space, row: Floats, axes: Bools) -> list[Floats]:
    """For each pair of these variables, lines that keep their ratio and their sum, where a step often lies."""
    lines = []
    for first, second in combinations(np.flatnonzero(axes & ~space.integer), 2):
        for direction in ((row[first], row[second]), np.array([1.0, -1.0]) * min(abs(row[first]), abs(row[second]))):
            line = np.tile(row, (25, 1))
            line[:, [first, second]] += np.linspace(-0.6, 0.6, 25)[:, None] * np.array(direction)
            lines.append(space.placed(line[((line >= space.low) & (line <= space.high)).all(axis=1)]))
    return lines


def slide(lab: Laboratory, criteria: Criteria, row: Floats, events: float) -> tuple[Floats, float]:
    """A coarse descent, one variable at a time over its whole range, which takes a start off a plateau.

    Returns the end, and the effort that it took to tell rows apart.
    """
    space, precision = lab.space, lab.problem.precision
    for _ in range(5):
        lines = axis_lines(space, row, 16)
        batch = lab.run(distinct(np.vstack([row, *lines])), events, "scan")
        judged = criteria.judge(batch)
        order, size = _ranking(judged), criteria.size(judged.scores[0, 0])
        place = {one.tobytes(): rank for rank, one in enumerate(batch.rows[order])}
        bests = sorted(min(place.get(one.tobytes(), len(order) - 1) for one in line) for line in lines if len(line))
        trials = [row]
        for better in batch.rows[order[[rank for rank in bests if rank < place.get(row.tobytes(), len(order))]]]:
            trials.append(np.where(better != row, better, trials[-1]))
        together = lab.run(space.placed(np.array(trials)), events, "scan")
        scores = criteria.judge(together).scores
        best = _ranking(criteria.judge(together))[0]
        row = together.rows[best]
        rivals = judged.errors[order[: 3 * len(space)], :, 0]
        noise = float(np.median(np.linalg.norm(rivals - judged.errors[0, :, 0], axis=1)) / size)
        # Each of many variables has only a small part in the objective.
        if noise * len(space) > 10 * precision and lab.is_cheap(4 * events, len(batch.rows)):
            events = lab.raised(events, 2.0, len(batch.rows))
        elif not violation(scores[0, 1:]) and (scores[0, 0] - scores[best, 0]) * len(space) < 0.06 * size:
            break
    return row, events


def scan(
    lab: Laboratory,
    criteria: Criteria,
    reference: Reference,
    lines: list[Floats],
    events: float,
    settled: list[Space],
) -> Floats | None:
    """The best point on the lines outside the `settled` boxes, if it beats the reference.

    A stretch between two rows is split, or simulated for longer, while it could still hide a better point: by the
    way the scores bend at its ends, by their noise, or by what the formulas make of the quantities in between.
    """
    champion, gain, precision = reference.row, 0.0, lab.problem.precision
    whole, pacemaker = lines, champion
    for level in range(_LEVELS):
        rows = distinct(np.vstack(lines := [line for line in lines if len(line)] or [champion[None]]))
        if level == 0 and len(lab.space) == 1:  # kept apart, so that the line is a batch that was simulated before
            batch = lab.run(reference.row[None], events, "scan").joined(lab.run(rows, events, "scan"))
        else:
            batch = lab.run(distinct(np.vstack([reference.row, champion, pacemaker, rows])), events, "scan")
        stretches = Stretches(criteria, reference, batch, lines, settled)
        champion, pacemaker, gain = batch.rows[stretches.champion], batch.rows[stretches.pacemaker], stretches.gain
        lines, noise = stretches.next_lines()
        if reference.feasible and not stretches.any_feasible and level and whole and not settled:
            # What seemed to meet the constraints does not after all, so the stretches that it closed are open again.
            lines, whole, events = whole, [], lab.affordable(events / 2, 8 * sum(map(len, whole)))
            continue
        if not lines:
            if not (gain > precision / 3 and stretches.gain_noise > max(gain / 3, precision / 3)):
                break
            noise = 2.0
        if noise > 1:
            before, events = events, lab.raised(events, noise**2, sum(map(len, lines)) + 2)
            if events == before:
                break
    return champion if (champion != reference.row).any() and (not settled or gain > precision / 3) else None


def _ranking(judged: Judged) -> Ints:
    return np.lexsort([judged.scores[:, 0], violation(judged.scores[:, 1:])])
