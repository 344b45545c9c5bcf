"""Failures: of one unit as its life ends, of several by a shock, and of the system."""

import math

from modules.simulation.kernel.access import (
    Record,
    component_at,
    condition_at,
    entry_at,
    law_at,
    lists,
    marks,
    task_at,
    unit_at,
)
from modules.simulation.kernel.accounts import book, book_effort, book_priced
from modules.simulation.kernel.agenda import reschedule, schedule
from modules.simulation.kernel.formulas import age_of
from modules.simulation.kernel.jobs import fire
from modules.simulation.kernel.laws import hazard_at
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.streams import STRIDE, endurance, uniform
from modules.simulation.kernel.structure import is_down_by_failures, touch, update_system
from modules.simulation.kernel.units import begin_stay, begin_work_on_failed, book_hazard, break_down, draw_failure
from modules.simulation.kernel.work import duration
from modules.simulation.layout import (
    DOOMED,
    FAILED,
    FAILURES,
    FIRST_FAILURES,
    FIXED,
    FORCIBLE,
    LIFE_CONTROL,
    MARKS_IN_WORD,
    NONE,
    STARTS,
    STRUCK,
    TAKES_CONTROL,
    UNANSWERED,
    WORKING,
)


@inlined
def life_ends(sim: Record, index: int, unit: Record, system: Record) -> bool:
    """The unit reaches the end of its life, or of a stage of it. False if its `hazard_cut` spares it."""
    component = component_at(sim, unit.component)
    life = law_at(sim, unit.life)
    is_random = int(life.family != FIXED) & int(unit.reached < DOOMED)
    book(sim, component.tally + LIFE_CONTROL, is_random * (1 - unit.limit + unit.reached))
    unit.age, unit.reached = unit.failure_age, unit.limit
    sim.surprise |= is_random * FORCIBLE
    if unit.stage + 1 < component.stages:
        _enter_next_stage(sim, index, component, system, is_random)
        return True
    if unit.cut > 0 and is_random and _spared(sim, index, unit, life):
        return False
    break_down(sim, index, unit, component, system, is_random)
    _tell_system(sim, index, system)
    if unit.state == FAILED:
        _answer_failure(sim, index, unit, component, system)
    return True


@routine
def _enter_next_stage(sim: Record, index: int, component: Record, system: Record, by_chance: int) -> None:
    """To the system that is like a failure."""
    unit = unit_at(sim, index)
    stage = unit.stage + 1
    begin_stay(sim, index, unit, component, stage)
    unit.failed_at = sim.now
    unit.disturbances += by_chance
    sim.disturbances += by_chance
    touch(sim, component)
    _tell_system(sim, index, system)
    for position in range(component.first_entry, component.last_entry):
        entry = entry_at(sim, position)
        if entry.stage == stage and unit.state == WORKING:
            fire(sim, entry.first_listener, entry.last_listener, index, NONE)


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
        book_priced(sim, task.tally + STARTS, 1.0)
        unit.task, unit.as_new = component.direct, 1
        begin_work_on_failed(sim, unit, component, system)
        schedule(sim, index, sim.now + takes)
    else:
        reschedule(sim, index, math.inf)
        if not fire(sim, component.first_listener, component.last_listener, index, NONE):
            book(sim, component.tally + UNANSWERED, 1.0)


@routine
def _spared(sim: Record, index: int, unit: Record, life: Record) -> bool:
    """Thinning: failures are drawn from the full hazard, and the share that the cut removes do not happen."""
    if math.exp(-endurance(sim, unit)) * hazard_at(life, unit.age / unit.factor) >= unit.cut * unit.factor:
        return False
    draw_failure(sim, index, unit)
    return True


@inlined
def _system_fails(sim: Record, it: int, system: Record) -> None:
    book(sim, FAILURES, 1.0)
    book(sim, FIRST_FAILURES, 1.0 - system.ever_failed)
    if sim.first_importance != NONE:
        book(sim, component_at(sim, unit_at(sim, it).component).blame_tally, 1.0)
    system.ever_failed = 1
    system.planned_stop = system.failed_in_stop = 0
    if sim.first_listener < sim.last_listener and not system.renewing:
        fire(sim, sim.first_listener, sim.last_listener, it, NONE)


@inlined
def after_work(sim: Record, system: Record) -> None:
    if update_system(sim, system):
        system.planned_stop = 1
    if system.failed_in_stop:
        after_stop(sim, system)


@routine
def after_stop(sim: Record, system: Record) -> None:
    """If all work has ended and units that failed during a planned stop hold the system down, it fails now."""
    if not system.units_in_work and not system.up:
        fail_if_held_down(sim, system)


@routine
def fail_if_held_down(sim: Record, system: Record) -> None:
    """The system is down. If failed units are the cause, that is a failure, with the latest of them as `it`."""
    latest = NONE
    for index in range(system.first_unit, system.last_unit):
        unit = unit_at(sim, index)
        if (unit.has_failed or unit.stage) and (latest == NONE or unit.failed_at >= unit_at(sim, latest).failed_at):
            latest = index
    if latest != NONE and is_down_by_failures(sim, system):
        _system_fails(sim, latest, system)


@routine
def fail_marked(sim: Record, job: int, system: Record) -> None:
    """The job has ended, and the units that its `fail` chose do so, if they work."""
    first = NONE
    for word in range(sim.mark_words - 1, -1, -1):
        bits = marks(sim)[job * sim.mark_words + word]
        for bit in range(MARKS_IN_WORD - 1 if bits else -1, -1, -1):
            index = system.first_unit + word * MARKS_IN_WORD + bit
            if (bits >> bit) & 1 and unit_at(sim, index).state == WORKING:
                condition_at(sim, index).next_struck, first = first, index
    _fail_together(sim, first, system)


@routine
def strike(sim: Record, timer: Record, system: Record) -> None:
    """A common cause picks `size` of its members, each set being equally likely (Knuth's selection sampling)."""
    first, wanted = NONE, timer.size
    for position in range(timer.last_member - 1, timer.first_member - 1, -1):
        timer.stream += STRIDE
        if uniform(sim, timer.stream) * (position - timer.first_member + 1) < wanted:
            wanted -= 1
            index = system.first_unit + lists(sim)[position]
            if unit_at(sim, index).state == WORKING:
                condition_at(sim, index).next_struck, first = first, index
    book_effort(sim, timer.last_member - timer.first_member)
    _fail_together(sim, first, system)


@routine
def _fail_together(sim: Record, first: int, system: Record) -> None:
    """The units are linked in file order. The system learns of them at once, and then each one's trigger fires."""
    if first == NONE:
        return
    index = first
    while index != NONE:
        unit = unit_at(sim, index)
        component = component_at(sim, unit.component)
        book_hazard(sim, unit, component)
        book(sim, component.tally + STRUCK, 1.0)
        unit.age = age_of(sim, unit)
        break_down(sim, index, unit, component, system, int(sim.surprise != 0))
        reschedule(sim, index, math.inf)
        index = condition_at(sim, index).next_struck
    _tell_system(sim, first, system)
    index = first
    while index != NONE:
        unit = unit_at(sim, index)
        if unit.state == FAILED:
            _answer_failure(sim, index, unit, component_at(sim, unit.component), system)
        index = condition_at(sim, index).next_struck
