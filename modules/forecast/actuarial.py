"""The actuarial method that George criticizes (I.2): smoothed removal rates in equal intervals of age."""

import math
from dataclasses import dataclass, replace

import numpy as np

from modules.arrays import Floats, Ints
from modules.distributions import Distribution
from modules.forecast.history import AT_INSPECTION, IN_USE, History
from modules.forecast.life import USAGE, Life

_HIGHEST_RATE = 0.999
_ROUNDING = 1e-9  # of an interval


@dataclass(frozen=True)
class Rules:
    """The length of an interval, how many are averaged, and the least exposure whose rate is believed."""

    interval: float
    smoothing: int
    min_exposure: float


@dataclass(frozen=True, eq=False)
class RateTable:
    """A row for each interval. `smoothed` is NaN throughout if no interval has the least exposure."""

    edges: Floats
    removed: Ints
    exposure: Floats
    crude: Floats
    smoothed: Floats

    @property
    def has_life(self) -> bool:
        return not np.isnan(self.smoothed).any()

    def with_removals(self, removed: Floats, rules: Rules) -> "RateTable":
        """The rates that these removals would give on the same exposure."""
        size = len(self.exposure)
        crude = np.divide(removed, self.exposure, out=np.zeros(size), where=self.exposure > 0)
        believed = np.flatnonzero(self.exposure >= rules.min_exposure - _ROUNDING)
        if not len(believed):
            return replace(self, crude=crude, smoothed=np.full(size, np.nan))
        return replace(self, crude=crude, smoothed=_smooth(crude[: believed[-1] + 1], rules.smoothing, size))

    def life(self, history: History) -> Life:
        """The smoothed rates as a usage hazard. Inspections remove nothing more."""
        hazard = _StepHazard(self.edges, np.append(0.0, np.cumsum(-np.log1p(-self.smoothed))))
        return Life({USAGE: hazard}, history.inspection_ages, 0.0, history.max_time, bends=self.edges)


@dataclass(frozen=True, eq=False)
class _StepHazard(Distribution):
    """A hazard that is constant between `edges`, at which it has gathered `levels`, and 0 beyond them."""

    name = "actuarial"
    edges: Floats
    levels: Floats

    def _hazard(self, t: Floats) -> Floats:
        rates = np.append(np.diff(self.levels) / np.diff(self.edges), 0.0)
        return rates[np.searchsorted(self.edges, t, side="right") - 1]

    def _cumulative_hazard(self, t: Floats) -> Floats:
        return np.interp(t, self.edges, self.levels)

    def _inverse_cumulative_hazard(self, level: Floats) -> Floats:
        return np.interp(level, self.levels, self.edges, right=np.inf)


def rate_table(history: History, max_time: float, rules: Rules) -> RateTable:
    size = max(math.ceil(max_time / rules.interval - _ROUNDING), 1)
    counted = np.isin(history.ending, (IN_USE, AT_INSPECTION))
    begins, ends = (_in_intervals(ages, rules.interval) for ages in (history.entry, history.time))
    ends = np.minimum(np.where(counted, np.maximum(np.ceil(ends), 1), ends), size + 1)
    removed = np.bincount(ends[counted].astype(int) - 1, minlength=size)[:size]
    exposure = _covered(ends, size) - _covered(np.minimum(begins, size), size)
    exposure[exposure < _ROUNDING] = 0.0
    unrated = RateTable(rules.interval * np.arange(size + 1.0), removed, exposure, np.zeros(size), np.zeros(size))
    return unrated.with_removals(removed.astype(float), rules)


def _in_intervals(ages: Floats, interval: float) -> Floats:
    """Ages in units of the interval. One that is on an edge stays on it."""
    scaled = ages / interval
    return np.where(np.abs(scaled - np.round(scaled)) < _ROUNDING, np.round(scaled), scaled)


def _covered(reached: Floats, size: int) -> Floats:
    """How much of each interval lies below these ages, summed over them."""
    fractions, whole = np.modf(reached)
    which = whole.astype(int)
    beyond = len(reached) - np.cumsum(np.bincount(which, minlength=size), dtype=float)
    return (beyond + np.bincount(which, fractions, size))[:size]


def _smooth(crude: Floats, window: int, size: int) -> Floats:
    """Centred moving averages of the rates, carried on to `size` intervals by their least-squares line."""
    known, sums = np.arange(len(crude)), np.append(0.0, np.cumsum(crude))
    low, high = np.maximum(known - window // 2, 0), np.minimum(known + window // 2 + 1, len(crude))
    averages = (sums[high] - sums[low]) / (high - low)
    line = np.polyfit(known, averages, min(len(crude) - 1, 1))
    return np.clip(np.append(averages, np.polyval(line, np.arange(len(crude), size))), 0.0, _HIGHEST_RATE)
