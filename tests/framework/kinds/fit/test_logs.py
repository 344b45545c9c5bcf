"""Lives from dates and from work orders, against lives worked out by hand and by a plain walk through each asset."""

import json
import tomllib
from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx

import framework
from framework.errors import StudyError
from framework.report.formats import toml_text

DAY_0 = date(2020, 1, 1)
CODES = {"failed": ["CM"], "suspended": ["PM"], "ignored": ["oil"]}
LOG = {"unit": "tag", "date": "day", "restored": "back", "failed": "type", "codes": CODES}
REGISTER = {"file": "assets.csv", "unit": "tag", "commissioned": "new", "until": "gone"}
ASSETS = [("A", 0, None), ("B", -100, None), ("C", 50, 300), ("D", 100, None)]
ORDERS = [  # from row 2
    *(("a", 100, 110, "CM"), ("A", 105, 120, "PM"), ("A", 200, None, "oil"), ("A", 250, None, "PM")),
    *(("B", 60, None, "CM"), ("B", 160, None, "PM"), ("B", 160, None, "CM"), ("B", 500, None, "CM")),
]


def day(number):
    return "" if number is None else DAY_0 + timedelta(int(number))


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(table, data, **keys):
        (tmp_path / "t.csv").write_text(table)
        usual = {} if "model" in keys else {"distributions": ["exponential"]}
        return framework.run({"kind": "fit", "data": {"file": "t.csv", **data}, **usual, **keys})

    return call


@pytest.fixture
def log(run, tmp_path):
    def call(orders=ORDERS, assets=ASSETS, data=None, **keys):
        rows = [f"{tag},{day(new)},{day(gone)},{'NS'[tag > 'B']},{8 + 4 * (tag == 'A')}" for tag, new, gone in assets]
        (tmp_path / "assets.csv").write_text("\n".join(["tag,new,gone,site,duty", *rows]))
        rows = [f"{tag},{day(at)},{day(back)},{sort}" for tag, at, back, sort in orders]
        window = {"since": DAY_0, "as_of": day(400), "register": REGISTER}
        return run("\n".join(["tag,day,back,type", *rows]), LOG | window | (data or {}), **keys)

    return call


def lives(result):
    return [tuple(row) for row in result.tables["lives"][["unit", "entry", "time", "failed"]].to_numpy()]


def test_a_log_gives_the_lives_worked_out_by_hand(log):
    result = log()
    of_a = [("A", 0, 100, 1), ("A", 0, 130, 0), ("A", 0, 150, 0)]
    assert lives(result) == [*of_a, ("B", 0, 100, 1), ("B", 0, 240, 0), ("C", 0, 250, 0), ("D", 0, 300, 0)]
    assert result.tables["lives"]["rows"].tolist()[:4] == ["2+3", "2+3 5", "5", "6 7+8"]
    counts = {"exposure": 1270, "unknown_age": 1, "ignored": 1, "outside": 1, "merged": 2}
    assert result["records"] == counts | {"filtered": 0, "skipped": 0, "unregistered": 0}
    assert {name: unit["age"] for name, unit in result["units"].items()} == {"A": 150, "B": 240, "D": 300}
    assert result.tables["left_out"]["row"].tolist() == [4, 9, 3, 8]
    assert result["laplace"]["statistic"] == approx((100 + 60 + 160 - 600) / 200)


@pytest.mark.parametrize(("first_life", "life"), [("original", ("B", 100, 160, 1)), ("new", ("B", 0, 60, 1))])
def test_the_life_in_hand_may_be_kept(log, first_life, life):
    assert life in lives(log(data={"first_life": first_life}))


def test_usage_and_the_time_unit_scale_the_ages(log):
    assert log(time_unit="weeks")["mean"] == approx(1270 / 2 / 7)
    assert log(data={"usage_per_day": "duty"}, time_unit="running hours")["mean"] == approx((380 * 12 + 890 * 8) / 2)


