"""The long run, where units stay in step or differ widely in pace; and ways of failing too rare to be seen."""

import math

import numpy as np
import pytest

import framework
from tests.generated.families import Part
from tests.modules.pipeline.exact_models import exponential, weibull
from tests.modules.pipeline.test_experiment import assert_close, half_width

FILTER = Part(200, 3, 200, 40, 0.4, 0.1)


def run(seed=1, **tables):
    return framework.run({"kind": "policy", **tables}, workers=1, seed=seed)


def pair(age, life=None, **changes):
    tasks = {"fix": {"on": "failure(pump)", "takes": 40, "cost": 4}, "plan": {"on": f"age(pump, {age})", "takes": 8}}
    components = {"pump": {"life": life or weibull(6000, 2.5), "count": 2}}
    tables = {"components": components, "tasks": tasks, "system": {"up": "pump"}, "simulation": {"precision": 0.01}}
    return tables | changes


@pytest.mark.parametrize("age", [20, 350, 4000])
def test_units_that_start_in_step_are_independent_in_the_long_run(age):
    """At an age of 20 they would take a million cycles to part."""
    result = run(**pair(age, optimize={"maximize": "availability"}, simulation={"precision": 0.03}))
    down = float(Part(6000, 2.5, 0, 0, 40, 8).rates(age)[1])
    assert_close(result["measures"]["availability"], 1 - down**2)
    assert any("stay in step" in warning for warning in result["warnings"]) == (age < 1000)


def test_units_that_nothing_can_part_stay_in_step():
    result = run(**pair(350, {"dist": "uniform", "low": 500, "high": 900}, optimize={"maximize": "availability"}))
    assert result["measures"]["availability"]["value"] == pytest.approx(350 / 358, abs=2e-4)


@pytest.mark.parametrize("both", ["replace(pump)", "renew()"])
@pytest.mark.parametrize("scale", [3000, 60_000])
def test_units_that_a_failure_renews_together_stay_in_step(both, scale):
    study = pair(350, weibull(scale, 2.5), optimize={"maximize": "availability"})
    study["tasks"]["fix"] |= {"do": both, "takes": 8}
    assert run(**study)["measures"]["availability"]["value"] == pytest.approx(350 / 358, abs=3e-4)


def test_units_on_one_timer_are_not_staggered():
    study = pair(0)
    study["tasks"]["plan"] = {"on": "every(358)", "do": "replace(pump)", "takes": 8}
    assert run(**study)["measures"]["availability"]["value"] == pytest.approx(350 / 358, abs=2e-4)


def test_minimal_repairs_that_take_time_part_the_units_too():
    study = pair(350, optimize={"maximize": "availability"}, simulation={"precision": 0.03})
    study["tasks"]["fix"] |= {"do": "repair(it)", "takes": exponential(40)}
    out = 8 + 40 * (350 / 6000) ** 2.5
    assert_close(run(**study)["measures"]["availability"], 1 - (out / (350 + out)) ** 2)


def beside_filter(life, **tasks):
    components = {"filter": {"life": weibull(200, 3)}, "vessel": {"life": life}}
    return {"components": components, "tasks": FILTER.tasks("filter", 100) | tasks}


@pytest.mark.parametrize(
    ("life", "mean"),
    [
        (weibull(2e8, 3), 2e8 * math.gamma(4 / 3)),
        ({"dist": "lognormal", "mu": 18, "sigma": 0.6}, math.exp(18.18)),
        ({"dist": "gamma", "shape": 4, "scale": 3e7}, 1.2e8),
    ],
    ids=["weibull", "lognormal", "gamma"],
)
def test_a_slow_component_that_matters_is_right(life, mean):
    """It outlives the filter a million times and is half the cost. New, it would hardly fail at all."""
    study = beside_filter(life, rupture={"on": "failure(vessel)", "cost": 0.6 * mean})
    cost = run(**study, simulation={"precision": 0.02})["measures"]["cost_rate"]
    assert_close(cost, float(FILTER.rates(100)[0]) + 0.6)
    assert half_width(cost) < 0.02 * cost["value"]


def worn_vessel(scale, price):
    """Patched once, to half its life, and then replaced: ages that are not known beforehand."""
    patch = {"on": "failure(vessel)", "when": "repairs(it) < 1", "do": "repair(it, age=0, life=0.5)", "cost": price}
    study = beside_filter(weibull(scale, 2), patch=patch, renewal={"on": "failure(vessel)", "cost": price})
    return study, 2 / (1.5 * scale * math.gamma(1.5))


