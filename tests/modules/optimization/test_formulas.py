"""Studies with no simulator: the solver on its own."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modules.errors import Refusal
from modules.optimization.outcome import Settings
from modules.optimization.search import search
from tests.modules.optimization.synthetic import Synthetic, age_policy, problem_of


def solve(*arguments, method="auto", **keywords):
    return search(problem_of(*arguments, **keywords), None, Settings(method=method), 1)


@settings(max_examples=12)
@given(st.floats(-9, 9), st.floats(0.1, 4), st.sampled_from([0, 1e-3]))
def test_the_economic_interval_is_found_in_any_units(price, decades, low):
    best = 10**decades
    outcome = solve({"T": (low, 1e6)}, f"{10**price} * (T / {best} + {best} / T)")
    assert outcome.status == "optimal"
    assert outcome.best.point["T"] == pytest.approx(best, rel=1e-4)


def test_the_inspection_formula_of_the_thesis():
    parameters = {"sound": "exp(-0.001 * T)", "expense": "50 + 10 * exp((T - (1 - sound) / 0.001 - 55) / 4)"}
    cost = "100 * (1 + 1000 / T) * sound + (expense + 100) * (1 - sound)"
    assert solve({"T": (100, 450)}, cost, parameters=parameters).best.point["T"] == pytest.approx(364.8176, rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "ga"])
def test_hock_and_schittkowski_problem_71(method):
    limits = ["a * b * c * d >= 25", "a**2 + b**2 + c**2 + d**2 <= 40", "a**2 + b**2 + c**2 + d**2 >= 40"]
    outcome = solve(dict.fromkeys("abcd", (1, 5)), "a * d * (a + b + c) + c", subject_to=limits, method=method)
    assert list(outcome.best.point.values()) == pytest.approx([1, 4.7430, 3.8211, 1.3794], abs=1e-3)
    assert outcome.status == "at_bound"


def test_a_curved_valley():
    outcome = solve({"x": (-5, 5), "y": (-5, 5)}, "(1 - x)**2 + 100 * (y - x**2)**2")
    assert list(outcome.best.point.values()) == pytest.approx([1, 1], abs=1e-4)


def test_a_discount_at_one_exact_value():
    outcome = solve(
        {"T": (1, 5000), "x": (0, 9)}, "T / 100 + 100 / T + (x - 2)**2 - 3 * (T == year)", parameters={"year": 365}
    )
    assert list(outcome.best.point.values()) == pytest.approx([365, 2], abs=1e-5)


def test_the_answer_stops_on_the_right_side_of_a_step():
    assert 349.99 < solve({"T": (1, 900)}, "1000 / T + (5 if 2 * T >= 700 else 0)").best.point["T"] < 350


def test_whole_numbers_too_many_to_list_match_brute_force():
    gain, weight = np.array([7.0, 9, 4, 12]), np.array([3, 5, 2, 7])
    names = [f"k{at}" for at in range(4)]
    outcome = solve(
        dict.fromkeys(names, (0, 20, True)),
        maximize=" + ".join(f"{one} * sqrt({name})" for one, name in zip(gain, names, strict=True)),
        subject_to=[" + ".join(f"{one} * {name}" for one, name in zip(weight, names, strict=True)) + " < 90"],
    )
    every = np.array(list(itertools.product(range(21), repeat=4)))
    assert np.sqrt(list(outcome.best.point.values())) @ gain == pytest.approx(
        (np.sqrt(every) @ gain)[every @ weight < 90].max()
    )


@pytest.mark.parametrize("seed", range(3))
def test_redundancy_of_many_stages_matches_dynamic_programming(seed):
    rng, stages, budget = np.random.default_rng(seed), 7, 70
    losses, weights = rng.uniform(0.03, 0.3, (stages, 3)).round(2), rng.integers(2, 8, (stages, 3))
    best = np.ones(budget + 1)  # the reliability of the stages so far, by the weight allowed
    for loss, weight in zip(losses, weights, strict=True):
        before, best = best, np.zeros(budget + 1)
        for counts in map(np.array, itertools.product(range(7), repeat=3)):
            if (used := counts @ weight) <= budget:
                best[used:] = np.maximum(best[used:], before[: budget + 1 - used] * (1 - np.prod(loss**counts)))
    names = [[f"x{stage}{part}" for part in "abc"] for stage in range(stages)]
    lost = [" * ".join(map("{}**{}".format, loss, row)) for loss, row in zip(losses, names, strict=True)]
    reliability = " * ".join(f"(1 - {stage})" for stage in lost)
    weight = " + ".join(map("{} * {}".format, weights.ravel(), np.ravel(names)))
    bounds = dict.fromkeys(np.ravel(names).tolist(), (0, 6, True))
    outcome = solve(bounds, maximize=reliability, subject_to=[f"{weight} <= {budget}"])
    assert eval(reliability, {}, outcome.best.point) == pytest.approx(best[-1], rel=1e-9)
    assert "not proven" in outcome.warnings[-1]


def test_nothing_feasible_gives_the_nearest_miss():
    outcome = solve({"x": (0, 10)}, "x", subject_to=["(x - 4)**2 + 3 <= 2"])
    assert (outcome.status, outcome.best.point["x"]) == ("infeasible", pytest.approx(4, abs=1e-3))
    assert "by 1" in outcome.warnings[0]


def test_a_formula_with_no_value_is_refused():
    with pytest.raises(Refusal, match="undefined"):
        solve({"x": (1, 2)}, "log(-x)")


def test_an_exact_front():
    outcome = solve({"x": (-4, 6), "y": (-3, 3)}, ["1 + x**2 + y**2", "1 + (x - 2)**2 + y**2"])
    x, y = np.array([list(choice.point.values()) for choice in outcome.pareto]).T
    assert np.abs(y).max() < 1e-3
    assert (x[0], x[-1], outcome.best.point["x"]) == pytest.approx((0, 2, 1), abs=0.1)
    assert np.diff(x).min() > 0 and np.diff(x).max() < 0.4


def test_formulas_that_read_no_quantity_are_simulated_only_at_the_answer():
    simulator = Synthetic(age_policy)
    outcome = search(problem_of({"T": (1, 900)}, "T + 400 / T"), simulator, Settings(), 1)
    assert simulator.confirmed == [{"T": pytest.approx(20, rel=1e-5)}]
    assert outcome.best.sample is not None and not outcome.rows
