"""How far a sample is from the precision that a study asks for."""

import math
from dataclasses import dataclass

from modules.expressions import Node, Values
from modules.pipeline.sample import Sample
from modules.problem.statement import Problem


@dataclass(frozen=True)
class Shortfall:
    text: str
    formula: Node
    achieved: float
    """The relative half-width of the interval; infinite where nothing was seen."""
    factor: float
    """How many times the effort it would take to reach the precision."""


def shortfalls(problem: Problem, values: Values, sample: Sample, at_limits: bool = False) -> list[Shortfall]:
    """Of each objective, and each constraint. With `at_limits`, every constraint counts as active."""
    everything = {**values, **sample.rates}
    found = []
    for objective in problem.objectives:
        estimate = sample.estimate(objective.formula, values)
        achieved = _relative(estimate.half_width, abs(1 - estimate.value if objective.near_one else estimate.value))
        found.append(Shortfall(objective.text, objective.formula, achieved, _squared(achieved / problem.precision)))
    for constraint in problem.constraints:
        excess = constraint.difference
        estimate, scale = sample.estimate(excess, values), float(constraint.scale(everything))
        achieved = _relative(estimate.half_width, scale)
        # Far from its limit, a constraint needs only enough to be sure of its side.
        asked = problem.limit_precision or problem.precision
        enough = max(asked, _relative(abs(estimate.value), scale) / 5 if scale and not at_limits else 0.0)
        factor = _squared(achieved / enough) if math.isfinite(enough) else 0.0
        found.append(Shortfall(constraint.text, excess, achieved, factor))
    return found


def worst_factor(problem: Problem, values: Values, sample: Sample, at_limits: bool = False) -> float:
    return max((shortfall.factor for shortfall in shortfalls(problem, values, sample, at_limits)), default=0.0)


def _relative(half_width: float, scale: float) -> float:
    if half_width == 0:
        return 0.0
    return half_width / scale if 0 < scale < math.inf and half_width < math.inf else math.inf


def _squared(ratio: float) -> float:
    return ratio * ratio
