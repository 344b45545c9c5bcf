"""The event loop, compiled once for every study, and its one entry point."""

import math
from collections.abc import Callable
from typing import Any

from modules.compiled import compiled
from modules.simulation.fingerprint import source_fingerprint
from modules.simulation.kernel.access import Record, law_at, tally
from modules.simulation.kernel.branching import advance_branching, harvest
from modules.simulation.kernel.history import advance, begin, book_downtime, book_hazards
from modules.simulation.kernel.laws import derive, tie_width
from modules.simulation.kernel.routines import inlined
from modules.simulation.layout import ADVANCE, BEGIN, CROWDED, ELAPSED, ENDED, NONE, RUNNING, STEP, TOLERANCE


@inlined
def _execute(sim: Record, command: int) -> None:
    """HISTORIES runs those numbered in the header, each for `duration` or, `by_cycles`, until it regenerates.

    BEGIN sets up the first of them. ADVANCE takes it on for `duration`, and STEP for one event of that time.
    """
    sim.known_tie = math.inf
    for index in range(sim.laws):
        law = law_at(sim, index)
        if not law.varies:
            derive(law)
            sim.known_tie = min(sim.known_tie, tie_width(law))
    for history in range(sim.first_history, sim.last_history):
        if command not in (ADVANCE, STEP):
            begin(sim, history)
        if command == BEGIN:
            return
        if sim.status == ENDED:
            sim.status = RUNNING
        start = sim.offset + sim.now
        sim.end, sim.cutoff = sim.now + sim.duration, sim.now + sim.duration * (1 - TOLERANCE)
        if sim.top_rank:
            advance_branching(sim)
        else:
            advance(sim, 1 if command == STEP else 2**62, NONE)
        if sim.status >= CROWDED:
            return
        book_downtime(sim)
        book_hazards(sim)
        tally(sim)[ELAPSED] += sim.duration if sim.status == ENDED else sim.offset + sim.now - start
        if sim.top_rank:
            harvest(sim, sim, False)


def _entry_point(fingerprint: int) -> Callable[[Any, int], int]:
    # Numba watches only this file for changes, but keys its cache on a closure's variables too.
    def execute(header: Any, command: int) -> int:
        _execute(header[0], command)
        return fingerprint

    return compiled(execute, _nrt=False)


execute = _entry_point(int(source_fingerprint()[:15], 16))
