"""A schedule study as a user meets it: conventions, refusals, impossible studies and outputs."""

import json
import math
import re
from pathlib import Path

import pytest

import framework
from framework import runner
from framework.kinds.schedule import solving
from modules.scheduling.audit import FaultyPlan
from modules.scheduling.two_stage import TwoStage

CASES = Path(__file__).parent / "cases"
WEIBULL = {"dist": "weibull", "scale": 6, "shape": 2}
INF = math.inf


def study(part=None, **keys):
    parts = {"disk": {"life": 4, "cost": 10} | (part or {})} | keys.pop("parts", {})
    return {"kind": "schedule", "horizon": 10, "visit_cost": 5, "parts": parts} | keys


def run(part=None, **keys):
    return framework.run(study(part, **keys), workers=1)


def closed(*steps):
    return [INF if step in steps else 5 for step in range(11)]


def test_rounding_is_guarded_and_times_are_clean():
    assert run({"life": 0.7}, horizon=2.1, time_step=0.1)["parts"]["disk"]["times"] == [0.7, 1.4]


def test_age_is_subtracted_before_rounding():
    assert run({"life": 4.9, "age": 1.8}, horizon=11)["parts"]["disk"]["times"] == [3, 7]


def test_min_end_life_rounds_up():
    assert [run({"min_end_life": need})["parts"]["disk"]["replacements"] for need in (2, 2.1)] == [2, 3]


@pytest.mark.parametrize(
    "part", [{"age": 700}, {"failed": True}, {"life": {"dist": "uniform", "low": 2, "high": 5}, "age": 6}]
)
def test_failed_or_overdue_is_due_now(part):
    assert run(part)["now"] == {"replace": ["disk"], "remove": [], "modules": [], "cost": 15}


def test_a_fixed_distribution_is_a_fixed_life():
    result = run({"life": {"dist": "fixed", "value": 4}, "remaining_life": 2}, method="exact")
    assert (result["model"], result["parts"]["disk"]["times"]) == ("deterministic", [2, 6])


def test_a_plan_may_be_empty(tmp_path):
    result = run({"life": 1e6})
    assert (result["total_cost"], result["gap"], result["saving"], result["visits"]) == (0, 0, 0, [])
    result.save(tmp_path)
    assert (tmp_path / "plan.csv").read_text() == "time,action,item,module,cost\n"


def test_a_baseline_that_meets_a_closed_period_is_null():
    result = run(visit_cost=closed(4), simulation={})
    assert (result["total_cost"], result["baseline"]["total_cost"], result["saving"]) == (30, None, None)
    policies = result["simulation"]["policies"]
    assert (policies["resolve"]["total_cost"]["value"], policies["baseline"]) == (30, None)


@pytest.mark.parametrize(
    ("part", "keys", "words"),
    [
        ({}, {"visit_cost": closed(3, 4, 5, 6)}, "expires by time 6"),
        ({"failed": True}, {"visit_cost": closed(0)}, "due now"),
        ({"min_end_life": 4}, {"visit_cost": closed(10)}, "at most 3"),
        ({"life": 4.5, "min_end_life": 4.2}, {}, "shorter time_step"),
        ({"life": WEIBULL}, {"visit_cost": closed(3), "method": "exact"}, "may fail"),
        ({}, {"visit_cost": closed(0, 1), "scenarios": {"bad": {"probability": 1, "lives": {"disk": [1]}}}}, "bad"),
    ],
)
def test_an_impossible_study_names_the_part(part, keys, words):
    result = run(part, parts={"shaft": {"life": 50, "cost": 1}}, **keys)
    assert (result["status"], result["unserved"], result["total_cost"]) == ("infeasible", ["disk"], None)
    assert any(warning.startswith("disk cannot be served") and words in warning for warning in result["warnings"])


