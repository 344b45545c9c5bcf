"""Studies and helpers that the tests of saving, the pool and the cluster share."""

import os
import subprocess
import sys
import time

from tests.conftest import ROOT


def pumps(runs):
    """About 300 events for each run."""
    return {
        "kind": "policy",
        "title": "pumps",
        "parameters": {"price": 100, "scale": 10},
        "components": {"pump": {"life": {"dist": "weibull", "scale": "scale", "shape": 2}, "count": 3}},
        "system": {"up": "up(pump) >= 2"},
        "tasks": {"fix": {"on": "failure(pump)", "takes": {"dist": "exponential", "mean": 1}, "cost": "price"}},
        "simulation": {"horizon": 500, "runs": runs},
    }


def numbers(result):
    return {key: result[key] for key in ("measures", "tasks", "components", "simulation")}


def start(*arguments, cwd, path=ROOT, **options):
    environment = {**os.environ, "PYTHONPATH": str(path), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen([sys.executable, *map(str, arguments)], cwd=cwd, env=environment, **options)


def wait_until(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found
