"""The data from which `assets/profiler.js` redraws the measures as sliders move."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from framework.kinds.policy.answer import Answer
from framework.kinds.policy.phrases import SHARES, heading
from framework.kinds.policy.report.axes import is_logarithmic
from framework.report.parts import Part, Widget
from modules.expressions import Apply, Name, Node, Number, evaluate, names_in
from modules.optimization.leeway import NEAR
from modules.problem.statement import Objective
from modules.regression import Input
from modules.sensitivity.landscape import Landscape, Layer
from modules.sensitivity.roles import simulated_names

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
    roughness: float = 0.0
    """The error of a measure that the search did not need, and so did not fit well."""

    def as_data(self) -> dict[str, Any]:
        formula, *bound = map(_tree, self.formulas)
        return {
            "label": heading(self.text, "constraint" if bound else "objective"),
            "share": self.text in SHARES,
            "drawn": self.is_drawn,
            "roughness": self.roughness,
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
    needed, quantities = parameters.behind(names_in(*formulas)), answer.problem.quantities(*formulas)
    data = {
        "variables": [_slider(source, point[source.name]) for source in landscape.space.inputs],
        "prices": prices,
        "feasible": not answer.is_infeasible,
        "constants": [
            *landscape.space.pinned.items(),
            *((name, landscape.measured[name]) for name in quantities if not landscape.layers),
        ],
        "parameters": [(name, _tree(node)) for name, node in parameters.formulas.items() if name in needed],
        "layers": [_layer(layer, quantities, landscape.is_sharp(layer)) for layer in landscape.layers],
        "responses": [one.as_data() for one in responses],
    }
    if landscape.layers:
        text = (
            "Move a slider, and every curve is redrawn from the response surfaces. Each curve moves one variable and "
            "holds the others. These are predictions: simulate a policy before you adopt it, with --set NAME=VALUE."
        )
    else:
        text = "Move a slider, and every figure is worked out again" + (
            "." if answer.free or not quantities else " from the same simulation, which no price affects."
        )
    return [text, Widget("profiler", data)]


def _responses(answer: Answer) -> list[_Response]:
    """The objectives, the constraints, and then cost and availability, as far as the surfaces give them."""
    found = [_Response(one.text, (one.formula,)) for one in answer.problem.objectives]
    for one in answer.limits:
        is_drawn = bool(answer.problem.quantities(*one.formulas)) or one.label not in answer.free
        found.append(_Response(one.label, one.formulas, one.at_most, is_drawn))
    measures = answer.solution.experiment.quantities.measures() if answer.solution.experiment else {}
    for name, idle in (("cost_rate", 0.0), ("availability", 1.0)):
        is_new = all(one.text != name for one in found)
        if name in measures and is_new and answer.values["measures"][name]["value"] != idle:
            found.append(_Response(name, (measures[name],), roughness=_roughness(answer, name, measures[name])))
    known = [one for one in found if all(map(answer.landscape.knows, one.formulas))]
    return [replace(one, is_drawn=one.is_drawn and at < _MOST_DRAWN) for at, one in enumerate(known)]


def _roughness(answer: Answer, name: str, formula: Node) -> float:
    if not (answer.landscape.layers and answer.landscape.knows(formula)):
        return 0.0
    alone = replace(answer.problem, objectives=(Objective(name, formula, near_one=name in SHARES),), constraints=())
    error = Landscape(alone, answer.solution.outcome).layers[0].error
    return error if error > max(NEAR, 2 * answer.landscape.layers[0].worst_error) else 0.0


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


def _layer(layer: Layer, quantities: list[str], is_sharp: bool) -> dict[str, Any]:
    fits, corrections = layer.model.surfaces.fits, layer.model.corrections
    return {
        "low": layer.box.low,
        "high": layer.box.high,
        "error": layer.worst_error,
        "trusted": is_sharp,
        "surfaces": [
            fits[name].as_data() | {"name": name, "correction": corrections.get(name, (1.0, 0.0))}
            for name in quantities
        ],
    }


def _tree(node: Node) -> Any:
    """A number, a name, or a list of an operation and its operands."""
    if isinstance(node, Apply):
        return [node.operation, *map(_tree, node.operands)]
    assert isinstance(node, Name | Number)
    return node.name if isinstance(node, Name) else node.value
