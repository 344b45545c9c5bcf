"""Rare failures: splitting, with the failures that lead to each branch forced.

`random_failures` is how many units are down after a random failure. A branch has a `forced_depth`, 0 for the history
itself, and runs by the ordinary rules. While the two are equal, its tallies count, times its weight, and it sends out
offshoots: branches in which one more unit is made to fail. Their weights add up, on average, to its own weight times
the hazard gathered, which is the expected number of such failures. So the offshoots stand in for the branch's own
failures, and what it tallies with more units down is ignored. An offshoot ends when fewer units are down than its
forced depth, since from there its parent speaks for it. Nothing here needs exponential lives or regeneration.
"""

import math

from modules.simulation.kernel.access import (
    Record,
    boosts,
    census,
    component_at,
    copy_bytes,
    header_at,
    law_at,
    plain,
    system_at,
    tally,
    times,
    unit_at,
    weighted,
)
from modules.simulation.kernel.agenda import reschedule, upcoming
from modules.simulation.kernel.formulas import age_of, stop
from modules.simulation.kernel.history import advance, book_states, has_next_stretch, next_stretch
from modules.simulation.kernel.laws import age_at, cumulative_hazard_at
from modules.simulation.kernel.risk import assess, risk_after_failure
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.streams import own_uniform, scramble, seed_streams
from modules.simulation.layout import (
    CENSUS_COLUMNS,
    CROWDED,
    DEMAND,
    ELAPSED,
    EVENTS,
    FAILURES,
    FIXED,
    FOUND,
    NONE,
    RUNNING,
    TOO_LONG,
    WORKING,
)

_MOST_OFFSHOOTS = 32.0  # between two events of one branch


@inlined
def advance_branching(root: Record) -> None:
    """Run until the history ends, visiting the tree of its offshoots depth first."""
    root.forced_depth, root.depth, root.weight, root.planned = root.random_failures, 0, 1.0, 0
    sim = root
    while root.status == RUNNING:
        if not sim.planned:
            _plan_offshoots(root, sim)
        forced_depth, slot = sim.forced_depth, NONE
        forced = sim.mark < sim.demand
        if forced:
            parent, sim = sim, _branch_at(root, sim.depth + 1)
            slot = _force_failure(parent, sim)
        elif sim.next_time < math.inf:
            sim.now = max(sim.now, sim.next_time)
            book_states(sim)
            harvest(root, sim, _counts(sim, sim.random_failures))
        sim.planned, random_failures = 0, sim.random_failures
        advance(sim, 1, slot)
        if forced:
            sim.forced_depth = forced_depth + 1
        harvest(root, sim, _counts(sim, max(random_failures, sim.random_failures)))
        effort = sim.stretch * sim.columns + EVENTS
        if plain(root)[effort] + weighted(root)[effort] > root.most_events:
            stop(root, TOO_LONG, NONE, root.offset + root.now)
        if has_next_stretch(sim):  # an offshoot lives on: cut off here, it would lose a rare outage's later part
            next_stretch(sim)
        if sim.depth == 0:
            sim.forced_depth = min(sim.forced_depth, sim.random_failures)
        elif sim.status >= CROWDED:
            stop(root, sim.status, sim.culprit, sim.bad_value)
        elif sim.status != RUNNING or sim.random_failures < sim.forced_depth:
            sim = _branch_at(root, sim.depth - 1)


@inlined
def _branch_at(root: Record, depth: int) -> Record:
    return header_at(root, root.branches_at + (depth - 1) * root.branch_bytes if depth else 0)


@inlined
def _counts(sim: Record, random_failures: int) -> bool:
    return random_failures <= sim.forced_depth or sim.forced_depth >= sim.top_forced_depth


@inlined
def _row(sim: Record) -> int:
    return min(sim.forced_depth, sim.top_forced_depth) * (CENSUS_COLUMNS + system_at(sim, 0).last_component)


