"""The offshoots in which a failure, a change of stage, a shock or a strike is forced: how many, and making one."""

import math

from modules.simulation.kernel.access import (
    Record,
    boosts,
    census,
    component_at,
    copy_bytes,
    law_at,
    system_at,
    tally,
    timer_at,
    times,
    unit_at,
)
from modules.simulation.kernel.agenda import reschedule
from modules.simulation.kernel.formulas import age_of
from modules.simulation.kernel.history import book_states
from modules.simulation.kernel.laws import age_at, cumulative_hazard_at
from modules.simulation.kernel.risk import assess, risk_after_failure, risk_after_stage, risk_after_strike
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.streams import own_uniform, scramble, seed_streams
from modules.simulation.kernel.units import age_in_stay
from modules.simulation.layout import CENSUS_COLUMNS, DEMAND, DOOMED, FIXED, NONE, STRIKE, WORKING

_MOST_OFFSHOOTS = 32.0  # between two events of one branch


@inlined
def census_row(sim: Record) -> int:
    return sim.forced_depth * (CENSUS_COLUMNS + sim.sources)


@inlined
def boost_of(root: Record, sim: Record, source: int, gathered: float, risk: float) -> float:
    """Offshoots for each expected surprise of a source, which is also noted in the census.

    Most effort goes where the risk is; some goes to every source, in case the risk is misjudged.
    """
    row = census_row(sim)
    census(root)[row + DEMAND] += gathered * risk
    census(root)[row + CENSUS_COLUMNS + source] += gathered
    return max(1.0, risk * boosts(root)[row + DEMAND] + boosts(root)[row + CENSUS_COLUMNS + source])


@routine
def plan_offshoots(root: Record, sim: Record) -> None:
    """Decide how many offshoots each unit and timer should have, on average, before the branch's next event."""
    assess(sim)
    for number in range(sim.components):
        _plan_component(root, sim, number)
    for index in range(sim.timers):
        _plan_timer(root, sim, index)
    if sim.demand > _MOST_OFFSHOOTS:
        for index in range(sim.units):
            unit_at(sim, index).demand *= _MOST_OFFSHOOTS / sim.demand
        for index in range(sim.timers):
            timer_at(sim, index).demand *= _MOST_OFFSHOOTS / sim.demand
        sim.demand = _MOST_OFFSHOOTS


@inlined
def _plan_component(root: Record, sim: Record, number: int) -> None:
    component = component_at(sim, number)
    system, gathered = system_at(sim, component.system), _gather(sim, component)
    source, boost = number - system.first_component, 1.0
    is_steered = gathered > 0 and system.up
    if is_steered and not component.stages:
        boost = boost_of(root, sim, source, gathered, sim.weight * risk_after_failure(sim, component, system))
    for index in range(component.first_unit, component.last_unit):
        unit = unit_at(sim, index)
        if is_steered and component.stages and unit.gathered > 0:
            boost = boost_of(root, sim, source, unit.gathered, sim.weight * risk_after_stage(sim, unit, system))
        unit.demand = unit.gathered * boost
        sim.demand += unit.demand


@inlined
def _gather(sim: Record, component: Record) -> float:
    """The cumulative hazard that the component's units gather before the next event."""
    total = 0.0
    for index in range(component.first_unit, component.last_unit):
        unit = unit_at(sim, index)
        life = law_at(sim, unit.life)
        unit.gathered = 0.0
        if unit.state == WORKING and unit.rate > 0 and life.family != FIXED and unit.reached < DOOMED:
            age = age_of(sim, unit)
            later = cumulative_hazard_at(life, age_in_stay(unit, age + (sim.next_time - sim.now) * unit.rate))
            unit.gathered = max(min(later, unit.limit) - cumulative_hazard_at(life, age_in_stay(unit, age)), 0.0)
            total += unit.gathered
    return total


@inlined
def _plan_timer(root: Record, sim: Record, index: int) -> None:
    timer = timer_at(sim, index)
    timer.demand = 0.0
    if timer.source == NONE or times(sim)[sim.first_timer_slot + index] == math.inf:
        return
    system = system_at(sim, timer.system)
    timer.gathered = timer.demand = (sim.next_time - sim.now) / timer.period
    if system.up:
        risk = risk_after_strike(sim, timer, system) if timer.kind == STRIKE else 1.0
        timer.demand *= boost_of(root, sim, timer.source, timer.gathered, sim.weight * risk)
    sim.demand += timer.demand


@routine
def force_surprise(parent: Record, sim: Record) -> None:
    """Make `sim` the parent's next offshoot, about to have its forced event."""
    slot = _marked_slot(parent)
    parent.mark += 1
    share = own_uniform(parent)
    copy_bytes(sim, parent, parent.branch_bytes)
    seed_streams(sim, scramble(~parent.stream))
    sim.forced_depth, sim.floor, sim.forced_slot, sim.is_fresh = sim.forced_depth + 1, sim.disturbances, slot, 1
    if slot < sim.units:
        _hasten_unit(sim, unit_at(sim, slot), share)
    else:
        timer = timer_at(sim, slot - sim.first_timer_slot)
        sim.now += share * (sim.next_time - sim.now)
        sim.weight *= timer.gathered / timer.demand
    reschedule(sim, slot, sim.now)
    book_states(sim)
    for column in range(sim.columns):  # up to the surprise, the parent does the counting
        tally(sim)[column] = 0.0


@inlined
def _marked_slot(sim: Record) -> int:
    """Systematic sampling: the marks lie 1 apart along the demands of the units and timers."""
    slot, passed = NONE, 0.0
    for index in range(sim.units):
        if unit_at(sim, index).demand > 0 and passed <= sim.mark:
            slot = index
        passed += unit_at(sim, index).demand
    for index in range(sim.timers):
        if timer_at(sim, index).demand > 0 and passed <= sim.mark:
            slot = sim.first_timer_slot + index
        passed += timer_at(sim, index).demand
    return slot


@inlined
def _hasten_unit(sim: Record, unit: Record, share: float) -> None:
    """Its stay ends when it has gathered this share of the hazard up to the next event."""
    life, age = law_at(sim, unit.life), age_of(sim, unit)
    unit.limit = cumulative_hazard_at(life, age_in_stay(unit, age)) + share * unit.gathered
    unit.failure_age = max(unit.stay_from + unit.factor * age_at(life, unit.limit), age)
    sim.now = min(sim.now + (unit.failure_age - age) / unit.rate, sim.next_time)
    sim.weight *= unit.gathered / unit.demand
