"""The kind as a user meets it: keys, files, refusals, warnings and the report."""

import math

import pytest

import framework
from framework import runner

USAGE = {"dist": "weibull", "scale": 1000, "shape": 2}
LIFE = {"usage": USAGE, "max_time": 1200}
FLEET = {"ages": [0, 500], "hours_per_unit": [100, 100]}
RECORDS = "time,cause\n100,oil\n250,FOD\n420,oil\n700,oil\n810,fod\n300,\n900,running\n"
DATA = {"file": "records.csv"}
BY_PERIOD = {"file": "records.csv", "entry": "entry", "period": "period", "position": "position"}
HEADER = "period,position,entry,time,cause\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(records=RECORDS, **tables):
        (tmp_path / "records.csv").write_text(records, encoding="utf-8")
        return framework.run({"kind": "forecast", "simulation": {"runs": 2000}, **tables}, workers=1)

    return call


def fleets(**keys):
    return {"a": FLEET | keys}


REFUSALS = {
    "age at the maximum time": ({"life": LIFE, "fleets": fleets(ages=[5, 1200])}, "fleets.a.ages.1: .*survival is 0"),
    "age past a bounded life": (
        {"life": {"usage": {"dist": "uniform", "low": 0, "high": 400}}, "fleets": fleets()},
        "fleets.a.ages.1: .*survival is 0 from 400, got 500",
    ),
    "age past a certain inspection": (
        {"life": {"inspection_ages": [500], "inspection_removal": 1}, "fleets": fleets()},
        "fleets.a.ages.1: .*survival is 0 from 500",
    ),
    "spare too old": ({"life": LIFE, "fleets": fleets(), "spares": {"ages": [1300]}}, "spares.ages.0: .*survival is 0"),
    "age too old in a file": (
        {"records": "age\n10\n1250\n", "life": LIFE, "fleets": {"a": DATA | {"hours_per_unit": [1]}}},
        "records.csv, row 3, column 'age': .*survival is 0",
    ),
    "negative age in a file": (
        {"records": "age\n-10\n", "life": LIFE, "fleets": {"a": DATA | {"hours_per_unit": [1]}}},
        "row 2, column 'age': must be from 0",
    ),
    "running unit too old": (
        {"data": DATA, "life": {"max_time": 900}, "fleets": {"a": {"hours_per_unit": [1]}}},
        "row 8, column 'time': is in fleets.a, .*survival is 0 from 900",
    ),
    "time at entry": (
        {"records": HEADER + "1,A,0,5,\n1,B,12,12,oil\n1,C,12,11,\n", "data": BY_PERIOD},
        "row 3, column 'time': must be above the record's entry.*\n.*row 4",
    ),
    "time of 0": ({"records": "time,cause\n5,oil\n0,oil\n", "data": DATA}, "row 3, column 'time': must be above 0"),
    "unequal programmes": (
        {"life": LIFE, "fleets": fleets() | {"b": FLEET | {"hours_per_unit": [1]}}},
        "fleets.b.hours_per_unit: has 1 period but fleets.a has 2",
    ),
    "empirical without max_time": ({"data": DATA, "life": {"estimate": "empirical"}}, "life.max_time: is required"),
    "actuarial without max_time": ({"data": DATA, "life": {"estimate": "actuarial"}}, "life.max_time: is required"),
    "no life": ({"fleets": fleets()}, "life: needs usage"),
    "life of 0": ({"life": {"usage": {"dist": "fixed", "value": 0}}}, "life.usage: must be a life above 0"),
    "usage beside data": ({"data": DATA, "life": LIFE}, "life.usage: is estimated from"),
    "estimate without data": ({"life": LIFE | {"estimate": "weibull"}}, "life.estimate: needs"),
    "bad law": ({"life": {"usage": USAGE | {"shape": -2}}}, "^life.usage.shape: must be above 0, got -2$"),
    "bad named law": ({"life": {"usage": {"oil": USAGE | {"shap": 2}}}}, "^life.usage.oil.shap: .*'shape'.$"),
    "reserved cause": ({"life": {"usage": {"inspection": USAGE}}}, "life.usage.inspection: is the name"),
    "inspections out of order": ({"life": {"inspection_ages": [5, 5]}}, "life.inspection_ages: must rise"),
    "inspection too late": (
        {"life": LIFE | {"inspection_ages": [1300], "inspection_removal": 0.1}},
        "life.inspection_ages: must be at most max_time",
    ),
    "no probabilities": ({"life": {"inspection_ages": [5]}}, "life.inspection_removal: is required"),
    "too few probabilities": (
        {"life": {"inspection_ages": [5, 6], "inspection_removal": [0.1]}},
        "life.inspection_removal: needs one probability for each",
    ),
    "unscheduled inspection": (
        {"records": RECORDS + "5,inspection\n6,max_time\n", "data": DATA},
        "row 9, .*life.inspection_ages.*\n.*row 10, .*life.max_time",
    ),
    "code with two meanings": (
        {"data": DATA | {"codes": {"inspection": ["pe"], "running": [" PE"]}}},
        "data.codes: 'pe' is listed under both",
    ),
    "even smoothing": ({"data": DATA, "actuarial": {"smoothing": 4}}, "actuarial.smoothing: must be odd"),
    "too little exposure": (
        {"data": DATA, "life": {"estimate": "actuarial", "max_time": 1000}, "actuarial": {"min_exposure": 50}},
        "actuarial.min_exposure: no interval",
    ),
    "no finite estimate": (
        {"records": "time,cause\n100,\n200,\n300,oil\n", "data": DATA},
        'life.estimate: .*no finite weibull.*"exponential"',
    ),
    "ages and file": ({"life": LIFE, "fleets": fleets(file="records.csv")}, "fleets.a: takes either"),
    "no ages": ({"life": LIFE, "fleets": {"a": {"hours_per_unit": [1]}}}, "fleets.a: needs ages or file"),
    "running units twice": (
        {"data": DATA, "fleets": {name: {"hours_per_unit": [1]} for name in "ab"}},
        "fleets.b: .*are in fleets.a",
    ),
    "back-test without columns": ({"data": DATA, "backtest": {"periods": 1}}, "backtest: needs"),
    "back-test of every period": (
        {"records": HEADER + "1,A,0,5,\n2,A,5,9,\n", "data": BY_PERIOD, "backtest": {"periods": 2}},
        "backtest.periods: must be below",
    ),
    "blank period": ({"records": HEADER + "1,A,0,5,\n,A,5,9,\n", "data": BY_PERIOD}, "row 3, column 'period'"),
    "a billion units": ({"life": LIFE, "fleets": fleets(count=10**9)}, "fleets.a.count: must be at most"),
    "too many in the shop": ({"life": LIFE, "spares": {"in_shop": [1] * 20_001}}, "spares.in_shop: .*20,000 items"),
    "too many positions": ({"life": LIFE, "fleets": fleets(count=150_000)}, "fleets.a: has 300,000 positions"),
    "hours in another unit": (
        {"life": LIFE, "fleets": fleets(hours_per_unit=[1e9])},
        "fleets.a.hours_per_unit: .*the limit is 500",
    ),
    "too many removals": (
        {"life": LIFE, "fleets": fleets(count=50_000, hours_per_unit=[1e5])},
        "fleets: would have about",
    ),
    "too much simulation": (
        {"life": LIFE, "fleets": fleets(count=50_000), "simulation": {"runs": 10**6}},
        "simulation.runs: must be at most",
    ),
}


