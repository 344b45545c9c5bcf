"""Any value at any key of any bundled study is accepted or refused in words, never a crash."""

import math
import random
import tomllib

import pytest

from framework import StudyError, examples, runner

ODD_VALUES = [
    0,
    -1,
    0.5,
    1e308,
    1e-308,
    10**30,
    math.inf,
    math.nan,
    True,
    "",
    "x",
    "=1+1",
    "\0",
    [],
    [[]],
    [0],
    {},
    {"a": 1},
]
TRIES = 20


def places(node):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(value, dict | list):
            yield from places(value)


def mutated(path, seed):
    rng, study = random.Random(seed), tomllib.loads(path.read_text(encoding="utf-8"))
    node, key = rng.choice(list(places(study)))
    if rng.random() < 0.15:
        del node[key]
    else:
        node[key] = rng.choice(ODD_VALUES)
    return study


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("path", sorted(examples.FOLDER.glob("*.toml")), ids=lambda path: path.stem)
def test_check_answers_or_refuses(path, monkeypatch):
    monkeypatch.chdir(examples.FOLDER)
    for seed in range(TRIES):
        try:
            lines, _ = runner.check(mutated(path, f"{path.stem} {seed}"))
        except StudyError as error:
            assert error.problems and all(error.problems)
        else:
            assert "a valid" in lines[0]
