"""How the answer was reached: the response surfaces, and the simulation with its variance reduction."""

import math
from typing import Any

import numpy as np

from framework.kinds.policy.answer import Answer
from framework.kinds.policy.phrases import NEAR_ONE_BASIS, named, rough_percent
from framework.report import charts
from framework.report.formats import count, digits_to_tell, listing, number, percent
from framework.report.parts import Chart, Code, Fold, Gallery, Grid, Part
from modules.regression import Surface
from modules.simulation.measures import is_near_one

_MOST_CHARTS, _MOST_OPEN = 24, 15
_METHODS = {
    "histories": ("history over the horizon", "histories over the horizon"),
    "cycles": ("cycle from new to new", "cycles from new to new"),
    "long_run": ("long history", "long histories"),
}


def equation_parts(equations: list[dict[str, Any]]) -> list[Part]:
    if not equations:
        return []
    cells = listing([f"{name} in {cell}" for name, cell in equations[0]["cells"].items()], 20)
    parts: list[Part] = [
        f"Short formulas for use by hand, at today's prices. Each is given for a spreadsheet too: put {cells}."
    ]
    for one in equations[:_MOST_OPEN]:
        ranges = listing([_range(name, **ends) for name, ends in one["valid"].items()], 20)
        error, worst = (rough_percent(one[key]) for key in ("error", "worst_error"))
        basis = NEAR_ONE_BASIS if is_near_one(one["of"]) else ""
        caption = f"Only for {ranges}. There it errs by {error} (root mean square), and by {worst} at worst{basis}."
        parts.append(Code(f"{one['of']} = {one['formula']}\n\n{one['spreadsheet']}", caption))
    return parts


def _range(name: str, low: float, high: float) -> str:
    return f"{name} = {number(low)}" if low == high else f"{name} from {number(low)} to {number(high)}"


def surface_parts(answer: Answer) -> list[Part]:
    window, layers = answer.solution.outcome.window, answer.landscape.layers
    if window is None:
        return []
    read, counts = answer.problem.quantities(*answer.problem.formulas), answer.values["surfaces"]
    fits = {counts[name]["counts"]: fit for name, fit in window.fits.items() if name in read or fit.actual.any()}
    ranges = listing([_range(one.name, one.low, one.high) for one in window.inputs], 10)
    metamodel = (
        f"The curves, contours and sliders above draw on one metamodel: a Gaussian process for each counted quantity, "
        f"fitted to {count(len(answer.predictor.metamodel.rows), 'simulated policy', 'simulated policies')} over the "
        "whole range. Costs are built from those quantities, so a new price needs no new simulation."
    )
    text = (
        f"The search itself chose on local surfaces. The last were fitted to "
        f"{count(len(window.rows), 'simulated policy', 'simulated policies')}, and hold for {ranges}."
    )
    if not math.isnan(layers[0].error):
        text += f" They predict {named(answer.objective.text)} of a policy left out of the fit to within about "
        text += f"{percent(layers[0].error, 2)}."
    grid = Grid(
        ["for each unit of time", "model", "adjusted R²", "error out of sample", "simulation noise"],
        [
            [name, fit.model, number(fit.r_squared, 5), percent(fit.prediction_error, 2), percent(fit.noise, 2)]
            for name, fit in fits.items()
        ],
        "An error near the noise is as good as the simulation allows. A low R² may only mean that little changes.",
    )
    equations = Code("\n".join(f"{name} = {fit.equation}" for name, fit in fits.items()))
    varying = [
        _actual_against_predicted(name, fit) for name, fit in list(fits.items())[:_MOST_CHARTS] if np.ptp(fit.actual)
    ]
    caption = "Simulated against predicted, each policy predicted without its own row. Perfect dots lie on the line."
    caption += f" The first {_MOST_CHARTS} quantities." * (len(fits) > _MOST_CHARTS)
    return [
        metamodel,
        text,
        grid if len(fits) <= _MOST_OPEN else Fold(f"All {len(fits):,} surfaces", [grid]),
        *([Gallery(varying, caption, small=True)] if varying else []),
        Fold("The equation of each quantity", [equations]),
    ]


def _actual_against_predicted(name: str, fit: Surface) -> Chart:
    predicted, ends = (
        np.where(np.isnan(fit.left_out), fit.predicted, fit.left_out),
        [fit.actual.min(), fit.actual.max()],
    )
    traces = [charts.line(ends, ends, "", "#c5ccd3"), charts.points(predicted, fit.actual, name, size=5)]
    ticks = {
        "tickvals": ends,
        "ticktext": [number(end, digits_to_tell(*ends) - 1) for end in ends],
        "tickfont": {"size": 10},
        "tickangle": 0,
    }
    return charts.chart(traces, "predicted", "simulated", name, xaxis=ticks, yaxis=ticks, showlegend=False, height=180)


def simulation_parts(answer: Answer) -> list[Part]:
    how, effort = answer.values.get("simulation"), answer.values["effort"]
    if how is None:
        return []
    text = (
        f"The figures of this policy rest on {count(how['runs'], *_METHODS[how['method']])}, "
        f"{number(how['time'], 3)} units of time in all"
        + (f", each after a warm-up of at least {number(how['warm_up'], 3)}." if how["warm_up"] else ".")
    )
    if how["unsettled"]:
        text += f" {listing(how['unsettled'])} changed too slowly to reach the long run; the intervals allow for that."
    if effort["rows"]:
        text += f" The search simulated {count(effort['rows'], 'policy', 'policies')} before it."
    text += f" This run simulated {count(effort['failures'], 'failure')} of units"
    text += f", and reused {number(effort['reused_failures'])} more." if effort["reused_failures"] else "."
    reduction = how["variance_reduction"]
    controls = listing(list(reduction["control_variates"]["controls"]))
    rows = [
        ["Antithetic pairs", *_use(reduction["antithetic"]), "histories are run in mirrored pairs"],
        ["Control variates", *_use(reduction["control_variates"]), f"corrects for luck in {controls or 'known means'}"],
        ["Rare events", *_use(reduction["rare_events"]), "forces the failures that lead to a system failure"],
    ]
    if effort["rows"]:
        rows.insert(0, ["Common random numbers", True, None, "all policies of a design meet the same luck"])
    caption = (
        "A gain of 10 means that plain simulation would need ten times as many histories to be as precise: of the "
        "objective, or for rare events of the rate of system failures."
    )
    return [text, Grid(["variance reduction", "used", "gain", "what it does"], rows, caption)]


def _use(technique: dict[str, Any]) -> list[Any]:
    gain = technique["gain"]
    return [bool(technique["used"]), None if gain is None else number(gain, 3)]
