"""The search by simulation, on invented simulators whose optima are known."""

from dataclasses import replace

import numpy as np
import pytest

from modules.errors import Refusal
from modules.expressions import Name, rewrite
from modules.optimization.outcome import Settings
from modules.optimization.search import search
from modules.pipeline.designs import Design
from tests.modules.optimization.hard import AGES, COST, FINE, HARD, mesh, one_age, two_parts
from tests.modules.optimization.synthetic import Synthetic, age_policy, problem_of, true_value


def solve(case, seed=1, settings=None, **options):
    simulator = Synthetic(case.truth, seed, **{**case.options, **options})
    return search(case.problem, simulator, settings or Settings(), seed), simulator


@pytest.mark.slow
@pytest.mark.parametrize("name", HARD)
def test_the_true_cost_is_near_the_least_and_no_limit_is_passed(name):
    case = HARD[name]
    allowed = 0.005 if case.problem.simulated_constraints else 0.003  # the margin of safety has a price
    for seed in (1, 2) if len(case.problem.variables) == 1 else (1,):
        outcome, _ = solve(case, seed)
        assert outcome.status == "optimal"
        assert abs(case.loss(outcome.best.point)) < allowed
        assert case.excess(outcome.best.point) <= 1e-9


@pytest.mark.parametrize("name", ["plain", "price_notch", "price_step", "few_teeth", "teeth", "limit", "shared_limit"])
def test_no_point_of_a_near_optimal_range_is_dear_or_unsafe(name):
    case = HARD[name]
    outcome, _ = solve(case)
    chosen = outcome.best.point
    for variable, (low, high) in outcome.near_optimal.items():
        points = {**chosen, variable: np.linspace(low, high, 1000)}
        costs = true_value(case.problem, case.truth, points)
        assert low < high and costs.max() < 1.014 * true_value(case.problem, case.truth, chosen)
        assert np.max(case.excess(points)) <= 0


def test_the_outcome_holds_its_evidence():
    outcome, simulator = solve(HARD["plain"])
    point = outcome.best.point
    assert simulator.confirmed == [point]
    assert outcome.warnings == () and outcome.regret < 0.001
    assert (outcome.rows[0].round, outcome.rows[0].purpose) == (1, "design")
    assert all(50 <= row.point["T"] <= 4000 for row in outcome.rows)
    (whole,), (window,) = outcome.whole.inputs, outcome.window.inputs
    assert whole.low == 50 < window.low < point["T"] < window.high < whole.high == 4000
    assert outcome.best.predicted == pytest.approx(outcome.window.predict(point))
    ages = np.geomspace(200, 1200, 50)
    for name, rates in outcome.whole.predict({"T": ages}).items():
        assert rates == pytest.approx(age_policy(ages)[name], rel=0.04)


def test_one_seed_gives_one_answer():
    first, second = (solve(HARD["shared_limit"], 5)[0] for _ in range(2))
    assert (first.best.point, first.best.sample.rates) == (second.best.point, second.best.sample.rates)


def test_a_sweep_of_prices_reuses_most_of_the_simulation():
    """All but the near-optimal ranges, which lie round each price's own answer."""
    simulator, cache, rows, spent = Synthetic(age_policy, variance=0.2), {}, set(), []
    for price in np.linspace(3, 12, 20):
        case = one_age(50, 4000, f"{price} * failures + planned")
        outcome = search(case.problem, simulator, Settings(), 1, cache=cache)
        assert case.loss(outcome.best.point) < 0.003
        rows |= {(row.point["T"], row.sample.events) for row in outcome.rows if row.purpose != "range"}
        spent.append(sum(events for _, events in rows))
    assert spent[-1] < 5 * spent[0]


@pytest.mark.parametrize(("shape", "planned_cost"), [(0.8, 1), (1.0, 1), (2.0, 5), (2.0, 7)])
@pytest.mark.parametrize("high", [8000, 500_000])
def test_a_task_that_never_pays_is_named(shape, planned_cost, high):
    def truth(T):
        return {f"tasks.{name}.rate": rate for name, rate in age_policy(T, shape=shape).items()}

    problem = problem_of({"T": (10, high)}, f"5 * failures + {planned_cost} * planned")
    (objective,) = problem.objectives
    formula = rewrite(
        objective.formula, lambda leaf: Name(f"tasks.{leaf.name}.rate") if isinstance(leaf, Name) else leaf
    )
    outcome = search(
        replace(problem, objectives=(replace(objective, formula=formula),)), Synthetic(truth), Settings(), 1
    )
    assert (outcome.status, outcome.best.point) == ("at_bound", {"T": high})
    assert "'planned'" in outcome.warnings[0] and "run to failure" in outcome.warnings[0]


