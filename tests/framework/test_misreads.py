"""Ordinary files that must not give a wrong number in silence, in each kind that reads a table."""

import pytest
from pytest import approx

import framework
from framework import runner
from framework.errors import StudyError

LIVES = [420, 610, 780, 905, 1130, 1300]
SCHEDULE = {"kind": "schedule", "horizon": 6000, "time_step": 250, "visit_cost": 140}
TLD = {"kind": "tld", "base_lotc_rate": 5e-6}
QUARTERS = (
    "period,position,start,time,cause\n{0},A,0,70,wear\n{0},A,0,30,{3}\n{0},B,0,100,{3}\n{1},A,30,130,{3}\n"
    "{1},B,100,200,{3}\n{2},A,130,230,{3}\n{2},B,200,200,{3}\n{2},C,0,0,{3}\n"
)
BY_PERIOD = {"entry": "start", "period": "period", "position": "position"}


@pytest.fixture
def check(tmp_path, monkeypatch):
    """What `check` says of a study whose [data] is this table, and its warnings."""
    monkeypatch.chdir(tmp_path)

    def call(table, study, **data):
        (tmp_path / "t.csv").write_text(table, encoding="utf-8")
        lines, warnings = runner.check(study | {"data": {"file": "t.csv", **data}})
        return " ".join(lines), " ".join(warnings)

    return call


def beside_lives(header, cells):
    return f"hours,{header}\n" + "".join(f"{life},{cell}\n" for life, cell in zip(LIVES, cells * 6, strict=False))


def parts(header, first, second):
    return f"name,life,age,cost,{header}\ndisk,3500,2500,160,{first}\nseal,2750,1000,22,{second}\n"


@pytest.mark.parametrize(
    ("header", "cells", "key"),
    [
        *((header, ["F", "S"], "failed") for header in ("Failed?", "F/S", "Ausfall", "IsBroken")),
        ("x7", ["0", "1"], "failed"),
        ("Remark", ["seized", "still running", "leak"], "failed"),
        ("Failure mode", ["seal", ""], "failed"),
        *((header, ["1", "40"], "count") for header in ("qty", "Quantitiy", "No. of units", "N")),
        *((header, ["0", "100"], "entry") for header in ("entry", "Age at entry (h)", "hours_start")),
        ("Last inspection", ["300"], "last_good"),
    ],
)
def test_a_fit_names_an_unread_column_that_matters(check, header, cells, key):
    _, warnings = check(beside_lives(header, cells), {"kind": "fit"}, time="hours")
    assert f"'{header}' that data.{key} does not name" in warnings
    assert check(beside_lives(header, cells), {"kind": "fit"}, time="hours", ignore_columns=[header])[1] == ""


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        *(("Part number", ["7001", "7002"]), ("Country", ["DE", "FR"]), ("No", list("123456")), ("qty", ["1"])),
        *(("Start date", ["2020-01-05"]), ("Site", ["N", "S", "E"]), ("Cost", ["100", "250"])),
    ],
)
def test_other_columns_pass_quietly(check, header, cells):
    assert check(beside_lives(header, cells), {"kind": "fit"}, time="hours")[1] == ""


@pytest.mark.parametrize(
    ("header", "cells", "key"),
    [
        *((header, ("no", "yes"), "failed") for header in ("Failed?", "Status", "has_failed")),
        *((header, (20, 5), "removal_cost") for header in ("removel_cost", "Removal cost ($)", "RemovalCost")),
        ("End-value", (20, 5), "end_value"),
    ],
)
def test_a_near_miss_of_a_column_that_is_found_by_name_is_refused(check, header, cells, key):
    with pytest.raises(StudyError, match=rf"data\.{key}: .*To use it.*ignore_columns"):
        check(parts(header, *cells), SCHEDULE)
    assert header in check(parts(header, *cells), SCHEDULE, **{key: header})[0]


def test_a_column_that_might_be_meant_as_it_stands_is_only_pointed_out(check):
    assert "data.failed" in check(parts("Status", "approved", "draft"), SCHEDULE)[1]
    faults = "name,rate,lotc_rate,{}\nA,1e-5,4e-5,short\nB,1e-5,4e-5,\n"
    assert "data.dispatch" in check(faults.format("MEL"), TLD)[1]
    with pytest.raises(StudyError, match=r"data\.dispatch"):
        check(faults.format("dispatch_category"), TLD)


def test_a_module_is_found_in_any_letter_case(check):
    assert "module" in check(parts("module", "COMPRESSOR", ""), SCHEDULE | {"modules": {"compressor": {}}})[0]


@pytest.mark.parametrize(
    "header", ["right_censored", "In service", "Suspension", "isActive", "Not failed", "survived?"]
)
def test_a_status_that_means_the_opposite_is_refused(check, header):
    with pytest.raises(StudyError, match="header says the opposite"):
        check(beside_lives(header, ["Y", "N", "N"]), {"kind": "fit"}, time="hours", failed=header)


@pytest.mark.parametrize(
    ("header", "is_doubtful"), [("Censor", True), ("Failed in service", True), ("Failed (yes/no)", False)]
)
def test_a_status_that_may_mean_either_is_read(check, header, is_doubtful):
    read, warnings = check(beside_lives(header, ["1", "0", "0"]), {"kind": "fit"}, time="hours", failed=header)
    assert ("2 failures" in read, "may mean the opposite" in warnings) == (True, is_doubtful)


