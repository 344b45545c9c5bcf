"""What the report, the tables and the summary say of a plant."""

import pytest

from framework.context import Context
from framework.kinds.policy.answer import Answer
from framework.kinds.policy.headlines import key_figures, summary
from framework.kinds.policy.model import build_model
from framework.kinds.policy.report import breakdown, history, logistics
from framework.kinds.policy.schema import PolicyStudy
from framework.kinds.policy.solution import solve
from framework.kinds.policy.tables import tables
from framework.kinds.policy.values import result_values
from framework.kinds.policy.wording import decision
from framework.report.parts import Fold, Grid
from modules.sensitivity.landscape import Landscape

# Each unit fails at 30, has its spare at 42, starts at 56 and, after a night's pause, ends at 82.
PLANT = {
    "components": {"a": {"life": 30}},
    "system": {"count": 2, "output": "0.8 * a", "lost_output_cost": 10},
    "calendars": {"day": {"period": 24, "open": [[8, 16]]}},
    "resources": {"crew": 4},
    "stocks": {"spare": {"level": 0, "lead_time": 12, "item_cost": 50}},
    "averages": {"both_up": "fleet_up == 2"},
    "tasks": {"fix": {"on": "failure(a)", "uses": "spare", "needs": "crew", "during": "day", "takes": 10, "cost": 100}},
}


def answer_of(**keys):
    study = PolicyStudy.model_validate({"kind": "policy", "simulation": {"horizon": 100, "runs": 64}, **keys})
    solution = solve(build_model(study, Context()), Context())
    return Answer(solution, Landscape(solution.model.problem, solution.outcome), result_values(solution))


def test_the_costs_and_the_lost_output_add_up():
    costs, losses = (chart.traces[0]["x"] for chart in breakdown.parts(answer_of(**PLANT))[0].charts)
    assert list(costs) == pytest.approx([2 * 10 * (0.8 * 0.52 + 0.2), 2, 1])
    assert list(losses) == pytest.approx([0.8 * 0.52, 0.2])


def test_waits_stocks_and_crews_are_tabled():
    answer = answer_of(**PLANT)
    waits, stocks, crews = (part.rows[0] for part in logistics.parts(answer) if isinstance(part, Grid))
    assert [waits[1], *waits[3:]] == pytest.approx([26, 12, 14, 16])
    assert stocks[1:5] == [0, 0, pytest.approx(0.24), "0 %"]
    assert crews[1:4] == [4, pytest.approx(0.52), "13 %"]
    assert {"stocks", "resources", "averages"} <= tables(answer).keys()
    assert {"output", "both_up", "wait(fix)", "fill_rate(spare)"} <= {row[0] for row in summary(answer).rows}
    assert "totals for the 2 systems" in " ".join(decision(answer))


@pytest.mark.parametrize("keys", [{"system": {"count": 2}}, {"parameters": {"output": 3}}], ids=["unstated", "hidden"])
def test_output_is_left_to_the_result_file(keys):
    answer = answer_of(**PLANT | keys)
    assert "output" in answer.values["measures"]
    assert "output" not in [*key_figures(answer), *tables(answer)["measures"]["measure"]]
    assert "output" not in " ".join([*decision(answer), *(row[0] for row in summary(answer).rows)])


def test_a_store_has_no_system_to_speak_of():
    stocks = {"seal": {"level": 2, "lead_time": 3, "holding_cost": 1}}
    answer = answer_of(stocks=stocks, tasks={"demand": {"on": "random(2)", "uses": "seal"}})
    assert [row[0] for row in summary(answer).rows] == ["cost_rate", "wait(demand)", "fill_rate(seal)"]
    assert history.parts(answer)[1].layout["yaxis"]["ticktext"] == ["demand", "seal"]


def test_a_long_table_leads_with_what_is_down_most():
    components = {f"c{life}": {"life": life} for life in range(90, 50, -1)}
    *_, first, rest = breakdown.parts(answer_of(components=components))
    assert [row[0] for row in first.rows] == [f"c{life}" for life in range(51, 61)]
    assert isinstance(rest, Fold) and len(rest.parts[0].rows) == 30
