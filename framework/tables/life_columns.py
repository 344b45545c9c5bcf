"""The columns that tables of lives have in common: ages, statuses and counts."""

from collections.abc import Mapping, Sequence

import numpy as np

from framework.context import Context
from framework.errors import StudyError
from framework.report.formats import count
from framework.tables.garbling import is_no_value
from framework.tables.likeness import speaks_of
from framework.tables.limits import LARGEST, MAX_COUNT, SMALLEST
from framework.tables.reader import read_table
from framework.tables.records import Records
from framework.tables.roles import COUNT, STATUS
from framework.tables.spec import LifeFile
from framework.tables.statuses import FAILED, FOUND_FAILED
from framework.tables.unread import Role
from modules.arrays import Bools, Floats, Ints

_SERIAL_DAYS = (32_874, 54_789)  # 1990 to 2050, as a spreadsheet counts
_YEARS = (1900, 2100)
_LEAST_TO_TELL = 5  # rows, for numbers alone to suggest dates
_OF_DATES = ("date", "datum", "fecha", "year", "timestamp")
_OF_AGES = ("age", "hours", "hrs", "h", "life", "cycles", "km", "miles", "mileage", "odometer", "since", "tsn", "ttf")


def read_life_table(
    spec: LifeFile, columns: Mapping[str, str], context: Context, most_rows: int, unnamed: Mapping[str, Role] = {}
) -> Records:
    """`columns`, and those of `failed` and `count`. Warns of a column that looks like one of these but is not named."""
    named = {**columns, **{role: header for role in ("failed", "count") if (header := getattr(spec, role)) is not None}}
    roles = {"failed": STATUS, "count": COUNT, **unnamed}
    return read_table(spec, named, context, most_rows=most_rows, unnamed=roles)


def without_bad_ages(records: Records, roles: Sequence[str], context: Context, keep_zero: bool = False) -> Records:
    """What `skip_bad_ages` leaves. Other text than a word for "no value" stays, to be refused."""
    bad = np.zeros(len(records), dtype=bool)
    for role in roles:
        cells, values = records.cells(role), records.numbers_or_nan(role)
        missing = {cell for cell in set(cells) if is_no_value(cell)}
        bad |= np.array([cell in missing for cell in cells]) | (values < 0 if keep_zero else values <= 0)
    return skip_rows(records, bad, context)


def skip_rows(records: Records, bad: Bools, context: Context) -> Records:
    """The records without the `bad` ones, which are listed."""
    if bad.all():
        raise StudyError(f"{records.key}.skip_bad_ages: leaves no row of {records.name}")
    if not bad.any():
        return records
    context.warn(f"Skipped {count(bad.sum(), 'row')} with no usable age: {records.rows[bad].text(most=20)}.")
    return records.without(bad, "skipped")


def skip_advice(records: Records, keep_zero: bool = False) -> str:
    bad = "blank, NA or negative" if keep_zero else "blank, NA, zero or negative"
    return f"To skip rows whose age is {bad}, set {records.key}.skip_bad_ages = true"


def ages(records: Records, role: str, context: Context, advice: str = "", keep_zero: bool = False) -> Floats:
    """A column of ages that every row needs. `advice` says where dates belong, should it hold them."""
    values = amounts(records, role, advice=skip_advice(records, keep_zero))
    warn_of_dates(records, role, values, context, advice)
    return values


def warn_of_dates(records: Records, role: str, values: Floats, context: Context, advice: str = "") -> None:
    if form := _date_form(records.headers[role], values):
        context.warn(
            f"{records.name}, column '{records.headers[role]}' was read as ages, but seems to hold {form}, and a date "
            f"is no age. {advice}".strip()
        )


def amounts(records: Records, role: str, blank: float | None = None, advice: str = "") -> Floats:
    """Ages or lengths: 0, or a positive number that powers and ratios can bear."""
    values = records.numbers(role, blank, durations=role not in ("length", "reading"), advice=advice)
    records.refuse(values < 0, role, "must be 0 or more", advice)
    outside = (values > LARGEST) | ((values > 0) & (values < SMALLEST))
    records.refuse(outside, role, f"must lie between {SMALLEST:g} and {LARGEST:g}")
    return values


def _date_form(header: str, values: Floats) -> str | None:
    """How the numbers would be dates, if their range and the header suggest that they are."""
    says_date, says_age = speaks_of(header, _OF_DATES), speaks_of(header, _OF_AGES)
    could_tell = says_date or (not says_age and len(values) >= _LEAST_TO_TELL)

    def all_within(numbers: Floats, low: float, high: float) -> bool:
        return bool(np.all((low <= numbers) & (numbers <= high)))

    year, month, day = values // 10_000, values // 100 % 100, values % 100
    if all_within(year, *_YEARS) and all_within(month, 1, 12) and all_within(day, 1, 31) and not np.any(values % 1):
        return "dates written as year, month and day" if says_date or len(values) > 1 else None
    if could_tell and all_within(values, *_SERIAL_DAYS):
        return "dates written as a spreadsheet's day numbers"
    if says_date and all_within(values, *_YEARS):
        return "calendar years"
    return "dates" if says_date and not says_age and speaks_of(header, ("date", "timestamp")) else None


def counts(records: Records) -> Ints:
    """How many items each row stands for: one, unless there is a `count` column."""
    if "count" not in records:
        return np.ones(len(records), dtype=np.int64)
    values = records.numbers("count", durations=False)
    unusable = (values < 0) | (values > MAX_COUNT) | (values % 1 != 0)
    records.refuse(unusable, "count", f"must be a whole number from 0 to {MAX_COUNT:,}")
    return values.astype(np.int64)


def statuses(records: Records, spec: LifeFile, *, found_failed: bool = False) -> Ints:
    """How each row ended: in failure, unless there is a `failed` column. FOUND_FAILED is refused unless allowed."""
    if "failed" not in records:
        return np.full(len(records), FAILED)
    values = records.statuses("failed", spec.codes)
    if not found_failed:
        records.refuse(values == FOUND_FAILED, "failed", "must be a failure at a known age or a suspension")
    return values
