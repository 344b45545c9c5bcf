"""The log-likelihood of lives that each have a stretch of time of their own, with its derivatives."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from modules.arrays import Floats
from modules.estimation.ascent import STEP, Slopes
from modules.estimation.families import Family
from modules.estimation.likelihood import Lives, log_chance

_ROWS_AT_ONCE = 8192  # so that the arrays stay in the processor's cache, which is twice as quick


class _RowSlopes(NamedTuple):
    """Each row's log-likelihood, and its derivatives by the row's location and by the spread."""

    height: Floats
    location: Floats
    spread: Floats
    location_location: Floats
    location_spread: Floats
    spread_spread: Floats


class Rows:
    """The log-likelihood of each row, under any family."""

    def __init__(self, lives: Lives, family: Family) -> None:
        self._lives, self._family = lives, family
        self._exact, self._found = np.flatnonzero(lives.failed & ~lives.found), np.flatnonzero(lives.found)
        self._survived = np.flatnonzero(~lives.failed | lives.found)
        self._late = np.flatnonzero(lives.entry > 0)

    def heights(self, location: Floats, spread: float) -> Floats:
        law, lives = self._family.law(0.0, spread), self._lives.stretched(np.exp(-location))
        heights = np.empty(len(location))
        heights[self._exact] = law.log_density(lives.time[self._exact]) - location[self._exact]
        heights[self._survived] = -law.cumulative_hazard(lives.last_good[self._survived])
        heights[self._late] += law.cumulative_hazard(lives.entry[self._late])
        if len(self._found):
            ends = np.array([lives.last_good[self._found], lives.time[self._found]])
            heights[self._found] += log_chance(law, *ends, *law.cumulative_hazard(ends))
        return heights

    def slopes(self, location: Floats, spread: float) -> _RowSlopes:
        step = STEP * min(math.exp(spread), 1.0)
        here = self.heights(location, spread)
        right, left, wider, narrower, both, neither = (
            self.heights(location + i * step, spread + j * STEP) - here
            for i, j in ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1))
        )
        along, across = right + left, wider + narrower
        first = (right - left) / (2 * step), (wider - narrower) / (2 * STEP)
        mixed = (both + neither - along - across) / (2 * step * STEP)
        return _RowSlopes(here, *first, along / step**2, mixed, across / STEP**2)


class WeibullRows:
    """The same by formulas, for a Weibull with every failure time known. A spread of 0 gives `shape`."""

    def __init__(self, lives: Lives, shape: float) -> None:
        self._shape, self._failed = shape, lives.failed.astype(float)
        self._late, self._unused = np.flatnonzero(lives.entry > 0), np.flatnonzero(lives.time == 0)
        self._log_time = np.log(np.where(lives.time > 0, lives.time, 1.0))
        self._log_entry = np.log(lives.entry[self._late])

    def heights(self, location: Floats, spread: float) -> Floats:
        return self._terms(location, spread, 0)[0]

    def slopes(self, location: Floats, spread: float) -> _RowSlopes:
        shape = self._shape * math.exp(-spread)
        heights, failed_scores, gathered, first, second = self._terms(location, spread, 2)
        by_location = shape * (gathered - self._failed)
        by_spread = first - failed_scores - self._failed
        mixed = -by_location - shape * first
        return _RowSlopes(
            heights, by_location, by_spread, -(shape**2) * gathered, mixed, failed_scores - first - second
        )

    def _terms(self, location: Floats, spread: float, highest_power: int) -> list[Floats]:
        """With z = ln H: the heights, z of each failure, and H z**n gathered from entry to time for each power n."""
        shape = self._shape * math.exp(-spread)
        score, entry_score = shape * (self._log_time - location), shape * (self._log_entry - location[self._late])
        at_end, at_entry = np.exp(score), np.exp(entry_score)
        at_end[self._unused] = 0.0
        gathered = [at_end]
        for _ in range(highest_power):
            gathered.append(gathered[-1] * score)
        for power, terms in enumerate(gathered):
            terms[self._late] -= at_entry * entry_score**power
        failed_scores = self._failed * score
        return [failed_scores + self._failed * (math.log(shape) - self._log_time) - at_end, failed_scores, *gathered]


class _Part(NamedTuple):
    """Some of the rows. `design` has a row of ones and one for each covariate, and `weighted` is that times `items`."""

    rows: Rows | WeibullRows
    items: Floats
    design: Floats
    weighted: Floats


class StretchedLikelihood:
    """The log-likelihood of all rows, as a function of the coordinates."""

    def __init__(
        self, rows_of: Callable[[Lives], Rows | WeibullRows], lives: Lives, standard: Floats, has_spread: bool
    ) -> None:
        self._has_spread = has_spread
        self._design = np.vstack([np.ones(len(standard)), standard.T])
        self._parts = []
        for own in np.array_split(np.arange(len(standard)), math.ceil(len(standard) / _ROWS_AT_ONCE)):
            design = np.ascontiguousarray(self._design[:, own])
            self._parts.append(_Part(rows_of(lives[own]), lives.count[own], design, design * lives.count[own]))

    def start(self, lives: Lives, shape: float) -> Floats:
        """Least squares on ln(time) for the coefficients, and then the best scale of a Weibull of this shape."""
        used = lives.time > 0
        design, log_time = self._design[:, used], np.log(lives.time[used])
        effects = np.linalg.lstsq(design @ design.T, design @ log_time)[0][1:]
        rescaled = log_time - effects @ design[1:]
        exposure = lives.count[used] @ np.exp(shape * (rescaled - rescaled.max()))
        location = rescaled.max() + math.log(exposure / lives.failures) / shape
        return np.concatenate([[location], [0.0] if self._has_spread else [], effects])

    def height(self, point: Floats) -> float:
        linear, spread = self._arguments(point)
        with np.errstate(all="ignore"):
            total = float(sum(part.items @ part.rows.heights(linear @ part.design, spread) for part in self._parts))
        return total if math.isfinite(total) else -math.inf

    def slopes(self, point: Floats) -> Slopes:
        gradient, second, height = np.zeros(len(point)), np.zeros((len(point),) * 2), 0.0
        linear, spread = self._arguments(point)
        of_location = np.delete(np.arange(len(point)), 1) if self._has_spread else np.arange(len(point))
        for part in self._parts:
            rows = part.rows.slopes(linear @ part.design, spread)
            height += float(part.items @ rows.height)
            gradient[of_location] += part.weighted @ rows.location
            second[np.ix_(of_location, of_location)] += (part.weighted * rows.location_location) @ part.design.T
            if self._has_spread:
                gradient[1] += part.items @ rows.spread
                second[1, 1] += part.items @ rows.spread_spread
                second[1, of_location] += part.weighted @ rows.location_spread
        if self._has_spread:
            second[:, 1] = second[1]
        return Slopes(height, gradient, -second)

    def _arguments(self, point: Floats) -> tuple[Floats, float]:
        """The intercept with the coefficients, and the spread."""
        return (np.delete(point, 1), float(point[1])) if self._has_spread else (point, 0.0)
