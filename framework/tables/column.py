"""One column's cells, held compactly."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from modules.arrays import Bools, Ints

TEXT = np.dtypes.StringDType()


@dataclass(frozen=True)
class Column:
    header: str
    cells: np.ndarray[Any, Any]
    """Text without padding; empty where the cell is blank."""
    stored: Bools
    """Where the cell is a workbook's number rather than text that someone typed."""
    dated: Bools
    """Where it is a workbook's date."""

    @classmethod
    def typed(cls, header: str, cells: Sequence[str]) -> "Column":
        nowhere = np.zeros(len(cells), dtype=bool)
        return cls(header, np.array(cells, dtype=TEXT), nowhere, nowhere)

    def __getitem__(self, chosen: Bools | Ints) -> "Column":
        return Column(self.header, self.cells[chosen], self.stored[chosen], self.dated[chosen])
