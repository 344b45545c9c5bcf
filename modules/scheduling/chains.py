"""One part's states from step to step, for dynamic programming (Andréasson, section 5.4).

A fixed part's state is its expiry. A random part's is its age, or that it has failed.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from modules.arrays import Bools, Floats, Ints
from modules.distributions import Distribution
from modules.scheduling.problem import Part, Problem
from modules.scheduling.steps import steps_up


class Moves(NamedTuple):
    """From the states on arriving at a step to the positions of the states on leaving it."""

    due: Bools
    if_kept: Ints
    """Of no meaning where the part is due."""
    if_replaced: int


class Chain(ABC):
    """The states on arriving at a step are those on leaving the one before, and then "failed" for a random part."""

    def __init__(self, problem: Problem, part: Part) -> None:
        self._problem, self.part = problem, part

    @abstractmethod
    def leaving(self, step: int) -> Ints:
        """The states after the decision at this step, rising."""

    @abstractmethod
    def moves(self, step: int) -> Moves: ...

    def failure_chances(self, step: int) -> Floats | None:
        """For each state on leaving this step, of being found failed at the next."""
        return None

    def end_credits(self) -> Floats:
        return np.zeros(len(self.leaving(self._problem.horizon)))


class _Fixed(Chain):
    def leaving(self, step: int) -> Ints:
        left, life = self.part.lives
        expiries = np.unique(self._capped(np.append(np.arange(step + 1) + life, left)))
        return expiries[expiries >= self._least_to_stay(step)]

    def moves(self, step: int) -> Moves:
        arriving = self.leaving(step - 1) if step else self._capped(np.array(self.part.lives[:1]))
        leaving, due = self.leaving(step), arriving < self._least_to_stay(step)
        renewed = np.searchsorted(leaving, self._capped(np.array(step + self.part.lives[1])))
        return Moves(due, np.searchsorted(leaving, arriving), int(renewed))

    def end_credits(self) -> Floats:
        horizon = self._problem.horizon
        return self._problem.credit_per_step(self.part) * (self.leaving(horizon) - horizon).astype(float)

    def _least_to_stay(self, step: int) -> int:
        return step + 1 if step < self._problem.horizon else step + self.part.min_end_life

    def _capped(self, expiries: Ints) -> Ints:
        """Without an end value, all expiries that outlast the plan are alike."""
        return expiries if self.part.end_value else np.minimum(expiries, self._problem.horizon + self.part.min_end_life)


class _Random(Chain):
    def __init__(self, problem: Problem, part: Part, law: Distribution) -> None:
        super().__init__(problem, part)
        self._law, self._first_age = law, steps_up(part.age, problem.time_step)
        self._failed = part.lives[0] == 0

    def leaving(self, step: int) -> Ints:
        ages = np.arange(step + 1)
        return ages if self._failed else np.union1d(ages, [self._first_age + step])

    def moves(self, step: int) -> Moves:
        if step == 0:
            return Moves(np.array([self._failed]), np.array([len(self.leaving(0)) - 1]), 0)
        count = len(self.leaving(step - 1))
        due = np.append(np.zeros(count, dtype=bool), step < self._problem.horizon)
        return Moves(due, np.append(np.arange(count) + 1, 0), 0)

    def failure_chances(self, step: int) -> Floats:
        time_step = self._problem.time_step
        return self._law.cdf(time_step, self.leaving(step) * time_step)


def chain_of(problem: Problem, part: Part) -> Chain:
    return _Fixed(problem, part) if part.law is None else _Random(problem, part, part.law)
