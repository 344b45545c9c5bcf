"""The units on record, and the one weighted sample that every policy is fitted to and priced on."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from modules.arrays import Bools, Floats, Ints
from modules.estimation.kaplan_meier import kaplan_meier

TOLERANCE = 1e-9
"""Ages, and objectives, that differ by less than this share count as equal."""


@dataclass(frozen=True)
class Sample:
    """Ages at failure, a row for each scale and a column for each unit, with positive masses that sum to 1."""

    ages: Floats
    mass: Floats
    path: Ints
    usage_rates: Floats
    """Second scale over first, for each path."""
    tail_mass: float
    """The mass beyond the records, which went to the oldest suspensions."""
    tail_age: float
    """The least age in the first scale that got any of it."""

    def mean(self, values: Floats) -> Floats:
        """The mean over units. BLAS is avoided, because its last digits depend on its number of threads."""
        return (values * self.mass).sum(axis=-1)

    @cached_property
    def mean_ages(self) -> Floats:
        return self.mean(self.ages)

    @cached_property
    def members(self) -> list[Ints]:
        """The units of each path."""
        return _members(self.path)


@dataclass(frozen=True)
class Units:
    """Records: each column of `ages` stands for `count` units. Paths are numbered from 0, and none is empty."""

    ages: Floats
    failed: Bools
    count: Ints
    path: Ints
    shares: Floats
    usage_rates: Floats

    def weighted(self) -> Sample:
        """Within each path, Kaplan-Meier masses in the first scale, times the path's share."""
        mass = np.zeros(len(self.count))
        for share, rows in zip(self.shares, _members(self.path), strict=True):
            mass[rows] = share * _masses(self.ages[0, rows], self.failed[rows], self.count[rows])
        kept = np.flatnonzero(mass > 0)
        tail_mass = float(mass[~self.failed].sum())
        tail_age = float(self.ages[0, (mass > 0) & ~self.failed].min(initial=np.inf))
        return Sample(self.ages.take(kept, axis=1), mass[kept], self.path[kept], self.usage_rates, tail_mass, tail_age)

    def resampled(self, rng: np.random.Generator) -> Self:
        """As many units as each path has, drawn from it with replacement."""
        count = np.zeros_like(self.count)
        for rows in _members(self.path):
            total = self.count[rows].sum()
            count[rows] = rng.multinomial(total, self.count[rows] / total)
        drawn = np.flatnonzero(count)
        return replace(
            self, ages=self.ages[:, drawn], failed=self.failed[drawn], count=count[drawn], path=self.path[drawn]
        )


def distinct(ages: Floats) -> Floats:
    """The different ages in rising order; of those that count as equal, the smallest."""
    ages = np.sort(ages)
    return ages[np.concatenate(([True], ages[:-1] < ages[1:] * (1 - TOLERANCE)))]


def _members(path: Ints) -> list[Ints]:
    return np.split(np.argsort(path, kind="stable"), np.cumsum(np.bincount(path))[:-1])


def _masses(age: Floats, failed: Bools, count: Ints) -> Floats:
    """Each row's share of the curve's jump at its age. What is left goes to the oldest suspensions."""
    if failed.all():
        return count / count.sum()
    rank = np.searchsorted(distinct(age), age, side="right")
    curve = kaplan_meier(rank, failed, weight=count)
    masses = curve.shares(rank, failed, count)
    oldest = ~failed & (rank == rank.max())
    masses[oldest] = curve.tail * count[oldest] / count[oldest].sum()
    return masses
