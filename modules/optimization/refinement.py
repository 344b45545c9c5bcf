"""Narrowing a window onto the best point of one valley, and choosing between valleys."""

import math
from dataclasses import dataclass

import numpy as np

from modules.arrays import Bools, Floats
from modules.optimization.criteria import Criteria
from modules.optimization.laboratory import Laboratory
from modules.optimization.scan import axis_lines, ridge_lines, scan
from modules.optimization.solver import violation
from modules.optimization.stretches import Reference
from modules.optimization.window import Doubt, Window, on_lattice, window_size
from modules.problem.space import Space

_ROUNDS = 40
_NARROW = 1 / 64
"""A variable along which polynomials still fail in a window of this half-width has a step or a kink."""
_NARROWEST = 2**-14
_FIRST_REACH = 0.55
"""The first window spans about exp(0.55) either way, over which a cost is usually a low polynomial."""
_FLAT = 6.0
"""A change across the window, in units of the tolerable misfit, that is too small to tell where the optimum is."""


@dataclass(frozen=True, eq=False)
class Valley:
    """The best point that was found near some start."""

    best: Reference
    value: float
    window: Window
    """The last one."""
    held: Bools
    """The variables that were set by simulation alone, and that the window's surfaces are not to move."""
    doubt: Doubt

    @property
    def box(self) -> Space:
        return self.window.box.holding(self.held, self.best.row)


def refine(
    lab: Laboratory, criteria: Criteria, row: Floats, events: float, held: Bools | None = None, bar: float = math.inf
) -> Valley | None:
    """Shrink while the surfaces misfit, move while their optimum presses on an edge, then buy down the noise.

    Gives None as soon as the valley is seen to have nothing below `bar`.
    """
    held = np.zeros(len(row), bool) if held is None else held
    frame = _Frame(lab.space, held)
    visited: set[object] = set()
    scanned = None
    doubt = Doubt(math.nan, math.inf)
    for _ in range(_ROUNDS):
        if frame.held.all():
            return _all_held(lab, criteria, row, events)
        lab.progress("refining")
        space = lab.space.holding(frame.held, row)
        window = Window(lab, criteria, on_lattice(space, row, frame.halves), events)
        held, row, doubt = frame.held, window.believed.row, Doubt(math.nan, math.inf)
        again = (window.asked.inputs, events) in visited
        visited.add((window.asked.inputs, events))
        pressing, rough = window.pressing(space), window.at_refusals()
        if not pressing.any() and window.least_possible() > bar:
            return None
        if misfits := window.misfit > 1 and not rough.any():
            rough = frame.shrink(window)
        if rough.any() and len(row) == 1 and scanned is not None:
            return _all_held(lab, criteria, scanned, events)
        elif rough.any():
            row = scanned = _by_simulation(lab, criteria, events, row, rough, held | rough)
            on_constraint = (np.abs(_measured(lab, criteria, row, events)[0].excess) < 0.03).any()
            frame.hold(rough, tentatively=bool(on_constraint))
        elif not misfits and not frame.follow(window, pressing, again):
            doubt = window.doubt()
            if doubt.factor <= 1:
                break
            if (events := lab.raised(events, doubt.factor, len(window.batch.rows))) == window.events:
                break
        if not can_refine(lab, events) and not frame.held.all():
            break
    best = window.believed
    return Valley(Reference(best.row, best.scores[1:], window.multipliers), best.value, window, held, doubt)


def can_refine(lab: Laboratory, events: float) -> bool:
    """Whether there is effort left for one more window."""
    return lab.affordable(events, window_size(lab, lab.space)) >= events


