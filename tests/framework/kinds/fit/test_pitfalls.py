"""Life data that break tools of this kind. Each is answered rightly or refused with the reason."""

import math

import pytest
from pytest import approx

import framework
from framework import StudyError


def weibull(result):
    life = result["fits"]["weibull"]["life"]
    return approx((life["scale"], life["shape"]), rel=1e-4)


def warned(result, *words):
    return any(all(word in warning for word in words) for warning in result["warnings"])


def test_one_failure_fits_with_a_warning(fit):
    result = fit("time,failed 100,1 200,0 300,0")
    assert weibull(result) == (498.71, 1.2285)
    assert warned(result, "evidence is thin")
    assert result["fits"]["weibull"]["aicc"] is None
    assert result["best"] == "exponential"


@pytest.mark.parametrize("table", ["time,failed 100,0 200,0 300,1", "time 50 50 50"])
def test_no_finite_estimate_suggests_fixing_the_shape(fit, table):
    with pytest.raises(StudyError, match=r"no peak.*set shape"):
        fit(table, distributions=["weibull"])


def test_a_known_shape_rescues_it(fit):
    result = fit("time,failed 100,0 200,0 300,1", shape=2)
    assert result["ranking"] == ["weibull"]
    assert weibull(result) == (math.sqrt(100**2 + 200**2 + 300**2), 2)
    assert list(result["fits"]["weibull"]["intervals"]) == ["scale"]


def test_candidates_that_fail_are_left_out_with_the_reason(fit):
    result = fit("time 50 50 50")
    assert result["ranking"] == list(result["fits"]) == ["exponential"]
    assert result["mean"] == approx(50)
    assert warned(result, "weibull, gamma, lognormal", "no peak", "shape")


def test_all_censored_has_only_a_bound(fit, tmp_path):
    table = "time,failed 100,0 100,0 100,0"
    with pytest.raises(StudyError, match=r"0 failures and 3 suspensions.*set shape"):
        fit(table)
    result = fit(table, shape=2, confidence=0.9)
    assert result["fits"] == {"weibull": {"intervals": {"scale": {"low": approx(114.14, rel=1e-4), "high": None}}}}
    assert result["life"] is None


def test_heavy_tied_censoring_counted_or_listed(fit):
    counted = fit("time,failed,count 10,1,1 20,1,1 30,1,1 40,0,500")
    listed = fit("time,failed 10,1 20,1 30,1" + " 40,0" * 500)
    assert weibull(counted) == (2253.5, 1.2697)
    assert all(counted[key] == listed[key] for key in ("data", "fits", "kaplan_meier"))


def test_a_suspension_at_zero_changes_nothing(fit):
    table = "time,failed 1,1 2,1 3,1 5,1 9,0"
    assert fit(table + " 0,0")["fits"] == fit(table)["fits"]


@pytest.mark.parametrize("time", ["0", "", "-5"])
def test_a_failure_without_a_positive_time_is_refused_by_row(fit, time):
    with pytest.raises(StudyError, match="row 3, column 'time'"):
        fit(f"time,failed 10,1 {time},1 30,1")


@pytest.mark.parametrize("power", [-9, 0, 9])
def test_huge_scales_change_only_the_scale(fit, power):
    result = fit("time " + " ".join(f"{value}e{power}" for value in (1, 2, 3, 5)))
    life = result["fits"]["weibull"]["life"]
    assert (life["scale"] / 10**power, life["shape"]) == approx((3.1174, 1.9850), rel=1e-4)


def test_wide_intervals_are_not_midpoints(fit):
    result = fit("last_good,time 1,10 10,100 100,1000")
    assert weibull(result) == (73.393, 0.65306)
    assert result["kaplan_meier"] is None


def test_late_entry_counts_only_the_time_watched(fit):
    assert fit("entry,time 5,11", distributions=["exponential"])["mean"] == approx(6)


@pytest.mark.parametrize("row", ["12,11,0", "12,11,1", "11,11,1"])
def test_entry_after_the_time_is_refused(fit, row):
    with pytest.raises(StudyError, match="row 3, column 'entry'"):
        fit(f"entry,time,failed 0,4,1 {row}")


def test_found_failed_after_late_entry_is_within_the_time_watched(fit):
    codes = {"codes": {"found_failed": ["left"]}}
    found = fit("entry,time,failed 5,8,left 0,6,1 0,9,1 0,12,0", codes)
    assert found["fits"] == fit("entry,last_good,time,failed 5,5,8,1 0,,6,1 0,,9,1 0,,12,0")["fits"]
    # One item failed within 3 of entry and one lasted 3, so the chance of failing within 3 is a half.
    pair = fit("entry,time,failed 5,8,left 0,3,0", codes, distributions=["exponential"])
    assert pair["mean"] == approx(3 / math.log(2))


def test_status_codes_never_become_all_failed(fit):
    table = "time,failed 120,1 340,2 410,2 520,1 700,2"
    with pytest.raises(StudyError, match="codes"):
        fit(table)
    explained = fit(table, {"codes": {"failed": [1], "suspended": [2]}})
    lettered = fit("time,failed 120,F 340,S 410,S 520,F 700,S")
    assert explained["data"] == lettered["data"] == {"units": 5, "failures": 2, "suspensions": 3}
    assert "2 failures and 3 suspensions" in lettered.findings.decision[0]


def test_a_status_column_left_unnamed_is_pointed_out(fit):
    assert warned(fit("time,failed 120,1 340,0 410,1", {"failed": None}), "'failed'", "read as a failure")


def test_two_repairs_on_one_day_count_twice_and_a_quiet_unit_adds_exposure(fit):
    result = fit("unit,time,failed A,139,1 A,139,1 A,300,1 A,400,0 B,400,0", model="repairs", times=[138, 139, 400])
    assert [point["value"] for point in result["mean_repairs"]] == [0, 1, 1.5]
    shape = 3 / math.log(400**3 / (139 * 139 * 300))  # Crow's closed form, for units watched equally long
    assert result["ranking"] == ["minimal_repair"]
    assert result["life"] == approx({"dist": "weibull", "scale": 400 / 1.5 ** (1 / shape), "shape": shape})
    assert warned(result, "renewal", "kijima2", "rows 2 and 3")


def test_a_spreadsheet_file_is_read_as_it_was_meant(tmp_path):
    path = tmp_path / "saved.csv"
    path.write_bytes("Hours;Status\r\n1,5;F\r\n3,0;F\r\n4,5;F\r\n7,5;F\r\n".encode("utf-8-sig"))
    result = framework.run({"kind": "fit", "data": {"file": path, "time": "hours", "failed": "status"}})
    assert weibull(result) == (1.5 * 3.1174, 1.9850)
