"""The objective and the constraints over other policies: curves for one variable, contours for more."""

from itertools import combinations
from typing import Any

import numpy as np

from framework.kinds.policy.answer import Answer, Limit
from framework.kinds.policy.phrases import label, named
from framework.kinds.policy.report.axes import axis_for, is_logarithmic
from framework.kinds.policy.terrain import Terrain
from framework.report import charts
from framework.report.formats import percent
from framework.report.parts import Chart, Gallery, Part
from modules.arrays import Bools, Floats
from modules.expressions import Node, evaluate
from modules.optimization.leeway import NEAR
from modules.problem.space import SLACK, Space

_MOST_CONSTRAINTS, _MOST_PAIRS = 4, 4
_GRID = (61, 37)
"""Steps along an axis of a contour: with two variables, and with more, whose surfaces cost more to evaluate."""
_CURVE_STEPS, _MOST_POINTS = 200, 600
_CLOSE = 0.1
"""A close view reaches as far as one variable alone raises the objective by this share."""
_WIDE_BAND = 2 * NEAR
"""Contours are greyed where the band is wider than this, either way: a shade's own width at a loss of 5 %."""
_BARRED = "rgba(213,94,0,0.09)"
_LOSSES = np.array([0.0, 0.002, NEAR, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0])


def parts(answer: Answer) -> list[Part]:
    if not answer.free:
        return []
    return (_curves if len(answer.free) == 1 else _contours)(answer, Terrain(answer))


def _curves(answer: Answer, terrain: Terrain) -> list[Part]:
    rows = terrain.line(0, _CURVE_STEPS)
    barred = np.asarray(~(terrain.scores(rows)[1] <= SLACK).all(axis=1))
    caption = ""
    if answer.solution.outcome.rows:
        caption = "Dots are policies that the search simulated. The line is the metamodel, with its 95 % band. "
    if barred.any():
        caption += "Policies in the shaded range break a constraint."
    main = _curve(answer, terrain, rows, barred, None, caption)
    limits = [one for one in answer.limits if answer.problem.quantities(*one.formulas)][:_MOST_CONSTRAINTS]
    others = [_curve(answer, terrain, rows, barred, one, f"The constraint {one.constraint.text}.") for one in limits]
    return [main, Gallery(others)] if others else [main]


