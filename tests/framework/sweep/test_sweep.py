"""Sweeps, mostly of a formula whose optimum is known: a / x + b x is least at sqrt(a / b), where it is 2 sqrt(a b)."""

import json
import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import framework
from framework import StudyError, examples, runner
from framework.report.formats import toml_text
from framework.report.parts import Chart
from framework.sweep.axes import parse_arguments, read_axes
from modules.errors import Refusal

FORMULA = {
    "kind": "policy",
    "parameters": {"a": 100, "b": 1, "most": 1e6},
    "variables": {"x": {"low": 1, "high": 200}},
    "optimize": {"minimize": "a / x + b * x", "subject_to": ["x <= most"]},
}
PUMP = {
    "kind": "policy",
    "parameters": {"price": 100, "mean": 10, "limit": 1e6},
    "components": {"pump": {"life": {"dist": "exponential", "mean": "mean"}}},
    "tasks": {"fix": {"on": "failure(pump)", "cost": "price"}, "swap": {"on": "age(pump, limit)"}},
    "simulation": {"runs": 2000, "control_variates": False},
}


def charts_of(result):
    return [part for section in result.findings.sections() for part in section.parts if isinstance(part, Chart)]


def refusal(study, **options):
    with pytest.raises(StudyError) as caught:
        framework.run(study, workers=1, **options)
    return str(caught.value)


def test_every_combination_is_solved_with_the_last_name_fastest():
    result = framework.run(FORMULA | {"sweep": {"a": [900, 100, 400], "b": [1, 4]}})
    grid = [{"a": a, "b": b} for a in (900, 100, 400) for b in (1, 4)]
    assert [point["parameters"] for point in result["sweep"]] == grid
    table = result.tables["sweep"]
    assert table[["a", "b"]].to_dict("records") == grid
    assert table["x"].tolist() == pytest.approx([math.sqrt(one["a"] / one["b"]) for one in grid], rel=1e-3)
    assert result["status"] == "complete"
    heat_map, curves = charts_of(result)[:2]
    assert heat_map.traces[0]["x"] == ["100", "400", "900"]
    assert heat_map.traces[0]["z"] == [pytest.approx(row, rel=1e-3) for row in ([10, 20, 30], [5, 10, 15])]
    assert curves.traces[1]["y"] == pytest.approx([5, 10, 15], rel=1e-3)


def test_further_names_are_held_at_their_middle_value():
    result = framework.run(FORMULA, sweep={"most": [100, 15], "b": [1, 4], "a": [100, 400, 900]})
    heat_map, _, third = charts_of(result)[:3]
    assert "b = 1" in heat_map.caption
    assert heat_map.traces[0]["z"] == [pytest.approx(row, rel=1e-3) for row in ([10, 15, 15], [10, 20, 30])]
    assert third.traces[0]["y"] == pytest.approx([15, 10], rel=1e-3)


def test_dotted_keys_quoted_or_not_and_pinned_variables():
    quoted = framework.run(FORMULA | {"sweep": {"variables.x.high": [5, 8]}})
    bare = framework.run(FORMULA | {"sweep": {"variables": {"x": {"high": [5, 8]}}}})
    assert dict(quoted) == dict(bare)
    assert [point["variables"]["x"] for point in bare["sweep"]] == pytest.approx([5, 8])
    pinned = framework.run(FORMULA, sweep={"x": (5, 10)})
    assert [point["objective"] for point in pinned["sweep"]] == charts_of(pinned)[0].traces[0]["y"] == [25, 20]


def test_the_command_line_wins_over_the_study():
    study = FORMULA | {"sweep": {"a": [100, 400], "seed": [1, 2]}}
    assert [one["parameters"] for one in framework.run(study, seed=7)["sweep"]] == [{"a": 100}, {"a": 400}]
    assert framework.run(study, seed=7, overrides={"parameters.a": 900})["objective"] == pytest.approx(60)
    assert [one["parameters"] for one in framework.run(study, sweep={"b": [4]})["sweep"]] == [{"b": 4}]
    assert "both set and swept" in refusal(study, sweep={"b": [4]}, overrides={"b": 2})


def test_prices_reuse_the_simulation_and_anything_else_simulates_again():
    points = framework.run(PUMP, sweep={"mean": [10, 20], "price": [100, 300]}, workers=1)["sweep"]
    assert [point["effort"]["failures"] > 0 for point in points] == [True, False, True, False]
    assert [point["objective"] for point in points] == pytest.approx([10, 30, 5, 15], rel=0.1)
    alone = framework.run(PUMP, overrides={"mean": 20, "price": 300}, workers=1)
    assert points[3]["measures"] == alone["measures"]


def test_a_bad_point_refuses_the_sweep_before_anything_is_solved(tmp_path):
    message = refusal(PUMP, sweep={"mean": [10, -1, -2], "price": [1, 2]}, out=tmp_path / "out")
    assert message.startswith("At 4 of 6 points, for example at mean = -1, price = 1: components.pump.life.mean")
    assert "\n" not in message
    assert not (tmp_path / "out").exists()


