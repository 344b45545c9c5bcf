"""What each model is fitted to, however the records were laid out."""

from dataclasses import dataclass, field, replace
from typing import Protocol, Self

import numpy as np

from framework.kinds.fit.covariates import Design
from framework.kinds.fit.working import Working
from framework.report.formats import count
from framework.tables.labels import Labels
from framework.tables.rows import Rows
from modules.arrays import Bools, Floats, Ints
from modules.estimation.likelihood import Lives
from modules.estimation.repairs.gaps import Gaps
from modules.estimation.wear import Steps


@dataclass(frozen=True)
class Tally:
    """What was fitted, as `data` in result.json."""

    units: int
    failures: int
    suspensions: int

    def __str__(self) -> str:
        return f"{count(self.failures, 'failure')} and {count(self.suspensions, 'suspension')}"


@dataclass(frozen=True)
class WearTally:
    units: int
    steps: int

    def __str__(self) -> str:
        return f"{count(self.steps, 'step')} of wear in {count(self.units, 'unit')}"


def tally_of(lives: Lives) -> Tally:
    return Tally(round(lives.count.sum()), round(lives.failures), round(lives.suspensions))


class Sample(Protocol):
    """What fitting by group needs of a model's records."""

    @property
    def groups(self) -> Labels: ...

    @property
    def tally(self) -> Tally | WearTally: ...

    @property
    def evidence(self) -> int:
        """The failures, or the steps of wear, that a fit would rest on."""

    @property
    def assets(self) -> list[str]:
        """Those that have a remaining life."""

    def of_group(self, place: int) -> Self: ...


@dataclass(frozen=True)
class Running:
    """The assets that run at the end of the records, at a known age."""

    names: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=object))
    ages: Floats = field(default_factory=lambda: np.zeros(0))
    group: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    covariates: Floats = field(default_factory=lambda: np.zeros((0, 0)))

    def __getitem__(self, chosen: Bools) -> "Running":
        return Running(self.names[chosen], self.ages[chosen], self.group[chosen], self.covariates[chosen])


@dataclass(frozen=True)
class LifeSample:
    """`groups`, `modes`, `began` and `covariates` have an entry for each life."""

    lives: Lives
    groups: Labels
    working: Working
    modes: Labels | None = None
    """A suspension has the first, which is blank."""
    began: Floats | None = None
    """The date or meter reading at which it began."""
    design: Design | None = None
    covariates: Floats | None = None
    running: Running = field(default_factory=Running)
    group: str | None = None
    """Its name, where this is one group's part of the records."""

    @property
    def tally(self) -> Tally:
        return tally_of(self.lives)

    @property
    def evidence(self) -> int:
        return self.tally.failures

    @property
    def assets(self) -> list[str]:
        return self.running.names.tolist()

    @property
    def exposure(self) -> float:
        return float(self.lives.count @ (self.lives.time - self.lives.entry))

    @property
    def mode_names(self) -> list[str]:
        """Those that some failure has."""
        if self.modes is None:
            return []
        return [self.modes.names[place] for place in np.unique(self.modes.codes[self.lives.failed])]

    def of_group(self, place: int) -> Self:
        own = self.groups.codes == place
        return replace(
            self,
            lives=self.lives[own],
            groups=self.groups[own],
            working=self.working.of_group(place),
            modes=self.modes and self.modes[own],
            began=None if self.began is None else self.began[own],
            running=self.running[self.running.group == place],
            group=self.groups.names[place],
        )

    def of_modes(self, names: list[str]) -> Self:
        """With the failures of every other mode as suspensions."""
        assert self.modes is not None
        counted = np.isin(self.modes.codes, [self.modes.names.index(name) for name in names])
        return replace(self, lives=self.lives.failing_only(counted))


@dataclass(frozen=True)
class Histories:
    """Repaired units. `rows`, `groups`, `began` and `running` have an entry for each of the gaps' `row`."""

    gaps: Gaps
    units: list[str]
    stations: list[str]
    rows: Rows
    groups: Labels
    working: Working
    running: np.ndarray
    """The name of the asset, where the gap is still open at the end of the records; else empty."""
    began: Floats | None = None
    """The date or meter reading at which the gap began."""

    @property
    def tally(self) -> Tally:
        """A row of a table counts as it stands. A gap that is derived counts if it has any time at risk."""
        gaps = self.gaps if self.began is None else self.gaps[self.gaps.length > 0]
        return Tally(len(np.unique(gaps.unit)), int(gaps.failed.sum()), int((~gaps.failed).sum()))

    @property
    def evidence(self) -> int:
        return int(self.gaps.failed.sum())

    @property
    def assets(self) -> list[str]:
        return list(filter(None, self.running[self.gaps.row]))

    def of_group(self, place: int) -> Self:
        gaps = self.gaps[self.groups.codes[self.gaps.row] == place]
        return replace(self, gaps=gaps, working=self.working.of_group(place))


@dataclass(frozen=True)
class WearSample:
    """`groups`, `ages` and `wear` are those of each unit, at its last reading. `present` are those in the sample."""

    steps: Steps
    units: list[str]
    groups: Labels
    ages: Floats
    wear: Floats
    present: Ints
    working: Working

    @property
    def tally(self) -> WearTally:
        return WearTally(len(self.present), len(self.steps))

    @property
    def evidence(self) -> int:
        return len(self.steps)

    @property
    def assets(self) -> list[str]:
        return [self.units[unit] for unit in self.present]

    def of_group(self, place: int) -> Self:
        own = self.groups.codes == place
        steps, working = self.steps[own[self.steps.unit]], self.working.of_group(place)
        return replace(self, steps=steps, present=np.flatnonzero(own), working=working)
