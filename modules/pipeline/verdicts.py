"""What a sample shows of a constraint on simulated quantities."""

from typing import Literal

from modules.expressions import Values
from modules.pipeline.sample import Sample
from modules.problem.statement import Constraint, Problem

Verdict = Literal["met", "broken", "undecided"]


def verdict_on(constraint: Constraint, values: Values, sample: Sample) -> Verdict:
    """Met if the one-sided 95 % bound lies inside the limit, and broken if the whole 95 % interval lies beyond it."""
    bound = sample.upper_bound(constraint.difference, values)
    if bound <= 0:
        return "met"
    return "broken" if sample.estimate(constraint.difference, values).low > 0 else "undecided"


def verdicts(problem: Problem, point: dict[str, float], sample: Sample) -> dict[Constraint, Verdict]:
    values = problem.values(point)
    return {constraint: verdict_on(constraint, values, sample) for constraint in problem.simulated_constraints}


def is_shown_safe(problem: Problem, point: dict[str, float], sample: Sample) -> bool:
    return all(verdict == "met" for verdict in verdicts(problem, point, sample).values())
