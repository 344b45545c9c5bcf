"""Which rows of which tables, as messages and reports name them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from framework.report.formats import listing
from modules.arrays import Bools, Ints


@dataclass(frozen=True)
class Rows:
    """Rows as the user sees them. Each has its number, and its place among the `names` of the stacked tables."""

    numbers: Ints
    tables: Ints
    names: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, chosen: Bools | Ints | slice) -> Self:
        return replace(self, numbers=self.numbers[chosen], tables=self.tables[chosen])

    def __add__(self, other: "Rows") -> Self:
        numbers, tables = np.r_[self.numbers, other.numbers], np.r_[self.tables, other.tables]
        return replace(self, numbers=numbers, tables=tables)

    def place(self, index: int) -> str:
        return f"{self.names[self.tables[index]]}, row {self.numbers[index]}"

    def labels(self) -> list[str]:
        """'12', or among stacked tables '2:12' for row 12 of the second."""
        if len(self.names) == 1:
            return list(map(str, self.numbers.tolist()))
        return [f"{table + 1}:{row}" for table, row in zip(self.tables.tolist(), self.numbers.tolist(), strict=True)]

    def text(self, most: int = 8) -> str:
        """'orders.csv, rows 4, 7 to 9 and 12', with at most `most` runs for each table."""
        texts = []
        for table in np.unique(self.tables):
            numbers = np.unique(self.numbers[self.tables == table])
            starts = np.flatnonzero(np.diff(numbers, prepend=-1) != 1)
            ends = np.append(starts[1:], len(numbers))[:most]
            runs = [_run(numbers[start], numbers[end - 1]) for start, end in zip(starts, ends, strict=False)]
            if ends[-1] < len(numbers):
                runs.append(f"{len(numbers) - ends[-1]:,} more")
            texts.append(f"{self.names[table]}, {'row' if len(numbers) == 1 else 'rows'} {listing(runs, most + 1)}")
        return "; ".join(texts)


def _run(first: int, last: int) -> str:
    return str(first) if first == last else f"{first} to {last}"
