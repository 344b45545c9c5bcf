"""The cells of one sheet or file, by role, with errors that point into it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from framework.context import Context
from framework.errors import StudyError
from framework.tables.cells import UNCALCULATED
from framework.tables.column import Column
from framework.tables.garbling import first_garbled, is_error_value, is_no_value
from framework.tables.notation import (
    first_in_doubt,
    marks_shown,
    read_durations,
    read_numbers,
    read_plain_numbers,
    why_no_number,
)
from framework.tables.spelling import tidy
from modules.arrays import Bools, Floats, Ints

_ROWS_NAMED = 5
_HOURS_OF_A_DAY = 24


@dataclass(frozen=True)
class Origin:
    """Where the records came from, and what that says about how they are written."""

    name: str
    key: str
    separator: str | None
    decimal: str | None
    last_is_sparse: bool
    dates: str | None = None
    is_encoding_guessed: bool = False


class Block:
    """One of the stacked tables. Each is read by itself, since each may write numbers and dates in its own way."""

    def __init__(self, columns: Mapping[str, Column], row_numbers: Ints, origin: Origin, context: Context) -> None:
        self.columns = columns
        self.row_numbers = row_numbers
        self.origin = origin
        self.context = context

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __getitem__(self, kept: Bools) -> "Block":
        if kept.all():
            return self
        origin = replace(self.origin, last_is_sparse=self.origin.last_is_sparse and bool(kept[-1]))
        columns = {role: column[kept] for role, column in self.columns.items()}
        return Block(columns, self.row_numbers[kept], origin, self.context)

    def numbers(self, role: str, blank: float | None, durations: bool, advice: str = "") -> Floats:
        values, mark = self.numbers_or_nan(role, durations)
        empty = self.columns[role].cells == ""
        unread = np.isnan(values) if blank is None else np.isnan(values) & ~empty
        if advice and not any(map(is_no_value, self.columns[role].cells[unread].tolist())):
            advice = ""  # it is about cells without a value
        self.refuse(unread, role, lambda text: why_no_number(text, mark) if text else "must be a number", advice)
        self._check_for_total(role, values)
        values[empty] = blank
        return values

    def numbers_or_nan(self, role: str, durations: bool) -> tuple[Floats, str]:
        """The values, and the decimal mark that they were read with."""
        if self.origin.decimal != "," and (plain := read_plain_numbers(self.columns[role])) is not None:
            return plain, "."
        column, mark = self.columns[role], self.origin.decimal or self._decimal_mark(role)
        values = read_numbers(column, mark)
        if durations and np.isnan(values).any():
            hours = read_durations(column)
            if np.isnan(values).all() and np.nanmax(hours, initial=0.0) < _HOURS_OF_A_DAY and np.isfinite(hours).any():
                row = int(np.isfinite(hours).argmax())
                self.context.warn(
                    f"{self.place(row, role)}: {quoted(column.cells[row])} and the others were read as hours and "
                    "minutes. None reaches 24:00; if they are times of day, they are no ages."
                )
            values = np.where(np.isnan(values), hours, values)
        return values, mark

    def texts(self, role: str) -> list[str]:
        cells = self.columns[role].cells.tolist()
        tidied = {cell: tidy(cell) for cell in set(cells)}
        if errors := set(filter(is_error_value, tidied)):
            self.refuse(
                [cell in errors for cell in cells],
                role,
                lambda text: why_no_number(text, ".") if text == UNCALCULATED else "must not be a formula's error",
            )
        if garbled := first_garbled(tidied, self.origin.is_encoding_guessed):
            self.context.warn(
                f"{self.place(cells.index(garbled), role)}: {quoted(garbled)} looks garbled; save the file as UTF-8, "
                f"or set {self.origin.key}.encoding."
            )
        return cells if all(cell == own for cell, own in tidied.items()) else [tidied[cell] for cell in cells]

    def refuse(self, mask: ArrayLike, role: str, explain: Callable[[str], str], advice: str = "") -> None:
        rows = np.flatnonzero(mask)
        if not len(rows):
            return
        cells = self.columns[role].cells
        lines = [
            f"{self.place(row, role)}: {explain(cells[row])}"
            + ("" if cells[row] == UNCALCULATED else f", got {quoted(cells[row])}")
            for row in rows[:_ROWS_NAMED]
        ]
        if len(rows) > _ROWS_NAMED:
            lines[-1] += f" (and {len(rows) - _ROWS_NAMED:,} more rows)"
        if advice:
            lines[-1] += f". {advice}"
        raise StudyError(lines)

    def place(self, row: int, role: str) -> str:
        return f"{self.origin.name}, row {self.row_numbers[row]}, column '{self.columns[role].header}'"

    def _decimal_mark(self, role: str) -> str:
        """The mark that the column shows; else, where it matters, the one that the rest of the file shows."""
        column = self.columns[role]
        shown = marks_shown(column)
        if len(shown) > 1:
            first, second = sorted(shown.values())
            raise StudyError(
                f"{self.place(second, role)}: {quoted(column.cells[second])} has another decimal mark than "
                f"{quoted(column.cells[first])} in row {self.row_numbers[first]}; use one mark throughout"
            )
        if "," in shown and self.origin.separator == "":
            self.context.warn(
                f"{self.place(shown[','], role)}: the header has one column, so the comma in "
                f"{quoted(column.cells[shown[',']])} was read as a decimal mark."
            )
        row = None if shown else first_in_doubt(column)
        if row is None:
            return next(iter(shown), ".")
        text = column.cells[row]
        setting = f'set {self.origin.key}.decimal = "." or ","'
        mark = self._likely_mark(column, text)
        if mark is None:
            raise StudyError(
                f"{self.place(row, role)}: in {quoted(text)} the mark could be a decimal mark or a thousands "
                f"separator; {setting} to say which is the decimal mark"
            )
        if "," in text or mark == "," or self.origin.separator != ",":
            meaning = "the decimal mark" if mark in text else "a thousands separator"
            self.context.warn(
                f"{self.place(row, role)}: the mark in {quoted(text)} was read as {meaning}. To be sure, {setting}."
            )
        return mark

    def _likely_mark(self, column: Column, text: str) -> str | None:
        elsewhere = {mark for other in self.columns.values() if other is not column for mark in marks_shown(other)}
        if elsewhere:
            return elsewhere.pop() if len(elsewhere) == 1 else None
        if "," in text:
            return "." if self.origin.separator == "," else None
        beside_hundreds = np.any(np.strings.isdigit(column.cells) & (np.strings.str_len(column.cells) == 3))
        return "." if self.origin.separator in (",", "") and not beside_hundreds else None  # 950 and 1.200

    def _check_for_total(self, role: str, values: Floats) -> None:
        """A row of totals need not say so, but its number is the sum of those above."""
        above = values[:-1][values[:-1] > 0]
        with np.errstate(over="ignore"):
            is_sum = len(above) >= 3 and above.min() < above.max() and math.isclose(values[-1], above.sum())
        if is_sum:
            finding = f"{self.place(len(self) - 1, role)}: {values[-1]:,.12g} is the sum of the rows above"
            if self.origin.last_is_sparse and len(above) > 5:  # 100, 200, 300, 600 is no proof
                raise StudyError(f"{finding}; delete the row of totals, or move it up if it is a record")
            self.context.warn(f"{finding}. It was read as a record; delete it if it is a total.")
        elif len(above) > 5 and values[-1] not in above and _is_rounded_mean(values[-1], above):
            self.context.warn(
                f"{self.place(len(self) - 1, role)}: {values[-1]:,.12g} is the mean of the rows above. It was read as "
                "a record; delete it if it is none."
            )


def _is_rounded_mean(value: float, above: Floats) -> bool:
    """To within so small a part of the scatter that chance does it in one table of a thousand."""
    with np.errstate(all="ignore"):
        return bool(abs(value - above.mean()) < 1e-3 * above.std())


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...") if text else "a blank"
