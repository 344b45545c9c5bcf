"""The objective and the constraints over other policies: curves for one variable, contours for more."""

from itertools import combinations
from typing import Any

import numpy as np

from framework.kinds.policy.answer import Answer, Limit
from framework.kinds.policy.phrases import label, named
from framework.kinds.policy.report.axes import axis_for, is_logarithmic
from framework.report import charts
from framework.report.formats import percent
from framework.report.parts import Chart, Gallery, Part
from modules.arrays import Bools, Floats
from modules.expressions import Node, evaluate
from modules.optimization.leeway import NEAR
from modules.problem.space import Space
from modules.sensitivity.landscape import Landscape

_MOST_CONSTRAINTS, _MOST_PAIRS = 4, 4
_GRID = (61, 37)
"""Steps along an axis of a contour: with two variables, and with more, whose surfaces cost more to evaluate."""
_MOST_POINTS = 600
_BARRED = "rgba(213,94,0,0.09)"
_LOSSES = np.array([0.0, 0.002, NEAR, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0])


def parts(answer: Answer) -> list[Part]:
    if not answer.landscape.is_mapped:
        return []
    return _curves(answer) if len(answer.free) == 1 else _contours(answer)


def _curves(answer: Answer) -> list[Part]:
    landscape, objective = answer.landscape, answer.objective
    rows = landscape.line(0, 161, landscape.layers[-1].box if landscape.layers else None)
    barred = np.asarray(~(landscape.scores(rows)[1] <= 1e-9).all(axis=1))
    caption = "Dots are simulated policies, and the line is fitted to them. " if landscape.layers else ""
    caption += "It is dashed where it is only a rough guide. " if not landscape.trusted(rows).all() else ""
    caption += "Policies in the shaded range break a constraint." if barred.any() else ""
    entry = answer.values["objectives"][objective.text]
    main = _curve(answer, rows, barred, objective.formula, label(objective.text), entry["value"], None, caption)
    others = [
        _curve(answer, rows, barred, one.formulas[0], label(one.label, "constraint"), one.value["value"], one, "")
        for one in answer.limits
        if answer.problem.quantities(*one.formulas)
    ]
    return [main, *([Gallery(others[:_MOST_CONSTRAINTS])] if others else [])]


def _curve(
    answer: Answer,
    rows: Floats,
    barred: Bools,
    formula: Node,
    title: str,
    chosen: float,
    limit: Limit | None,
    caption: str,
) -> Chart:
    landscape, x = answer.landscape, rows[:, 0]
    values, (source,) = landscape.values(rows), landscape.space.inputs
    y, trusted = evaluate(formula, values) * np.ones(len(x)), landscape.trusted(rows)
    traces = []
    if answer.solution.outcome.rows:
        policies, simulated = _simulated(answer, formula)
        traces.append(charts.points(policies[:, 0], simulated, "simulated", charts.GREY, size=5) | {"opacity": 0.6})
    if not trusted.all():
        rough = np.convolve(~trusted, np.ones(3), "same") > 0
        traces.append(charts.line(x, np.where(rough, y, np.nan), "rough fit", dash="dash"))
    traces.append(charts.line(x, np.where(trusted, y, np.nan), "fitted" if landscape.layers else title))
    shown = [chosen]
    if limit:
        bound = evaluate(limit.formulas[1], values) * np.ones(len(x))
        traces.append(charts.line(x, bound, "limit", charts.RED, dash="dot"))
        shown.append(limit.bound)
    if current := answer.solution.current:
        today = evaluate(formula, answer.problem.values(current.point, current.sample.rates if current.sample else {}))
        traces.append(charts.points([current.point[source.name]], [today], "today", charts.ORANGE, size=12))
        shown.append(float(today))
    traces.append(_star(answer, landscape.row[0], chosen))
    return charts.chart(
        traces,
        source.name,
        title,
        caption if limit is None else f"The constraint {limit.constraint.text}.",
        xaxis=axis_for(source),
        yaxis=_zoomed(answer, y, shown, limit),
        shapes=_shaded(x, barred),
        height=400 if limit is None else 300,
    )


def _star(answer: Answer, x: float, y: float) -> charts.Trace:
    name = "nearest miss" if answer.is_infeasible else "chosen"
    star = charts.points([x], [y], name, charts.RED if answer.is_infeasible else charts.GREEN, symbol="star", size=17)
    return star | {"marker": star["marker"] | {"line": {"color": "white", "width": 1}}, "cliponaxis": False}


