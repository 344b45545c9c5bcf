"""What a run leaves in its output folder."""

import errno
import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas import DataFrame

import framework
from framework.output import csv_text, write_files
from framework.result import strict_json

STUDY = {"kind": "policy", "variables": {"x": {"low": 0, "high": 9}}, "optimize": {"minimize": "(x - 4)**2 + 1"}}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_the_saved_json_is_the_result(tmp_path):
    result = framework.run(STUDY)
    result.save(tmp_path)
    saved = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert saved == dict(result)
    assert saved["format"] == 1
    assert {"kind", "title", "seed", "version", "warnings", "study"} <= set(saved)


def test_json_is_strict():
    assert strict_json({"a": (math.inf, np.float64("nan"), np.int64(2), np.array([1.5]))}) == {
        "a": [None, None, 2, [1.5]]
    }


def test_a_users_files_are_left_alone_and_stale_ones_of_ours_go(tmp_path):
    (tmp_path / "units.csv").write_text("the user's")
    write_files(tmp_path, {"units.csv": "ours", "old.csv": "ours"})
    write_files(tmp_path, {"units.csv": "newer"})
    visible = {name: text for name, text in contents(tmp_path).items() if not name.startswith(".")}
    assert visible == {"units.csv": b"the user's", "units.maintopt.csv": b"newer"}


def test_someone_elses_report_is_not_overwritten(tmp_path):
    (tmp_path / "report.html").write_text("the user's")
    with pytest.raises(framework.StudyError, match="not written by maintopt"):
        framework.run(STUDY, out=tmp_path)
    assert contents(tmp_path) == {"report.html": b"the user's"}


def test_a_file_is_no_output_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(framework.StudyError, match="not a writable folder"):
        framework.run(STUDY, out=tmp_path / "file" / "results")


def test_a_refused_run_leaves_earlier_results_whole(tmp_path):
    framework.run(STUDY, out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(framework.StudyError):
        framework.run(STUDY, out=tmp_path, overrides={"variables.x.low": 10})
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_earlier_results_whole(tmp_path, monkeypatch):
    framework.run(STUDY, out=tmp_path)
    before, write = contents(tmp_path), Path.write_bytes

    def fill_up(path, content):
        write(path, content[:10])
        if "result.json" in path.name:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    with pytest.raises(framework.StudyError, match="No space left"):
        framework.run(STUDY, out=tmp_path, overrides={"x": 1})
    assert contents(tmp_path) == before


def test_text_never_becomes_a_spreadsheet_formula():
    table = pd.DataFrame({"=name": ["=1+1", " @x", "plain"], "value": [-1.5, 2, 3]})
    assert csv_text(table).splitlines() == ["'=name,value", "'=1+1,-1.5", "' @x,2.0", "plain,3.0"]


def test_a_table_beyond_ascii_is_marked_for_excel():
    assert csv_text(DataFrame({"task": ["Prüfung"]})).encode().startswith(b"\xef\xbb\xbftask")
    assert csv_text(DataFrame({"task": ["test"]})) == "task\ntest\n"