def test_an_impossible_study_exits_with_3_and_writes_its_result(cli, tmp_path):
    (tmp_path / "s.toml").write_text("kind='schedule'\nhorizon=9\nvisit_cost=inf\nparts.disk={life=4,cost=1}")
    finished = cli("run", "s.toml", "--out", "out")
    assert finished.returncode == 3
    assert "disk cannot be served" in finished.stderr
    assert json.loads((tmp_path / "out/result.json").read_text())["status"] == "infeasible"


def one_scenario(**lives):
    return {"scenarios": {"s": {"probability": 1, "lives": lives}}}


@pytest.mark.parametrize(
    ("part", "keys", "message"),
    [
        ({}, {"time_step": 3}, "horizon: must be a whole number of steps"),
        ({}, {"horizon": 1e300, "time_step": 1e-300}, "horizon: .*the limit is 2,000"),
        ({}, {"visit_cost": [1, 2]}, "visit_cost: needs 11 values"),
        ({}, {"visit_cost": math.nan}, "visit_cost: must be"),
        ({"cost": [1]}, {}, "disk.cost: needs 11 values"),
        ({"cost": -1}, {}, "disk.cost: must be 0 or more"),
        ({"cost": None}, {}, "disk.cost: is required"),
        ({"life": None}, {}, "disk.life: is required with cost"),
        ({"life": 0.9}, {}, "disk.life: must be at least one time_step"),
        ({"life": 1e30}, {}, "disk.life: must be at most"),
        ({"remaining_life": 5}, {}, "disk.remaining_life: must be at most the life"),
        ({"min_end_life": 5}, {}, "disk.min_end_life: must be at most the life"),
        ({"age": 1, "failed": True}, {}, "at most one of"),
        ({"life": WEIBULL, "remaining_life": 1}, {}, "disk.remaining_life: is not known"),
        ({"life": WEIBULL, "end_value": 1}, {}, "disk.end_value: is for fixed lives"),
        ({"module": "fann"}, {"modules": {"fan": {}}}, "disk.module: .*did you mean 'fan'"),
        ({"after_any": ["dusk"]}, {}, "disk.after_any: unknown part"),
        ({"after_all": ["lid"]}, {"parts": {"lid": {"after_any": ["disk"]}}}, "cycle: disk after lid after disk"),
        ({}, {"scenarios": {"s": {"probability": 0.9}}}, "scenarios: .*sum to 1"),
        ({}, one_scenario(dusk=[1]), "scenarios.s.lives.dusk: unknown part"),
        ({}, one_scenario(disk=[1, 0.5]), "lives.disk.1: must be at least one time_step"),
        ({"failed": True}, one_scenario(disk=[3]), "must start with 0"),
        ({}, one_scenario() | {"method": "exact"}, "scenarios: cannot be used"),
        ({}, one_scenario() | {"simulation": {}}, "simulation: .*cannot be used"),
        ({"life": WEIBULL}, {"visit_cost": closed(3), "simulation": {}}, "simulation: .*closed periods"),
        ({"life": 900, "end_value": 1}, {"horizon": 2000, "solver": {"algorithm": "integer_program"}}, "entries"),
    ],
)
def test_bad_input_is_refused_by_check_and_by_run(part, keys, message):
    content = study(part, **keys)
    content["parts"]["disk"] = {key: value for key, value in content["parts"]["disk"].items() if value is not None}
    for command in (runner.check, framework.run):
        with pytest.raises(framework.StudyError, match=message):
            command(content)


def test_too_many_combinations_are_sampled_and_said_to_be():
    parts = {name: {"life": WEIBULL, "cost": 3} for name in "abc"}
    result = run(parts=parts, max_scenarios=6)
    assert result["scenario_count"] == 6
    assert any("sample of 6" in warning for warning in result["warnings"])
    assert "not a budget" in " ".join(result.findings.decision)


def test_given_scenarios_take_the_mean_for_an_unlisted_random_part():
    result = run({"life": {"dist": "uniform", "low": 2, "high": 7}, "age": 3}, **one_scenario())
    assert result.tables["plan"].query("action == 'replace'")["time"].tolist() == [2, 7]  # means 2, and 4.5 rounded up


