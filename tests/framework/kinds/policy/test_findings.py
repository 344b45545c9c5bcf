"""The decision, tables and report of a policy study."""

import numpy as np
import pytest
from scipy.optimize import brentq

import framework
from framework.report.parts import Gallery, Widget
from tests.framework.kinds.policy.pumps import cost_rate, formula, pump

QUICK = {"precision": 0.02}


def run(study):
    return framework.run(study, workers=1)


def sections(result):
    return {section.title: section.parts for section in result.findings.sections()}


@pytest.fixture(scope="module")
def optimized():
    return run(pump())


def test_the_decision_gives_the_action_and_the_exact_saving(optimized):
    action, _, saving, _ = optimized.findings.decision
    assert action == f"Do 'preventive' when the age of pump reaches {optimized['variables']['T']:g}."
    assert saving.startswith("That saves ") and "today's practice (T = 900)" in saving
    exact = 1 - cost_rate(np.linspace(300, 700, 401)).min() / cost_rate(900)
    assert float(saving.split()[2]) == pytest.approx(100 * exact, abs=0.5)


def test_the_near_optimal_range_is_that_of_the_closed_form(optimized):
    chosen = optimized["variables"]["T"]
    exact = [brentq(lambda age: cost_rate(age) - 1.01 * cost_rate(chosen), end, chosen) for end in (100, 2000)]
    assert list(optimized["near_optimal"]["T"].values()) == pytest.approx(exact, rel=0.02)


def test_the_tables_hold_the_design_and_add_up(optimized):
    tables = optimized.tables
    assert set(tables) == {"measures", "tasks", "components", "design", "surfaces"}
    assert len(tables["design"]) == optimized["effort"]["rows"]
    assert tables["design"]["cost_rate"].to_numpy() == pytest.approx(cost_rate(tables["design"]["T"]), rel=0.05)
    assert tables["tasks"]["cost_rate"].sum() == pytest.approx(optimized["objective"])
    assert list(optimized.findings.key_figures)[:4] == ["T", "cost_rate", "cost_rate_low", "cost_rate_high"]


def test_only_prices_get_sliders_beside_the_variables(optimized):
    (widget,) = [part for part in sections(optimized)["Try it yourself"] if isinstance(part, Widget)]
    assert [slider["name"] for slider in widget.data["prices"]] == ["failure_cost", "planned_cost"]


def test_a_task_that_never_pays_is_the_headline():
    study = pump(simulation=QUICK, variables={"T": {"low": 100, "high": 20000}})
    study["parameters"]["shape"] = 0.8
    assert run(study).findings.decision[0].startswith("Run pump to failure")


def test_an_infeasible_study_leads_with_that_and_promises_no_saving():
    study = pump(simulation=QUICK, optimize={"subject_to": "failure_rate <= 1e-7"})
    result = run(study)
    decision = " ".join(result.findings.decision)
    assert decision.startswith("No policy was found") and "It breaks 'failure_rate <= 1e-7'" in decision
    assert "saves" not in decision and "near_optimal" not in result
    assert "Other policies" in sections(result)


def test_a_dearer_policy_is_explained_by_what_today_breaks():
    result = run(pump(simulation=QUICK, optimize={"subject_to": "5e-5 >= failure_rate"}))
    decision = " ".join(result.findings.decision)
    assert "more than today's practice" in decision and "Today's practice breaks '5e-5 >= failure_rate'" in decision
    assert ("System failure rate", "at most 5e-5") in [(one.label, one.note) for one in result.findings.tiles]


def test_an_evaluation_has_no_search_to_show():
    study = pump(simulation=QUICK, variables={})
    study["parameters"]["T"] = 500
    result = run(study)
    assert result.findings.decision[0].startswith("As the study stands, the cost per unit of time is 3.4")
    assert not {"Other policies", "Response surfaces"} & set(sections(result))
    assert {"The rules at work", "Try it yourself"} <= set(sections(result))


def test_formulas_alone_are_reported_without_a_simulation():
    variables = {name: {"low": 0, "high": 4} for name in ("x", "y", "status")}
    result = run(formula("(x - 1)**2 + (y - 3)**2 + (status - 2)**2 + 100", variables))
    assert result.findings.decision[0] == "Set x = 1, y = 3 and status = 2."
    assert list(result["near_optimal"]["y"].values()) == pytest.approx([2, 4], abs=0.02)
    assert list(sections(result)) == ["The policy in figures", "Other policies", "Try it yourself"]
    assert result.findings.key_figures["variables.status"] == pytest.approx(2)


def test_a_front_is_drawn_and_tabulated():
    result = run(formula(["x**2", "(x - 2)**2"], {"x": {"low": -1, "high": 3}}))
    table = result.tables["pareto"]
    assert len(table) == len(result["pareto"]) and table["chosen"].sum() == 1
    (gallery,) = [part for part in sections(result)["The trade-off"] if isinstance(part, Gallery)]
    front = gallery.charts[0].traces[0]
    assert np.sqrt(front["x"]) + np.sqrt(front["y"]) == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize(
    ("service_cost", "failure_cost", "warned"), [(10, 0, True), ("10 + 500 * failed(pump)", 0, False), (10, 500, False)]
)
def test_dropped_jobs_are_noted_and_warned_of_only_where_nothing_pays(service_cost, failure_cost, warned):
    result = run(
        {
            "kind": "policy",
            "components": {"pump": {"life": {"dist": "exponential", "mean": 300}, "failure_cost": failure_cost}},
            "tasks": {
                "fix": {"on": "failure(pump)", "delay": 50, "cost": 500},
                "service": {"on": "every(100)", "do": "renew()", "cost": service_cost},
            },
            "simulation": QUICK,
        }
    )
    assert any("failure_cost of pump" in warning for warning in result["warnings"]) == warned
    assert "failure_cost" in sections(result)["Where cost and downtime come from"][-1]


def test_two_hundred_components_keep_the_report_readable(tmp_path):
    components = {f"c{i}": {"life": {"dist": "exponential", "mean": 1000 + i}, "failure_cost": i} for i in range(200)}
    tasks = {"fix": {"on": "failure()", "takes": 1}}
    result = run({"kind": "policy", "components": components, "tasks": tasks, "simulation": {"precision": 0.05}})
    found = sections(result)
    costs = found["Where cost and downtime come from"][0].charts[0].traces[0]["x"]
    assert len(costs) <= 11 and sum(costs) == pytest.approx(result["objective"])
    assert found["The rules at work"][1].layout["height"] < 1000
    assert len(result.tables["components"]) == 200
