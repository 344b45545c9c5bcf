"""The reporting periods of a forecast's records, in order of time."""

import re
from collections.abc import Sequence

import numpy as np

from framework.context import Context
from framework.kinds.forecast import limits
from framework.tables import Records
from framework.tables.dates import month_named, read_dates
from framework.tables.spelling import code_of
from modules.arrays import Bools, Floats, Ints
from modules.errors import Refusal

Periods = list[int] | list[str]

_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_PART_OF_A_YEAR = (
    r"(?:q|qtr|quarter|h|t|w|wk|week|kw|cw|p|m)\.? ?(?P<part>\d\d?)|(?P<before>\d)[qh]|(?P<month>[a-zäéû]+)\.?"
)
_YEAR = r"(?:fy ?|')?(?P<year>\d{4}|\d\d)"
_WITH_A_YEAR = (
    re.compile(rf"(?:{_PART_OF_A_YEAR})[-/ .,_]*{_YEAR}"),
    re.compile(rf"{_YEAR}[-/ ._]*(?:{_PART_OF_A_YEAR})"),
)
_CENTURY_TURNS = 69  # as for dates
_LEAST_CONTINUED = 2  # units, since one could match by chance


def read_periods(records: Records, context: Context) -> tuple[Periods, Ints]:
    """The periods in order, and each record's place among them."""
    if "period" not in records:
        return [], np.zeros(len(records), dtype=np.int64)
    labels = records.labels("period")
    records.refuse(labels.blank, "period", "must name the period")
    codes = [code_of(name) for name in labels.names]
    if all(map(_INTEGER.fullmatch, codes)):
        numbers, places = np.unique(list(map(int, codes)), return_inverse=True)
        periods: Periods = numbers.tolist()
    else:
        order = _order_in_time(codes, records, labels.codes) or _order_as_text(codes, labels.names, context)
        periods, places = [labels.names[place] for place in order], np.argsort(order)
    if len(periods) > limits.MAX_PERIODS:
        raise Refusal(f"has {len(periods):,} periods; the limit is {limits.MAX_PERIODS}", "data.period")
    return periods, places[labels.codes]


def check_order(periods: Periods, period: Ints, position: Ints, entry: Floats, time: Floats, running: Bools) -> None:
    """Refuse an order that the records contradict: a unit enters a period at the age at which it left the last."""
    from pandas import DataFrame

    def table(rows: Bools, ages: Floats) -> DataFrame:
        return DataFrame({"position": position[rows], "age": ages[rows], "period": period[rows]}).drop_duplicates()

    size, entering = len(periods), table(entry > 0, entry)
    pairs = table(running, time).merge(entering, on=["position", "age"])
    continued = np.bincount(pairs["period_x"] * size + pairs["period_y"], minlength=size * size).reshape(size, size)
    np.fill_diagonal(continued, 0)
    follows = (2 * continued > np.bincount(entering["period"], minlength=size)) & (continued >= _LEAST_CONTINUED)
    follows_the_last = np.append(False, np.diagonal(follows, 1))
    if follows_the_last[1:].all():
        return
    for later, earlier in np.argwhere(np.tril(follows & (continued > continued.T)) & ~follows_the_last):
        raise Refusal(
            f"'{periods[earlier]}' was put before '{periods[later]}', but its units enter at the ages that they "
            f"reached in '{periods[later]}'; number the periods in order of time, or write them like 2024-03",
            "data.period",
        )


def _order_in_time(codes: Sequence[str], records: Records, which: Ints) -> list[int] | None:
    """The order of names that are all dates, all quarters, weeks or months of a year, or all months."""
    for key in (_year_and_part, month_named):
        keys = [found for code in codes if (found := key(code)) is not None]
        if len(keys) == len(codes):
            return np.argsort(keys, kind="stable").tolist()
    readings = read_dates(list(codes))
    ways = [moments for moments in (readings.day_first, readings.month_first) if np.isfinite(moments).all()]
    orders = [np.argsort(moments, kind="stable").tolist() for moments in ways]
    if orders and orders[0] != orders[-1]:  # the reader settles it, or refuses
        moments = records.moments("period")["period"]
        return np.argsort(moments[np.unique(which, return_index=True)[1]], kind="stable").tolist()
    return orders[0] if orders else None


def _year_and_part(code: str) -> int | None:
    """A number that sorts 'q1 2024', '2024-w7' or 'mar-24' among its like."""
    for pattern in _WITH_A_YEAR:
        if found := pattern.fullmatch(code):
            part = month_named(found["month"]) if found["month"] else int(found["part"] or found["before"])
            year = int(found["year"])
            if len(found["year"]) == 2:
                year += 1900 if year >= _CENTURY_TURNS else 2000
            if part is not None:
                return 100 * year + part
    return None


def _order_as_text(codes: Sequence[str], names: Sequence[str], context: Context) -> list[int]:
    """Numbers within the text count as numbers, so that 'lot 9' comes before 'lot 10'."""
    padded = [re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), code) for code in codes]
    order = sorted(range(len(codes)), key=padded.__getitem__)
    if order not in (sorted(order), sorted(order, reverse=True)):
        context.warn(
            f"Periods are sorted as text, from '{names[order[0]]}' to '{names[order[-1]]}', which is not their order "
            "in the file. If it is not their order in time, number them or write them like 2024-03."
        )
    return order
