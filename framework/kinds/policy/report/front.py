"""The Pareto front of a study with several objectives."""

from itertools import combinations
from typing import Any

from framework.kinds.policy.answer import Answer
from framework.kinds.policy.phrases import amount, label, setting, settings
from framework.report import charts
from framework.report.formats import percent
from framework.report.parts import Chart, Gallery, Grid, Part
from modules.simulation.measures import is_near_one

_MOST_CHARTS = 6


def parts(answer: Answer) -> list[Part]:
    front = answer.values.get("pareto", [])
    if len(front) < 2:
        return []
    names = {text: label(text, f"objective {at}") for at, text in enumerate(answer.values["objectives"], 1)}
    has_gaps = answer.values["pareto_gap"] is not None
    rows = [
        [
            *(setting(point["variables"][name]) for name in answer.free),
            *(amount(text, point["objectives"][text]["value"]) for text in names),
            *([percent(point["gap"], 2)] if has_gaps else []),
            "most balanced" * (point["variables"] == answer.values["variables"]),
        ]
        for point in front
    ]
    text = (
        "None of these policies can be improved in one objective without losing in another, so the choice between them "
        "is yours. The most balanced is the one nearest to the best of every objective, each measured against its "
        "range here." + " Each was confirmed by a simulation of its own." * bool(answer.values["measures"])
    )
    drawn = [_chart(answer, names, *pair) for pair in combinations(names, 2)][:_MOST_CHARTS]
    columns, caption = [*answer.free, *names.values()], ""
    if has_gaps:
        columns.append("gap")
        caption = "The gap is the most by which another policy may beat this one in every objective, within the bands."
    return [text, Gallery(drawn), Grid([*columns, ""], rows, caption)]


def _chart(answer: Answer, names: dict[str, str], across: str, up: str) -> Chart:
    def column(points: list[dict[str, Any]], text: str, part: str = "value") -> list[float]:
        return [point["objectives"][text][part] for point in points]

    def marks(points: list[dict[str, Any]], name: str, colour: str, **style: Any) -> charts.Trace:
        ends = (column(points, up, "low"), column(points, up, "high"))
        trace = charts.points(column(points, across), column(points, up), name, colour, interval=ends, **style)
        return trace | {"text": [charts.label(settings(point["variables"], answer.free)) for point in points]}

    traces = [marks(answer.values["pareto"], "front", charts.BLUE, size=8)]
    if len(names) == 2:
        traces[0] |= {"mode": "lines+markers", "line": {"color": charts.SKY, "width": 1.5}}
    if "current" in answer.values:
        traces.append(marks([answer.values["current"]], "today", charts.ORANGE, size=12))
    traces.append(marks([answer.values], "most balanced", charts.GREEN, symbol="star", size=17))
    xaxis, yaxis = ({"tickformat": ".8~p"} if is_near_one(text) else {} for text in (across, up))
    return charts.chart(traces, names[across], names[up], xaxis=xaxis, yaxis=yaxis)
