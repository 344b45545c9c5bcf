"""The CSV tables of a policy study."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from framework.kinds.policy.answer import Answer
from modules.expressions import evaluate

if TYPE_CHECKING:
    from pandas import DataFrame

Columns = list[tuple[str, Any]]


def tables(answer: Answer) -> dict[str, "DataFrame"]:
    values = answer.values
    found = {
        "measures": _measures(answer),
        "tasks": _entries("task", values["tasks"]),
        "components": _entries("component", values["components"]),
        "stocks": _entries("stock", values["stocks"]),
        "resources": _entries("resource", values["resources"]),
        "averages": _averages(values["averages"]),
        "design": _design(answer),
        "surfaces": _surfaces(values["surfaces"]),
        "pareto": _front(answer),
        "sensitivity": _sensitivity(values.get("sensitivity")),
        **{f"{name}_cases": _cases(answer, name) for name in answer.cases},
    }
    return {name: _frame(columns) for name, columns in found.items() if columns and len(columns[0][1])}


def _frame(columns: Columns) -> "DataFrame":
    """A user's name that a column of ours has too is not lost: the later one gets an underscore."""
    from pandas import DataFrame

    named: dict[str, Any] = {}
    for name, column in columns:
        while name in named:
            name += "_"
        named[name] = column
    return DataFrame(named)


def _picked(records: Iterable[Mapping[str, Any]], *keys: str, prefix: str = "") -> Columns:
    records = list(records)
    return [(prefix + key, [record.get(key, math.nan) for record in records]) for key in keys]


def _with_ends(name: str, entries: Iterable[Mapping[str, float]]) -> Columns:
    (_, values), *ends = _picked(entries, "value", "low", "high", prefix=f"{name}_")
    return [(name, values), *ends]


def _measures(answer: Answer) -> Columns:
    values = answer.values
    entries = {name: entry for name, entry in answer.measures.items() if name not in values["averages"]}
    entries |= values["objectives"]
    columns = [("measure", list(entries)), *_picked(entries.values(), "value", "low", "high", "predicted")]
    if current := values.get("current"):
        columns += _with_ends("current", map((current["measures"] | current["objectives"]).__getitem__, entries))
    return columns


def _averages(entries: Mapping[str, Any]) -> Columns:
    return [("average", list(entries)), *_picked(entries.values(), "value", "low", "high")]


def _entries(kind: str, entries: Mapping[str, Mapping[str, Any]]) -> Columns:
    keys = next(iter(entries.values()), ())
    ends = (_with_ends(key, [entry[key] for entry in entries.values()]) for key in keys)
    return [(kind, list(entries)), *(column for three in ends for column in three)]


def _design(answer: Answer) -> Columns:
    """Every simulated row: its variables, the objectives and measures there, and the quantities that they come from."""
    rows, experiment = answer.solution.outcome.rows, answer.solution.experiment
    if not rows or experiment is None:
        return []
    point = {name: np.array([row.point[name] for row in rows]) for name in rows[0].point}
    rates = {name: np.array([row.sample.rates[name] for row in rows]) for name in experiment.quantities.columns}
    formulas = {one.text: one.formula for one in answer.problem.objectives}
    formulas |= {name: node for name, node in experiment.quantities.measures().items() if name in answer.measures}
    values = answer.problem.values(point, rates)
    return [
        *point.items(),
        ("round", [row.round for row in rows]),
        ("purpose", [row.purpose for row in rows]),
        ("events", [row.sample.events for row in rows]),
        *((name, evaluate(formula, values) * np.ones(len(rows))) for name, formula in formulas.items()),
        *((name, rates[name]) for name in answer.values["surfaces"] if name in rates),
    ]


def _surfaces(surfaces: Mapping[str, Any]) -> Columns:
    keys = ("model", "r_squared", "prediction_error", "equation", "counts")
    return [("quantity", list(surfaces)), *_picked(surfaces.values(), *keys)]


def _front(answer: Answer) -> Columns:
    points = answer.values.get("pareto", [])
    columns = _picked((point["variables"] for point in points), *answer.values["variables"])
    for text in answer.values["objectives"]:
        columns += _with_ends(text, [point["objectives"][text] for point in points])
    columns += _picked(points, "gap")
    return [*columns, ("chosen", [point["variables"] == answer.values["variables"] for point in points])]


def _sensitivity(sensitivity: Mapping[str, Any] | None) -> Columns:
    if sensitivity is None:
        return []
    bars, indices = sensitivity["tornado"], sensitivity["sobol"]
    keys = ("value", "low", "high", "objective_at_low", "objective_at_high", "swing", "regret_at_low", "regret_at_high")
    columns = [("parameter", list(bars)), *_picked(bars.values(), *keys)]
    for key in ("first_order", "total") if indices else ():
        columns += _with_ends(key, [indices[name][key] for name in bars])
    return columns


def _cases(answer: Answer, name: str) -> Columns:
    found = answer.cases[name]
    columns = [*zip(answer.values[name]["parameters"], found.cases.T, strict=True), ("objective", found.objective)]
    if answer.limits:
        columns.append(("breaks_constraints", found.breaks.any(axis=1)))
    if found.best is not None:
        columns += [(f"best_{variable}", best) for variable, best in zip(answer.free, found.best.T, strict=True)]
        columns += [("loss", found.loss), ("regret", found.regret)]
    return columns
