"""A job's work: choosing its units, starting, and closing the job, whether it is done or dropped."""

import math

from modules.simulation.kernel.access import (
    Record,
    alarm_at,
    component_at,
    condition_at,
    effect_at,
    job_at,
    law_at,
    lists,
    marks,
    system_at,
    task_at,
    unit_at,
)
from modules.simulation.kernel.accounts import book, book_effort, book_priced
from modules.simulation.kernel.agenda import clear, reschedule
from modules.simulation.kernel.crews import book_wait, leave_queue, release, seize
from modules.simulation.kernel.formulas import at_least, count_of, stop, value_of
from modules.simulation.kernel.laws import derive, is_duration, quick_age_at, tie_width
from modules.simulation.kernel.lines import in_hand_of, join, leave, take_ticket
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.stocks import give_back_items, read_restocks
from modules.simulation.kernel.streams import exponential, work_state
from modules.simulation.kernel.structure import update_system
from modules.simulation.kernel.timers import suspend_timers
from modules.simulation.kernel.units import take_into_work
from modules.simulation.layout import (
    ARMED,
    BAD_LAW,
    BAD_VALUE,
    DELAYED,
    DROPS,
    FAIL,
    FIXED,
    FREE,
    IN_STAGES,
    IN_WORK,
    MARKS_IN_WORD,
    NONE,
    ONE_STAY,
    QUEUED,
    REPAIR,
    REPLACE,
    SPENT,
    STARTS,
    TAKES_CONTROL,
    TASK_COLUMNS,
    UNDER_WAY,
    UNITS_PER_EVENT,
    UNKNOWN_CODE,
    WAITING,
)

_SMALLEST = 1e-300


@inlined
def duration(sim: Record, task: Record, law: Record, it: int, control: int) -> float:
    if law.family == FIXED:
        return law.a
    cumulative_hazard = exponential(sim, work_state(sim, task, it))
    book(sim, task.tally + control, cumulative_hazard - 1)
    return quick_age_at(sim, law, cumulative_hazard)


@routine
def duration_now(sim: Record, task: Record, index: int, control: int) -> float:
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


@routine
def start(sim: Record, index: int) -> None:
    """Read `do`, `takes` and `cost`, and then take the resources and the units. The job is the present system's."""
    job, system = job_at(sim, index), system_at(sim, sim.system)
    task = task_at(sim, job.task)
    if task.wait_tally != NONE:
        book_wait(sim, job, task)
    _stop_waiting(sim, job, SPENT)
    job.state = UNDER_WAY
    sim.it, sim.task = job.it, job.task
    choose_units(sim, job, task, True)
    takes = duration_now(sim, task, task.takes, TAKES_CONTROL)
    book_priced(sim, task.tally + STARTS, 1.0)
    for position in range(task.first_quantity, task.last_quantity):
        column = task.tally + TASK_COLUMNS + position - task.first_quantity
        book_priced(sim, column, value_of(sim, lists(sim)[position]))
    if task.last_use < task.last_restock:
        read_restocks(sim, index, task)
    seize(sim, task)
    if task.during != NONE:
        take_ticket(sim, job, 0.0)
        join(sim, index, in_hand_of(job.task))
    if task.renews:
        if sim.is_alone:  # one sweep is quicker than cancelling each event
            clear(sim)
        suspend_timers(sim, system)
        _drop_others(sim, index, NONE)
    if task.fails:
        _mark_units(sim, index, task, system)
    note_disturbance(sim, job, task)
    _take_units(sim, index, job, system)
    reschedule(sim, sim.first_job_slot + index, sim.now + takes)


@inlined
def note_disturbance(sim: Record, job: Record, task: Record) -> None:
    """A job that carries on the harm of something rare keeps a branch of the rare-event method alive."""
    if sim.surprise & task.disturbed_by and not job.disturbances:
        job.disturbances = 1
        sim.disturbances += 1


@routine
def _mark_units(sim: Record, index: int, task: Record, system: Record) -> None:
    """Note the units that the job's `fail` chooses, whatever state they are in now."""
    first_word = index * sim.mark_words
    for word in range(first_word, first_word + sim.mark_words):
        marks(sim)[word] = 0
    for position in range(task.first_effect, task.last_effect):
        effect = effect_at(sim, position)
        if effect.kind != FAIL:
            continue
        first, last = _units_of(sim, job_at(sim, index), effect)
        book_effort(sim, last - first)
        for unit in range(first, last):
            sim.each = unit
            if value_of(sim, effect.where) != 0:
                word, bit = divmod(unit - system.first_unit, MARKS_IN_WORD)
                marks(sim)[first_word + word] |= 1 << bit


@inlined
def _units_of(sim: Record, job: Record, effect: Record) -> tuple[int, int]:
    if effect.component == NONE:
        return job.it, job.it + 1
    component = component_at(sim, system_at(sim, job.system).first_component + effect.component)
    return component.first_unit, component.last_unit


@inlined
def _take_units(sim: Record, index: int, job: Record, system: Record) -> None:
    chosen = job.first_unit = sim.first_chosen
    while chosen != NONE:
        unit = unit_at(sim, chosen)
        unit.chosen = component_at(sim, unit.component).handled = 0
        if unit.waiting:
            _drop_others(sim, index, chosen)
        take_into_work(sim, chosen, job.task)
        chosen = unit.next_in_job = unit.next_chosen
    if update_system(sim, system):
        system.planned_stop = 1


