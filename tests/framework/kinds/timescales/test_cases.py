"""Published and independently computed results. Each study in cases/ credits its data."""

import tomllib
from functools import reduce
from pathlib import Path

import pytest

import framework

CASES = sorted((Path(__file__).parent / "cases").glob("*.expect.toml"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name.split(".")[0])
def test_case(case):
    result = framework.run(case.with_name(case.name.replace(".expect", "")), workers=1)
    for rule in tomllib.loads(case.read_text(encoding="utf-8"))["expect"]:
        got = reduce(
            lambda node, part: node[int(part) if isinstance(node, list) else part], rule["key"].split("."), result
        )
        if "value" in rule:
            assert got == pytest.approx(rule["value"], rel=rule.get("rel", 0), abs=rule.get("abs", 0)), rule
        elif "equals" in rule:
            assert got == rule["equals"], rule
        else:
            assert rule["min"] <= got <= rule["max"], rule
    assert result.findings.sections()
