"""Rare failures: splitting, with the surprises that lead to each branch forced.

A *surprise* is a unit's failure or change of stage, a shock, a strike, or the rare outcome of a `chance`. What it
leaves behind, such as a failed unit or a job that will fail some, is among the `disturbances` until it is put right.

Every branch runs by the ordinary rules, and its tallies count times its weight. It sends out offshoots: branches in
which a surprise is forced. Their weights add up, on average, to its own weight times the expected number of such
surprises, so they stand in for its own. From a surprise of its own, until the disturbances are back to what they were,
it therefore ignores its tallies; and an offshoot ends at that same point, its `floor`, since from there its parent
speaks for it. Nothing here needs exponential lives or regeneration.

Whether an event draws a rare `chance` shows only once it has run. So a copy is kept from just before it, and becomes a
*tilted* offshoot: it runs the event again with the rare outcomes made likely, and is discarded if none comes.
"""

import math

from modules.simulation.kernel.access import (
    Record,
    census,
    copy_bytes,
    header_at,
    plain,
    system_at,
    tally,
    times,
    unit_at,
    weighted,
)
from modules.simulation.kernel.agenda import upcoming
from modules.simulation.kernel.formulas import stop
from modules.simulation.kernel.history import advance, book_states, has_next_stretch, next_stretch
from modules.simulation.kernel.offshoots import boost_of, census_row, force_surprise, plan_offshoots
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.streams import own_uniform, scramble
from modules.simulation.layout import (
    CROWDED,
    ELAPSED,
    ENDED,
    EVENTS,
    FAILURES,
    FORCIBLE,
    FOUND,
    NONE,
    RARE_OUTCOME,
    RUNNING,
    TOO_LONG,
    WORKING,
)

_MOST_TILT = 0.5


@inlined
def advance_branching(root: Record) -> None:
    """Run until the history ends, visiting the tree of its offshoots depth first."""
    root.forced_depth, root.weight, root.planned, root.is_fresh, root.tilt = 0, 1.0, 0, 0, 0.0
    root.floor = root.ignores_above = NONE
    sim = root
    while root.status == RUNNING:
        if sim.status >= CROWDED:
            stop(root, sim.status, sim.culprit, sim.bad_value)
        elif not sim.is_fresh and (sim.status != RUNNING or sim.disturbances <= sim.floor):
            sim = _branch_at(root, sim.forced_depth - 1)
        else:
            if not sim.is_fresh:
                sim = _next_to_step(root, sim)
            sim = _step(root, sim)


@inlined
def _branch_at(root: Record, depth: int) -> Record:
    return header_at(root, root.branches_at + (depth - 1) * root.branch_bytes if depth else 0)


@inlined
def _sends_offshoots(sim: Record) -> bool:
    return sim.ignores_above == NONE and sim.forced_depth < sim.top_forced_depth


@inlined
def _next_to_step(root: Record, sim: Record) -> Record:
    """The branch's next offshoot; or, once there are no more before its next event, itself at that event."""
    if not sim.planned:
        time = times(sim)[upcoming(sim)]
        sim.next_time = time if time < sim.cutoff else sim.end
        sim.planned, sim.demand, sim.mark = 1, 0.0, own_uniform(sim)
        if _sends_offshoots(sim) and sim.now < sim.next_time < math.inf:
            plan_offshoots(root, sim)
    if sim.mark < sim.demand:
        offshoot = _branch_at(root, sim.forced_depth + 1)
        force_surprise(sim, offshoot)
        return offshoot
    sim.forced_slot = NONE
    if sim.next_time < math.inf:
        sim.now = max(sim.now, sim.next_time)
        book_states(sim)
        harvest(root, sim, sim.ignores_above == NONE)
    return sim


@inlined
def _step(root: Record, sim: Record) -> Record:
    """Do one event. Returns the branch to go on with: this one, or a tilted offshoot of it."""
    before, sends, is_tilted = sim.disturbances, _sends_offshoots(sim), sim.tilt > 0
    sim.planned = sim.is_fresh = sim.surprise = sim.rare_draws = 0
    sim.rare_chance = 0.0
    may_tilt = sends and sim.has_chances and not is_tilted
    if may_tilt:
        copy_bytes(_branch_at(root, sim.forced_depth + 1), sim, sim.branch_bytes)
    advance(sim, 1, sim.forced_slot)
    is_rare = (sim.surprise & RARE_OUTCOME) != 0
    is_unforced = (sim.surprise & FORCIBLE) != 0 and sim.forced_slot == NONE
    if is_rare:
        _disturb_units_down(sim)
    if sends and (is_unforced or (is_rare and not is_tilted)):
        sim.ignores_above = before
    is_discarded = is_tilted and not is_rare
    harvest(root, sim, sim.ignores_above == NONE and not is_discarded)
    if sim.disturbances <= sim.ignores_above:
        sim.ignores_above = NONE
    sim.tilt = 0.0
    _check_effort(root, sim)
    if has_next_stretch(sim):  # an offshoot lives on: cut off here, it would lose a rare outage's later part
        next_stretch(sim)
    if is_discarded and sim.status < CROWDED:
        sim.status = ENDED
    if may_tilt and sim.rare_draws and not is_unforced:
        return _tilted_offshoot(root, sim, before)
    return sim


@inlined
def _check_effort(root: Record, sim: Record) -> None:
    effort = sim.stretch * sim.columns + EVENTS
    if plain(root)[effort] + weighted(root)[effort] > root.most_events:
        stop(root, TOO_LONG, NONE, root.offset + root.now)


@routine
def _disturb_units_down(sim: Record) -> None:
    """A rare outcome may be that a failed unit was missed, so the branch lasts while any that is down now stays so."""
    system = system_at(sim, sim.system)
    for index in range(system.first_unit, system.last_unit):
        if unit_at(sim, index).state != WORKING:
            unit_at(sim, index).disturbances += 1
            sim.disturbances += 1


@inlined
def _tilted_offshoot(root: Record, sim: Record, floor: int) -> Record:
    """It repeats the event up to the first rare draw, and has new random numbers from there. Returns who goes on."""
    risk = sim.weight
    share = min(sim.rare_chance * boost_of(root, sim, sim.sources - 1, sim.rare_chance, risk), 1.0)
    if own_uniform(sim) >= share:
        return sim
    offshoot = _branch_at(root, sim.forced_depth + 1)
    offshoot.forced_depth, offshoot.floor, offshoot.is_fresh = sim.forced_depth + 1, floor, 1
    offshoot.weight /= share
    offshoot.tilt, offshoot.tilt_seed = min(1 / sim.rare_draws, _MOST_TILT), scramble(~sim.stream)
    return offshoot


@routine
def harvest(root: Record, sim: Record, counts: bool) -> None:
    """Empty a branch's tally into the weighted totals and, for the history itself, into the plain ones."""
    own, weight = tally(sim), sim.weight if counts else 0.0
    census(root)[census_row(sim) + FOUND] += weight * own[FAILURES]
    first = sim.stretch * sim.columns
    for column in range(sim.columns):
        if column >= ELAPSED:
            weighted(root)[first + column] += weight * own[column]
        elif sim.forced_depth:  # the offshoots' effort
            weighted(root)[first + column] += own[column]
        if sim.forced_depth == 0:
            plain(root)[first + column] += own[column]
        own[column] = 0.0