def test_a_slow_component_that_cannot_matter_is_left_unsettled_within_the_intervals():
    study, rate = worn_vessel(1e10, 1000)
    result = run(**study)
    vessel = result["components"]["vessel"]["failure_rate"]
    assert result["simulation"]["unsettled"] == ["vessel"] and vessel["low"] <= rate <= vessel["high"]
    assert_close(result["measures"]["cost_rate"], float(FILTER.rates(100)[0]) + 1000 * rate)
    assert result["effort"]["events"] < 3e7


def test_one_that_matters_is_waited_for_or_else_refused():
    study, rate = worn_vessel(1.5e6, 3e5)
    result = run(**study, simulation={"precision": 0.05})
    assert result["simulation"]["unsettled"] == []
    assert_close(result["measures"]["cost_rate"], float(FILTER.rates(100)[0]) + 3e5 * rate)
    with pytest.raises(framework.StudyError, match=r"components\.vessel.*out of reach"):
        run(**worn_vessel(1e10, 1e10)[0])


def test_a_second_standby_has_its_long_run_age():
    """The system fails if both standbys do within one repair, each at its mean hazard."""
    life, mean = weibull(20_000, 2), 20_000 * math.gamma(1.5)
    components = {
        "duty": {"life": life},
        "first": {"life": life, "aging_rate": "not duty"},
        "second": {"life": life, "aging_rate": "not (duty or first)"},
    }
    result = run(
        components=components,
        system={"up": "duty or first or second"},
        tasks={"fix": {"on": "failure()", "takes": 12}},
        optimize={"minimize": "failure_rate"},
        simulation={"precision": 0.05},
    )
    assert_close(result["measures"]["failure_rate"], 12**2 / 2 / mean**3)


@pytest.mark.parametrize("rare_events", [False, "auto"])
def test_a_hidden_failure_that_was_never_seen_is_in_the_interval(rare_events):
    """Short outages are seen often. The hidden one is seen in hardly any run, and is nine tenths of the downtime."""
    study = {
        "components": {"noticed": {"life": exponential(1e7)}, "hidden": {"life": exponential(3e9)}},
        "tasks": {
            "mend": {"on": "failure(noticed)", "takes": 8},
            "test": {"on": "every(43800)", "do": "replace(hidden, where=failed(each))", "cost": 500},
        },
        "simulation": {"precision": 0.1, "runs": 5000} if rare_events is False else {"precision": 0.1},
    }
    study["simulation"]["rare_events"] = rare_events
    entries = [run(seed, **study)["measures"]["availability"] for seed in range(10)]
    truth = 1 - 8 / 1e7 - 43800 / 2 / 3e9
    assert np.mean([entry["low"] <= truth <= entry["high"] for entry in entries]) >= 0.7
    assert rare_events is False or max(map(half_width, entries)) < 0.2 * (1 - truth)


def test_a_chance_that_never_came_up_is_named():
    tasks = {
        "botched": {"on": "failure()", "when": "chance(1e-12)", "takes": 1e4},
        "mend": {"on": "failure()", "cost": 1},
    }
    result = run(components={"unit": {"life": weibull(100, 2)}}, tasks=tasks, simulation={"precision": 0.05})
    assert any("chance()" in warning and "'botched'" in warning for warning in result["warnings"])


@pytest.mark.parametrize("seed", range(3))
def test_a_second_failure_that_no_mission_had_is_in_the_interval(seed):
    study = {
        "components": {"unit": {"life": weibull(300, 3)}},
        "tasks": {"patch": {"on": "failure()", "do": "repair(it)"}},
    }
    reliability = run(seed, **study, simulation={"horizon": 30, "precision": 0.01})["measures"]["reliability"]
    assert_close(reliability, math.exp(-1e-3))


def test_a_mission_is_not_warned_of_what_it_asks():
    study = {"components": {"unit": {"life": weibull(100, 2)}}, "simulation": {"horizon": 50, "precision": 0.02}}
    result = run(**study, optimize={"maximize": "reliability"})
    assert result["warnings"] == [] and half_width(result["components"]["unit"]["unavailability"]) < 0.01
