"""Finding the deepest valley: where to start, and whether anything elsewhere beats the result."""

from dataclasses import replace

import numpy as np

from modules.arrays import Floats
from modules.optimization.criteria import Criteria
from modules.optimization.laboratory import Laboratory
from modules.optimization.lines import axis_lines, best_on_lines
from modules.optimization.selection import INDIFFERENCE, SURE, Contender, Standings, priced, select
from modules.optimization.solver import neighbours
from modules.optimization.trust_region import Valley, refine
from modules.optimization.window import window_size
from modules.pipeline.designs import Design, design_rows
from modules.problem.space import distinct

_GOOD_START = 0.02
"""A start within this share of the best one is as good: the trust region makes that up in its first step."""
_ROWS_TO_START, _ROWS_TO_CHALLENGE, _ROWS_ON_A_PATH = 16, 24, 8
_PASSES = 4
"""Over the variables, for a start. Each takes about half of those that are left off their plateaus."""
_RIVALS = 4
"""Valleys, or neighbouring whole numbers, that are refined in one round."""
_CHALLENGES = 30


def deepest_valley(lab: Laboratory, criteria: Criteria, starts: Floats) -> Valley:
    """`starts` are the minima of the first surfaces and the best rows, the likeliest first."""
    events = lab.first_effort
    lab.tune(starts[0])
    start = select(lab, criteria, list(map(Contender, starts)), events, _GOOD_START).winner.row
    if len(lab.space) > 1:
        start = _off_plateaus(lab, criteria, start, events)
    best = refine(lab, criteria, Contender(start), events)
    elsewhere = _behind_hills(lab, criteria, best, starts)
    rivals = [refine(lab, criteria, Contender(row), events, roughly=True) for row in elsewhere]
    return unbeaten(lab, criteria, _winner(lab, criteria, best, rivals))


def unbeaten(lab: Laboratory, criteria: Criteria, best: Valley) -> Valley:
    """Challenge the valley by the lines through it and by its neighbouring whole numbers, until nothing beats it."""
    tried = set()
    for _ in range(_CHALLENGES):
        lab.progress("looking for other minima")
        if not lab.can_afford(lab.first_effort, 2 * window_size(lab, lab.space)):
            break
        tried.add(best.row[lab.space.integer].tobytes())
        winner = _by_whole_numbers(lab, criteria, best, tried)
        if winner is best:
            winner = _by_lines(lab, criteria, best)
        if winner is best:
            break
        best = winner
    return best


def _off_plateaus(lab: Laboratory, criteria: Criteria, row: Floats, events: float) -> Floats:
    """A coarse descent, each variable over its whole range. A window cannot tell which way to go on a plateau."""
    space = lab.space
    for _ in range(_PASSES):
        lines = axis_lines(space, row, _ROWS_TO_START, np.ones(len(space), bool))
        field = Standings(lab, criteria, list(map(Contender, np.vstack([row, *lines]))), events, "scan")
        line_of = np.repeat(np.arange(-1, len(lines)), [1, *map(len, lines)])
        bests = [field.best(field.is_feasible & np.isin(line_of, (-1, at))) for at in range(len(lines))]
        trials = [row]  # then with the best move, with the best two, and so on
        for best in sorted(bests, key=lambda best: field.losses[best]):
            trials.append(np.where(field.rows[best] != row, field.rows[best], trials[-1]))
        trials = list(space.placed(np.array(trials)))
        winner = select(lab, criteria, list(map(Contender, trials)), events, _GOOD_START / len(space)).position
        if not winner:
            break
        row = trials[winner]
    return row


def _behind_hills(lab: Laboratory, criteria: Criteria, best: Valley, starts: Floats) -> list[Floats]:
    """The starts from which the straight way to the best point is not all downhill."""
    space, found = lab.space, []
    if len(space) == 1 and best.held.all():  # that very line was searched to find it
        return []
    steps = np.linspace(0, 1, _ROWS_ON_A_PATH)[:, None]
    for start in starts if best.window is None else starts[~best.window.box.contains(starts)]:
        path = space.placed(space.from_unit((1 - steps) * space.to_unit(start) + steps * space.to_unit(best.row)))
        field = Standings(lab, criteria, list(map(Contender, path)), lab.first_effort, "scan")
        if field.is_feasible[0] and any(_is_uphill(lab, field, at) for at in range(len(path) - 1)):
            found.append(start)
    return found[:_RIVALS]


