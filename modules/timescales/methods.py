"""The ways of choosing a policy. Each `fit` returns the policy and the value of the method's own objective."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from modules.timescales.combined import cheapest_weights, steadiest_weights
from modules.timescales.paths import Paths
from modules.timescales.policies import Costs, Line, PathLimits, Rectangle, combined_age, price
from modules.timescales.rectangles import best_rectangle, joint_objective
from modules.timescales.sample import Sample
from modules.timescales.single import Ages


@dataclass(frozen=True)
class SingleScale:
    scale: int

    def fit(self, sample: Sample, costs: Costs) -> tuple[Line, float]:
        limit, rate = Ages(sample.ages[self.scale], sample.mass).best_limit(costs)
        return Line(np.eye(len(sample.ages))[self.scale], limit), rate


@dataclass(frozen=True)
class CombinedScale:
    weights: Literal["min_cv", "best"] | tuple[float, ...]

    def fit(self, sample: Sample, costs: Costs) -> tuple[Line, float]:
        if self.weights == "min_cv":
            weights = steadiest_weights(sample)
        elif self.weights == "best":
            weights = cheapest_weights(sample, costs)
        else:
            weights = np.array(self.weights, dtype=float)
        ages = combined_age(weights, sample)
        limit, rate = Ages(ages, sample.mass).best_limit(costs)
        return Line(weights, limit), float(rate * sample.mean(ages) / sample.mean_ages[0])  # (3.2)


@dataclass(frozen=True)
class WhicheverFirst:
    joint: bool = False
    limits: tuple[float, ...] | None = None
    """Limits to price, instead of searching."""

    def fit(self, sample: Sample, costs: Costs) -> tuple[Rectangle, float]:
        policy = Rectangle(np.array(self.limits)) if self.limits else best_rectangle(sample, costs, self.joint)
        priced = price(policy, sample, costs)
        return policy, joint_objective(priced, sample) if self.joint else priced.cost_rate


@dataclass(frozen=True)
class ByPath:
    def fit(self, sample: Sample, costs: Costs) -> tuple[PathLimits, float]:
        paths = Paths.of(sample)
        limits = paths.best_limits(costs)
        return PathLimits(limits), paths.objective(limits, costs)


Method = SingleScale | CombinedScale | WhicheverFirst | ByPath


def run_to_failure(scales: int) -> WhicheverFirst:
    return WhicheverFirst(limits=(np.inf,) * scales)
