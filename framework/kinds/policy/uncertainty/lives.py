"""Opening up the laws that a study takes from records, so that their parameters can vary."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from framework.context import Context
from framework.kinds.policy.model import Model
from framework.kinds.policy.schema import LawFormula
from modules.arrays import Floats
from modules.expressions import Name, Number, Parameters
from modules.simulation.rules import LawRule

_DRAWS = 200


@dataclass(frozen=True)
class OpenLives:
    model: Model
    """The same study, in which each fitted law reads parameters such as `components.pump.life.shape`."""
    nominal: dict[str, float]
    cases: Floats
    """Plausible values of those parameters."""
    fits: dict[str, dict[str, Any]]
    """What was fitted, by the first key that uses it."""


def open_lives(model: Model, context: Context) -> OpenLives | None:
    """None if no law rests on records. Keys that name the same fit share its parameters, so they err together."""
    study, rules = model.study, model.rules
    rng, opened = np.random.default_rng(study.seed), {}
    nominal: dict[str, float] = {}
    columns: list[list[float]] = []
    fits: dict[str, dict[str, Any]] = {}

    def law(rule: LawRule, given: object, key: str) -> LawRule:
        if not isinstance(given, LawFormula) or given.fit is None:
            return rule
        from framework.kinds.fit.linked import fitted_life

        life = fitted_life(given.fit, given.dist, context)
        identity = (life.law, life.failures)
        if life.failures and identity not in opened:
            draws = [one.as_table() for one in life.plausible(rng, _DRAWS)]
            parameters = dict(rule.parameters)
            for name in rule.parameters:
                if np.ptp(column := [draw[name] for draw in draws]) > 0:
                    parameters[name] = Name(f"{key}.{name}")
                    nominal[f"{key}.{name}"] = life.law.as_table()[name]
                    columns.append(column)
            opened[identity] = LawRule(rule.dist, parameters)
            fits[key] = {"file": given.fit, "dist": rule.dist, "failures": life.failures, "note": life.note}
        return opened.get(identity, rule)

    components = tuple(
        replace(one, life=law(one.life, study.components[one.name].life, f"components.{one.name}.life"))
        for one in rules.components
    )
    tasks = tuple(
        replace(
            one,
            delay=law(one.delay, study.tasks[one.name].delay, f"tasks.{one.name}.delay"),
            takes=law(one.takes, study.tasks[one.name].takes, f"tasks.{one.name}.takes"),
        )
        for one in rules.tasks
    )
    if not nominal:
        return None
    parameters = Parameters(rules.parameters.formulas | {name: Number(value) for name, value in nominal.items()})
    rules = replace(rules, parameters=parameters, components=components, tasks=tasks)
    model = replace(model, rules=rules, problem=replace(model.problem, parameters=parameters))
    return OpenLives(model, nominal, np.array(columns).T, fits)
