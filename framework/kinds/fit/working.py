"""The account of a study's records: what was read, what was left out and why, and the lives that were derived."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from framework.report.formats import count, listing
from framework.tables import Records
from framework.tables.rows import Rows
from modules.arrays import Floats, Ints
from modules.estimation.checks import laplace

if TYPE_CHECKING:
    from pandas import DataFrame

    from framework.kinds.fit.derived import Cut

NO_GROUP = -1
REASONS = {
    "filtered": "filtered out by where",
    "skipped": "skipped for want of a usable age",
    "unregistered": "skipped as not in the register",
    "ignored": "ignored by their code",
    "outside": "outside the time watched",
    "merged": "merged into an earlier order",
}
"""Why a row gave no life or event of its own. Each row counts under the first that applies."""


@dataclass(frozen=True)
class Omitted:
    rows: Rows
    group: Ints

    @classmethod
    def of(cls, rows: Rows) -> Self:
        """Rows whose group was not read."""
        return cls(rows, np.full(len(rows), NO_GROUP))


@dataclass(frozen=True)
class WatchedFailures:
    """Each failure, `at` a time in its asset's watch from `start` to `end`."""

    at: Floats
    start: Floats
    end: Floats
    group: Ints


@dataclass(frozen=True)
class Working:
    source: str
    rows_read: int
    omitted: Mapping[str, Omitted]
    unknown_age: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """The group of each life that was dropped because its age is unknown."""
    failures: WatchedFailures | None = None
    register: "Working | None" = None
    """The same account of the list of assets."""
    cut: "Cut | None" = None
    """The spans, where dates or a meter gave the ages."""
    lives: "Callable[[int | None], DataFrame] | None" = None
    """Builds lives.csv, or so many of its first rows."""

    @classmethod
    def of(cls, records: Records) -> Self:
        """For rows of which only the reader has left any out."""
        omitted = {reason: Omitted.of(others.rows) for reason, others in records.left_out.items()}
        read = len(records) + sum(map(len, records.left_out.values()))
        return cls(listing(records.rows.names), read, omitted)

    def omitting(self, reason: str, rows: Rows, group: Ints) -> Self:
        return replace(self, omitted={**self.omitted, reason: Omitted(rows, group)})

    def of_group(self, place: int) -> Self:
        omitted = {
            reason: Omitted(one.rows[one.group == place], one.group[one.group == place])
            for reason, one in self.omitted.items()
        }
        own = replace(self, omitted=omitted, unknown_age=self.unknown_age[self.unknown_age == place])
        if (failures := self.failures) is None:
            return own
        kept = failures.group == place
        watched = WatchedFailures(failures.at[kept], failures.start[kept], failures.end[kept], failures.group[kept])
        return replace(own, failures=watched)

    def counts(self) -> dict[str, int]:
        return {reason: len(self.omitted[reason].rows) if reason in self.omitted else 0 for reason in REASONS}

    def values(self, exposure: float | None) -> dict[str, Any]:
        """`records` in result.json, and `laplace` where assets were watched."""
        of_lives = {} if exposure is None else {"exposure": exposure, "unknown_age": len(self.unknown_age)}
        values: dict[str, Any] = {"records": of_lives | self.counts()}
        if (failures := self.failures) is not None:
            values["laplace"] = laplace(failures.at, failures.start, failures.end)
        return values

    def sentences(self) -> list[str]:
        """What became of the rows, if any was not simply a record."""
        parts = [f"{rows:,} {REASONS[reason]}" for reason, rows in self.counts().items() if rows]
        if not parts:
            return []
        return [f"Read {count(self.rows_read, 'row')} of {self.source}: {listing(parts, len(REASONS))}."]

    def tables(self) -> dict[str, "DataFrame"]:
        from pandas import DataFrame, concat

        left_out = [
            DataFrame(
                {"table": np.array(one.rows.names, dtype=object)[one.rows.tables], "row": one.rows.numbers}
            ).assign(reason=reason)
            for reason, one in self.omitted.items()
            if len(one.rows)
        ]
        tables = {"lives": self.lives(None)} if self.lives else {}
        return tables | ({"left_out": concat(left_out, ignore_index=True)} if left_out else {})
