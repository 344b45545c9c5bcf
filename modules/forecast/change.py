"""Has the life changed? George's two searches through the periods (III.3)."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from modules.estimation.fitting import NoMaximum
from modules.forecast.families import Family, RatioTest
from modules.forecast.history import History

Span = tuple[int, int]


@dataclass(frozen=True)
class Comparison:
    """A test of one `period` against the span of periods `against`, with usage of the family `usage`."""

    period: int
    against: Span
    usage: str
    test: RatioTest


@dataclass(frozen=True)
class Change:
    """The tests in the order made, and the oldest period that they keep."""

    family: Family
    newest: list[Comparison]
    oldest: list[Comparison]
    first_period: int
    review: bool


def find_change(history: History, family: Family, significance: float) -> Change:
    """For records of two periods or more."""
    last = history.last_period

    @cache
    def height(span: Span, family: Family) -> float:
        return family.log_likelihood(history.during(*span))

    def compare(period: int, against: Span, family: Family) -> Comparison:
        alone, both = (period, period), (min(period, against[0]), max(period, against[1]))
        try:
            loss = height(alone, family) + height(against, family) - height(both, family)
        except NoMaximum:
            if family.usage == "exponential":
                raise
            # An unbounded likelihood would reject any period, so these few removals are compared by their rate.
            return compare(period, against, replace(family, usage="exponential"))
        first, second = (history.during(*span).inspected > 0 for span in (alone, against))
        shared = int(first.any() and second.any() if family.common_inspection else np.sum(first & second))
        df = shared + (2 if family.usage == "weibull" else 1)
        return Comparison(period, against, family.usage, RatioTest.of(loss, df))

    newest, oldest, first = [], [], 0
    while first < last:
        newest.append(compare(last, (first, last - 1), family))
        if not newest[-1].test.rejects(significance):
            break
        first += 1
    while first < last:
        oldest.append(compare(first, (first + 1, last), family))
        if not oldest[-1].test.rejects(significance):
            break
        first += 1
    return Change(family, newest, oldest, first, review=first == last)
