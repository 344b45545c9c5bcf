"""Tests of a fitted model against its own records.

The first two work on the scale of the fitted cumulative hazard, where a true model makes failures a Poisson process of
rate 1, whatever the censoring and the late entry (Akritas 1988; Hjort 1990).
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from modules.arrays import Bools, Floats, Ints

LEAST_FAILURES = 15  # three cells of five
_PER_CELL, _MOST_CELLS = 5, 10
_TIE = 1e-9  # relative
_HARMLESS = (0.8, 1.25)  # observed over expected. With thousands of failures, a misfit this small is still significant
_LEVEL, _TREND_LEVEL = 0.05, 0.01


class Check(NamedTuple):
    statistic: float | None = None
    p_value: float | None = None
    verdict: str = "untested"

    @classmethod
    def of(cls, statistic: float, p_value: float, level: float = _LEVEL) -> "Check":
        return cls(float(statistic), float(p_value), "fail" if p_value < level else "pass")

    @property
    def has_failed(self) -> bool:
        return self.verdict == "fail"


@dataclass(frozen=True)
class Exposures:
    """`count` lives, each at risk from the fitted cumulative hazard `entry` to `end`, where it `failed` or not."""

    entry: Floats
    end: Floats
    failed: Bools
    count: Floats

    @property
    def are_enough(self) -> bool:
        return self.count[self.failed].sum() >= LEAST_FAILURES and bool(np.isfinite(self.end).all())

    def cells(self) -> tuple[Floats, Floats]:
        """The failures observed and expected in cells that hold about equally many, from the youngest ages up."""
        order = np.argsort(self.end[self.failed])
        levels, ranks = self.end[self.failed][order], np.cumsum(self.count[self.failed][order])
        failures = round(ranks[-1])
        size = min(_MOST_CELLS, failures // _PER_CELL)
        below = levels[np.searchsorted(ranks, [-(-cut * failures // size) for cut in range(1, size)])]
        above = np.searchsorted(levels, below * (1 + _TIE), side="right")
        has_higher = above < len(levels)
        _, distinct = np.unique(above[has_higher], return_index=True)
        edges = np.r_[0.0, ((below[has_higher] + levels[above[has_higher]]) / 2)[distinct], np.inf]
        observed = np.diff(np.append(0.0, ranks)[np.r_[0, np.searchsorted(levels, edges[1:])]])
        expected = np.diff([self.count @ (np.minimum(self.end, edge) - np.minimum(self.entry, edge)) for edge in edges])
        return observed, expected


def check_fit(exposures: Exposures) -> Check:
    """Does the model describe the records? The Poisson deviance of the cells."""
    from scipy.special import chdtrc

    if not exposures.are_enough:
        return Check()
    observed, expected = exposures.cells()
    if len(observed) < 2:
        return Check()
    ratios = observed / np.maximum(expected, 1e-300)
    statistic = 2 * np.sum(observed * np.log(ratios) - observed + expected)
    check = Check.of(statistic, chdtrc(len(observed) - 1, statistic))
    return check._replace(verdict="pass") if _HARMLESS[0] <= ratios.min() <= ratios.max() <= _HARMLESS[1] else check


def check_trend(exposures: Exposures, began: Floats | None) -> Check:
    """Are lives that `began` later shorter (above 0) or longer than the model says? A score test."""
    expected = exposures.count * (exposures.end - exposures.entry)
    if began is None or not exposures.are_enough or not expected.any() or np.ptp(began[expected > 0]) == 0:
        return Check()
    centred = began - np.average(began, weights=expected)
    statistic = float(centred @ (exposures.count * exposures.failed - expected)) / math.sqrt(centred**2 @ expected)
    return Check.of(statistic, _two_sided(statistic), _TREND_LEVEL)


def check_groups(pooled: float, groups: Iterable[float], parameters: int, without_failures: int) -> Check:
    """Do the groups differ? The likelihood-ratio test, from the log-likelihood of each group that has failures."""
    from scipy.special import chdtrc

    heights = list(groups)
    freedom = parameters * (len(heights) - 1) + without_failures
    if freedom < 1:
        return Check()
    statistic = 2 * max(sum(heights) - pooled, 0.0)
    return Check.of(statistic, chdtrc(freedom, statistic))


def check_units(unit: Ints, ranks: Floats) -> Check:
    """Do some units wear faster than others? Kruskal and Wallis's test."""
    from scipy.stats import kruskal

    order = np.argsort(unit, kind="stable")
    samples = np.split(ranks[order], np.flatnonzero(np.diff(unit[order])) + 1)
    if not 1 < len(samples) < len(ranks) or np.ptp(ranks) == 0:
        return Check()
    return Check.of(*kruskal(*samples))


def laplace(at: Floats, start: Floats, end: Floats) -> dict[str, float | None]:
    """Are failures coming faster? Each is `at` a time within its asset's watch, from `start` to `end`."""
    inside = (start < at) & (at < end)
    if not inside.any():
        return {"statistic": None, "p_value": None}
    at, start, end = at[inside], start[inside], end[inside]
    statistic = float(np.sum(at - (start + end) / 2) / math.sqrt(np.sum((end - start) ** 2) / 12))
    return {"statistic": statistic, "p_value": _two_sided(statistic)}


def _two_sided(score: float) -> float:
    return math.erfc(abs(score) / math.sqrt(2))