def _curve(answer: Answer, terrain: Terrain, rows: Floats, barred: Bools, limit: Limit | None, caption: str) -> Chart:
    """Of a constraint's measure, or with no `limit` of the objective."""
    if limit:
        text, formula, chosen = limit.label, limit.formulas[0], limit.value["value"]
    else:
        text, formula, chosen = answer.objective.text, answer.objective.formula, answer.values["objective"]
    title, x, (source,) = label(text, "constraint" if limit else "objective"), rows[:, 0], terrain.space.inputs
    band, traces = terrain.band(text, formula, rows), []
    is_simulated = bool((band.high > band.low).any())
    if is_simulated:
        traces += charts.band(x, band.low, band.high, "95 % band")
    if answer.solution.outcome.rows:
        policies, simulated = _simulated(answer, formula)
        traces.append(charts.points(policies[:, 0], simulated, "simulated", charts.GREY, size=4) | {"opacity": 0.5})
    traces.append(charts.line(x, band.value, "metamodel" if is_simulated else title))
    shown = [chosen]
    if limit:
        bound = terrain.band("", limit.formulas[1], rows).value
        traces.append(charts.line(x, bound, "limit", charts.RED, dash="dot"))
        shown.append(limit.bound)
    if current := answer.solution.current:
        today = evaluate(formula, answer.problem.values(current.point, current.sample.rates if current.sample else {}))
        traces.append(charts.points([current.point[source.name]], [today], "today", charts.ORANGE, size=12))
        shown.append(float(today))
    traces.append(_star(answer, terrain.row[0], chosen))
    return charts.chart(
        traces,
        source.name,
        title,
        caption,
        xaxis=axis_for(source),
        yaxis=_zoomed(answer, band.value, shown, limit),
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


def _contours(answer: Answer, terrain: Terrain) -> list[Part]:
    whole, near, pairs = terrain.space, terrain.view_within(_CLOSE), _telling_pairs(terrain)
    drawn = [_contour(answer, terrain, whole, pairs[0], "Over the whole range.")]
    if (near.low > whole.low).any() or (near.high < whole.high).any():
        drawn += [_contour(answer, terrain, near, pair, "Close to the choice.") for pair in pairs]
    else:
        drawn += [_contour(answer, terrain, whole, pair, "") for pair in pairs[1:]]
    sentences = [f"Shades show how much worse than the choice {named(answer.objective.text)} is."]
    if len(whole) > 2:
        sentences.append("The other variables are held at their chosen values.")
    if answer.limits:
        sentences.append("Policies in the red area break a constraint.")
    if answer.solution.outcome.rows:
        sentences.append(f"Where it is grey, the metamodel's 95 % band is wider than ±{percent(_WIDE_BAND)}.")
        sentences.append("Point at a policy to see its band. Dots are policies that the search simulated.")
    return [" ".join(sentences), Gallery(drawn[:_MOST_PAIRS])]


def _telling_pairs(terrain: Terrain) -> list[tuple[int, int]]:
    """Pairs of the variables that move the objective most."""
    losses = (terrain.scores(terrain.line(at, 5))[0] for at in range(len(terrain.space)))
    effects = [np.abs(np.nan_to_num(loss, posinf=1e9, neginf=1e9)).mean() for loss in losses]
    return [(min(pair), max(pair)) for pair in combinations(np.argsort(effects)[::-1][:3].tolist(), 2)]


def _contour(answer: Answer, terrain: Terrain, box: Space, pair: tuple[int, int], caption: str) -> Chart:
    across, up = pair
    x, y = (_steps(box, at) for at in pair)
    rows = np.tile(terrain.row, (len(x) * len(y), 1))
    rows[:, across], rows[:, up] = np.tile(x, len(y)), np.repeat(y, len(x))
    (loss, excess), doubt = terrain.scores(rows), terrain.doubt(rows)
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
    reading = {
        "customdata": np.round(100 * np.column_stack([loss, doubt]), 2).reshape(len(y), len(x), 2),
        "hovertemplate": "%{x:.4g}, %{y:.4g}: %{customdata[0]:+} % ± %{customdata[1]} %<extra></extra>",
    }
    traces = [grid | shades | reading | {"hoverinfo": "all"}]
    if (doubt > _WIDE_BAND).any():
        widths = np.round(np.minimum(doubt, 10), 4).reshape(len(y), -1)
        narrow = {"type": "constraint", "operation": "<", "value": _WIDE_BAND}  # plotly fills the rest
        style = {"fillcolor": "rgba(200,204,208,0.7)", "line": {"color": charts.GREY, "width": 1}, "showlegend": False}
        traces.append(grid | style | {"z": widths, "contours": narrow})
    if (excess > SLACK).any():
        worst = np.round(np.clip(excess.max(axis=1), -10, 10), 6).reshape(len(y), -1)
        allowed = {"type": "constraint", "operation": "<", "value": 1e-7}  # plotly fills the rest
        style = {"fillcolor": "rgba(250,226,211,0.85)", "line": {"color": charts.RED, "width": 2}, "showlegend": False}
        traces.append(grid | style | {"z": worst, "contours": allowed})
    if answer.solution.outcome.rows:
        policies = _simulated(answer, answer.objective.formula)[0]
        policies = policies[box.contains(policies)]
        traces.append(charts.points(policies[:, across], policies[:, up], "simulated", charts.INK, size=3))
        traces[-1] |= {"opacity": 0.3, "hoverinfo": "skip"}
    names = [answer.free[at] for at in pair]
    if current := answer.solution.current:
        today = [current.point[name] for name in names]
        traces.append(charts.points(today[:1], today[1:], "today", charts.ORANGE, size=12))
    traces.append(_star(answer, terrain.row[across], terrain.row[up]))
    return charts.chart(
        traces, names[0], names[1], caption, xaxis=axis_for(box.inputs[across]), yaxis=axis_for(box.inputs[up])
    )


def _steps(box: Space, column: int) -> Floats:
    source = box.inputs[column]
    steps = (np.geomspace if is_logarithmic(source) else np.linspace)(source.low, source.high, _GRID[len(box) > 2])
    return np.unique(np.round(steps) if source.integer else np.clip(steps, source.low, source.high))
