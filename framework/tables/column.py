"""One column's cells, held compactly."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from modules.arrays import Bools, Ints

TEXT = np.dtypes.StringDType()
_PLAIN = re.compile("[-+.0-9eE]*")


@dataclass(frozen=True)
class Column:
    header: str
    cells: np.ndarray[Any, Any]
    """Text without padding; empty where the cell is blank."""
    stored: Bools
    """Where the cell is a workbook's number rather than text that someone typed."""
    dated: Bools
    """Where it is a workbook's date."""
    is_plain: bool = False
    """Whether it is known that the cells hold nothing but digits, signs, points and the e of an exponent."""

    @classmethod
    def typed(cls, header: str, cells: Sequence[str]) -> "Column":
        """From cells that may have padding."""
        nowhere = np.zeros(len(cells), dtype=bool)
        is_plain = bool(_PLAIN.fullmatch("".join(cells)))
        return cls(
            header, np.array(cells if is_plain else list(map(str.strip, cells)), dtype=TEXT), nowhere, nowhere, is_plain
        )

    def __getitem__(self, chosen: Bools | Ints) -> "Column":
        return Column(self.header, self.cells[chosen], self.stored[chosen], self.dated[chosen], self.is_plain)
