"""Studies at the edges of what the event loop takes: fast paths, rounding and overflow."""

import pytest
from pytest import approx

import framework
from tests.modules.simulation.totals import NEVER, Run, exponential, weibull


def test_a_structure_of_failed_units_is_up_again_once_work_starts():
    run = Run(20, {"A": 4}, {"fix": {"on": "failure(A)", "takes": 1}}, "failed(A) < 1")
    assert (run.system_failures, run.downtime) == (4, 0)


@pytest.mark.parametrize("rate", ["2 / up(A)", "2 / up(A) / up(each)"])
def test_an_aging_rate_is_read_only_for_working_units(rate):
    # Both fail at 10. One is back at 11 and ages twice as fast until the other is back at 12.
    tasks = {"fix": {"on": "failure(A)", "takes": 1, "needs": "crew", "cost": "time"}}
    run = Run(20.1, {"A": {"life": 10, "count": 2, "aging_rate": rate}}, tasks, "A", {"crew": 1})
    assert (run.cost, run.downtime) == (10 + 11 + 20, 1)


def test_the_aging_rate_of_a_unit_that_comes_back_is_up_to_date():
    components = {"A": {"life": 4, "aging_rate": "1 if B else 2"}, "B": 5}
    run = Run(9, components, {"fix": {"on": "failure(A)", "takes": 2, "cost": "time"}}, "A")
    assert run.cost == 4 + 8


@pytest.mark.parametrize("stretch", ["1", "1 + up(it)"])
def test_short_work_keeps_its_length_however_late_it_comes(stretch):
    tasks = {
        "note": {"on": "failure(A)", "also": True, "do": [], "takes": f"1 * ({stretch})"},
        "fix": {"on": "failure(A)", "takes": f"3 * ({stretch})"},
    }
    result = Run(1.5e10, {"A": 1e10}, tasks).result
    assert result["components"]["A"]["unavailability"]["value"] * 1.5e10 == approx(3)


@pytest.mark.parametrize("life", [weibull(10, 3), {"dist": "normal", "mean": 10, "sd": 3}, exponential(10)])
def test_a_life_that_shrinks_under_an_old_unit_is_refused_and_does_not_overflow(life):
    with pytest.raises(framework.StudyError, match=r"tasks\.fix.*without end"):
        Run(500, {"A": life}, {"fix": {"on": "failure(A)", "do": "repair(it, life=0.5)"}}, runs=20)


@pytest.mark.parametrize("rare_events", [False, True])
def test_a_unit_put_to_work_past_its_longest_life_fails_at_once(rare_events):
    tasks = {"misuse": {"on": "at(1)", "do": "repair(A, age=30)"}}
    life = {"dist": "uniform", "low": 10, "high": 20}
    run = Run(5, {"A": {"life": life, "count": 2}}, tasks, "A", runs=100, rare_events=rare_events)
    assert (run.failures["A"], run.system_failures, run.downtime) == (2, 1, 4)


@pytest.mark.parametrize("shape", [1e18, "1e18 * up(A)"])
def test_a_gamma_law_too_narrow_to_draw_from_is_refused(shape):
    takes = {"dist": "gamma", "shape": shape, "scale": 1e-18}
    with pytest.raises(framework.StudyError, match=r"tasks\.service\.takes"):
        Run(5, {"A": NEVER}, {"service": {"on": "at(1)", "takes": takes}})


def test_a_unit_named_twice_in_an_effect_takes_its_chance_once():
    fix = {"on": "failure(A)", "do": "replace(it, A, where=chance(0.5))", "cost": "handled()"}
    assert Run(1.5, {"A": 1}, {"fix": fix}, runs=10_000).cost == approx(0.5, abs=0.025)  # five standard errors


def test_too_few_units_to_work_do_not_pass_for_perfectly_reliable():
    study = {
        "kind": "policy",
        "variables": {"n": {"low": 1, "high": 6, "integer": True}},
        "components": {"A": {"life": exponential(1000), "count": "n", "failure_cost": 1}},
        "system": {"up": "up(A) >= 3"},
        "simulation": {"horizon": 100, "precision": 0.02},
        "optimize": {"subject_to": "reliability >= 0.9"},
    }
    assert framework.run(study, workers=1)["variables"] == {"n": 4}  # 3 units give 0.741, and 4 give 0.952
