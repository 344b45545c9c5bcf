"""The search with the real simulator, on policies whose true cost is a formula."""

import numpy as np
import pytest

import framework
from tests.modules.optimization.hard import AGES, one_age, sawtooth
from tests.modules.optimization.synthetic import age_policy


def age_study(low, high, shape=2, price=1.0, **tables):
    return {
        "kind": "policy",
        "variables": {"T": {"low": low, "high": high}},
        "components": {"part": {"life": {"dist": "weibull", "scale": 1000, "shape": shape}}},
        "tasks": {
            "corrective": {"on": "failure(part)", "cost": 5 * price},
            "preventive": {"on": "age(part, T)", "cost": price},
        },
        **tables,
    }


@pytest.mark.parametrize(("low", "high", "price"), [(100, 2000, 1e-6), (0, 400_000, 1e6)])
def test_neither_prices_nor_bounds_move_the_age(low, high, price):
    result = framework.run(age_study(low, high, price=price), workers=1)
    assert result["status"] == "optimal"
    assert one_age(low, high).loss(result["variables"]) < 0.003
    assert result["objective"] == pytest.approx(0.0040852 * price, rel=0.005)


@pytest.mark.parametrize("high", [10_000, 1e6])
def test_a_part_that_improves_with_age_is_run_to_failure(high):
    result = framework.run(age_study(10, high, shape=0.8), workers=1)
    assert (result["status"], result["variables"]["T"]) == ("at_bound", high)
    assert result["objective"] == pytest.approx(0.0044131, rel=0.005)
    assert any("'preventive'" in warning and "run to failure" in warning for warning in result["warnings"])


def test_a_horizon_is_cut_into_equal_periods():
    study = age_study(50, 5000, shape=3, simulation={"horizon": 3000})
    study["tasks"]["corrective"]["do"] = "repair(it)"
    study["tasks"]["preventive"] |= {"on": "every(T)", "do": "replace(part)"}
    assert sawtooth(3000).loss(framework.run(study, workers=1)["variables"]) < 0.003


def test_cycles_of_millions_of_repairs_are_left_unsimulated():
    study = age_study(3, 500_000, shape=3)
    study["tasks"]["corrective"]["do"] = "repair(it)"
    result = framework.run(study, workers=1)
    assert result["variables"]["T"] == pytest.approx(1000 * 0.1 ** (1 / 3), rel=0.03)
    assert result["effort"]["failures"] < 1e8


def test_a_limit_on_rare_failures():
    """A pair of units, renewed every T and when both have failed."""
    study = {
        "kind": "policy",
        "variables": {"T": {"low": 1, "high": 10_000}},
        "components": {"unit": {"count": 2, "life": {"dist": "exponential", "rate": 1e-5}}},
        "system": {"up": "unit"},
        "tasks": {
            "loss": {"on": "system_failure", "do": "renew()"},
            "check": {"on": "every(T)", "do": "renew()", "cost": 1},
        },
        "optimize": {"subject_to": ["failure_rate <= 1e-8"]},
        "simulation": {"precision": 0.01},
    }
    result = framework.run(study, workers=1)
    interval = result["variables"]["T"]
    assert result["status"] == "optimal"
    assert np.expm1(-1e-5 * interval) ** 2 / interval == pytest.approx(1e-8, rel=0.02)


def test_the_front_of_cost_against_failures():
    study = age_study(100, 20_000, optimize={"minimize": ["cost_rate", "failure_rate"]}, simulation={"precision": 0.01})
    ages = np.array([point["variables"]["T"] for point in framework.run(study, workers=1)["pareto"]])
    rates = age_policy(AGES)
    assert len(ages) >= 9 and ages[-1] == 100
    assert ages[0] == pytest.approx(AGES[np.argmin(5 * rates["failures"] + rates["planned"])], rel=0.1)
    assert (np.diff(ages) < 0).all()
