"""What a text file and a workbook both give the reader: numbered rows of text, below a header."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass


class StoredNumber(str):
    """A workbook's number in Python's notation, which no decimal mark affects."""

    __slots__ = ()


class StoredDate(str):
    """A workbook's date cell, written year first."""

    __slots__ = ()


Row = tuple[int, list[str]]
"""A row's number as the user sees it, and its cells."""

UNCALCULATED = "#UNCALCULATED"
"""Stands for a formula whose value the workbook does not hold."""


@dataclass(frozen=True)
class Merged:
    address: str
    first_row: int
    last_row: int
    columns: range


@dataclass(frozen=True)
class Sheet:
    name: str
    """How messages name the table: the file, and the sheet if it has any."""
    titles: list[Row]
    """The rows above the header."""
    header: list[str]
    rows: Iterator[Row]
    """The rows below the header."""
    separator: str | None = None
    """None in a workbook, and empty in a text file of one column."""
    merged: Sequence[Merged] = ()
    """The blocks of merged cells below the header."""
    label: str = ""
    """The sheet's own name, or else the file's."""
    is_encoding_guessed: bool = False
