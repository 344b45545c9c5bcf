"""The timeline against histories worked out on paper."""

import pytest

from framework.context import Context
from framework.kinds.policy.model import build_model
from framework.kinds.policy.schema import PolicyStudy
from modules.simulation.compiler import compile_program
from modules.simulation.quantities import Quantities
from modules.simulation.review import Review
from modules.simulation.timeline import telling_stretch


def timeline(seed=1, **tables):
    rules = build_model(PolicyStudy.model_validate({"kind": "policy", **tables}), Context()).rules
    return telling_stretch(compile_program(Review(rules), Quantities(rules), {}), seed)


def spans(found, lane, number, what):
    return [
        (mark.start, mark.end) for mark in found.marks if (mark.lane, mark.number, mark.what) == (lane, number, what)
    ]


def test_delays_queues_work_and_outages_are_all_there():
    found = timeline(
        components={"a": {"life": 10}, "b": {"life": 11}},
        system={"up": "a or b"},
        resources={"crew": 1},
        tasks={"fix": {"on": "failure(a, b)", "delay": 2, "takes": 3, "needs": "crew"}},
        simulation={"horizon": 24},
    )
    assert (found.start, found.end) == (0, 24)
    assert spans(found, "unit", 0, "fails") == [(10, 10)]
    assert spans(found, "unit", 1, "failed") == [(11, 15)]
    assert spans(found, "unit", 0, "in work") + spans(found, "unit", 1, "in work") == [(12, 15), (15, 18)]
    assert spans(found, "system", 0, "fails") + spans(found, "system", 0, "down") == [(11, 11), (11, 15)]
    assert spans(found, "task", 0, "starts") == [(12, 12), (15, 15)]
    assert sum(end - start for start, end in spans(found, "task", 0, "waiting")) == 2 + 4


def test_a_dropped_job_and_a_failure_that_lasts_to_the_horizon():
    found = timeline(
        components={"a": {"life": 10}},
        tasks={"fix": {"on": "failure(a)", "delay": 50}, "service": {"on": "at(15)", "do": "replace(a)"}},
        simulation={"horizon": 30},
    )
    assert spans(found, "task", 0, "dropped") == [(15, 15)]
    assert spans(found, "unit", 0, "failed") == [(10, 15), (25, 30)]
    assert [mark.task for mark in found.marks if mark.what == "in work"] == [1]


@pytest.mark.parametrize("seed", range(5))
def test_the_stretch_shows_the_rare_task_and_the_copy_that_failed(seed):
    found = timeline(
        seed,
        components={"a": {"life": {"dist": "exponential", "mean": 500}, "count": 3}},
        system={"up": "a"},
        tasks={"fix": {"on": "failure(a)", "takes": 0.5}, "look": {"on": "every(1)"}},
    )
    assert found.end - found.start < 50
    failures = [mark for mark in found.marks if mark.what == "fails"]
    assert failures and all(spans(found, "unit", mark.number, "in work")[0][0] <= mark.start for mark in failures)


def test_a_history_in_which_nothing_happens_is_empty():
    assert timeline(components={"a": {"life": 10}}, simulation={"horizon": 5}).marks == ()
