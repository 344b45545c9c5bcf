"""A known life law, priced under an age limit in the same way as a sample."""

import numpy as np

from modules.arrays import Floats
from modules.distributions import Distribution
from modules.errors import Refusal
from modules.timescales.policies import Costs
from modules.timescales.sample import TOLERANCE

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_LEVELS = np.exp(np.concatenate((np.arange(-40, -6, 0.5), np.arange(-6, 4.5, 0.05))))  # of cumulative hazard


class KnownLife:
    def __init__(self, law: Distribution) -> None:
        self._law = law
        quantiles = law.inverse_cumulative_hazard(_LEVELS)
        self.mean = law.expected_life() if quantiles[-1] < 1e200 else np.inf
        if not 1e-100 < self.mean < 1e100:
            raise Refusal(f"needs a mean life above 0 and a tail that ends, got a mean of {self.mean:g}")
        self.ages = np.unique(quantiles[quantiles > 1e-200])
        """Ages that span the law, close enough together for survival to be smooth between them."""
        self._knots = np.concatenate(([0.0], self.ages))
        self._areas = np.concatenate(([0.0], np.cumsum(self._area(self._knots[:-1], self.ages))))

    def failure_probability(self, limits: Floats) -> Floats:
        return self._law.cdf(limits * (1 - TOLERANCE / 1000))  # strictly before the limit, for a fixed life's sake

    def mean_life(self, limits: Floats) -> Floats:
        """The area under the survival curve up to each limit."""
        within = np.minimum(limits, self.ages[-1])
        knot = np.searchsorted(self._knots, within, side="right") - 1
        area = self._areas[knot] + self._area(self._knots[knot], within)
        return np.where(limits < self.ages[-1], np.minimum(area, self.mean), self.mean)

    def cost_rate(self, limits: Floats, costs: Costs) -> Floats:
        return costs.per_unit(self.failure_probability(limits)) / self.mean_life(limits)

    def _area(self, start: Floats, end: Floats) -> Floats:
        half = (end - start) / 2
        ages = (start + half)[..., None] + half[..., None] * _NODES
        return half * (np.exp(-self._law.cumulative_hazard(ages)) * _WEIGHTS).sum(axis=-1)
