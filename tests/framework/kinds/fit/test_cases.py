"""The example studies, against values that were worked out independently."""

import json
import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import framework
from framework.report.parts import Chart, Code
from tests.expectations import assert_as_expected, case_names

CASES = Path(__file__).parent / "cases"
STUDIES = Path(__file__).parents[4] / "studies"


@cache
def solved(name):
    return framework.run((STUDIES if name.startswith("fit_") else CASES) / f"{name}.toml", workers=1)


@pytest.mark.parametrize("name", case_names(CASES))
def test_case(name):
    assert_as_expected(solved(name), CASES, name)


@pytest.mark.parametrize(
    ("name", "tables", "axes"),
    [
        (
            "fit_pumps",
            "candidates kaplan_meier units",
            ["Percent failed", "Share surviving", "Fitted age (hours)", "Density"],
        ),
        ("fit_vanes", "candidates turnbull units", ["Percent failed", "Share surviving", "Fitted age (cycles)"]),
        (
            "fit_repair_stations",
            "candidates mean_repairs stations units",
            ["Repairs per unit", "Mean time to the next failure (hours)"],
        ),
        ("fit_nozzle_cracks", "parameters units", ["Length", "Length, no4_at_600", "Length, no4_at_800"]),
        ("fit_remaining_life", "scenarios units", ["Share surviving"]),
    ],
)
def test_each_model_saves_its_tables_and_plots(name, tables, axes, tmp_path):
    solved(name).save(tmp_path)
    assert sorted(path.stem for path in tmp_path.glob("*.csv")) == tables.split()
    assert json.loads((tmp_path / "result.json").read_text())["kind"] == "fit"
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(f'"text":"{axis}"' in report for axis in axes)


def parts(name, sort):
    return [part for section in solved(name).findings.sections() for part in section.parts if isinstance(part, sort)]


def test_the_probability_plot_has_the_profile_bounds():
    bounds = parts("fit_pumps", Chart)[0].traces[0]
    ages, heights = np.log(bounds["x"]).reshape(2, -1), np.reshape(bounds["y"], (2, -1))
    at_b10 = np.log(-np.log(0.9))
    b10 = solved("fit_pumps")["fits"]["gamma"]["b_lives"]["b10"]
    assert np.interp(at_b10, heights[0], ages[0]) == pytest.approx(np.log(b10["low"]), abs=0.01)
    assert np.interp(at_b10, heights[1][::-1], ages[1][::-1]) == pytest.approx(np.log(b10["high"]), abs=0.01)


def test_the_report_gives_the_best_process_as_policy_lines():
    lines = tomllib.loads(parts("fit_compressor_repairs", Code)[0].text)
    result = solved("fit_compressor_repairs")
    for key in ("scale", "shape"):
        assert lines["components"]["unit"]["life"][key] == pytest.approx(result["life"][key], rel=1e-5)
    assert lines["tasks"]["corrective"]["do"].startswith("repair(it, age=0, life=0.898")


def test_the_crack_lines_of_the_report_predict_without_the_records():
    lines = tomllib.loads(parts("fit_nozzle_cracks", Code)[0].text)
    units = {"at_200": {"times": [200], "lengths": [0]}, "at_400": {"times": [200, 400], "lengths": [0, 20]}}
    again = framework.run({"kind": "fit", "model": "crack", "limit": 30, **lines, "units": units}, workers=1)["units"]
    by_quadrature = {"at_200": [481.356, 1371.59, 4433.70, 2186.70], "at_400": [200.606, 479.326, 829.795, 502.458]}
    for name, expected in by_quadrature.items():
        assert [again[name][key] for key in ("b10", "median", "b90", "mean")] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("name", ["fit_vanes", "fit_remaining_life"])
def test_the_study_in_a_result_runs_again(name, monkeypatch):
    monkeypatch.chdir(STUDIES)
    assert dict(framework.run(solved(name)["study"])) == dict(solved(name))
