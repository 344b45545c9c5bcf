"""A job, from the trigger that raises it, through its delay and its queue, to the start of its work."""

import math

from modules.simulation.kernel.access import (
    Record,
    alarm_at,
    component_at,
    effect_at,
    job_at,
    law_at,
    lists,
    resource_at,
    tally,
    task_at,
    unit_at,
)
from modules.simulation.kernel.agenda import clear, delay_order, reschedule
from modules.simulation.kernel.formulas import at_least, stop, value_of
from modules.simulation.kernel.laws import derive, is_duration, quick_age_at, tie_width
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.streams import exponential, work_state
from modules.simulation.kernel.structure import update_system
from modules.simulation.kernel.units import take_into_work
from modules.simulation.layout import (
    ARMED,
    BAD_LAW,
    CROWDED,
    DELAY_CONTROL,
    DELAYED,
    DROPS,
    EVENTS,
    FIXED,
    FREE,
    IN_WORK,
    NONE,
    QUEUED,
    SPENT,
    STARTS,
    TAKES_CONTROL,
    TASK_COLUMNS,
    UNDER_WAY,
    UNITS_PER_EVENT,
    WAITING,
)

_SMALLEST = 1e-300


@routine
def fire(sim: Record, first: int, last: int, it: int, alarm: int) -> bool:
    """Raise a job for the first listening task whose `when` holds, and for each such `also`. True if any did.

    Every `when` is read before any of the jobs starts.
    """
    matched = answered = False
    for position in range(first, last):
        sim.it, sim.task = it, lists(sim)[position]
        task = task_at(sim, sim.task)
        task.chosen = int((task.also or not matched) and value_of(sim, task.when) != 0)
        if task.chosen:
            answered = True
            matched = matched or not task.also
    for position in range(first, last):
        if task_at(sim, lists(sim)[position]).chosen:
            _raise_job(sim, lists(sim)[position], it, alarm)
    return answered


@inlined
def duration(sim: Record, task: Record, law: Record, it: int, control: int) -> float:
    if law.family == FIXED:
        return law.a
    cumulative_hazard = exponential(sim, work_state(sim, task, it))
    tally(sim)[task.tally + control] += cumulative_hazard - 1
    return quick_age_at(sim, law, cumulative_hazard)


@routine
def _duration_now(sim: Record, task: Record, index: int, control: int) -> float:
    """A draw from a law whose parameters may read the state."""
    law = law_at(sim, index)
    if law.varies:
        law.a = value_of(sim, law.formula_a)
        law.b = value_of(sim, law.formula_b)
        law.c = value_of(sim, law.formula_c)
        if not is_duration(law):
            stop(sim, BAD_LAW, index, 0.0)
            return 0.0
        derive(law)
        sim.widest_tie = min(sim.widest_tie, tie_width(law))
    return duration(sim, task, law, sim.it, control)


@inlined
def _raise_job(sim: Record, task_index: int, it: int, alarm: int) -> None:
    index = sim.free_job
    if index == NONE:
        stop(sim, CROWDED, task_index, 0.0)
        return
    job, task = job_at(sim, index), task_at(sim, task_index)
    sim.free_job = job.next
    sim.open_jobs += 1
    sim.serial += 1
    job.state, job.task, job.it, job.alarm, job.serial = DELAYED, task_index, it, alarm, sim.serial
    if it != NONE:
        unit_at(sim, it).waiting += 1
    wait = 0.0
    if task.delay != NONE:
        sim.it, sim.task = it, task_index
        wait = _duration_now(sim, task, task.delay, DELAY_CONTROL)
    if wait > 0:
        reschedule(sim, sim.first_job_slot + index, sim.now + wait, delay_order(sim, task_index))
    else:
        request(sim, index)


@routine
def request(sim: Record, index: int) -> None:
    """The job's delay is over: it starts, or joins the queue for its resource."""
    job = job_at(sim, index)
    needs = task_at(sim, job.task).resource
    if needs == NONE or _is_free(resource_at(sim, needs)):
        start(sim, index)
        return
    resource = resource_at(sim, needs)
    job.state, job.previous, job.next = QUEUED, resource.tail, NONE
    if resource.tail == NONE:
        resource.head = index
    else:
        job_at(sim, resource.tail).next = index
    resource.tail = index
    reschedule(sim, sim.first_job_slot + index, math.inf, 0)


@inlined
def _is_free(resource: Record) -> bool:
    return resource.busy < resource.capacity and resource.head == NONE


