"""The one likelihood of lives that may be censored on the right, on the left or to an interval, and entered late."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from modules.arrays import Bools, Floats, Ints
from modules.distributions import Distribution
from modules.estimation.log_tails import log_early_share

_CONDENSED_ABOVE = 2000  # distinct ages


@dataclass(frozen=True)
class Lives:
    """`count` items watched from age `entry`, known to work until `last_good`, and failed by `time` or not at all."""

    time: Floats
    failed: Bools
    last_good: Floats
    entry: Floats
    count: Floats

    @classmethod
    def of(
        cls,
        time: ArrayLike,
        failed: ArrayLike = True,
        *,
        last_good: ArrayLike = np.nan,
        entry: ArrayLike = 0.0,
        count: ArrayLike = 1.0,
    ) -> Self:
        """From columns or single values. `last_good` is NaN for a failure exactly at `time`, and 0 for one before it.

        The caller has checked that 0 <= entry <= time, with entry < time on failures, and last_good <= time.
        """
        columns = np.broadcast_arrays(*(np.asarray(v, dtype=float) for v in (time, failed, last_good, entry, count)))
        times, status, good, entries, counts = (column[columns[-1] > 0] for column in columns)
        good = np.where((status == 0) | np.isnan(good), times, np.maximum(good, entries))
        return cls(times, status != 0, good, entries, counts)

    def __getitem__(self, chosen: Bools | Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def stretched(self, factor: Floats) -> Self:
        return replace(self, time=self.time * factor, last_good=self.last_good * factor, entry=self.entry * factor)

    def failing_only(self, counted: Bools) -> Self:
        """With the other failures as suspensions. It holds only where every failure time is known."""
        return replace(self, failed=self.failed & counted)

    @property
    def failures(self) -> float:
        return float(self.count[self.failed].sum())

    @property
    def suspensions(self) -> float:
        return float(self.count[~self.failed].sum())

    @property
    def observed(self) -> float:
        """The number of lives with any time at risk."""
        return float(self.count[self.time > self.entry].sum())

    @property
    def found(self) -> Bools:
        """The failures that are known only to an interval."""
        return self.last_good < self.time

    @cached_property
    def likelihood(self) -> "Likelihood":
        found, exact = self.found, self.failed & ~self.found
        survived = (self.last_good > self.entry) & ~exact
        entered = (exact | survived) & (self.entry > 0)
        before, between = found & (self.last_good == 0), found & (self.last_good > 0)
        pairs, which = np.unique(self.last_good[between] + 1j * self.time[between], return_inverse=True)
        return Likelihood(
            _tally(self.time[exact], self.count[exact]),
            _tally(self.last_good[survived], self.count[survived]),
            _tally(self.entry[entered], self.count[entered]),
            _tally(self.time[before], self.count[before]),
            _Windows(
                *np.unique(np.r_[pairs.real, pairs.imag], return_inverse=True),
                np.bincount(which, self.count[between]),
            ),
        )


class _Tally(NamedTuple):
    """Distinct ages, rising, and the weight on each."""

    ages: Floats
    weights: Floats


class _Windows(NamedTuple):
    """Distinct intervals. `ends` points into `ages`: all the lower ends, then all the upper ones."""

    ages: Floats
    ends: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True)
class Likelihood:
    """Call it with a law for the log-likelihood with all constants (Svensson 2007, equation 3, plus late entry)."""

    exact: _Tally
    survived: _Tally
    entered: _Tally
    failed_before: _Tally
    failed_between: _Windows

    def __call__(self, law: Distribution) -> float:
        total: float | Floats = 0.0
        with np.errstate(all="ignore"):
            if len(self.exact.ages):
                total += self.exact.weights @ law.log_density(self.exact.ages)
            for sign, (ages, weights) in ((-1, self.survived), (1, self.entered)):
                if len(ages):
                    total += sign * weights @ law.cumulative_hazard(ages)
            ages, weights = self.failed_before
            if len(ages):
                level = law.cumulative_hazard(ages)
                total += weights @ log_chance(law, 0 * ages, ages, 0 * level, level)
            ages, ends, weights = self.failed_between
            if len(ages):
                ends = ends.reshape(2, -1)
                total += weights @ log_chance(law, *ages[ends], *law.cumulative_hazard(ages)[ends])
        return float(total) if np.isfinite(total) else -np.inf

    def best_log_scale(self, shape: float) -> float:
        """ln of the best scale for a Weibull of this shape. It holds only where every failure time is known."""
        tallies = self.exact, self.survived, self.entered
        longest = max(ages.max(initial=0.0) for ages, _ in tallies)
        failed, survived, entered = (float(weights @ (ages / longest) ** shape) for ages, weights in tallies)
        exposure = max(failed + survived - entered, 1e-300)
        return math.log(longest) + math.log(exposure / self.exact.weights.sum()) / shape

    def condensed(self) -> Self:
        """The same function to about nine digits, at a cost that does not grow with the rows, windows aside."""
        exact, survived, entered, before = map(_condense, (self.exact, self.survived, self.entered, self.failed_before))
        return replace(self, exact=exact, survived=survived, entered=entered, failed_before=before)


def log_chance(law: Distribution, start: Floats, end: Floats, start_level: Floats, end_level: Floats) -> Floats:
    """ln of the chance of failing by `end`, having reached `start`. The levels are the cumulative hazards there."""
    chance = np.log(-np.expm1(np.where(np.isinf(end_level), -np.inf, start_level - end_level)))
    if (early := end_level < 1e-290).any():
        by_start, by_end = log_early_share(law, start[early]), log_early_share(law, end[early])
        chance[early] = by_end + np.log(-np.expm1(np.where(start[early] > 0, by_start - by_end, -np.inf)))
    return chance


def _tally(ages: Floats, weights: Floats) -> _Tally:
    if (weights == 1).all():  # sorting the values alone is several times quicker
        distinct, counts = np.unique(ages, return_counts=True)
        return _Tally(distinct, counts.astype(float))
    distinct, which = np.unique(ages, return_inverse=True)
    return _Tally(distinct, np.bincount(which, weights).astype(float))


def _condense(tally: _Tally) -> _Tally:
    """Two Gauss points for each narrow bin of ln(age): they keep the bin's weight and its first three moments."""
    size = len(tally.ages)
    if size <= _CONDENSED_ABOVE:
        return tally
    x = np.log(tally.ages)
    by_rank = size / (1 + float(size) ** np.linspace(1, -1, 300))  # crowded in both tails
    by_width = np.searchsorted(x, np.linspace(x[0], x[-1], 200))
    starts = np.unique(np.r_[by_rank.astype(int), by_width])
    weight = np.add.reduceat(tally.weights, starts)
    mean = np.add.reduceat(tally.weights * x, starts) / weight
    off = x - np.repeat(mean, np.diff(starts, append=size))
    squares = tally.weights * off * off
    variance = np.add.reduceat(squares, starts) / weight
    spread = variance > 1e-24
    lean = np.add.reduceat(squares * off, starts) / weight / np.where(spread, 2 * variance, np.inf)
    reach = np.sqrt(lean * lean + variance)
    upper = weight * (1 - lean / np.where(spread, reach, np.inf)) / 2
    return _Tally(np.exp(np.r_[mean + lean - reach, mean + lean + reach]), np.r_[weight - upper, upper])
