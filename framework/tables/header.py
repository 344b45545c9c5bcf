"""Finding the header among the first rows, and the named columns in it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from framework.errors import StudyError
from framework.tables.cells import Row
from framework.tables.spelling import folded, tidy
from modules.errors import Refusal, suggestion


@dataclass(frozen=True)
class Wanted:
    """The columns to read, as role: header. `key` is the study's table that names them."""

    required: Mapping[str, str]
    optional: Mapping[str, str]
    key: str

    def header_among(self, rows: Iterable[Row]) -> Row | None:
        """The first row that has every required column, unless it is a title that reads like the header below it."""
        found = None
        for row in rows:
            names = _names(row[1])
            if not names:
                continue
            if self._count(names) == len(self.required):
                if found is None or len(names) > len(_names(found[1])):
                    found = row
            elif found:
                break
        return found

    def positions(self, header: Sequence[str], table: str) -> dict[str, int]:
        """The column of each role that the header has."""
        names = [folded(cell) for cell in header]
        positions = {}
        for role, name in {**self.optional, **self.required}.items():
            places = [place for place, other in enumerate(names) if other and other == folded(name)]
            if len(places) > 1:
                raise Refusal(
                    f"{table} has '{name}' at the head of columns {places[0] + 1} and {places[1] + 1}; rename one", role
                )
            if places:
                positions[role] = places[0]
        return positions

    def not_found(self, file: str, rows: Iterable[tuple[str, Row]], advice: str = "") -> StudyError:
        """The error for a file with no header, given every reading of its first rows and the table that each is in."""
        readings = [(table, number, cells, names) for table, (number, cells) in rows if (names := _names(cells))]
        if not readings:
            return StudyError(f"{self.key}.file: {file} is empty")
        table, number, cells, names = max(readings, key=lambda row: (self._count(row[3]), _words(row[3]), -row[1]))
        known = [tidy(cell)[:60] for cell in cells[:200] if tidy(cell)]
        if not _words(names):
            advice = "The table needs a header row that names its columns"
        lines = [
            f"{self.key}.{role}: {table} has no column '{name}' in its header (taken to be row {number})"
            + suggestion(name, known)
            for role, name in self.required.items()
            if folded(name) not in names
        ]
        if advice:
            lines[-1] += f" {advice}" if lines[-1].endswith("?") else f". {advice}"
        return StudyError(lines)

    def _count(self, names: set[str]) -> int:
        return sum(folded(name) in names for name in self.required.values())


def _names(cells: Sequence[str]) -> set[str]:
    return {folded(cell) for cell in set(cells)} - {""}


def _words(names: set[str]) -> int:
    return sum(name[0].isalpha() for name in names)
