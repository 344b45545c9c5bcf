"""One simulated history, as a timeline and as a log."""

from collections import Counter

from framework.kinds.policy.answer import Answer
from framework.report import charts
from framework.report.formats import digits_to_tell, listing, number
from framework.report.parts import Chart, Fold, Grid, Part
from modules.simulation.timeline import Mark, Timeline, telling_stretch

_MOST_UNITS, _MOST_TASKS = 20, 12
_BARS = {
    "failed": ("failed", charts.RED),
    "down": ("system down", "#39434d"),
    "in work": ("in work", charts.BLUE),
    "waiting": ("job waits", charts.ORANGE),
}
_POINTS = {
    "in work": ("in work", charts.BLUE, "line-ns-open", 13),
    "starts": ("job starts", charts.BLUE, "diamond", 9),
    "dropped": ("job dropped", charts.ORANGE, "circle-open", 10),
    "fails": ("fails", charts.RED, "x", 10),
}
_VERBS = {"dropped": "is dropped", "waiting": "waits", "failed": "stays failed", "down": "is down"}


def parts(answer: Answer) -> list[Part]:
    experiment = answer.solution.experiment
    if experiment is None:
        return []
    timeline = telling_stretch(experiment.program(answer.solution.outcome.best.point), answer.solution.model.study.seed)
    if not timeline.marks:
        return ["Nothing happened in the histories that were followed: no unit failed, and no task was done."]
    names = _Names(answer, timeline)
    text = (
        "A stretch of one simulated history under this policy. Check that it does what you meant. It was picked to "
        "show as many of the rules as possible, so it is more eventful than most."
    )
    started = {mark.number for mark in timeline.marks if mark.what == "starts"}
    if unseen := [f"'{task.name}'" for at, task in enumerate(answer.rules.tasks) if at not in started]:
        text += f" It does not show {listing(unseen)}."
    return [text, _chart(timeline, names), Fold("The same stretch, event by event", [_log(timeline, names)])]


class _Names:
    def __init__(self, answer: Answer, timeline: Timeline) -> None:
        self.rules, self.units = answer.rules, timeline.units
        self.copies = Counter(component for component, _ in timeline.units)

    def of(self, lane: str, at: int) -> str:
        if lane != "unit":
            return "system" if lane == "system" else self.rules.tasks[at].name
        component, copy = self.units[at]
        return self.rules.components[component].name + f" {copy + 1}" * (self.copies[component] > 1)


def _chart(timeline: Timeline, names: _Names) -> Chart:
    """The system, then the units that fail most, then the tasks."""
    busy: Counter[tuple[str, int]] = Counter()
    for mark in timeline.marks:
        busy[mark.lane, mark.number] += 100 if mark.what == "fails" else 1
    lanes = [("system", 0)]
    for kind, most in (("unit", _MOST_UNITS), ("task", _MOST_TASKS)):
        lanes += sorted([lane for lane, _ in busy.most_common() if lane[0] == kind][:most])
    place = {lane: at for at, lane in enumerate(lanes)}
    marks = [mark for mark in timeline.marks if (mark.lane, mark.number) in place]
    units = sum(lane == "unit" for lane, _ in lanes)

    length = timeline.end - timeline.start
    working = charts.bars(range(units + 1), [length] * (units + 1), "working", "#cfe8dc", horizontal=True)
    traces, named = [working | {"base": timeline.start, "width": 0.5, "hoverinfo": "skip"}], set()
    for what, (name, colour) in _BARS.items():
        if spans := [mark for mark in marks if mark.what == what and mark.end > mark.start]:
            rows, lengths = [place[one.lane, one.number] for one in spans], [one.end - one.start for one in spans]
            style = {"base": [one.start for one in spans], "width": 0.5}
            bars = charts.bars(rows, lengths, name, colour, horizontal=True)
            traces.append(bars | style | _hover(spans, names) | {"marker": {"color": colour, "line": _edge(colour)}})
            named.add(name)
    for what, (name, colour, symbol, size) in _POINTS.items():
        if instants := [mark for mark in marks if mark.what == what and mark.end == mark.start]:
            times, rows = [one.start for one in instants], [place[one.lane, one.number] for one in instants]
            points = charts.points(times, rows, name, colour, symbol=symbol, size=size)
            points["marker"]["line"] = _edge(colour if "open" in symbol else "white")
            traces.append(points | _hover(instants, names) | {"showlegend": name not in named, "cliponaxis": False})
    rule = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "line": {"color": "#c5ccd3", "width": 1}}
    left_out = len(busy.keys() - place.keys())
    return charts.chart(
        traces,
        "time",
        "",
        "From the top: the system, its units, and the tasks. A thin blue line is work that takes no time."
        + f" {left_out:,} quieter units and tasks are left out." * bool(left_out),
        xaxis={"range": [timeline.start - length / 100, timeline.end + length / 100], "zeroline": False},
        yaxis=charts.lanes([names.of(*lane) for lane in lanes]),
        shapes=[rule | {"y0": y, "y1": y} for y in (0.5, units + 0.5)],
        barmode="overlay",
        legend={"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "font": {"size": 11}},
        height=130 + 28 * len(lanes),
    )


def _edge(colour: str) -> dict[str, object]:
    return {"color": colour, "width": 1}


def _hover(marks: list[Mark], names: _Names) -> charts.Trace:
    return {"hovertext": [charts.label(_told([mark], names)) for mark in marks], "hoverinfo": "text"}


def _told(marks: list[Mark], names: _Names) -> str:
    """In words, marks that differ only in whom they are about."""
    mark, who = marks[0], listing([names.of(one.lane, one.number) for one in marks], 6)
    lasting = f" for {number(mark.end - mark.start)}" * (mark.end > mark.start)
    if mark.what == "in work":
        return f"{names.of('task', mark.task)} works on {who}{lasting}"
    return f"{'a job of ' * (mark.lane == 'task')}{who} {_VERBS.get(mark.what, mark.what)}{lasting}"


def _log(timeline: Timeline, names: _Names) -> Grid:
    instants: dict[float, dict[object, list[Mark]]] = {}
    for at, mark in enumerate(timeline.marks):
        if mark.what not in ("down", "failed", "waiting") or mark.end > mark.start:
            job = (mark.task, mark.end) if mark.what == "in work" else at
            instants.setdefault(mark.start, {}).setdefault(job, []).append(mark)
    digits = digits_to_tell(timeline.start, timeline.end) + 2
    rows = [
        [number(time, digits), "; ".join(_told(marks, names) for marks in jobs.values())]
        for time, jobs in instants.items()
    ]
    return Grid(["time", "what happens"], rows, "Durations are cut off at the ends of the stretch.")
