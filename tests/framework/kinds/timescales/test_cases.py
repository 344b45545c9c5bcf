"""Published and independently computed results. Each study in cases/ credits its data."""

from pathlib import Path

import pytest

import framework
from tests.expectations import assert_as_expected, case_names

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize("name", case_names(CASES))
def test_case(name):
    result = framework.run(CASES / f"{name}.toml", workers=1)
    assert_as_expected(result, CASES, name)
    assert result.findings.sections()
