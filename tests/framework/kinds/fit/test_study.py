"""What a fit study refuses, and what it warns of."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import framework
from framework import StudyError
from framework.runner import check

STUDIES = Path(__file__).parents[4] / "studies"
LIFE = {"dist": "weibull", "scale": 100, "shape": 3}
CRACK = {
    "model": "crack",
    "limit": 30,
    "initiation": {"dist": "lognormal", "mu": 6, "sigma": 0.6},
    "growth": {"dist": "lognormal", "mu": 1.7, "sigma": 0.3},
    "exponent": 0.25,
    "measurement_sd": 1,
}
REPAIRS = "unit,time,failed,station A,50,1,x A,130,1,y A,170,1,x A,260,0, B,90,1,y B,120,1,x B,190,1,y B,240,1,"


def run(**keys):
    return framework.run({"kind": "fit", **keys}, workers=1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "data: is required, unless life"),
        ({"life": LIFE, "shape": 2}, "shape: cannot go with life"),
        ({"life": LIFE, "limit": 3}, 'limit: belongs to model = "crack"'),
        ({"life": LIFE, "units": {"a": {"times": [1]}}}, "units.a.times: belongs to"),
        ({"life": LIFE, "units": {"a": {"age": 1e9}}}, "units.a.age: no unit"),
        ({"life": LIFE, "scenarios": {"points": 21, "methods": ["moment"]}}, "scenarios.points: must be at most 20"),
        ({"life": LIFE, "scenarios": {"points": 100}, "units": {str(i): {} for i in range(201)}}, "past the limit"),
        ({"model": "repairs", "data": {"file": "x", "time": "t"}}, "data.unit: is required"),
        ({"model": "crack", "limit": 3}, "data: is required to estimate initiation, growth"),
        (CRACK | {"initial_length": 30, "units": {"a": {}}}, "limit: must be above initial_length"),
        (CRACK | {"growth": LIFE, "units": {"a": {}}}, "growth: must be a lognormal"),
        (CRACK | {"units": {"a": {"times": [1, 2], "lengths": [0]}}}, "units.a.lengths: needs one for each"),
        (CRACK | {"units": {"a": {"times": [0], "lengths": [4]}}}, "units.a.lengths: must be at most"),
        (CRACK | {"measurement_sd": 1e-14, "units": {"a": {"times": [400], "lengths": [20]}}}, "at least 2e-08"),
        (CRACK | {"units": {"a": {"times": [200, 400], "lengths": [1e8, 0]}}}, "units.a: these readings are imposs"),
        ({"life": LIFE, "confidence": 1e-30}, "confidence: must be"),
        ({"life": LIFE, "scenarios": {"step": 1e308}}, "scenarios.step: must be"),
        ({"life": LIFE, "scenarios": {"step": 1e-308}}, "scenarios.step: must be"),
        ({"life": LIFE | {"scale": 1e308}}, "life: must have a median between"),
        ({"life": LIFE | {"shape": 1e-308}}, "life"),
    ],
)
def test_keys_that_do_not_go_together(keys, message):
    with pytest.raises(StudyError, match=re.escape(message)):
        run(**keys)


@pytest.mark.parametrize(
    ("model", "table", "place"),
    [
        ("distribution", "time,count 5,1 6,1.5", "row 3, column 'count'"),
        ("distribution", "time,count 5,1 6,-1", "row 3, column 'count'"),
        ("distribution", "time,last_good 5,1 6,7", "row 3, column 'last_good'"),
        ("distribution", "time 5 1e200", "row 3, column 'time'"),
        ("repairs", "unit,time,failed A,9,1 A,5,0", "row 3, column 'failed'"),
        ("repairs", "unit,time A,9 ,5", "row 3, column 'unit'"),
        ("repairs", "unit,time A,9 A,0", "row 3, column 'time'"),
        ("repairs", "unit,time,station A,9, A,5,", "row 3, column 'station'"),
        ("crack", "unit,time,length A,9,2 A,0,1", "row 3, column 'length'"),
        ("crack", "unit,time,length A,9,2 A,5,-1", "row 3, column 'length'"),
        ("crack", "unit,time,length A,9,0 B,5,0", "no reading is above initial_length"),
        ("crack", "unit,time,length A,9,1 A,12,2 B,5,0", "growth: one cracked part"),
        ("crack", "unit,time,length A,9,1 B,12,2", "measurement_sd: cannot be estimated"),
    ],
)
def test_records_that_make_no_sense(fit, model, table, place):
    with pytest.raises(StudyError, match=place):
        fit(table, model=model, **({"limit": 30} if model == "crack" else {}))


def test_faults_in_several_columns_come_at_once(fit):
    with pytest.raises(StudyError) as refusal:
        fit("time,failed,count -5,1,1 6,maybe,1 7,1,many")
    assert len(refusal.value.problems) == 3


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("pumps", "65 failures and 95 suspensions"),
        ("compressor_repairs", "110 failures and 25 suspensions of 25 units"),
        ("nozzle_cracks", "15 readings of 3 parts"),
        ("remaining_life", "2 units"),
    ],
)
def test_check_says_what_was_read(name, said):
    assert said in check(STUDIES / f"fit_{name}.toml")[0][1]


def test_b_life_keys():
    b_lives = run(life={"dist": "exponential", "mean": 1}, b_lives=[0.5, 10, 0.00001])["b_lives"]
    assert list(b_lives) == ["b0_5", "b10", "b0_00001"]
    assert b_lives["b0_5"]["value"] == approx(-math.log(0.995))


def test_a_unit_whose_survival_underflows_still_has_a_remaining_life():
    unit = run(life=LIFE, horizon=1, units={"old": {"age": 1000}})["units"]["old"]
    assert unit["failure_probability"] == approx(0.95036, abs=1e-5)
    assert unit["mean"] == approx(1 / 3, rel=1e-3)


def test_two_failure_modes_are_called_a_poor_fit_and_one_is_not(fit):
    rng = np.random.default_rng(3)
    one, other = 100 * rng.weibull(6, (2, 150))
    assert fit("time " + " ".join(map(str, one)), distributions=["weibull"])["warnings"] == []
    mixed = fit("time " + " ".join(map(str, [*one, *10 * other])), distributions=["weibull"])
    assert "fits poorly" in mixed["warnings"][0]


def test_late_entry_that_empties_kaplan_meier_is_pointed_out(fit):
    assert any("Kaplan-Meier is 0" in line for line in fit("entry,time 0,2 5,9 5,12 6,14")["warnings"])


def test_repair_rows_come_in_any_order(fit):
    header, *rows = REPAIRS.split()
    keys = {"model": "repairs", "processes": ["non_stationary", "minimal_repair"], "horizon": 10}
    result, shuffled = fit(REPAIRS, **keys), fit(" ".join([header, *rows[::-1]]), **keys)
    assert result["units"]["A"] == approx(shuffled["units"]["A"])
    assert list(result["units"]) == ["A"]
    stations = shuffled["fits"]["non_stationary"]["repaired"]
    assert stations["y"]["observed_mean"]["value"] == approx((40 + 30 + 50) / 3)


def test_a_station_without_a_failure_after_it_is_named(fit):
    result = fit(REPAIRS + " C,70,1,z C,80,0,", model="repairs", processes=["non_stationary", "renewal"])
    assert result["ranking"] == ["renewal"]
    assert "station 'z'" in result["warnings"][0]


def test_a_crack_that_shrinks_is_pointed_out():
    units = {"sound": {"times": [400, 600], "lengths": [20, 25]}, "mended": {"times": [400, 600], "lengths": [25, 0]}}
    (warning,) = run(**CRACK, units=units)["warnings"]
    assert "1 part ('mended')" in warning


def test_a_part_over_its_limit_has_one_scenario_at_zero():
    methods = ["sup", "wasserstein", "bracket", "moment"]
    unit = run(**CRACK, units={"gone": {"times": [900], "lengths": [60]}}, scenarios={"methods": methods})["units"][
        "gone"
    ]
    assert (unit["mean"], unit["b90"], unit["over_limit_probability"]) == approx((0, 0, 1))
    for method in methods:
        assert (unit["scenarios"][method]["times"], unit["scenarios"][method]["probabilities"]) == ([0], [approx(1)])


def test_the_finest_measurement_error_allowed_gives_the_life_of_an_exact_reading():
    """With no error, the reading ties growth to the start, and the start's density is a single integral."""
    start = np.linspace(200, 400, 200_001)[:-1]
    growth = 20 / (400 - start) ** 0.25
    weight = np.exp(-(((np.log(start) - 6) / 0.6) ** 2 + ((np.log(growth) - 1.7) / 0.3) ** 2) / 2) / start
    fails = start + (30 / growth) ** 4 <= 600
    units = {"a": {"times": [200, 400], "lengths": [0, 20]}}
    result = run(**CRACK | {"measurement_sd": 2.1e-8}, units=units, horizon=200)
    assert result["units"]["a"]["failure_probability"] == approx(weight @ fails / weight.sum(), abs=0.002)


