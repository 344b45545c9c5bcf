"""`[sensitivity]` against known Sobol indices and closed forms."""

import math

import numpy as np
import pytest

import framework
from framework.errors import StudyError
from tests.framework.kinds.policy.pumps import cost_rate, exact_regrets, formula, pump


def run(study):
    return framework.run(study, workers=1)


def sine(name):
    """The language has no sin(); this series is good to 1e-9 from -pi to pi."""
    return " + ".join(f"({(-1) ** k / math.factorial(2 * k + 1)!r}) * {name}**{2 * k + 1}" for k in range(10))


def assert_indices(found, first, total, widest):
    for key, exact in (("first_order", first), ("total", total)):
        for name, value in zip(found, exact, strict=True):
            assert found[name][key]["low"] <= value <= found[name][key]["high"]
            assert found[name][key]["high"] - found[name][key]["low"] < widest


@pytest.fixture(scope="module")
def ishigami():
    parameters = {"x1": 1, "x2": 1, "x3": 1, "s1": sine("x1"), "s2": sine("x2")}
    ranges = {name: {"low": -math.pi, "high": math.pi} for name in ("x1", "x2", "x3")}
    return formula("s1 + 7 * s2**2 + 0.1 * x3**4 * s1", parameters=parameters, sensitivity=ranges, seed=0)


def test_ishigami_has_its_known_indices(ishigami):
    a, b, pi = 7, 0.1, math.pi
    first, second, joint = (1 + b * pi**4 / 5) ** 2 / 2, a**2 / 8, 8 * b**2 * pi**8 / 225
    variance = first + second + joint
    found = run(ishigami)["sensitivity"]["sobol"]
    assert_indices(
        found, np.array([first, second, 0]) / variance, np.array([first + joint, second, joint]) / variance, 0.1
    )
    assert found["x1"]["first_order"]["value"] == pytest.approx(first / variance, abs=0.01)


def test_an_index_near_zero_comes_with_its_uncertainty_and_seed_zero_repeats(ishigami):
    found = run(ishigami)["sensitivity"]
    assert found["sobol"]["x3"]["first_order"]["low"] < 0 < found["sobol"]["x3"]["first_order"]["high"]
    assert run(ishigami)["sensitivity"] == found


def test_a_constant_output_has_no_indices():
    result = run(formula("a - a + 3", parameters={"a": 1}, sensitivity={"a": {"low": 0, "high": 2}}))
    assert result["sensitivity"]["sobol"] is None
    assert result["sensitivity"]["tornado"]["a"]["swing"] == 0
    assert "does not change" in result["warnings"][0]


def test_a_change_that_is_all_noise_has_no_indices():
    """A gamma life of a fixed mean costs the same whatever its shape, when it is run to failure."""
    life = {"dist": "gamma", "shape": "k", "scale": "100 / k"}
    study = {
        "kind": "policy",
        "parameters": {"k": 2},
        "components": {"pump": {"life": life}},
        "tasks": {"fix": {"on": "failure(pump)", "cost": 10}},
        "simulation": {"precision": 0.02},
        "sensitivity": {"k": {"low": 1.5, "high": 3}},
    }
    result = run(study)
    assert result["sensitivity"]["sobol"] is None
    assert "No Sobol indices" in result["warnings"][0]


def test_a_surface_that_fails_on_new_cases_is_not_used():
    rough = "2 + " + " + ".join(f"{(-1) ** k} * (p > {k / 150})" for k in range(150))
    study = {
        "kind": "policy",
        "parameters": {"p": 0.5, "q": 1.5},
        "components": {"pump": {"life": {"dist": "exponential", "rate": f"q * ({rough})"}}},
        "tasks": {"fix": {"on": "failure(pump)", "cost": 1}},
        "simulation": {"precision": 0.02},
        "sensitivity": {"p": {"low": 0, "high": 1}, "q": {"low": 1.4, "high": 1.6}},
    }
    result = run(study)
    assert result["sensitivity"]["sobol"] is None
    assert "unexplained in new cases" in result["warnings"][0]


def test_a_simulated_product_has_the_indices_of_its_closed_form():
    """The cost rate is price times failure rate; the variance of a product of independent factors is known."""
    study = {
        "kind": "policy",
        "parameters": {"rate": 2, "price": 10, "idle": 1},
        "components": {"pump": {"life": {"dist": "exponential", "rate": "rate"}}},
        "tasks": {"fix": {"on": "failure(pump)", "cost": "price"}},
        "simulation": {"precision": 0.01},
        "sensitivity": {
            "rate": {"low": 1, "high": 3},
            "price": {"dist": "gamma", "shape": 4, "scale": 2.5},
            "idle": {"low": -1, "high": 1},
        },
    }
    found = run(study)["sensitivity"]
    alone = np.array([1 / 3 * 10**2, 25 * 2**2, 0])
    joint, variance = np.array([25 / 3, 25 / 3, 0]), alone.sum() + 25 / 3
    assert_indices(found["sobol"], alone / variance, (alone + joint) / variance, 0.15)
    assert list(found["tornado"]) == ["price", "rate", "idle"]
    bar = found["tornado"]["rate"]
    assert (bar["objective_at_low"], bar["objective_at_high"]) == pytest.approx((10, 30), rel=0.01)
    assert [bar["simulated"] for bar in found["tornado"].values()] == [False, True, False]


