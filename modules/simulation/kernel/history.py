"""One history: setting it up, running its events, and closing its accounts."""

import math

import numpy as np

from modules.simulation.kernel.access import (
    Record,
    component_at,
    gate_at,
    job_at,
    law_at,
    plain,
    resource_at,
    stale,
    tally,
    times,
    unit_at,
)
from modules.simulation.kernel.agenda import clear, move, upcoming
from modules.simulation.kernel.events import happen, restart_time
from modules.simulation.kernel.formulas import stop
from modules.simulation.kernel.laws import survived_cumulative_hazard
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.streams import STRIDE, scramble, seed_streams
from modules.simulation.kernel.structure import update_system
from modules.simulation.kernel.units import book_hazard, draw_failure, rearm, refresh_rates
from modules.simulation.layout import (
    DOWNTIME,
    ELAPSED,
    ENDED,
    ENDLESS,
    EVENTS,
    FREE,
    NONE,
    RUNNING,
    STARTED,
    STUCK,
    TOLERANCE,
    TOO_LONG,
    UNIT_DOWNTIME,
    UNITS_PER_EVENT,
    WORKING,
)

_MOST_STALLS = 4


@routine
def begin(sim: Record, history: int) -> None:
    """The state at time 0, with the random numbers of this history."""
    sim.mirror = np.uint64(-(history & sim.antithetic))
    seed_streams(sim, scramble(sim.seed + np.uint64(history >> sim.antithetic) * STRIDE))
    tally(sim)[STARTED] += 1
    tally(sim)[EVENTS] += max(sim.units - UNITS_PER_EVENT, 0) // 2
    sim.now = sim.offset = sim.tidied_at = 0.0
    sim.status, sim.system_up, sim.countdown = RUNNING, 1, sim.tidy_every
    sim.planned_stop = sim.failed_in_stop = sim.ever_failed = sim.units_down = sim.units_in_work = 0
    sim.open_jobs = sim.stale_count = sim.due = sim.random_failures = sim.stalls = sim.stretch = 0
    sim.widest_tie = sim.known_tie
    clear(sim)
    sim.free_job = NONE
    for index in range(sim.jobs):
        job_at(sim, index).state, job_at(sim, index).next = FREE, sim.free_job
        sim.free_job = index
    for index in range(sim.resources):
        resource = resource_at(sim, index)
        resource.busy, resource.head, resource.tail = 0, NONE, NONE
    for index in range(sim.gates):
        gate_at(sim, index).sum = gate_at(sim, index).full
    for index in range(sim.components):
        _begin_component(sim, index)
    update_system(sim)
    refresh_rates(sim)
    restart_time(sim)


@inlined
def _begin_component(sim: Record, number: int) -> None:
    component = component_at(sim, number)
    life = law_at(sim, component.life)
    component.up, component.failed = component.last_unit - component.first_unit, 0
    component.stale = int(component.aging_rate != NONE)
    if component.stale:
        stale(sim)[sim.stale_count] = number
        sim.stale_count += 1
    reached = survived_cumulative_hazard(life, component.initial_age)
    for index in range(component.first_unit, component.last_unit):
        unit = unit_at(sim, index)
        unit.state, unit.as_new, unit.degraded, unit.waiting = WORKING, 1, 0, 0
        unit.age, unit.reached, unit.factor, unit.cut, unit.repairs = component.initial_age, reached, 1.0, 0.0, 0.0
        draw_failure(sim, index, unit, life)
        if component.first_watch < component.last_watch:
            rearm(sim, index)


@routine
def advance(sim: Record, most: int, slot: int) -> None:
    """Run until the history ends, or for `most` events. The first is the one in `slot`, unless that is NONE."""
    done = 0
    while sim.status == RUNNING and done < most:
        if slot == NONE:
            slot = upcoming(sim)
        if times(sim)[slot] >= sim.cutoff:
            if sim.end < math.inf:
                sim.status, sim.now = ENDED, sim.end
            else:
                sim.status = STUCK
            break
        happen(sim, slot)
        slot = NONE
        done += 1
        sim.countdown -= 1
        if sim.countdown <= 0:
            _tidy(sim, done)
    tally(sim)[EVENTS] += done


@inlined
def run_for(sim: Record, duration: float) -> None:
    """Set the time at which `advance` is to stop."""
    if sim.status == ENDED:
        sim.status = RUNNING
    sim.end, sim.cutoff = sim.now + duration, sim.now + duration * (1 - TOLERANCE)


@routine
def close_stretch(sim: Record) -> None:
    """Empty the tally of a long history into the row of the stretch that has ended. The warm-up is stretch 0."""
    book_downtime(sim)
    book_hazards(sim)
    tally(sim)[ELAPSED] += sim.duration
    for column in range(sim.columns):
        plain(sim)[sim.stretch * sim.columns + column] += tally(sim)[column]
        tally(sim)[column] = 0.0


@inlined
def has_next_stretch(sim: Record) -> bool:
    return sim.status == ENDED and sim.stretch < sim.stretches


@routine
def next_stretch(sim: Record) -> None:
    """The warm-up or a stretch has ended. An offshoot's tally is empty by now."""
    if sim.depth == 0:
        close_stretch(sim)
    sim.stretch += 1
    run_for(sim, sim.duration)


@routine
def _tidy(sim: Record, unbooked_events: int) -> None:
    """Now and then: stop a run that gets nowhere, and turn the clock back so that times keep their precision."""
    sim.countdown = sim.tidy_every
    sim.stalls = sim.stalls + 1 if sim.now - sim.tidied_at <= TOLERANCE * (sim.offset + sim.now) else 0
    if sim.stalls >= _MOST_STALLS:
        stop(sim, ENDLESS, NONE, sim.offset + sim.now)
    elif tally(sim)[EVENTS] + unbooked_events > sim.most_events:
        stop(sim, TOO_LONG, NONE, sim.offset + sim.now)
    shift = sim.now / 2
    sim.offset += shift
    sim.now -= shift
    sim.origin -= shift
    sim.end -= shift
    sim.cutoff -= shift
    sim.down_since -= shift
    sim.tidied_at = sim.now
    for index in range(sim.units):
        unit = unit_at(sim, index)
        unit.since -= shift
        unit.failed_at -= shift
        unit.down_since -= shift
    for slot in range(sim.leaves):
        move(sim, slot, times(sim)[slot] - shift)


@routine
def book_downtime(sim: Record) -> None:
    """Bring the tally of downtime up to now."""
    if not sim.system_up:
        tally(sim)[DOWNTIME] += sim.now - sim.down_since
        sim.down_since = sim.now
    for index in range(sim.units if sim.units_down else 0):
        unit = unit_at(sim, index)
        if unit.state != WORKING:
            tally(sim)[component_at(sim, unit.component).tally + UNIT_DOWNTIME] += sim.now - unit.down_since
            unit.down_since = sim.now


@routine
def book_hazards(sim: Record) -> None:
    """Bring the controls of the lives up to now."""
    for index in range(sim.units):
        unit = unit_at(sim, index)
        if unit.state == WORKING:
            book_hazard(sim, unit, component_at(sim, unit.component))
