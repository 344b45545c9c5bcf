"""A problem's objectives and constraints as arrays of scores: from simulated rows, or from surfaces."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from modules.arrays import Floats
from modules.expressions import Apply, Values, evaluate, names_in, walk
from modules.optimization.laboratory import Batch
from modules.pipeline.designs import sobol
from modules.problem.space import SLACK, Space, ranged
from modules.problem.statement import Constraint, Problem
from modules.regression import Surfaces
from modules.regression.surface import Basis

_SMOOTH = {"+", "*", "/", "**", "negate", "sqrt", "exp", "log"}
_MOST_LANDMARKS = 100
FAR = 1e12
"""Stands for an infinite excess, so that differences stay defined."""
_NEGLIGIBLE_GAIN = 1 / 500
"""Of the precision. A solver stops below this."""


def space_of(problem: Problem) -> Space:
    """The free variables, limited by the constraints that read no simulated quantity."""
    inputs = [ranged(one.name, one.low, one.high, one.integer) for one in problem.variables]
    pinned = {source.name: float(source.low) for source in inputs if source.low >= source.high}
    box = Space(tuple(source for source in inputs if source.name not in pinned), pinned)
    values = problem.values(box.point(box.from_unit(sobol(len(box), 64, 0))) if len(box) else pinned)
    limits = [one for one in problem.constraints if one not in problem.simulated_constraints]
    return replace(box, limits=[partial(_limit, problem, one, one.typical_size(values)) for one in limits])


def landmarks_of(problem: Problem) -> list[float]:
    """Each constant in the formulas, and a hair either side: a step or narrow dip in a price lies at one of them."""
    unknown = [*problem.quantities(*problem.formulas), *(one.name for one in problem.variables)]
    values = problem.values(dict.fromkeys(unknown, np.nan))
    operands = (operand for node in _varying(problem) if node.operation != "*" for operand in node.operands)
    constants = dict.fromkeys(abs(float(evaluate(operand, values))) for operand in operands)
    chosen = [constant for constant in constants if np.isfinite(constant)][:_MOST_LANDMARKS]
    return sorted({sign * mark * hair for mark in chosen for sign in (1, -1) for hair in (1 - 1e-8, 1, 1 + 1e-8)})


def is_rugged(problem: Problem) -> bool:
    """Whether a formula has a step or a kink in a variable."""
    return any(node.operation not in _SMOOTH for node in _varying(problem))


def _varying(problem: Problem) -> list[Apply]:
    """The operations, in the formulas and the parameters behind them, that a variable feeds."""
    varying = {one.name for one in problem.variables}
    for name, formula in problem.parameters.formulas.items():
        if not varying.isdisjoint(names_in(formula)):
            varying.add(name)
    behind = problem.parameters.behind(names_in(*problem.formulas))
    formulas = [*problem.formulas, *(one for name, one in problem.parameters.formulas.items() if name in behind)]
    nodes = (node for formula in formulas for node in walk(formula) if isinstance(node, Apply))
    return [node for node in nodes if not varying.isdisjoint(names_in(node))]


def _limit(problem: Problem, constraint: Constraint, size: float, point: Values) -> Any:
    return _scaled_excess(constraint, size, problem.values(point))


def _scaled_excess(constraint: Constraint, size: float, values: Values) -> Any:
    with np.errstate(all="ignore"):
        return constraint.excess(values) / size + 3 * SLACK * constraint.strict


@dataclass(frozen=True, eq=False)
class Judged:
    """The scores of a batch's rows."""

    scores: Floats
    errors: Floats
    """Each group's part in each score's error: indexed by row, group and score."""
    hidden: Floats
    """How much worse each score could be through events of which none was seen."""


