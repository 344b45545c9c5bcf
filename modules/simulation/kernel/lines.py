"""Lines of jobs, each in the order of their priority and then of their tickets. A job is in at most one."""

from modules.simulation.kernel.access import Record, job_at, line_at
from modules.simulation.kernel.routines import inlined
from modules.simulation.layout import NONE


@inlined
def queue_of(task: int) -> int:
    return 2 * task


@inlined
def in_hand_of(task: int) -> int:
    """The jobs whose work has begun. It is kept only for a task with `during`."""
    return 2 * task + 1


@inlined
def supplied(sim: Record) -> int:
    """The jobs that have just got their last item, and have yet to join their queue."""
    return 2 * sim.tasks


@inlined
def take_ticket(sim: Record, job: Record, priority: float) -> None:
    sim.serial += 1
    job.priority, job.ticket = priority, sim.serial


@inlined
def is_ahead(job: Record, other: Record) -> bool:
    return job.priority > other.priority or (job.priority == other.priority and job.ticket < other.ticket)


@inlined
def join(sim: Record, index: int, number: int) -> None:
    job, line = job_at(sim, index), line_at(sim, number)
    before, after = line.tail, NONE
    while before != NONE and is_ahead(job, job_at(sim, before)):
        before, after = job_at(sim, before).previous, before
    job.line, job.previous, job.next = number, before, after
    _link(sim, line, before, index)
    _link(sim, line, index, after)


@inlined
def leave(sim: Record, job: Record) -> None:
    _link(sim, line_at(sim, job.line), job.previous, job.next)
    job.line = NONE


@inlined
def _link(sim: Record, line: Record, first: int, second: int) -> None:
    """Make them neighbours. NONE is the line's end."""
    if first == NONE:
        line.head = second
    else:
        job_at(sim, first).next = second
    if second == NONE:
        line.tail = first
    else:
        job_at(sim, second).previous = first
