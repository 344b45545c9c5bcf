"""A limit is met only when that is shown."""

import numpy as np
import pytest
from scipy.special import gamma, gammainc

import framework
from tests.framework.kinds.policy.pumps import cost_rate, pump
from tests.generated.studies import generated

NOISY = {"control_variates": False, "antithetic": False, "rare_events": False}


def failure_rate(age):
    level = (age / 1000) ** 2.5
    return -np.expm1(-level) / (1000 * gamma(1.4) * gammainc(0.4, level))


def limited(limit, seed=1, **changes):
    study = pump(optimize={"subject_to": f"failure_rate <= {limit}"}, **changes)
    return framework.run(study, workers=1, seed=seed)


@pytest.mark.parametrize(
    ("share", "verdict", "status"), [(1.2, "met", "evaluated"), (0.8, "broken", "infeasible")], ids=["inside", "beyond"]
)
def test_a_policy_far_from_its_limit_gets_a_plain_verdict(share, verdict, status):
    result = limited(share * failure_rate(400), variables={"T": {"low": 400, "high": 400}})
    (constraint,) = result["constraints"]
    assert (constraint["verdict"], constraint["holds"], result["status"]) == (verdict, verdict == "met", status)
    assert (constraint["excess_bound"] <= 0) == (verdict == "met")


def test_a_policy_right_on_its_limit_is_seldom_called_safe_and_the_words_say_what_would_settle_it():
    pinned = {"variables": {"T": {"low": 400, "high": 400}}, "simulation": {"runs": 20_000, **NOISY}}
    results = [limited(failure_rate(400), seed, **pinned) for seed in range(30)]
    undecided = [one for one in results if one["constraints"][0]["verdict"] == "undecided"]
    assert sum(one["status"] != "infeasible" for one in results) <= 5 and len(undecided) >= 22  # 1.5 and 28 on average
    assert undecided[0]["constraints"][0]["holds"] and undecided[0]["status"] == "infeasible"
    assert "not shown" in undecided[0].findings.decision[0] and "would settle it" in undecided[0]["warnings"][0]


@pytest.mark.parametrize("events", [1, 500, 5000, 20_000])
def test_hardly_any_effort_gives_a_safe_answer_or_none(events):
    result = limited(failure_rate(300), simulation={"max_events": events})
    assert result["warnings"] and (result["status"] == "infeasible" or result["variables"]["T"] < 310)


def test_an_impossible_limit_is_told_from_one_that_is_not_shown():
    result = limited(failure_rate(100) / 2)
    assert (result["status"], result["constraints"][0]["verdict"]) == ("infeasible", "broken")
    assert result["variables"]["T"] == 100 and "is shown to break" in result["warnings"][0]


@pytest.mark.slow
@pytest.mark.parametrize("effort", [{"max_events": 3e5}, {"max_events": 3e6}, {"runs": 5000}], ids=str)
def test_less_effort_costs_money_and_never_safety(effort):
    results = [limited(failure_rate(300), seed, simulation={**effort, **NOISY}) for seed in range(10)]
    ages = np.array([result["variables"]["T"] for result in results])
    assert [result["constraints"][0]["verdict"] for result in results] == ["met"] * len(results)
    assert (ages > 300).sum() <= 1 and np.median(cost_rate(ages)) < 1.2 * cost_rate(300)


@pytest.mark.slow
@pytest.mark.parametrize("number", [1, 7, 9, 17, 19, 23])
def test_generated_studies_come_up_to_their_limits_and_offer_no_unsafe_range(number):
    case = generated(number, seed=7)
    result = framework.run(case.study, workers=1)
    ((name, ends),) = result["near_optimal"].items()
    offered = {name: np.linspace(ends["low"], ends["high"], 300)}
    assert result["status"] == "optimal" and 0 <= case.loss(result["variables"]) < 0.006
    assert case.excess(offered).max() <= 0
    assert case.truth(offered)["objective"].max() < 1.013 * case.truth(result["variables"])["objective"]


def test_a_variable_that_can_never_fire_makes_no_difference_on_any_seed():
    study = pump(simulation={"precision": 0.01})
    study["variables"] = {"T": {"low": 50, "high": 1500}, "U": {"low": 2000, "high": 9000}}
    study["tasks"]["late"] = {"on": "age(pump, U)", "cost": 1000}
    for seed in (2, 4):
        result = framework.run(study, workers=1, seed=seed)
        assert (result["status"], result["warnings"]) == (
            "optimal",
            ["U makes no difference that this precision can show."],
        )
