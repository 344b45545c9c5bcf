"""Groups, failure modes, covariates and wear, and the links that pick from them. All records are simulated."""

import math
import tomllib

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import framework
from framework.errors import StudyError
from framework.report.formats import toml_text

TABLE = (
    "hours,failed,site,mode,Load (kN)\n"
    "10,1,North,leak,1\n30,1,north,Leak,1\n60,1,North,,1\n100,0,North,leak,1\n"
    "400,1,South,leak,2\n600,0,South,,2\n50,0,East,,2\n"
)
EXPONENTIAL = {"distributions": ["exponential"]}
LOAD = {"covariates": {"stress": "log(column('Load (kN)'))"}, "conditions": {"use": {"Load (kN)": 1}}}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a fit study, which stays in f.toml."""
    monkeypatch.chdir(tmp_path)

    def call(data=None, table=TABLE, **keys):
        (tmp_path / "t.csv").write_text(table)
        columns = {} if keys.get("model") == "wear" else {"failed": "failed"}
        study = {"kind": "fit", **keys, "data": {"file": "t.csv", "time": "hours", **columns, **(data or {})}}
        (tmp_path / "f.toml").write_text(toml_text(study))
        assert tomllib.loads(toml_text(study)) == study
        result = framework.run("f.toml")
        assert result.findings.sections()
        return result

    return call


def linked(time_unit=None, **pick):
    return framework.run({"kind": "fit", "life": {"fit": "f.toml", **pick}, "time_unit": time_unit})


def test_each_group_is_what_a_study_of_its_rows_gives(run):
    alone = run({"where": {"site": "North"}}, **EXPONENTIAL)
    result = run({"by": "site"}, **EXPONENTIAL, units={"u": {"age": 5, "group": "south"}, "v": {"age": 5}})
    assert result["groups"]["North"]["fits"] == alone["fits"]
    assert result["groups"]["East"] == {"data": {"units": 1, "failures": 0, "suspensions": 1}, "life": None}
    assert (result["units"]["u"]["mean"], result["units"]["v"]["mean"]) == approx((1000, 1250 / 4))
    statistic = 2 * (3 * math.log(3 / 200) + math.log(1 / 1000) - 4 * math.log(4 / 1250))
    assert result["checks"]["groups"] == approx(
        {"statistic": statistic, "p_value": math.exp(-statistic / 2), "verdict": "fail"}
    )
    assert "groups check fails" in " ".join(result.findings.decision)
    assert "groups check fails" in " ".join(linked()["warnings"])
    assert linked(group="SOUTH")["mean"] == approx(1000)
    for name in ("East", "West"):
        with pytest.raises(StudyError, match="would do are 'North' and 'South'"):
            linked(group=name)


def test_modes_compete(run):
    result = run({"mode": "mode", "by": "site"}, **EXPONENTIAL)
    assert {name: mode["share"] for name, mode in result["modes"].items()} == approx({"leak": 0.75, "unknown": 0.25})
    assert [part["mean"] for part in result["life"]["of"]] == approx([1250 / 3, 1250])
    assert (result["mean"], result["b_lives"]["b10"]["value"]) == approx((312.5, -312.5 * math.log(0.9)))
    assert result["groups"]["North"]["modes"]["leak"]["mean"] == approx(100)
    assert linked()["life"] == result["life"]
    assert linked(mode="LEAK", group="North")["life"] == approx({"dist": "exponential", "mean": 100})
    with pytest.raises(StudyError, match="would do are 'leak' and 'unknown'"):
        linked(mode=["leak", "crack"])


def test_a_mode_without_a_fit_still_shortens_the_life(run):
    result = run({"mode": "mode"}, TABLE + "900,1,East,rare,2\n", distributions=["weibull"])
    assert result["modes"]["rare"]["life"] == approx({"dist": "exponential", "mean": 2150})
    assert "constant rate instead" in " ".join(result["warnings"])


def test_a_covariate_of_two_values_gives_each_its_own_rate(run):
    result = run(**EXPONENTIAL, **LOAD)
    power = math.log2(1050 / (200 / 3))
    assert result["fits"]["exponential"]["coefficients"]["stress"]["value"] == approx(power)
    assert (result["mean"], result["conditions"]["use"]["extrapolated"]) == (approx(200 / 3), False)
    beyond = linked(at={"load (kn)": 4})
    assert beyond["mean"] == approx(200 / 3 * 4**power)
    assert "extrapolated" in " ".join(beyond["warnings"])
    category = {"load": {"column": "Load (kN)", "reference": 2}}
    result = run(**EXPONENTIAL, **LOAD | {"covariates": category})
    assert result["fits"]["exponential"]["coefficients"]["load"]["1"]["value"] == approx(-power * math.log(2))


def test_an_asset_keeps_its_own_covariates(run):
    table = "tag,on,off,load\nA,2020-01-01,2020-01-11,1\nA,2020-01-11,,1\nB,2020-01-01,2020-01-21,2\nC,2020-01-01,,2\n"
    data = {"file": "t.csv", "unit": "tag", "installed": "on", "removed": "off", "as_of": "2020-01-31"}
    run(**EXPONENTIAL)
    with open("t.csv", "w") as file:
        file.write(table)
    keys = {"covariates": {"x": "load"}, "conditions": {"use": {"load": 1}}, **EXPONENTIAL}
    units = framework.run({"kind": "fit", "data": data, **keys})["units"]
    assert (units["A"]["mean"], units["C"]["mean"]) == approx((30, 50))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (
            {"covariates": {"s": {"column": "site"}}, "conditions": {"a": {"site": "North"}}},
            "no failure at the level 'East'",
        ),
        ({"covariates": LOAD["covariates"] | {"twice": "2 * column('Load (kN)')"}}, "covariates.twice: follows from"),
        ({"covariates": {"x": "0 * column('Load (kN)')"}}, "covariates.x: is the same for every life"),
        ({"covariates": {"x": "log(column('Load (kN)') - 1)"}}, "row 2.*no finite value"),
        ({"covariates": {"m": {"column": "mode"}}}, "row 4.*must name the level"),
        ({"conditions": {"a": {"load": 1}}}, "conditions.a.load: no covariate uses"),
        ({"conditions": {"a": {}}}, "conditions.a: needs a value for 'Load"),
        ({"distributions": ["weibull3"]}, "cannot go with covariates"),
        ({"data": {"by": "site"}}, "cannot go with covariates"),
    ],
)
def test_covariates_that_the_records_cannot_show_are_refused(run, keys, cause):
    with pytest.raises(StudyError, match=cause):
        run(**LOAD | keys)


def test_a_link_keeps_to_one_time_unit(run):
    run(**EXPONENTIAL, time_unit="flight hours")
    assert linked("Hours")["mean"] == approx(312.5)
    with pytest.raises(StudyError, match="ages in flight hours, but time_unit here is days"):
        linked("days")


def test_few_close_lives_reject_a_constant_rate(fit):
    assert fit("time 4310 4620 4890")["sd"] < 500
    assert fit("time 1000 3000 9000")["best"] == "exponential"


def test_a_failed_check_stands_beside_the_answer_and_follows_a_link(run):
    lives = np.r_[
        stats.norm.ppf(np.linspace(0.02, 0.98, 30), 100, 10), stats.norm.ppf(np.linspace(0.02, 0.98, 30), 900, 50)
    ]
    result = run(table="hours,failed\n" + "".join(f"{life},1\n" for life in lives), distributions=["weibull"])
    assert "fit check fails" in " ".join(result.findings.decision)
    assert "Try further distributions" in " ".join(linked()["warnings"])


WEAR = {"model": "wear", "data": {"unit": "pipe", "reading": "wall"}, "new": 10, "limit": 4, "exponent": 1}


def test_a_falling_wall_is_wear(run):
    rises = np.random.default_rng(3).gamma(4, 0.25, (5, 4))
    rises[0] *= 6.5 / rises[0].sum()
    rows = [
        f"p{i},{100 * (j + 1)},{wall}"
        for i, walls in enumerate(10 - rises.cumsum(axis=1))
        for j, wall in enumerate(walls)
    ]
    result = run(table="\n".join(["pipe,hours,wall", *rows[::-1]]), horizon=200, **WEAR)
    shape, _, scale = stats.gamma.fit(rises.ravel(), floc=0)  # the steps are equally long
    life = {
        "mean": shape * scale / 100,
        "sd": scale * math.sqrt(shape / 100),
        "limit": 6,
        "exponent": 1,
    }
    assert {key: result["life"][key] for key in life} == approx(life, rel=1e-5)
    assert result["units"]["p0"]["median"] == 0
    chance = stats.gamma.sf(6 - rises[1].sum(), 2 * shape, scale=scale)
    assert result["units"]["p1"]["failure_probability"] == approx(chance, rel=1e-4)
    assert linked()["mean"] == approx(result["mean"])
    assert framework.run({"kind": "fit", "life": result["life"]})["mean"] == approx(result["mean"])


@pytest.mark.parametrize(
    ("row", "keys", "cause"),
    [
        ("a,300,8.5", {}, "row 4.*set resolution"),
        ("a,300,8.7", {"resolution": 0.1}, "row 4"),
        ("a,200,7", {}, "row 4.*differ"),
    ],
)
def test_wear_that_goes_back_is_refused(run, row, keys, cause):
    with pytest.raises(StudyError, match=cause):
        run(table=f"pipe,hours,wall\na,100,9.2\na,200,8.5\n{row}\n", **WEAR, **keys)
