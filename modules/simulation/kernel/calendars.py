"""Calendars, and the shifts that follow from them: the sizes of resources, and when work may go on."""

import math

from modules.simulation.kernel.access import (
    Record,
    calendar_at,
    job_at,
    line_at,
    moments,
    need_at,
    resource_at,
    task_at,
    times,
)
from modules.simulation.kernel.accounts import book_effort, book_time
from modules.simulation.kernel.agenda import end_of_instant, reschedule
from modules.simulation.kernel.crews import book_resource, time_off_shift
from modules.simulation.kernel.formulas import count_of, value_of
from modules.simulation.kernel.lines import in_hand_of
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.layout import CALENDARS, NONE, PAUSE, PAUSED, UNDER_WAY, UNITS_PER_EVENT


@routine
def begin_calendars(sim: Record) -> None:
    sim.calendar_origin = 0.0
    for index in range(sim.calendars):
        calendar = calendar_at(sim, index)
        calendar.is_open, calendar.passed, calendar.cycle = calendar.starts_open, 0, 0
    for index in range(sim.tasks):
        task = task_at(sim, index)
        task.is_on_shift, task.off_shift = 1, 0.0
    _set_shifts(sim)


@routine
def change_calendars(sim: Record) -> None:
    """All that change at this instant do so together."""
    latest = end_of_instant(sim, max(_next_change(sim), sim.now))
    for index in range(sim.calendars):
        calendar = calendar_at(sim, index)
        if _change_of(sim, calendar) <= latest:
            calendar.is_open = 1 - calendar.is_open
            calendar.passed += 1
            if calendar.period > 0 and calendar.first_moment + calendar.passed == calendar.last_moment:
                calendar.passed = 0
                calendar.cycle += 1
    sim.changes |= CALENDARS
    sim.released |= sim.queued_task_count
    _set_shifts(sim)


@inlined
def _change_of(sim: Record, calendar: Record) -> float:
    position = calendar.first_moment + calendar.passed
    if position == calendar.last_moment:
        return math.inf
    return sim.calendar_origin + (calendar.cycle * calendar.period + moments(sim)[position])


@routine
def _next_change(sim: Record) -> float:
    time = math.inf
    for index in range(sim.calendars):
        time = min(time, _change_of(sim, calendar_at(sim, index)))
    return time


@routine
def _set_shifts(sim: Record) -> None:
    reschedule(sim, sim.calendar_slot, max(_next_change(sim), sim.now))
    for index in range(sim.resources):
        resource = resource_at(sim, index)
        book_resource(sim, resource)
        resource.size = count_of(sim, resource.capacity)
    for index in range(sim.tasks):
        task = task_at(sim, index)
        if task.during != NONE and task.is_open != int(value_of(sim, task.during) != 0):
            task.is_open = 1 - task.is_open
            _pause_or_resume(sim, index, task)
        task.off_shift, task.shift_changed = time_off_shift(sim, task), sim.now
        task.is_on_shift = task.is_open
        for position in range(task.first_need, task.last_need):
            if need_at(sim, position).amount > resource_at(sim, need_at(sim, position).source).size:
                task.is_on_shift = 0
    book_effort(sim, sim.tasks)


@inlined
def _pause_or_resume(sim: Record, number: int, task: Record) -> None:
    """Work that is complete at the instant of closing is left to end."""
    index, looked_at = line_at(sim, in_hand_of(number)).head, 0
    while index != NONE:
        job, slot = job_at(sim, index), sim.first_job_slot + index
        if job.state == PAUSED:
            job.state = UNDER_WAY
            book_time(sim, task.wait_tally + PAUSE, job.queued_at, 1.0)
            reschedule(sim, slot, sim.now + job.left)
        elif times(sim)[slot] > sim.now:
            job.state, job.queued_at, job.left = PAUSED, sim.now, times(sim)[slot] - sim.now
            reschedule(sim, slot, math.inf)
        index = job.next
        looked_at += UNITS_PER_EVENT // 2
    book_effort(sim, looked_at)
