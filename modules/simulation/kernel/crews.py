"""Resources, and the queue for them.

The rules speak of one queue. All jobs of a task need the same, so only the first of them can start or hold another
back. Each task therefore has its own line, and only their heads are compared.
"""

from modules.simulation.kernel.access import Record, job_at, line_at, need_at, queued_tasks, resource_at, task_at
from modules.simulation.kernel.accounts import book, book_time
from modules.simulation.kernel.formulas import value_of
from modules.simulation.kernel.lines import is_ahead, join, leave, queue_of, take_ticket
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.layout import (
    BUSY_TIME,
    ITEM_WAIT,
    NONE,
    QUEUED,
    RESOURCE_WAIT,
    RESOURCES,
    SEIZURES,
    SHIFT_WAIT,
    SIZE_TIME,
    TOLERANCE,
    WAITS,
)


@inlined
def book_resource(sim: Record, resource: Record) -> None:
    """To be called before it changes."""
    book_time(sim, resource.tally + BUSY_TIME, resource.since, float(resource.busy))
    book_time(sim, resource.tally + SIZE_TIME, resource.since, float(resource.size))
    resource.since = sim.now


@inlined
def seize(sim: Record, task: Record) -> None:
    for position in range(task.first_need, task.last_need):
        need = need_at(sim, position)
        resource = resource_at(sim, need.source)
        book_resource(sim, resource)
        book(sim, resource.tally + SEIZURES, 1.0)
        resource.busy += need.amount
        sim.changes |= RESOURCES


@inlined
def release(sim: Record, task: Record) -> None:
    for position in range(task.first_need, task.last_need):
        need = need_at(sim, position)
        resource = resource_at(sim, need.source)
        book_resource(sim, resource)
        resource.busy -= need.amount
        sim.released |= resource.queued
        sim.changes |= RESOURCES


@inlined
def is_clear(sim: Record, task: Record) -> bool:
    """Whether a job of the task can start without a look at the queue."""
    for position in range(task.first_need, task.last_need):
        if resource_at(sim, need_at(sim, position).source).queued:
            return False
    return _has_means(sim, task)


@inlined
def _has_means(sim: Record, task: Record) -> bool:
    for position in range(task.first_need, task.last_need):
        need = need_at(sim, position)
        resource = resource_at(sim, need.source)
        if resource.busy + need.amount > resource.size:
            return False
    return task.is_open != 0


@routine
def join_queue(sim: Record, index: int) -> None:
    job = job_at(sim, index)
    task = task_at(sim, job.task)
    present = sim.system
    sim.system, sim.it, sim.task = job.system, job.it, job.task
    take_ticket(sim, job, value_of(sim, task.priority))
    sim.system = present
    job.state, job.queued_at, job.off_shift = QUEUED, sim.now, time_off_shift(sim, task)
    if line_at(sim, queue_of(job.task)).head == NONE:
        queued_tasks(sim)[sim.queued_task_count] = job.task
        sim.queued_task_count += 1
    join(sim, index, queue_of(job.task))
    _count_queued(sim, task, 1)


@routine
def leave_queue(sim: Record, job: Record) -> None:
    leave(sim, job)
    _count_queued(sim, task_at(sim, job.task), -1)
    if line_at(sim, queue_of(job.task)).head == NONE:
        position = 0
        while queued_tasks(sim)[position] != job.task:
            position += 1
        sim.queued_task_count -= 1
        queued_tasks(sim)[position] = queued_tasks(sim)[sim.queued_task_count]
    sim.released |= sim.queued_task_count  # it may have held others back


@inlined
def _count_queued(sim: Record, task: Record, change: int) -> None:
    for position in range(task.first_need, task.last_need):
        resource_at(sim, need_at(sim, position).source).queued += change


@routine
def next_to_start(sim: Record) -> int:
    """The first job in the queue that can start."""
    best = NONE
    for position in range(sim.queued_task_count):
        head = line_at(sim, queue_of(queued_tasks(sim)[position])).head
        is_better = best == NONE or is_ahead(job_at(sim, head), job_at(sim, best))
        if is_better and can_start(sim, job_at(sim, head)):
            best = head
    return best


@inlined
def can_start(sim: Record, job: Record) -> bool:
    """For a job in the queue. One ahead of it holds it back if they share a resource, unless that one may not start."""
    task = task_at(sim, job.task)
    if not _has_means(sim, task):
        return False
    for position in range(sim.queued_task_count):
        number = queued_tasks(sim)[position]
        other, head = task_at(sim, number), job_at(sim, line_at(sim, queue_of(number)).head)
        if other.is_open and is_ahead(head, job) and _share_a_resource(sim, task, other):
            return False
    return True


@inlined
def _share_a_resource(sim: Record, task: Record, other: Record) -> bool:
    for mine in range(task.first_need, task.last_need):
        for theirs in range(other.first_need, other.last_need):
            if need_at(sim, mine).source == need_at(sim, theirs).source:
                return True
    return False


@inlined
def time_off_shift(sim: Record, task: Record) -> float:
    """For how long, so far, calendars alone have kept the task's jobs from starting."""
    return task.off_shift if task.is_on_shift else task.off_shift + (sim.now - task.shift_changed)


@routine
def book_wait(sim: Record, job: Record, task: Record) -> None:
    """The job starts. It waited for items until it queued, and since then for the shift or for a resource."""
    if job.asked_at == sim.now:
        return
    in_queue, for_shift = sim.now - job.queued_at, time_off_shift(sim, task) - job.off_shift
    if for_shift >= in_queue * (1 - TOLERANCE):  # so that rounding leaves no wait for a resource
        for_shift = in_queue
    book(sim, task.wait_tally + WAITS, 1.0)
    book(sim, task.wait_tally + ITEM_WAIT, job.queued_at - job.asked_at)
    book(sim, task.wait_tally + SHIFT_WAIT, for_shift)
    book(sim, task.wait_tally + RESOURCE_WAIT, in_queue - for_shift)
