"""The data from which `assets/profiler.js` redraws the measures as sliders move."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from framework.kinds.policy.answer import Answer
from framework.kinds.policy.mapping import output_for
from framework.kinds.policy.phrases import heading
from framework.kinds.policy.report.axes import is_logarithmic
from framework.report.parts import Part, Widget
from modules.expressions import Node, evaluate, names_in
from modules.expressions.text import as_data
from modules.metamodel.model import STANDARD_ERRORS
from modules.regression import Input
from modules.sensitivity.roles import simulated_names
from modules.simulation.measures import is_near_one

_MOST_PRICES, _MOST_DRAWN = 12, 6
_PRICE_REACH = 5
"""A price's slider goes this many times above and below it."""


@dataclass(frozen=True)
class _Response:
    text: str
    formulas: tuple[Node, ...]
    """Its own, and for a constraint that of its bound."""
    at_most: bool = True
    is_drawn: bool = True
    """Otherwise it shows only while it is broken."""

    def as_data(self) -> dict[str, Any]:
        formula, *bound = map(as_data, self.formulas)
        output = output_for(self.text, self.formulas[0])
        return {
            "label": heading(self.text, "constraint" if bound else "objective"),
            "share": is_near_one(self.text),
            "drawn": self.is_drawn,
            "floor": output.floor,
            "ceiling": output.ceiling,
            "formula": formula,
            "limit": {"formula": bound[0], "at_most": self.at_most} if bound else None,
        }


def parts(answer: Answer) -> list[Part]:
    landscape, responses = answer.landscape, _responses(answer)
    formulas = [node for one in responses for node in one.formulas]
    prices = _prices(answer, formulas)
    if not responses or not (prices or answer.free):
        return []
    parameters, point = answer.problem.parameters, answer.solution.outcome.best.point
    needed, metamodel = parameters.behind(names_in(*formulas)), answer.predictor.metamodel
    data = {
        "variables": [_slider(source, point[source.name]) for source in landscape.space.inputs],
        "prices": prices,
        "feasible": not answer.is_infeasible,
        "constants": list(landscape.space.pinned.items()),
        "parameters": [(name, as_data(node)) for name, node in parameters.formulas.items() if name in needed],
        "metamodel": metamodel.as_data(),
        "standard_errors": STANDARD_ERRORS,
        "responses": [one.as_data() for one in responses],
    }
    if metamodel.inputs:
        text = (
            "Move a slider, and every curve is redrawn from the metamodel, with its 95 % band. Each curve moves one "
            "variable and holds the others. "
            "These are predictions: simulate a policy before you adopt it, with --set NAME=VALUE."
        )
    else:
        text = "Move a slider, and every figure is worked out again" + (
            "." if answer.free or not metamodel.processes else " from the same simulation, which no price affects."
        )
    return [text, Widget("profiler", data)]


def _responses(answer: Answer) -> list[_Response]:
    """The objectives, the constraints, and then cost and availability."""
    found = [_Response(one.text, (one.formula,)) for one in answer.problem.objectives]
    for one in answer.limits:
        is_drawn = bool(answer.problem.quantities(*one.formulas)) or one.label not in answer.free
        found.append(_Response(one.label, one.formulas, one.at_most, is_drawn))
    measures = answer.solution.experiment.quantities.measures() if answer.solution.experiment else {}
    for name, idle in (("cost_rate", 0.0), ("availability", 1.0)):
        is_new = all(one.text != name for one in found)
        if name in measures and is_new and answer.values["measures"][name]["value"] != idle:
            found.append(_Response(name, (measures[name],)))
    return [replace(one, is_drawn=one.is_drawn and at < _MOST_DRAWN) for at, one in enumerate(found)]


def _prices(answer: Answer, formulas: list[Node]) -> list[dict[str, Any]]:
    """The plain numbers among the parameters that no simulation depends on; if they are many, those that weigh most."""
    problem, point = answer.problem, answer.solution.outcome.best.point
    free = problem.parameters.behind(names_in(*formulas)) - simulated_names(answer.rules)
    values = problem.values(point)
    names = [
        name
        for name in answer.solution.model.study.parameters
        if name in free and not names_in(problem.parameters.formulas[name]) and values[name]
    ]
    if len(names) > _MOST_PRICES:
        nudged = {name: values[name] * (1 + 0.01 * (np.arange(len(names) + 1) == at)) for at, name in enumerate(names)}
        moved = evaluate(formulas[0], problem.values({**point, **nudged}, answer.landscape.measured))
        moved = moved * np.ones(len(names) + 1)
        names = [names[at] for at in sorted(np.argsort(-np.abs(moved[:-1] - moved[-1]))[:_MOST_PRICES])]
    sliders = []
    for name in names:
        low, high = sorted((values[name] / _PRICE_REACH, values[name] * _PRICE_REACH))
        sliders.append(_slider(Input(name, low, high), values[name]) | {"log": True})
    return sliders


def _slider(source: Input, value: float) -> dict[str, Any]:
    return {**vars(source), "value": value, "log": is_logarithmic(source) and not source.integer}
