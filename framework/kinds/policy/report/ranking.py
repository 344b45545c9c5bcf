"""Many things in little room: the largest as bars, and long tables with their largest rows first."""

from collections.abc import Sequence

from framework.report import charts
from framework.report.formats import percent
from framework.report.parts import Chart, Fold, Grid, Part

MOST_BARS, _MOST_OPEN_ROWS = 10, 15


def ranked_bars(
    sources: Sequence[tuple[str, float]], total: float | None, title: str, caption: str, colour: str
) -> Chart | None:
    """The largest bars, each labelled with its share of `total`; with no total, they are shares themselves."""
    ranked = sorted((bar for bar in sources if bar[1]), key=lambda bar: -abs(bar[1]))
    if not ranked:
        return None
    if len(rest := ranked[MOST_BARS:]) > 1:
        others = sum(value for _, value in rest)
        ranked[MOST_BARS:] = [
            (f"mean of {len(rest):,} others", others / len(rest))
            if total is None
            else (f"{len(rest):,} others", others)
        ]
    names, sizes = zip(*ranked, strict=True)
    shares = [percent(size / (total or 1.0)) if total != 0 else "" for size in sizes]
    bars = charts.bars(range(len(names)), sizes, title, colour, horizontal=True)
    bars |= {"text": shares, "textposition": "outside", "cliponaxis": False, "hoverinfo": "x"}
    scale = {"range": [1.05 * min(0, *sizes), 1.25 * max(0, *sizes)], "nticks": 5}
    return charts.chart(
        [bars],
        title,
        "",
        caption,
        xaxis=scale | ({"tickformat": ".3~p"} if title.startswith("share") else {}),
        yaxis=charts.lanes(names),
        height=110 + 30 * len(names),
        showlegend=False,
    )


def ranked_rows(grid: Grid, weights: Sequence[tuple[float, ...]], things: str, by: str) -> list[Part]:
    """A short table as it stands. Of a long one, the rows that weigh most, and the rest in a fold."""
    if len(grid.rows) <= _MOST_OPEN_ROWS:
        return [grid] if grid.rows else []
    rows = [grid.rows[at] for at in sorted(range(len(weights)), key=weights.__getitem__, reverse=True)]
    caption = f"The {MOST_BARS} of {len(rows):,} {things} with the most {by}. {grid.caption}"
    rest = Fold(f"The other {len(rows) - MOST_BARS:,} {things}", [Grid(grid.columns, rows[MOST_BARS:])])
    return [Grid(grid.columns, rows[:MOST_BARS], caption), rest]
