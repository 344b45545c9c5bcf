"""Pilot runs that find how a policy has to be simulated: over its horizon, in cycles, or in long histories."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from modules.arrays import Floats
from modules.errors import Refusal
from modules.pipeline.bench import Bench, Fault
from modules.pipeline.plan import Pace
from modules.pipeline.settling import Look, Settling, first_starts
from modules.simulation import layout
from modules.simulation.batch import Batch, Tallies
from modules.simulation.program import Program
from modules.simulation.review import Review
from modules.simulation.upkeep import Upkeep

_CYCLES, _CYCLE_EVENTS = 64, 200_000
_HISTORY_EVENTS = 2_000_000
_FIRST_LOOK, _LONGEST_LOOK = 5_000, 4_000_000
_ETERNITY = 1e100  # longer times overflow when their variance is taken
NEEDS_HORIZON = "set simulation.horizon to the period of interest"


def survey(
    program: Program, review: Review, upkeeps: Sequence[Upkeep], bench: Bench, patience: float, cycles: bool = True
) -> Pace:
    """`patience` is as for `Settling`. `cycles=False` rules out regeneration, once a cycle has been seen not to end."""
    if program.horizon is not None:
        return _over_horizon(program, program.horizon, bench)
    if program.longest_wait > _ETERNITY:
        raise Refusal(
            f"a timer, delay or duration is endless on average, so there is no long run; {NEEDS_HORIZON}", "tasks"
        )
    if cycles and _may_regenerate(program):
        tallies = bench.pilot(Batch(program, "cycles", "survey", range(1), range(_CYCLES), most_events=_CYCLE_EVENTS))
        if _finished(tallies, layout.STUCK, layout.TOO_LONG) and tallies.totals[..., layout.ELAPSED].sum() > 0:
            return Pace("cycles", _events(tallies) / _CYCLES)
    return _long_run(program, review, upkeeps, bench, patience)


def _finished(tallies: Tallies, *expected: int) -> bool:
    """Raises any fault but the expected ones."""
    if tallies.status >= layout.CROWDED and tallies.status not in expected:
        raise Fault(tallies)
    return tallies.status < layout.CROWDED


def _events(tallies: Tallies) -> float:
    """Setting up a history counts as one."""
    return float(tallies.totals[..., layout.EVENTS].sum() + tallies.totals[..., layout.STARTED].sum())


def _over_horizon(program: Program, horizon: float, bench: Bench) -> Pace:
    batch = Batch(program, "histories", "survey", range(1), most_events=_HISTORY_EVENTS)
    tallies = bench.pilot(batch)
    if not _finished(tallies, layout.TOO_LONG):
        return Pace("histories", _events(tallies) * horizon / tallies.fault_time)
    count = min(int(4096 / _events(tallies)), _CYCLES)
    if count < 2:
        return Pace("histories", _events(tallies))
    tallies = bench.pilot(replace(batch, histories=range(count)))
    _finished(tallies, layout.TOO_LONG)
    return Pace("histories", _events(tallies) / tallies.totals[..., layout.STARTED].sum())


def _may_regenerate(program: Program) -> bool:
    tables, header = program.tables, program.header
    if not program.may_regenerate or tables["component"]["initial_age"].any():
        return False
    replaces_several = (tables["effect"]["component"] != layout.NONE).any()
    all_new_at_once = not header["has_timers_or_clock"] and (header["remembering"] <= 1 or replaces_several)
    return bool(tables["task"]["renews"].any() or all_new_at_once)


def _long_run(program: Program, review: Review, upkeeps: Sequence[Upkeep], bench: Bench, patience: float) -> Pace:
    """Lengthen a pilot until every component is seen to turn over several times, or to be too slow to wait for."""
    for component, life in zip(review.rules.components, program.lives, strict=True):
        if life.name != "exponential" and review.ages_for_ever(component.name):
            message = "is only ever repaired minimally, so it ages without end and has no long run"
            raise Refusal(f"{message}; replace it at some point, or {NEEDS_HORIZON}", f"components.{component.name}")
    gaps = [*(life.expected_life() for life in program.lives), *(waits.timer for waits in program.task_waits)]
    everything = min(50 * (max([program.longest_wait, *gaps]) or 1.0), _ETERNITY)
    starts = first_starts(program, upkeeps)
    batch = Batch(program, "long_run", "survey", range(1), length=everything, starts=starts, most_events=_FIRST_LOOK)
    tallies = bench.pilot(batch)
    length = everything if _finished(tallies, layout.TOO_LONG) else tallies.fault_time
    if length == 0:  # so far it has stood still: let it run until the kernel names the task
        tallies = bench.pilot(replace(batch, most_events=10 * _LONGEST_LOOK))
        length = everything if _finished(tallies, layout.TOO_LONG) else tallies.fault_time
    while True:
        tallies = bench.pilot(replace(batch, warm_up=length / 4, length=length, most_events=10 * _LONGEST_LOOK))
        _finished(tallies)
        totals, events = tallies.totals[0, 0, 0], _events(tallies)
        pace = events / (1.375 * length)
        ends_down = totals[layout.DOWNTIME] >= program.header["systems"] * length * (1 - 1e-9)
        last_look = events > _LONGEST_LOOK or length > 1e12 * everything
        if ends_down and (last_look or (length >= everything and not _work_done(program, totals))):
            return Pace("long_run", pace, 4 * length, ends_down=True)
        settling = Settling(Look(program, totals, pace, last_look), review, upkeeps, patience)
        if not settling.unknown:
            return settling.pace(ends_down)
        if last_look:
            message = "turns over so seldom, beside all else that happens, that its long run is out of reach"
            raise Refusal(f"{message}; {NEEDS_HORIZON}", settling.unknown[0])
        length *= 3


def _work_done(program: Program, totals: Floats) -> bool:
    return bool(totals[program.tables["component"]["tally"] + layout.SERVICES].any())


def is_drifting(totals: Floats, program: Program) -> bool:
    """Whether the later halves of long histories differ from the earlier ones by more than chance allows."""
    from scipy.special import stdtrit

    tables = program.tables
    starts = tables["task"]["tally"] + layout.STARTS
    stocks = [*tables["stock"]["tally"] + layout.SHELF_TIME, *tables["stock"]["tally"] + layout.OWED_TIME]
    queues = [first + layout.RESOURCE_WAIT for first in tables["task"]["wait_tally"] if first != layout.NONE]
    plain = totals[:, :, 0][..., [layout.DOWNTIME, layout.FAILURES, *starts, *stocks, *queues]]
    early, late = (half.reshape(-1, plain.shape[-1]) for half in np.split(plain, 2, axis=1))
    if len(early) < 4:
        return False
    change = late - early
    error = change.std(axis=0, ddof=1) / np.sqrt(len(change))
    limit = stdtrit(len(change) - 1, 1 - 1e-7 / change.shape[1]) * error
    return bool((np.abs(change.mean(axis=0)) > np.maximum(limit, 0.002 * (early + late).mean(axis=0))).any())
