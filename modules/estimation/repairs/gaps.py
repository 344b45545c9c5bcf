"""Repair histories, cut into the gaps between one event and the next."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from modules.arrays import Bools, Floats, Ints
from modules.estimation.kaplan_meier import KaplanMeier, kaplan_meier
from modules.estimation.likelihood import Lives

NEW = -1  # the station of a first life


@dataclass(frozen=True)
class Gaps:
    """One entry for each row of the records, ordered by unit and age: the running time that ended at that row."""

    row: Ints
    unit: Ints
    start: Floats
    """The unit's total age when the gap began."""
    end: Floats
    failed: Bools
    repairs: Ints
    """How many came before it."""
    station: Ints
    """Who did the last of them."""

    @classmethod
    def of(cls, unit: Ints, time: Floats, failed: Bools, station: Ints, entry: Floats | None = None) -> Self:
        """From rows in any order. `station` is who repaired that row's failure; `entry`, its unit's first age."""
        row = np.lexsort((~failed, time, unit))
        position = np.arange(len(row))
        first = np.diff(unit[row], prepend=-1) != 0
        repairs = position - np.maximum.accumulate(np.where(first, position, 0))
        start = np.where(first, 0.0 if entry is None else entry[row], np.roll(time[row], 1))
        before = np.where(first, NEW, np.roll(station[row], 1))
        return cls(row, unit[row], start, time[row], failed[row], repairs, before)

    def __getitem__(self, chosen: Bools) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def length(self) -> Floats:
        return self.end - self.start

    @property
    def last(self) -> Bools:
        """Each unit's final gap."""
        return np.diff(self.unit, append=-1) != 0

    @property
    def entered_late(self) -> Bools:
        """The gaps of units whose earlier repairs are unknown."""
        return np.isin(self.unit, self.unit[(self.repairs == 0) & (self.start > 0)])

    @property
    def stations(self) -> list[int]:
        """Those whose repairs some gap follows."""
        return np.unique(self.station[self.station != NEW]).tolist()

    def lives(self) -> Lives:
        """The gaps, each as a life from new."""
        return Lives.of(self.length, self.failed)

    def survival(self) -> KaplanMeier:
        return kaplan_meier(self.length, self.failed)

    def repair_counts(self) -> KaplanMeier:
        """The curve whose cumulative hazard is the mean number of repairs by each age (equation 5)."""
        ages, failures = np.unique(self.end[self.failed], return_counts=True)
        ends = np.sort(self.end[self.last])
        entries = np.sort(self.start[(self.repairs == 0) & (self.start > 0)])
        watched = len(ends) - np.searchsorted(ends, ages) - (len(entries) - np.searchsorted(entries, ages))
        return KaplanMeier(ages, failures.astype(float), watched.astype(float), float(ends[-1]))