def test_a_point_that_runs_without_end_is_recorded_and_the_rest_go_on():
    result = framework.run(PUMP, sweep={"limit": [0, 5]}, workers=1)
    assert result["status"] == "partial"
    assert result.tables["sweep"]["status"].tolist() == ["refused", "evaluated"]
    assert "tasks.swap" in result["sweep"][0]["problems"][0]
    assert result["warnings"][0].startswith("At limit = 0: No answer.")
    assert "tasks.swap" in refusal(PUMP, sweep={"limit": [0]})


def test_the_whole_is_infeasible_only_if_every_point_is():
    result = framework.run(FORMULA, sweep={"most": [0.5, 5, 8]})
    assert result["status"] == "partial"
    assert charts_of(result)[0].traces[0]["y"] == [None, pytest.approx(5), pytest.approx(8)]
    assert framework.run(FORMULA, sweep={"most": [0.25, 0.5]})["status"] == "infeasible"


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"a": "1:2:100", "b": "1:2:100", "most": "1:2:100"}, "1,000,000 points"),
        ({f"n{i}": [1, 2] for i in range(2000)}, "the limit is 1,000"),
        ({"a": "1:2:1000000000000"}, "limit of 1,000"),
        ({"a": []}, "sweep.a: must be a list"),
        ({"a": 5}, "sweep.a: must be a list"),
        ({"a": "1:2"}, "LOW:HIGH:COUNT"),
        ({"a": "1:inf:3"}, "LOW:HIGH:COUNT"),
        ({"mosst": [1]}, "did you mean 'most'"),
        ({"kind": ["fit"]}, "cannot be swept"),
        ({"a": [1], "parameters.a": [2]}, "would overwrite"),
        ({"variables.x.low": [1], "variables": {"x": {"low": [2]}}}, "twice"),
        ([1, 2], "must be a table"),
    ],
)
def test_bad_sweeps_are_refused(table, words):
    assert words in refusal(FORMULA | {"sweep": table})


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,2, 5", [1, 2, 5]),
        ("[1, 2]", [1, 2]),
        ("0.1:0.4:4", [0.1, 0.2, 0.3, 0.4]),
        ("-0.3:0.6:4", [-0.3, 0, 0.3, 0.6]),
        ("1e3:2e3:3", [1000, 1500, 2000]),
        ("ccd,lhs", ["ccd", "lhs"]),
        ("min(a, 2),'x,y',true", ["min(a, 2)", "x,y", True]),
        ("{low=1, high=2},{low=3, high=4}", [{"low": 1, "high": 2}, {"low": 3, "high": 4}]),
    ],
)
def test_values_on_the_command_line(text, values):
    assert repr(read_axes(parse_arguments([f"n={text}"]))) == repr({"n": values})


@pytest.mark.parametrize("text", ["n=1,000,2,000", "n=1,,2", "n"])
def test_doubtful_values_on_the_command_line_are_refused(text):
    with pytest.raises(Refusal):
        parse_arguments([text])


@given(st.integers(-(10**6), 10**6), st.integers(1, 10**6), st.integers(-20, 20), st.integers(2, 50))
def test_ranges_are_evenly_spaced_at_any_scale(start, width, power, count):
    values = read_axes({"n": f"{start}e{power}:{start + width}e{power}:{count}"})["n"]
    exact = [(start + width * step / (count - 1)) * 10.0**power for step in range(count)]
    assert values == pytest.approx(exact, rel=1e-12, abs=1e-9 * width * 10.0**power)


@pytest.mark.parametrize(
    ("name", "key", "values"),
    [
        ("fit_pumps", "seed", [1, 2]),
        ("forecast_worn_spares", "seed", [1, 2]),
        ("schedule_fan", "seed", [1, 2]),
        ("timescales_known_lives", "seed", [1, 2]),
        ("tld_two_faults", "faults.sensor.rate", [8e-5, 4e-5]),
    ],
)
def test_every_kind_can_be_swept(name, key, values, tmp_path):
    study = examples.FOLDER / f"{name}.toml"
    result = framework.run(study, sweep={key: values}, workers=1, out=tmp_path)
    alone = framework.run(study, overrides={key: values[1]}, workers=1).findings.key_figures
    row = pd.read_csv(tmp_path / "sweep.csv").iloc[1]
    numbers = {name: value for name, value in alone.items() if isinstance(value, int | float)}
    assert numbers and row[list(numbers)].to_dict() == pytest.approx(numbers)
    assert result["sweep"][1]["parameters"] == {key: values[1]}


def test_check_counts_the_points():
    lines, _ = runner.check(FORMULA | {"sweep": {"a": "1:5:5", "b": [1, 2]}})
    assert "10 points" in lines[1]


def test_the_sweep_command(cli, tmp_path):
    (tmp_path / "study.toml").write_text(toml_text(FORMULA))
    done = cli("sweep", "study.toml", "a=100:400:2", "title==1+1,</script><b>", "--set", "b=4", "--out", "out")
    assert done.returncode == 0, done.stderr
    points = json.loads((tmp_path / "out/result.json").read_text())["sweep"]
    assert [point["objective"] for point in points] == pytest.approx([40, 40, 80, 80])
    assert "100,'=1+1," in (tmp_path / "out/sweep.csv").read_text()
    page = (tmp_path / "out/report.html").read_text()
    assert "</script><b>" not in page and "&lt;/script&gt;&lt;b&gt;" in page