@pytest.mark.parametrize(("tables", "message"), REFUSALS.values(), ids=REFUSALS)
def test_refusal(run, tables, message):
    with pytest.raises(framework.StudyError, match=message):
        run(**tables)


WARNINGS = {
    "ages from 900 to 1,200, so the empirical": {"data": DATA, "life": {"estimate": "empirical", "max_time": 1200}},
    "No unit was at risk at the inspection at 950": {"data": DATA, "life": {"inspection_ages": [950]}},
    "the cause 'Suspended' were counted as usage": {"records": RECORDS + "50,Suspended\n", "data": DATA},
    "from row 9, moved by over a tenth": {
        "records": RECORDS + "450,inspection\n",
        "data": DATA,
        "life": {"inspection_ages": [300]},
    },
    "from row 8, beyond life.max_time": {"data": DATA, "life": {"max_time": 850}},
    "at risk at that age alone": {
        "records": HEADER + "1,A,302,305,inspection\n1,B,0,400,\n",
        "data": BY_PERIOD,
        "life": {"inspection_ages": [300]},
    },
    "no usage removal": {"records": "time,cause\n100,\n", "data": DATA, "fleets": fleets()},
    "constant rate was not made": {
        "records": "time,cause\n100,\n300,oil\n",
        "data": DATA,
        "life": {"estimate": "exponential"},
    },
    "from row 3, with a blank entry": {"records": HEADER + "1,A,0,5,\n1,B,,9,\n", "data": BY_PERIOD},
    "sorted as text": {"records": HEADER + "spring,A,0,5,\nsummer,A,5,9,\nfall,A,9,12,\n", "data": BY_PERIOD},
    "spares.in_shop has no effect": {"life": LIFE, "fleets": fleets(), "spares": {"in_shop": [1]}},
    "runs are too few": {"life": LIFE, "fleets": fleets(), "spares": {"ages": [9]}, "simulation": {"runs": 2}},
}


