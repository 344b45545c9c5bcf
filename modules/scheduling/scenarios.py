"""Scenarios for the two-stage model: each fixes every life (Andréasson, sections 5.5 to 5.7)."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from modules.distributions import Distribution
from modules.estimation.scenarios import bracket_means
from modules.scheduling.problem import Problem
from modules.scheduling.steps import steps_nearest


@dataclass(frozen=True)
class Scenario:
    name: str
    probability: float
    lives: Mapping[str, tuple[int, ...]]
    """By part: the steps left in the fitted specimen, then the lives of its first successors."""

    def applied_to(self, problem: Problem) -> Problem:
        parts = []
        for part in problem.parts:
            lives = [*self.lives.get(part.name, part.lives[:-1]), part.lives[-1]]
            while len(lives) > 2 and lives[-2] == lives[-1]:
                lives.pop()
            parts.append(replace(part, lives=tuple(lives)))
        return replace(problem, parts=parts)


CERTAIN = Scenario("", 1.0, {})


@dataclass(frozen=True)
class Slicing:
    """How scenarios are generated: all combinations of `slices` lives a part, or a sample of `most`."""

    slices: int = 4
    most: int = 256
    seed: int = 1

    def means(self, problem: Problem) -> dict[str, tuple[float, ...]]:
        """In the user's unit, for each random part that has not failed."""
        alive = [part for part in problem.parts if part.lives[0]]
        return {part.name: slice_means(part.law, part.age, self.slices) for part in alive if part.law}

    def combinations(self, problem: Problem) -> int:
        return self.slices ** sum(1 for part in problem.parts if part.law and part.lives[0])

    def scenarios(self, problem: Problem) -> list[Scenario]:
        means = self.means(problem)
        lives = [[steps_nearest(mean, problem.time_step) for mean in slices] for slices in means.values()]
        rows: Sequence[Sequence[int]]
        if self.combinations(problem) <= self.most:
            rows = list(itertools.product(*lives))
        else:  # a Latin hypercube: each part takes each of its slices equally often
            rng = np.random.default_rng(self.seed)
            spread = (2 * np.arange(self.most) + 1) * self.slices // (2 * self.most)
            rows = np.array([rng.permutation(np.take(steps, spread)) for steps in lives]).T.tolist()
        return [
            Scenario(str(number), 1 / len(rows), {name: (left,) for name, left in zip(means, row, strict=True)})
            for number, row in enumerate(rows, 1)
        ]


@lru_cache(maxsize=20_000)
def slice_means(law: Distribution, age: float, slices: int) -> tuple[float, ...]:
    if math.isinf(law.cumulative_hazard(age)):
        return (0.0,) * slices
    return tuple(bracket_means(law, age, slices).tolist())


def mean_steps(law: Distribution, age: float, time_step: float) -> int:
    """The mean remaining life of a part that has reached `age`."""
    return steps_nearest(slice_means(law, age, 1)[0], time_step)
