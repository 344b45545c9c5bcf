"""Invented simulators whose true rates are formulas, so that every optimum is known exactly."""

import math
import zlib
from functools import lru_cache

import numpy as np
from scipy import special

from modules.errors import Refusal
from modules.expressions import Apply, Parameters, evaluate, parse
from modules.pipeline.sample import Sample
from modules.problem.statement import Constraint, Objective, Problem, Variable


def problem_of(bounds, minimize=(), maximize=(), subject_to=(), parameters=None, precision=0.002):
    """`bounds` maps a name to (low, high), or to (low, high, True) for a whole number."""

    def objectives(texts, maximizing):
        return [Objective(text, parse(text), maximizing) for text in ([texts] if isinstance(texts, str) else texts)]

    def constraint(text):
        tree = parse(text)
        assert isinstance(tree, Apply)
        sides = tree.operands if tree.operation[0] == "<" else tree.operands[::-1]
        return Constraint(text, *sides, strict="=" not in tree.operation)

    return Problem(
        tuple(Variable(name, *limits) for name, limits in bounds.items()),
        Parameters({name: parse(value) for name, value in (parameters or {}).items()}),
        (*objectives(minimize, False), *objectives(maximize, True)),
        tuple(map(constraint, subject_to)),
        precision,
    )


@lru_cache(64)
def normals(seed, shape):
    return np.random.default_rng(seed).standard_normal(shape)


class Synthetic:
    """Adds Poisson-like noise to `truth(**point)`. Nearby rows share most of it, as on common random numbers."""

    def __init__(self, truth, seed=1, variance=1.0, max_events=2e9, refuses=lambda **point: False, runs=None):
        self.truth, self.seed, self.variance, self.refuses, self.runs = truth, seed, variance, refuses, runs
        self.events_left = max_events
        self.spent = 0
        self.done = {}
        self.confirmed = []

    def tune(self, point, problem):
        if self.refuses(**point):
            raise Refusal("loops at one instant", "tasks.planned")
        pilot = self._sample(point, 2**14, 99, 32)
        values = problem.values(point)
        worst = 0.0
        for objective in problem.objectives:
            size = objective.scale(problem.values(point, pilot.rates)) or 1.0
            worst = max(worst, np.linalg.norm(pilot.errors(objective.formula, values)) / size)
        for one in problem.constraints:
            everything = problem.values(point, self.truth(**point))
            if abs(one.excess(everything)) < 0.1 * one.scale(everything):
                error = pilot.errors(one.smaller, values) - pilot.errors(one.larger, values)
                worst = max(worst, np.linalg.norm(error) / one.scale(everything))
        return 2**14 * max(1.0, (2 * worst / problem.precision) ** 2)

    def rows(self, points, events, stream, groups=32):
        key = (tuple(tuple(point.values()) for point in points), events, stream)
        if key not in self.done:
            refusal = Refusal("loops at one instant", "tasks.planned")
            self.done[key] = [
                refusal if self.refuses(**point) else self._sample(point, self.runs or events, stream, groups)
                for point in points
            ]
            self._spend(len(points) * (self.runs or events))
        return self.done[key]

    def confirm(self, point, problem, attempt=0):
        events = self.runs or max(min(self.tune(point, problem), self.events_left, 1e9), 1000)
        self.confirmed.append(dict(point))
        self._spend(events)
        return self._sample(point, events, 1000 + attempt, 32)

    def _spend(self, events):
        self.events_left -= events
        self.spent += events

    def _sample(self, point, events, stream, groups):
        truth = {name: float(rate) for name, rate in self.truth(**point).items()}
        where = np.log(np.abs(list(point.values())) + 1e-3)
        own = zlib.crc32(where.tobytes())
        waves = normals((0,), (24, len(where)))
        shared = np.concatenate([np.cos(waves @ where), np.sin(waves @ where)]) / math.sqrt(len(waves))
        common = normals((self.seed, stream, int(events)), (len(truth), groups, 48)) @ shared
        private = np.random.default_rng([self.seed, stream, int(events), own]).standard_normal((len(truth), groups))
        total = sum(abs(rate) for name, rate in truth.items() if "downtime" not in name)
        rates, deviations = {}, {}
        for index, (name, rate) in enumerate(truth.items()):
            spread = math.sqrt(self.variance * abs(rate) * (abs(rate) if "downtime" in name else total) / events)
            errors = spread * (0.9 * common[index] + math.sqrt(0.19) * private[index]) / math.sqrt(groups)
            seen = abs(rate) > spread
            rates[name] = math.copysign(max(abs(rate) + errors.sum(), 0.0), rate) * seen
            deviations[name] = (errors - errors.mean()) * math.sqrt(groups / (groups - 1)) * (rates[name] != 0)
        unseen = {name: 3 * total * self.variance / events * (rate == 0) for name, rate in rates.items()}
        return Sample(rates, deviations, unseen, int(events))


def true_value(problem, truth, point, column=0):
    return evaluate(problem.objectives[column].formula, problem.values(point, truth(**point)))


def age_policy(T, scale=1000.0, shape=2.0):
    """Failures and planned replacements per unit of time, for a Weibull life replaced at age T."""
    worn = (np.maximum(T, 1e-9) / scale) ** shape
    cycle = scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, worn)
    return {"failures": -np.expm1(-worn) / cycle, "planned": np.exp(-worn) / cycle}


def periodic_to_horizon(T, horizon, scale=1000.0, shape=3.0):
    """Minimal repair and replacement every T. Nothing at the horizon counts, so the cost steps down at horizon / k."""
    whole = np.ceil(horizon / T - 1e-9) - 1
    failures = whole * (T / scale) ** shape + (np.maximum(horizon - whole * T, 0) / scale) ** shape
    return {"failures": failures / horizon, "planned": whole / horizon}
