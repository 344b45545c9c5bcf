"""Building blocks for charts, as the dictionaries that plotly.js takes. Importing plotly's classes costs a second."""

import html
import math
from collections.abc import Sequence
from typing import Any

from framework.report.parts import Chart

Trace = dict[str, Any]

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
    "#6b7580",
)
INK = "#1c2733"  # of text, and of the records themselves
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def label(text: Any) -> str:
    """A user's text, made literal for plotly, which reads a subset of HTML in every label."""
    return html.escape(str(text), quote=False)


def line(x: Any, y: Any, name: str, colour: str = BLUE, *, dash: str = "solid", steps: bool = False) -> Trace:
    style = {"color": colour, "width": 2, "dash": dash, "shape": "hv" if steps else "linear"}
    return {"type": "scatter", "mode": "lines", "x": _axis(x), "y": _axis(y), "name": label(name), "line": style}


def band(x: Any, low: Any, high: Any, name: str, colour: str = BLUE, *, steps: bool = False) -> list[Trace]:
    """The shaded area between two curves."""
    edge = {"line": {"width": 0, "shape": "hv" if steps else "linear"}, "hoverinfo": "skip", "legendgroup": label(name)}
    red, green, blue = bytes.fromhex(colour[1:])
    fill = {"fill": "tonexty", "fillcolor": f"rgba({red},{green},{blue},0.16)"}
    return [line(x, low, name) | edge | {"showlegend": False}, line(x, high, name) | edge | fill]


def points(
    x: Any, y: Any, name: str, colour: str = BLUE, *, symbol: str = "circle", size: int = 7, interval: Any = None
) -> Trace:
    """Markers. `interval` is a pair (lows, highs) of y, drawn as error bars."""
    marker = {"color": colour, "symbol": symbol, "size": size}
    trace = {"type": "scatter", "mode": "markers", "x": _axis(x), "y": _axis(y), "name": label(name), "marker": marker}
    return trace if interval is None else trace | {"error_y": _error_bars(y, interval, colour)}


def bars(x: Any, y: Any, name: str, colour: str = BLUE, *, horizontal: bool = False, interval: Any = None) -> Trace:
    """Bars of height y at x; `horizontal` lays them down, with x still naming them."""
    across, along = ("y", "x") if horizontal else ("x", "y")
    trace = {"type": "bar", across: _axis(x), along: _axis(y), "name": label(name), "marker": {"color": colour}}
    trace["orientation"] = "h" if horizontal else "v"
    return trace if interval is None else trace | {f"error_{along}": _error_bars(y, interval, INK)}


def lanes(names: Sequence[str]) -> dict[str, Any]:
    """A y axis that names the rows 0, 1, 2, ... from the top. Unlike categories, names may repeat or be numbers."""
    short = [label(name if len(name) <= 28 else name[:27] + "…") for name in names]
    ticks = {"tickvals": list(range(len(names))), "ticktext": short, "ticklabelstandoff": 6}
    return ticks | {"range": [len(names) - 0.5, -0.5], "showgrid": False, "zeroline": False}


def upright(x: float) -> dict[str, Any]:
    """A line across the whole chart, for its `shapes`."""
    return {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": {"color": GREY, "width": 1.5}}


def chart(
    traces: Sequence[Trace],
    x_title: str,
    y_title: str,
    caption: str = "",
    *,
    xaxis: dict[str, Any] | None = None,
    yaxis: dict[str, Any] | None = None,
    **layout: Any,
) -> Chart:
    """A chart in the report's style. `xaxis`, `yaxis` and other keywords go to plotly's layout."""
    style = {
        "xaxis": _axis_style(traces, "x", x_title) | {"automargin": "top+bottom"} | (xaxis or {}),
        "yaxis": _axis_style(traces, "y", y_title) | {"automargin": True} | (yaxis or {}),
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
        "margin": {"l": 50, "r": 25, "t": 15, "b": 45},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "colorway": COLOURS,
        "height": 380,
    }
    return Chart(traces, style | layout, caption)


def _axis_style(traces: Sequence[Trace], key: str, title: str) -> dict[str, Any]:
    """Thousands are written out; only what is tiny or huge gets an exponent."""
    sizes = [abs(x) for trace in traces for x in trace.get(key, ()) if isinstance(x, int | float) and math.isfinite(x)]
    is_plain = 1e3 <= max(sizes, default=0) < 1e7 and min(filter(None, sizes)) > 1e-4
    numbers = {"exponentformat": "none" if is_plain else "e", "separatethousands": is_plain}
    return {
        "gridcolor": "#e6eaee",
        "zerolinecolor": "#c5ccd3",
        "title": {"text": label(title), "standoff": 8},
    } | numbers


def _axis(values: Any) -> list[Any]:
    return [label(value) if isinstance(value, str) else value for value in values]


def _error_bars(values: Any, interval: Any, colour: str) -> dict[str, Any]:
    """A mean may lie outside the interval of a rare count; that whisker then has no length."""
    below, above = (
        [None if end is None else max(way * (end - value), 0) for value, end in zip(values, ends, strict=True)]
        for way, ends in zip((-1, 1), interval, strict=True)
    )
    return {"type": "data", "symmetric": False, "array": above, "arrayminus": below, "color": colour, "thickness": 1}