class _Frame:
    """The window's half-widths, in unit coordinates, and the variables that it holds still."""

    def __init__(self, space: Space, held: Bools) -> None:
        self.space, self.held = space, held
        reach = np.where(space.low == 0, 2, 1) * _FIRST_REACH  # a threshold that may be 0 tends to matter less
        self.halves: Floats = np.exp2(-np.clip(np.round(np.log2(np.maximum(space.spans, 1) / reach)), 2, 5))
        self._shrunk, self._scanned = np.zeros((2, len(space)), bool)
        self._moves = np.zeros(len(space))
        self._misfit = math.inf

    def _halve(self, which: Bools) -> None:
        self.halves, self._shrunk = np.where(which, self.halves / 2, self.halves), self._shrunk | which
        self._moves *= ~which

    def shrink(self, window: Window) -> Bools:
        """Halve where the scores change most. If that has stopped helping, give the variable that is to blame."""
        rises, box = np.where(self.held, -1.0, window.rises), window.box
        least = np.where(self.space.integer, box.high - box.low <= 2, self.halves <= _NARROWEST)
        stalled = (self.halves <= _NARROW) & (window.misfit > 0.3 * self._misfit) & ~self.space.integer
        steep = rises >= rises[~least].max(initial=0.0) / 2.5
        self._misfit = window.misfit
        if (steep & ~least).any() and not (steep & stalled).any():
            self._halve(steep & ~least)
            return np.zeros(len(rises), bool)
        return np.arange(len(rises)) == np.argmax(np.where(steep & (stalled | least), rises, -1.0))

    def follow(self, window: Window, pressing: Bools, again: bool) -> bool:
        """Says whether the window is to move or change size. `again` says that it has been here before.

        It widens where it keeps moving one way, or is too narrow to show a change.
        """
        if again and pressing.any() and window.lab.settings.model == "linear":  # whose optimum is always on an edge
            self._halve(pressing)
            return True
        pressing = pressing & (not again)
        self._moves = (self._moves + 1) * pressing
        rises = window.rises * max(1.0, (~self.held).sum() / 2) ** 1.5  # each of many variables has a smaller part
        flat = (rises < _FLAT) & ~self._shrunk & ~self.held & (self.halves < 1 / 2)
        hurried = (self._moves >= 2) & (self.halves < 1 / 4) & (window.misfit < 0.5)
        factors = np.where(flat & (rises < _FLAT / 4), 4, np.where(flat | hurried, 2, 1))
        self.halves = np.minimum(self.halves * factors, 1 / 2)
        return bool((pressing | (factors > 1)).any())

    def hold(self, rough: Bools, tentatively: bool) -> None:
        """A constraint, rather than a step, may be what stopped the scan. Surfaces then get one more try, close up."""
        again = rough & tentatively & ~self._scanned & ~self.space.integer
        self.held, self._scanned = self.held | (rough & ~again), self._scanned | rough
        self.halves, self._shrunk = np.where(again, _NARROW / 2, self.halves), self._shrunk | again
        self._misfit = math.inf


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


def _by_simulation(
    lab: Laboratory, criteria: Criteria, events: float, row: Floats, rough: Bools, held: Bools
) -> Floats:
    """The best point along the variables that no surface follows, and along ridges between them."""
    lab.progress("scanning")
    space = lab.space
    while not lab.is_cheap(events, 64) and events > 2**17:
        events /= 2
    for attempt in range(4):
        lines = axis_lines(space, row, 64, held if attempt else rough) + ridge_lines(space, row, held)
        reference = _measured(lab, criteria, row, events)[0]
        if (found := scan(lab, criteria, reference, lines, events, [])) is None:
            break
        row = found
        if held.sum() == 1 and reference.feasible:
            break
    return row


def _measured(lab: Laboratory, criteria: Criteria, row: Floats, events: float) -> tuple[Reference, float]:
    scores = criteria.judge(lab.run(row[None], events, "comparison")).scores[0]
    return Reference(row, scores[1:], np.zeros(len(scores) - 1)), float(scores[0])


def _all_held(lab: Laboratory, criteria: Criteria, row: Floats, events: float) -> Valley:
    """Nothing is left for surfaces to choose. One more window is simulated, to show the answer's surroundings."""
    held, events = np.ones(len(row), bool), lab.affordable(events, 2 * window_size(lab, lab.space))
    window = Window(lab, criteria, on_lattice(lab.space, row, np.full(len(row), 1 / 16)), events)
    return Valley(*_measured(lab, criteria, row, events), window, held, Doubt(math.nan, 0.0))
