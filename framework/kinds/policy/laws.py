"""A policy study's distributions as rules: those that it states, those that it takes from fits, and competing ones."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from framework.context import Context
from framework.kinds.policy.schema import Expression
from framework.laws import LawTable
from modules.distributions import build
from modules.distributions.compound import Competing, competing_family, part_parameters
from modules.errors import Refusal
from modules.expressions import Node, Number, Values, evaluate
from modules.simulation.rules import LawRule, Rules

if TYPE_CHECKING:
    from framework.kinds.fit.fitted_life import FittedLife

Estimates = Callable[["FittedLife", str], Mapping[str, Node]]
"""Given a fitted life and its key, a formula for each of its estimates."""


def as_fitted(life: "FittedLife", key: str) -> dict[str, Node]:
    return {name: Number(value) for name, value in life.estimates().items()}


def law_rule(
    law: LawTable[Any], key: str, formula: Callable[[Expression, str], Node], estimates: Estimates, context: Context
) -> LawRule:
    """`formula` reads a parameter that the study states at a key."""
    if law.fit is not None:
        life = _linked(law, key, context)
        return LawRule(life.law.family, life.formulas(estimates(life, key)))
    if law.of is None:
        return LawRule(law.family, {name: formula(value, f"{key}.{name}") for name, value in law.parameters().items()})
    rules = (law_rule(part, f"{key}.of.{place}", formula, estimates, context) for place, part in enumerate(law.of))
    parts = [part for rule in rules for part in _competitors(rule)]
    parameters = {
        f"of.{place}.{name}": node for place, part in enumerate(parts) for name, node in part.parameters.items()
    }
    return LawRule(competing_family(part.dist for part in parts), parameters)


def open_conditions(law: LawTable[Any], key: str, context: Context) -> Iterator[tuple[str, "FittedLife"]]:
    """Each fitted life in the law whose conditions are expressions, with its key."""
    if law.fit is not None and (life := _linked(law, key, context)).conditions:
        yield key, life
    for place, part in enumerate(law.of or ()):
        yield from open_conditions(part, f"{key}.of.{place}", context)


def warn_of_extrapolation(laws: Iterable[tuple[str, object]], probes: Iterable[Values], context: Context) -> None:
    """`probes` are the values of the parameters and variables at some policies that span the search."""
    lives = [found for key, law in laws if isinstance(law, LawTable) for found in open_conditions(law, key, context)]
    tried = list(probes) if lives else []
    for key, life in lives:
        assert life.conditions is not None
        if beyond := next(filter(None, map(life.conditions.beyond_the_records, tried)), None):
            context.warn(f"{key} is extrapolated: {beyond}. It holds only if the same law does.")


def warn_of_endless_lives(rules: Rules, values: Values, context: Context) -> None:
    """A long run has no finite average over lives with no mean, but any simulation of it has."""
    limited = {name for task in rules.tasks if task.trigger.kind == "age" for name in task.trigger.components}
    for one in rules.components if rules.horizon is None else ():
        law = build(one.life.dist, {name: float(evaluate(node, values)) for name, node in one.life.parameters.items()})
        if one.name not in limited and math.isinf(law.expected_life()):
            context.warn(
                f"{one.key}.life has no finite mean. Unless a task replaces its working units, their rate "
                "of failure tends to 0, and the long-run figures hold only for the time that was simulated. Set "
                "simulation.horizon, or an age limit."
            )


def _linked(law: LawTable[Any], key: str, context: Context) -> "FittedLife":
    from framework.kinds.fit.linked import linked_life

    try:
        return linked_life(law, context, is_open=True)
    except Refusal as refusal:
        raise refusal.under(key) from None


def _competitors(rule: LawRule) -> list[LawRule]:
    """The rule itself, or those that it is made of."""
    first, *families = rule.dist.split()
    if first != Competing.name:
        return [rule]
    return [LawRule(family, part_parameters(place, rule.parameters)) for place, family in enumerate(families)]
