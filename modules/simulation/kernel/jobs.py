"""A job, from the trigger that raises it, through its delay, its items and its queue, until it can start."""

import math

from modules.simulation.kernel.access import (
    Record,
    alarm_at,
    job_at,
    line_at,
    lists,
    request_at,
    stock_at,
    system_at,
    task_at,
    unit_at,
    use_at,
)
from modules.simulation.kernel.aftermath import turn_to
from modules.simulation.kernel.agenda import reschedule
from modules.simulation.kernel.crews import can_start, is_clear, join_queue, next_to_start
from modules.simulation.kernel.formulas import stop, value_of
from modules.simulation.kernel.lines import leave, supplied, take_ticket
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.stocks import ask_for_items
from modules.simulation.kernel.work import choose_units, duration_now, forget_choice, note_disturbance, start
from modules.simulation.layout import CROWDED, DELAY_CONTROL, DELAYED, NONE, SHORT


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
def _raise_job(sim: Record, number: int, it: int, alarm: int) -> None:
    index = _open_job(sim, number, it, alarm)
    if index == NONE:
        return
    task, wait = task_at(sim, number), 0.0
    if task.delay != NONE:
        sim.it, sim.task = it, number
        wait = duration_now(sim, task, task.delay, DELAY_CONTROL)
    if wait > 0:
        reschedule(sim, sim.first_job_slot + index, sim.now + wait)
    else:
        end_delay(sim, index)


@inlined
def _open_job(sim: Record, task: int, it: int, alarm: int) -> int:
    """A new job of the present system; NONE if there is no room for one."""
    index = sim.free_job
    if index == NONE:
        stop(sim, CROWDED, task, 0.0)
        return NONE
    job, system = job_at(sim, index), system_at(sim, sim.system)
    sim.free_job = job.next
    sim.open_jobs += 1
    sim.serial += 1
    job.state, job.task, job.system, job.serial = DELAYED, task, sim.system, sim.serial
    job.it, job.alarm, job.line, job.disturbances = it, alarm, NONE, 0
    note_disturbance(sim, job, task_at(sim, task))
    if not task_at(sim, task).is_lasting:
        job.newer, job.older = NONE, system.newest_job
        if system.newest_job != NONE:
            job_at(sim, system.newest_job).newer = index
        system.newest_job = index
    if it != NONE:
        unit_at(sim, it).waiting += 1
    if alarm != NONE:
        job.firing = alarm_at(sim, alarm).firing
        alarm_at(sim, alarm).jobs += 1
    return index


@routine
def end_delay(sim: Record, index: int) -> None:
    """The job asks for its items, and starts or queues if it has them. Then come the orders that this calls for."""
    job = job_at(sim, index)
    task = task_at(sim, job.task)
    if task.wait_tally == NONE:
        start(sim, index)
        return
    reschedule(sim, sim.first_job_slot + index, math.inf)
    job.asked_at, job.lacking = sim.now, 0
    if sim.stocks:
        _queue_supplied_jobs(sim)
    if task.first_use < task.last_use:
        _ask(sim, index, job, task)
    if job.lacking:
        job.state = SHORT
        take_ticket(sim, job, 0.0)
    else:
        _start_or_queue(sim, index)
    for use in range(task.first_use, task.last_use):
        _place_order(sim, stock_at(sim, use_at(sim, use).source))


@inlined
def _ask(sim: Record, index: int, job: Record, task: Record) -> None:
    sim.it, sim.task = job.it, job.task
    if task.reads_handled:
        choose_units(sim, job, task, False)
    ask_for_items(sim, index)
    if task.reads_handled:
        forget_choice(sim)


@inlined
def _place_order(sim: Record, stock: Record) -> None:
    items, stock.to_order = stock.to_order, 0
    index = _open_job(sim, stock.order_task, NONE, NONE) if items else NONE
    if index != NONE:
        job_at(sim, index).asked_at = sim.now
        request_at(sim, index * sim.requests_per_job).held = items
        _start_or_queue(sim, index)


@routine
def _start_or_queue(sim: Record, index: int) -> None:
    job = job_at(sim, index)
    if not is_clear(sim, task_at(sim, job.task)):
        join_queue(sim, index)
        if not can_start(sim, job):
            return
    start(sim, index)


@inlined
def _queue_supplied_jobs(sim: Record) -> None:
    while line_at(sim, supplied(sim)).head != NONE:
        index = line_at(sim, supplied(sim)).head
        leave(sim, job_at(sim, index))
        join_queue(sim, index)


@routine
def start_waiting_jobs(sim: Record) -> None:
    """After an event. A start may drop other jobs, whose items and places then let more start."""
    while sim.released:
        sim.released = 0
        _queue_supplied_jobs(sim)
        index = next_to_start(sim)
        if index != NONE:
            turn_to(sim, job_at(sim, index).system)
            start(sim, index)
