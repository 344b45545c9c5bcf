"""One column's cells, held compactly."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from modules.arrays import Bools

TEXT = np.dtypes.StringDType()


@dataclass(frozen=True)
class Column:
    header: str
    cells: np.ndarray[Any, Any]
    """Text without padding; empty where the cell is blank."""
    stored: Bools
    """Where the cell is a workbook's number rather than text that someone typed."""
