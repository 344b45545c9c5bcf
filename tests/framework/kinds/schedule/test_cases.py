"""Studies whose results were worked out independently of the product."""

import math
import tomllib
from pathlib import Path

import pytest

import framework

FOLDER = Path(__file__).parent / "cases"


@pytest.mark.parametrize("path", sorted(FOLDER.rglob("*.expect.toml")), ids=lambda path: path.name.split(".")[0])
def test_case(path):
    result = framework.run(path.with_name(path.name.replace(".expect", "")), workers=1)
    for rule in tomllib.loads(path.read_text(encoding="utf-8"))["expect"]:
        found = result
        for part in rule["key"].split("."):
            found = found[int(part) if isinstance(found, list) else part]
        if "value" in rule:
            assert found == pytest.approx(rule["value"], abs=rule["abs"]), rule["key"]
        elif "equals" in rule:
            assert found == rule["equals"], rule["key"]
        else:
            assert rule.get("min", -math.inf) <= found <= rule["max"], rule["key"]
    titles = [section.title for section in result.findings.sections()]
    assert titles[:4] == ["Work to do now", "Saving", "Gap", "Parts over time"]


@pytest.mark.parametrize("algorithm", ["search", "integer_program"])
@pytest.mark.parametrize(("visit_cost", "total", "baseline"), [(0, 1410, 1410), (1000, 5720, 12410)])
def test_section_7_2_at_other_visit_costs(visit_cost, total, baseline, algorithm):
    settings = {"visit_cost": visit_cost, "solver.algorithm": algorithm}
    result = framework.run(FOLDER / "fan_module.toml", overrides=settings)
    assert (result["total_cost"], result["baseline"]["total_cost"]) == (total, baseline)