@pytest.mark.parametrize(("words", "tables"), WARNINGS.items(), ids=WARNINGS)
def test_warning(run, words, tables):
    result = run(**tables)
    assert words in " ".join(result["warnings"])
    assert result.findings.sections()


def test_a_used_part_is_forecast_though_its_survival_underflows(run):
    life = {"usage": {"dist": "weibull", "scale": 100, "shape": 3}}
    result = run(life=life, fleets=fleets(ages=[1000], hours_per_unit=[1]))
    assert 1 - result["exact"]["total"]["probabilities"][0] == pytest.approx(0.95036, abs=5e-6)
    assert result["simulation"]["total"]["mean"] == pytest.approx(0.95036, abs=0.02)


def test_each_position_has_its_own_clock_and_a_stopped_one_does_not_age(run):
    result = run(life={"max_time": 100}, fleets=fleets(ages=[90, 40], hours_per_unit=[10, 0, 49, 1, 49, 1]))
    for method in ("exact", "simulation"):
        assert [period["mean"] for period in result[method]["periods"]] == pytest.approx([1, 0, 0, 1, 0, 1])


def test_a_fleet_that_never_flies_has_no_removals(run):
    result = run(life=LIFE, fleets=fleets(hours_per_unit=[0, 0]), spares={"turnaround": 1, "ages": [0]})
    assert result["exact"]["total"]["probabilities"] == result["simulation"]["total"]["probabilities"] == [1]
    assert result["exact"]["spares"] == {"stock": 0, "service": 1, "shortage": 0}


def test_codes_ignore_case_and_padding_and_pooled_ones_are_listed(run):
    data = DATA | {"codes": {"inspection": ["PE"], "running": [0]}}
    result = run(RECORDS + "296, pe \n40,0\n", data=data, life={"inspection_ages": [300]})
    assert result["data"]["usage_codes"] == {"oil": 3, "FOD": 2}
    assert (result["data"]["running"], result["life"]["inspections"][0]["removed"]) == (3, 1)
    assert "Codes pooled as usage: oil 3, FOD 2." in " ".join(result.findings.decision)
    assert "exact" not in result and "simulation" not in result


def test_integer_periods_sort_as_numbers_and_the_last_one_is_the_fleet(run):
    records = HEADER + "10,A,50,80,oil\n10,A,0,70,\n10,B,100,200,\n9,A,0,50,oil\n9,A,0,50,\n9,B,0,100,\n"
    life, fleet = {"estimate": "exponential"}, {"a": {"hours_per_unit": [50], "count": 3}}
    result = run(records, data=BY_PERIOD, life=life, fleets=fleet, backtest={"periods": 1})
    assert result["change"]["first_period"] == 9
    assert result["life"]["usage"] == {"dist": "exponential", "mean": pytest.approx(200)}
    assert result["exact"]["total"]["mean"] == pytest.approx(6 * 50 / 200, rel=1e-3)
    trial = {"period": 10, "actual": 1, "mean": pytest.approx(1, rel=1e-3), "low": 0, "high": 3}
    assert result["backtest"]["periods"] == [trial]


