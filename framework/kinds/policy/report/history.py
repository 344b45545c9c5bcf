"""One simulated history, as a timeline and as a log."""

from collections import Counter
from collections.abc import Callable

from framework.kinds.policy.answer import Answer
from framework.report import charts
from framework.report.formats import digits_to_tell, listing, number
from framework.report.parts import Chart, Fold, Grid, Part
from modules.simulation.layout import NONE
from modules.simulation.timeline import Mark, Timeline, telling_stretch

_MOST_LANES = {"unit": 20, "task": 12, "stock": 6, "calendar": 4}
_DARK = "#39434d"
_BARS = {
    "failed": ("failed", charts.RED),
    "down": ("system down", _DARK),
    "in work": ("in work", charts.BLUE),
    "delayed": ("delay", "#a9b2bb"),
    "short": ("waits for items", charts.PURPLE),
    "queued": ("waits for a resource", charts.ORANGE),
    "off shift": ("waits for the shift", "#e3d534"),
    "paused": ("paused", charts.SKY),
    "empty": ("shelf empty", "#f0d5e4"),
    "open": ("calendar open", charts.GREEN),
}
_POINTS = {
    "in work": ("in work", charts.BLUE, "line-ns-open", 13),
    "starts": ("job starts", charts.BLUE, "diamond", 9),
    "dropped": ("job dropped", charts.ORANGE, "circle-open", 10),
    "orders": ("order", _DARK, "triangle-up-open", 9),
    "receives": ("delivery", charts.GREEN, "triangle-down", 11),
    "fails": ("fails", charts.RED, "x", 10),
}
_VERBS = {
    "dropped": "is dropped",
    "delayed": "is delayed",
    "short": "waits for items",
    "queued": "waits for a resource",
    "off shift": "waits for the shift",
    "paused": "is paused",
    "failed": "stays failed",
    "down": "is down",
    "orders": "is ordered",
    "receives": "is delivered",
    "empty": "is out of stock",
    "open": "is open",
}
_LASTING = _BARS.keys() - _POINTS.keys()

Lane = tuple[str, int]


def parts(answer: Answer) -> list[Part]:
    experiment = answer.solution.experiment
    if experiment is None:
        return []
    timeline = telling_stretch(experiment.program(answer.solution.outcome.best.point), answer.solution.model.study.seed)
    which = f"the first {timeline.systems} of the {answer.systems:,} systems"
    is_part = timeline.systems < answer.systems
    if all(mark.what in ("open", "empty") for mark in timeline.marks):
        where = f" to {which}" * is_part
        return [f"Nothing happened{where} in the histories that were followed: no unit failed, and no task was done."]
    names = _Names(answer, timeline)
    text = (
        "A stretch of one simulated history under this policy. Check that it does what you meant. It was picked to "
        "show as many of the rules as possible, so it is more eventful than most."
    )
    started = {mark.number for mark in timeline.marks if mark.what == "starts"}
    if unseen := [f"'{task.name}'" for at, task in enumerate(answer.rules.tasks) if at not in started]:
        text += f" It does not show {listing(unseen)}."
    if is_part:
        text += f" It follows {which}, whose jobs may wait for those of the others."
    if answer.rules.stocks and is_part:
        whose = "the whole fleet" if timeline.has_whole_stocks else "these systems alone"
        text += f" Orders and deliveries are those of {whose}."
    return [text, _chart(timeline, names), Fold("The same stretch, event by event", [_log(timeline, names)])]


class _Names:
    def __init__(self, answer: Answer, timeline: Timeline) -> None:
        self.rules, self.units, self.is_fleet = answer.rules, timeline.units, answer.systems > 1
        self.has_copies = {component for _, component, copy in timeline.units if copy}

    def of(self, lane: str, at: int) -> str:
        if lane == "system":
            return f"system {at + 1}" if self.is_fleet else "system"
        if lane == "unit":
            system, component, copy = self.units[at]
            name = self.rules.components[component].name + f" {copy + 1}" * (component in self.has_copies)
            return f"{name} (system {system + 1})" if self.is_fleet else name
        if lane == "task":
            return self.rules.tasks[at].name
        return self.rules.stocks[at].name if lane == "stock" else self.rules.calendars[at].name


def _groups(timeline: Timeline) -> tuple[list[list[Lane]], int]:
    """The busiest lanes of each kind, each system above its units; and how many are left out."""
    busy: Counter[Lane] = Counter()
    for mark in timeline.marks:
        busy[mark.lane, mark.number] += 100 if mark.what == "fails" else 1
    units, *others = (
        sorted([lane for lane, _ in busy.most_common() if lane[0] == kind][:most]) for kind, most in _MOST_LANES.items()
    )
    systems = [
        [("system", at), *(lane for lane in units if timeline.units[lane[1]][0] == at)]
        for at in range(timeline.systems if timeline.units else 0)
    ]
    groups = [group for group in (*systems, *others) if group]
    return groups, len(busy.keys() - {lane for group in groups for lane in group})


