"""What histories over a horizon say besides their means: the course over time, and the spread between them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from modules.arrays import Floats
from modules.expressions import Values, evaluate
from modules.simulation import layout
from modules.simulation.quantities import DOWNTIME, FAILURES, FIRST_FAILURES, LOST_OUTPUT, Quantities

CONFIDENCE = 0.95
MISSED = 3.7
"""The upper 97.5 % limit of a Poisson mean, when the count is 0."""
SKEW = 2.2
"""A count of n has an upper 97.5 % limit near n + 2 sqrt(n) + 2.2."""

Band = tuple[Floats, Floats, Floats]
"""Values, and the low and high ends of their 95 % intervals."""


@dataclass(frozen=True)
class Course:
    times: Floats
    histories: Floats
    """In each group."""
    sums: Floats
    """By group, time and column; see `layout.COURSE_COLUMNS`."""
    outcomes: Floats
    """The watched quantities at the horizon, for each history that was kept."""

    def plus(self, other: "Course") -> "Course":
        outcomes = np.concatenate([self.outcomes, other.outcomes])
        return Course(self.times, self.histories + other.histories, self.sums + other.sums, outcomes)


class CourseReader:
    """`values` holds the parameters and variables, so prices are put in only here."""

    def __init__(self, course: Course, quantities: Quantities, values: Values, is_random: bool) -> None:
        self._course, self._quantities, self._values, self._is_random = course, quantities, values, is_random
        self._names = quantities.watched()
        self._systems = round(float(evaluate(quantities.rules.count, values)))

    def over_time(self) -> dict[str, Band]:
        sums = np.moveaxis(self._course.sums, -1, 0)
        watched = dict(zip(self._names, sums[layout.COURSE_COLUMNS :], strict=True))
        return {
            "availability": self._share_lacking(sums[layout.SYSTEMS_DOWN]),
            "output": self._share_lacking(sums[layout.OUTPUT_LOST]),
            "reliability": self._share_lacking(watched[FIRST_FAILURES]),
            "cost": self._mean(self._cost(watched), self._dearest_event()),
            "failures": self._mean(watched[FAILURES], 1.0),
        }

    def spread(self, percentiles: Iterable[int]) -> dict[str, Band]:
        watched = dict(zip(self._names, self._course.outcomes.T, strict=True))
        exposure = self._systems * float(evaluate(self._quantities.span, self._values))
        outcomes = {
            "cost": self._cost(watched),
            "availability": 1 - watched[DOWNTIME] / exposure,
            "output": 1 - watched.get(LOST_OUTPUT, watched[DOWNTIME]) / exposure,
        }
        shares = np.array(list(percentiles)) / 100
        return {name: self._percentiles(np.sort(each), shares) for name, each in outcomes.items()}

    def _cost(self, watched: Mapping[str, Floats]) -> Floats:
        return evaluate(self._quantities.cost_rate, {**self._values, **watched}) + np.zeros_like(watched[FAILURES])

    def _dearest_event(self) -> Floats:
        """What one event that was never seen could cost by each time, if it lasted from time 0."""
        names, columns = self._quantities.priced, self._quantities.columns
        ones = {name: np.arange(len(names)) == place for place, name in enumerate(names)}
        prices = np.abs(np.atleast_1d(evaluate(self._quantities.cost_rate, {**self._values, **ones})))
        lasts = np.array([columns[name].lasts for name in names] or [False])
        return np.maximum(prices[~lasts].max(initial=0.0), prices[lasts].max(initial=0.0) * self._course.times)

    def _share_lacking(self, sums: Floats) -> Band:
        value, low, high = (1 - part / self._systems for part in self._mean(sums, 1.0))
        return value, high, low

    def _mean(self, sums: Floats, one_event: float | Floats) -> Band:
        """Widened as a rate's interval is: for the skew of counts, and for events too rare to have been seen."""
        from scipy.special import stdtrit

        histories = self._course.histories
        groups, mean = len(histories), sums.sum(axis=0) / histories.sum()
        if not self._is_random:
            return mean, mean, mean
        if groups < 2:
            return mean, np.full_like(mean, -math.inf), np.full_like(mean, math.inf)
        variance = ((sums - np.outer(histories, mean)) ** 2).sum(axis=0) * groups / (groups - 1) / histories.sum() ** 2
        error = np.sqrt(variance)
        worth = variance / np.maximum(np.maximum(np.abs(mean), error), 1e-300)
        unseen = np.maximum(SKEW * worth, MISSED * one_event / histories.sum() - 4 * error)
        half_width = stdtrit(groups - 1, (1 + CONFIDENCE) / 2) * error
        return mean, mean - half_width, mean + half_width + unseen

    def _percentiles(self, rising: Floats, shares: Floats) -> Band:
        """The interval is between order statistics, which holds for any distribution."""
        from scipy.special import bdtrik

        count = len(rising)
        values = rising[np.ceil(shares * count * (1 - 1e-12)).astype(int) - 1]
        if not self._is_random:
            return values, values, values
        tail = (1 - CONFIDENCE) / 2
        low = np.ceil(np.nan_to_num(bdtrik(tail, count, shares))).astype(int)
        high = count + 1 - np.ceil(np.nan_to_num(bdtrik(tail, count, 1 - shares))).astype(int)
        ranked = np.concatenate([[-math.inf], rising, [math.inf]])
        return values, ranked[low], ranked[high]
