"""Where the cost, the downtime and the lost output come from, by task and by component."""

from dataclasses import replace

from framework.kinds.policy.answer import Answer
from framework.kinds.policy.dropped import dropped_jobs
from framework.kinds.policy.phrases import rough_percent
from framework.kinds.policy.report.ranking import ranked_bars, ranked_rows
from framework.report import charts
from framework.report.formats import listing, percent
from framework.report.parts import Chart, Gallery, Grid, Part
from modules import distributions
from modules.simulation.reading import reads_state
from modules.simulation.rules import Task

_UNEXPLAINED = "calendars or design"
_NOISE = 1e-3
"""Of the lost output. The whole and its parts are corrected by controls one by one, so they differ a little."""


def title(answer: Answer) -> str:
    if not answer.values["measures"] or answer.values["measures"]["cost_rate"]["value"] == 0:
        return "Tasks and components" if answer.rules.components else "Tasks"
    if not answer.rules.components:
        return "Where cost comes from"
    return f"Where cost and {'lost output' if _shows_output(answer) else 'downtime'} come from"


def parts(answer: Answer) -> list[Part]:
    if not answer.values["measures"]:
        return []
    drawn = [chart for chart in (_costs(answer), _lost_output(answer) or _downtime(answer)) if chart]
    height = max((chart.layout["height"] for chart in drawn), default=0)
    drawn = [replace(chart, layout=chart.layout | {"height": height}) for chart in drawn]
    return [*([Gallery(drawn)] if drawn else []), *_tasks(answer), *_components(answer), *_dropped(answer)]


def cost_sources(answer: Answer) -> list[tuple[str, float]]:
    """They add up to the cost rate."""
    values = answer.values
    sources = [(name, one["cost_rate"]) for name, one in values["tasks"].items()]
    sources += [(f"failures of {name}", one["cost_rate"]) for name, one in values["components"].items()]
    sources += [(f"stock of {name}", one["cost_rate"]) for name, one in values["stocks"].items()]
    sources.append(("system downtime", values["system"]["downtime_cost_rate"]))
    sources.append(("lost output", values["system"]["lost_output_cost_rate"]))
    return [(name, entry["value"]) for name, entry in sources]


def _costs(answer: Answer) -> Chart | None:
    total = answer.values["measures"]["cost_rate"]["value"]
    caption = f"What the cost{' of the whole fleet' * (answer.systems > 1)} is made of."
    return ranked_bars(cost_sources(answer), total, "cost per unit of time", caption, charts.BLUE)


def _shows_output(answer: Answer) -> bool:
    return answer.rules.output is not None and "output" not in answer.rules.hidden


def _lost_output(answer: Answer) -> Chart | None:
    if not _shows_output(answer):
        return None
    output = answer.values["measures"]["output"]
    lost = 1 - output["value"]
    sources = [(name, one["lost_output"]["value"]) for name, one in answer.values["components"].items()]
    caption = (
        f"Where output is lost: {percent(lost)} of it in all. A component's part includes its waits and planned work."
    )
    if (rest := lost - sum(value for _, value in sources)) > max(_NOISE * lost, (output["high"] - output["low"]) / 2):
        sources.append((_UNEXPLAINED, rest))
        caption += f" '{_UNEXPLAINED.capitalize()}' would be lost even if every unit worked."
    return ranked_bars(sources, lost, "share of full output lost", caption, charts.ORANGE)


def _downtime(answer: Answer) -> Chart | None:
    sources = [(name, one["unavailability"]["value"]) for name, one in answer.values["components"].items()]
    down = percent(1 - answer.values["measures"]["availability"]["value"])
    system = "A system" if answer.systems > 1 else "The system"
    caption = f"How much of the time each component is failed or in work. {system} is down for {down} of it."
    return ranked_bars(sources, None, "share of time down", caption, charts.ORANGE)


def _tasks(answer: Answer) -> list[Part]:
    total, rows, weights = answer.values["measures"]["cost_rate"]["value"], [], []
    for task in answer.rules.tasks:
        entry = answer.values["tasks"][task.name]
        rate, cost = entry["rate"]["value"], entry["cost_rate"]["value"]
        trigger, duration = answer.solution.model.study.tasks[task.name].on, _mean_duration(answer, task)
        busy = None if duration is None else percent(rate * duration / answer.systems)
        share = percent(cost / total) if total else None
        rows.append([task.name, trigger, 1 / rate if rate else None, cost / rate if rate else None, cost, share, busy])
        weights.append((cost, rate))
    columns = ["task", "on", "done every", "cost of a job", "cost rate", "share of cost", "time in work"]
    caption = "Averages. Time in work is the rate of jobs times their mean duration, where that duration never changes."
    caption += " It is for one system; 'done every' and the cost rate are for the whole fleet." * (answer.systems > 1)
    return ranked_rows(Grid(columns, rows, caption), weights, "tasks", "cost" if total else "jobs")


def _mean_duration(answer: Answer, task: Task) -> float | None:
    if any(map(reads_state, task.takes.parameters.values())):
        return None
    given = {name: answer.value_of(node) for name, node in task.takes.parameters.items()}
    return given["value"] if task.takes.dist == "fixed" else distributions.build(task.takes.dist, given).expected_life()


def _components(answer: Answer) -> list[Part]:
    rows, weights, has_output = [], [], _shows_output(answer)
    for name, entry in answer.values["components"].items():
        rate, down, cost = (entry[key]["value"] for key in ("failure_rate", "unavailability", "cost_rate"))
        lost = [entry["lost_output"]["value"]] if has_output else []
        rows.append([name, rate, 1 / rate if rate else None, percent(down), *map(percent, lost), cost])
        weights.append((*lost, down, cost, rate))
    columns = ["component", "failure rate", "fails every", "time down", *["output lost"] * has_output]
    columns += ["cost rate of failures"] * any(row[-1] for row in rows)
    caption = "A component with copies has the sum of their failures and the mean of their time down."
    caption += " Failures and costs are totals for the fleet, and shares are means." * (answer.systems > 1)
    grid = Grid(columns, [row[: len(columns)] for row in rows], caption)
    return ranked_rows(grid, weights, "components", "output lost" if has_output else "time down")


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
