"""Narrowing a window onto the best point of one valley, and choosing between valleys."""

import math
from dataclasses import dataclass

import numpy as np

from modules.arrays import Bools, Floats
from modules.optimization.criteria import Criteria
from modules.optimization.laboratory import Laboratory
from modules.optimization.scan import Reference, axis_lines, ridge_lines, scan
from modules.optimization.solver import violation
from modules.optimization.space import Space
from modules.optimization.window import Window, on_lattice

_ROUNDS = 40
_NARROW = 1 / 64
"""A variable along which polynomials still fail in a window of this half-width has a step or a kink."""
_NARROWEST = 2**-14


@dataclass(frozen=True, eq=False)
class Valley:
    """The best point that was found near some start."""

    best: Reference
    value: float
    window: Window
    """The last one."""
    held: Bools
    """The variables that were set by simulation alone, and that the window's surfaces are not to move."""
    regret: float
    """NaN where it was not estimated."""
    unfinished: bool
    """The effort or the rounds ran out first."""

    @property
    def box(self) -> Space:
        return self.window.box.holding(self.held, self.best.row)


def refine(
    lab: Laboratory, criteria: Criteria, row: Floats, events: float, held: Bools | None = None, bar: float = math.inf
) -> Valley | None:
    """Shrink while the surfaces misfit, move while their optimum presses on an edge, then buy down the noise.

    Gives None as soon as the valley is seen to have nothing below `bar`.
    """
    space = lab.space
    held = np.zeros(len(space), bool) if held is None else held
    spans = np.array(
        [
            math.log((one.high + one.shift) / (one.low + one.shift)) if one.shift is not None else 0.0
            for one in space.inputs
        ]
    )
    halves = 2.0 ** -np.clip(np.round(np.log2(np.maximum(spans, 1) / 0.55)), 2, 5)
    if held.all():
        return _all_held(lab, criteria, row, events)
    last_misfit, moves, visited = math.inf, np.zeros(len(space)), set()
    regret, unfinished = math.nan, True
    for _ in range(_ROUNDS):
        lab.progress("refining")
        window = Window(lab, criteria, on_lattice(space.holding(held, row), row, halves), events)
        optimum, key = window.optimum, (window.asked.inputs, events)
        again = key in visited
        visited.add(key)
        if window.events < events:
            break
        pressing, rough = window.pressing(space.holding(held, row)), window.at_refusals()
        if not pressing.any() and window.least_possible() > bar:
            return None
        row = _centre(window)
        if window.misfit > 1 and not rough.any():
            rises = np.where(held, -1.0, window.rises())
            least = np.where(space.integer, window.box.high - window.box.low <= 2, halves <= _NARROWEST)
            stalled = (halves <= _NARROW) & (window.misfit > 0.3 * last_misfit) & ~space.integer
            steep = rises >= rises[~least].max(initial=0.0) / 2.5
            last_misfit = window.misfit
            if (steep & ~least).any() and not (steep & stalled).any():
                halves, moves = np.where(steep & ~least, halves / 2, halves), moves * ~steep
                continue
            rough[np.argmax(np.where(steep & (stalled | least), rises, -1.0))] = True
        if rough.any():
            held, last_misfit = held | rough, math.inf
            row = _by_simulation(lab, criteria, window, row, rough, held)
            if held.all():
                return _all_held(lab, criteria, row, events)
            continue
        if pressing.any() and not again:
            moves = (moves + 1) * pressing
            halves = np.where((moves >= 2) & (halves < 1 / 4) & (window.misfit < 0.5), 2 * halves, halves)
            continue
        if pressing.any() and lab.settings.model == "linear":
            halves = np.where(pressing, halves / 2, halves)
            continue
        doubt = window.doubt()
        regret, unfinished = doubt.regret, doubt.factor > 1
        if not unfinished or (events := lab.raised(events, doubt.factor, len(window.batch.rows))) == window.events:
            break
        if not _is_near_edge(window, space):
            row = window.asked.rounded(window.asked.from_unit(np.full(len(space), 0.5)))
    best = Reference(optimum.row, optimum.scores[1:], window.multipliers)
    return Valley(best, optimum.value, window, held, regret, unfinished)


def better(lab: Laboratory, criteria: Criteria, first: Valley, second: Valley) -> Valley:
    """The better of two valleys, by simulating both on common random numbers until the choice is safe."""
    pair, events = (first, second), max(first.window.events, second.window.events)
    if not (first.best.feasible and second.best.feasible):
        return min(pair, key=lambda valley: float(violation(valley.best.excess)))
    prices = np.array([[1.0, *valley.best.multipliers] for valley in pair])
    while True:
        batch = lab.run(np.array([first.best.row, second.best.row]), events, "comparison")
        if len(batch.rows) < 2:
            return first if (batch.rows[0] == first.best.row).all() else second
        judged = criteria.judge(batch)
        values, errors = (judged.scores * prices).sum(axis=1), (judged.errors * prices[:, None]).sum(axis=2)
        gap, noise = values[1] - values[0], float(np.linalg.norm(errors[1] - errors[0]))
        wanted = max(abs(gap) / 3, float(criteria.size(values[0])) * lab.problem.precision / 5)
        if noise <= wanted or (more := lab.raised(events, (noise / wanted) ** 2, 2)) == events:
            return second if gap < 0 else first
        events = more


def _centre(window: Window) -> Floats:
    """The surfaces' optimum, unless they fit too badly for its lead over the best row to be believed."""
    optimum, row = window.optimum, window.best_row
    if window.misfit <= 1 or (optimum.feasible and not row.feasible):
        return optimum.row
    believed = optimum.feasible and row.value - optimum.value > 3 * window.misfit_in_value()
    return optimum.row if believed else row.row


def _is_near_edge(window: Window, space: Space) -> bool:
    unit, box = window.box.to_unit(window.optimum.row), window.box
    return bool((((unit < 0.25) & (box.low > space.low)) | ((unit > 0.75) & (box.high < space.high))).any())


def _by_simulation(
    lab: Laboratory, criteria: Criteria, window: Window, row: Floats, rough: Bools, held: Bools
) -> Floats:
    """The best point along the variables that no surface follows, and along ridges between them."""
    lab.progress("scanning")
    space = lab.space
    for attempt in range(4 if held.sum() > 1 else 1):
        lines = axis_lines(space, row, 64, held if attempt else rough) + ridge_lines(space, row, held)
        found = scan(lab, criteria, _measured(lab, criteria, row, window.events)[0], lines, window.events, [])
        if found is None:
            break
        row = found
    return row


def _measured(lab: Laboratory, criteria: Criteria, row: Floats, events: float) -> tuple[Reference, float]:
    scores = criteria.judge(lab.run(row[None], events, "comparison")).scores[0]
    return Reference(row, scores[1:], np.zeros(len(scores) - 1)), float(scores[0])


def _all_held(lab: Laboratory, criteria: Criteria, row: Floats, events: float) -> Valley:
    """Nothing is left for surfaces to choose. One more window is simulated, to show the answer's surroundings."""
    held = np.ones(len(row), bool)
    window = Window(lab, criteria, on_lattice(lab.space, row, np.full(len(row), 1 / 16)), events)
    return Valley(*_measured(lab, criteria, row, events), window, held, math.nan, False)
