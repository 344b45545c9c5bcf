"""The audit must catch each way in which a plan can be wrong."""

import numpy as np
import pytest

from modules.scheduling.audit import FaultyPlan, audit, confirm, confirm_first_decision
from modules.scheduling.problem import Item, Layout, Part, Problem, Visit

LAYOUT = Layout(
    {
        "cover": Item("fan", 5),
        "left": Item(removal_cost=1),
        "right": Item(removal_cost=2),
        "disk": Item("fan", 3, ("cover",), ("left", "right")),
    },
    {"fan": 20},
)
DISK = Part("disk", np.full(7, 100.0), (2, 4), min_end_life=1, end_value=40)
PROBLEM = Problem([DISK], np.array([10, 10, 10, np.inf, 10, 10, 10]), LAYOUT, time_step=2, discount_rate=0.05)


def visit(step, remove=("cover", "left"), modules=("fan",)):
    return Visit(step, ("disk",), remove, modules)


def test_a_valid_plan_is_costed():
    expected = 139 * 1.05**-4 + 139 * 1.05**-10 - 40 * 3 / 4 * 1.05**-12
    assert audit(PROBLEM, [visit(2), visit(5)]).total == pytest.approx(expected)


@pytest.mark.parametrize(
    ("visits", "fault"),
    [
        ([visit(4)], "expires before"),
        ([visit(1), visit(6)], "expires before"),
        ([visit(2)], "does not last"),
        ([visit(2), visit(3)], "closed"),
        ([visit(2), visit(2), visit(5)], "out of order"),
        ([visit(2), visit(7)], "at step 7"),
        ([visit(2), visit(5, remove=("left",))], "not reached"),
        ([visit(2), visit(5, remove=("cover",))], "not reached"),
        ([visit(2), visit(5, modules=())], "module"),
    ],
)
def test_a_faulty_plan_is_caught(visits, fault):
    with pytest.raises(FaultyPlan, match=fault):
        audit(PROBLEM, visits)


@pytest.mark.parametrize(("claimed", "bound"), [(99.9, 90), (100, 100.1)])
def test_a_false_cost_or_bound_is_caught(claimed, bound):
    with pytest.raises(FaultyPlan):
        confirm(claimed, bound, audited=100, turnover=100)


def test_scenarios_that_differ_now_are_caught():
    with pytest.raises(FaultyPlan, match="differ"):
        confirm_first_decision(PROBLEM, [["disk"], []])
