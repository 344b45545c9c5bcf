"""The rows below the header: keeping the records, and stopping at rows that are something else."""

import re
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, islice
from typing import cast

import numpy as np

from framework.context import Context
from framework.tables.cells import Plain, Row, Sheet, StoredDate, StoredNumber
from framework.tables.column import Column
from framework.tables.spelling import folded, tidy
from framework.tables.summaries import ROWS_KEPT, Outline, has_a_label
from framework.tables.unread import UnreadColumn
from modules.arrays import Ints
from modules.errors import Refusal

_BATCH_CELLS = 50_000
SAMPLED = 200  # distinct cells of an unread column: enough to tell statuses and counts from anything else
_NUMBER_LIKE = re.compile(r"[-+]?\d[\d.,]*")


class Body:
    """Reads a sheet's records once, keeping only the columns at `positions`."""

    def __init__(self, sheet: Sheet, positions: Mapping[str, int]) -> None:
        self._sheet = sheet
        self._positions = positions
        self._numbers = array("q")
        self._short, self._unnamed = array("q"), array("q")
        self._long = array("q")
        self._repeated_headers: list[int] = []
        self._comments: list[int] = []
        self._samples: dict[int, set[str]] = {
            place: set() for place in range(len(sheet.header)) if place not in positions.values()
        }
        self.outline = Outline()

    def read(self, context: Context, most_rows: int) -> tuple[dict[str, Column], Ints]:
        """The column of each role, and the records' row numbers."""
        sheet, places = self._sheet, set(self._positions.values())
        for block in sheet.merged:
            if any(place in block.columns for place in places):
                raise Refusal(f"{sheet.name}: cells {block.address} are merged; unmerge them and fill in each", "file")
        pieces: dict[int, list[Column]] = {place: [] for place in places}
        for columns in self._batches():
            if len(self._numbers) > most_rows:
                raise too_many_rows(sheet.name, most_rows)
            self._sample(columns)
            for place in places:
                pieces[place].append(self._piece(columns[place]))
        if not self.outline.last_rows:
            raise Refusal(f"{sheet.name} has no rows below its header", "file")
        self._report(context)
        by_place = {place: _joined(tidy(sheet.header[place]), pieces.pop(place)) for place in places}
        return {role: by_place[place] for role, place in self._positions.items()}, np.array(self._numbers)

    def unread(self) -> list[UnreadColumn]:
        """The other columns, once the records have been read."""
        header = self._sheet.header
        return [UnreadColumn(tidy(header[place]), place, cells - {""}) for place, cells in self._samples.items()]

    def _batches(self) -> Iterator[Sequence[Sequence[str]]]:
        """The records, some thousands at a time, by column."""
        for sort, alike in groupby(self._sheet.rows, type):
            if sort is not Plain:
                yield from self._checked(cast("Iterator[Row]", alike))
                continue
            for plain in cast("Iterator[Plain]", alike):
                if self._needs_checking(plain):
                    yield from self._checked(plain.rows())
                    continue
                self._note([column[0] for column in plain.columns], [cells for _, cells in plain.rows(ROWS_KEPT)])
                self._numbers.extend(range(plain.first_row, plain.first_row + len(plain.columns[0])))
                yield plain.columns

    def _checked(self, rows: Iterable[Row]) -> Iterator[Sequence[Sequence[str]]]:
        records = self._records(rows)
        while batch := list(islice(records, 1 + _BATCH_CELLS // len(self._sheet.header))):
            self._note(batch[0], batch[-ROWS_KEPT:])
            yield list(zip(*batch, strict=True))

    def _note(self, first: list[str], last: list[list[str]]) -> None:
        if not self.outline.last_rows:
            self._check_titles(first)
        self.outline.last_rows.extend(last)

    def _needs_checking(self, plain: Plain) -> bool:
        """Whether some row might be anything but a record, going by what `_records` looks for."""
        header, firsts = self._sheet.header, "\n".join(plain.columns[0])
        if not (header[0].strip() and header[-1].strip() and all(map(str.strip, plain.columns[0]))):
            return True
        return header[0].strip() in firsts or "# " in firsts or has_a_label(firsts)

    def _piece(self, cells: Sequence[str]) -> Column:
        column = Column.typed("", cells)
        if self._sheet.separator is not None:
            return column
        stored, dated = (np.array([isinstance(cell, sort) for cell in cells]) for sort in (StoredNumber, StoredDate))
        return Column("", column.cells, stored, dated)

    def _sample(self, columns: Sequence[Sequence[str]]) -> None:
        for place, seen in self._samples.items():
            if len(seen) < SAMPLED:
                seen.update(islice(dict.fromkeys(map(str.strip, columns[place])), SAMPLED))

    def _records(self, rows: Iterable[Row]) -> Iterator[list[str]]:
        header = [folded(cell) for cell in self._sheet.header]
        width, header_start = len(header), next(filter(None, map(str.strip, self._sheet.header)))
        named = 1 + max(place for place, name in enumerate(header) if name)
        may_spill = self._sheet.separator == "," and named < width
        for number, cells in rows:
            first = (cells and cells[0].strip()) or next(filter(None, map(str.strip, cells)), "")
            if not first:
                self.outline.after_a_gap.add(len(self._numbers))
                continue
            if not first[0].isdigit():
                if first.endswith(header_start) and [folded(cell) for cell in cells] == header:
                    self._repeated_headers.append(number)
                    continue
                if first.startswith("# ") and not any(cell.strip()[:1].isdigit() for cell in cells):
                    self._comments.append(number)
                    continue
                if " " in first or not first[-1].isdigit():  # serials pass quickly
                    self.outline.note_label(len(self._numbers), first)
            if may_spill and any(cells[named:width]):
                self._unnamed.append(number)
            self._numbers.append(number)
            yield cells if len(cells) == width else self._fitted(number, cells, width)

    def _fitted(self, number: int, cells: list[str], width: int) -> list[str]:
        """A row of a text file that is not as wide as the header."""
        if len(cells) < width:
            if self._sheet.header[len(cells)].strip():
                self._short.append(number)
            return cells + [""] * (width - len(cells))
        if any(map(str.strip, cells[width:])):
            raise self._too_long(number)
        if self._sheet.separator == ",":
            self._long.append(number)
        return cells[:width]

    def _too_long(self, number: int) -> Refusal:
        held = "a decimal comma or any other comma" if self._sheet.separator == "," else "the separator"
        return Refusal(
            f"{self._sheet.name}, row {number}: has more cells than the header's {len(self._sheet.header)}; "
            f"name every column, and put quotation marks round a cell that holds {held}",
            "file",
        )

    def _check_titles(self, record: list[str]) -> None:
        """Sorting a whole sheet moves its header in among the records, and those above would pass for titles."""
        places = {0, *self._positions.values()}
        form = _form(record, places)
        for number, cells in self._sheet.titles if "number" in form else ():
            if _form(cells, places) == form and not cells[0].rstrip().endswith(":"):
                raise Refusal(
                    f"{self._sheet.name}, row {number}: looks like a record, but stands above the header; "
                    "move it below, or delete it if it is a title",
                    "file",
                )

    def _report(self, context: Context) -> None:
        name = self._sheet.name
        # A spare comma on some rows only is what 1,5 leaves behind when the last column is blank.
        if 0 < len(self._long) < len(self._numbers):
            raise self._too_long(self._long[0])
        if self._long:
            context.warn(f"{name}: every row has more commas than the header. Check that none is inside a number.")
        for rows, what in (
            (self._short, "fewer cells than the header; the last cells were taken as blank"),
            (self._unnamed, "cells under no header; check that no comma inside a number pushed them there"),
            (self._repeated_headers, "the header again; skipped"),
            (self._comments, "a comment; skipped"),
        ):
            if rows:
                context.warn(f"{name}, row {rows[0]}{f' and {len(rows) - 1:,} more' if rows[1:] else ''}: {what}.")


def too_many_rows(name: str, most_rows: int) -> Refusal:
    return Refusal(f"{name} has too many rows; the limit for this study is {most_rows:,}", "file")


def _joined(header: str, pieces: list[Column]) -> Column:
    cells, stored, dated = map(
        np.concatenate, zip(*((one.cells, one.stored, one.dated) for one in pieces), strict=True)
    )
    return Column(header, cells, stored, dated, all(piece.is_plain for piece in pieces))


def _form(cells: list[str], places: set[int]) -> list[str]:
    texts = [cells[place].strip() if place < len(cells) else "" for place in places]
    return ["number" if _NUMBER_LIKE.fullmatch(text) else "text" if text else "blank" for text in texts]
