"""Predictions, equations and loading a saved result."""

import json
import math
import shutil

import numpy as np
import pandas as pd
import pytest
from openpyxl.formula import Tokenizer

import framework
from modules.expressions import evaluate, parse
from modules.pipeline.experiment import Experiment
from tests.framework.kinds.policy.pumps import cost_rate, formula, pump
from tests.framework.kinds.policy.test_limits import failure_rate
from tests.generated.studies import generated

AGES = np.geomspace(200, 2000, 40)
QUICK = {"precision": 0.02}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("pump")


@pytest.fixture(scope="module")
def result(folder):
    return framework.run(pump(optimize={"subject_to": "failure_rate <= 2e-4"}), out=folder, workers=1)


def test_predictions_are_true_over_the_range_and_at_other_prices(result):
    for price in (5000, 20_000):
        table = result.predict({"T": AGES, "failure_cost": price})
        truth = cost_rate(AGES, failure_cost=price)
        assert table["objective"].to_numpy() == pytest.approx(truth, rel=0.005)
        assert ((table["objective_low"] <= truth) & (truth <= table["objective_high"])).mean() > 0.7
    assert table["failure_rate"].to_numpy() == pytest.approx(failure_rate(AGES), rel=0.015)
    assert set(table) == {
        f"{name}{end}" for name in ("objective", *result["measures"]) for end in ("", "_low", "_high")
    }


def test_what_is_missing_takes_the_chosen_value_where_it_is_the_confirmation(result):
    (row,) = result.predict({}).to_dict("records")
    assert {name: row[name] for name in result["measures"]} == pytest.approx(
        {name: entry["value"] for name, entry in result["measures"].items()}, rel=1e-9
    )


def test_a_price_is_followed_exactly(result):
    costs = result.predict({"T": 700, "failure_cost": [0, 1000, 2000]})["cost_rate"]
    assert np.diff(costs) == pytest.approx([1000 * result.predict({"T": 700})["failure_rate"][0]] * 2, rel=1e-4)


def test_a_data_frame_keeps_its_index(result):
    points = pd.DataFrame({"T": [300, 600]}, index=["soon", "late"])
    assert list(result.predict(points).index) == ["soon", "late"]
    assert len(result.predict(points[:0])) == 0


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ({"T": [500, 2001]}, "T: must be from 100 to 2000, got 2001"),
        ({"shape": 3}, "shape: changes the simulation"),
        ({"failure_costs": 1}, "did you mean 'failure_cost'"),
        ({"T": "500"}, "T: must be a number"),
        ({"T": [500, None]}, "T: must be finite"),
        ({"T": [[500]]}, "T: must be a number"),
        ({"T": [300, 400], "failure_cost": [1, 2, 3]}, "2 of T, 3 of failure_cost"),
        ([500], "dictionary or a data frame"),
    ],
)
def test_what_cannot_be_predicted_is_refused_by_name(result, points, words):
    with pytest.raises(framework.StudyError, match=words):
        result.predict(points)


def test_a_loaded_result_is_the_saved_one(result, folder, tmp_path):
    loaded = framework.load(folder)
    assert dict(loaded) == dict(result) and loaded.equations == result.equations
    pd.testing.assert_frame_equal(loaded.predict({"T": AGES}), result.predict({"T": AGES}), rtol=1e-9)
    pd.testing.assert_frame_equal(loaded.tables["design"], result.tables["design"], check_dtype=False)
    loaded.save(tmp_path)
    assert (tmp_path / "report.html").read_bytes() == (folder / "report.html").read_bytes()


def test_a_folder_with_no_metamodel_loads_and_says_to_run_again(result, folder, tmp_path):
    for name in ("result.json", "measures.csv"):
        shutil.copy(folder / name, tmp_path)
    loaded = framework.load(tmp_path)
    assert loaded["variables"] == result["variables"] and list(loaded.tables) == ["measures"]
    with pytest.raises(framework.StudyError, match="run the study again"):
        loaded.predict({})


@pytest.mark.parametrize(
    "damage", [lambda text: text[:200], lambda text: text.replace('"*"', '"eval"'), lambda text: "[]"]
)
def test_a_damaged_metamodel_is_named(result, folder, tmp_path, damage):
    shutil.copy(folder / "result.json", tmp_path)
    (tmp_path / "metamodel.json").write_text(damage((folder / "metamodel.json").read_text()))
    with pytest.raises(framework.StudyError, match=r"metamodel\.json: is damaged"):
        framework.load(tmp_path).predict({})


def test_the_command_predicts_every_combination(result, folder, cli):
    done = cli("predict", folder, "T=300,600", "failure_cost=7000", "--csv")
    header, *rows = (line.split(",") for line in done.stdout.splitlines())
    printed = [float(row[header.index("cost_rate")]) for row in rows]
    assert printed == pytest.approx(result.predict({"T": [300, 600], "failure_cost": 7000})["cost_rate"].tolist())
    refused = cli("predict", folder, "T=5")
    assert refused.returncode == 2 and refused.stderr.startswith("T: must be from 100")


