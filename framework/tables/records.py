"""The records of a table, by role, with errors that point into the user's file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from framework.errors import StudyError
from framework.tables.block import Block, quoted
from framework.tables.date_columns import moments_of
from framework.tables.labels import Labels
from framework.tables.rows import Rows
from framework.tables.spec import StatusCodes
from framework.tables.spelling import code_of
from framework.tables.statuses import is_inverted, may_be_inverted, meanings
from modules.arrays import Bools, Floats, Ints

_VALUES_NAMED = 8


class Records:
    """The rows of a table, or of several stacked. A role is the study key that names a column, such as "time"."""

    def __init__(self, blocks: Sequence[Block], left_out: Mapping[str, "Records"] = {}) -> None:
        self._blocks = blocks
        self.left_out = left_out
        """The rows that were read but not kept, by the reason: "filtered" or "skipped"."""
        self.row_numbers = np.concatenate([block.row_numbers for block in blocks])
        """Each record's row as the user sees it in the file."""
        self.headers = {role: column.header for role, column in blocks[0].columns.items()}
        """The header of each role's column, as the file spells it."""
        self.key = blocks[0].origin.key
        self.name = blocks[0].origin.name

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, role: object) -> bool:
        return role in self.headers

    @cached_property
    def rows(self) -> Rows:
        names = tuple(dict.fromkeys(block.origin.name for block in self._blocks))
        places = [names.index(block.origin.name) for block in self._blocks]
        return Rows(self.row_numbers, np.repeat(places, [len(block) for block in self._blocks]), names)

    def only(self, kept: Bools) -> "Records":
        return Records([block[own] for block, own in self._split(kept)], self.left_out)

    def without(self, dropped: Bools, reason: str) -> "Records":
        """The other records, which remember these under `left_out`."""
        if not dropped.any():
            return self
        earlier = self.left_out[reason]._blocks if reason in self.left_out else []
        gone = Records([*earlier, *self.only(dropped)._blocks])
        return Records(self.only(~dropped)._blocks, {**self.left_out, reason: gone})

    def cells(self, role: str) -> list[str]:
        """The column as it stands, unchecked."""
        return [cell for block in self._blocks for cell in block.columns[role].cells.tolist()]

    def numbers(self, role: str, blank: float | None = None, *, durations: bool = True, advice: str = "") -> Floats:
        """The column as finite numbers. A blank cell is refused unless `blank` gives its value.

        Without `durations`, 12:30 is refused: it is no price or count. `advice` ends the refusal of a blank or NA.
        """
        return np.concatenate([block.numbers(role, blank, durations, advice) for block in self._blocks])

    def numbers_or_nan(self, role: str) -> Floats:
        return np.concatenate([block.numbers_or_nan(role, durations=True)[0] for block in self._blocks])

    def moments(self, *roles: str) -> dict[str, Floats]:
        """Those of these date columns that the table has, in seconds since 1970, with NaN for a blank."""
        present = [role for role in roles if role in self]
        by_block = [moments_of(block, present) for block in self._blocks]
        return {role: np.concatenate([moments[role] for moments in by_block]) for role in present}

    def texts(self, role: str) -> list[str]:
        """The column as text without padding; a blank cell is ""."""
        return list(chain.from_iterable(block.texts(role) for block in self._blocks))

    def labels(self, role: str, known: Sequence[str] = (), blank: str = "") -> Labels:
        """The column as names. `blank` is the name of a blank cell."""
        texts = self.texts(role)
        labels = Labels.of([text or blank for text in texts] if blank else texts, known)
        if twins := labels.near_twins():
            self._blocks[0].context.warn(
                f"Column '{self.headers[role]}' has both '{twins[0]}' and '{twins[1]}'. They were taken as different; "
                "spell them alike if they are one."
            )
        return labels

    def statuses(self, role: str, codes: StatusCodes | None = None, others: Mapping[str, int] = {}) -> Ints:
        """The column as FAILED, SUSPENDED or FOUND_FAILED, or as the status that `others` gives a code."""
        codes = codes or StatusCodes()
        texts, known = self.texts(role), meanings(codes) | dict(others)
        values = {text: code_of(text) for text in dict.fromkeys(texts)}
        advice = f"set {self.key}.codes = {{ failed = [...], suspended = [...] }}"
        if may_be_inverted(self.headers[role], set(values.values()), codes):
            place = f"{self.name}, column '{self.headers[role]}': 1, true and yes"
            if is_inverted(self.headers[role]):
                raise StudyError(f"{place} would be read as failures, but the header says the opposite; {advice}")
            self._blocks[0].context.warn(
                f"{place} were read as failures, but under such a header they may mean the opposite. "
                f"To be sure, {advice}."
            )
        status = {text: known.get(value, -1) for text, value in values.items()}
        statuses = np.fromiter(map(status.__getitem__, texts), np.int64, len(texts))
        seen = ", ".join(map(quoted, list(values)[:_VALUES_NAMED])) + (", ..." if len(values) > _VALUES_NAMED else "")
        self._refuse(statuses < 0, role, lambda text: "is not a known status", f"The column holds {seen}; {advice}")
        return statuses

    def refuse(self, mask: ArrayLike, role: str, message: str, advice: str = "") -> None:
        """Raise a StudyError that names the rows where `mask` holds, if any. `message` reads like "must be above 0"."""
        self._refuse(mask, role, lambda text: message, advice)

    def _refuse(self, mask: ArrayLike, role: str, explain: Callable[[str], str], advice: str) -> None:
        for block, own in self._split(np.asarray(mask, dtype=bool)):
            block.refuse(own, role, explain, advice)

    def _split(self, mask: Bools) -> Iterator[tuple[Block, Bools]]:
        ends = np.cumsum([len(block) for block in self._blocks])
        return zip(self._blocks, np.split(mask, ends[:-1]), strict=True)