def _is_uphill(lab: Laboratory, field: Standings, position: int) -> bool:
    """Whether a later row but the last is clearly worse than this one, or breaks a constraint."""
    climbs = field.losses - field.losses[position] - (SURE + 1) * field.noise_from(position)  # of many pairs
    return bool(((climbs > lab.problem.precision) | ~field.may_be_feasible)[position + 1 : -1].any())


def _by_lines(lab: Laboratory, criteria: Criteria, best: Valley) -> Valley:
    space = lab.space
    if len(space) == 1 and best.held.all() and not space.integer.all():  # that very line was searched to find it
        return best
    if len(space) == 1:  # the usual first design is that line, and need not be simulated again
        lines = [design_rows(Design(), space, lab.seed)]
    else:
        lines = axis_lines(space, best.row, _ROWS_TO_CHALLENGE, np.ones(len(space), bool))
    box = best.window.box if best.window else space.holding(best.held, best.row)
    step = space.integer & best.held  # the neighbouring whole numbers have had their turn
    settled = space.within(np.minimum(box.low, best.row - step), np.maximum(box.high, best.row + step))
    if (found := best_on_lines(lab, criteria, best.best, lines, lab.first_effort, settled)) is None:
        return best
    return _winner(lab, criteria, best, [refine(lab, criteria, found, lab.first_effort, best.held, roughly=True)])


def _by_whole_numbers(lab: Laboratory, criteria: Criteria, best: Valley, tried: set[bytes]) -> Valley:
    """A step in one or two whole numbers may pay only once the other variables have followed it."""
    space = lab.space
    rows = neighbours(space.holding(~best.held, best.row), best.row, pairs=True)
    if best.window is None:
        rows = rows[space.allows(rows)]
        return _winner(lab, criteria, best, [Valley(Contender(row), best.held, best.events) for row in rows])
    rows = space.holding(best.held, best.row).rounded(rows)
    rows = np.array([row for row in rows if row[space.integer].tobytes() not in tried]).reshape(-1, len(space))
    starts = [moved for row in rows for moved in space.holding(best.held, row).placed(row[None])]
    rivals = []
    for start in _most_promising(lab, criteria, best, np.array(starts).reshape(-1, len(space))):
        tried.add(start[space.integer].tobytes())
        if lab.can_afford(lab.first_effort, 2 * window_size(lab, best.window.box)):
            rivals.append(refine(lab, criteria, Contender(start), lab.first_effort, best.held, roughly=True))
    return _winner(lab, criteria, best, rivals)


def _most_promising(lab: Laboratory, criteria: Criteria, best: Valley, rows: Floats) -> Floats:
    """By the objective, with each limit priced by its multiplier. A row that simulates as the best does is a tie."""
    if not len(rows):
        return rows
    field = Standings(lab, criteria, [Contender(row) for row in (best.row, *rows)], lab.first_effort, "comparison")
    scores, prices = field.scores, best.best.multipliers
    promise = priced(scores, prices) if field.is_any_feasible and prices is not None else field.losses
    changes = np.abs(scores - scores[0]) / [field.size, *[1.0] * len(criteria.constraints)]
    differs = changes.max(axis=1) + SURE * field.noise_from(0) > INDIFFERENCE * lab.problem.precision
    order = np.argsort(promise, kind="stable")
    return distinct(field.rows[order[differs[order]][:_RIVALS]])


def _winner(lab: Laboratory, criteria: Criteria, best: Valley, rivals: list[Valley]) -> Valley:
    """`best` itself, unless one of the roughly refined rivals beats it, and still does once it is fully refined."""
    rivals = [one for one in rivals if not (best.window and best.window.box.contains(one.row))]
    while (found := select(lab, criteria, [one.best for one in (best, *rivals)], lab.first_effort)).position:
        rival = rivals.pop(found.position - 1)
        if rival.window is None:
            return replace(rival, best=found.winner)
        rival = refine(lab, criteria, rival.best, rival.events, rival.held)
        if select(lab, criteria, [best.best, rival.best], lab.first_effort).position:
            best = rival
    return best
