"""The rows below the header: keeping the records, and stopping at rows that are something else."""

import re
from array import array
from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np

from framework.context import Context
from framework.tables.cells import Sheet, StoredNumber
from framework.tables.column import TEXT, Column
from framework.tables.spelling import folded, tidy
from modules.arrays import Ints
from modules.errors import Refusal

_BATCH_CELLS = 50_000
_SUMMARY = re.compile(
    r"((grand|sub)[ -]?)?(totals?|totale|totaal|summe|gesamt|итого)([ :(=].*)?|.* (total|average):?"
    r"|(sum|summa|somme|suma|gesamtergebnis|average|avg|mean|median|mittelwert|moyenne|合計|合计|σ)( ?[:(=].*| of .*)?",
    re.IGNORECASE,
)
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
        self.last_is_sparse = False
        """Whether the last record leaves blank a cell that the one before it fills, as a row of totals does."""

    def read(self, context: Context, most_rows: int) -> tuple[dict[str, Column], Ints]:
        """The column of each role, and the records' row numbers."""
        sheet, places = self._sheet, set(self._positions.values())
        for block in sheet.merged:
            if any(place in block.columns for place in places):
                raise Refusal(f"{sheet.name}: cells {block.address} are merged; unmerge them and fill in each", "file")
        texts: dict[int, list[np.ndarray]] = {place: [] for place in places}
        stored: dict[int, list[bool]] = {place: [] for place in places}
        records, last = self._records(), list[list[str]]()
        while batch := list(islice(records, 1 + _BATCH_CELLS // len(sheet.header))):
            if len(self._numbers) > most_rows:
                raise Refusal(f"{sheet.name} has too many rows; the limit for this study is {most_rows:,}", "file")
            if not last:
                self._check_titles(batch[0])
            last = (last + batch[-2:])[-2:]
            for place in places:
                texts[place].append(np.array([cells[place].strip() for cells in batch], dtype=TEXT))
                if sheet.separator is None:
                    stored[place] += [isinstance(cells[place], StoredNumber) for cells in batch]
        if not last:
            raise Refusal(f"{sheet.name} has no rows below its header", "file")
        self.last_is_sparse = any(
            above.strip() and not cell.strip() for above, cell in zip(last[0], last[-1], strict=False)
        )
        self._report(context)
        count = len(self._numbers)
        by_place = {
            place: Column(
                tidy(sheet.header[place]),
                np.concatenate(texts.pop(place)),
                np.array(stored[place]) if stored[place] else np.zeros(count, dtype=bool),
            )
            for place in places
        }
        return {role: by_place[place] for role, place in self._positions.items()}, np.array(self._numbers)

    def _records(self) -> Iterator[list[str]]:
        header = [folded(cell) for cell in self._sheet.header]
        width, header_start = len(header), next(filter(None, map(str.strip, self._sheet.header)))
        named = 1 + max(place for place, name in enumerate(header) if name)
        may_spill = self._sheet.separator == "," and named < width
        for number, cells in self._sheet.rows:
            first = (cells and cells[0].strip()) or next(filter(None, map(str.strip, cells)), "")
            if not first:
                continue
            if not first[0].isdigit():
                if first.endswith(header_start) and [folded(cell) for cell in cells] == header:
                    self._repeated_headers.append(number)
                    continue
                if first.startswith("# ") and not any(cell.strip()[:1].isdigit() for cell in cells):
                    self._comments.append(number)
                    continue
                if (" " in first or not first[-1].isdigit()) and _SUMMARY.fullmatch(first):  # serials pass quickly
                    raise Refusal(
                        f"{self._sheet.name}, row {number}: '{first[:60]}' marks a row of totals, not a record; "
                        "delete the row, or reword the cell if it is a record",
                        "file",
                    )
            if may_spill and any(cells[named:width]):
                self._unnamed.append(number)
            self._numbers.append(number)
            yield cells if len(cells) == width else self._fitted(number, cells, width)

    def _fitted(self, number: int, cells: list[str], width: int) -> list[str]:
        """A row of a text file that is not as wide as the header."""
        if len(cells) < width:
            if self._sheet.header[len(cells)].strip():
                self._short.append(number)
            return cells + [""] * (1 + max(self._positions.values()) - len(cells))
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


def _form(cells: list[str], places: set[int]) -> list[str]:
    texts = [cells[place].strip() if place < len(cells) else "" for place in places]
    return ["number" if _NUMBER_LIKE.fullmatch(text) else "text" if text else "blank" for text in texts]
