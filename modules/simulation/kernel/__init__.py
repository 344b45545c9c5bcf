"""The event loop, compiled once for every study, and its one entry point."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from modules.compiled import compiled
from modules.simulation.fingerprint import source_fingerprint
from modules.simulation.kernel import checked
from modules.simulation.kernel.access import Record, law_at, tally
from modules.simulation.kernel.branching import advance_branching, harvest
from modules.simulation.kernel.history import (
    advance,
    begin,
    book_hazards,
    book_states,
    close_stretch,
    has_next_stretch,
    next_stretch,
    run_for,
)
from modules.simulation.kernel.laws import age_at, derive, tie_width
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.scatter import scatter
from modules.simulation.kernel.streams import own_uniform
from modules.simulation.layout import ADVANCE, BEGIN, CROWDED, ELAPSED, ENDED, LONG_RUN, NONE, STEP, UNKNOWN_CODE

_ALL_EVENTS = 2**62


@inlined
def _execute(sim: Record, command: int) -> None:
    """HISTORIES runs those numbered in the header, each for `duration` or, `by_cycles`, until it regenerates.

    LONG_RUN gives each a scattered start and a warm-up, and then runs it for `stretches` times `duration`.
    BEGIN sets up the first of them. ADVANCE takes it on for `duration`, and STEP for one event of that time.
    """
    sim.known_tie = math.inf
    for index in range(sim.laws):
        law = law_at(sim, index)
        if not law.varies:
            derive(law)
            if not age_at(law, 1.0) >= 0:  # a family with a code but no formulas
                sim.status, sim.culprit = UNKNOWN_CODE, index
                return
            sim.known_tie = min(sim.known_tie, tie_width(law))
    for history in range(sim.first_history, sim.last_history):
        if command not in (ADVANCE, STEP):
            begin(sim, history)
        if command == BEGIN:
            return
        duration = _warm_up(sim) if command == LONG_RUN else sim.duration
        start = sim.offset + sim.now
        run_for(sim, duration)
        if sim.top_forced_depth:
            advance_branching(sim)
        else:
            advance(sim, 1 if command == STEP else _ALL_EVENTS, NONE)
            while has_next_stretch(sim):
                next_stretch(sim)
                advance(sim, _ALL_EVENTS, NONE)
        if sim.status >= CROWDED:
            return
        if command == LONG_RUN:
            close_stretch(sim)
            continue
        book_states(sim)
        book_hazards(sim)
        tally(sim)[ELAPSED] += sim.duration if sim.status == ENDED else sim.offset + sim.now - start
        if sim.top_forced_depth:
            harvest(sim, sim, False)


@routine
def _warm_up(sim: Record) -> float:
    """Run all of the warm-up but its `lead_in`, in which failures are already forced. Returns what is left."""
    scatter(sim)
    # A random length, with a smooth distribution, keeps a periodic system from being seen at one phase.
    length = sim.warm_up * (1 + (own_uniform(sim) + own_uniform(sim) + own_uniform(sim)) / 3)
    left = min(sim.lead_in, length)
    run_for(sim, length - left)
    advance(sim, _ALL_EVENTS, NONE)
    return left


def _entry_point(fingerprint: int) -> Callable[[Any, int], int]:
    # Numba watches only this file for changes, but keys its cache on a closure's variables too.
    def execute(header: Any, command: int) -> int:
        _execute(header[0], command)
        return fingerprint

    return compiled(execute, _nrt=False)


execute: Callable[[Any, int], Any]
execute = partial(checked.run, _execute) if checked.IS_ON else _entry_point(int(source_fingerprint()[:15], 16))