@pytest.mark.parametrize(("low", "high", "answer", "side"), [(50, 300, 300, "upper"), (800, 4000, 800, "lower")])
def test_an_optimum_beyond_a_bound_stops_there(low, high, answer, side):
    outcome, _ = solve(one_age(low, high))
    assert (outcome.status, outcome.best.point) == ("at_bound", {"T": answer})
    assert f"{side} bound" in outcome.warnings[0]


def test_a_variable_with_no_effect_is_pointed_out_and_a_pinned_one_kept():
    def truth(T, idle, pinned):
        return age_policy(T)

    class Shared(Synthetic):
        def _sample(self, point, *rest):
            return super()._sample({**point, "idle": 1.0}, *rest)

    problem = problem_of({"T": (50, 4000), "idle": (1, 9), "pinned": (5, 5)}, COST)
    outcome = search(problem, Shared(truth), Settings(), 1)
    assert outcome.status == "optimal" and outcome.best.point["pinned"] == 5
    assert outcome.warnings == ("idle makes no difference that this precision can show.",)


def test_nothing_feasible_gives_the_nearest_miss():
    outcome, simulator = solve(one_age(200, 4000, subject_to=["failures <= 1e-4"]))
    assert (outcome.status, outcome.best.point) == ("infeasible", {"T": 200})
    assert "failures <= 1e-4" in outcome.warnings[0]
    assert len(simulator.confirmed) == 1


def test_constraints_on_variables_that_nothing_meets():
    problem = problem_of({"A": (500, 900), "B": (100, 400)}, COST, subject_to=["A <= B"])
    outcome = search(problem, Synthetic(two_parts), Settings(), 1)
    assert (outcome.status, outcome.best.point) == ("infeasible", {"A": 500, "B": 400})


def test_a_limit_that_the_designs_misjudge_is_corrected_on_fresh_samples():
    class Hopeful(Synthetic):
        def rows(self, *arguments, **keywords):
            samples = super().rows(*arguments, **keywords)
            return [replace(one, rates={**one.rates, "failures": 0.96 * one.rates["failures"]}) for one in samples]

    case, simulator = HARD["limit"], Hopeful(age_policy)
    outcome = search(case.problem, simulator, Settings(), 1)
    tried = [point["T"] for point in simulator.confirmed]
    assert case.excess(simulator.confirmed[0]) > 0.02 and len(set(tried)) == len(tried)
    assert outcome.status == "optimal" and -0.01 < case.excess(outcome.best.point) <= 0


def test_a_whole_number_under_a_limit_is_the_last_that_meets_it():
    case = replace(HARD["limit"], truth=lambda k: age_policy(40 * k))
    case.problem = problem_of({"k": (1, 100, True)}, COST, subject_to=["failures <= 3e-4"])
    counts = np.arange(1, 101)
    assert solve(case)[0].best.point == {"k": counts[age_policy(40 * counts)["failures"] <= 3e-4].max()}


def test_too_little_effort_is_warned_of_and_not_exceeded():
    outcome, simulator = solve(HARD["shallow"], max_events=2e5, variance=4.0)
    assert any("effort" in warning for warning in outcome.warnings)
    assert simulator.spent <= 2.1e5


def test_a_fixed_number_of_runs_is_not_asked_for_again_and_again():
    outcome, _ = solve(HARD["plain"], runs=300)
    assert len(outcome.rows) < 200 and HARD["plain"].loss(outcome.best.point) < 0.05


def test_the_answer_keeps_out_of_what_cannot_be_simulated():
    outcome, _ = solve(HARD["plain"], refuses=lambda T: T < 700)
    assert 700 <= outcome.best.point["T"] < 705
    assert "could not be simulated" in outcome.warnings[-1]


