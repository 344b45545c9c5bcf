"""Following a history through its horizon: its state at each checkpoint, and what it came to in the end."""

from modules.simulation.kernel.access import (
    Record,
    checkpoints,
    course,
    gauge_at,
    outcomes,
    system_at,
    tally,
    times,
    watched,
)
from modules.simulation.kernel.agenda import end_of_instant, upcoming
from modules.simulation.kernel.history import advance, book_priced_states
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.layout import (
    COURSE_COLUMNS,
    CROWDED,
    ENDED,
    NONE,
    OUTPUT_LOST,
    RUNNING,
    SYSTEMS_DOWN,
    TOLERANCE,
)

_ALL_EVENTS = 2**62
_JUST_AFTER = 1e-300


@routine
def follow(sim: Record, history: int) -> None:
    """Run a history that has begun, and has been told its end. Events at a checkpoint count, except at the horizon."""
    at_start = sim.checkpoint_count * (COURSE_COLUMNS + sim.watched_count)
    for position in range(sim.watched_count):
        course(sim)[at_start + position] = tally(sim)[watched(sim)[position]]
    for number in range(sim.checkpoint_count):
        _run_until(sim, checkpoints(sim)[number])
        if sim.status >= CROWDED:
            return
        _note(sim, number * (COURSE_COLUMNS + sim.watched_count), at_start)
    _run_until(sim, sim.duration)
    if history < sim.kept_histories:
        first = (history - sim.first_history) * sim.watched_count
        for position in range(sim.watched_count):
            outcomes(sim)[first + position] = _so_far(sim, position, at_start)


@inlined
def _run_until(sim: Record, time: float) -> None:
    sim.status, sim.end = RUNNING, max(time - sim.offset, sim.now)
    after = end_of_instant(sim, sim.end) + _JUST_AFTER
    sim.cutoff = min(after, sim.duration * (1 - TOLERANCE) - sim.offset)
    if times(sim)[upcoming(sim)] < sim.cutoff:
        advance(sim, _ALL_EVENTS, NONE)
    else:
        sim.status, sim.now = ENDED, sim.end
    book_priced_states(sim)


@inlined
def _note(sim: Record, first: int, at_start: int) -> None:
    down = float(sim.systems - sim.fleet_up)
    lost = down
    if sim.output_formula != NONE:
        lost = 0.0
        for index in range(sim.systems):
            lost += gauge_at(sim, system_at(sim, index).first_gauge).value
    course(sim)[first + SYSTEMS_DOWN] += down
    course(sim)[first + OUTPUT_LOST] += lost
    for position in range(sim.watched_count):
        course(sim)[first + COURSE_COLUMNS + position] += _so_far(sim, position, at_start)


@inlined
def _so_far(sim: Record, position: int, at_start: int) -> float:
    """The tally runs on from one history to the next."""
    return tally(sim)[watched(sim)[position]] - course(sim)[at_start + position]