def test_the_exact_model_prices_both_choices():
    result = run(
        {"life": WEIBULL, "age": 5},
        parts={"seal": {"life": 3, "cost": 1, "failed": True}},
        method="exact",
        what_if=True,
    )
    renewed = run(
        {"life": WEIBULL, "failed": True}, parts={"seal": {"life": 3, "cost": 1, "failed": True}}, method="exact"
    )
    assert result["what_if"]["disk"]["replace"] == pytest.approx(renewed["total_cost"])
    assert result["what_if"]["seal"] == {"replace": result["total_cost"], "keep": None, "proven": True}


def test_the_simulated_budget_covers_the_exact_cost():
    result = run({"life": {"dist": "exponential", "mean": 5}}, method="exact", simulation={"runs": 300})
    cost = result["simulation"]["policies"]["baseline"]["total_cost"]
    assert result["total_cost"] == pytest.approx(15 * 9 * (1 - math.exp(-0.2)))
    assert abs(cost["value"] - result["total_cost"]) < 4 * cost["standard_error"] < 5


@pytest.mark.parametrize("name", ["large/seven_modules", "weibull_two_stage", "weibull_exact"])
def test_with_no_time_the_plan_is_still_no_dearer_than_the_baseline(name):
    result = framework.run(CASES / f"{name}.toml", overrides={"solver.time_limit": 1e-9, "what_if": True})
    assert result["status"] == "time_limit"
    assert result["lower_bound"] < result["total_cost"] <= result["baseline"]["total_cost"]
    assert result["gap"] == pytest.approx(1 - result["lower_bound"] / result["total_cost"])
    assert result["warnings"]


def test_a_wrong_plan_from_the_solver_is_never_reported(monkeypatch):
    class Forgetful(TwoStage):
        def decide(self, seconds):
            decision = super().decide(seconds)
            decision.plans[0][:, 1:] = False
            return decision

    monkeypatch.setattr(solving, "TwoStage", Forgetful)
    with pytest.raises(FaultyPlan):
        run()


def test_the_plan_table_adds_up_and_names_stay_text(tmp_path):
    name = "=<b>x</b>"
    parts = {name: {"life": 6, "cost": 7, "module": "m", "removal_cost": 2, "after_all": ["disk"]}}
    result = run(parts=parts, modules={"m": {"removal_cost": 3}}, discount_rate=0.01)
    assert result.tables["plan"]["cost"].sum() == pytest.approx(result["total_cost"])
    result.save(tmp_path)
    assert f"'{name}" in (tmp_path / "plan.csv").read_text()
    assert not re.search("<b>x", (tmp_path / "report.html").read_text(encoding="utf-8"))


def test_a_life_may_come_from_a_fit(tmp_path):
    (tmp_path / "lives.csv").write_text("time,failed\n1,1\n2,1\n3,1\n5,1\n")
    (tmp_path / "fit.toml").write_text("kind='fit'\n[data]\nfile='lives.csv'\ntime='time'\nfailed='failed'")
    result = run({"life": {"fit": str(tmp_path / "fit.toml"), "dist": "weibull"}}, scenarios_per_part=1)
    assert result["parts"]["disk"]["scenario_lives"] == pytest.approx([3.1174 * math.gamma(1 + 1 / 1.985)], rel=1e-3)


def test_a_life_with_no_finite_mean_is_warned_of_where_its_mean_is_used():
    part = {"life": {"dist": "idb", "delta": 0, "kappa": 0.5, "gamma": 0.2}}
    assert "no finite mean" in " ".join(run(part)["warnings"])
    assert not run(part, method="exact")["warnings"]


def test_a_confidence_next_to_1_has_a_finite_interval():
    result = run({"life": WEIBULL}, simulation={"runs": 5, "confidence": 1 - 1e-16})
    cost = result["simulation"]["policies"]["baseline"]["total_cost"]
    assert cost["low"] < cost["value"] < cost["high"]
