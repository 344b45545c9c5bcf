"""What each kind of event does: a failure, the end of work or of a delay, an alarm, a timer, a calendar's change."""

import math

from modules.simulation.kernel.access import (
    Record,
    alarm_at,
    component_at,
    job_at,
    law_at,
    system_at,
    task_at,
    timer_at,
    times,
    unit_at,
    watch_at,
)
from modules.simulation.kernel.accounts import book, book_effort
from modules.simulation.kernel.aftermath import follow_up, turn_to
from modules.simulation.kernel.agenda import reschedule, schedule
from modules.simulation.kernel.calendars import change_calendars
from modules.simulation.kernel.jobs import end_delay, fire, start_waiting_jobs
from modules.simulation.kernel.laws import hazard_at
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.stocks import deliver
from modules.simulation.kernel.streams import endurance
from modules.simulation.kernel.structure import is_down_by_failures, mark_stale, update_system
from modules.simulation.kernel.timers import restart_time, set_timer
from modules.simulation.kernel.units import begin_work_on_failed, break_down, draw_failure, restore
from modules.simulation.kernel.work import close, duration
from modules.simulation.layout import (
    DELAYED,
    DOOMED,
    DUE,
    FAILED,
    FAILED_BY_CHANCE,
    FAILED_BY_RULE,
    FAILURES,
    FIRST_FAILURES,
    FIXED,
    LIFE_CONTROL,
    NONE,
    REGENERATED,
    RUNNING,
    STARTS,
    TAKES_CONTROL,
    UNITS_PER_EVENT,
    WAITING,
    WORKING,
)


@inlined
def happen(sim: Record, slot: int) -> None:
    """Move the clock to the event in this slot, and do it with all its consequences."""
    sim.now = max(sim.now, times(sim)[slot])
    changed = True
    if slot >= sim.units:
        changed = _scheduled_event(sim, slot)
    else:
        unit = unit_at(sim, slot)
        sim.system = unit.system
        if unit.state == WORKING:
            changed = _life_ends(sim, slot, unit, system_at(sim, unit.system))
        else:
            _end_direct_work(sim, slot, system_at(sim, unit.system))
    if sim.released:
        start_waiting_jobs(sim)
    if sim.has_aftermath and changed:
        follow_up(sim)


@inlined
def _life_ends(sim: Record, index: int, unit: Record, system: Record) -> bool:
    """The unit reaches its failure age. False if its `hazard_cut` spares it."""
    component = component_at(sim, unit.component)
    life = law_at(sim, component.life)
    is_random = int(life.family != FIXED) & int(unit.reached < DOOMED)
    book(sim, component.tally + LIFE_CONTROL, is_random * (1 - unit.limit + unit.reached))
    unit.age, unit.reached = unit.failure_age, unit.limit
    if unit.cut > 0 and is_random and _spared(sim, index, unit, life):
        return False
    break_down(sim, index, unit, component, system, FAILED_BY_CHANCE if is_random else FAILED_BY_RULE)
    _tell_system(sim, index, system)
    if unit.state == FAILED:
        _answer_failure(sim, index, unit, component, system)
    return True


@inlined
def _tell_system(sim: Record, it: int, system: Record) -> None:
    """Units have failed, of which `it` is the first."""
    if update_system(sim, system):
        _system_fails(sim, it, system)
    elif system.planned_stop:
        system.failed_in_stop = 1


@inlined
def _answer_failure(sim: Record, index: int, unit: Record, component: Record, system: Record) -> None:
    if component.direct != NONE and not unit.waiting:
        task = task_at(sim, component.direct)
        takes = duration(sim, task, law_at(sim, task.takes), index, TAKES_CONTROL)
        book(sim, task.tally + STARTS, 1.0)
        unit.task, unit.as_new = component.direct, 1
        begin_work_on_failed(sim, unit, component, system)
        schedule(sim, index, sim.now + takes)
    else:
        reschedule(sim, index, math.inf)
        fire(sim, component.first_listener, component.last_listener, index, NONE)


@routine
def _spared(sim: Record, index: int, unit: Record, life: Record) -> bool:
    """Thinning: failures are drawn from the full hazard, and the share that the cut removes do not happen."""
    if math.exp(-endurance(sim, unit)) * hazard_at(life, unit.age / unit.factor) >= unit.cut * unit.factor:
        return False
    draw_failure(sim, index, unit, life)
    return True


@inlined
def _system_fails(sim: Record, it: int, system: Record) -> None:
    book(sim, FAILURES, 1.0)
    book(sim, FIRST_FAILURES, 1.0 - system.ever_failed)
    system.ever_failed = 1
    system.planned_stop = system.failed_in_stop = 0
    if sim.first_listener < sim.last_listener and not system.renewing:
        fire(sim, sim.first_listener, sim.last_listener, it, NONE)


