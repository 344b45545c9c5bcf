"""Finding the header among the first rows, and the named columns in it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, zip_longest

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

    def header_among(self, rows: Sequence[Row]) -> Row | None:
        """The header's last row and its names: one row that has every required column, or else two that do together."""
        above = {number: cells for (_, cells), (number, _) in pairwise(rows)}
        if found := self._single_header(rows):
            number, cells = found
            return number, _filled_from(above.get(number, []), cells)
        for number, cells in rows[1:]:
            could_be_names = len(cells) > 1 and not any(map(_is_figure, cells))
            if could_be_names and self.is_met_by(joined := self.joined(above[number], cells)):
                return number, joined
        return None

    def is_met_by(self, cells: Sequence[str]) -> bool:
        return self._count(_names(cells)) == len(self.required)

    def joined(self, upper: Sequence[str], lower: Sequence[str]) -> list[str]:
        """One header from two rows. A column goes by its lower cell, or by both where the study names it so."""
        asked = {folded(name) for name in (*self.required.values(), *self.optional.values())}
        header, spanning = [], ""
        for top, bottom in zip_longest(upper, lower, fillvalue=""):
            spanning = top.strip() or spanning  # a cell that is merged across columns stands in the first
            both = f"{spanning} {bottom}"
            header.append(top if not bottom.strip() else both if folded(both) in asked else bottom)
        return header

    def _single_header(self, rows: Iterable[Row]) -> Row | None:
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
        return sum(name in names for name in self._required_names)

    @cached_property
    def _required_names(self) -> list[str]:
        return list(map(folded, self.required.values()))


def _names(cells: Sequence[str]) -> set[str]:
    return {folded(cell) for cell in set(cells)} - {""}


def _words(names: set[str]) -> int:
    return sum(name[0].isalpha() for name in names)


def _is_figure(cell: str) -> bool:
    return cell.strip()[:1].isdigit()


def _filled_from(upper: Sequence[str], header: Sequence[str]) -> list[str]:
    """The header, with its blanks filled from the row above, where a cell that is merged down over both stands."""
    if len(_names(upper)) < 2:  # a title
        return list(header)
    taken = _names(header)
    return [
        cell if cell.strip() or folded(top) in taken else top
        for cell, top in zip(header, [*upper, *[""] * len(header)], strict=False)
    ]
