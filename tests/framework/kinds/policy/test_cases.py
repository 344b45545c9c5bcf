"""Policy studies, against values that were worked out independently. A case with no study here is a bundled one."""

from pathlib import Path

import pytest

import framework
from tests.expectations import assert_as_expected, case_names

CASES = Path(__file__).parent / "cases"
STUDIES = Path(__file__).parents[4] / "studies"


@pytest.mark.slow
@pytest.mark.parametrize("name", case_names(CASES))
def test_case(name):
    study = CASES / f"{name}.toml"
    result = framework.run(study if study.exists() else STUDIES / study.name, workers=1)
    assert_as_expected(result, CASES, name)
    if result.get("status") != "infeasible":
        assert all(constraint["verdict"] == "met" for constraint in result.get("constraints", ()))
