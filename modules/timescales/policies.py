"""Replacement policies, and the one yardstick that prices them all.

A unit ages along the straight line from the origin to its ages at failure. A policy's `reach` is each unit's age
at failure over its age at the policy's boundary: below 1 it fails in service, and otherwise it is replaced in time.
"""

from dataclasses import dataclass

import numpy as np

from modules.arrays import Floats
from modules.timescales.sample import TOLERANCE, Sample


@dataclass(frozen=True)
class Costs:
    preventive: float
    failure: float
    """The whole cost of a failure, replacement included."""

    def per_unit(self, failure_probability: Floats) -> Floats:
        """K + C F."""
        return self.preventive + (self.failure - self.preventive) * failure_probability


@dataclass(frozen=True)
class Line:
    """Replace when the weighted sum of ages reaches `limit`. A single scale has one weight of 1."""

    weights: Floats
    limit: float

    @property
    def limits(self) -> Floats:
        """Where the line meets each axis."""
        with np.errstate(divide="ignore"):
            return self.limit / self.weights

    def reach(self, sample: Sample) -> Floats:
        return combined_age(self.weights, sample) / self.limit


@dataclass(frozen=True)
class Rectangle:
    """Replace at whichever scale's limit comes first. With every limit infinite, this is running to failure."""

    limits: Floats

    def reach(self, sample: Sample) -> Floats:
        return (sample.ages / self.limits[:, None]).max(axis=0)


@dataclass(frozen=True)
class PathLimits:
    """Replace at a limit in the first scale, which depends on the unit's path."""

    limits: Floats

    def reach(self, sample: Sample) -> Floats:
        return sample.ages[0] / self.limits[sample.path]


Policy = Line | Rectangle | PathLimits


@dataclass(frozen=True)
class Price:
    cost_rate: float
    """Cost per unit of the first scale."""
    failure_probability: float
    mean_life: Floats
    """In each scale."""


def combined_age(weights: Floats, sample: Sample) -> Floats:
    return (weights[:, None] * sample.ages).sum(axis=0)


def price(policy: Policy, sample: Sample, costs: Costs) -> Price:
    reach = policy.reach(sample)
    failing = np.minimum(sample.mean(np.where(reach < 1 - TOLERANCE, 1.0, 0.0)), 1.0)
    mean_life = sample.mean(sample.ages / np.maximum(reach, 1))
    return Price(float(costs.per_unit(failing) / mean_life[0]), float(failing), mean_life)


def shortens_no_life(policy: Policy, sample: Sample) -> bool:
    """Whether the policy gains only by dodging the last failures on record, which is no evidence in its favour."""
    return bool(policy.reach(sample).max() <= 1 + TOLERANCE)


def is_nested(by_failure_cost: list[tuple[float, Policy]]) -> bool:
    """Whether no limit grows as failures get dearer (II.C)."""
    limits = np.array([policy.limits for _, policy in sorted(by_failure_cost, key=lambda solved: solved[0])])
    return bool(np.all(limits <= np.minimum.accumulate(limits) * (1 + 1e-6)))