def test_rows_are_added_only_when_asked_for_and_once(monkeypatch):
    streams, rows = [], Experiment.rows

    def counted(self, points, events, stream, groups=32):
        streams.append(stream)
        return rows(self, points, events, stream, groups)

    monkeypatch.setattr(Experiment, "rows", counted)
    swept = framework.run(pump(simulation=QUICK), sweep={"failure_cost": [4000, 5000]}, workers=1)
    single = framework.run(pump(simulation=QUICK), workers=1)
    assert set(streams) == {0}
    single.predict({})
    added = len(streams)
    single.predict({"T": 300})
    assert len(set(streams)) > 50 and len(streams) == added
    with pytest.raises(framework.StudyError, match="a sweep does not predict"):
        swept.predict({})


def test_an_evaluation_predicts_other_prices_and_formulas_are_exact():
    given = framework.run(pump(simulation=QUICK, variables={"T": {"low": 500, "high": 500}}), workers=1)
    row = given.predict({"failure_cost": 9000}).iloc[0]
    assert abs(row["objective"] - cost_rate(500, failure_cost=9000)) < row["objective_high"] - row["objective_low"]
    exact = framework.run(formula("(x - a)**2", {"x": {"low": 0, "high": 4}}, {"a": 1})).predict({"x": 3, "a": [0, 2]})
    assert exact.to_numpy().tolist() == [[9, 9, 9], [1, 1, 1]]


def in_a_spreadsheet(text, cells):
    """By the spreadsheets' own rules, in which a leading minus binds more tightly than a power."""
    words, is_negated = [], False
    for token in Tokenizer(text).items:
        if token.type == "OPERATOR-PREFIX":
            is_negated = True
        elif token.type == "OPERAND":
            value = cells[token.value] if token.subtype == "RANGE" else float(token.value)
            words.append(f"({-value if is_negated else value!r})")
            is_negated = False
        else:
            words.append({"^": "**"}.get(token.value, token.value))
    return eval("".join(words), {"LN": math.log, "EXP": math.exp})


def assert_equations_hold(result, truths):
    for key, equation in result.equations.items():
        rng = np.random.default_rng(0)
        points = {name: rng.uniform(ends["low"], ends["high"], 50) for name, ends in equation["valid"].items()}
        values = evaluate(parse(equation["formula"]), points)
        errors = values / truths[key](points) - 1
        assert np.sqrt(np.mean(errors**2)) < 2 * equation["error"] < 0.03 and len(equation["formula"]) < 400
        assert all(ends["high"] > 1.5 * ends["low"] for ends in equation["valid"].values())
        for at, value in enumerate(values[:5]):
            cells = {cell: float(points[name][at]) for name, cell in equation["cells"].items()}
            assert in_a_spreadsheet(equation["spreadsheet"], cells) == pytest.approx(value, rel=1e-12)


def test_equations_are_short_and_as_true_as_they_say(result, folder):
    assert [one["of"] for one in result.equations.values()] == ["cost_rate", "failure_rate"]
    assert json.loads((folder / "equations.json").read_text()) == result.equations
    truths = {"objective": lambda at: cost_rate(at["T"]), "constraint_1": lambda at: failure_rate(at["T"])}
    assert_equations_hold(result, truths)


@pytest.mark.slow
def test_an_equation_in_two_variables():
    case = generated(6, seed=5)
    assert_equations_hold(framework.run(case.study, workers=1), {"objective": lambda at: case.truth(at)["objective"]})


@pytest.mark.slow
def test_steps_make_no_false_valley():
    case = generated(4, seed=5)
    found, points = framework.run(case.study, workers=1), case.cloud(1024)
    predicted, truth = found.predict(points)["objective"].to_numpy(), case.truth(points)["objective"]
    is_good = truth < 2 * found["objective"]
    assert np.sqrt(np.mean((predicted / truth - 1)[is_good] ** 2)) < 0.02
    assert not ((predicted < 1.005 * found["objective"]) & (truth > 1.05 * found["objective"])).any()


def test_quantities_are_named_by_what_they_count():
    study = pump(simulation=QUICK)
    study["tasks"]["corrective"]["cost"] = "4000 + 2 * max(age(it) - 100, 0)"
    surfaces = framework.run(study, workers=1)["surfaces"]
    assert (
        surfaces["tasks.corrective.quantity_1"]["counts"] == "max(age(it) - 100, 0), summed over jobs of 'corrective'"
    )
    assert surfaces["tasks.preventive.rate"]["counts"] == "jobs of 'preventive'"
