"""A lower bound: split each visit's cost among the parts, and add up their cheapest paths.

Any split gives a true bound. Subgradient ascent moves the cost onto the parts that use each visit.
"""

import numpy as np

from modules.arrays import Floats
from modules.scheduling.pricing import cheapest_paths
from modules.scheduling.relaxation import Wear

_MEMORY = 0.9  # the direction averages recent paths, which damps zigzagging
_PATIENCE = 15


class Shares:
    """`paths` are the cheapest under the best split so far, and `bound` is their sum."""

    def __init__(self, wear: Wear, visit_costs: Floats) -> None:
        self._wear = wear
        self._totals = np.where(np.isinf(visit_costs), 0.0, visit_costs)
        self._split = np.tile(self._totals / max(len(wear.prices), 1), (len(wear.prices), 1))
        self.paths = cheapest_paths(wear, wear.prices + self._split)
        self.bound = self._value = float(self.paths.costs.sum())
        self._usage = self.paths.plan.astype(float)
        self._pace, self._stalled = 0.1, 0

    def ascend(self, target: float) -> None:
        """Take one step toward `target`, the cost of a known plan."""
        direction = self._usage - self._usage.mean(axis=0)
        length = float(np.vdot(direction, direction))
        if length < 1e-12:
            return
        moved = self._split + self._pace * (target - self.bound) / length * direction
        self._split = _nearest_split(moved, self._totals)
        paths = cheapest_paths(self._wear, self._wear.prices + self._split)
        self._usage += (1 - _MEMORY) * (paths.plan - self._usage)
        self._stalled += 1
        if (value := float(paths.costs.sum())) > self.bound:
            self.paths, self.bound, self._stalled = paths, value, 0
            self._pace = min(self._pace * 1.1, 2.0)
        elif self._stalled >= _PATIENCE:
            self._pace, self._stalled = self._pace / 2, 0


def _nearest_split(shares: Floats, totals: Floats) -> Floats:
    """Each column projected onto the shares that are not negative and sum to its total."""
    ranked = np.sort(shares, axis=0)[::-1]
    levels = (np.cumsum(ranked, axis=0) - totals) / np.arange(1, len(shares) + 1)[:, None]
    return np.maximum(shares - levels.max(axis=0), 0.0)