def check_against_closed_form(result, names, tolerance):
    cases, chosen = result.tables["sensitivity_cases"], result["variables"]["T"]
    given = {name: cases[name].to_numpy() for name in names}
    best, regret = exact_regrets(chosen, 100, 2000, **given)
    assert cases["objective"].to_numpy() == pytest.approx(cost_rate(chosen, **given), rel=0.01)
    assert cases["regret"].to_numpy() == pytest.approx(regret, abs=tolerance)
    found = result["sensitivity"]
    assert found["regret"]["mean"] == pytest.approx(regret.mean(), rel=0.05)
    ends = [found["optimum"]["T"][end] for end in ("low", "high")]
    assert ends == pytest.approx(np.quantile(best, [0.05, 0.95]), rel=0.06)


def test_regret_over_lives_and_prices_is_that_of_the_closed_form():
    ranges = {"scale": (800, 1250), "shape": (1.8, 3.2), "failure_cost": (3000, 9000)}
    result = run(pump(sensitivity={name: {"low": low, "high": high} for name, (low, high) in ranges.items()}))
    check_against_closed_form(result, ranges, 0.01)
    assert not result["warnings"]
    bar = result["sensitivity"]["tornado"]["scale"]
    assert bar["optimum_at_high"]["T"] == pytest.approx(exact_regrets(1, 100, 2000, scale=[1250])[0][0], rel=0.04)


def test_prices_need_no_simulation():
    result = run(pump(sensitivity={"failure_cost": {"low": 1200, "high": 15000}}))
    assert result["effort"]["events"] == run(pump())["effort"]["events"]
    check_against_closed_form(result, ["failure_cost"], 0.01)


def test_a_price_that_weighs_on_what_the_search_hardly_saw_has_an_error_to_match():
    result = run(pump(sensitivity={"failure_cost": {"low": 40000, "high": 200000}}))
    cases, error = result.tables["sensitivity_cases"], result["sensitivity"]["regret"]["error"]
    _, exact = exact_regrets(result["variables"]["T"], 100, 2000, failure_cost=cases["failure_cost"])
    assert np.median(np.abs(cases["regret"] - exact)) < 3 * error < exact.mean()


def test_a_policy_that_breaks_a_constraint_has_no_regret_there():
    """The best x is the limit itself: for a tighter limit the choice breaks it, and for a looser one it loses."""
    variables, ranges = {"x": {"low": 1, "high": 10}}, {"cap": {"low": 3, "high": 7}}
    result = run(formula("1 / x", variables, {"cap": 4}, ["x <= cap"], sensitivity=ranges))
    cases = result.tables["sensitivity_cases"]
    assert result["sensitivity"]["breaks_constraints"] == pytest.approx(0.25, abs=0.01)
    assert cases["best_x"].to_numpy() == pytest.approx(cases["cap"], rel=1e-4)
    exact = np.where(cases["cap"] < 4, np.nan, cases["cap"] / 4 - 1)
    assert cases["regret"].to_numpy() == pytest.approx(exact, abs=1e-4, nan_ok=True)
    assert "breaks a constraint in 25 % of the cases" in " ".join(result.findings.decision)


def test_an_objective_that_changes_sign_has_a_loss_but_no_relative_regret():
    study = formula("(x - a)**2 + a - 0.5", {"x": {"low": -3, "high": 3}}, {"a": 0})
    found = run(study | {"sensitivity": {"a": {"low": -1, "high": 1}}})["sensitivity"]
    assert found["regret"]["mean"] is None
    assert found["loss"]["mean"] == pytest.approx(1 / 3, rel=0.01)


def test_a_range_that_cannot_be_simulated_is_named_and_the_answer_kept():
    result = run(pump(simulation={"precision": 0.05}, sensitivity={"scale": {"low": -1000, "high": 1000}}))
    assert result["status"] == "optimal" and "sensitivity" not in result
    assert "components.pump.life.scale: must be above 0" in result["warnings"][-1]


@pytest.mark.parametrize(
    ("sensitivity", "message"),
    [
        ({"shap": {"low": 1, "high": 2}}, "sensitivity.shap: is not a parameter; did you mean 'shape'"),
        ({"T": {"low": 1, "high": 2}}, "sensitivity.T: is a variable"),
        ({"twice": {"low": 1, "high": 2}}, "sensitivity.twice: depends on the variable T"),
        ({"shape": {"low": 2, "high": 2}}, "sensitivity.shape.high: must be above low"),
        ({"shape": {"low": 2}}, "sensitivity.shape: needs low and high, or dist; got low"),
        ({"shape": {"dist": "normal", "mean": 2}}, "sensitivity.shape: the normal distribution takes mean and sd"),
        ({"shape": 2}, "sensitivity.shape: must be a table"),
    ],
)
def test_bad_ranges_are_refused_by_key(sensitivity, message):
    study = pump(sensitivity=sensitivity)
    study["parameters"]["twice"] = "2 * T"
    with pytest.raises(StudyError, match=message):
        run(study)


def test_surfaces_that_mislead_give_no_regret():
    single_pass = {"surface": {"refine": False, "model": "quadratic"}, "design": {"method": "ccd"}}
    ranges = {"failure_cost": {"low": 3000, "high": 8000}}
    result = run(pump(simulation={"precision": 0.05}, sensitivity=ranges, **single_pass))
    assert "regret" not in result["sensitivity"]
    assert "no regret" in result["warnings"][-1]
