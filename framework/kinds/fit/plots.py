"""What the charts of all models share."""

from collections.abc import Mapping

import numpy as np

from framework.report import charts
from modules.arrays import Floats, Ints

MOST_PANELS = 60  # charts in one gallery; a browser takes a tenth of a second for each
_MOST_POINTS = 400


def thinned(size: int) -> Ints:
    """The places of at most a few hundred among `size` ordered points, keeping both tails whole."""
    if size <= _MOST_POINTS:
        return np.arange(size)
    crowded = size / (1 + float(size) ** np.linspace(1, -1, _MOST_POINTS // 2))
    return np.unique(np.r_[crowded, np.linspace(0, size - 1, _MOST_POINTS // 2)].astype(int))


def candidate_lines(curves: Mapping[str, tuple[Floats, Floats]]) -> list[charts.Trace]:
    """One line for each candidate, the first one solid."""
    return [
        charts.line(x, y, name, charts.colour(i), dash="dot" if i else "solid")
        for i, (name, (x, y)) in enumerate(curves.items())
    ]


def panels_note(panels: int) -> str:
    """It ends a gallery's caption."""
    return f" The first {MOST_PANELS} of {panels:,} are shown." if panels > MOST_PANELS else ""
