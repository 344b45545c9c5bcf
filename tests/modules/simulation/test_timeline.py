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
    assert spans(found, "task", 0, "delayed") == [(10, 12), (11, 13)]
    assert spans(found, "task", 0, "queued") == [(13, 15)]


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


def test_a_job_waits_for_its_item_then_for_the_shift_and_pauses_overnight():
    found = timeline(
        components={"a": {"life": 30}},
        calendars={"day": {"period": 24, "open": [[8, 16]]}},
        stocks={"spare": {"level": 0, "lead_time": 12}},
        tasks={"fix": {"on": "failure(a)", "uses": "spare", "during": "day", "takes": 10}},
        simulation={"horizon": 90},
    )
    assert spans(found, "stock", 0, "orders") + spans(found, "stock", 0, "receives") == [(30, 30), (42, 42)]
    assert [spans(found, "task", 0, what) for what in ("short", "off shift", "starts", "paused")] == [
        [(30, 42)],
        [(42, 56)],
        [(56, 56)],
        [(64, 80)],
    ]
    assert spans(found, "unit", 0, "in work") == [(56, 82)]
    assert spans(found, "calendar", 0, "open") == [(8, 16), (32, 40), (56, 64), (80, 88)]


@pytest.mark.parametrize("systems", [6, 100])
def test_the_first_systems_of_a_fleet_take_their_turns_with_one_crew(systems):
    found = timeline(
        components={"a": {"life": 1000}},
        system={"count": systems},
        resources={"crew": 1},
        tasks={"fix": {"on": "failure(a)", "needs": "crew", "takes": 2}},
        simulation={"horizon": 1500},
    )
    assert found.systems == 4
    assert spans(found, "task", 0, "starts") == [(time, time) for time in (1000, 1002, 1004, 1006)]
    for at in range(4):
        assert spans(found, "system", at, "fails") == spans(found, "unit", at, "fails") == [(1000, 1000)]
        assert spans(found, "system", at, "down") == [(1000, 1002 + 2 * at)]


def test_the_largest_fleet_still_shows_each_failure_with_its_job():
    found = timeline(
        components={"a": {"life": {"dist": "weibull", "scale": 1000, "shape": 2}, "count": 10}},
        system={"count": 10_000, "up": "up(a) >= 9"},
        tasks={"fix": {"on": "failure(a)", "takes": 5}},
    )
    failures = [(mark.number, mark.start) for mark in found.marks if (mark.lane, mark.what) == ("unit", "fails")]
    assert len(failures) > 10
    assert failures == [(mark.unit, mark.start) for mark in found.marks if mark.what == "starts"]
