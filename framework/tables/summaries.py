"""Rows of totals and other statistics among the records, known by their place, their label and their numbers."""

import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from framework.context import Context
from framework.tables.column import Column
from framework.tables.notation import marks_shown, read_durations, read_numbers
from modules.arrays import Bools, Floats, Ints
from modules.errors import Refusal

_LABELS = {
    "sum": r"(?:sub)?totals?|totale|totaal|sum|summe|summa|somme|suma|gesamt\w*|итого|合計|合计|σ",
    "mean": r"average|avg|mean|mittelwert|durchschnitt|moyenne|promedio|mtbf|mttf|mtbr|mtbur",
    "median": r"median|médiane",
    "least value": r"min|minimum|lowest|smallest|shortest",
    "greatest value": r"max|maximum|highest|largest|longest",
    "count": r"count|anzahl|n",
    "standard deviation": r"std|st\.? ?dev|stddev|sd|deviation|sigma|standardabweichung",
    "variance": r"var|variance",
}
_STATISTICS: dict[str, Callable[[Floats], Sequence[float]]] = {
    "sum": lambda values: [values.sum()],
    "mean": lambda values: [values.mean()],
    "median": lambda values: [float(np.median(values))],
    "least value": lambda values: [values.min()],
    "greatest value": lambda values: [values.max()],
    "count": lambda values: [len(values)],
    "standard deviation": lambda values: [values.std(), values.std(ddof=1)],
    "variance": lambda values: [values.var(), values.var(ddof=1)],
}
_MET_BY_CHANCE = ("median", "least value", "greatest value", "count")  # as by a B737 MAX at the age limit
_WORDS = re.compile(r"[^\W\d_]+")
_ANY_LABEL = re.compile(rf"\b(?:{'|'.join(_LABELS.values())})\b(?!-\w)", re.IGNORECASE)
_BARE_LABEL = re.compile(rf"(?:grand |sub[ -]|standard )?(?:(?:{'|'.join(_LABELS.values())})[ .]*)+(?:[:(=].*)?", re.I)
_CLOSING_ROWS = 12  # a block of statistics is no longer
ROWS_KEPT = _CLOSING_ROWS + 50  # of the last ones. Those above the block show what a record looks like
_MOST_LABELLED = 200  # each costs a pass over the column. Names with such a word in them can be common
_LEAST_ABOVE = 3  # numbers, for a statistic to tell without a label that names it
_TELLING_DIGITS = 3  # a rounded statistic with fewer could be met by chance


def has_a_label(text: str) -> bool:
    """Whether a word such as Total is in the text, which may be long."""
    if text.isascii() and text.lower() == text.upper():  # it has no letter
        return False
    return bool(_ANY_LABEL.search(" ".join(set(_WORDS.findall(text)))))


@dataclass
class Outline:
    """What reading the rows has shown of their arrangement. Records are counted from 0."""

    last_rows: deque[list[str]] = field(default_factory=lambda: deque(maxlen=ROWS_KEPT))
    after_a_gap: set[int] = field(default_factory=set)
    labels: dict[int, str] = field(default_factory=dict)
    """The records whose first cell has a word such as Total."""

    def note_label(self, record: int, text: str) -> None:
        if len(self.labels) < _MOST_LABELLED and _ANY_LABEL.search(text):
            self.labels[record] = text

    @property
    def last_is_sparse(self) -> bool:
        """Whether the last record leaves blank a cell that the one before it fills, as a row of totals does."""
        above, last = self.last_rows[-min(2, len(self.last_rows))], self.last_rows[-1]
        return any(upper.strip() and not cell.strip() for upper, cell in zip(above, last, strict=False))


