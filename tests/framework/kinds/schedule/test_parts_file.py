"""Parts from a CSV or xlsx table must give the plan that the same parts give in the study file."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

import framework

CASE = Path(__file__).parent / "cases" / "two_modules.toml"


def run(tmp_path, text, data=None, **keys):
    (tmp_path / "parts.csv").write_text(text, encoding="utf-8")
    table = {"file": str(tmp_path / "parts.csv")} | (data or {})
    return framework.run({"kind": "schedule", "horizon": 10, "visit_cost": 5, "data": table} | keys)


@pytest.mark.parametrize("form", ["csv", "european", "xlsx"])
def test_a_table_gives_the_same_plan(tmp_path, form):
    content = tomllib.loads(CASE.read_text(encoding="utf-8")) | {"what_if": False}
    rows = [
        {"name": name} | {key: "; ".join(value) if isinstance(value, list) else value for key, value in part.items()}
        for name, part in content.pop("parts").items()
    ]
    frame, path = pd.DataFrame(rows), tmp_path / f"parts.{form}"
    if form == "xlsx":
        frame.to_excel(path, index=False)
    elif form == "european":
        frame.columns = [column.replace("_", " ").title() for column in frame.columns]
        frame.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16")
    else:
        frame.to_csv(path, index=False)
    result = framework.run(content | {"data": {"file": str(path)}})
    assert (result["total_cost"], result["now"]["replace"]) == (1849, ["air_seal", "nozzle"])


def test_named_columns_and_codes(tmp_path):
    data = {"name": "P/N", "life": "LLP", "failed": "State", "codes": {"failed": ["U/S"], "suspended": ["ok"]}}
    result = run(tmp_path, "P/N,LLP,cost,State\na,20,1,ok\nb,20,1,U/S\nc,20,1,\n", data)
    assert result["now"]["replace"] == ["b"]
    assert "3 parts, 1 of them failed" in result.findings.decision[-1]


def test_the_study_file_overrides_a_row_and_the_recorded_study_runs_the_same(tmp_path):
    text = "name,life,age,cost,removal_cost\na,8,1,10,3\n"
    result = run(tmp_path, text, parts={"a": {"remaining_life": 2}})
    assert (result["parts"]["a"]["times"], result["total_cost"]) == ([2], 18)
    assert framework.run(result["study"])["total_cost"] == 18


def test_a_failed_row_may_have_an_age_which_counts_once_the_failure_is_withdrawn(tmp_path):
    text = "name,life,age,failed,cost\na,12,5,yes,1\n"
    assert run(tmp_path, text)["parts"]["a"]["times"] == [0]
    assert run(tmp_path, text, parts={"a": {"failed": False}})["parts"]["a"]["times"] == [7]


def test_a_table_without_ages_is_warned_of(tmp_path):
    assert "taken to be new" in run(tmp_path, "name,life,cost,hours\na,8,1,7\n")["warnings"][0]


@pytest.mark.parametrize(
    ("rows", "data", "message"),
    [
        ("a,4,1\na,5,1", {}, "row 3, column 'name': must differ"),
        (",4,1", {}, "row 2, column 'name': must name"),
        ("a,4,-1", {}, "row 2, column 'cost': must be 0 or more"),
        ("a,long,1", {}, "row 2, column 'life'"),
        ("a,4,1\nb,4,", {}, r"parts.b.cost \(.*row 3\): is required"),
        ("a,4,1", {"age": "hours"}, "data.age: .*no column 'hours'"),
        ("\n".join(f"p{k},4,1" for k in range(1001)), {}, "the limit for this study is 1,000"),
    ],
    ids=range(7),
)
def test_a_bad_table_is_refused_by_row(tmp_path, rows, data, message):
    with pytest.raises(framework.StudyError, match=message):
        run(tmp_path, f"name,life,cost\n{rows}\n", data)