def test_a_change_is_advice_unless_the_study_takes_it(run):
    rows = [f"{period},P{unit},0,{scale * unit},oil\n" for period, scale in ((1, 50), (2, 5)) for unit in range(1, 21)]
    kept, dropped = (
        run(HEADER + "".join(rows), data=BY_PERIOD, life={"estimate": "exponential", "use_periods": choice})
        for choice in ("all", "recommended")
    )
    assert kept["change"]["review"] and kept["change"] == dropped["change"]
    assert (kept["life"]["mean"], dropped["life"]["mean"]) == pytest.approx((288.75, 52.5))
    assert "all periods were used" in " ".join(kept["warnings"])


def test_usage_may_come_from_a_fit_study(run, tmp_path):
    (tmp_path / "fit.toml").write_text('kind = "fit"\n[data]\nfile = "records.csv"\ntime = "time"\nfailed = "failed"\n')
    life = {"usage": {"fit": "fit.toml", "dist": "exponential"}}
    result = run("time,failed\n100,1\n350,1\n150,0\n", life=life, fleets=fleets())
    assert result["life"]["usage"]["mean"] == pytest.approx(300)
    assert result["exact"]["total"]["probabilities"][0] == pytest.approx(math.exp(-400 / 300), rel=1e-4)


def test_the_study_in_a_result_runs_again_and_can_be_checked(run):
    first = run(life={"usage": {"oil": USAGE}}, fleets=fleets(), simulation={"runs": 101})
    assert dict(framework.run(first["study"])) == dict(first)
    assert "2 positions in 1 fleet over 2 periods, with 102 simulated runs" in runner.check(first["study"])[0][-1]


def test_the_report_leads_with_removals_and_stock_and_keeps_names_as_text(run, tmp_path):
    result = run(life={"usage": {"<b>oil": USAGE}}, fleets=fleets(), spares={"turnaround": 1})
    result.save(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert [section.title for section in result.findings.sections()[:2]] == ["Removals by period", "Stock to hold"]
    assert "ignore error in the estimated life" in page and "<b>oil" not in page
    assert {path.stem for path in (tmp_path / "out").glob("*.csv")} == {"forecast", "stock", "survival"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "law",
    [
        *(USAGE | {"scale": 10, "shape": shape} for shape in (1e-308, 1e-9, 1e308)),
        USAGE | {"scale": 1e308},
        *({"dist": "gamma", "scale": 300, "shape": shape} for shape in (1e-308, 1e308)),
        *({"dist": "lognormal", "mu": mu, "sigma": sigma} for mu, sigma in ((1e12, 1), (6, 1e12), (6, 1e-308))),
        {"dist": "normal", "mean": 5, "sd": 1e-308},
    ],
    ids=str,
)
def test_a_law_that_floats_cannot_follow_is_refused(run, law):
    with pytest.raises(framework.StudyError, match=r"^life\.usage\.oil: .*its times"):
        run(life={"usage": {"oil": law}}, fleets=fleets())
    with pytest.raises(framework.StudyError, match=r"^spares\.turnaround: .*its times"):
        run(life=LIFE, fleets=fleets(), spares={"turnaround": law})


def test_a_life_with_no_finite_mean_is_forecast_with_a_null_mean(run):
    result = run(life={"usage": {"dist": "idb", "delta": 0, "kappa": 0.01, "gamma": 0.005}}, fleets=fleets(ages=[0]))
    assert result["life"]["mean"] is None and result["approximations"]["steady_state"] == [0, 0]
    assert result["exact"]["total"]["probabilities"][0] == pytest.approx(3**-0.5)
    assert result.findings.sections()
