"""Studies whose results were worked out independently of the product. Their data are invented or simulated."""

import tomllib
from pathlib import Path

import pytest

import framework

CASES = sorted((Path(__file__).parent / "cases").glob("*.expect.toml"))


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.name.split(".")[0])
def test_case(path):
    result = framework.run(path.with_name(path.name.replace(".expect", "")), workers=1)
    for rule in tomllib.loads(path.read_text(encoding="utf-8"))["expect"]:
        found = result
        for part in rule["key"].split("."):
            found = found[int(part) if isinstance(found, list) else part]
        if "value" in rule:
            assert found == pytest.approx(rule["value"], rel=rule.get("rel", 0), abs=rule.get("abs", 0)), rule["key"]
        else:
            assert found == rule.get("equals"), rule["key"]
    assert result.findings.sections()[0].title == "Removals by period"