@inlined
def _end_direct_work(sim: Record, index: int, system: Record) -> None:
    if sim.by_cycles and system.units_down == 1 and sim.open_jobs == 0 and not sim.has_timers_or_clock:
        remembers = component_at(sim, unit_at(sim, index).component).remembers
        if remembers == sim.remembering and sim.status == RUNNING:
            sim.status = REGENERATED
            return
    restore(sim, index, system)
    _after_work(sim, system)


@inlined
def _after_work(sim: Record, system: Record) -> None:
    if update_system(sim, system):
        system.planned_stop = 1
    if system.failed_in_stop:
        _after_stop(sim, system)


@routine
def _after_stop(sim: Record, system: Record) -> None:
    """If all work has ended and units that failed during a planned stop hold the system down, it fails now."""
    if not system.units_in_work and not system.up:
        _fail_if_held_down(sim, system)


@routine
def _fail_if_held_down(sim: Record, system: Record) -> None:
    """The system is down. If failed units are the cause, that is a failure, with the latest of them as `it`."""
    latest = NONE
    for index in range(system.first_unit, system.last_unit):
        unit = unit_at(sim, index)
        if unit.has_failed and (latest == NONE or unit.failed_at >= unit_at(sim, latest).failed_at):
            latest = index
    if latest != NONE and is_down_by_failures(sim, system):
        _system_fails(sim, latest, system)


@routine
def _scheduled_event(sim: Record, slot: int) -> bool:
    """An event that is not in a unit's slot. False for an alarm that no task answers."""
    if slot >= sim.first_job_slot:
        index = slot - sim.first_job_slot
        sim.system = job_at(sim, index).system
        if job_at(sim, index).state == DELAYED:
            end_delay(sim, index)
        else:
            _end_job(sim, index)
    elif slot == sim.calendar_slot:
        _calendars_change(sim)
    elif slot >= sim.first_timer_slot:
        timer = timer_at(sim, slot - sim.first_timer_slot)
        sim.system = timer.system
        timer.fired += 1
        set_timer(sim, slot - sim.first_timer_slot)
        fire(sim, timer.first_listener, timer.last_listener, NONE, NONE)
    else:
        return _ring(sim, slot - sim.units)
    return True


@inlined
def _ring(sim: Record, number: int) -> bool:
    """Whether a task answers the alarm. If none does, it stays due."""
    alarm = alarm_at(sim, number)
    watch = watch_at(sim, alarm.watch)
    sim.system = unit_at(sim, alarm.unit).system
    alarm.state = WAITING
    reschedule(sim, sim.units + number, math.inf)
    if fire(sim, watch.first_listener, watch.last_listener, alarm.unit, number):
        return True
    alarm.state, watch.has_due = DUE, 1
    system_at(sim, sim.system).due |= watch.changes_with
    sim.due_change_with |= watch.changes_with
    sim.countdown += 1  # a try that no task answers is no event, so no number of them makes a run endless
    return False


@routine
def _calendars_change(sim: Record) -> None:
    change_calendars(sim)
    if not sim.up_reads_calendars and sim.first_calendar_reader == sim.last_calendar_reader:
        return
    for number in range(sim.systems):
        turn_to(sim, number)
        system = system_at(sim, number)
        mark_stale(sim, sim.first_calendar_reader, sim.last_calendar_reader)
        if update_system(sim, system):
            system.planned_stop = 1
            _fail_if_held_down(sim, system)
        elif system.failed_in_stop:
            _after_stop(sim, system)
    book_effort(sim, (sim.systems - 1) * UNITS_PER_EVENT)


@inlined
def _end_job(sim: Record, index: int) -> None:
    job, system = job_at(sim, index), system_at(sim, sim.system)
    task = task_at(sim, job.task)
    if sim.by_cycles and _regenerates(sim, job, task, system) and sim.status == RUNNING:
        sim.status = REGENERATED
        return
    held = job.first_unit
    close(sim, index)
    while held != NONE:
        restore(sim, held, system)
        held = unit_at(sim, held).next_in_job
    if task.renews:
        restart_time(sim, system)
    if sim.stocks:
        deliver(sim, index, task)
    if task.orders_for == NONE:
        _after_work(sim, system)


@inlined
def _regenerates(sim: Record, job: Record, task: Record, system: Record) -> bool:
    """Whether the end of this job leaves the system exactly as it was at time 0.

    Cycles are used only for one system with no stocks and no calendars; see `Review.may_regenerate`.
    """
    if sim.open_jobs > 1 or task.renews or sim.has_timers_or_clock:
        return sim.open_jobs == 1 and task.renews != 0
    held, count, renewed = job.first_unit, 0, 0
    while held != NONE:
        unit = unit_at(sim, held)
        count += 1
        renewed += unit.as_new * component_at(sim, unit.component).remembers
        held = unit.next_in_job
    return count > 0 and count == system.units_down and renewed == sim.remembering
