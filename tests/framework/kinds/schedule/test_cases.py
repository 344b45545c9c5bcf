"""Studies whose results were worked out independently of the product."""

from pathlib import Path

import pytest

import framework
from tests.expectations import assert_as_expected, case_names

FOLDER = Path(__file__).parent / "cases"


@pytest.mark.parametrize("name", case_names(FOLDER))
def test_case(name):
    result = framework.run(FOLDER / f"{name}.toml", workers=1)
    assert_as_expected(result, FOLDER, name)
    titles = [section.title for section in result.findings.sections()]
    assert titles[:4] == ["Work to do now", "Saving", "Gap", "Parts over time"]


@pytest.mark.parametrize("algorithm", ["search", "integer_program"])
@pytest.mark.parametrize(("visit_cost", "total", "baseline"), [(0, 1410, 1410), (1000, 5720, 12410)])
def test_section_7_2_at_other_visit_costs(visit_cost, total, baseline, algorithm):
    settings = {"visit_cost": visit_cost, "solver.algorithm": algorithm}
    result = framework.run(FOLDER / "fan_module.toml", overrides=settings)
    assert (result["total_cost"], result["baseline"]["total_cost"]) == (total, baseline)
