"""Finding the deepest valley: where to start refining, and whether anything elsewhere beats the result."""

import math
from dataclasses import replace

import numpy as np

from modules.arrays import Floats
from modules.optimization.bounds import no_worse_at_bounds
from modules.optimization.criteria import Criteria
from modules.optimization.laboratory import Batch, Laboratory
from modules.optimization.refinement import Valley, better, can_refine, refine
from modules.optimization.scan import axis_lines, scan, slide
from modules.optimization.solver import Optimum, best_of
from modules.optimization.window import Doubt
from modules.pipeline.designs import survey
from modules.problem.space import Space, distinct

_RIVALS = 3


def deepest_valley(
    lab: Laboratory, criteria: Criteria, design: Batch, predicted: list[Optimum], events: float
) -> Valley:
    """`predicted` holds the minima of the surfaces that were fitted to the first `design`."""
    several = len(lab.space) > 1
    rows = [one.row for one in (*predicted[:4], *_best_rows(lab, criteria, design, 5 if several else 1))]
    starts = distinct(np.array(rows))
    if np.ptp(lab.space.to_unit(starts), axis=0).max() > 1 / 16 or lab.refused:
        batch = lab.run(starts, events, "comparison")
        starts = np.array([one.row for one in _best_rows(lab, criteria, batch, 8)])
    start, events = slide(lab, criteria, starts[0], events) if several else (starts[0], events)
    lab.tune(start)
    contest = _Contest(lab, criteria, events, start)
    if several:
        for rival in contest.behind_hills(starts)[:_RIVALS]:
            contest.enter(rival)
    for _ in range(3 + len(lab.space)):
        if (lead := contest.lead()) is None:
            break
        contest.enter(lead)
    return contest.best


def onto_bounds(lab: Laboratory, criteria: Criteria, valley: Valley, events: float) -> tuple[Valley, list[str]]:
    """The valley with each variable on a plateau moved to its bound, and the variables that do not matter."""
    space, row = lab.space, valley.best.row
    if not valley.best.feasible:
        return valley, []
    lower, upper = no_worse_at_bounds(lab, criteria, row, max(events / 16, min(events, 2**13)))
    idle = lower & upper & (row > space.low) & (row < space.high)
    moved = np.where(upper == lower, row, np.where(upper, space.high, space.low))
    moving = moved != row
    if moving.any() and space.allows(moved):
        if valley.window.box.contains(moved):
            valley = replace(valley, best=replace(valley.best, row=moved), held=valley.held | moving)
        elif can_refine(lab, 2 * events):
            valley = refine(lab, criteria, moved, events, valley.held | moving) or valley
    return valley, [source.name for source, counts in zip(space.inputs, idle, strict=True) if counts]


class _Contest:
    """The best valley so far, and the boxes that need no second look."""

    def __init__(self, lab: Laboratory, criteria: Criteria, events: float, start: Floats) -> None:
        self.lab, self.criteria, self.events = lab, criteria, events
        first = refine(lab, criteria, start, events)
        assert first is not None
        self.best = first
        self.settled: list[Space] = [first.box]

    def enter(self, start: Floats) -> None:
        """Refine from `start`, for as long as that might lead below the best."""
        lab, best = self.lab, self.best
        if not can_refine(lab, 2 * self.events):
            self.best = replace(best, doubt=Doubt(math.nan, math.inf))
            return
        bar = math.inf
        if best.best.feasible:
            level = np.linalg.norm(best.window.model.errors(best.best.row[None])[0], axis=0)
            bar = best.value + 3 * float(level @ np.concatenate([[1.0], best.best.multipliers]))
        rival = refine(lab, self.criteria, start, self.events, bar=bar)
        if rival is not None:
            self.best = better(lab, self.criteria, best, rival)
            self.settled.append(rival.box)
        unit = lab.space.to_unit(start)
        self.settled.append(lab.space.within(lab.space.from_unit(unit - 1 / 32), lab.space.from_unit(unit + 1 / 32)))

    def lead(self) -> Floats | None:
        """A point that beats the best, on the lines through it."""
        lab, best = self.lab, self.best
        space = lab.space
        if len(space) == 1 and best.held.all():
            return None  # that very line was scanned to find it
        if not can_refine(lab, self.events):
            self.best = replace(best, doubt=Doubt(math.nan, math.inf))
            return None
        lab.progress("looking for other minima")
        lines = [survey(space, 32, lab.seed)] if len(space) == 1 else axis_lines(space, best.best.row, 24)
        return scan(lab, self.criteria, best.best, lines, self.events, self.settled)

    def behind_hills(self, starts: Floats) -> list[Floats]:
        """The starts from which the straight way to the best point is not all downhill."""
        lab, space, goal = self.lab, self.lab.space, self.best.best.row
        starts = starts[~self.best.window.box.contains(starts)]
        steps = np.linspace(0, 1, 8)[:, None]
        ways = [
            space.placed(space.from_unit((1 - steps) * unit + steps * space.to_unit(goal)))
            for unit in space.to_unit(starts)
        ]
        if not ways:
            return []
        batch = lab.run(distinct(np.vstack(ways)), self.events, "scan")
        judged, index = self.criteria.judge(batch), {row.tobytes(): at for at, row in enumerate(batch.rows)}
        excess = np.maximum(judged.scores[:, 1:], 0).sum(axis=1)
        found = []
        for start, way in zip(starts, ways, strict=True):
            at = [index[row.tobytes()] for row in way if row.tobytes() in index]
            scores, errors = judged.scores[at], judged.errors[at]
            climbs = scores[None] - scores[:, None] - 3 * np.linalg.norm(errors[None] - errors[:, None], axis=2)
            later = np.triu(np.ones((len(at), len(at)), bool), 1)
            uphill = (climbs[..., 0] > lab.problem.precision * self.best.window.size) & (excess[at] == 0)[:, None]
            barred = (climbs[..., 1:] > 0.02).any(axis=2) & (excess[at][None] > excess[at][:, None] + 0.02)
            if len(at) < len(way) or (later & (uphill | barred)).any():
                found.append(start)
        return found


def _best_rows(lab: Laboratory, criteria: Criteria, batch: Batch, count: int) -> list[Optimum]:
    scores = criteria.judge(batch).scores
    return best_of(lambda rows: scores, lab.space, batch.rows, count, apart=0.2)
