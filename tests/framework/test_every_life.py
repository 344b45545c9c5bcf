"""Each of the further laws is a life in every kind. The answers come from integrating its survival."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import quad

import framework

WEIBULL = {"dist": "weibull", "scale": 14, "shape": 3}
LIVES = {
    "loglogistic": ({"dist": "loglogistic", "scale": 10, "shape": 4}, stats.fisk(4, scale=10).sf),
    "gompertz": ({"dist": "gompertz", "scale": 3, "shape": 0.03}, stats.gompertz(0.03, scale=3).sf),
    "weibull3": ({"dist": "weibull3", "scale": 6, "shape": 1.5, "location": 4}, stats.weibull_min(1.5, 4, 6).sf),
    "mixture": (
        {"dist": "weibull_mixture", "share": 0.1, "scale1": 3, "shape1": 2, "scale2": 12, "shape2": 6},
        lambda t: 0.1 * np.exp(-((t / 3) ** 2)) + 0.9 * np.exp(-((t / 12) ** 6)),
    ),
    "competing": (
        {"dist": "competing", "of": [WEIBULL, {"dist": "competing", "of": [{"dist": "exponential", "rate": 0.02}]}]},
        lambda t: np.exp(-((t / 14) ** 3) - 0.02 * t),
    ),
    "wear": (
        {"process": "gamma", "mean": 1, "sd": 0.8, "limit": 10},
        lambda t: stats.gamma.cdf(10, t / 0.64, scale=0.64),
    ),
}
each_life = pytest.mark.parametrize(("life", "survival"), LIVES.values(), ids=LIVES)


@each_life
def test_a_units_remaining_life(life, survival):
    unit = framework.run({"kind": "fit", "life": life, "units": {"u": {"age": 2}}})["units"]["u"]
    assert unit["mean"] == approx(quad(survival, 2, np.inf)[0] / survival(2), rel=1e-6)


@each_life
def test_a_forecast(life, survival):
    study = {"kind": "forecast", "life": {"usage": life}, "fleets": {"a": {"ages": [2], "hours_per_unit": [7]}}}
    result = framework.run(study, workers=1)
    assert result["exact"]["total"]["probabilities"][0] == approx(survival(9) / survival(2), rel=1e-3)
    simulated = result["simulation"]["total"]
    assert simulated["mean"] == approx(result["exact"]["total"]["mean"], abs=4.5 * simulated["standard_error"])


@each_life
def test_a_limit_on_a_timescale(life, survival):
    study = {
        "kind": "timescales",
        "failure_cost": 10,
        "preventive_cost": 1,
        "paths": {"p": {"life": life, "usage_rate": 1, "share": 1}},
    }
    result = framework.run(study | {"policies": {"own": {"method": "paths"}}}, workers=1)
    rates = [(10 - 9 * survival(age)) / quad(survival, 0, age)[0] for age in np.arange(3, 9, 0.02)]
    assert result["policies"]["own"]["cost_rate"] == approx(min(rates), rel=1e-3)


@each_life
def test_a_part_in_a_schedule(life, survival):
    study = {"kind": "schedule", "horizon": 30, "time_step": 0.5, "visit_cost": 10, "max_scenarios": 3}
    result = framework.run(study | {"parts": {"p": {"life": life, "cost": 1}}}, workers=1)
    assert np.mean(result["parts"]["p"]["scenario_lives"]) == approx(quad(survival, 0, np.inf)[0], rel=1e-4)