class Criteria:
    """Scores are the objectives, signed so that less is better, then the constraints' scaled excesses."""

    def __init__(self, problem: Problem, space: Space, constraints: Sequence[Constraint], typical: Values) -> None:
        """`typical` holds all that the formulas read at some spread of points, and sets each constraint's scale."""
        self.problem, self.space, self.constraints = problem, space, constraints
        self.sizes = [constraint.typical_size(typical) for constraint in constraints]
        self.landmarks = landmarks_of(problem)
        self.margins = np.zeros(len(constraints))
        """Added to the excesses: a safety margin, or a correction of their level."""

    def tightened(self, margins: Floats) -> "Criteria":
        tighter = copy(self)
        tighter.margins = self.margins + margins
        return tighter

    def __call__(self, rows: Floats, rates: Values | None = None) -> Floats:
        values = self.problem.values(self.space.point(rows), rates)
        objectives = self.problem.objectives
        shape = np.broadcast_shapes(rows.shape[:-1], *(np.shape(rate) for rate in (rates or {}).values()))
        scores = np.empty((*shape, len(objectives) + len(self.constraints)))
        for column, objective in enumerate(objectives):
            scores[..., column] = (-1 if objective.maximize else 1) * evaluate(objective.formula, values)
        for column, (constraint, size) in enumerate(zip(self.constraints, self.sizes, strict=True), len(objectives)):
            scores[..., column] = np.fmax(np.fmin(_scaled_excess(constraint, size, values), FAR), -FAR)
        scores[..., len(objectives) :] += self.margins
        return scores

    def size(self, value: Any, column: int = 0) -> Any:
        """What errors in an objective's score are relative to."""
        objective = self.problem.objectives[column]
        size = objective.size_of(-value if objective.maximize else value)
        return np.maximum(np.nan_to_num(size), 1e-150)

    def enough(self, value: float) -> float:
        """A gain too small to be worth a solver's time, where the objective is about `value`."""
        return float(self.size(value)) * self.problem.precision * _NEGLIGIBLE_GAIN

    def errors(self, rows: Floats, rates: Mapping[str, Floats], deviations: Mapping[str, Floats]) -> Floats:
        step = 0.05  # as in `Sample.errors`
        moved = {name: rate[:, None] + step * deviations[name] for name, rate in rates.items()}
        with np.errstate(invalid="ignore"):
            errors = (self(rows[:, None], moved) - self(rows, rates)[:, None]) / step
        return np.where(np.isfinite(errors), errors, 0.0)

    def judge(self, batch: Batch) -> Judged:
        scores = self(batch.rows, batch.rates)
        possible = {name: np.where(rate == 0, batch.unseen[name], rate) for name, rate in batch.rates.items()}
        worse = self(batch.rows, possible)
        # A time between failures is infinite where none was seen; its bound stands in for it.
        scores = np.where(np.isfinite(scores) & (np.abs(scores) < FAR / 2), scores, worse)
        with np.errstate(invalid="ignore"):
            hidden = np.nan_to_num(np.maximum(worse - scores, 0.0), posinf=0.0)
        return Judged(scores, self.errors(batch.rows, batch.rates, batch.deviations), hidden)


@dataclass(frozen=True, eq=False)
class Model:
    """The scores that surfaces predict: a function for the solver."""

    criteria: Criteria
    surfaces: Surfaces
    nudges: Mapping[str, Floats] = field(default_factory=dict)
    """Added to the surfaces' coefficients."""
    corrections: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """A factor and an offset for each prediction."""

    def __call__(self, rows: Floats) -> Floats:
        return self.criteria(rows, self.rates(rows))

    def rates(self, rows: Floats) -> dict[str, Floats]:
        terms: dict[Basis, Floats] = {}
        rates = {}
        for name, surface in self.surfaces.fits.items():
            if surface.basis not in terms:
                terms[surface.basis] = surface.basis(rows)
            rates[name] = surface.link.response(
                terms[surface.basis] @ (surface.coefficients + self.nudges.get(name, 0))
            )
            if name in self.corrections:
                rates[name] = rates[name] * self.corrections[name][0] + self.corrections[name][1]
        return rates

    def errors(self, rows: Floats) -> Floats:
        """As `Judged.errors`, for the predictions."""
        rates = self.rates(rows)
        deviations = {
            name: surface.link.slope(rates[name])[:, None] * (surface.basis(rows) @ surface.deviations)
            for name, surface in self.surfaces.fits.items()
        }
        return self.criteria.errors(rows, rates, deviations)

    def shaken(self, weights: Floats, still: Floats) -> "Model":
        """The surfaces that other random numbers might have given, but for their level at the row `still`."""
        nudges = {}
        for name, surface in self.surfaces.fits.items():
            nudges[name] = surface.deviations @ weights
            nudges[name][0] -= (surface.basis(still[None]) @ nudges[name])[0]
        return replace(self, nudges=nudges)

    def tightened(self, margins: Floats) -> "Model":
        return replace(self, criteria=self.criteria.tightened(margins))
