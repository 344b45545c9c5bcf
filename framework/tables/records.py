"""The records of a table, by role, with errors that point into the user's file."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from framework.context import Context
from framework.errors import StudyError
from framework.tables.cells import UNCALCULATED
from framework.tables.column import Column
from framework.tables.notation import first_in_doubt, marks_shown, read_numbers, why_no_number
from framework.tables.spec import StatusCodes
from framework.tables.spelling import code_of, tidy
from framework.tables.statuses import may_be_inverted, meanings
from framework.text import GARBLED
from modules.arrays import Floats, Ints

_ROWS_NAMED = 5
_ERROR_VALUES = {UNCALCULATED, "#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!"}


@dataclass(frozen=True)
class Origin:
    """Where the records came from, and what that says about how they are written."""

    name: str
    key: str
    separator: str | None
    decimal: str | None
    last_is_sparse: bool


class Records:
    """The rows of a table. A role is the study key that names a column, such as "time"."""

    def __init__(self, columns: Mapping[str, Column], row_numbers: Ints, origin: Origin, context: Context) -> None:
        self._columns = columns
        self._origin = origin
        self._context = context
        self.row_numbers = row_numbers
        """Each record's row as the user sees it in the file."""
        self.headers = {role: column.header for role, column in columns.items()}
        """The header of each role's column, as the file spells it."""

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, role: object) -> bool:
        return role in self._columns

    def numbers(self, role: str, blank: float | None = None) -> Floats:
        """The column as finite numbers. A blank cell is refused unless `blank` gives its value."""
        column = self._columns[role]
        mark = self._origin.decimal or self._decimal_mark(role)
        values, empty = read_numbers(column, mark), column.cells == ""
        unread = np.isnan(values) if blank is None else np.isnan(values) & ~empty
        self._refuse(unread, role, lambda text: why_no_number(text, mark) if text else "must be a number")
        self._check_for_total(role, values)
        values[empty] = blank
        return values

    def texts(self, role: str) -> list[str]:
        """The column as text without padding; a blank cell is ""."""
        cells = self._columns[role].cells.tolist()
        tidied = {cell: tidy(cell) for cell in set(cells)}
        if not _ERROR_VALUES.isdisjoint(tidied):
            self._refuse(
                [cell in _ERROR_VALUES for cell in cells],
                role,
                lambda text: why_no_number(text, ".") if text == UNCALCULATED else "must not be a formula's error",
            )
        if garbled := min(filter(GARBLED.search, tidied), default=None):
            self._context.warn(
                f"{self._place(cells.index(garbled), role)}: {_quoted(garbled)} looks garbled; save the file as UTF-8, "
                f"or set {self._origin.key}.encoding."
            )
        return [tidied[cell] for cell in cells]

    def statuses(self, role: str, codes: StatusCodes | None = None) -> Ints:
        """The column as FAILED, SUSPENDED or FOUND_FAILED."""
        codes = codes or StatusCodes()
        texts, known = self.texts(role), meanings(codes)
        values = {text: code_of(text) for text in dict.fromkeys(texts)}
        advice = f"set {self._origin.key}.codes = {{ failed = [...], suspended = [...] }}"
        if may_be_inverted(self.headers[role], set(values.values()), codes):
            raise StudyError(
                f"{self._origin.name}, column '{self.headers[role]}': 1, true and yes would be read as failures, but "
                f"the header says the opposite; {advice}"
            )
        status = {text: known.get(value, -1) for text, value in values.items()}
        statuses = np.array([status[text] for text in texts], dtype=np.int64)
        seen = ", ".join(_quoted(text) for text in list(values)[:8]) + (", ..." if len(values) > 8 else "")
        self._refuse(statuses < 0, role, lambda text: "is not a known status", f"The column holds {seen}; {advice}")
        return statuses

    def refuse(self, mask: ArrayLike, role: str, message: str) -> None:
        """Raise a StudyError that names the rows where `mask` holds, if any. `message` reads like "must be above 0"."""
        self._refuse(mask, role, lambda text: message)

    def _refuse(self, mask: ArrayLike, role: str, explain: Callable[[str], str], advice: str = "") -> None:
        rows = np.flatnonzero(mask)
        if not len(rows):
            return
        cells = self._columns[role].cells
        lines = [
            f"{self._place(row, role)}: {explain(cells[row])}"
            + ("" if cells[row] == UNCALCULATED else f", got {_quoted(cells[row])}")
            for row in rows[:_ROWS_NAMED]
        ]
        if len(rows) > _ROWS_NAMED:
            lines[-1] += f" (and {len(rows) - _ROWS_NAMED:,} more rows)"
        if advice:
            lines[-1] += f". {advice}"
        raise StudyError(lines)

    def _place(self, row: int, role: str) -> str:
        return f"{self._origin.name}, row {self.row_numbers[row]}, column '{self.headers[role]}'"

    def _decimal_mark(self, role: str) -> str:
        """The mark that the column shows; else, where it matters, the one that the rest of the file shows."""
        column = self._columns[role]
        shown = marks_shown(column)
        if len(shown) > 1:
            first, second = sorted(shown.values())
            raise StudyError(
                f"{self._place(second, role)}: {_quoted(column.cells[second])} has another decimal mark than "
                f"{_quoted(column.cells[first])} in row {self.row_numbers[first]}; use one mark throughout"
            )
        if "," in shown and self._origin.separator == "":
            self._context.warn(
                f"{self._place(shown[','], role)}: the header has one column, so the comma in "
                f"{_quoted(column.cells[shown[',']])} was read as a decimal mark."
            )
        row = None if shown else first_in_doubt(column)
        if row is None:
            return next(iter(shown), ".")
        text = column.cells[row]
        setting = f'set {self._origin.key}.decimal = "." or ","'
        mark = self._likely_mark(column, text)
        if mark is None:
            raise StudyError(
                f"{self._place(row, role)}: in {_quoted(text)} the mark could be a decimal mark or a thousands "
                f"separator; {setting} to say which is the decimal mark"
            )
        if "," in text or mark == "," or self._origin.separator != ",":
            meaning = "the decimal mark" if mark in text else "a thousands separator"
            self._context.warn(
                f"{self._place(row, role)}: the mark in {_quoted(text)} was read as {meaning}. To be sure, {setting}."
            )
        return mark

    def _likely_mark(self, column: Column, text: str) -> str | None:
        elsewhere = {mark for other in self._columns.values() if other is not column for mark in marks_shown(other)}
        if elsewhere:
            return elsewhere.pop() if len(elsewhere) == 1 else None
        if "," in text:
            return "." if self._origin.separator == "," else None
        beside_hundreds = np.any(np.strings.isdigit(column.cells) & (np.strings.str_len(column.cells) == 3))
        return "." if self._origin.separator in (",", "") and not beside_hundreds else None  # 950 and 1.200

    def _check_for_total(self, role: str, values: Floats) -> None:
        """A row of totals need not say so, but its number is the sum of those above."""
        above = values[:-1][values[:-1] > 0]
        with np.errstate(over="ignore"):
            is_sum = len(above) >= 3 and above.min() < above.max() and math.isclose(values[-1], above.sum())
        if is_sum:
            finding = f"{self._place(len(self) - 1, role)}: {values[-1]:,.12g} is the sum of the rows above"
            if self._origin.last_is_sparse and len(above) > 5:  # 100, 200, 300, 600 is no proof
                raise StudyError(f"{finding}; delete the row of totals, or move it up if it is a record")
            self._context.warn(f"{finding}. It was read as a record; delete it if it is a total.")


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...") if text else "a blank"