def test_an_asset_that_leaves_the_register_takes_its_rows_along(log):
    result = log(data={"where": {"duty": 8, "type": {"not": "oil"}}})
    assert (result["records"]["filtered"], result["records"]["exposure"]) == (4, 890)


def test_repairs_add_up_to_a_total_age_until_an_overhaul(log):
    result = log(data={"first_life": "original"}, model="repairs", processes=["minimal_repair", "renewal"])
    of_b = [("B", 100, 160, 1), ("B", 160, 260, 1), ("B", 260, 500, 0)]
    assert lives(result)[:6] == [("A", 0, 100, 1), ("A", 100, 230, 0), ("A (2)", 0, 150, 0), *of_b]
    assert result["ranking"] == ["minimal_repair"]
    assert result.tables["mean_repairs"]["units_observed"].tolist() == [4, 4, 2]


def plain_lives(orders, assets, within):
    found = []
    for tag, new, gone in assets:
        begin, end, events = max(new, 0), min(gone or 400, 400), []
        for _, at, back, sort in sorted((one for one in orders if one[0] == tag), key=lambda one: one[1]):
            if sort == "oil" or not begin <= at <= end:
                continue
            if not (events and (at <= events[-1]["at"] + within or at < events[-1]["back"])):
                events.append({"at": at, "back": at, "failed": 0})
            events[-1] |= {"back": max(events[-1]["back"], back or 0), "failed": events[-1]["failed"] or sort == "CM"}
        start = begin if new == begin else None
        for event in [*events, {"at": end, "back": end, "failed": 0}]:
            if start is not None and event["at"] > start:
                found.append((tag, 0, event["at"] - start, event["failed"]))
            start = event["back"]
    return found


@pytest.mark.parametrize("seed", range(6))
def test_any_log_gives_the_lives_of_a_plain_walk_and_they_read_back(log, run, seed):
    rng = np.random.default_rng(seed)
    assets = [(f"P{i}", int(rng.integers(-60, 90)), [None, 330][i % 2]) for i in range(5)]
    days = rng.integers(1, 430, 120).tolist()
    orders = [
        (f"P{at % 4}", at, [None, at + at % 23][at % 3 == 0], rng.choice(["CM", "CM", "PM", "oil"])) for at in days
    ]
    result = log(orders, assets, {"merge_within": seed}, distributions=["weibull"])
    assert lives(result) == plain_lives(orders, assets, seed)
    columns = {role: role for role in ("time", "entry", "failed")}
    again = run(result.tables["lives"].to_csv(index=False), columns, distributions=["weibull"])
    assert again["fits"] == result["fits"]


def test_gaps_read_back_as_a_plain_table(log, run):
    keys = {"model": "repairs", "processes": ["minimal_repair"]}
    result = log(data={"first_life": "original"}, **keys)
    again = run(result.tables["lives"].to_csv(index=False), {r: r for r in ("unit", "time", "entry", "failed")}, **keys)
    assert again["life"] == approx(result["life"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"orders": [*ORDERS, ("E", 5, None, "CM")]}, "row 10.*not in the register.*data.skip_unregistered"),
        ({"orders": [*ORDERS, ("A", 50, 40, "CM")]}, "row 10, column 'back': must not be before"),
        ({"orders": [*ORDERS, ("A", None, None, "CM")]}, "row 10, column 'day'.*skip_bad_ages"),
        ({"assets": [*ASSETS, ("a", 0, None)]}, "assets.csv, row 2.*twice"),
        ({"assets": [*ASSETS, ("E", None, None)], "data": {"first_life": "original"}}, "row 6, column 'new'"),
        ({"data": {"since": None}}, "data.since: is required"),
        ({"data": {"as_of": None}}, "data.as_of: is required"),
        ({"data": {"where": {"colour": "red"}}}, "data.where.colour"),
        ({"data": {"by": "type"}}, "only the log has the column 'type'"),
        ({"data": {"time": "day"}}, "data.time: cannot go with a log"),
        ({"time_unit": "cycles"}, "time_unit: must be one of"),
    ],
)
def test_a_log_that_makes_no_sense_is_refused(log, change, cause):
    with pytest.raises(StudyError, match=cause):
        log(**change)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"orders": [("A", at, None, "CM") for at in range(5, 100, 5)]}, "no event after 2020-04-05"),
        ({"orders": [*ORDERS, ("A.", 5, None, "CM")], "data": {"register": None}}, "both 'a' and 'A.'"),
        ({"data": {"register": None}}, "assets with no work order are missing"),
        ({"orders": [*ORDERS, ("E", 5, None, "CM")], "data": {"skip_unregistered": True}}, "'E', not in the register"),
        ({"orders": [*ORDERS, ("D", 100, None, "CM")]}, "1 failure with no time at risk: t.csv, row 10"),
        ({"orders": [*ORDERS, ("D", 110, 3000, "CM")]}, "down for over half of its watch"),
        ({"orders": [*ORDERS, ("B", -20, None, "PM")], "data": {"first_life": "original"}}, "replacement on B before"),
        ({"data": {"register": REGISTER | {"until": None}, "restored": None}}, "unknown age"),
    ],
)
def test_what_a_log_may_hide_is_pointed_out(log, change, words):
    assert words in " ".join(log(**change)["warnings"])


