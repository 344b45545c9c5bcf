"""The report's working: what became of each row, each asset's timeline, and the lives that were derived."""

from typing import Any

import numpy as np

from framework.kinds.fit.derived import Cut
from framework.kinds.fit.working import REASONS, Working
from framework.report import charts
from framework.report.formats import count
from framework.report.parts import Chart, Grid, Part, Section
from modules.arrays import Bools, Floats, Ints
from modules.estimation.logs import NONE

_RUNS_LISTED = 40  # of row numbers, for each reason
_LANES_IN_A_CHART, _MOST_LANES, _MOST_SPANS = 50, 300, 30_000  # beyond which the page is too heavy to open
_LANE_HEIGHT = 18
_LIVES_SHOWN = 200


def sections(working: Working) -> list[Section]:
    found = [_account(working)]
    if working.cut is not None and working.cut.assets != [""]:
        found.append(_timelines(working.cut))
    if working.lives is not None:
        lives = working.lives(_LIVES_SHOWN + 1)
        filled = [column for column in lives if lives[column].astype(str).ne("").any()]
        caption = (
            "A life is at risk from the age 'entry' to the age 'time'. 'rows' are the rows that it comes from: in a "
            "log, those of the event that began it and of the one that ended it, with + between merged ones."
        )
        if len(lives) > _LIVES_SHOWN:
            caption += f" These are the first {_LIVES_SHOWN}; lives.csv has them all."
        found.append(Section("The lives", [Grid.of(lives[filled].head(_LIVES_SHOWN), caption)]))
    return found


def _account(working: Working) -> Section:
    caption = "left_out.csv lists every row that was left out." if any(working.counts().values()) else ""
    parts: list[Part] = [_fates(working, "Rows", caption)]
    if working.register:
        parts.append(_fates(working.register, "Assets", "An asset that is filtered out takes its work orders along."))
    if len(working.unknown_age):
        lives = count(len(working.unknown_age), "life", "lives")
        parts.append(
            f"Of the lives between those rows, {lives} of unknown age went out. The timelines show them in grey."
        )
    return Section("What was read", parts)


def _fates(working: Working, what: str, caption: str) -> Grid:
    rows: list[list[Any]] = [["read", working.rows_read, working.source]]
    for reason, size in working.counts().items():
        if size:
            rows.append([REASONS[reason], size, working.omitted[reason].rows.text(_RUNS_LISTED)])
    rows.append(["used", working.rows_read - sum(working.counts().values()), ""])
    return Grid([what, "How many", "Which"], rows, caption)


def _timelines(cut: Cut) -> Section:
    """Every asset, or in a large fleet those with the most failures."""
    spans = cut.spans
    watched = np.unique(spans.asset)
    failures = np.bincount(spans.asset, spans.failed, len(cut.assets))[watched]
    worst = watched[np.argsort(-failures, kind="stable")][:_MOST_LANES]
    shown = np.sort(worst[: max(np.searchsorted(np.cumsum(np.bincount(spans.asset)[worst]), _MOST_SPANS), 1)])
    parts: list[Part] = [
        _timeline(cut, shown[first : first + _LANES_IN_A_CHART]) for first in range(0, len(shown), _LANES_IN_A_CHART)
    ]
    if len(shown) < len(watched):
        parts.insert(0, f"These are the {len(shown):,} of {len(watched):,} assets with the most failures.")
    return Section("Timelines", parts)


def _timeline(cut: Cut, assets: Ints) -> Chart:
    own = np.flatnonzero(np.isin(cut.spans.asset, assets))[:_MOST_SPANS]
    spans = cut.spans[own]
    lane, rows = np.searchsorted(assets, spans.asset), np.array(cut.source_rows(own), dtype=object)
    is_unknown, has_run = np.isnan(spans.start), spans.watched_from <= spans.end

    def stretches(chosen: Bools, start: Floats, end: Floats, name: str, colour: str, dash: str) -> list[charts.Trace]:
        if not chosen.any():
            return []
        breaks = np.full(chosen.sum(), None)
        x = np.column_stack([cut.clock_texts(start[chosen]).tolist(), cut.clock_texts(end[chosen]).tolist(), breaks])
        y = np.column_stack([lane[chosen], lane[chosen], breaks])
        return [charts.line(x.ravel(), y.ravel(), name, colour, dash=dash) | {"hoverinfo": "skip"}]

    def marks(chosen: Bools, name: str, colour: str, symbol: str) -> list[charts.Trace]:
        if not chosen.any():
            return []
        trace = charts.points(
            cut.clock_texts(spans.end[chosen]).tolist(), lane[chosen], name, colour, symbol=symbol, size=8
        )
        hover = f"{name}, %{{x}}; its life is from rows %{{customdata}}<extra></extra>"
        return [trace | {"customdata": [text or "none" for text in rows[chosen]], "hovertemplate": hover}]

    traces = [
        *stretches(has_run & ~is_unknown, spans.watched_from, spans.end, "watched", charts.BLUE, "solid"),
        *stretches(is_unknown, spans.watched_from, spans.end, "age unknown", charts.GREY, "solid"),
        *stretches(
            spans.start < spans.watched_from, spans.start, spans.watched_from, "before the records", charts.SKY, "dot"
        ),
        *marks(spans.failed, "failure", charts.RED, "x"),
        *marks(~spans.failed & (spans.closed_by != NONE), "preventive", charts.GREEN, "circle"),
        *marks(cut.is_running[own], "running", charts.INK, "triangle-right"),
    ]
    return charts.chart(
        traces,
        "Date" if cut.is_dated else "Meter",
        "",
        xaxis={"type": "date" if cut.is_dated else "linear"},
        yaxis=charts.lanes([cut.assets[asset] for asset in assets]),
        height=120 + _LANE_HEIGHT * len(assets),
    )
