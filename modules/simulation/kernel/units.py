"""A unit's life: aging, the alarms of `age` and `hazard` triggers, going down, and coming back."""

import math

from modules.simulation.kernel.access import (
    Record,
    alarm_at,
    component_at,
    law_at,
    stale,
    system_at,
    times,
    unit_at,
    watch_at,
)
from modules.simulation.kernel.accounts import book, book_time
from modules.simulation.kernel.agenda import reschedule, schedule
from modules.simulation.kernel.formulas import age_of, at_least
from modules.simulation.kernel.laws import cumulative_hazard_at, quick_age_at, rising_age, survived_cumulative_hazard
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.streams import endurance
from modules.simulation.kernel.structure import shift_gates, touch
from modules.simulation.layout import (
    ALL_FAILURES,
    ARMED,
    DOOMED,
    DUE,
    FAILED,
    FIXED,
    IN_WORK,
    LIFE_CONTROL,
    RENEWALS,
    SERVICES,
    TOLERANCE,
    UNIT_DOWNTIME,
    UNIT_FAILURES,
    WORKING,
)


@inlined
def time_at_age(sim: Record, unit: Record, now_aged: float, age: float) -> float:
    return sim.now if now_aged >= age * (1 - TOLERANCE) else sim.now + (age - now_aged) * unit.slowness


@inlined
def draw_failure(sim: Record, index: int, unit: Record, life: Record) -> None:
    """Schedule the next failure, given survival to `unit.age`, where the cumulative hazard is `unit.reached`."""
    unit.since = sim.now
    unit.limit = unit.reached + endurance(sim, unit)
    unit.failure_age = max(unit.factor * quick_age_at(sim, life, unit.limit), unit.age)
    schedule(sim, index, time_at_age(sim, unit, unit.age, unit.failure_age))


@routine
def book_hazard(sim: Record, unit: Record, component: Record) -> None:
    """Take the hazard that a working unit has gathered off its component's control."""
    life = law_at(sim, component.life)
    if life.family != FIXED and unit.reached < DOOMED:
        cumulative_hazard = min(cumulative_hazard_at(life, age_of(sim, unit) / unit.factor), unit.limit)
        book(sim, component.tally + LIFE_CONTROL, unit.reached - cumulative_hazard)
        unit.reached = cumulative_hazard


@inlined
def _go_down(sim: Record, index: int, unit: Record, component: Record, system: Record, state: int) -> None:
    """A working unit stops. Its own slot of the agenda is the caller's to set."""
    unit.state = state
    unit.down_since = sim.now
    system.units_down += 1
    shift_gates(sim, component, -1)
    touch(sim, component)
    if component.first_watch < component.last_watch:
        set_alarms(sim, index)


@inlined
def break_down(sim: Record, index: int, unit: Record, component: Record, system: Record, cause: int) -> None:
    """A working unit fails, at the age that it has been given. No trigger fires yet."""
    book(sim, component.tally + UNIT_FAILURES, 1.0)
    book(sim, ALL_FAILURES, 1.0)
    unit.failed_at, unit.has_failed = sim.now, cause
    sim.random_failures += cause >> 1
    component.failed += 1
    _go_down(sim, index, unit, component, system, FAILED)


@inlined
def begin_work_on_failed(sim: Record, unit: Record, component: Record, system: Record) -> None:
    unit.state = IN_WORK
    component.failed -= 1
    system.units_in_work += 1
    book(sim, component.tally + SERVICES, 1.0)
    touch(sim, component)


@routine
def take_into_work(sim: Record, index: int, task: int) -> None:
    unit = unit_at(sim, index)
    component, system = component_at(sim, unit.component), system_at(sim, unit.system)
    unit.task = task
    if unit.state == WORKING:
        book_hazard(sim, unit, component)
        unit.age = age_of(sim, unit)
        _go_down(sim, index, unit, component, system, IN_WORK)
        system.units_in_work += 1
        book(sim, component.tally + SERVICES, 1.0)
    elif unit.state == FAILED:
        begin_work_on_failed(sim, unit, component, system)
    reschedule(sim, index, math.inf)


