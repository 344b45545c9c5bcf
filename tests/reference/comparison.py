"""Holding the product's measures against the interpreter's."""

import math

import numpy as np

import framework
from tests.reference.interpreter import History, measures

_ERRORS_IN_INTERVAL = 2.0  # the product's 95 % interval is about this many standard errors each way


class Undecided(Exception):
    """The study is no fair test."""


def simulated(study, **simulation):
    """The product's result."""
    return framework.run({**study, "simulation": {**study["simulation"], **simulation}}, workers=1)


def exact_differences(study):
    """For a study with no chance in it: (the interpreter's, the product's) for each measure on which they differ."""
    history = History(study)
    totals = history.run(study["simulation"]["horizon"])
    if history.close_call:
        raise Undecided
    expected = measures(study, totals) | {("measures", "reliability"): float(not totals["failures"])}
    if totals["failures"]:
        expected["measures", "mtbf"] = (totals["time"] - totals["down"]) / totals["failures"]
    result = simulated(study, runs=2)
    pairs = {path: (value, _entry(result, path)["value"]) for path, value in expected.items()}
    return {path: pair for path, pair in pairs.items() if not math.isclose(*pair, rel_tol=1e-7, abs_tol=1e-9)}


def sampled(study, size):
    """The interpreter's measures in `size` histories or, with no horizon, in 30 stretches of a history that long."""
    if horizon := study["simulation"].get("horizon"):
        stretches = [History(study, seed).run(horizon) for seed in range(size)]
    else:
        history = History(study)
        stretches = [history.run(size * number / 30) for number in range(1, 32)][1:]
    rows = [measures(study, totals) for totals in stretches]
    sample = {path: np.array([row[path] for row in rows]) for path in rows[0]}
    if horizon:
        sample["measures", "reliability"] = np.array([float(not totals["failures"]) for totals in stretches])
    return sample


def scores(sample, result):
    """How many standard errors the product lies from the interpreter, for each measure that the sample can judge."""
    found = {}
    for path, values in sample.items():
        if np.sum(~np.isclose(values, np.median(values))) >= 20:  # with fewer, the mean is far from normal
            entry = _entry(result, path)
            theirs = max(entry["high"] - entry["value"], entry["value"] - entry["low"]) / _ERRORS_IN_INTERVAL
            found[path] = (entry["value"] - values.mean()) / math.hypot(theirs, values.std(ddof=1) / len(values) ** 0.5)
    return found


def _entry(result, path):
    for key in path:
        result = result[key]
    return result
