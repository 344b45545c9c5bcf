"""Where the cost and the downtime come from, by task and by component."""

from collections.abc import Sequence
from dataclasses import replace

from framework.kinds.policy.answer import Answer, Entry
from framework.kinds.policy.dropped import dropped_jobs
from framework.kinds.policy.phrases import rough_percent
from framework.report import charts
from framework.report.formats import listing, percent
from framework.report.parts import Chart, Fold, Gallery, Grid, Part
from modules import distributions
from modules.expressions import evaluate
from modules.simulation.reading import reads_state
from modules.simulation.rules import Task

_MOST_BARS, _MOST_OPEN_ROWS = 10, 15


def parts(answer: Answer) -> list[Part]:
    if not answer.values["measures"]:
        return []
    drawn = [chart for chart in (_costs(answer), _downtime(answer)) if chart]
    height = max((chart.layout["height"] for chart in drawn), default=0)
    drawn = [replace(chart, layout=chart.layout | {"height": height}) for chart in drawn]
    grids = [("tasks", _tasks(answer)), ("components", _components(answer))]
    shown = [
        grid if len(grid.rows) <= _MOST_OPEN_ROWS else Fold(f"All {len(grid.rows):,} {name}", [grid])
        for name, grid in grids
        if grid.rows
    ]
    return [*([Gallery(drawn)] if drawn else []), *shown, *_dropped(answer)]


def _costs(answer: Answer) -> Chart | None:
    values = answer.values
    sources = [(name, one["cost_rate"]) for name, one in values["tasks"].items()]
    sources += [(f"failures of {name}", one["cost_rate"]) for name, one in values["components"].items()]
    sources.append(("system downtime", values["system"]["downtime_cost_rate"]))
    total = values["measures"]["cost_rate"]["value"]
    return _ranked(sources, total, "cost per unit of time", "What the cost is made of.", charts.BLUE)


def _downtime(answer: Answer) -> Chart | None:
    sources = [(name, one["unavailability"]) for name, one in answer.values["components"].items()]
    system = percent(1 - answer.values["measures"]["availability"]["value"])
    caption = f"How much of the time each component is failed or in work. The system is down for {system} of it."
    return _ranked(sources, None, "share of time down", caption, charts.ORANGE)


def _ranked(
    sources: Sequence[tuple[str, Entry]], total: float | None, title: str, caption: str, colour: str
) -> Chart | None:
    """The largest bars, each labelled with its share of `total`; with no total, they are shares themselves."""
    ranked = sorted(((name, one["value"]) for name, one in sources if one["value"]), key=lambda bar: -abs(bar[1]))
    if not ranked:
        return None
    if rest := ranked[_MOST_BARS:]:
        others = sum(value for _, value in rest)
        ranked[_MOST_BARS:] = [
            (f"mean of {len(rest):,} others", others / len(rest))
            if total is None
            else (f"{len(rest):,} others", others)
        ]
    names, sizes = zip(*ranked, strict=True)
    shares = [percent(size / (total or 1.0)) if total != 0 else "" for size in sizes]
    bars = charts.bars(range(len(names)), sizes, title, colour, horizontal=True)
    bars |= {"text": shares, "textposition": "outside", "cliponaxis": False, "hoverinfo": "x"}
    scale = {"range": [1.05 * min(0, *sizes), 1.25 * max(0, *sizes)], "nticks": 5}
    return charts.chart(
        [bars],
        title,
        "",
        caption,
        xaxis=scale | ({"tickformat": ".3~p"} if total is None else {}),
        yaxis=charts.lanes(names),
        height=110 + 30 * len(names),
        showlegend=False,
    )


def _tasks(answer: Answer) -> Grid:
    total, rows = answer.values["measures"]["cost_rate"]["value"], []
    for task in answer.rules.tasks:
        entry = answer.values["tasks"][task.name]
        rate, cost = entry["rate"]["value"], entry["cost_rate"]["value"]
        trigger, duration = answer.solution.model.study.tasks[task.name].on, _mean_duration(answer, task)
        busy = None if duration is None else percent(rate * duration)
        share = percent(cost / total) if total else None
        rows.append([task.name, trigger, 1 / rate if rate else None, cost / rate if rate else None, cost, share, busy])
    columns = ["task", "on", "done every", "cost of a job", "cost rate", "share of cost", "time in work"]
    caption = "Averages. Time in work is the rate of jobs times their mean duration, where that duration never changes."
    return Grid(columns, rows, caption)


def _mean_duration(answer: Answer, task: Task) -> float | None:
    if any(map(reads_state, task.takes.parameters.values())):
        return None
    values = answer.rules.parameters.at(answer.solution.outcome.best.point)
    given = {name: float(evaluate(node, values)) for name, node in task.takes.parameters.items()}
    return given["value"] if task.takes.dist == "fixed" else distributions.build(task.takes.dist, given).expected_life()


def _components(answer: Answer) -> Grid:
    rows = []
    for name, entry in answer.values["components"].items():
        rate, down, cost = (entry[key]["value"] for key in ("failure_rate", "unavailability", "cost_rate"))
        rows.append([name, rate, 1 / rate if rate else None, percent(down), cost])
    columns = ["component", "failure rate", "fails every", "time down", "cost rate of failures"]
    width = len(columns) - (not any(row[-1] for row in rows))
    caption = "A component with copies has the sum of their failures and the mean of their time down."
    return Grid(columns[:width], [row[:width] for row in rows], caption)


def _dropped(answer: Answer) -> list[Part]:
    dropped = sorted(dropped_jobs(answer), key=lambda one: -one.share)
    if not dropped:
        return []
    shares = listing([f"{rough_percent(one.share)} of those of '{one.task}'" for one in dropped], 6)
    return [
        f"Some jobs were dropped while they waited, because other work took their unit first: {shares}. A dropped "
        "job's cost is never booked. That is right if the other work pays for the unit; a cost that every failure "
        "brings, whatever work follows, belongs in the component's failure_cost."
    ]
