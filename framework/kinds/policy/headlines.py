"""The few numbers that head a policy's report, its terminal summary, and its row in a sweep."""

import math
from typing import Any

from framework.kinds.policy.answer import Answer
from framework.kinds.policy.phrases import amount, heading, interval, label, setting
from framework.report.formats import number, percent
from framework.report.parts import Grid, Tile

_MOST_VARIABLES, _MOST_TILES = 3, 5


def tiles(answer: Answer) -> list[Tile]:
    values, current = answer.values, answer.values.get("current")
    found = []
    for source in answer.landscape.space.inputs if len(answer.free) <= _MOST_VARIABLES else ():
        searched = f"of {number(source.low)} to {number(source.high)}"
        note = f"today {setting(current['variables'][source.name])}" if current else searched
        found.append(Tile(source.name, setting(values["variables"][source.name]), note))
    for text, entry in values["objectives"].items():
        found.append(Tile(heading(text), amount(text, entry["value"]), _doubt(answer, text, entry)))
    is_comparable = not (answer.is_infeasible or answer.objective.near_one or len(values["objectives"]) > 1)
    if is_comparable and values.get("saving") is not None and math.isfinite(values["saving"]):
        name = "Saving" if answer.objective.text == "cost_rate" else "Gain"
        found.append(Tile(name, percent(values["saving"]), "on today's practice"))
    shown = set(values["objectives"])
    for limit in answer.limits:
        if limit.label not in shown and answer.problem.quantities(*limit.formulas):
            note = f"{'at most' if limit.at_most else 'at least'} {amount(limit.label, limit.bound)}"
            doubt = "" if limit.verdict == "met" else f": {limit.verdict}"
            found.append(Tile(heading(limit.label, "constraint"), limit.shown, note + doubt))
            shown.add(limit.label)
    for name, entry in _telling_measures(answer).items():
        if name not in shown and name != "failure_rate":
            found.append(Tile(heading(name), amount(name, entry["value"]), _doubt(answer, name, entry)))
    return found[:_MOST_TILES]


def _doubt(answer: Answer, text: str, entry: dict[str, float]) -> str:
    """Beside a fit's uncertainty, the simulation's is not worth a headline."""
    if not answer.rests_on_records:
        return interval(text, entry)
    if text != answer.objective.text:
        return "if the fit is right"
    ends = answer.values["life_uncertainty"]["objective"]
    return f"{amount(text, ends['low'], 3)} to {amount(text, ends['high'], 3)}, by the records"


def summary(answer: Answer) -> Grid | None:
    """None for formulas alone, of which the decision says all."""
    if not answer.values["measures"]:
        return None
    measures, current = _telling_measures(answer), answer.values.get("current")
    rows = [[name, amount(name, entry["value"]), interval(name, entry) or "exact"] for name, entry in measures.items()]
    for row in rows if current else ():
        row.append(amount(row[0], answer.values["current"]["measures"][row[0]]["value"]))
    return Grid(["measure", "value", "95 % interval", *["today"] * bool(current)], rows)


def key_figures(answer: Answer) -> dict[str, Any]:
    values = answer.values
    figures = {}
    for text, entry in (values["objectives"] | values["measures"]).items():
        name = text if text in values["measures"] or label(text) == text else "objective"
        figures[name] = entry["value"]
        if values["measures"] and text in values["objectives"]:
            figures |= {f"{name}_low": entry["low"], f"{name}_high": entry["high"]}
    figures |= {key: values[key] for key in ("saving", "status") if key in values}
    chosen = {f"variables.{name}" if name in figures else name: values["variables"][name] for name in answer.free}
    return chosen | figures


def _telling_measures(answer: Answer) -> dict[str, dict[str, float]]:
    """Without a cost that the study does not have, or the availability of a system that is never down."""
    idle = {"cost_rate": 0.0, "availability": 1.0}
    return {
        name: entry
        for name, entry in answer.values["measures"].items()
        if name in answer.values["objectives"] or not entry["low"] == entry["high"] == idle.get(name)
    }