def test_a_slanted_edge_of_what_cannot_be_simulated():
    case = replace(HARD["ordered"], problem=problem_of({"A": (10, 5000), "B": (10, 5000)}, COST))
    point = solve(case, refuses=lambda A, B: B > A)[0].best.point
    assert point["B"] <= point["A"] and HARD["ordered"].loss(point) < 0.003


def test_if_nothing_can_be_simulated_the_simulator_says_why():
    with pytest.raises(Refusal, match="loops at one instant"):
        solve(HARD["plain"], refuses=lambda T: True)


@pytest.mark.parametrize("method", ["ccd", "ccd_inscribed", "box_behnken", "factorial", "lhs"])
def test_every_design_refines_to_the_optimum(method):
    outcome, _ = solve(HARD["ordered"], settings=Settings(Design(method)))
    assert HARD["ordered"].loss(outcome.best.point) < 0.003


@pytest.mark.parametrize("model", ["linear", "quadratic", "cubic", "gaussian_process"])
def test_every_model_refines_to_the_optimum(model):
    outcome, _ = solve(HARD["plain"], settings=Settings(model=model, method="ga" if model == "cubic" else "slsqp"))
    assert HARD["plain"].loss(outcome.best.point) < 0.003
    assert {fit.model.lower().replace(" ", "_") for fit in outcome.window.fits.values()} == {model}


def test_the_single_pass_is_the_minimum_of_one_quadratic_and_says_that_it_misleads():
    case = one_age(200, 1500)
    outcome, _ = solve(case, settings=Settings(Design("factorial", levels=7), "quadratic", refine=False))
    ages = np.linspace(200, 1500, 7)
    curve = np.polyfit(ages, true_value(case.problem, age_policy, {"T": ages}), 2)
    assert [row.point["T"] for row in outcome.rows if row.purpose != "range"] == pytest.approx(ages)
    assert outcome.best.point["T"] == pytest.approx(-curve[1] / (2 * curve[0]), rel=0.03)
    assert outcome.window is outcome.whole and "surface.refine" in outcome.warnings[0]


def test_too_small_a_design_is_refused_before_any_simulation():
    simulator = Synthetic(two_parts)
    with pytest.raises(Refusal, match="cannot determine the 6 terms"):
        search(HARD["ordered"].problem, simulator, Settings(Design("lhs", points=5), "quadratic"), 1)
    assert simulator.spent == 0


def test_a_study_with_nothing_free_is_evaluated():
    outcome = search(problem_of({"T": (400, 400)}, COST), Synthetic(age_policy), Settings(), 1)
    assert (outcome.status, outcome.best.point) == ("evaluated", {"T": 400})
    assert outcome.best.sample.rates == pytest.approx(age_policy(400), rel=0.01)


@pytest.mark.parametrize(
    ("bounds", "truth", "grid", "limits"),
    [
        ({"T": (100, 300_000)}, age_policy, {"T": AGES[AGES >= 100]}, []),
        ({"T": (100, 4000)}, age_policy, {"T": AGES[AGES >= 100]}, ["failures <= 3e-4"]),
        ({"A": (100, 30_000), "B": (100, 30_000)}, two_parts, mesh(A=FINE, B=FINE), []),
    ],
)
def test_the_front_of_cost_against_failures_is_the_exact_one(bounds, truth, grid, limits):
    problem = problem_of(bounds, [COST, "failures"], subject_to=limits, precision=0.004)
    outcome = search(problem, Synthetic(truth), Settings(), 1)
    costs, failures = (true_value(problem, truth, grid, column) for column in (0, 1))
    allowed = failures <= (3e-4 if limits else 1)
    found = np.array([[true_value(problem, truth, one.point, at) for at in (0, 1)] for one in outcome.pareto])
    assert len(found) >= 9 and outcome.best in outcome.pareto
    assert found[0, 0] == pytest.approx(costs[allowed].min(), rel=0.01)
    assert found[-1, 1] == pytest.approx(failures.min(), rel=0.01)
    for (cost, failure), choice in zip(found, outcome.pareto, strict=True):
        true_gap = np.minimum(1 - costs / cost, 1 - failures / failure)[allowed].max()
        assert true_gap <= choice.gap < 0.03
        assert not ((costs < 0.995 * cost) & (failures < 0.995 * failure)).any()
    assert all(one.sample is not None for one in outcome.pareto)
