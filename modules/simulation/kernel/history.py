"""One history: setting it up, running its events, and closing its accounts."""

import math

import numpy as np

from modules.simulation.kernel.access import (
    Record,
    clock_field_at,
    component_at,
    fleet_gauge_at,
    gate_at,
    gauge_at,
    job_at,
    law_at,
    line_at,
    plain,
    resource_at,
    stale,
    stock_at,
    system_at,
    tally,
    times,
    unit_at,
    words,
)
from modules.simulation.kernel.accounts import book_time
from modules.simulation.kernel.agenda import clear, first_of_instant, reschedule, upcoming
from modules.simulation.kernel.calendars import begin_calendars
from modules.simulation.kernel.crews import book_resource
from modules.simulation.kernel.events import happen
from modules.simulation.kernel.formulas import stop, value_of
from modules.simulation.kernel.gauges import book_gauge, read_gauges
from modules.simulation.kernel.laws import survived_cumulative_hazard
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.stocks import book_stock
from modules.simulation.kernel.streams import STRIDE, scramble, seed_streams
from modules.simulation.kernel.structure import update_system
from modules.simulation.kernel.timers import restart_time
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
    sim.status, sim.countdown, sim.fleet_up = RUNNING, sim.tidy_every, sim.systems
    sim.random_failures = sim.stalls = sim.stretch = sim.due_change_with = 0
    sim.widest_tie = sim.known_tie
    clear(sim)
    _begin_logistics(sim)
    for number in range(sim.systems):
        sim.system = number
        _begin_system(sim, system_at(sim, number))
    if sim.gauges or sim.fleet_gauges:
        _begin_gauges(sim)


@inlined
def _begin_logistics(sim: Record) -> None:
    sim.open_jobs = sim.released = sim.queued_task_count = 0
    sim.free_job = NONE
    for index in range(sim.jobs):
        job_at(sim, index).state, job_at(sim, index).next = FREE, sim.free_job
        sim.free_job = index
    for index in range(sim.lines):
        line_at(sim, index).head = line_at(sim, index).tail = NONE
    for index in range(sim.resources):
        resource = resource_at(sim, index)
        resource.busy, resource.queued, resource.since = 0, 0, 0.0
    for index in range(sim.stocks):
        stock = stock_at(sim, index)
        stock.shelf, stock.owed, stock.on_order, stock.since = stock.level, 0, 0, 0.0
        stock.head = stock.tail = NONE
    if sim.calendars:
        begin_calendars(sim)


@inlined
def _begin_system(sim: Record, system: Record) -> None:
    system.up, system.newest_job = 1, NONE
    system.planned_stop = system.failed_in_stop = system.ever_failed = 0
    system.units_down = system.units_in_work = system.stale_count = system.due = 0
    for index in range(system.first_gate, system.last_gate):
        gate_at(sim, index).sum = gate_at(sim, index).full
    for index in range(system.first_component, system.last_component):
        _begin_component(sim, index, system)
    if update_system(sim, system):
        system.planned_stop = 1
    if system.stale_count:
        refresh_rates(sim, system)
    restart_time(sim, system)


@inlined
def _begin_component(sim: Record, number: int, system: Record) -> None:
    component = component_at(sim, number)
    life = law_at(sim, component.life)
    component.up, component.failed = component.last_unit - component.first_unit, 0
    component.stale = int(component.aging_rate != NONE)
    if component.stale:
        stale(sim)[system.first_component + system.stale_count] = number
        system.stale_count += 1
    reached = survived_cumulative_hazard(life, component.initial_age)
    for index in range(component.first_unit, component.last_unit):
        unit = unit_at(sim, index)
        unit.state, unit.as_new, unit.has_failed, unit.waiting = WORKING, 1, 0, 0
        unit.age, unit.reached, unit.factor, unit.cut, unit.repairs = component.initial_age, reached, 1.0, 0.0, 0.0
        draw_failure(sim, index, unit, life)
        if component.first_watch < component.last_watch:
            rearm(sim, index)


@routine
def _begin_gauges(sim: Record) -> None:
    """Once every system is set up, since an average may read `fleet_up`."""
    for index in range(sim.gauges):
        gauge_at(sim, index).value = gauge_at(sim, index).since = 0.0
    for index in range(sim.fleet_gauges):
        gauge = fleet_gauge_at(sim, index)
        gauge.value, gauge.since = value_of(sim, gauge.formula), 0.0
    for number in range(sim.systems):
        sim.system = number
        read_gauges(sim, system_at(sim, number))


@routine
def advance(sim: Record, most: int, slot: int) -> None:
    """Run until the history ends, or for `most` events. The first is the one in `slot`, unless that is NONE."""
    done = 0
    while sim.status == RUNNING and done < most:
        is_given = slot != NONE
        if not is_given:
            slot = upcoming(sim)
        if times(sim)[slot] >= sim.cutoff:
            if sim.end < math.inf:
                sim.status, sim.now = ENDED, sim.end
            else:
                sim.status = STUCK
            break
        if sim.has_ties and not is_given:
            slot = first_of_instant(sim, slot)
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
    book_states(sim)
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
    for index in range(sim.clock_fields):
        field = clock_field_at(sim, index)
        for row in range(field.count):
            words(sim)[field.first + row * field.stride] -= shift
    sim.tidied_at = sim.now
    for slot in range(sim.leaves):
        reschedule(sim, slot, times(sim)[slot] - shift)


@routine
def book_states(sim: Record) -> None:
    """Bring the tally of all that lasts up to now."""
    for index in range(sim.systems):
        _book_downtime(sim, system_at(sim, index))
    for index in range(sim.resources):
        book_resource(sim, resource_at(sim, index))
    for index in range(sim.stocks):
        book_stock(sim, stock_at(sim, index))
    for index in range(sim.gauges):
        book_gauge(sim, gauge_at(sim, index))
    for index in range(sim.fleet_gauges):
        book_gauge(sim, fleet_gauge_at(sim, index))


@inlined
def _book_downtime(sim: Record, system: Record) -> None:
    if not system.up:
        book_time(sim, DOWNTIME, system.down_since, 1.0)
        system.down_since = sim.now
    if not system.units_down:
        return
    for index in range(system.first_unit, system.last_unit):
        unit = unit_at(sim, index)
        if unit.state != WORKING:
            book_time(sim, component_at(sim, unit.component).tally + UNIT_DOWNTIME, unit.down_since, 1.0)
            unit.down_since = sim.now


@routine
def book_hazards(sim: Record) -> None:
    """Bring the controls of the lives up to now."""
    for index in range(sim.units):
        unit = unit_at(sim, index)
        if unit.state == WORKING:
            book_hazard(sim, unit, component_at(sim, unit.component))