@routine
def _leave_queue(sim: Record, job: Record) -> None:
    resource = resource_at(sim, task_at(sim, job.task).resource)
    if job.previous == NONE:
        resource.head = job.next
    else:
        job_at(sim, job.previous).next = job.next
    if job.next == NONE:
        resource.tail = job.previous
    else:
        job_at(sim, job.next).previous = job.previous


@routine
def _stop_waiting(sim: Record, job: Record, alarm_state: int) -> None:
    if job.state == QUEUED:
        _leave_queue(sim, job)
    if job.it != NONE:
        unit_at(sim, job.it).waiting -= 1
    if job.alarm != NONE and alarm_at(sim, job.alarm).state == WAITING:
        alarm_at(sim, job.alarm).state = alarm_state


@routine
def close(sim: Record, index: int) -> None:
    """The job is over: done, cut short by a renewal, or dropped while it waited."""
    job = job_at(sim, index)
    task = task_at(sim, job.task)
    if job.state != UNDER_WAY:
        tally(sim)[task.tally + DROPS] += 1
        _stop_waiting(sim, job, ARMED)
    elif task.resource != NONE:
        resource_at(sim, task.resource).busy -= 1
    job.state, job.next = FREE, sim.free_job
    sim.free_job = index
    sim.open_jobs -= 1
    reschedule(sim, sim.first_job_slot + index, math.inf, 0)


@routine
def start(sim: Record, index: int) -> None:
    """Read `do`, `takes` and `cost`, and then take the units into work."""
    job = job_at(sim, index)
    task = task_at(sim, job.task)
    _stop_waiting(sim, job, SPENT)
    job.state = UNDER_WAY
    if task.resource != NONE:
        resource_at(sim, task.resource).busy += 1
    sim.it, sim.task = job.it, job.task
    _choose_units(sim, job, task)
    takes = _duration_now(sim, task, task.takes, TAKES_CONTROL)
    tally(sim)[task.tally + STARTS] += 1
    for position in range(task.first_quantity, task.last_quantity):
        tally(sim)[task.tally + TASK_COLUMNS + position - task.first_quantity] += value_of(sim, lists(sim)[position])
    if task.renews:
        clear(sim)
        _drop_others(sim, index, NONE)
    chosen = job.first_unit
    while chosen != NONE:
        unit = unit_at(sim, chosen)
        unit.chosen = component_at(sim, unit.component).handled = 0
        if unit.waiting:
            _drop_others(sim, index, chosen)
        take_into_work(sim, chosen, job.task)
        chosen = unit.next_in_job
    if update_system(sim):
        sim.planned_stop = 1
    reschedule(sim, sim.first_job_slot + index, sim.now + takes, job.task)


@routine
def _drop_others(sim: Record, keep: int, it: int) -> None:
    """Drop the jobs that wait for this unit; with NONE, every other job."""
    for index in range(sim.jobs if sim.open_jobs > 1 else 0):
        job = job_at(sim, index)
        if index != keep and job.state != FREE and (it == NONE or (job.it == it and job.state != UNDER_WAY)):
            close(sim, index)


@inlined
def _choose_units(sim: Record, job: Record, task: Record) -> None:
    """Link the units that the job handles, noting in each what will become of it."""
    job.first_unit, looked_at, taken = NONE, 0, 0
    for position in range(task.first_effect, task.last_effect):
        effect = effect_at(sim, position)
        first, last = job.it, job.it + 1
        if effect.component != NONE:
            first, last = component_at(sim, effect.component).first_unit, component_at(sim, effect.component).last_unit
        looked_at += last - first
        for index in range(first, last):
            unit = unit_at(sim, index)
            sim.each = index
            if unit.chosen or (unit.state == IN_WORK and not task.renews) or value_of(sim, effect.where) == 0:
                continue
            unit.chosen = 1
            taken += 1
            component_at(sim, unit.component).handled += 1
            unit.next_in_job, job.first_unit = job.first_unit, index
            unit.as_new = int(effect.age == NONE)
            if not unit.as_new:
                unit.next_age = at_least(sim, effect.age, 0.0)
                unit.next_factor = max(unit.factor * at_least(sim, effect.life, _SMALLEST), _SMALLEST)
                unit.next_cut = unit.cut + at_least(sim, effect.hazard_cut, 0.0)
    extra = looked_at // UNITS_PER_EVENT + max(taken - UNITS_PER_EVENT, 0)
    tally(sim)[EVENTS] += extra
    sim.countdown -= extra
