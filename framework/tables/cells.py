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


@dataclass(frozen=True)
class Plain:
    """Many rows that follow each other and are as wide as the header, by column, which is far quicker to read."""

    first_row: int
    columns: list[list[str]]

    def rows(self, last: int | None = None) -> list[Row]:
        """All of them, or only the `last` ones."""
        start = 0 if last is None else max(len(self.columns[0]) - last, 0)
        cells = zip(*(column[start:] for column in self.columns), strict=True)
        return list(enumerate(map(list, cells), self.first_row + start))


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
    rows: Iterator[Row | Plain]
    """The rows below the header."""
    separator: str | None = None
    """None in a workbook, and empty in a text file of one column."""
    merged: Sequence[Merged] = ()
    """The blocks of merged cells below the header."""
    label: str = ""
    """The sheet's own name, or else the file's."""
    is_encoding_guessed: bool = False