@routine
def harvest(root: Record, sim: Record, counts: bool) -> None:
    """Empty a branch's tally into the weighted totals and, for the history itself, into the plain ones."""
    own, weight = tally(sim), sim.weight if counts else 0.0
    census(root)[_row(sim) + FOUND] += weight * own[FAILURES]
    first = sim.stretch * sim.columns
    for column in range(sim.columns):
        if column >= ELAPSED:
            weighted(root)[first + column] += weight * own[column]
        elif sim.depth:  # the offshoots' effort
            weighted(root)[first + column] += own[column]
        if sim.depth == 0:
            plain(root)[first + column] += own[column]
        own[column] = 0.0


@routine
def _plan_offshoots(root: Record, sim: Record) -> None:
    """Decide how many offshoots each unit should have, on average, before the branch's next event."""
    time = times(sim)[upcoming(sim)]
    sim.next_time = time if time < sim.cutoff else sim.end
    sim.planned, sim.demand, sim.mark = 1, 0.0, own_uniform(sim)
    if (
        sim.random_failures != sim.forced_depth
        or sim.forced_depth >= sim.top_forced_depth
        or not sim.now < sim.next_time < math.inf
    ):
        return
    assess(sim)
    row = _row(sim)
    for number in range(sim.components):
        component = component_at(sim, number)
        gathered = _gather(sim, component)
        boost = 1.0
        system = system_at(sim, component.system)
        if gathered > 0 and system.up:
            own = row + CENSUS_COLUMNS + number - system.first_component
            risk = sim.weight * risk_after_failure(sim, component, system)
            census(root)[row + DEMAND] += gathered * risk
            census(root)[own] += gathered
            # Most effort goes where the risk is; some goes to every component, in case the risk is misjudged.
            boost = max(1.0, risk * boosts(root)[row + DEMAND] + boosts(root)[own])
        for index in range(component.first_unit, component.last_unit):
            unit_at(sim, index).demand = unit_at(sim, index).gathered * boost
        sim.demand += gathered * boost
    if sim.demand > _MOST_OFFSHOOTS:
        for index in range(sim.units):
            unit_at(sim, index).demand *= _MOST_OFFSHOOTS / sim.demand
        sim.demand = _MOST_OFFSHOOTS


@inlined
def _gather(sim: Record, component: Record) -> float:
    """The cumulative hazard that the component's units gather before the next event."""
    life, total = law_at(sim, component.life), 0.0
    for index in range(component.first_unit, component.last_unit):
        unit = unit_at(sim, index)
        unit.gathered = 0.0
        if unit.state == WORKING and unit.rate > 0 and life.family != FIXED:
            age = age_of(sim, unit)
            later = min(
                cumulative_hazard_at(life, (age + (sim.next_time - sim.now) * unit.rate) / unit.factor), unit.limit
            )
            unit.gathered = max(later - cumulative_hazard_at(life, age / unit.factor), 0.0)
            total += unit.gathered
    return total


@routine
def _force_failure(parent: Record, sim: Record) -> int:
    """Make `sim` the parent's next offshoot, about to have its forced failure. Returns the unit."""
    index, passed = NONE, 0.0
    for candidate in range(parent.units):  # systematic sampling: the marks lie 1 apart along the units' demands
        if unit_at(parent, candidate).demand > 0 and passed <= parent.mark:
            index = candidate
        passed += unit_at(parent, candidate).demand
    parent.mark += 1
    share = own_uniform(parent)
    copy_bytes(sim, parent, parent.branch_bytes)
    seed_streams(sim, scramble(~parent.stream))
    unit = unit_at(sim, index)
    life, age = law_at(sim, component_at(sim, unit.component).life), age_of(sim, unit)
    unit.limit = cumulative_hazard_at(life, age / unit.factor) + share * unit.gathered
    unit.failure_age = max(unit.factor * age_at(life, unit.limit), age)
    sim.now = min(sim.now + (unit.failure_age - age) / unit.rate, sim.next_time)
    sim.depth += 1
    sim.weight *= unit.gathered / unit.demand
    reschedule(sim, index, sim.now)
    book_states(sim)
    for column in range(sim.columns):  # up to the failure, the parent does the counting
        tally(sim)[column] = 0.0
    return index
