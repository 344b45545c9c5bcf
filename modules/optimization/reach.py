"""Cutting off the ends of very wide ranges, where policies are both hopeless and dear to simulate."""

import math

import numpy as np

from modules.arrays import Floats
from modules.errors import Refusal
from modules.pipeline.interface import Simulator
from modules.problem.space import Space
from modules.problem.statement import Problem

_WIDE = math.log(100)
_STRIDE = math.log(2.5)
_PROBE_EVENTS = 2**10
_DEAR = 30
"""A probe is dear if it takes this many times the events of the cheapest, because one history is so long."""


def within_reach(problem: Problem, space: Space, simulator: Simulator) -> Space:
    """Walk out from the middle along each wide range, and stop at a point that is dear and far worse than the best.

    An interval a hundred times too long can put millions of minimal repairs into every cycle.
    """
    low, high = space.low.copy(), space.high.copy()
    for axis, span in enumerate(space.spans):
        if span <= _WIDE:
            continue
        strides = np.arange(0, 0.5, _STRIDE / span)
        for way, ends in ((1, high), (-1, low)):
            rows = space.rounded(space.from_unit(0.5 + way * strides[:, None] * (np.arange(len(space)) == axis)))
            if (last := _first_hopeless(problem, space, simulator, rows)) is not None:
                ends[axis] = last[axis]
    return space.within(low, high)


def _first_hopeless(problem: Problem, space: Space, simulator: Simulator, rows: Floats) -> Floats | None:
    costs, objectives, excesses = [], [], []
    for row in space.repaired(rows):
        (sample,) = simulator.rows([point := space.point(row)], _PROBE_EVENTS, stream=0)
        if isinstance(sample, Refusal):
            return None
        values = problem.values(point, sample.rates)
        costs.append(max(sample.events, _PROBE_EVENTS))
        objectives.append([one.shortfall(values) for one in problem.objectives])
        excesses.append([max(one.excess(values), 0.0) for one in problem.constraints])
        if costs[-1] > _DEAR * min(costs):
            best = int(np.argmin(np.array(objectives)[:, 0]))
            worse = np.subtract(objectives[-1], objectives[best]) > np.abs(objectives[best]) / 2
            if worse.all() and np.greater_equal(excesses[-1], excesses[best]).all():
                return row
    return None
