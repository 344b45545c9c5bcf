"""The search, the integer program and brute force must agree."""

import math
from dataclasses import replace

import numpy as np
import pytest

from modules.scheduling import dismantling, search
from modules.scheduling.audit import audit
from modules.scheduling.integer_program import IntegerProgram
from modules.scheduling.plans import Incumbent, Solution, baseline_plan, plan_cost, visits_of
from modules.scheduling.problem import Item, Layout, Part, Problem
from modules.scheduling.solver import Settings, solve, unserved
from tests.modules.scheduling.brute_force import first_decisions
from tests.modules.scheduling.instances import engine, modular_engine, small


def audited(problem, solution):
    return audit(problem, visits_of(problem, solution.plan)).total


def assert_proven(problem, algorithm, least):
    found = solve(problem, Settings(gap=0, algorithm=algorithm))
    expected = pytest.approx(least, rel=1e-8, abs=1e-8)
    assert (found.cost, found.bound, audited(problem, found)) == (expected,) * 3


@pytest.mark.parametrize("seed", range(150))
def test_both_methods_match_brute_force(seed):
    problem = small(seed)
    least = min(first_decisions(problem).values())
    assert bool(unserved(problem)) == (least == math.inf)
    for algorithm in ("search", "integer_program"):
        if least == math.inf:
            assert solve(problem, Settings(algorithm=algorithm)) == Solution(None, math.inf, math.inf)
        else:
            assert_proven(problem, algorithm, least)


@pytest.mark.parametrize("seed", range(12))
def test_a_search_with_no_good_start_still_matches_the_integer_program(seed, monkeypatch):
    monkeypatch.setattr(search, "_FIRST_WIDTH", 1)
    monkeypatch.setattr(search, "_GUIDING_BEAMS", 0)
    problem = small(1000 + seed, most_parts=6, most_steps=20) if seed % 2 else engine(seed, 6, 24, (4, 14), 120)
    least = solve(problem, Settings(gap=0, algorithm="integer_program")).cost
    if math.isfinite(least):
        assert_proven(problem, "search", least)
    else:
        assert unserved(problem)


def test_modules_match_the_integer_program():
    problem = modular_engine(3, steps=30, sizes=(4, 5, 2))
    assert_proven(problem, "search", solve(problem, Settings(gap=0, algorithm="integer_program")).cost)


@pytest.mark.parametrize("seed", range(25))
def test_too_many_routes_to_list_leave_the_proof_to_the_integer_program(seed, monkeypatch):
    monkeypatch.setattr(dismantling, "_MOST_ROUTES", 0)
    problem = small(seed)
    if math.isfinite(least := min(first_decisions(problem).values())):
        assert_proven(problem, "auto", least)
        assert solve(problem, Settings(algorithm="search")).bound <= least + 1e-8
    else:
        assert unserved(problem)


@pytest.mark.parametrize("algorithm", ["search", "integer_program"])
@pytest.mark.parametrize("factor", [1e-9, 1e12])
def test_the_currency_does_not_matter(algorithm, factor):
    problem = engine(2, 5, 25, (5, 14), 150)
    parts = [replace(part, prices=part.prices * factor) for part in problem.parts]
    scaled = solve(
        replace(problem, parts=parts, visit_costs=problem.visit_costs * factor), Settings(algorithm=algorithm)
    )
    assert scaled.cost / factor == pytest.approx(solve(problem, Settings()).cost, rel=1e-6)


@pytest.mark.parametrize("problem", [engine(1, 20, 50), modular_engine(1, sizes=(5, 6, 4))], ids=["parts", "modules"])
def test_stopping_at_any_moment_leaves_a_valid_plan_and_a_true_bound(problem, monkeypatch):
    least = solve(problem, Settings(gap=0)).cost
    baseline = plan_cost(problem, baseline_plan(problem))
    for moments in (0, 3, 30, 100, 300, 600):
        clock = iter(range(10**6))
        monkeypatch.setattr("time.monotonic", lambda clock=clock: next(clock))
        found = solve(problem, Settings(time_limit=moments, algorithm="search"))
        assert found.bound - 1e-6 <= least <= audited(problem, found) <= baseline


@pytest.mark.parametrize("algorithm", ["search", "integer_program"])
def test_a_prohibitive_visit_cost_works_like_a_closed_step(algorithm):
    problem = engine(2, 5, 25, (5, 14), 150)
    barred = np.arange(26) % 4 == 3
    closed, dear = (replace(problem, visit_costs=np.where(barred, cost, 150)) for cost in (np.inf, 1e18))
    assert_proven(dear, algorithm, solve(closed, Settings(gap=0)).cost)


def test_a_total_that_credits_cancel_to_zero_is_still_proven():
    parts = [Part(name, np.full(2, 0.1), (0, 2), end_value=0.4) for name in "abc"]
    found = solve(Problem(parts, np.array([0.3, 9]), Layout(dict.fromkeys("abc", Item()))), Settings())
    assert found.bound == found.cost == pytest.approx(0)


def test_a_loose_gap_is_kept():
    problem = engine(4, 20, 50)
    found, least = solve(problem, Settings(gap=0.05)), solve(problem, Settings(gap=0)).cost
    assert 0.95 * found.cost <= found.bound <= least <= found.cost


@pytest.mark.parametrize(("horizon", "replacements"), [(52, 3), (53, 4)])
def test_a_part_that_expires_at_the_horizon_stays(horizon, replacements):
    problem = Problem([Part("a", np.ones(horizon + 1), (13, 13))], np.ones(horizon + 1), Layout({"a": Item()}))
    assert solve(problem, Settings()).plan.sum() == replacements


def test_the_cut_lifts_the_relaxation_of_example_6_24_from_13_5_to_14():
    parts = [Part("a", np.array([1.0, 1, 1, 2, 1, 1]), (3, 3)), Part("b", np.array([1.0, 1, 100, 100, 1, 1]), (4, 4))]
    problem = Problem(parts, np.array([np.inf, 10, 10, 1, 10, np.inf]), Layout({"a": Item(), "b": Item()}))
    program, best = IntegerProgram(problem), Incumbent(problem, 0.0, Solution())
    program.tighten(best, math.inf, rounds=1)
    assert best.bound == pytest.approx(13.5)
    program.tighten(best, math.inf, rounds=1)
    assert best.bound == pytest.approx(14)
