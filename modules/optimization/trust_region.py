"""Following one valley to its bottom, by a stochastic trust region.

The loop is that of STRONG (Chang, Hong and Wan 2013): fit surfaces in a window, and test their optimum by the ratio of
the simulated gain to the predicted one. The window moves and grows while that holds, and shrinks where it fails or
the surfaces misfit. As in ASTRO-DF (Shashaani, Hashemi and Pasupathy 2018), effort rises only when noise is all that
stands in the way. A variable along which shrinking does not help has a step, and is searched by simulation alone.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from modules.arrays import Bools, Floats
from modules.optimization.criteria import Criteria
from modules.optimization.laboratory import Laboratory
from modules.optimization.lines import axis_lines, best_on_lines, ridge_lines
from modules.optimization.selection import SURE, Contender, Standings, priced
from modules.optimization.solver import violation
from modules.optimization.window import Window, window_size
from modules.problem.space import Space

_ROUNDS = 40
_FIRST_REACH = 0.55
"""The first window spans about exp(0.55) either way, over which a cost is usually a low polynomial."""
_WIDEST, _WIDEST_AT_FIRST, _NARROWEST_AT_FIRST = 1 / 2, 1 / 4, 1 / 32
"""Radii, as shares of a variable's range on its own scale."""
_EDGE = 0.1
"""An optimum in this outer share of the window is held back by it."""
_ACCEPTED, _EXCELLENT = 0.1, 0.75
"""The usual thresholds of the ratio test (Conn, Gould and Toint 2000)."""
_LEAST_GAIN = 0.1
"""Of the precision. A move that promises less is not made."""
_FLAT = 5
"""Precisions. A variable that changes less than this across the window shows too little of its curvature."""
_SMOOTH_FALL, _HALVINGS_TO_JUDGE = 3.0, 2
"""Halving the window cuts a smooth misfit 32-fold, that of a kink twofold, and that of a step not at all."""
_MOST_HALVINGS = 5
"""A window that is this much narrower than the first has found the bottom, wherever noise puts its optimum."""
_FEWEST_LEVELS = 8
"""A whole number with fewer values than this in the window is chosen by selection, and not on surfaces."""
_ROWS_ALONG_STEPS = 64


@dataclass(frozen=True, eq=False)
class Valley:
    """The best point that was found near some start."""

    best: Contender
    held: Bools
    """The variables that were set by simulation alone, and that surfaces are not to move."""
    events: float
    """The effort for each row that it took."""
    window: Window | None = None
    """The last one. None if every variable is held."""

    @property
    def row(self) -> Floats:
        return self.best.row


def refine(
    lab: Laboratory,
    criteria: Criteria,
    start: Contender,
    events: float,
    held: Bools | None = None,
    roughly: bool = False,
) -> Valley:
    """`roughly` stops before any effort is spent on noise; the valley then gets a head start for what that may lose."""
    region = _Region(lab.space, start.row, held)
    row, window = start.row, None
    point = start  # the last that was chosen by simulation alone
    for _ in range(_ROUNDS):
        if region.held.all():
            return Valley(point, region.held, events)
        if window and not lab.can_afford(events, window_size(lab, window.box)):
            break
        lab.progress("refining")
        lab.tune(row)
        window = Window(lab, criteria, region.box_round(row), events)
        pressed = region.pressed(window, row)
        if not (pressed.any() or window.misfit > 1 or window.has_refusals):
            row = window.optimum.row
            if region.widen(window.changes() < _FLAT * lab.problem.precision):
                continue
            if roughly or (doubt := window.doubt()) <= 1:
                break
            if (events := lab.raised(events, doubt, len(window.batch.rows))) <= window.events:
                break
            continue
        ratio = _ratio(window, np.clip(row, window.box.low, window.box.high))
        row = window.optimum.row if ratio > _ACCEPTED else window.best_row.row
        if pressed.any() and ratio > _ACCEPTED and not window.has_refusals:
            region.widen(pressed & (ratio > _EXCELLENT and window.misfit <= 1))
        elif (rough := region.shrink(window, window.misfitting() if window.misfit > 1 else pressed)).any():
            region.held = region.held | rough
            point = along_steps(lab, criteria, Contender(row), events, region.held)
            row = point.row
    assert window is not None
    if not window.box.contains(row):
        return Valley(point, np.ones(len(row), bool), events)
    head_start = window.regret if roughly and window.optimum.feasible else 0.0
    best = Contender(row, window.model(row[None])[0, 1:], window.multipliers, head_start)
    return Valley(best, region.held, window.events, window)


def along_steps(lab: Laboratory, criteria: Criteria, start: Contender, events: float, rough: Bools) -> Contender:
    """The best point along the variables that no surface follows, and along ridges between them."""
    lab.progress("scanning")
    for _ in range(2 * int(rough.sum()) - 1):  # each may have to follow a move of the others
        lines = axis_lines(lab.space, start.row, _ROWS_ALONG_STEPS, rough) + ridge_lines(lab.space, start.row, rough)
        before, start = start, best_on_lines(lab, criteria, start, lines, events) or start
        if (start.row == before.row).all():
            break
    return start


