"""`time_unit` and `currency` reach the words, and nothing else."""

import re
import tomllib
from pathlib import Path

import pytest

import framework
from framework.errors import StudyError
from framework.report import units

STUDIES = Path(__file__).parents[2] / "studies"
BARE = re.compile(r'units? of time|"title":\{"text":"(time|age|cost|total cost)"', re.IGNORECASE)


@pytest.mark.parametrize(
    ("time_unit", "currency", "expected"),
    [
        (None, None, ["1", "2", "0.13 per unit of time"]),
        ("hours", "EUR", ["1 hour", "2 hours", "EUR 0.13 an hour"]),
        ("day", "€", ["1 day", "2 days", "€0.13 a day"]),
        ("flight hours", None, ["1 flight hour", "2 flight hours", "0.13 per flight hour"]),
        ("ms", "$", ["1 ms", "2 ms", "$0.13 per ms"]),
        ("hours of use", None, ["1 hour of use", "2 hours of use", "0.13 per hour of use"]),
    ],
)
def test_wording(time_unit, currency, expected):
    with units.in_units(time_unit, currency):
        assert [units.duration(1), units.duration(2), units.money_rate(0.13)] == expected
    assert units.duration(2) == "2"


@pytest.mark.parametrize("key", ["time_unit", "currency"])
@pytest.mark.parametrize("value", ["", " ", "12", "a\nb", "x" * 200, 3])
def test_absurd_units_are_refused(key, value):
    with pytest.raises(StudyError, match=key):
        framework.run({"kind": "fit", "life": {"dist": "weibull", "scale": 1, "shape": 2}, key: value})


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("fit_gearboxes", {}),
        ("tld_two_faults", {"simulation.precision": 0.2}),
        ("schedule_fan", {}),
        ("timescales_known_lives", {}),
        ("forecast_wing_engines", {}),
    ],
)
def test_units_reach_the_decision_and_the_report(name, overrides, tmp_path):
    stated = {"time_unit": "<b>rotor hours", "currency": "<i>ZAR"}
    result = framework.run(STUDIES / f"{name}.toml", overrides=overrides | stated, out=tmp_path, workers=1)
    decision = " ".join(result.findings.decision)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "rotor hour" in decision
    assert ("ZAR" in decision) == (result["kind"] in ("schedule", "timescales"))
    assert not BARE.search(decision + report)
    assert not re.search(r"(<|\\u003c)(b>rotor|i>ZAR)", report)
    assert not any("rotor" in column or "ZAR" in column for table in result.tables.values() for column in table)


def test_a_sweep_labels_its_figures_but_not_its_csv():
    result = framework.run(STUDIES / "schedule_fan.toml", sweep={"visit_cost": [10, 20]})
    assert "total_cost (EUR)" in " ".join(result.findings.decision)
    assert "total_cost" in result.tables["sweep"]


def test_every_bundled_study_states_its_time_unit():
    assert all("time_unit" in tomllib.loads(path.read_text(encoding="utf-8")) for path in STUDIES.glob("*.toml"))