def _chart(timeline: Timeline, names: _Names) -> Chart:
    groups, left_out = _groups(timeline)
    lanes = [lane for group in groups for lane in group]
    place = {lane: at for at, lane in enumerate(lanes)}
    marks = [mark for mark in timeline.marks if (mark.lane, mark.number) in place]
    length = timeline.end - timeline.start
    rows = [at for at, (kind, _) in enumerate(lanes) if kind in ("system", "unit")]
    working = charts.bars(rows, [length] * len(rows), "working", "#cfe8dc", horizontal=True)
    traces = [working | {"base": timeline.start, "width": 0.5, "hoverinfo": "skip"}] if rows else []
    traces += _bars(marks, lambda mark: place[mark.lane, mark.number], names)
    named = {trace["name"] for trace in traces}
    of_units = [mark for mark in marks if ("unit", mark.unit) in place]
    under = _bars(of_units, lambda mark: place["unit", mark.unit] + 0.37, names)
    traces += [trace | {"width": 0.18, "showlegend": False} for trace in under]
    for what, (name, colour, symbol, size) in _POINTS.items():
        if instants := [mark for mark in marks if mark.what == what and mark.end == mark.start]:
            times, rows = [one.start for one in instants], [place[one.lane, one.number] for one in instants]
            points = charts.points(times, rows, name, colour, symbol=symbol, size=size)
            points["marker"]["line"] = _edge(colour if "open" in symbol else "white")
            traces.append(points | _hover(instants, names) | {"showlegend": name not in named, "cliponaxis": False})
    rule = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "line": {"color": "#c5ccd3", "width": 1}}
    kinds = {"system": "each system and its units" if names.is_fleet else "the system and its units"}
    order = listing([kinds.get(kind, f"the {kind}s") for kind in dict.fromkeys(group[0][0] for group in groups)])
    return charts.chart(
        traces,
        "time",
        "",
        f"From the top: {order}."
        + " A thin blue line is work that takes no time." * bool(timeline.units)
        + " A stripe under a unit is the wait of its job." * bool(under)
        + f" {left_out:,} quieter lanes are left out." * bool(left_out),
        xaxis={"range": [timeline.start - length / 100, timeline.end + length / 100], "zeroline": False},
        yaxis=charts.lanes([names.of(*lane) for lane in lanes]),
        shapes=[rule | dict.fromkeys(("y0", "y1"), place[group[0]] - 0.5) for group in groups[1:]],
        barmode="overlay",
        legend={"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "font": {"size": 11}},
        height=130 + 28 * len(lanes) + 4 * len(traces),
    )


def _bars(marks: list[Mark], row_of: Callable[[Mark], float], names: _Names) -> list[charts.Trace]:
    traces = []
    for what, (name, colour) in _BARS.items():
        if spans := [mark for mark in marks if mark.what == what and mark.end > mark.start]:
            lengths = [one.end - one.start for one in spans]
            bars = charts.bars(list(map(row_of, spans)), lengths, name, colour, horizontal=True)
            edge = _edge(colour) | {"width": int(what != "open")}  # it keeps a short outage in sight
            style = {"base": [one.start for one in spans], "width": 0.5, "marker": {"color": colour, "line": edge}}
            traces.append(bars | style | _hover(spans, names))
    return traces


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
    if mark.lane == "task":
        who = f"a job of {who}" + (f" on {names.of('unit', mark.unit)}" if names.is_fleet and mark.unit != NONE else "")
    return f"{who} {_VERBS.get(mark.what, mark.what)}{lasting}"


def _log(timeline: Timeline, names: _Names) -> Grid:
    """Calendars would crowd out the rest, and show in the waits that they cause."""
    instants: dict[float, dict[object, list[Mark]]] = {}
    for at, mark in enumerate(timeline.marks):
        if mark.lane != "calendar" and (mark.what not in _LASTING or mark.end > mark.start):
            job = (mark.task, mark.end) if mark.what == "in work" else at
            instants.setdefault(mark.start, {}).setdefault(job, []).append(mark)
    digits = digits_to_tell(timeline.start, timeline.end) + 2
    rows = [
        [number(time, digits), "; ".join(_told(marks, names) for marks in jobs.values())]
        for time, jobs in instants.items()
    ]
    return Grid(["time", "what happens"], rows, "Durations are cut off at the ends of the stretch.")
