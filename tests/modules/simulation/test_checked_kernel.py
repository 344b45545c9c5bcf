"""The kernel as plain Python, where a stray index is an error."""

import os
import subprocess
import sys

import numpy as np
import pytest

from modules.simulation import layout
from modules.simulation.kernel import checked
from modules.simulation.machine import Machine
from tests.conftest import ROOT
from tests.modules.simulation import checked_runs

PUMP = {"kind": "policy", "components": {"pump": {"life": 5}}, "tasks": {"fix": {"on": "failure(pump)"}}}


def test_no_index_strays_and_the_compiled_kernel_gives_the_same_totals(tmp_path):
    command = [sys.executable, "-m", checked_runs.__name__, tmp_path / "totals.npy"]
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | {"MAINTOPT_CHECKED_KERNEL": "1"}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert np.load(tmp_path / "totals.npy") == pytest.approx(checked_runs.totals(), rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("index", [layout.NONE, 1])
def test_an_index_outside_its_table_is_an_error(index):
    machine = Machine(checked_runs.program_of(PUMP), 0)
    with pytest.raises(IndexError, match=rf"unit\[{index}\] of 1"):
        checked.run(lambda sim, _: checked.rows_of("unit")(sim, index), machine.tables["unit"], 0)


def test_a_law_that_the_kernel_lacks_never_runs_as_another():
    machine = Machine(checked_runs.program_of(PUMP), 0)
    machine.tables["law"]["family"] = len(layout.FAMILY_CODES)
    assert machine.run(layout.HISTORIES, 100.0) == layout.UNKNOWN_CODE