@pytest.mark.filterwarnings("error")
def test_powers_of_extreme_ages_do_not_overflow(fit):
    bound = fit("time,failed,count 1e27,0,1000000000", shape=0.01)["fits"]["weibull"]["intervals"]["scale"]["low"]
    assert bound > 1e200
    keys = {"model": "crack", "limit": 1e6, "exponent": 12, "measurement_sd": 1e4}
    growth = {"dist": "lognormal", "mu": 0, "sigma": 8}
    result = fit("unit,time,length A,2.7e-25,0 A,5.46249e-24,0 A,5.46252e-24,1", **keys, growth=growth)
    assert result["units"]["A"]["over_limit_probability"] == 0
    assert result.findings.sections()


def test_a_sweep_shows_the_remaining_life_that_it_moves(fit):
    aged = run(life=LIFE, horizon=50, units={"a": {}}, sweep={"units.a.age": [0, 100]})
    assert aged.tables["sweep"]["units.a.failure_probability"].tolist() == approx(-np.expm1([-0.125, 1 - 3.375]))
    ahead = fit(REPAIRS, model="repairs", processes=["renewal"], sweep={"horizon": [5, 50]})
    chances = [point["units"]["A"]["failure_probability"] for point in ahead["sweep"]]
    assert ahead.tables["sweep"]["most_urgent.failure_probability"].tolist() == approx(chances)
