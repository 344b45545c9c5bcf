"""Numbers as people write them: with either decimal mark, and with or without thousands separators."""

import re
from contextlib import suppress

import numpy as np

from framework.tables.cells import UNCALCULATED
from framework.tables.column import Column
from modules.arrays import Floats

_AT_ONCE, _FIRST_CELLS = 100_000, 1000
_SPACES = " \u00a0\u202f\u2009'’"
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}\b.*|\d{1,2}[-. ]+[^\W\d]{3}\.?|[^\W\d]{3}[- ]\d{2}")
_DURATION = re.compile(r"(\d{1,15}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d)? ?[ap]\.?m\.?", re.IGNORECASE)
_PLAIN = {mark: re.compile(rf"[-+{mark}0-9eE\0]*") for mark in ".,"}


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{other}{_SPACES}])\d{{3}}(?:\1\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}" if other == "," else "(?!)"
    return re.compile(rf"[-+−]?(?:(?:\d+|{grouped}|{lakhs})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_GRAMMAR = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("−", "-", "," + _SPACES),
    ",": str.maketrans("−,", "-.", "." + _SPACES),
}


def read_numbers(column: Column, mark: str) -> Floats:
    """The column's values if `mark` is the decimal mark; NaN where a cell is then no finite number."""
    values = np.full(len(column.cells), np.nan)
    values[column.stored] = column.cells[column.stored].astype(float)
    typed = np.flatnonzero(~column.stored & (column.cells != ""))
    for start in range(0, len(typed), _AT_ONCE):
        rows = typed[start : start + _AT_ONCE]
        values[rows] = _read(column.cells[rows].tolist(), mark)
    return np.where(np.isfinite(values), values, np.nan)


def read_plain_numbers(column: Column) -> Floats | None:
    """The quick way, for a column that is full of plain numbers, and whose first cells settle the decimal point."""
    if not column.is_plain:
        return None
    try:
        values = column.cells.astype(float)
    except ValueError:
        return None
    is_settled = "." in marks_shown(column[np.arange(min(len(values), _FIRST_CELLS))])
    is_settled = is_settled or not np.any(np.strings.find(column.cells, ".") >= 0)
    return values if is_settled and np.isfinite(values).all() else None


def _read(texts: list[str], mark: str) -> list[float]:
    """Each step works on all cells at once, and where they are plain digits Python's own grammar is check enough."""
    joined = "\0".join(texts)
    in_python = joined.translate(_TO_PYTHON[mark]).split("\0")
    if _PLAIN[mark].fullmatch(joined):
        with suppress(ValueError):
            return list(map(float, in_python))
    matches = map(_GRAMMAR[mark].fullmatch, texts)
    return [float(text) if match else np.nan for text, match in zip(in_python, matches, strict=True)]


def read_durations(column: Column) -> Floats:
    """Hours, where a cell is written as a flight log does: 1250:30 is 1250.5. NaN elsewhere."""
    hours = np.full(len(column.cells), np.nan)
    for row in np.flatnonzero(np.strings.find(column.cells, ":") > 0):
        if found := _DURATION.fullmatch(column.cells[row]):
            hours[row] = int(found[1]) + int(found[2]) / 60 + int(found[3] or 0) / 3600
    return hours


def marks_shown(column: Column) -> dict[str, int]:
    """Each decimal mark that some typed cell needs in order to be a number at all, with the first such cell."""
    shown = {}
    for mark, other in (".,", ",."):
        has_mark = np.strings.find(column.cells, mark) >= 0
        has_groups = np.strings.count(column.cells, other) > 1
        for row in np.flatnonzero((has_mark | has_groups) & ~column.stored):
            text = column.cells[row]
            if _GRAMMAR[mark].fullmatch(text) and not _GRAMMAR[other].fullmatch(text):
                shown[mark] = int(row)
                break
    return shown


def first_in_doubt(column: Column) -> int | None:
    """The first typed cell, such as 1,234, whose value depends on the decimal mark."""
    marked = (np.strings.find(column.cells, ".") >= 0) | (np.strings.find(column.cells, ",") >= 0)
    rows = np.flatnonzero(marked & ~column.stored)
    return next((int(row) for row in rows if all(g.fullmatch(column.cells[row]) for g in _GRAMMAR.values())), None)


def why_no_number(text: str, mark: str) -> str:
    """What to tell the user about a cell that could not be read."""
    if text == UNCALCULATED:
        return "is a formula with no stored value; open the workbook in a spreadsheet program and save it"
    if _GRAMMAR[mark].fullmatch(text):
        return "is too large a number"
    if any(grammar.fullmatch(text) for grammar in _GRAMMAR.values()):
        return f'must be a number with "{mark}" as the decimal mark'
    if text[-1].isdigit() and not text[-1].isascii():
        return "must be written with the plain digits 0 to 9"
    if _DURATION.fullmatch(text):
        return "must be a plain number, not hours and minutes"
    if _TIME_OF_DAY.fullmatch(text):
        return "must be a number, not a time of day (in a workbook, give a duration the format [h]:mm)"
    if _DATE.fullmatch(text):
        return "must be a number, not a date"
    if text[0].isdigit() or text[-1].isdigit():
        return "must be a plain number, with no unit or sign beside it"
    return "must be a number"