@routine
def choose_units(sim: Record, job: Record, task: Record, for_work: bool) -> None:
    """Link the units that the job would take, from `sim.first_chosen`. `for_work` notes what will become of each."""
    sim.first_chosen, looked_at, taken = NONE, 0, 0
    for position in range(task.first_effect, task.last_effect):
        effect = effect_at(sim, position)
        if effect.kind == FAIL:
            continue
        first, last = _units_of(sim, job, effect)
        looked_at += last - first
        for index in range(first, last):
            unit = unit_at(sim, index)
            sim.each = index
            if unit.chosen or (unit.state == IN_WORK and not task.renews) or value_of(sim, effect.where) == 0:
                continue
            unit.chosen = 1
            taken += 1
            component_at(sim, unit.component).handled += 1
            unit.next_chosen, sim.first_chosen = sim.first_chosen, index
            if for_work:
                _note_outcome(sim, unit, effect)
    book_effort(sim, looked_at + max(taken - UNITS_PER_EVENT, 0) * UNITS_PER_EVENT)


@inlined
def _note_outcome(sim: Record, unit: Record, effect: Record) -> None:
    unit.as_new = int(effect.kind == REPLACE)
    if effect.kind == REPAIR:
        unit.next_age = at_least(sim, effect.age, 0.0)
        unit.next_factor = max(unit.factor * at_least(sim, effect.life, _SMALLEST), _SMALLEST)
        unit.next_cut = unit.cut + at_least(sim, effect.hazard_cut, 0.0)
        if component_at(sim, unit.component).course != ONE_STAY:
            _note_condition(sim, unit, effect)
    elif effect.kind != REPLACE:
        stop(sim, UNKNOWN_CODE, effect.kind, 0.0)


@routine
def _note_condition(sim: Record, unit: Record, effect: Record) -> None:
    """The stage or the wear that a repair will leave `each` with. By default that is what it has."""
    component, condition = component_at(sim, unit.component), condition_at(sim, sim.each)
    if component.course == IN_STAGES:
        stage = min(unit.stage, component.stages - 1) if effect.stage == NONE else count_of(sim, effect.stage)
        if stage >= component.stages:
            stop(sim, BAD_VALUE, effect.stage, float(stage))
        condition.next_stage = min(stage, component.stages - 1)
    else:
        condition.next_wear = at_least(sim, effect.wear, 0.0)
        if condition.next_wear >= law_at(sim, unit.life).c:
            stop(sim, BAD_VALUE, effect.wear, condition.next_wear)


@routine
def forget_choice(sim: Record) -> None:
    while sim.first_chosen != NONE:
        unit = unit_at(sim, sim.first_chosen)
        unit.chosen = component_at(sim, unit.component).handled = 0
        sim.first_chosen = unit.next_chosen


@inlined
def _stop_waiting(sim: Record, job: Record, alarm_state: int) -> None:
    if job.state == QUEUED:
        leave_queue(sim, job)
    if job.it != NONE:
        unit_at(sim, job.it).waiting -= 1
    if job.alarm != NONE:
        # A job speaks only for the firing that raised it, which is due again only if all its jobs are dropped.
        alarm = alarm_at(sim, job.alarm)
        if alarm.state == WAITING and alarm.firing == job.firing:
            alarm.jobs -= 1
            if alarm_state == SPENT or alarm.jobs == 0:
                alarm.state = alarm_state


@routine
def _drop_others(sim: Record, keep: int, it: int) -> None:
    """Drop the present system's jobs that wait for this unit; with NONE, all its other jobs. Lasting ones stay."""
    index = system_at(sim, sim.system).newest_job
    while index != NONE:
        job = job_at(sim, index)
        if index != keep and (it == NONE or (job.it == it and job.state < UNDER_WAY)):
            if job.state >= UNDER_WAY:
                release(sim, task_at(sim, job.task))
            close(sim, index)
        index = job.older


@routine
def close(sim: Record, index: int) -> None:
    """The job is over: done, cut short by a renewal, or dropped while it waited. Its resources are not yet free."""
    job = job_at(sim, index)
    task = task_at(sim, job.task)
    if job.state < UNDER_WAY:
        book(sim, task.tally + DROPS, 1.0)
        _stop_waiting(sim, job, ARMED)
    if job.line != NONE:
        leave(sim, job)
    if DELAYED < job.state < UNDER_WAY:
        give_back_items(sim, index)
    if not task.is_lasting:
        _leave_system(sim, job)
    job.state, job.next = FREE, sim.free_job
    sim.free_job = index
    sim.open_jobs -= 1
    sim.disturbances -= job.disturbances
    reschedule(sim, sim.first_job_slot + index, math.inf)


@inlined
def _leave_system(sim: Record, job: Record) -> None:
    if job.newer == NONE:
        system_at(sim, job.system).newest_job = job.older
    else:
        job_at(sim, job.newer).older = job.older
    if job.older != NONE:
        job_at(sim, job.older).newer = job.newer
