"""Studies at the edges of what the event loop takes: fast paths, rounding and overflow."""

import pytest
from pytest import approx

import framework
from tests.modules.simulation.totals import NEVER, Run, exponential, weibull


def test_a_structure_of_failed_units_is_up_again_once_work_starts():
    run = Run(20, {"A": 4}, {"fix": {"on": "failure(A)", "takes": 1}}, "failed(A) < 1")
    assert (run.system_failures, run.downtime) == (4, 0)