@pytest.mark.parametrize(
    ("header", "first", "is_date"),
    [("When", 20180201, True), ("Raised", 43584, True), ("Year", 2011, True), ("km", 43584, False), ("t", 2011, False)],
)
def test_dates_are_no_ages(check, header, first, is_date):
    table = "\n".join([header, *(str(first + step) for step in (0, 3, 4, 9, 12))])
    assert ("a date is no age" in check(table, {"kind": "fit"}, time=header)[1]) == is_date


def test_times_between_failures_are_not_taken_for_total_ages(check, tmp_path):
    table, study = "u,h\nA,510\nA,380\nA,620\nA,450\nB,300\nB,700\nB,250\n", {"kind": "fit", "model": "repairs"}
    assert "data.time_between" in check(table, study, unit="u", time="h")[1]
    data = {"file": "t.csv", "unit": "u", "time_between": "h"}
    result = framework.run(study | {"data": data, "processes": ["renewal"], "times": [900]})
    assert (result["records"]["exposure"], result["mean_repairs"][0]["value"]) == (3210, 1.5)


def test_rows_without_an_age_are_skipped_only_on_request(check):
    table = "serial,hours\nA,5\nB,\nC,NA\nD,0\nE,-3\nF,9\n"
    with pytest.raises(StudyError, match=r"data\.skip_bad_ages"):
        check(table, {"kind": "fit"}, time="hours")
    read, warnings = check(table, {"kind": "fit"}, time="hours", skip_bad_ages=True)
    assert ("2 failures" in read, "rows 3 to 6" in warnings) == (True, True)
    with pytest.raises(StudyError, match="'12 h'"):
        check(table + "G,12 h\n", {"kind": "fit"}, time="hours", skip_bad_ages=True)


@pytest.mark.parametrize(
    "periods",
    [
        *(("Q3 2023", "Q4 2023", "Q1 2024"), ("4Q23", "1Q24", "2Q24"), ("Nov-23", "Dec-23", "Jan-24")),
        *(("9/30/2024", "12/31/2024", "3/31/2025"), ("2024-9", "2024-10", "2025-1"), ("lot 9", "lot 10", "lot 11")),
    ],
)
def test_a_forecast_starts_from_the_latest_period_and_keeps_parked_units(check, periods):
    study = {"kind": "forecast", "life": {"estimate": "exponential"}, "fleets": {"a": {"hours_per_unit": [100]}}}
    read, _ = check(QUARTERS.format(*periods, ""), study, **BY_PERIOD)
    assert "3 positions" in read
    assert "lasts 500 hours" in read


def test_an_order_of_periods_that_the_records_contradict_is_refused(check):
    with pytest.raises(StudyError, match="'Jan' was put before 'Dec'"):
        check(QUARTERS.format("Nov", "Dec", "Jan", ""), {"kind": "forecast"}, **BY_PERIOD)


def test_a_forecast_doubts_removals_that_run_on(check):
    table = QUARTERS.format(1, 2, 3, "aloft").replace("200,200", "200,300").replace("C,0,0", "C,0,9")
    _, warnings = check(table, {"kind": "forecast"}, **BY_PERIOD)
    assert "'aloft' were counted as usage removals, but most of those units run on" in warnings
    assert "No record of t.csv is running" in warnings
    _, warnings = check(table.replace("aloft", "").replace("start", "x"), {"kind": "forecast"}, period="period")
    assert "data.entry names no column" in warnings


def test_a_forecast_takes_counts_from_its_files(check, tmp_path):
    table, study = "time,cause,count\n100,oil,2\n300,,30\n", {"kind": "forecast", "life": {"estimate": "exponential"}}
    assert "data.count" in check(table, study)[1]
    (tmp_path / "fleet.csv").write_text("age,count\n0,10\n500,20\n")
    fleet = {"file": "fleet.csv", "hours_per_unit": [100]}
    assert "fleets.a.count" in check(table, study | {"fleets": {"a": fleet}}, count="count")[1]
    study |= {"fleets": {"a": fleet | {"count": "count"}}, "data": {"file": "t.csv", "count": "count"}}
    assert framework.run(study, workers=1)["exact"]["total"]["mean"] == approx(30 * 100 * 2 / 9200, rel=1e-3)


@pytest.mark.parametrize("path", [r"data\pumps.csv", r"C:\Users\me\pumps.csv", r"data\removals.csv"])
def test_a_backslash_in_a_path_is_named(tmp_path, path):
    (tmp_path / "s.toml").write_text(f'kind = "fit"\ndata.time = "t"\ndata.file = "{path}"\n')
    with pytest.raises(StudyError, match=r"backslash.*single quotes"):
        runner.check(tmp_path / "s.toml")


def test_a_list_over_its_limit_is_counted():
    with pytest.raises(StudyError, match=r"got 10,001$"):
        runner.check({"kind": "fit", "life": 5, "times": [1] * 10_001})


def test_another_programs_parameters_get_the_laws_own_keys():
    with pytest.raises(StudyError, match="takes scale and shape, got eta, beta"):
        runner.check({"kind": "fit", "life": {"dist": "weibull", "eta": 12000, "beta": 1.8}})


def test_a_column_that_only_filters_or_sorts_may_still_be_the_status(check):
    table, study = beside_lives("x", ["failed", "running", "void"]), {"kind": "fit"}
    assert "data.failed" in check(table, study, time="hours", where={"x": {"not": "void"}})[1]
    assert "data.failed" in check(table, study, time="hours", mode="x")[1]
    assert check(table, study, time="hours", where={"x": "failed"})[1] == ""
