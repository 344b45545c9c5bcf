"""What each kind of event does: a failure, the end of work or of a delay, an alarm, a timer, a calendar's change."""

import math

from modules.simulation.kernel.access import (
    Record,
    alarm_at,
    component_at,
    job_at,
    system_at,
    task_at,
    timer_at,
    times,
    unit_at,
    watch_at,
)
from modules.simulation.kernel.accounts import book, book_effort
from modules.simulation.kernel.aftermath import follow_up, turn_to
from modules.simulation.kernel.agenda import reschedule
from modules.simulation.kernel.calendars import change_calendars
from modules.simulation.kernel.crews import release
from modules.simulation.kernel.failures import after_stop, after_work, fail_if_held_down, fail_marked, life_ends, strike
from modules.simulation.kernel.jobs import end_delay, fire, start_waiting_jobs
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.stocks import deliver
from modules.simulation.kernel.structure import mark_stale, update_system
from modules.simulation.kernel.timers import restart_time, set_timer
from modules.simulation.kernel.units import restore
from modules.simulation.kernel.work import close
from modules.simulation.layout import (
    DELAYED,
    DUE,
    FIRINGS,
    FORCIBLE,
    NONE,
    REGENERATED,
    RUNNING,
    SEQUEL,
    STRIKE,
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
            changed = life_ends(sim, slot, unit, system_at(sim, unit.system))
        else:
            _end_direct_work(sim, slot, system_at(sim, unit.system))
    if sim.released:
        start_waiting_jobs(sim)
    if sim.has_aftermath and changed:
        follow_up(sim)


@inlined
def _end_direct_work(sim: Record, index: int, system: Record) -> None:
    if sim.by_cycles and system.units_down == 1 and sim.open_jobs == 0 and not sim.has_timers_or_clock:
        remembers = component_at(sim, unit_at(sim, index).component).remembers
        if remembers == sim.remembering and sim.status == RUNNING:
            sim.status = REGENERATED
            return
    restore(sim, index, system)
    after_work(sim, system)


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
        _timer_fires(sim, slot - sim.first_timer_slot)
    else:
        return _ring(sim, slot - sim.units)
    return True


@inlined
def _timer_fires(sim: Record, index: int) -> None:
    timer = timer_at(sim, index)
    sim.system = timer.system
    timer.fired += 1
    set_timer(sim, index)
    if timer.tally != NONE:
        book(sim, timer.tally + FIRINGS, 1.0)
    if timer.source != NONE:
        sim.surprise |= FORCIBLE
    if timer.kind == STRIKE:
        strike(sim, timer, system_at(sim, timer.system))
    else:
        fire(sim, timer.first_listener, timer.last_listener, NONE, NONE)


@inlined
def _ring(sim: Record, number: int) -> bool:
    """Whether a task answers the alarm. If none does, it stays due."""
    alarm = alarm_at(sim, number)
    watch = watch_at(sim, alarm.watch)
    sim.system = unit_at(sim, alarm.unit).system
    alarm.state, alarm.firing, alarm.jobs = WAITING, alarm.firing + 1, 0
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
            fail_if_held_down(sim, system)
        elif system.failed_in_stop:
            after_stop(sim, system)
    book_effort(sim, (sim.systems - 1) * UNITS_PER_EVENT)


@inlined
def _end_job(sim: Record, index: int) -> None:
    job, system = job_at(sim, index), system_at(sim, sim.system)
    task = task_at(sim, job.task)
    if sim.by_cycles and _regenerates(sim, job, task, system) and sim.status == RUNNING:
        sim.status = REGENERATED
        return
    if task.has_sequel:
        _finish_with_sequel(sim, index, task, system)
        return
    release(sim, task)
    _finish(sim, index, task, system)
    if system.failed_in_stop and task.orders_for == NONE:
        after_stop(sim, system)


@routine
def _finish_with_sequel(sim: Record, index: int, task: Record, system: Record) -> None:
    """Its effects apply, then its `fail`, then `after` fires, and only then are its resources free."""
    it = job_at(sim, index).it
    sim.surprise |= job_at(sim, index).disturbances * SEQUEL
    _finish(sim, index, task, system)
    if task.fails:
        fail_marked(sim, index, system)
    if system.failed_in_stop:
        after_stop(sim, system)
    if not system.renewing:
        fire(sim, task.first_listener, task.last_listener, it, NONE)
    release(sim, task)


@inlined
def _finish(sim: Record, index: int, task: Record, system: Record) -> None:
    held = job_at(sim, index).first_unit
    close(sim, index)
    while held != NONE:
        restore(sim, held, system)
        held = unit_at(sim, held).next_in_job
    if task.renews:
        restart_time(sim, system)
    if sim.stocks:
        deliver(sim, index, task)
    if update_system(sim, system):
        system.planned_stop = 1


@inlined
def _regenerates(sim: Record, job: Record, task: Record, system: Record) -> bool:
    """Whether the end of this job leaves the system exactly as it was at time 0.

    Cycles are used only for one system with no stocks and no calendars; see `Review.may_regenerate`.
    """
    if task.has_sequel:
        return False
    if sim.open_jobs > 1 or task.renews or sim.has_timers_or_clock:
        return sim.open_jobs == 1 and task.renews != 0
    held, count, renewed = job.first_unit, 0, 0
    while held != NONE:
        unit = unit_at(sim, held)
        count += 1
        renewed += unit.as_new * component_at(sim, unit.component).remembers
        held = unit.next_in_job
    return count > 0 and count == system.units_down and renewed == sim.remembering