class Summaries:
    """Looks through one table for rows that are no records. Those that a filter drops do no harm."""

    def __init__(self, name: str, columns: Mapping[str, Column], row_numbers: Ints, outline: Outline) -> None:
        self._name, self._row_numbers, self._outline = name, row_numbers, outline
        self._columns = list({id(column): column for column in columns.values()}.values())
        self._values: dict[int, Floats] = {}
        size = len(row_numbers)
        self._last = dict(zip(range(size - len(outline.last_rows), size), outline.last_rows, strict=True))
        self._labels = dict(outline.labels)
        for record in range(max(size - _CLOSING_ROWS, 0), size):
            for cell in map(str.strip, self._last[record]):
                if len(cell) > 1 and _BARE_LABEL.fullmatch(cell) and self._is_alone(cell):
                    self._labels.setdefault(record, cell)

    def check(self, kept: Bools, context: Context) -> None:
        with_label: dict[str, list[int]] = {}
        for record, label in sorted(self._labels.items()):
            with_label.setdefault(label, []).append(record)
        for label, records in with_label.items():
            if kept[records].any():
                self._check_label(label, records, kept, context)
        closing = self._closing_block()
        for record in closing:
            if kept[record]:
                self._check_closing(record, closing.start, context)

    def _check_label(self, label: str, records: list[int], kept: Bools, context: Context) -> None:
        """A word that many records share, such as the grade Average, is proved only by most of them."""
        is_bare = bool(_BARE_LABEL.fullmatch(label)) and len(label) > 1
        proved = [record for record in records if self._is_its_statistic(record, is_bare and len(records) == 1)]
        first = next(record for record in (*proved, *records) if kept[record])
        if 2 * len(proved) > len(records) or (is_bare and self._leaves_a_blank(first)):
            raise self._refusal(first, f"'{label[:60]}' marks a row of totals or statistics, not a record")
        if is_bare and (len(records) == 1 or proved):
            self._warn(first, f"'{label[:60]}' may mark a row of totals or statistics", context)

    def _is_its_statistic(self, record: int, is_one_enough: bool) -> bool:
        """Whether its numbers are the statistic that it names, of all records above or those since the last label."""
        label, is_closing = self._labels[record], record >= len(self._row_numbers) - _CLOSING_ROWS
        named = [name for name, words in _LABELS.items() if re.search(rf"\b(?:{words})\b", label, re.IGNORECASE)]
        named = [name for name in named if is_closing or is_one_enough or name not in _MET_BY_CHANCE]
        above = self._unlabelled_above(record)
        since = above[above > max((other for other in self._labels if other < record), default=-1)]
        for records in (above, since):
            matches = list(self._matches(record, records, named))
            is_whole_row = len({header for header, _, _ in matches}) == len(list(self._numbers_in(record)))
            if matches and (is_one_enough or is_whole_row or any(is_telling for _, _, is_telling in matches)):
                return True
        return False

    def _leaves_a_blank(self, record: int) -> bool:
        """In a column that is read, and that every record above fills."""
        above = self._unlabelled_above(record)
        return any(
            column.cells[record] == "" and 0 < len(above) == np.count_nonzero(column.cells[above])
            for column in self._columns
        )

    def _unlabelled_above(self, record: int) -> Ints:
        return np.delete(np.arange(record), [other for other in self._labels if other < record])

    def _check_closing(self, record: int, start: int, context: Context) -> None:
        above = self._unlabelled_above(start)
        if len(above) < _LEAST_ABOVE:
            return
        is_odd = self._is_unlike_the_records(record, start)
        is_alone_in_its_row = sum(bool(cell.strip()) for cell in self._last[record]) == 1
        matches, numbers = list(self._matches(record, above, list(_STATISTICS))), len(list(self._numbers_in(record)))
        columns_explained = Counter(statistic for _, statistic, _ in matches)
        for header, statistic, is_telling in matches:
            finding = f"its number in column '{header}' is the {statistic} of the rows above"
            # Round numbers tie with the least or the greatest by chance. "EGT average" does not claim to be either.
            is_whole_row = columns_explained[statistic] == numbers and record not in self._labels
            if is_telling or (is_whole_row and (is_odd or is_alone_in_its_row)):
                raise self._refusal(record, f"closes the table, and {finding}")
            if is_whole_row:
                self._warn(record, f"it stands apart, and {finding}", context)
        if is_odd and start in self._outline.after_a_gap and list(self._numbers_in(record)):
            self._warn(record, "it stands apart from the records, and is labelled unlike them", context)

    def _closing_block(self) -> range:
        """The last rows, if an empty row sets them apart or their labels are unlike those above."""
        size = len(self._row_numbers)
        earliest = max(size - _CLOSING_ROWS, _LEAST_ABOVE)
        gaps = [record for record in self._outline.after_a_gap if 0 < record < size]
        is_double_spaced = len(gaps) > size / 2
        for start in range(earliest, size):
            is_apart = start in gaps and not is_double_spaced and start == max(gaps)
            if is_apart or all(self._is_unlike_the_records(record, start) for record in range(start, size)):
                return range(start, size)
        return range(0)

    def _is_unlike_the_records(self, record: int, start: int) -> bool:
        """Whether its first cell is blank where theirs never is, or has no digit where theirs always has."""
        records = [cells for other, cells in self._last.items() if other < start]
        first = next(place for place, cell in enumerate(records[0]) if cell.strip())  # a table may start in column B
        theirs, own = [cells[first].strip() for cells in records], self._last[record][first].strip()
        if not own:
            return all(theirs)
        return not _has_digit(own) and all(map(_has_digit, theirs))

    def _is_alone(self, label: str) -> bool:
        """A word that many records share, such as the customer Total, is no label."""
        return sum(label in map(str.strip, cells) for cells in self._last.values()) <= 1

    def _numbers_in(self, record: int) -> Iterator[tuple[Column, Floats]]:
        for place, column in enumerate(self._columns):
            if column.cells[record].lstrip("-+.,")[:1].isdigit():
                if place not in self._values:
                    numbers = read_numbers(column, "," if "," in marks_shown(column) else ".")
                    self._values[place] = np.where(np.isnan(numbers), read_durations(column), numbers)
                if np.isfinite(self._values[place][record]):
                    yield column, self._values[place]

    def _matches(self, record: int, above: Ints, statistics: Sequence[str]) -> Iterator[tuple[str, str, bool]]:
        """Each header and statistic that the record's number agrees with, and whether chance could hardly do that."""
        for column, values in self._numbers_in(record):
            own, others = float(values[record]), values[above][np.isfinite(values[above])]
            digits = Decimal(repr(own).removesuffix(".0")).as_tuple()
            is_long = len("".join(map(str, digits.digits)).strip("0")) >= _TELLING_DIGITS
            rounding = 0.5 * 10.0 ** int(digits.exponent) if len(digits.digits) >= _TELLING_DIGITS else 0.0
            repeats = int(np.sum(others == own))
            for name in statistics:
                # A value that several records share, such as the end of a test, is one more of them.
                is_shared = repeats > 1 and (repeats == len(others) or len(statistics) > 1)
                if len(others) < (1 if name == "sum" else 2) or is_shared:
                    continue
                with np.errstate(all="ignore"):
                    misses = np.abs(np.subtract(_STATISTICS[name](others), own))
                if misses.min() <= rounding + 1e-9 * abs(own):
                    is_telling = not repeats and len(others) >= _LEAST_ABOVE and (is_long or name == "sum")
                    yield column.header, name, is_telling

    def _refusal(self, record: int, finding: str) -> Refusal:
        advice = "delete the row or leave it out with cells or where; if it is a record, move it to the top"
        return Refusal(f"{self._name}, row {self._row_numbers[record]}: {finding}; {advice}", "file")

    def _warn(self, record: int, finding: str, context: Context) -> None:
        context.warn(
            f"{self._name}, row {self._row_numbers[record]}: {finding}. It was read as a record; "
            "delete it if it is none."
        )


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))