def _simulated(answer: Answer, formula: Node) -> tuple[Floats, Floats]:
    """The simulated policies, thinned if they are many, and the formula's value at each."""
    rows = answer.solution.outcome.rows
    rows = rows[:: len(rows) // _MOST_POINTS + 1]
    policies = np.array([[row.point[name] for name in answer.free] for row in rows])
    rates = {name: np.array([row.sample.rates[name] for row in rows]) for name in answer.problem.quantities(formula)}
    values = answer.problem.values(answer.landscape.space.point(policies), rates)
    return policies, evaluate(formula, values) * np.ones(len(rows))


def _zoomed(answer: Answer, y: Floats, shown: list[float], limit: Limit | None) -> dict[str, Any]:
    """A range in which the neighbourhood of the choice can be read, however steep the curve is far from it."""
    known = np.extract(np.isfinite([*y, *shown]), [*y, *shown])
    if not np.isfinite(shown).all() or np.ptp(known) == 0:
        return {}
    near_one = limit.constraint.near_one if limit else answer.objective.near_one
    size = 1 - shown[0] if near_one else abs(shown[0])
    reach = max(1.5 * size, float(np.quantile(np.abs(known - shown[0]), 0.4)))
    low, high = max(known.min(), min(shown) - reach), min(known.max(), max(shown) + reach)
    return {"range": [low - 0.06 * (high - low), high + 0.06 * (high - low)]}


def _shaded(x: Floats, barred: Bools) -> list[dict[str, Any]]:
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])[np.diff(barred, prepend=False, append=False)]
    style = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "fillcolor": _BARRED, "line": {"width": 0}}
    return [style | {"x0": start, "x1": end, "layer": "below"} for start, end in edges.reshape(-1, 2)]


def _contours(answer: Answer) -> list[Part]:
    landscape = answer.landscape
    whole, near = (landscape.layers[at].box for at in (-1, 0)) if landscape.layers else (landscape.space,) * 2
    pairs = _telling_pairs(landscape)
    drawn = [
        _contour(answer, whole, pairs[0], "Over the whole range." + " The fit is rough here." * (near is not whole))
    ]
    others = pairs[1:] if near is whole else [pair for pair in pairs if (near.high > near.low)[list(pair)].all()]
    drawn += [_contour(answer, near, pair, "" if near is whole else "Close to the choice.") for pair in others]
    text = f"Shades show how much worse than the choice {named(answer.objective.text)} is."
    text += " The other variables are held at their chosen values." * (len(answer.free) > 2)
    text += " Policies in the red area break a constraint." * bool(answer.limits)
    if answer.solution.outcome.rows:
        text += " Dots are the simulated policies" + (", seen along the other variables." if len(whole) > 2 else ".")
    return [text, Gallery(drawn[:_MOST_PAIRS])]


def _telling_pairs(landscape: Landscape) -> list[tuple[int, int]]:
    """Pairs of the variables that move the objective most."""
    losses = (landscape.scores(landscape.line(at, 9))[0] for at in range(len(landscape.space)))
    effects = [np.abs(np.nan_to_num(loss, posinf=1e9, neginf=1e9)).mean() for loss in losses]
    return [(min(pair), max(pair)) for pair in combinations(np.argsort(effects)[::-1][:3].tolist(), 2)]


def _contour(answer: Answer, box: Space, pair: tuple[int, int], caption: str) -> Chart:
    landscape, (across, up) = answer.landscape, pair
    x, y = (_steps(box, at) for at in pair)
    rows = np.tile(landscape.row, (len(x) * len(y), 1))
    rows[:, across], rows[:, up] = np.tile(x, len(y)), np.repeat(y, len(x))
    loss, excess = landscape.scores(rows)
    grid = {"type": "contour", "x": x, "y": y, "hoverinfo": "skip"}
    shades = {
        "z": np.round(np.interp(loss, _LOSSES, np.arange(len(_LOSSES))), 3).reshape(len(y), -1),
        "contours": {"start": 1, "end": len(_LOSSES) - 2, "size": 1},
        "colorscale": [[0, "#f7fbfd"], [0.5, "#9ccae4"], [1, "#1f6ea0"]],
        "line": {"color": "white", "width": 0.5},
        "colorbar": {
            "tickvals": list(range(1, len(_LOSSES) - 1)),
            "ticktext": [f"+{percent(step)}" for step in _LOSSES[1:-1]],
            "thickness": 10,
            "outlinewidth": 0,
        },
    }
    traces = [grid | shades]
    if (excess > 1e-9).any():
        worst = np.round(np.clip(excess.max(axis=1), -10, 10), 6).reshape(len(y), -1)
        allowed = {"type": "constraint", "operation": "<", "value": 1e-7}  # plotly fills the rest
        style = {"fillcolor": "rgba(250,226,211,0.85)", "line": {"color": charts.RED, "width": 2}, "showlegend": False}
        traces.append(grid | style | {"z": worst, "contours": allowed})
    if answer.solution.outcome.rows:
        policies = _simulated(answer, answer.objective.formula)[0]
        policies = policies[box.contains(policies)]
        traces.append(charts.points(policies[:, across], policies[:, up], "simulated", charts.INK, size=3))
        traces[-1]["opacity"] = 0.45
    names = [answer.free[at] for at in pair]
    if current := answer.solution.current:
        today = [current.point[name] for name in names]
        traces.append(charts.points(today[:1], today[1:], "today", charts.ORANGE, size=12))
    traces.append(_star(answer, landscape.row[across], landscape.row[up]))
    return charts.chart(
        traces, names[0], names[1], caption, xaxis=axis_for(box.inputs[across]), yaxis=axis_for(box.inputs[up])
    )


def _steps(box: Space, column: int) -> Floats:
    source = box.inputs[column]
    steps = (np.geomspace if is_logarithmic(source) else np.linspace)(source.low, source.high, _GRID[len(box) > 2])
    return np.unique(np.round(steps) if source.integer else np.clip(steps, source.low, source.high))
