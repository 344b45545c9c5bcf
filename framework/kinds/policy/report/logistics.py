"""What holds work up: how long jobs wait and for what, the stocks, and the use of crews."""

from framework.kinds.policy.answer import Answer
from framework.kinds.policy.phrases import amount, interval, rough_percent
from framework.kinds.policy.report.ranking import MOST_BARS, ranked_rows
from framework.kinds.policy.waits import waits_of
from framework.report import charts
from framework.report.formats import number, percent
from framework.report.parts import Chart, Grid, Part
from modules.simulation.quantities import WAITS

_PARTS = {**WAITS, "pause": "paused"}
_COLOURS = {"item_wait": charts.PURPLE, "resource_wait": charts.ORANGE, "shift_wait": "#e3d534", "pause": charts.SKY}
"""As in the timeline."""


def parts(answer: Answer) -> list[Part]:
    return [*_waiting(answer), *_stocks(answer), *_resources(answer)]


def _waiting(answer: Answer) -> list[Part]:
    waits = waits_of(answer)
    if not waits:
        return []
    lost = {part: sum(one.rate * one.parts[part] for one in waits) for part in _PARTS}
    causes = [part for part in _PARTS if lost[part]]
    if not causes:
        return ["No job was seen to wait, once its delay was over."]
    most, whole = max(lost, key=lost.__getitem__), sum(lost.values())
    spent = "paused outside their working hours" if most == "pause" else f"waiting {WAITS[most]}"
    share = "All" if len(causes) == 1 else rough_percent(lost[most] / whole)
    text = f"{share} of the time for which jobs are held up is spent {spent}."
    text += f" On average {number(whole, 3)} jobs are held up at a time{' in the fleet' * (answer.systems > 1)}."
    rows = [
        [one.task, one.wait["value"], interval("", one.wait) or "exact", *(one.parts[part] for part in causes)]
        for one in waits
    ]
    caption = (
        "Means over the jobs that start. The wait runs from the end of any delay to the start of work"
        + ", so pauses come on top of it" * ("pause" in causes)
        + "."
        + " The shift is all time in which calendars alone keep a job from starting." * ("shift_wait" in causes)
    )
    grid = Grid(["task", "mean wait", "95 % interval", *(_PARTS[part] for part in causes)], rows, caption)
    table = ranked_rows(grid, [(one.rate * one.held_up,) for one in waits], "tasks", "time held up")
    return [text, _wait_chart(answer, causes), *table]


def _wait_chart(answer: Answer, causes: list[str]) -> Chart:
    longest = sorted(waits_of(answer), key=lambda one: -one.held_up)[:MOST_BARS]
    rows = range(len(longest))
    traces = [
        charts.bars(rows, [one.parts[part] for one in longest], _PARTS[part], _COLOURS[part], horizontal=True)
        | {"hoverinfo": "x+name"}
        for part in causes
    ]
    return charts.chart(
        traces,
        "mean time for which a job is held up",
        "",
        "How long jobs wait, and for what.",
        yaxis=charts.lanes([one.task for one in longest]),
        barmode="stack",
        showlegend=True,
        legend={"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        height=140 + 30 * len(longest),
    )


def _stocks(answer: Answer) -> list[Part]:
    rows, weights = [], []
    for stock in answer.rules.stocks:
        entry, measure = answer.values["stocks"][stock.name], "fill_rate(stock)"
        shelf, owed, filled, orders, cost = (
            entry[key]["value"] for key in ("stock", "backorders", "fill_rate", "rate", "cost_rate")
        )
        fill = [amount(measure, filled, 3), interval(measure, entry["fill_rate"])] if filled >= 0 else [None, None]
        level = round(answer.value_of(stock.level))
        rows.append([stock.name, level, shelf, owed, *fill, 1 / orders if orders else None, cost])
        weights.append((owed, cost))
    columns = ["stock", "level", "on the shelf", "owed", "fill rate", "95 % interval", "orders every", "cost rate"]
    caption = (
        "The shelf and the items owed are means over time. The fill rate is the share of items that are on the shelf "
        "when asked for." + " The whole fleet shares each stock." * (answer.systems > 1)
    )
    return ranked_rows(Grid(columns, rows, caption), weights, "stocks", "items owed")


def _resources(answer: Answer) -> list[Part]:
    rows, weights = [], []
    for name, entry in answer.values["resources"].items():
        size, busy, use = entry["size"]["value"], entry["busy"]["value"], entry["utilization"]
        ends = f"{number(100 * use['low'], 3)} to {percent(use['high'])}" if size else None
        rows.append([name, size, busy, percent(use["value"]) if size else None, ends])
        weights.append((use["value"] if size else 0.0,))
    caption = "Means over all time, nights included. Utilization is the number busy over the number on duty."
    if any(weight > 1 for (weight,) in weights):
        caption += " It passes 100 % where jobs keep a resource after its shift."
    grid = Grid(["resource", "on duty", "busy", "utilization", "95 % interval"], rows, caption)
    return ranked_rows(grid, weights, "resources", "utilization")
