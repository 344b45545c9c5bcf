"""The interpreter itself, against the studies in `cases/`, which were traced event by event."""

import tomllib
from pathlib import Path

import pytest

from tests.reference.interpreter import History
from tests.reference.measures import values

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize("name", sorted(path.name.partition(".")[0] for path in CASES.glob("*.expect.toml")))
def test_the_interpreter_follows_the_trace(name):
    study = tomllib.loads((CASES / f"{name}.toml").read_text(encoding="utf-8"))
    traced = tomllib.loads((CASES / f"{name}.expect.toml").read_text(encoding="utf-8"))["expect"]
    expected = {tuple(entry["key"].split(".")[:-1]): entry.get("value") for entry in traced if entry["key"] != "status"}

    history = History(study, folder=CASES)
    found = values(study, history, history.run(study["simulation"]["horizon"]))

    for path, value in expected.items():
        assert found[path] == (None if value is None else pytest.approx(value, rel=1e-6, abs=1e-9)), path
