"""The `predict` command."""

import math
from itertools import product
from pathlib import Path
from typing import Any

from framework.errors import StudyError
from framework.findings import Findings
from framework.kinds.policy.phrases import amount, interval, setting
from framework.loading import load
from framework.output import csv_text
from framework.report.parts import Grid
from framework.sweep.axes import MAX_POINTS, parse_arguments, read_axes
from framework.terminal import Terminal
from modules.errors import Refusal


def show_predictions(terminal: Terminal, folder: Path, arguments: list[str], as_csv: bool) -> None:
    """At every combination of the values, as a sweep would take them."""
    result, axes = load(folder), _axes(arguments)
    combinations = list(product(*axes.values()))
    points = dict(zip(axes, map(list, zip(*combinations, strict=True)), strict=True))
    table = result.predict(points)
    if as_csv:
        for position, (name, values) in enumerate(points.items()):
            table.insert(position, name, values, allow_duplicates=True)
        terminal.show(csv_text(table).removeprefix("\ufeff").splitlines())
        return
    texts = dict(zip(table.columns[::3], result["objectives"], strict=False))  # an objective is shown by its own text
    names = [name for name in table.columns[::3] if texts.get(name) not in result["measures"]]
    rows = []
    for combination, (_, row) in zip(combinations, table.iterrows(), strict=True):
        for name in names:
            text, band = texts.get(name, name), {"low": row[f"{name}_low"], "high": row[f"{name}_high"]}
            rows.append([*map(setting, combination), text, amount(text, row[name]), interval(text, band) or "exact"])
    note = "Predicted from the saved metamodel. What is not given takes the chosen value."
    terminal.summarize(
        result["title"], Findings({}, [note], summary=Grid([*axes, "measure", "value", "95 % band"], rows))
    )


def _axes(arguments: list[str]) -> dict[str, list[Any]]:
    try:
        axes = read_axes(parse_arguments(arguments))
    except (Refusal, StudyError) as error:
        raise StudyError([line.removeprefix("sweep.") for line in str(error).splitlines()]) from None
    if (count := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise StudyError(f"these values make {count:,} points; the limit is {MAX_POINTS:,}. For more, use Python")
    return axes