@inlined
def restore(sim: Record, index: int, system: Record) -> None:
    """Work on the unit ends, and its effect applies."""
    unit = unit_at(sim, index)
    component = component_at(sim, unit.component)
    life = law_at(sim, component.life)
    book_time(sim, component.tally + UNIT_DOWNTIME, unit.down_since, 1.0)
    if unit.as_new:
        book(sim, component.tally + RENEWALS, 1.0)
        unit.age = unit.reached = unit.cut = unit.repairs = 0.0
        unit.factor = 1.0
    else:
        if unit.next_age != unit.age or unit.next_factor != unit.factor:
            unit.age, unit.factor = unit.next_age, unit.next_factor
            unit.reached = survived_cumulative_hazard(life, unit.age / unit.factor)
        unit.cut = unit.next_cut
        unit.repairs += 1
    unit.state = WORKING
    sim.random_failures -= unit.has_failed >> 1
    unit.has_failed = 0
    system.units_down -= 1
    system.units_in_work -= 1
    draw_failure(sim, index, unit, life)  # first, so that the processor works on it while it follows the gates
    shift_gates(sim, component, 1)
    touch(sim, component)
    if component.first_watch < component.last_watch:
        rearm(sim, index)


@routine
def rearm(sim: Record, index: int) -> None:
    """Work has changed the unit: find the age of each alarm, and arm again those that are ahead of it."""
    unit = unit_at(sim, index)
    component = component_at(sim, unit.component)
    for position in range(component.first_watch, component.last_watch):
        watch = watch_at(sim, position)
        alarm = alarm_at(sim, watch.first_alarm + index - component.first_unit)
        sim.it = index
        alarm.age = at_least(sim, watch.threshold, 0.0)
        if watch.on_hazard:
            hazard = (alarm.age + unit.cut) * unit.factor
            if hazard != alarm.solved_hazard:
                alarm.solved_hazard, alarm.solved_age = hazard, rising_age(law_at(sim, component.life), hazard)
            alarm.age = alarm.solved_age * unit.factor
        if unit.as_new or unit.age < alarm.age * (1 - TOLERANCE):
            alarm.state = ARMED
    set_alarms(sim, index)


@routine
def set_alarms(sim: Record, index: int) -> None:
    """Put a working unit's armed alarms on the agenda, and take all its others off."""
    unit = unit_at(sim, index)
    component = component_at(sim, unit.component)
    for position in range(component.first_watch, component.last_watch):
        number = watch_at(sim, position).first_alarm + index - component.first_unit
        alarm, time = alarm_at(sim, number), math.inf
        if unit.state == WORKING and alarm.state == ARMED:
            time = time_at_age(sim, unit, age_of(sim, unit), alarm.age)
        reschedule(sim, sim.units + number, time)


@routine
def retry_due(sim: Record, system: Record) -> None:
    """Alarms that no task answered are tried again after every event."""
    system.due = 0
    for position in range(system.first_watch, system.last_watch):
        watch = watch_at(sim, position)
        if watch.has_due:
            watch.has_due = _retry_watch(sim, watch)
            system.due |= watch.has_due * watch.changes_with


@inlined
def _retry_watch(sim: Record, watch: Record) -> int:
    """Returns 1 if alarms were left due.

    Where the answer is alike for all units, one try speaks for the rest. If it is answered, that is an event, after
    which the next alarm is tried.
    """
    for number in range(watch.first_alarm, watch.last_alarm):
        if alarm_at(sim, number).state == DUE:
            alarm_at(sim, number).state = ARMED
            set_alarms(sim, alarm_at(sim, number).unit)
            if watch.is_alike and times(sim)[sim.units + number] <= sim.now:
                return 1
    return 0


@routine
def refresh_rates(sim: Record, system: Record) -> None:
    """Read the present system's stale aging rates. A unit keeps its failure age, and reaches it sooner or later.

    Only a working unit has a rate, and `2 / up(pump)` has no value with no pump up. So a component with none stays
    stale, and a rate of each unit's own is read when that unit comes back.
    """
    first, count, system.stale_count = system.first_component, system.stale_count, 0
    for position in range(first, first + count):
        component = component_at(sim, stale(sim)[position])
        if component.up == 0:
            stale(sim)[first + system.stale_count] = stale(sim)[position]
            system.stale_count += 1
            continue
        component.stale = 0
        rate = 0.0
        for index in range(component.first_unit, component.last_unit):
            unit = unit_at(sim, index)
            if component.has_own_rates and unit.state != WORKING:
                continue
            if component.has_own_rates or index == component.first_unit:
                sim.each = index
                rate = at_least(sim, component.aging_rate, 0.0) + 0.0
            if rate != unit.rate:
                _set_rate(sim, index, unit, rate)
            elif not component.has_own_rates:
                break


@inlined
def _set_rate(sim: Record, index: int, unit: Record, rate: float) -> None:
    unit.age, unit.since = age_of(sim, unit), sim.now
    unit.rate, unit.slowness = rate, 1 / rate
    if unit.state == WORKING:
        reschedule(sim, index, time_at_age(sim, unit, unit.age, unit.failure_age))
        if sim.alarms:
            set_alarms(sim, index)
