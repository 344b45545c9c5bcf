"""Age replacement in one scale, from a sample (I.A)."""

import numpy as np

from modules.arrays import Floats
from modules.timescales.policies import Costs
from modules.timescales.sample import TOLERANCE, distinct


class Ages:
    """Ages at failure in one scale, sorted and accumulated so that any limit is priced by one look-up."""

    def __init__(self, ages: Floats, mass: Floats) -> None:
        order = np.argsort(ages)
        self.ages, mass = ages[order], mass[order]
        self._mass_below = np.concatenate(([0.0], np.cumsum(mass)))
        self._mass_from = np.concatenate((np.cumsum(mass[::-1])[::-1], [0.0]))
        self._life_below = np.concatenate(([0.0], np.cumsum(mass * self.ages)))

    def failure_probability(self, limits: Floats) -> Floats:
        """P(age < limit): a unit that would fail at the limit itself is replaced in time."""
        return np.minimum(self._mass_below[np.searchsorted(self.ages, limits * (1 - TOLERANCE))], 1.0)

    def mean_life(self, limits: Floats) -> Floats:
        """E min(age, limit)."""
        below = np.searchsorted(self.ages, limits)
        return self._life_below[below] + np.minimum(limits, self.ages[-1]) * self._mass_from[below]

    def cost_rate(self, limits: Floats, costs: Costs) -> Floats:
        """Cost per unit of this scale (1.3)."""
        return costs.per_unit(self.failure_probability(limits)) / self.mean_life(limits)

    def best_limit(self, costs: Costs) -> tuple[float, float]:
        """The smallest limit with the least cost rate, and that rate. It is always an observed age."""
        rates = self.cost_rate(self.ages, costs)
        best = np.argmax(rates <= rates.min() * (1 + TOLERANCE))
        return float(self.ages[best]), float(rates[best])

    def failure_cost_range(self, limit: float, costs: Costs) -> tuple[float, float]:
        """The failure costs for which the best limit stays best: each candidate's rate is a straight line in them."""
        others = distinct(self.ages)
        limits = np.concatenate(([limit], others[np.abs(others / limit - 1) > TOLERANCE]))
        intercepts = costs.preventive / self.mean_life(limits)
        slopes = self.failure_probability(limits) / self.mean_life(limits)
        steeper = slopes[0] - slopes
        differs = np.abs(steeper) > 1e-12 * slopes[0]
        crossings = costs.preventive + (intercepts - intercepts[0])[differs] / steeper[differs]
        low = crossings[steeper[differs] < 0].max(initial=costs.preventive)
        high = crossings[steeper[differs] > 0].min(initial=np.inf)
        return min(float(low), costs.failure), max(float(high), costs.failure)
