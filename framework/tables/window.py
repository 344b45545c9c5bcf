"""A range of cells, as a spreadsheet writes it."""

import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import Self

from framework.tables.cells import Row
from modules.errors import Refusal

_RANGE = re.compile(r"([A-Z]{1,3})([1-9]\d{0,7})?:([A-Z]{1,3})([1-9]\d{0,7})?")


@dataclass(frozen=True)
class Window:
    """`above` rows and `left` columns lie outside it, and so do those past `last_row` and `right`."""

    above: int = 0
    left: int = 0
    last_row: int = sys.maxsize
    right: int = sys.maxsize

    @classmethod
    def of(cls, cells: str | None) -> Self:
        if cells is None:
            return cls()
        if found := _RANGE.fullmatch(cells.upper().replace("$", "").strip()):
            window = cls(int(found[2] or 1) - 1, _column(found[1]) - 1, int(found[4] or sys.maxsize), _column(found[3]))
            if window.above < window.last_row and window.left < window.right:
                return window
        raise Refusal(f'must be a range from top left to bottom right, such as "B4:F200" or "B4:F", got {cells!r}')

    def crop(self, rows: Iterable[Row]) -> Iterator[Row]:
        if self == Window():
            return iter(rows)
        inside = takewhile(lambda row: row[0] <= self.last_row, rows)
        return ((number, cells[self.left : self.right]) for number, cells in inside if number > self.above)


def _column(letters: str) -> int:
    """A is 1, and AA is 27."""
    return sum(26**power * (ord(letter) - ord("A") + 1) for power, letter in enumerate(reversed(letters)))
