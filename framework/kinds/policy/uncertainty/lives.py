"""Opening up the laws that a study takes from records, so that their parameters can vary."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from framework.context import Context
from framework.kinds.policy.laws import as_fitted, law_rule
from framework.kinds.policy.model import Model
from framework.kinds.policy.schema import LawFormula
from modules.arrays import Floats
from modules.expressions import Name, Node, Number, Parameters
from modules.simulation.rules import LawRule

if TYPE_CHECKING:
    from framework.kinds.fit.fitted_life import FittedLife

_DRAWS = 200
_STATED = Name("as the study states it")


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
    rng = np.random.default_rng(study.seed)
    opened: dict[object, dict[str, Node]] = {}
    nominal: dict[str, float] = {}
    columns: list[list[float]] = []
    fits: dict[str, dict[str, Any]] = {}

    def estimates(life: "FittedLife", key: str) -> dict[str, Node]:
        identity = (life.law, life.failures, life.conditions is None)
        if life.failures and identity not in opened:
            draws, opened[identity] = life.plausible_estimates(rng, _DRAWS), as_fitted(life, key)
            for name, value in life.estimates().items():
                if np.ptp(column := [draw[name] for draw in draws]) > 0:
                    opened[identity][name] = Name(f"{key}.{name}")
                    nominal[f"{key}.{name}"] = value
                    columns.append(column)
            fits[key] = {"file": life.file, "dist": life.law.name, "failures": life.failures, "note": life.note}
        return opened.get(identity) or as_fitted(life, key)

    def law(rule: LawRule, given: object, key: str) -> LawRule:
        if not isinstance(given, LawFormula):
            return rule
        varied = law_rule(given, key, lambda source, at: _STATED, estimates, context).parameters
        return LawRule(
            rule.dist,
            {name: node if varied[name] is _STATED else varied[name] for name, node in rule.parameters.items()},
        )

    components = tuple(
        replace(one, life=law(one.life, model.components[one.name].life, f"components.{one.name}.life"))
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
    stocks = tuple(
        replace(one, lead_time=law(one.lead_time, study.stocks[one.name].lead_time, f"stocks.{one.name}.lead_time"))
        for one in rules.stocks
    )
    if not nominal:
        return None
    parameters = Parameters(rules.parameters.formulas | {name: Number(value) for name, value in nominal.items()})
    rules = replace(rules, parameters=parameters, components=components, tasks=tasks, stocks=stocks)
    model = replace(model, rules=rules, problem=replace(model.problem, parameters=parameters))
    return OpenLives(model, nominal, np.array(columns).T, fits)
