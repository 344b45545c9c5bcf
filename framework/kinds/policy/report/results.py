"""The chosen policy, its measures and its constraints, beside today's practice."""

from typing import Any

from framework.kinds.policy.answer import Answer, Limit
from framework.kinds.policy.phrases import amount, fleet_note, heading, interval, range_end, setting
from framework.report.formats import number, percent
from framework.report.parts import Grid, Part
from modules.optimization.leeway import NEAR


def parts(answer: Answer) -> list[Part]:
    return [grid for grid in (_variables(answer), _measures(answer), _constraints(answer)) if grid.rows]


def _table(columns: dict[str, list[Any]], caption: str = "") -> Grid:
    """Without the columns that say nothing."""
    kept = {name: cells for name, cells in columns.items() if any(cells)}
    return Grid(list(kept), [[cell or None for cell in row] for row in zip(*kept.values(), strict=True)], caption)


def _variables(answer: Answer) -> Grid:
    variables, current = answer.problem.variables, answer.values.get("current")
    near = {
        name: " to ".join(range_end(end, answer.values["variables"][name]) for end in ends.values())
        for name, ends in answer.values.get("near_optimal", {}).items()
    }
    caption = (
        f"How flat the optimum is: each variable can move this far, with the others held, and still come within "
        f"{percent(NEAR)} of the best and meet the constraints."
        + " The ends, and steps on the way to them, were simulated."
        * bool(answer.landscape.layers)
    )
    return _table(
        {
            "variable": [one.name for one in variables],
            "nearest miss" if answer.is_infeasible else "chosen": [
                setting(answer.values["variables"][one.name]) for one in variables
            ],
            "today": [current and setting(current["variables"][one.name]) for one in variables],
            "searched": [one.is_free and f"{number(one.low)} to {number(one.high)}" for one in variables],
            f"within {percent(NEAR)} of the best": [near.get(one.name) for one in variables],
        },
        caption if near else "",
    )


def _measures(answer: Answer) -> Grid:
    values, current = answer.values, answer.values.get("current")
    entries = values["objectives"] | answer.measures
    today = current["measures"] | current["averages"] | current["objectives"] if current else {}
    caption = "From a fresh simulation of the policy, on random numbers that played no part in choosing it." * bool(
        answer.free
    )
    caption += " The intervals are the simulation's alone: they take the fit as right." * answer.rests_on_records
    caption = f"{caption} {fleet_note(answer.systems)}".strip()
    return _table(
        {
            "measure": [heading(text) for text in entries],
            "value": [amount(text, one["value"]) for text, one in entries.items()],
            "95 % interval": [interval(text, one) for text, one in entries.items()],
            "surfaces predicted": [
                "predicted" in one and amount(text, one["predicted"]) for text, one in entries.items()
            ],
            "today": [text in today and amount(text, today[text]["value"]) for text in entries],
        },
        caption if values["measures"] else "",
    )


def _constraints(answer: Answer) -> Grid:
    limits, current = answer.limits, answer.values.get("current")
    is_simulated = any(one.is_simulated for one in limits)
    return _table(
        {
            "constraint": [one.constraint.text for one in limits],
            "value": [one.shown for one in limits],
            "95 % interval": [interval(one.label, one.value) for one in limits],
            "limit": [amount(one.label, one.bound) for one in limits],
            "verdict": [_verdict(one) for one in limits],
            "today": [one["verdict"] for one in current["constraints"]] if current else [],
        },
        "A simulated limit is met only if its one-sided 95 % bound lies inside it." if is_simulated else "",
    )


def _verdict(limit: Limit) -> str:
    return "met, at its limit" if limit.verdict == "met" and limit.binds else limit.verdict
