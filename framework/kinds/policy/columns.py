"""The columns of a file that expressions name as each.COLUMN."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

from framework.context import Context
from framework.tables import DataFile, read_table
from modules.arrays import Bools, Floats


class Columns:
    """An underscore in a name also stands for a space in the header, which an expression could not hold."""

    def __init__(
        self, file: DataFile, required: Mapping[str, str], headers: Sequence[str], context: Context, key: str, most: int
    ) -> None:
        self._read = partial(read_table, file, context=context, key=key, most_rows=most)
        self._required = required
        spellings = {role: spelling for header in headers for role, spelling in _spellings(header).items()}
        self.records = self._read(required, optional=spellings)
        self._labels: dict[str, list[str | float]] = {}

    def numbers(self, header: str, rows: Bools | None = None) -> Floats:
        return (self.records if rows is None else self.records.only(rows)).numbers(self._role(header))

    def label(self, header: str, row: int) -> str | float:
        """A cell as a number, or else as its text."""
        if header not in self._labels:
            role = self._role(header)
            texts, numbers = self.records.texts(role), self.records.numbers_or_nan(role).tolist()
            self.records.refuse([not text for text in texts], role, "names no part of the fit")
            self._labels[header] = [text if math.isnan(x) else x for text, x in zip(texts, numbers, strict=True)]
        return self._labels[header][row]

    def _role(self, header: str) -> str:
        for role in _spellings(header):
            if role in self.records:
                return role
        self._read({**self._required, f"each.{header}": header})  # which names the nearest header that there is
        raise AssertionError(f"the reader found {header} only when it was required")


def _spellings(header: str) -> dict[str, str]:
    """By role. A role's other spellings differ from it by padding."""
    spaced = header.replace("_", " ").strip()
    return {f"each.{header}": header} | ({f"each.{header} ": spaced} if spaced not in ("", header) else {})
