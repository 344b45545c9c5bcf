"""What is to be optimized.

Objectives and constraints are formulas of variables, parameters and simulated *quantities*: the rates in a `Sample`,
such as `tasks.overhaul.rate` or `system.downtime`. Measures are already spelled out in them, so `cost_rate` is a
sum of prices times quantities. Quantities do not depend on prices, and they are what surfaces are fitted to.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from modules.expressions import Apply, Node, Parameters, Values, evaluate, names_in

USUAL_PRECISION = 0.002


@dataclass(frozen=True)
class Variable:
    """`low == high` pins it."""

    name: str
    low: float
    high: float
    integer: bool = False
    current: float | None = None

    @property
    def is_free(self) -> bool:
        return self.low < self.high


@dataclass(frozen=True)
class Objective:
    text: str
    formula: Node
    maximize: bool = False
    near_one: bool = False
    """Availability or reliability, whose precision is judged on its distance from 1."""

    def scale(self, values: Values) -> Any:
        """The size that relative errors of it are relative to."""
        return self.size_of(evaluate(self.formula, values))

    def shortfall(self, values: Values) -> Any:
        """Its value, turned so that less is better; for availability or reliability, its distance from 1."""
        value = evaluate(self.formula, values)
        return self.near_one - value if self.maximize else value

    def size_of(self, value: Any) -> Any:
        return _size(value, self.near_one)


@dataclass(frozen=True)
class Constraint:
    """`smaller <= larger`. For `<` and `>`, `strict` is set, which matters between whole numbers."""

    text: str
    smaller: Node
    larger: Node
    near_one: bool = False
    strict: bool = False

    @property
    def difference(self) -> Node:
        """`excess` as a formula, for a sample to estimate."""
        return Apply("+", (self.smaller, Apply("negate", (self.larger,))))

    def excess(self, values: Values) -> Any:
        """By how much it is broken; 0 or less where it holds."""
        return evaluate(self.smaller, values) - evaluate(self.larger, values)

    def scale(self, values: Values) -> Any:
        """The size that relative errors of it are relative to."""
        sides = [_size(evaluate(side, values), self.near_one) for side in (self.smaller, self.larger)]
        return np.maximum(*sides)

    def typical_size(self, values: Values) -> float:
        """One scale for arrays of points: that of its limit where one side is a constant, or else their median."""
        sides = [_size(evaluate(side, values), self.near_one) for side in (self.smaller, self.larger)]
        for sizes in (*(side for side in sides[::-1] if np.ndim(side) == 0), np.maximum(*sides)):
            if len(usable := np.extract(np.isfinite(sizes) & (sizes > 0), sizes)):
                return float(np.median(usable))
        return 1.0


@dataclass(frozen=True)
class Problem:
    variables: tuple[Variable, ...]
    parameters: Parameters
    objectives: tuple[Objective, ...]
    constraints: tuple[Constraint, ...] = ()
    precision: float = USUAL_PRECISION
    limit_precision: float | None = None
    """Of an active constraint. None leaves it to a search, which buys what its margin of safety is worth."""

    @property
    def formulas(self) -> list[Node]:
        """The objectives, and both sides of each constraint."""
        sides = [side for constraint in self.constraints for side in (constraint.smaller, constraint.larger)]
        return [*(objective.formula for objective in self.objectives), *sides]

    @property
    def simulated_constraints(self) -> list[Constraint]:
        """Those that read a simulated quantity."""
        return [one for one in self.constraints if self.quantities(one.smaller, one.larger)]

    def values(self, point: Values, rates: Values | None = None) -> dict[str, Any]:
        """All that formulas can read, at a point or at arrays of points."""
        return {**self.parameters.at(point), **(rates or {})}

    def quantities(self, *formulas: Node) -> list[str]:
        """The simulated quantities that these formulas read. None, for a constraint on variables alone."""
        given = {*self.parameters.formulas, *(variable.name for variable in self.variables)}
        return [name for name in names_in(*formulas) if name not in given]


def _size(value: Any, near_one: bool) -> Any:
    return np.minimum(np.abs(value), np.abs(1 - value)) if near_one else np.abs(value)
