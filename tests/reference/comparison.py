"""Holding the product's measures against the interpreter's."""

import math

import numpy as np

import framework
from tests.reference.interpreter import History
from tests.reference.measures import ratios, values

_ERRORS_IN_INTERVAL = 2.0  # the product's 95 % interval is about this many standard errors each way
_FEWEST_UNUSUAL = 20  # with fewer values away from the median, a mean is far from normal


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
    result = simulated(study, runs=2)
    pairs = {path: (value, _entry(result, path)["value"]) for path, value in values(study, history, totals).items()}
    return {path: pair for path, pair in pairs.items() if not _equal(*pair)}


def _equal(ours, theirs):
    if ours is None or theirs is None:
        return ours is theirs
    return math.isclose(ours, theirs, rel_tol=1e-7, abs_tol=1e-9)


def sampled(study, size):
    """The interpreter's totals in `size` histories or, with no horizon, in 30 stretches of a history that long.

    Each measure has a row of numerators and a row of denominators.
    """
    if horizon := study["simulation"].get("horizon"):
        histories = [History(study, seed) for seed in range(size)]
        stretches = [ratios(study, history, history.run(horizon)) for history in histories]
    else:
        history = History(study)
        stretches = [ratios(study, history, history.run(size * number / 30)) for number in range(1, 32)][1:]
    return {path: np.array([stretch[path] for stretch in stretches], dtype=float).T for path in stretches[0]}


def scores(sample, result):
    """How many standard errors the product lies from the interpreter, for each measure that the sample can judge."""
    found = {}
    for path, (above, below) in sample.items():
        each = above[below > 0] / below[below > 0]
        if len(each) and np.sum(~np.isclose(each, np.median(each))) >= _FEWEST_UNUSUAL:
            ratio = above.sum() / below.sum()
            our_error = np.std(above - ratio * below, ddof=1) / below.mean() / len(below) ** 0.5  # the delta method
            entry = _entry(result, path)
            ends = [entry[end] for end in ("low", "high") if entry[end] is not None]  # mtbf may have no upper end
            their_error = max(abs(end - entry["value"]) for end in ends) / _ERRORS_IN_INTERVAL
            found[path] = (entry["value"] - ratio) / math.hypot(our_error, their_error)
    return found


def _entry(result, path):
    for key in path:
        result = result[key]
    return result
