"""A lower bound: split each visit's cost among the parts, and add up their cheapest paths.

Any split gives a true bound. Exponentiated subgradient ascent moves the cost onto the parts that use each visit.
"""

import numpy as np

from modules.arrays import Floats
from modules.scheduling.pricing import Paths, cheapest_paths
from modules.scheduling.relaxation import Wear

_LEAST_SHARE = 1e-4  # of an equal one; a share that vanished could never grow again
_HALVING = 100  # ascents after which the pace has halved


class Shares:
    """`paths` are the cheapest under the best split so far, and `bound` is their sum."""

    def __init__(self, wear: Wear, visit_costs: Floats, like: "Shares | None" = None) -> None:
        """`like` is the split for a similar problem, to carry on from."""
        self._wear = wear
        self._totals = np.where(np.isinf(visit_costs), 0.0, visit_costs)
        self._ascents: int = 0
        # Short-lived parts cause most visits, so they start with most of the cost.
        weights = np.outer(wear.lives[:, 1] ** -3.0, np.ones(len(visit_costs)))
        if like is not None and like._shares.shape == weights.shape:
            weights, self._ascents = like._shares, min(like._ascents, _HALVING)
        self.paths = self._split(weights)
        self.bound = float(self.paths.costs.sum())
        self._usage = self.paths.plan.astype(float)

    def ascend(self) -> None:
        self._ascents += 1
        growth = np.exp(self._usage / (1 + self._ascents / _HALVING))
        paths = self._split((self._shares + _LEAST_SHARE / len(self._shares)) * growth)
        self._usage = (self._usage + paths.plan) / 2
        if (value := float(paths.costs.sum())) > self.bound:
            self.paths, self.bound = paths, value

    def _split(self, weights: Floats) -> Paths:
        self._shares: Floats = weights / weights.sum(axis=0)
        return cheapest_paths(self._wear, self._wear.prices + self._shares * self._totals)
