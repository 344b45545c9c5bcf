"""A table's columns of dates: joining those that are split, and settling whether the day or the month comes first."""

from collections.abc import Mapping, Sequence

import numpy as np

from framework.errors import StudyError
from framework.tables.block import Block, quoted
from framework.tables.dates import BLANK, Readings, month_named, read_dates, why_no_date
from framework.tables.spec import DateColumns
from modules.arrays import Floats

_PLACEHOLDERS_BEFORE = -2_177_452_800.0  # 1901. Programs write "no date" as their first day, in 1899 or 1900
_MONTHS_OF_A_YEAR = 12


def date_roles(role: str, columns: DateColumns) -> dict[str, str]:
    """The role and header of each column that a date is made of. The first has the date's own role."""
    headers = [columns] if isinstance(columns, str) else columns
    return {f"{role}.{place}" if place else role: header for place, header in enumerate(headers)}


def moments_of(block: Block, roles: Sequence[str]) -> dict[str, Floats]:
    """Each role's moments, with NaN for a blank. They are read together, since one may settle another's order."""
    texts = {role: _whole_dates(block, role) for role in roles}
    readings = {role: read_dates(cells, block.origin.dates == "excel") for role, cells in texts.items()}
    moments = {}
    for role, reading in readings.items():
        _check_for_swaps(block, role, reading)
        order = _order(block, role, readings)
        values = reading.month_first if order == "mdy" else reading.day_first
        _refuse_unread(block, role, texts[role], np.isnan(values), order)
        _warn_of_odd_dates(block, role, values, reading)
        moments[role] = np.where(values == BLANK, np.nan, values)
    return moments


def _whole_dates(block: Block, role: str) -> list[str]:
    parts = [role, *(f"{role}.{place}" for place in (1, 2, 3) if f"{role}.{place}" in block.columns)]
    columns = [block.columns[part].cells.tolist() for part in parts]
    if len(columns) >= 3:
        columns[:3] = [list(map(_year_first, *columns[:3]))]
    if len(columns) == 1:
        return columns[0]
    return [f"{day} {clock}".strip() if day else "" for day, clock in zip(*columns, strict=True)]


def _year_first(year: str, month: str, day: str) -> str:
    if not (year or month or day):
        return ""
    if len(year) != 4:  # 24-3-5 would be read from its other end
        return f"year {year}, month {month}, day {day}"
    return f"{year}-{month_named(month) or month}-{day}"


def _order(block: Block, role: str, readings: Mapping[str, Readings]) -> str | None:
    """The study's word; else what the column shows; else, where it matters, what the other date columns show."""
    if block.origin.dates in ("dmy", "mdy"):
        return block.origin.dates
    cells, shown = block.columns[role].cells, readings[role].shown()
    if len(shown) > 1:
        first, second = sorted(shown.values())
        raise StudyError(
            f"{block.place(second, role)}: {quoted(cells[second])} has its day and month in another order than "
            f"{quoted(cells[first])} in row {block.row_numbers[first]}; a column cannot be both dmy and mdy"
        )
    if shown or not readings[role].in_doubt.any():
        return next(iter(shown), None)
    row = int(readings[role].in_doubt.argmax())
    setting = f'set {block.origin.key}.dates = "dmy" or "mdy"'
    elsewhere = {order: other for other, reading in readings.items() for order in reading.shown()}
    if len(elsewhere) != 1:
        raise StudyError(
            f"{block.place(row, role)}: in {quoted(cells[row])} the day or the month could come first, and no other "
            f"date tells; {setting}"
        )
    [(order, other)] = elsewhere.items()
    block.context.warn(
        f"{block.place(row, role)}: {quoted(cells[row])} was read with the {'day' if order == 'dmy' else 'month'} "
        f"first, like the dates in '{block.columns[other].header}'. To be sure, {setting}."
    )
    return order


def _check_for_swaps(block: Block, role: str, reading: Readings) -> None:
    """A spreadsheet that opens dates of the other order makes wrong dates of some, and leaves the rest text."""
    column = block.columns[role]
    if not (column.dated.any() and reading.has_two_ways.any()):
        return
    if all(int(cell[8:10]) <= _MONTHS_OF_A_YEAR for cell in column.cells[column.dated].tolist()):
        row = int(reading.has_two_ways.argmax())
        raise StudyError(
            f"{block.place(row, role)}: {quoted(column.cells[row])} is text among date cells whose days are all 12 or "
            "less, so a spreadsheet has swapped their days and months; export the table again, and read that file "
            f'with {block.origin.key}.dates = "dmy" or "mdy"'
        )


def _refuse_unread(block: Block, role: str, texts: list[str], unread: np.ndarray, order: str | None) -> None:
    whole = iter(np.flatnonzero(unread))  # the message quotes a split date's first cell, but explains all of it
    is_split = f"{role}.1" in block.columns

    def explain(_: str) -> str:
        text = texts[next(whole)]
        why = why_no_date(text, order).replace("set dates", f"set {block.origin.key}.dates")
        return f"{quoted(text)} {why}" if is_split else why

    block.refuse(unread, role, explain)


def _warn_of_odd_dates(block: Block, role: str, values: Floats, reading: Readings) -> None:
    for odd, what in (
        (reading.is_rough, "has no day, so it and its like were taken as the middle of their year or month"),
        (values < _PLACEHOLDERS_BEFORE, "was read as a real date. If it means that there is none, leave it blank"),
    ):
        if odd.any():
            row = int(odd.argmax())
            block.context.warn(f"{block.place(row, role)}: {quoted(block.columns[role].cells[row])} {what}.")
