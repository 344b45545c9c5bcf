"""A limit for each linear usage path, such that together they form a lower set (IV).

With paths in order of usage rate θ, the limits τ may not rise and θτ may not fall (4.3). Only neighbours constrain
each other, so dynamic programming finds the best limits among any candidates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from modules.arrays import Floats, Ints
from modules.timescales.lives import KnownLife
from modules.timescales.policies import Costs, Price
from modules.timescales.sample import TOLERANCE, Sample
from modules.timescales.single import Ages

_ROUNDING = 1e-12
_POLISH_STEPS = np.arange(-8, 9)


@dataclass(frozen=True)
class Paths:
    """The lives on each path in the first scale: all from records, or all from known laws."""

    lives: Sequence[Ages | KnownLife]
    usage_rates: Floats
    shares: Floats

    @classmethod
    def of(cls, sample: Sample) -> Self:
        shares = np.array([sample.mass[units].sum() for units in sample.members])
        lives = [
            Ages(sample.ages[0, units], sample.mass[units] / share)
            for units, share in zip(sample.members, shares, strict=True)
        ]
        return cls(lives, sample.usage_rates, shares)

    def best_limits(self, costs: Costs) -> Floats:
        """The limits that minimize the objective; infinite if running to failure is best."""
        ages = [life.ages for life in self.lives]
        candidates = [self._pulled_back(ages, rate) for rate in self.usage_rates]
        if isinstance(self.lives[0], Ages):
            return self._cheapest(candidates, costs, ties=_ROUNDING)
        grid = np.geomspace(min(c[0] for c in candidates), max(c[-1] for c in candidates), 2000)
        limits = self._polished(self._cheapest([np.union1d(c, grid) for c in candidates], costs), costs)
        never = np.full_like(limits, np.inf)
        return limits if self.objective(limits, costs) < self.objective(never, costs) * (1 - TOLERANCE) else never

    def unconstrained_limits(self, costs: Costs) -> Floats:
        """The limit that each path would have alone."""
        return np.array([_best_alone(life, costs) for life in self.lives])

    def failure_probabilities(self, limits: Floats) -> Floats:
        return np.array([life.failure_probability(limits[i]) for i, life in enumerate(self.lives)])

    def mean_lives(self, limits: Floats) -> Floats:
        return np.array([life.mean_life(limits[i]) for i, life in enumerate(self.lives)])

    def cost_rates(self, limits: Floats, costs: Costs) -> Floats:
        return costs.per_unit(self.failure_probabilities(limits)) / self.mean_lives(limits)

    def objective(self, limits: Floats, costs: Costs) -> float:
        """The cost rate of a fleet whose positions keep their path (4.5)."""
        return float(np.sum(self.shares * self.cost_rates(limits, costs)))

    def price(self, limits: Floats, costs: Costs) -> Price:
        """The common yardstick, for units that keep exactly to their path's usage rate."""
        failing = np.minimum(np.sum(self.shares * self.failure_probabilities(limits)), 1.0)
        lives = self.shares * self.mean_lives(limits)
        mean_life = np.array([lives.sum(), (lives * self.usage_rates).sum()])
        return Price(float(costs.per_unit(failing) / mean_life[0]), float(failing), mean_life)

    def _pulled_back(self, ages: list[Floats], rate: float) -> Floats:
        """The largest limit on one path that each age on each path allows (Proposition 4.2)."""
        factors = np.maximum(1, self.usage_rates / rate)
        return np.unique(np.concatenate([own * factor for own, factor in zip(ages, factors, strict=True)]))

    def _cheapest(self, candidates: list[Floats], costs: Costs, ties: float = 0.0) -> Floats:
        """The best feasible choice from each path's sorted candidates.

        Ties go to the largest limits: a steady choice keeps the policies for different costs nested.
        """
        order = np.argsort(self.usage_rates)
        steps = self.usage_rates[order[1:]] / self.usage_rates[order[:-1]]
        totals: list[Floats] = []
        for stage, path in enumerate(order):
            total = self.shares[path] * self.lives[path].cost_rate(candidates[path], costs)
            if stage:
                window = _allowed_before(candidates[order[stage - 1]], candidates[path], steps[stage - 1])
                total += _range_minima(totals[-1], *window)
            totals.append(total)
        limits = np.empty(len(order))
        start, stop = 0, len(totals[-1])
        for stage, path in reversed(list(enumerate(order))):
            allowed = totals[stage][start:stop]
            limits[path] = candidates[path][start + np.flatnonzero(allowed <= allowed.min() * (1 + ties))[-1]]
            if stage:
                start, stop = map(int, _allowed_before(candidates[order[stage - 1]], limits[path], steps[stage - 1]))
        return limits

    def _polished(self, limits: Floats, costs: Costs) -> Floats:
        """The same recursion on ever finer grids in log τ around the limits.

        Equal steps keep a binding constraint binding, and need no derivative, which uniform and fixed lives lack.
        """
        step, least = 0.05, self.objective(limits, costs)
        while step > 1e-10:
            moved = self._cheapest(list(limits[:, None] * np.exp(step * _POLISH_STEPS)), costs)
            objective = self.objective(moved, costs)
            gained = objective < least * (1 - 1e-15)
            if not gained or np.abs(np.log(moved / limits)).max() < step * (_POLISH_STEPS[-1] - 0.5):
                step /= 4
            if gained:
                limits, least = moved, objective
        return limits


def _best_alone(life: Ages | KnownLife, costs: Costs) -> float:
    if isinstance(life, Ages):
        return life.best_limit(costs)[0]
    return float(Paths([life], np.ones(1), np.ones(1)).best_limits(costs)[0])


def _allowed_before(before: Floats, limits: Floats, step: float) -> tuple[Ints, Ints]:
    """For each limit τ, the range of the previous path's candidates that lie from τ to τ · step."""
    return (
        np.searchsorted(before, limits * (1 - 1e-14)),
        np.searchsorted(before, limits * step * (1 + 1e-14), side="right"),
    )


def _range_minima(values: Floats, starts: Ints, stops: Ints) -> Floats:
    """The least of values[start:stop] for each range, from the minima of runs of doubling length."""
    minima = np.full(len(starts), np.inf)
    lengths, run = stops - starts, 1
    while run <= lengths.max():
        fitting = np.flatnonzero((lengths >= run) & (lengths < 2 * run))
        minima[fitting] = np.minimum(values[starts[fitting]], values[stops[fitting] - run])
        values, run = np.minimum(values[:-run], values[run:]), 2 * run
    return minima
