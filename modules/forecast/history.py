"""A fleet's records: from which age to which each unit was watched, and how the record ended."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modules.arrays import Bools, Floats, Ints

RUNNING, IN_USE, AT_INSPECTION, AT_MAX_TIME = range(4)


@dataclass(frozen=True, eq=False)
class History:
    """Records at risk over (entry, time], under a schedule of inspections. `period` counts from 0."""

    entry: Floats
    time: Floats
    ending: Ints
    period: Ints
    inspection_ages: Floats
    max_time: float | None

    @classmethod
    def of(
        cls, entry: Floats, time: Floats, ending: Ints, period: Ints, inspection_ages: Floats, max_time: float | None
    ) -> "History":
        """The records, with inspection and maximum-time removals moved to the nearest scheduled age.

        A record that begins at or after the age it is moved to is at risk at that one age. A running
        unit that did not fly is at risk at none.
        """
        time = time.copy()
        inspected = ending == AT_INSPECTION
        halfway = (inspection_ages[:-1] + inspection_ages[1:]) / 2
        time[inspected] = inspection_ages[np.searchsorted(halfway, time[inspected])]
        if max_time is not None:
            time[ending == AT_MAX_TIME] = max_time
        entry = np.where(ending == RUNNING, entry, np.minimum(entry, np.nextafter(time, 0)))
        return cls(entry, time, ending, period, inspection_ages, max_time)

    def where(self, kept: Bools) -> "History":
        columns = self.entry[kept], self.time[kept], self.ending[kept], self.period[kept]
        return History(*columns, self.inspection_ages, self.max_time)

    def during(self, first: int, last: int) -> "History":
        return self.where((first <= self.period) & (self.period <= last))

    @property
    def last_period(self) -> int:
        return int(self.period.max())

    @cached_property
    def inspected(self) -> Ints:
        """R_j: the units at risk at each inspection, less those removed in use at that very age."""
        ages = self.inspection_ages
        at_risk = np.searchsorted(np.sort(self.entry), ages) - np.searchsorted(np.sort(self.time), ages)
        return at_risk - self._at_inspection_ages(IN_USE)

    @cached_property
    def rejected(self) -> Ints:
        """n_j: the units removed at each inspection."""
        return self._at_inspection_ages(AT_INSPECTION)

    def first_gap(self, until: float) -> tuple[float, float] | None:
        """The first span of ages below `until` in which no record is at risk."""
        order = np.argsort(self.entry)
        covered = np.append(0.0, np.maximum.accumulate(self.time[order]))
        resumes = np.minimum(np.append(self.entry[order], until), until)
        gaps = np.flatnonzero(resumes > covered)
        return (float(covered[gaps[0]]), float(resumes[gaps[0]])) if len(gaps) else None

    def _at_inspection_ages(self, ending: int) -> Ints:
        times = np.sort(self.time[self.ending == ending])
        return np.searchsorted(times, self.inspection_ages, side="right") - np.searchsorted(times, self.inspection_ages)