def on_lattice(space: Space, row: Floats, radii: Floats) -> Space:
    """A box round `row`. Nearby rows get the very same box, so that a sweep reuses its simulation."""
    centre = np.clip(np.round(2 * space.to_unit(row) / radii) * radii / 2, radii, 1 - radii)
    low, high = space.from_unit(centre - radii), space.from_unit(centre + radii)
    low = np.where(space.integer, np.clip(np.round(low), space.low, np.maximum(row - 1, space.low)), low)
    high = np.where(space.integer, np.clip(np.round(high), np.minimum(row + 1, space.high), space.high), high)
    # Near 0 a cost that is flat enough for so wide a window is no longer logarithmic.
    inputs = [
        replace(one, shift=max(one.shift, one.high / 4)) if one.shift and one.low < one.high / 10 else one
        for one in space.within(low, high).inputs
    ]
    return replace(space, inputs=tuple(inputs))


def _ratio(window: Window, centre: Floats) -> float:
    """The simulated gain of the window's optimum over `centre`, given the benefit of its noise, over that predicted."""
    lab, optimum = window.lab, window.optimum
    before = window.model(centre[None])[0]
    contenders = [Contender(centre, before[1:], window.multipliers), Contender(optimum.row, None, window.multipliers)]
    field = Standings(lab, window.criteria, contenders, window.events, "comparison")
    if not np.isfinite(field.scores[1]).all():
        return -math.inf
    predicted = _gain(window, np.array([before, optimum.scores]))
    if predicted <= _LEAST_GAIN * window.precision:  # too little to test
        return 1.0
    return (_gain(window, field.scores) + SURE * float(field.noise_from(0)[1])) / predicted


def _gain(window: Window, scores: Floats) -> float:
    """From the first row of scores to the second, as a share. The way towards the limits comes first."""
    if window.optimum.feasible:
        before, after = priced(scores, window.multipliers) / window.size
    else:
        before, after = np.log1p(violation(scores[:, 1:]))
    return float(before - after)


class _Region:
    """The window's radius along each variable, and the variables that it holds still."""

    def __init__(self, space: Space, start: Floats, held: Bools | None) -> None:
        self._space = space
        reach = np.where(space.low == 0, 2, 1) * _FIRST_REACH  # a threshold that may be 0 tends to matter less
        radii = np.exp2(np.round(np.log2(reach / np.maximum(space.spans, 1))))
        self._radii: Floats = np.clip(radii, _NARROWEST_AT_FIRST, _WIDEST_AT_FIRST)
        self._halvings = np.zeros(len(space), int)
        self._last_misfit = math.inf
        self._visited: set[object] = set()
        self.held: Bools = self._has_few_levels(start) | (False if held is None else held)

    def box_round(self, row: Floats) -> Space:
        return on_lattice(self._space.holding(self.held, row), row, self._radii)

    def pressed(self, window: Window, centre: Floats) -> Bools:
        """The variables whose optimum lies at an edge that is no bound, if moving there is a gain beyond noise."""
        box, optimum = window.box, window.optimum
        is_new = (box.inputs, window.events) not in self._visited  # going back and forth means that it lies between
        self._visited.add((box.inputs, window.events))
        unit = box.to_unit(optimum.row)
        at_edge = ((unit < _EDGE) & (box.low > self._space.low)) | ((unit > 1 - _EDGE) & (box.high < self._space.high))
        centre = np.clip(centre, box.low, box.high)
        before = window.model(centre[None])[0]
        gain = _gain(window, np.array([before, optimum.scores]))
        least = max(_LEAST_GAIN * window.precision, SURE * window.gain_noise(centre))
        is_worthwhile = gain > least or violation(before[1:]) > _EDGE
        return np.asarray(at_edge & ~self.held & (self._halvings < _MOST_HALVINGS) & is_new & is_worthwhile)

    def widen(self, which: Bools) -> bool:
        """Says whether any could be. A radius that was once found too large is not tried again."""
        which = which & ~self.held & (self._halvings == 0) & (self._radii < _WIDEST)
        self._radii = np.where(which, 2 * self._radii, self._radii)
        return bool(which.any())

    def shrink(self, window: Window, which: Bools) -> Bools:
        """Halve these radii. Returns the variables for which that has stopped helping."""
        if window.has_refusals and not which.any():
            which = ~self.held
        is_stalled = window.has_refusals or window.misfit * _SMOOTH_FALL > self._last_misfit
        rough = which & (self._halvings >= _HALVINGS_TO_JUDGE) & is_stalled
        self._last_misfit = window.misfit
        self._halvings += which
        self._radii = np.where(which, self._radii / 2, self._radii)
        return rough | (which & self._has_few_levels(window.optimum.row))

    def _has_few_levels(self, row: Floats) -> Bools:
        box = on_lattice(self._space, row, self._radii)
        return np.asarray(self._space.integer & (box.high - box.low + 1 < _FEWEST_LEVELS))
