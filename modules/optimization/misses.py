"""Policies that are not shown to meet the constraints, and what to tell the user of them."""

import math

from modules.optimization.outcome import Choice
from modules.pipeline.verdicts import Verdict, verdicts
from modules.problem.space import SLACK, Space
from modules.problem.statement import Constraint, Problem

_TO_SETTLE = 1.5
"""A half-width of the distance from the limit, over this, settles a constraint nine times in ten."""
_RESERVED = 5
"""A search keeps about one part in this many of `max_events` for one confirmation."""


def unmet(problem: Problem, space: Space, choice: Choice) -> dict[Constraint, Verdict]:
    """The constraints that the choice is not shown to meet, whatever a solver said of it."""
    exact = [one for one in problem.constraints if one not in problem.simulated_constraints]
    found: dict[Constraint, Verdict] = {
        one: "broken" for one, limit in zip(exact, space.limits, strict=True) if not limit(choice.point) <= SLACK
    }
    simulated = verdicts(problem, choice.point, choice.sample) if choice.sample else {}
    return found | {one: verdict for one, verdict in simulated.items() if verdict != "met"}


def miss_warning(problem: Problem, space: Space, choice: Choice) -> str:
    missed = unmet(problem, space, choice)
    values = problem.values(choice.point, choice.sample.rates if choice.sample else None)
    if broken := [one for one, verdict in missed.items() if verdict == "broken"]:
        misses = " and ".join(f"'{one.text}' by {one.excess(values):.3g}" for one in broken)
        if not len(space):
            return f"This policy breaks {misses}."
        return (
            "No policy was found that meets the constraints: even the nearest miss, which is reported, "
            f"is shown to break {misses}."
        )
    texts = " and ".join(f"'{one.text}'" for one in missed)
    subject = "No policy is shown" if len(space) else "This policy is not shown"
    nearest = "the nearest one" if len(space) else "it"
    return f"{subject} to meet {texts}, nor is {nearest} shown to break that. {_remedy(problem, space, choice, missed)}"


def _remedy(problem: Problem, space: Space, choice: Choice, undecided: dict[Constraint, Verdict]) -> str:
    """What would settle the constraints, if they truly lie where they were measured."""
    assert choice.sample is not None
    values, factor, precision = problem.values(choice.point), 1.0, problem.precision
    for constraint in undecided:
        estimate = choice.sample.estimate(constraint.difference, values)
        size = float(constraint.scale({**values, **choice.sample.rates}))
        if not (math.isfinite(estimate.half_width) and abs(estimate.value) > 0 and size > 0):
            return "Raise simulation.max_events or simulation.runs to settle it."
        wanted = abs(estimate.value) / _TO_SETTLE
        factor, precision = max(factor, (estimate.half_width / wanted) ** 2), min(precision, wanted / size)
    events = factor * choice.sample.events * (_RESERVED if len(space) else 1)
    return (
        f"About {factor:.2g} times the simulation would settle it: set simulation.precision to {precision:.1g} and "
        f"simulation.max_events to at least {2 * events:.0e}, with no simulation.runs."
    )
