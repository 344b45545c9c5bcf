"""The columns that tables of lives have in common: ages, statuses and counts."""

from collections.abc import Mapping

import numpy as np

from framework.context import Context
from framework.tables.limits import LARGEST, MAX_COUNT, SMALLEST
from framework.tables.reader import read_table
from framework.tables.records import Records
from framework.tables.spec import LifeFile
from framework.tables.spelling import folded
from framework.tables.statuses import FAILED, FOUND_FAILED
from modules.arrays import Floats, Ints

# For each optional role: headers that suggest the user forgot to name it, and what a row is without it.
_TELLTALES = {
    "failed": (("failed", "status", "event", "censored"), "a failure"),
    "count": (("count", "quantity"), "one item"),
}


def read_life_table(spec: LifeFile, columns: Mapping[str, str], context: Context, most_rows: int) -> Records:
    """`columns`, and those of `failed` and `count`. Warns of a column that looks like one of these but is not named."""
    named = {**columns, **{role: header for role in _TELLTALES if (header := getattr(spec, role)) is not None}}
    taken = set(map(folded, named.values()))
    suspects = {
        f"{role} {header}": header
        for role, (headers, _) in _TELLTALES.items()
        for header in headers
        if role not in named and header not in taken
    }
    records = read_table(spec, named, context, optional=suspects, most_rows=most_rows)
    for key in filter(records.__contains__, suspects):
        role = key.split()[0]
        context.warn(
            f"'{spec.file}' has a column '{records.headers[key]}' that data.{role} does not name, so every row was "
            f"read as {_TELLTALES[role][1]}."
        )
    return records


def amounts(records: Records, role: str, blank: float | None = None) -> Floats:
    """Ages or lengths: 0, or a positive number that powers and ratios can bear."""
    values = records.numbers(role, blank)
    records.refuse(values < 0, role, "must be 0 or more")
    outside = (values > LARGEST) | ((values > 0) & (values < SMALLEST))
    records.refuse(outside, role, f"must lie between {SMALLEST:g} and {LARGEST:g}")
    return values


def counts(records: Records) -> Ints:
    """How many items each row stands for: one, unless there is a `count` column."""
    if "count" not in records:
        return np.ones(len(records), dtype=np.int64)
    values = records.numbers("count")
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
