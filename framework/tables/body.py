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
    r"((grand|sub)[ -]?)?(totals?|totale|totaal|sum|summe|summa|somme|suma|gesamt|gesamtergebnis|average|avg|mean"
    r"|median|mittelwert|moyenne|合計|合计|итого|σ)( ?[:(=].*| (of|for|all|hours|general|général)\b.*)?"
    r"|.* (total|average)",
    re.IGNORECASE,
)


class Body:
    """Reads a sheet's records once, keeping only the columns at `positions`."""

    def __init__(self, sheet: Sheet, positions: Mapping[str, int]) -> None:
        self._sheet = sheet
        self._positions = positions
        self._numbers = array("q")
        self._short: list[int] = []
        self._long = array("q")
        self._repeated_headers: list[int] = []
        self._comments: list[int] = []
        self.last_is_sparse = False
        """Whether the last record leaves blank a cell that the one before it fills, as a row of totals does."""

    def read(self, context: Context) -> tuple[dict[str, Column], Ints]:
        """The column of each role, and the records' row numbers."""
        sheet, places = self._sheet, set(self._positions.values())
        for address, columns in sheet.merged:
            if any(place in columns for place in places):
                raise Refusal(f"{sheet.name}: cells {address} are merged; unmerge them and fill in each", "file")
        texts: dict[int, list[np.ndarray]] = {place: [] for place in places}
        stored: dict[int, list[bool]] = {place: [] for place in places}
        records, last = self._records(), list[list[str]]()
        while batch := list(islice(records, 1 + _BATCH_CELLS // len(sheet.header))):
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
                if not first[-1].isdigit() and _SUMMARY.fullmatch(first):
                    raise Refusal(
                        f"{self._sheet.name}, row {number}: '{first[:60]}' marks a row of totals, not a record; "
                        "delete the row, or reword the cell if it is a record",
                        "file",
                    )
            self._numbers.append(number)
            yield cells if len(cells) == width else self._fitted(number, cells, width)

    def _fitted(self, number: int, cells: list[str], width: int) -> list[str]:
        separator = self._sheet.separator
        if len(cells) < width:
            if separator is not None and len(cells) <= max(self._positions.values()):
                self._short.append(number)
            return cells + [""] * (width - len(cells))
        if separator is not None and any(map(str.strip, cells[width:])):
            raise self._too_long(number)
        if separator == ",":
            self._long.append(number)
        return cells[:width]

    def _too_long(self, number: int) -> Refusal:
        cause = "a decimal comma, a thousands separator or a comma in text" if self._sheet.separator == "," else "it"
        return Refusal(
            f"{self._sheet.name}, row {number}: has more cells than the header's {len(self._sheet.header)}. "
            f"Name every column; a cell that holds the separator ({cause}) needs quotation marks round it".replace(
                " (it)", ""
            ),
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
            (self._repeated_headers, "the header again; skipped"),
            (self._comments, "a comment; skipped"),
        ):
            if rows:
                context.warn(f"{name}, row {rows[0]}{f' and {len(rows) - 1:,} more' if rows[1:] else ''}: {what}.")
