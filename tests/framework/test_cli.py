"""The command line, run as a user runs it."""

import json

from framework import examples
from framework.kinds import NAMES

STUDY = """kind = "policy"
[variables]
x = { low = 0, high = 10 }
[optimize]
minimize = "(x - 4)**2 + 1"
"""


def test_run_answers_on_standard_output_and_saves_under_the_studys_name(cli, tmp_path):
    (tmp_path / "pump.toml").write_text(STUDY)
    done = cli("run", "pump.toml", "--set", "variables.x.high=3", "--set", "title=A pump", "--seed", "0")
    assert done.returncode == 0
    assert done.stdout.startswith("A pump") and "Warning" in done.stderr and "Warning" not in done.stdout
    result = json.loads((tmp_path / "results" / "pump" / "result.json").read_text(encoding="utf-8"))
    assert (result["variables"], result["seed"]) == ({"x": 3}, 0)


def test_no_feasible_answer_exits_with_3_and_still_writes_results(cli, tmp_path):
    (tmp_path / "pump.toml").write_text(STUDY + 'subject_to = ["x >= 11"]')
    done = cli("run", "pump.toml", "--out", "here", "--quiet")
    assert (done.returncode, done.stdout) == (3, "")
    assert (tmp_path / "here" / "report.html").exists()


def test_bad_input_exits_with_2_and_writes_nothing(cli, tmp_path):
    (tmp_path / "pump.toml").write_text(STUDY.replace("low", "lwo"))
    for arguments in (["run", "pump.toml"], ["check", "pump.toml"]):
        done = cli(*arguments)
        assert done.returncode == 2
        assert "pump.toml: variables.x.lwo: unknown key; did you mean 'low'?" in done.stderr
        assert "Traceback" not in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["pump.toml"]


def test_bad_options_exit_with_2(cli, tmp_path):
    (tmp_path / "pump.toml").write_text(STUDY)
    for option, words in (("--set=x", "NAME=VALUE"), ("--workers=0", "workers"), ("--seed=-1", "seed")):
        done = cli("run", "pump.toml", option)
        assert done.returncode == 2 and words in done.stderr


def test_example_copies_a_study_with_its_data_and_never_overwrites(cli, tmp_path):
    assert "fadec " in cli("example").stdout
    assert cli("example", "policy_from_records").returncode == 0
    assert "a valid policy study" in cli("check", "policy_from_records.toml").stdout
    (tmp_path / "policy_from_records.toml").write_text("edited")
    assert cli("example", "policy_from_records").returncode == 2
    assert (tmp_path / "policy_from_records.toml").read_text() == "edited"
    assert "did you mean 'fadec'" in cli("example", "fadek").stderr


def test_the_json_schema_covers_every_kind(cli):
    schema = json.loads(cli("schema").stdout)
    studies = [schema["$defs"][choice["$ref"].rpartition("/")[2]] for choice in schema["oneOf"]]
    assert [study["properties"]["kind"]["const"] for study in studies] == list(NAMES)
    assert {kind for _, kind, _ in examples.catalogue()} == set(NAMES)


def test_help_imports_nothing_heavy(cli):
    done = cli("--help", PYTHONPROFILEIMPORTTIME="1")
    assert "sweep" in done.stdout
    assert not [name for name in ("numpy", "pydantic", "pandas") if f" {name}\n" in done.stderr]
