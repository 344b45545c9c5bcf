"""What a finished search's own surfaces say of the policies that it did not choose. This costs no simulation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from modules.arrays import Floats
from modules.expressions import Node
from modules.optimization.criteria import Criteria, Model, space_of
from modules.optimization.outcome import Outcome
from modules.problem.space import Space
from modules.problem.statement import Problem
from modules.regression import Surfaces

_LEAST_FACTOR, _MOST_FACTOR = 0.25, 1.25

Corrections = Mapping[str, tuple[float, float]]


def levels(rough: Mapping[str, Any], measured: Mapping[str, float]) -> Corrections:
    """The factor and offset that bring each rate to its better measurement.

    A rate that is all but 0 here may be large elsewhere, so it is never scaled far: what it lacks is added.
    """
    found = {}
    for name in rough.keys() & measured.keys():
        rate, better = float(rough[name]), measured[name]
        factor = min(max(better / rate, _LEAST_FACTOR), _MOST_FACTOR) if rate else 1.0
        found[name] = (factor, max(better - factor * rate, 0.0))
    return found


def levelled(model: Model, row: Floats, measured: Mapping[str, float]) -> Model:
    """The model, agreeing with the measurement at `row`. Common random numbers give a surface only its shape."""
    predicted = {name: rates[0] for name, rates in model.rates(row[None]).items()}
    return replace(model, corrections=levels(predicted, measured))


@dataclass(frozen=True)
class Layer:
    """One set of surfaces, and the box that it was fitted in."""

    model: Model
    box: Space
    error: float
    """The first objective's relative error at rows left out of the fit (root mean square); NaN if none could be."""


class Landscape:
    """Rows hold the free variables."""

    def __init__(self, problem: Problem, outcome: Outcome) -> None:
        self.problem, self.outcome, self.space = problem, outcome, space_of(problem)
        self.row = np.array([outcome.best.point[source.name] for source in self.space.inputs], float)
        self.measured = outcome.best.sample.rates if outcome.best.sample else {}
        self.criteria = Criteria(
            problem, self.space, problem.constraints, problem.values(outcome.best.point, self.measured)
        )
        self.layers = [self._layer(outcome.whole, False)] if outcome.whole else []
        """The sharpest comes first."""
        if outcome.window and outcome.window is not outcome.whole:
            self.layers.insert(0, self._layer(outcome.window, True))

    def knows(self, formula: Node) -> bool:
        """Whether the formula has a value away from the answer."""
        known: list[Mapping[str, Any]] = [layer.model.surfaces.fits for layer in self.layers]
        known = known or [{} if len(self.space) else self.measured]
        return all(name in names for name in self.problem.quantities(formula) for names in known)

    @cached_property
    def is_mapped(self) -> bool:
        """Whether there are other policies, and the objectives and constraints are known at them."""
        return len(self.space) > 0 and all(map(self.knows, self.problem.formulas))

    def _layer(self, surfaces: Surfaces, is_levelled: bool) -> Layer:
        low, high = np.array([(source.low, source.high) for source in surfaces.inputs]).T
        box = self.space.within(np.minimum(low, self.row), np.maximum(high, self.row))
        model, rows, criteria = Model(self.criteria, surfaces), surfaces.rows, self.criteria
        actual, left_out = (
            criteria(rows, {name: getattr(fit, part) for name, fit in surfaces.fits.items()})
            for part in ("actual", "left_out")
        )
        count = len(self.problem.objectives)
        sizes = np.column_stack(
            [*(criteria.size(actual[:, at], at) for at in range(count)), 1 + abs(actual[:, count:])]
        )
        # Leaving a row out cannot show the noise that it shares with its neighbours.
        noise = model.errors(rows) - model.errors(self.row[None]) * is_levelled
        misses = np.maximum(np.abs(left_out - actual), np.linalg.norm(noise, axis=1)) / sizes
        tested = np.isfinite(misses).all(axis=1) & ~np.isnan([fit.left_out for fit in surfaces.fits.values()]).any(
            axis=0
        )
        errors = np.sqrt(np.mean(misses[tested] ** 2, axis=0)) if tested.any() else np.full(1, np.nan)
        model = levelled(model, self.row, self.measured) if is_levelled else model
        return Layer(model, box, float(errors[0]))
