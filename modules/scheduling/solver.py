"""The cheapest plan for fixed lives, by whichever method is getting there."""

import math
import time
from dataclasses import dataclass
from typing import Literal

import numpy as np

from modules.arrays import Bools
from modules.scheduling.integer_program import IntegerProgram
from modules.scheduling.plans import Incumbent, Solution, baseline_plan
from modules.scheduling.pricing import cheapest_paths
from modules.scheduling.problem import Problem
from modules.scheduling.relaxation import Relaxation, wear_of
from modules.scheduling.search import Search
from modules.scheduling.shares import Shares
from modules.scheduling.sizes import MOST_PROGRAM_ENTRIES, program_entries

Algorithm = Literal["auto", "search", "integer_program"]

_FIRST_LOOK, _SEARCH_TRIAL, _PROGRAM_TRIAL = 0.02, 0.15, 0.1  # shares of the time limit
_LONGEST_BASIS = 100.0  # seconds; a longer time limit does not lengthen the trials
_CHEAP_VISITS = 0.05  # of a plan's cost
_SHORTEST_TRIAL = 0.2  # seconds; HiGHS shows nothing in less


@dataclass(frozen=True)
class Settings:
    time_limit: float = 60.0
    gap: float = 1e-6
    algorithm: Algorithm = "auto"


@dataclass
class Hints:
    """What similar problems have taught, to start from."""

    plan: Bools | None = None
    shares: Shares | None = None


def unserved(problem: Problem) -> list[int]:
    """The parts that no plan can serve. Parts never hinder one another, so a plan exists if there are none."""
    prices = problem.discounted_prices()
    return np.flatnonzero(np.isinf(cheapest_paths(wear_of(problem, problem.parts, prices), prices).costs)).tolist()


def solve(problem: Problem, settings: Settings, known: Solution | None = None, hints: Hints | None = None) -> Solution:
    """The best plan found in time, never dearer than the baseline, and a true bound.

    `known` is what an earlier attempt reached. This solve leaves its split of the visit costs in `hints`.
    """
    started = time.monotonic()
    deadline = started + settings.time_limit
    best = Incumbent(problem, settings.gap, known or Solution())
    relaxation = Relaxation(problem)
    hints = hints or Hints()
    hints.shares = shares = Shares(relaxation.wear, problem.discounted_visits, hints.shares)
    if shares.bound == math.inf:
        return Solution(bound=math.inf)
    best.raise_bound(shares.bound)
    best.offer(baseline_plan(problem))
    best.offer(shares.paths.plan[: len(problem.parts)])
    if best.is_proven:
        return best.solution()

    can_program = settings.algorithm != "search" and program_entries(problem) <= MOST_PROGRAM_ENTRIES
    search = None if settings.algorithm == "integer_program" else Search(relaxation, shares, best)
    if search and hints.plan is not None:
        search.try_calendar(np.union1d(np.flatnonzero(hints.plan.any(axis=0)), problem.open_steps[:1]))
    if search and can_program and _PROGRAM_TRIAL * settings.time_limit >= _SHORTEST_TRIAL:
        _let_them_compete(search, best, started, settings.time_limit)
    elif search:
        search.run(deadline)
    if can_program and not best.is_proven and time.monotonic() < deadline:
        program = IntegerProgram(problem)
        program.tighten(best, (4 * time.monotonic() + deadline) / 5)
        if not best.is_proven:
            program.improve(best, deadline)
    return best.solution()


def _let_them_compete(search: Search, best: Incumbent, started: float, seconds: float) -> None:
    """Give each method a trial. If the search's bound is the better, it gets all the time left."""
    unit = min(seconds, _LONGEST_BASIS)
    if not search.run(started + _FIRST_LOOK * unit) or best.is_proven or best.plan is None:
        return
    # Cheap visits leave too many calendars for the search, and make the program's relaxation tight.
    visits_matter = best.problem.discounted_visits[best.plan.any(axis=0)].sum() > _CHEAP_VISITS * abs(best.cost)
    if visits_matter and (not search.run(started + _SEARCH_TRIAL * unit) or best.is_proven):
        return
    searched, trial = best.bound, (_PROGRAM_TRIAL + _SEARCH_TRIAL * (not visits_matter)) * unit
    if IntegerProgram(best.problem).improve(best, time.monotonic() + trial) <= searched:
        search.run(started + seconds)
