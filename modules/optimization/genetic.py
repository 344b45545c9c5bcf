"""pymoo's genetic algorithm, and NSGA-II for several objectives."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.config import Config
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from modules.arrays import Floats
from modules.pipeline.designs import sobol
from modules.problem.space import SLACK, Space

Config.warnings["not_compiled"] = False  # it would be printed among the results

_POPULATION = 80


class _OnUnitCube(Problem):
    def __init__(self, function: Callable[[Floats], Floats], space: Space, objectives: int) -> None:
        super().__init__(n_var=len(space), n_obj=objectives, n_ieq_constr=1, xl=-0.02, xu=1.02)
        self.function, self.space = function, space

    def rows(self, unit: Floats) -> Floats:
        return self.space.rounded(self.space.from_unit(unit))

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        rows = self.rows(x)
        scores = self.function(rows)
        values, excess = scores[:, : self.n_obj], np.hstack([scores[:, self.n_obj :], self.space.excess(rows)])
        undefined = ~np.isfinite(values.sum(axis=1))
        out["F"] = np.where(undefined[:, None], 1e100, values)
        out["G"] = np.where(undefined, 1e100, np.maximum(excess - SLACK, 0).sum(axis=1))[:, None]


def evolve(
    function: Callable[[Floats], Floats], space: Space, seed: int, founders: Floats, objectives: int = 1
) -> Floats:
    """The best row, or the rows of the front. Failing any that meets the constraints, the nearest miss.

    The first `objectives` scores are minimized; the rest must not be above 0. `founders` join the first generation.
    """
    problem = _OnUnitCube(function, space, objectives)
    first = np.vstack([space.to_unit(founders), sobol(len(space), _POPULATION, seed)])[:_POPULATION]
    kind = GA if objectives == 1 else NSGA2
    algorithm = kind(pop_size=_POPULATION, sampling=first, eliminate_duplicates=False, return_least_infeasible=True)
    result = minimize(problem, algorithm, ("n_gen", 15 + 10 * min(len(space), 10)), seed=seed % 2**32)
    return problem.rows(np.atleast_2d(result.X))
