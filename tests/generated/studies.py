"""A seeded generator of policy studies with exact answers, with and without a limit."""

import itertools
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.optimize import minimize
from scipy.stats import qmc

from tests.generated import families
from tests.generated.families import between

_FREE = [
    partial(families.series, count=1),
    families.redundant,
    families.overhauls,
    partial(families.series, count=2),
    families.slow_beside_fast,
    families.dispatch,
    families.fleet,
    partial(families.series, count=3),
    partial(families.series, count=4),
    partial(families.series, count=6),
]
_LIMITED = [
    partial(families.series, count=1),
    families.proof_test,
    families.redundant,
    families.quick_repair,
    families.dispatch,
    partial(families.series, count=2),
    families.fleet,
    families.proof_test,
    families.overhauls,
    families.slow_beside_fast,
]


@dataclass(frozen=True)
class Generated:
    name: str
    plant: families.Plant
    limit: float | None = None
    """On the plant's `limited` measure."""

    @property
    def variables(self):
        return self.plant.tables["variables"]

    @property
    def study(self):
        optimize = {"minimize": " + ".join(filter(None, ["cost_rate", self.plant.added_cost]))}
        if self.limit is not None and self.plant.limited == "unavailability":
            optimize["subject_to"] = [f"availability >= 1 - {self.limit}"]
        elif self.limit is not None:
            optimize["subject_to"] = [f"failure_rate <= {self.limit}"]
        return {"kind": "policy", "title": f"{self.name} (invented inputs)", **self.plant.tables, "optimize": optimize}

    def truth(self, point):
        """The objective and the measures, at a point or at arrays of points."""
        point = {name: np.asarray(point[name], float) for name in self.variables}
        measures = self.plant.measures(**point)
        objective = measures["cost_rate"] + eval(self.plant.added_cost or "0", {}, point)
        return {"objective": objective, "availability": 1 - measures["unavailability"], **measures}

    def excess(self, point):
        """By what share the point truly passes the limit."""
        return -1.0 if self.limit is None else self.truth(point)[self.plant.limited] / self.limit - 1

    def loss(self, point):
        """By what share the point's true objective is above the least that meets the limit."""
        return self.truth(point)["objective"] / self.truth(self.best)["objective"] - 1

    def cloud(self, size, seed=0):
        """Points that fill the ranges, on logarithmic scales."""
        unit = qmc.Sobol(len(self.variables), rng=seed).random_base2((size - 1).bit_length())[:size]
        points = {}
        for (name, ends), share in zip(self.variables.items(), unit.T, strict=True):
            points[name] = ends["low"] * (ends["high"] / ends["low"]) ** share
            points[name] = np.round(points[name]) if ends.get("integer") else points[name]
        return points

    @cached_property
    def best(self):
        """By brute force over the whole numbers and a fine grid, or by a descent for several other variables."""
        whole = {name: range(one["low"], one["high"] + 1) for name, one in self.variables.items() if one.get("integer")}
        found = [self._best_at(dict(zip(whole, at, strict=True))) for at in itertools.product(*whole.values())]
        return min(found, key=lambda point: (self.excess(point) > 1e-6, self.truth(point)["objective"]))

    def _best_at(self, held):
        free = {name: (one["low"], one["high"]) for name, one in self.variables.items() if name not in held}
        if len(free) == 1:
            ((name, (low, high)),) = free.items()
            grid = np.concatenate([np.geomspace(low, high, 40_001), np.clip(self.plant.steps, low, high)])
            points = {**held, name: grid}
            scores = np.where(self.excess(points) <= 0, self.truth(points)["objective"], np.inf)
            return {**held, name: grid[scores.argmin()]}

        def point(logarithms):
            return {**held, **dict(zip(free, np.exp(logarithms), strict=True))}

        bounds = np.log(list(free.values()))
        found = minimize(
            lambda x: np.log(self.truth(point(x))["objective"]),
            bounds.mean(axis=1),
            method="SLSQP",
            bounds=bounds,
            constraints={"type": "ineq", "fun": lambda x: -np.arcsinh(self.excess(point(x)))},
            options={"ftol": 1e-11, "maxiter": 500},
        )
        assert found.success
        return point(found.x)


def generated(number, seed=0):
    """Odd numbers have a limit, which binds. Twenty numbers go once through all the families."""
    rng, is_limited = np.random.default_rng([seed, number]), number % 2 == 1
    choices = _LIMITED if is_limited else _FREE
    family = choices[number // 2 % len(choices)]
    free = Generated(f"{getattr(family, 'func', family).__name__} {number}", family(rng))
    if not is_limited:
        return free
    measure = free.plant.limited
    safest, cheapest = free.truth(free.cloud(4096))[measure].min(), float(free.truth(free.best)[measure])
    lowest = max(safest, cheapest / 1000)
    limit = between(rng, lowest**0.8 * cheapest**0.2, lowest**0.2 * cheapest**0.8)
    return Generated(free.name, free.plant, limit)
