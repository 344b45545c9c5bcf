"""How each key figure moves over a sweep: curves along one name, and heat maps over two."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from framework.report import charts
from framework.report.formats import number, toml_value
from framework.report.parts import Chart, Section
from framework.sweep.axes import Axes, is_number
from framework.sweep.grid import describe_point

_MOST_LABELLED_CELLS = 100


@dataclass(frozen=True)
class Figure:
    """A value for each point, or None where it has none or is infeasible."""

    name: str
    values: list[Any]
    interval: tuple[list[Any], list[Any]] | None


def figure_sections(axes: Axes, figures: Sequence[Figure]) -> list[Section]:
    drawing = _Drawing(axes)
    return [Section(f"How {figure.name} moves", drawing.charts(figure)) for figure in figures]


class _Drawing:
    def __init__(self, axes: Axes) -> None:
        self._axes = {name: values for name, values in axes.items() if len(values) > 1}
        shape = [len(values) for values in self._axes.values()]
        self._positions = np.arange(math.prod(shape)).reshape(shape)

    def charts(self, figure: Figure) -> list[Chart]:
        """The two names with the most values are drawn together, and each other name alone."""
        first, *others = sorted(self._axes, key=lambda name: -len(self._axes[name]))
        if not others:
            return [self._curves(figure, first)]
        second, *rest = others
        together = [self._heat_map(figure, first, second)]
        if len(self._axes[second]) <= len(charts.COLOURS):
            together.append(self._curves(figure, first, second))
        return together + [self._curves(figure, name) for name in rest]

    def _curves(self, figure: Figure, along: str, by: str | None = None) -> Chart:
        rows = self._slice(by, along) if by else self._slice(along)[None]
        names = [describe_point({by: self._axes[by][at]}) for at in self._order(by)] if by else [figure.name]
        x, traces = self._ticks(along, as_numbers=True), []
        for index, (name, row) in enumerate(zip(names, rows, strict=True)):
            colour, y = charts.colour(index), [figure.values[at] for at in row]
            ends = figure.interval and [
                [None if figure.values[at] is None else end[at] for at in row] for end in figure.interval
            ]
            mode = {"mode": "lines+markers", "line": {"color": colour, "width": 2}} if is_number(x[0]) else {}
            traces.append(charts.points(x, y, name, colour, interval=ends) | mode)
        caption = self._caption(figure, rows, [along, *([by] if by else [])], "A gap")
        return charts.chart(traces, along, figure.name, caption, xaxis=_scale(x), showlegend=bool(by))

    def _heat_map(self, figure: Figure, across: str, up: str) -> Chart:
        rows = self._slice(up, across)
        cells = [[figure.values[at] for at in row] for row in rows]
        x, y = ([charts.label(tick) for tick in self._ticks(name, as_numbers=False)] for name in (across, up))
        trace = {
            "type": "heatmap",
            "x": x,
            "y": y,
            "z": cells,
            "text": [["" if value is None else number(value) for value in row] for row in cells],
            "texttemplate": "%{text}" if rows.size <= _MOST_LABELLED_CELLS else "",
            "hovertemplate": "%{x}, %{y}: %{text}<extra></extra>",
            "hoverongaps": False,
            "colorscale": "Viridis",
            "colorbar": {"title": {"text": charts.label(figure.name), "side": "right"}, "exponentformat": "e"},
        }
        axis = {"type": "category", "showgrid": False}
        caption = self._caption(figure, rows, [across, up], "A blank cell")
        return charts.chart([trace], across, up, caption, xaxis=axis, yaxis=axis)

    def _slice(self, *names: str) -> NDArray[np.intp]:
        """The points along these names, in rising order, with every other name at its middle value."""
        order = list(self._axes)
        positions = np.moveaxis(self._positions, [order.index(name) for name in names], range(len(names)))
        held = [self._middle(name) for name in order if name not in names]
        return positions[(*np.ix_(*map(self._order, names)), *held)]

    def _caption(self, figure: Figure, rows: NDArray[np.intp], names: list[str], blank: str) -> str:
        held = {name: values[self._middle(name)] for name, values in self._axes.items() if name not in names}
        caption = f"{figure.name} by {' and '.join(names)}" + (f", at {describe_point(held)}." if held else ".")
        if any(figure.values[at] is None for at in rows.flat):
            caption += f" {blank} is a point with no feasible answer or no finite value."
        return caption

    def _order(self, name: str) -> list[int]:
        values = self._axes[name]
        return sorted(range(len(values)), key=values.__getitem__ if all(map(is_number, values)) else int)

    def _middle(self, name: str) -> int:
        return self._order(name)[(len(self._axes[name]) - 1) // 2]

    def _ticks(self, name: str, as_numbers: bool) -> list[Any]:
        values = [self._axes[name][at] for at in self._order(name)]
        if as_numbers and all(map(is_number, values)):
            return values
        short = [value if isinstance(value, str) else toml_value(value, 4) for value in values]
        return short if len(set(short)) == len(short) else [toml_value(value) for value in values]


def _scale(x: list[Any]) -> dict[str, Any]:
    """Logarithmic where the values span decades and crowd at the low end."""
    if not is_number(x[0]):
        return {"type": "category"}
    return {"type": "log"} if 0 < 50 * x[0] <= x[-1] and x[(len(x) - 1) // 2] < x[-1] / 5 and len(x) > 2 else {}
