"""The points of a sweep as one set of findings: a row for each, and how the answer moves in words."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from pandas import DataFrame

from framework.findings import Findings
from framework.report.formats import cell_text, count, number, toml_value
from framework.report.parts import Grid, Section, Tile
from framework.sweep.axes import Axes, is_number
from framework.sweep.charts import Figure, figure_sections
from framework.sweep.grid import describe_point, describe_points
from framework.sweep.point import INFEASIBLE, REFUSED, Point
from framework.sweep.units import figure_label

_TERMINAL_ROWS, _TERMINAL_COLUMNS = 25, 4
_FIGURES_IN_WORDS, _FIGURES_DRAWN = 2, 8
_ENDS = ("_low", "_high")


def findings_of(kind: str, axes: Axes, points: Sequence[Point]) -> Findings:
    figures = _figures(axes, points)
    labels = {name: figure_label(kind, name) for name in figures}
    swept = {name: [_cell(point.parameters[name]) for point in points] for name in axes}
    status = {"status": [point.status for point in points]}
    warnings = {"warnings": [" ".join(point.values.get("problems") or point.values["warnings"]) for point in points]}
    main = [name for name in figures if not (name.endswith(_ENDS) and name.rpartition("_")[0] in figures)]
    moving = _moving(main, figures, points)
    first = list(dict.fromkeys([*(figure.name for figure in moving), *main]))[: max(_TERMINAL_COLUMNS - len(axes), 2)]
    moving = [replace(figure, name=labels[figure.name]) for figure in moving]
    labelled = {labels[name]: values for name, values in figures.items()}
    brief = _grid(swept | {labels[name]: figures[name] for name in main if name in first} | status)

    def sections() -> list[Section]:
        in_words = [(describe_point(point.parameters), " ".join(point.decision) or "No answer.") for point in points]
        return [
            *figure_sections(axes, moving[:_FIGURES_DRAWN]),
            Section("Every point", [_grid(swept | labelled | status, "The same rows are in sweep.csv.")]),
            Section("Each decision in words", [Grid(["point", "decision"], in_words)]),
        ]

    return Findings(
        values={"status": _status(points), "sweep": [{"parameters": one.parameters, **one.values} for one in points]},
        decision=list(_decision(axes, points, moving)),
        tiles=[
            Tile("Points", f"{len(points):,}", f"{sum(point.is_sound for point in points):,} with a feasible answer"),
            *(Tile(figure.name, _range(figure), "over the sweep") for figure in moving[:_FIGURES_IN_WORDS]),
        ],
        summary=brief.head(_TERMINAL_ROWS),
        tables={"sweep": DataFrame(swept | figures | status | warnings)},
        sections=sections,
    )


def _status(points: Sequence[Point]) -> str:
    sound = [point.is_sound for point in points]
    return "complete" if all(sound) else "partial" if any(sound) else INFEASIBLE


def _figures(axes: Axes, points: Sequence[Point]) -> dict[str, list[Any]]:
    """A column for each key figure. One that only repeats a swept value, as a pinned variable does, is left out."""
    columns = {}
    for name in dict.fromkeys(name for point in points for name in point.figures):
        if not all(point.figures.get(name, _repeated(point, name)) == _repeated(point, name) for point in points):
            is_taken = name in (*axes, "status", "warnings")
            columns[f"result.{name}" if is_taken else name] = [_cell(point.figures.get(name)) for point in points]
    return columns


def _repeated(point: Point, name: str) -> Any:
    """What the table already has under this name."""
    return point.status if name == "status" else point.parameters.get(name, NotImplemented)


def _moving(names: Sequence[str], figures: dict[str, list[Any]], points: Sequence[Point]) -> list[Figure]:
    """The numbers that differ between feasible points, each under its first name."""
    found: list[Figure] = []
    for name in names:
        values = figures[name]
        sound = [value for value, point in zip(values, points, strict=True) if point.is_sound]
        if all(value is None or is_number(value) for value in values) and _differ(sound):
            low, high = (figures.get(name + end) for end in _ENDS)
            kept = [value if point.is_sound else None for value, point in zip(values, points, strict=True)]
            if all(kept != other.values for other in found):
                found.append(Figure(name, kept, (low, high) if low and high else None))
    return found


def _differ(values: Sequence[float | None]) -> bool:
    """By more than rounding."""
    known = [value for value in values if value is not None]
    return bool(known) and (len(known) < len(values) or not math.isclose(min(known), max(known)))


def _decision(axes: Axes, points: Sequence[Point], moving: Sequence[Figure]) -> Iterator[str]:
    yield f"Swept {' and '.join(axes)} over {count(len(points), 'point')}."
    for figure in moving[:_FIGURES_IN_WORDS]:
        known = [(value, at) for at, value in enumerate(figure.values) if value is not None]
        if len({value for value, _ in known}) == 1:
            yield f"{figure.name} is {number(known[0][0])} wherever it has a finite value."
            continue
        ends = (
            f"{number(value)} (at {describe_point(points[at].parameters)})" for value, at in (min(known), max(known))
        )
        blank = sum(point.is_sound for point in points) - len(known)
        unbounded = f", and has no finite value at {count(blank, 'point')}" if blank else ""
        yield f"{figure.name} ranges from {' to '.join(ends)}{unbounded}."
    if not moving and sum(point.is_sound for point in points) > 1:
        yield "No key number moves between the feasible points."
    for status, meaning in ((INFEASIBLE, "nothing meets the limits"), (REFUSED, "the study has no answer")):
        if where := [point.parameters for point in points if point.status == status]:
            yield f"{describe_points(where, len(points))} {meaning}."


def _range(figure: Figure) -> str:
    known = [value for value in figure.values if value is not None]
    return " to ".join(dict.fromkeys(map(cell_text, (min(known), max(known)))))


def _cell(value: Any) -> Any:
    return toml_value(value) if isinstance(value, list | dict) else value


def _grid(columns: dict[str, list[Any]], caption: str = "") -> Grid:
    return Grid(list(columns), list(zip(*columns.values(), strict=True)), caption)
