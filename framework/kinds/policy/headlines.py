"""The few numbers that head a policy's report, its terminal summary, and its row in a sweep."""

import math
from functools import reduce
from operator import getitem
from typing import Any

from framework.kinds.policy.answer import Answer
from framework.kinds.policy.phrases import amount, heading, interval, label, setting
from framework.kinds.policy.waits import waits_of
from framework.report.formats import number, percent
from framework.report.parts import Grid, Tile

_MOST_VARIABLES, _MOST_TILES, _MOST_OF_A_KIND = 3, 5, 3
_FIRST_TILES = ("cost_rate", "availability", "output")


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
    first = {name: entry for name, entry in answer.telling_measures.items() if name in _FIRST_TILES}
    for name, entry in (first | answer.telling_measures).items():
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
    current = answer.values.get("current")
    rows = []
    for name, path in _summarized(answer).items():
        entry = reduce(getitem, path, answer.values)
        rows.append([name, amount(name, entry["value"]), interval(name, entry) or "exact"])
        if current:
            rows[-1].append(amount(name, reduce(getitem, path, current)["value"]))
    return Grid(["measure", "value", "95 % interval", *["today"] * bool(current)], rows) if rows else None


def _summarized(answer: Answer) -> dict[str, tuple[str, ...]]:
    """The measures, the longest waits, the worst fill rates and the busiest resources, each with its keys."""
    values = answer.values
    found: dict[str, tuple[str, ...]] = {
        name: ("averages" if name in values["averages"] else "measures", name) for name in answer.telling_measures
    }
    for one in sorted(waits_of(answer), key=lambda one: -one.wait["value"])[:_MOST_OF_A_KIND]:
        found[f"wait({one.task})"] = ("tasks", one.task, "wait")
    for word, table, worst in (("fill_rate", "stocks", 1), ("busy", "resources", -1)):
        known = [(worst * one[word]["value"], name) for name, one in values[table].items() if one[word]["value"] >= 0]
        found |= {f"{word}({name})": (table, name, word) for _, name in sorted(known)[:_MOST_OF_A_KIND]}
    return found


def key_figures(answer: Answer) -> dict[str, Any]:
    values = answer.values
    figures = {}
    for text, entry in (values["objectives"] | answer.measures).items():
        name = text if text in answer.measures or label(text) == text else "objective"
        figures[name] = entry["value"]
        if values["measures"] and text in values["objectives"]:
            figures |= {f"{name}_low": entry["low"], f"{name}_high": entry["high"]}
    figures |= {key: values[key] for key in ("saving", "status") if key in values}
    chosen = {f"variables.{name}" if name in figures else name: values["variables"][name] for name in answer.free}
    return chosen | figures