def test_a_meter_gives_ages_as_differences(run, tmp_path):
    (tmp_path / "r.csv").write_text("bus,new,now\n1,0,900\n2,,500\n3,0,300\n")
    register = {"file": "r.csv", "unit": "bus", "commissioned": "new", "until": "now"}
    result = run(
        "bus,km\n1,700\n1,400\n1,405\n2,100\n", {"unit": "bus", "meter": "km", "merge_within": 5, "register": register}
    )
    assert [life[2:] for life in lives(result)] == [(400, 1), (300, 1), (200, 0), (400, 0), (300, 0)]


DATED = {"unit": "tag", "installed": "on", "removed": "off", "failed": "why", "since": day(100), "as_of": day(400)}


def dated(*rows):
    return "\n".join(["tag,on,off,why", *(f"{tag},{day(on)},{day(off)},{why}" for tag, on, off, why in rows)])


def test_the_window_cuts_dated_lives_at_both_ends(run):
    rows = [("A", 0, 50, "?"), ("A", 50, 300, "F"), ("A", 300, 450, "?"), ("A", 450, None, ""), ("B", 150, 400, "S")]
    result = run(dated(*rows), DATED)
    assert lives(result) == [("A", 50, 250, 1), ("A", 0, 100, 0), ("B", 0, 250, 0)]
    assert (result["records"]["outside"], list(result["units"]), result["time_unit"]) == (2, ["A"], "days")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (("B", 200, 150, "F"), "must not be before"),
        (("B", None, 150, "F"), "column 'on'"),
        (("a", 250, None, ""), "two running"),
    ],
)
def test_dated_lives_that_make_no_sense_are_refused(run, row, cause):
    with pytest.raises(StudyError, match=cause):
        run(dated(("A", 100, 200, "F"), ("A", 200, None, ""), row), DATED)


def test_a_repeated_life_and_a_failure_without_a_date_are_pointed_out(run):
    warnings = " ".join(run(dated(*[("A", 100, 200, "F")] * 2, ("B", 200, None, "F")), DATED)["warnings"])
    assert "last one ended: t.csv, row 3" in warnings
    assert "taken as still running: t.csv, row 4" in warnings


def test_the_report_shows_the_working_and_the_saved_study_runs_again(log, tmp_path):
    result = log(data={"by": "site"})
    result.save(tmp_path / "out")
    sections = {section.title: section for section in result.findings.sections()}
    assert ["merged into an earlier order", 2, "t.csv, rows 3 and 8"] in sections["What was read"].parts[0].rows
    assert sections["Timelines"].parts[0].layout["yaxis"]["ticktext"] == ["A", "B", "C", "D"]
    assert len(sections["The lives"].parts[0].rows) == 7
    saved = json.loads((tmp_path / "out/result.json").read_text())["study"]
    assert framework.run(tomllib.loads(toml_text(saved)))["fits"] == result["fits"]
