"""What each kind of event does: a failure, the end of work or of a delay, an alarm, a timer."""

import math

from modules.simulation.kernel.access import (
    Record,
    alarm_at,
    component_at,
    job_at,
    law_at,
    moments,
    resource_at,
    tally,
    task_at,
    timer_at,
    times,
    unit_at,
    watch_at,
)
from modules.simulation.kernel.agenda import last_order, reschedule, schedule
from modules.simulation.kernel.jobs import close, duration, fire, request, start
from modules.simulation.kernel.laws import hazard_at
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.streams import endurance
from modules.simulation.kernel.structure import update_system
from modules.simulation.kernel.units import (
    begin_work_on_failed,
    draw_failure,
    go_down,
    refresh_rates,
    restore,
    retry_due,
)
from modules.simulation.layout import (
    ALL_FAILURES,
    DELAYED,
    DOOMED,
    DUE,
    FAILED,
    FAILURES,
    FIRST_FAILURES,
    FIXED,
    LIFE_CONTROL,
    NONE,
    REGENERATED,
    RUNNING,
    STARTS,
    TAKES_CONTROL,
    UNIT_FAILURES,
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
    elif unit_at(sim, slot).state == WORKING:
        changed = _fail(sim, slot)
    else:
        _end_direct_work(sim, slot)
    if sim.stale_count:
        refresh_rates(sim)
    if sim.due and changed:
        retry_due(sim)


@inlined
def _fail(sim: Record, index: int) -> bool:
    """The unit reaches its failure age. False if its `hazard_cut` spares it."""
    unit = unit_at(sim, index)
    component = component_at(sim, unit.component)
    life = law_at(sim, component.life)
    is_random = int(life.family != FIXED) & int(unit.reached < DOOMED)
    tally(sim)[component.tally + LIFE_CONTROL] += is_random * (1 - unit.limit + unit.reached)
    unit.age, unit.reached = unit.failure_age, unit.limit
    if unit.cut > 0 and is_random and _spared(sim, index, unit, life):
        return False
    tally(sim)[component.tally + UNIT_FAILURES] += 1
    tally(sim)[ALL_FAILURES] += 1
    unit.failed_at, unit.degraded = sim.now, is_random
    sim.random_failures += is_random
    component.failed += 1
    go_down(sim, index, unit, component, FAILED)
    if update_system(sim):
        _system_fails(sim, index)
    elif sim.planned_stop:
        sim.failed_in_stop = 1
    if unit.state != FAILED:
        return True
    if component.direct != NONE and not unit.waiting:
        task = task_at(sim, component.direct)
        takes = duration(sim, task, law_at(sim, task.takes), index, TAKES_CONTROL)
        tally(sim)[task.tally + STARTS] += 1
        unit.task, unit.as_new = component.direct, 1
        begin_work_on_failed(sim, unit, component)
        schedule(sim, index, sim.now + takes, component.direct)
    else:
        reschedule(sim, index, math.inf, 0)
        fire(sim, component.first_listener, component.last_listener, index, NONE)
    return True


@routine
def _spared(sim: Record, index: int, unit: Record, life: Record) -> bool:
    """Thinning: failures are drawn from the full hazard, and the share that the cut removes do not happen."""
    if math.exp(-endurance(sim, unit)) * hazard_at(life, unit.age / unit.factor) >= unit.cut * unit.factor:
        return False
    draw_failure(sim, index, unit, life)
    return True


@inlined
def _system_fails(sim: Record, it: int) -> None:
    tally(sim)[FAILURES] += 1
    tally(sim)[FIRST_FAILURES] += 1 - sim.ever_failed
    sim.ever_failed = 1
    sim.planned_stop = sim.failed_in_stop = 0
    if sim.first_listener < sim.last_listener:
        fire(sim, sim.first_listener, sim.last_listener, it, NONE)


@inlined
def _end_direct_work(sim: Record, index: int) -> None:
    if sim.by_cycles and sim.units_down == 1 and sim.open_jobs == 0 and not sim.has_timers_or_clock:
        remembers = component_at(sim, unit_at(sim, index).component).remembers
        if remembers == sim.remembering and sim.status == RUNNING:
            sim.status = REGENERATED
            return
    restore(sim, index)
    if update_system(sim):
        sim.planned_stop = 1
    if sim.failed_in_stop:
        _after_stop(sim)


@routine
def _after_stop(sim: Record) -> None:
    """If all work has ended and units that failed during a planned stop hold the system down, it fails now."""
    if sim.units_in_work or sim.system_up:
        return
    latest = NONE
    for index in range(sim.units):
        unit = unit_at(sim, index)
        if unit.state == FAILED and (latest == NONE or unit.failed_at >= unit_at(sim, latest).failed_at):
            latest = index
    if latest != NONE:
        _system_fails(sim, latest)


@routine
def _scheduled_event(sim: Record, slot: int) -> bool:
    """An event of a job, a timer or an alarm. False for an alarm that no task answers."""
    if slot >= sim.first_job_slot:
        index = slot - sim.first_job_slot
        if job_at(sim, index).state == DELAYED:
            request(sim, index)
        else:
            _end_job(sim, index)
        return True
    if slot >= sim.first_timer_slot:
        timer = timer_at(sim, slot - sim.first_timer_slot)
        timer.fired += 1
        _set_timer(sim, slot - sim.first_timer_slot)
        fire(sim, timer.first_listener, timer.last_listener, NONE, NONE)
        return True
    alarm = alarm_at(sim, slot - sim.units)
    watch = watch_at(sim, alarm.watch)
    alarm.state = WAITING
    reschedule(sim, slot, math.inf, 0)
    if fire(sim, watch.first_listener, watch.last_listener, alarm.unit, slot - sim.units):
        return True
    alarm.state = DUE
    sim.due = watch.has_due = 1
    sim.countdown += 1  # a try that no task answers is no event, so no number of them makes a run endless
    return False


@inlined
def _end_job(sim: Record, index: int) -> None:
    job = job_at(sim, index)
    task = task_at(sim, job.task)
    if sim.by_cycles and _regenerates(sim, job, task) and sim.status == RUNNING:
        sim.status = REGENERATED
        return
    held = job.first_unit
    close(sim, index)
    while held != NONE:
        restore(sim, held)
        held = unit_at(sim, held).next_in_job
    if task.renews:
        restart_time(sim)
    if update_system(sim):
        sim.planned_stop = 1
    if sim.failed_in_stop:
        _after_stop(sim)
    if task.resource != NONE:
        resource = resource_at(sim, task.resource)
        while resource.head != NONE and resource.busy < resource.capacity:
            start(sim, resource.head)


@inlined
def _regenerates(sim: Record, job: Record, task: Record) -> bool:
    """Whether the end of this job leaves the system exactly as it was at time 0."""
    if sim.open_jobs > 1 or task.renews or sim.has_timers_or_clock:
        return sim.open_jobs == 1 and task.renews != 0
    held, count, renewed = job.first_unit, 0, 0
    while held != NONE:
        unit = unit_at(sim, held)
        count += 1
        renewed += unit.as_new * component_at(sim, unit.component).remembers
        held = unit.next_in_job
    return count > 0 and count == sim.units_down and renewed == sim.remembering


@routine
def restart_time(sim: Record) -> None:
    sim.origin = sim.now
    for index in range(sim.timers):
        timer_at(sim, index).fired = 0
        _set_timer(sim, index)


@routine
def _set_timer(sim: Record, index: int) -> None:
    timer = timer_at(sim, index)
    time = (timer.fired + 1) * timer.period
    if timer.period == 0:
        position = timer.first_moment + timer.fired
        time = moments(sim)[position] if position < timer.last_moment else math.inf
    reschedule(sim, sim.first_timer_slot + index, max(sim.origin + time, sim.now), last_order(sim))
