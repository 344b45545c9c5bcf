"""Rows that are simulated together share a size only as far as they can bear it."""

from modules.pipeline.plan import Pace, Plan
from modules.pipeline.sizing import Request, sized

GROUPS = 32


def rows_for(effort, *paces):
    """Each pace is a settling time and whether it restarts, at one event in each unit of time."""
    plans = [Plan(None, Pace("long_run", 1.0, time, restarts=restarts), "", GROUPS) for time, restarts in paces]
    return sized(plans, Request(effort, "rows", GROUPS, quick=True))


def test_one_row_that_restarts_does_not_multiply_the_long_warm_ups_of_the_others():
    plans = rows_for(1e5, (200, True), (20_000, False), (10_000, False), (4_000, False))
    assert max(plan.effort for plan in plans) < 2e5
    assert all(plan.warm_up >= plan.pace.settling for plan in plans)
    assert plans[0].long_histories == GROUPS


def test_with_effort_enough_they_share_all_their_random_numbers():
    plans = rows_for(1e7, (200, True), (20_000, False), (10_000, False), (4_000, False))
    assert len({(plan.size, plan.warm_up, plan.long_histories, plan.repeats) for plan in plans}) == 1
    assert plans[0].warm_up >= 20_000
