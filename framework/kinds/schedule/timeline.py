"""The parts-by-time chart: a plan's replacements, or their chances where lives are random."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from framework.kinds.schedule.answer import Answer
from framework.kinds.schedule.inputs import Inputs
from framework.report import charts
from framework.report.parts import Chart
from framework.report.units import time_label
from modules.scheduling.audit import Account

_MOST_ROWS = 150
_WASH = "#e3e7eb"


def timeline(inputs: Inputs, answer: Answer) -> Chart:
    items = inputs.problem.layout.items
    names = sorted(inputs.problem.names, key=lambda name: items[name].module or "")[:_MOST_ROWS]
    if inputs.model == "deterministic":
        traces = _plan(inputs, answer.futures[0].plan, names)
        caption = "Each replacement, and the life that it throws away. Upright lines are visits."
    elif inputs.model == "two_stage":
        traces = _chances(inputs, answer, names)
        caption = "The larger the mark, the likelier the scenarios that replace the part then. Only time 0 is firm."
    else:
        traces = _falling_due(inputs, answer, names)
        caption = "The chance that each part in place after the work now has failed or expired by then, if left alone."
    shapes = _closed_periods(inputs)
    caption += " Shaded periods are closed." * bool(shapes)
    if len(inputs.problem.parts) > len(names):
        caption += f" These are the first {len(names)} parts; plan.csv has them all."
    if inputs.model == "deterministic":
        style = {"line": {"color": "#b9c1c9", "width": 1}, "layer": "below"}
        shapes += [charts.upright(inputs.time(bill.visit.step)) | style for bill in answer.futures[0].plan.bills]
    horizon = inputs.study.horizon
    return charts.chart(
        traces,
        time_label("time"),
        "",
        caption,
        xaxis={"range": [-0.02 * horizon, 1.02 * horizon], "showgrid": False, "zeroline": False},
        yaxis=charts.lanes(names) | {"showgrid": True},
        height=130 + len(names) * (32 if len(names) < 15 else 18),
        shapes=shapes,
        showlegend=inputs.model != "exact",
    )


def _plan(inputs: Inputs, plan: Account, names: list[str]) -> list[charts.Trace]:
    marks: dict[bool, list[tuple[float, int]]] = {True: [], False: []}
    wasted: list[tuple[float | None, float | None]] = []
    for row, name in enumerate(names):
        services = plan.services[name]
        for old, new in pairwise(services):
            step = new.fitted or 0
            marks[step == 0].append((inputs.time(step), row))
            if old.expiry > step:
                wasted += [(inputs.time(step), row), (inputs.time(old.expiry), row), (None, None)]
    rows = {name: row for row, name in enumerate(names)}
    access = [(inputs.time(b.visit.step), rows[name]) for b in plan.bills for name in b.visit.remove if name in rows]
    traces = []
    if wasted:
        style = {"line": {"color": charts.ORANGE, "width": 4}, "hoverinfo": "skip"}
        traces.append(charts.line([x for x, _ in wasted], [y for _, y in wasted], "life thrown away") | style)
    for spots, name, colour, symbol in (
        (marks[True], "replace now", charts.RED, "circle"),
        (marks[False], "replace later", charts.BLUE, "circle"),
        (access, "out for access", charts.GREY, "circle-open"),
    ):
        if spots:
            x, y = zip(*spots, strict=True)
            traces.append(charts.points(x, y, name, colour, symbol=symbol, size=10))
    return traces


def _chances(inputs: Inputs, answer: Answer, names: list[str]) -> list[charts.Trace]:
    chances: defaultdict[tuple[int, int], float] = defaultdict(float)
    for future in answer.futures:
        for row, name in enumerate(names):
            for service in future.plan.services[name][1:]:
                chances[service.fitted or 0, row] += future.scenario.probability
    traces = []
    for is_now, name, colour in ((True, "replace now", charts.RED), (False, "may be replaced later", charts.BLUE)):
        if spots := {spot: chance for spot, chance in chances.items() if (spot[0] == 0) == is_now}:
            trace = charts.points([inputs.time(step) for step, _ in spots], [row for _, row in spots], name, colour)
            trace["marker"]["size"] = [max(16 * chance**0.5, 3) for chance in spots.values()]
            traces.append(trace | {"text": [f"chance {chance:.0%}" for chance in spots.values()]})
    return traces


def _falling_due(inputs: Inputs, answer: Answer, names: list[str]) -> list[charts.Trace]:
    steps, parts = np.arange(inputs.problem.horizon + 1), {part.name: part for part in inputs.problem.parts}
    times, rows = steps * inputs.study.time_step, []
    for name in names:
        part, is_new = parts[name], name in answer.replaced_now
        rows.append(
            part.law.cdf(times, 0.0 if is_new else part.age) if part.law else 1.0 * (steps >= part.lives[is_new])
        )
    scale = {"colorscale": [[0, "#f4f8fb"], [1, charts.BLUE]], "zmin": 0, "zmax": 1, "colorbar": {"tickformat": ".0%"}}
    return [{"type": "heatmap", "x": times, "z": np.round(rows, 4), "ygap": 6, "name": "chance", **scale}]


def _closed_periods(inputs: Inputs) -> list[dict[str, Any]]:
    edges = np.flatnonzero(np.diff(np.isinf(inputs.problem.visit_costs), prepend=False, append=False))
    step, style = inputs.study.time_step, {"type": "rect", "fillcolor": _WASH, "line": {"width": 0}, "layer": "below"}
    return [
        charts.upright((start - 0.5) * step) | style | {"x1": (stop - 0.5) * step}
        for start, stop in edges.reshape(-1, 2)
    ]
