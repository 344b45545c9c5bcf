"""How much of what to simulate at one point, and cutting that into batches."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from modules.pipeline.sample import InStep, Unsettled
from modules.simulation.batch import Batch, Method
from modules.simulation.machine import Forcing
from modules.simulation.program import Program
from modules.simulation.starts import Start

BATCH_EFFORT = 3e6  # a fraction of a second: the most that an interruption loses
MEAN_WARM_UP = 1.5  # the kernel lengthens each warm-up by a random factor from 1 to 2


@dataclass(frozen=True)
class Pace:
    """What a pilot run found out about one policy."""

    method: Method
    events: float
    """For one history or cycle, or in a long run for one unit of time."""
    settling: float = 0.0
    """How long a long history takes to forget its start."""
    ends_down: bool = False
    """In the long run the system is down for good."""
    starts: tuple[Start, ...] = ()
    system_stagger: float = 0.0
    restarts: bool = False
    """Part of the state never forgets its start, so each group needs many short histories and not one long one."""
    lead_in: float = 0.0
    """See `Batch`."""
    unsettled: tuple[Unsettled, ...] = ()
    in_step: InStep | None = None


@dataclass(frozen=True)
class Technique:
    antithetic: bool = False
    forcing: Forcing | None = None
    overhead: float = 1.0
    """The effort of a history, relative to simulating it plainly."""
    event_weight: float = 1.0
    """The effort of one event, likewise."""


@dataclass(frozen=True)
class Plan:
    program: Program
    pace: Pace
    seed: str
    groups: int
    size: float = 0.0
    """Histories, cycles or measured time, of all groups together."""
    warm_up: float = 0.0
    long_histories: int = 0
    """In a long run: as many as there are groups, or fewer, in which case each is cut into several groups."""
    repeats: int = 1
    """Each of the `long_histories` stands for this many, whose totals are added."""
    technique: Technique = Technique()

    @cached_property
    def key(self) -> str:
        settings = [getattr(self, name) for name in self.__dataclass_fields__ if name != "program"]
        return hashlib.sha256(repr((self.program.digest, settings)).encode()).hexdigest()

    @property
    def effort(self) -> float:
        warm_ups = MEAN_WARM_UP * self.warm_up * self.long_histories * self.repeats
        return self.pace.events * (self.size * self.technique.overhead + warm_ups)

    def batches(self) -> Iterator[Batch]:
        """Their seeds go by group and history, so how they are cut changes no number."""
        units = self.long_histories or self.groups
        each = self.effort / units
        first = Batch(
            self.program,
            self.pace.method,
            self.seed,
            range(units),
            antithetic=self.technique.antithetic,
            forcing=self.technique.forcing,
            most_events=int(
                max(30 * (each if self.long_histories else min(each, BATCH_EFFORT) + self.pace.events), 1e7)
            ),
        )
        if self.long_histories:
            stretches = max(self.groups // units, 2)
            length, pace = self.size / units / self.repeats, self.pace
            long = replace(first, histories=range(self.repeats), length=length, stretches=stretches)
            start = replace(long, starts=pace.starts, system_stagger=pace.system_stagger)
            kinds = [replace(start, warm_up=self.warm_up, lead_in=pace.lead_in)]
        else:
            count, longer = divmod(int(self.size), units)
            kinds = [
                replace(first, groups=range(longer), histories=range(count + 1)),
                replace(first, groups=range(longer, units), histories=range(count)),
            ]
        for kind in kinds:
            for groups in _cut(kind.groups, BATCH_EFFORT / each):
                for histories in _cut(kind.histories, len(kind.histories) * BATCH_EFFORT / each):
                    yield replace(kind, groups=groups, histories=histories)


def _cut(whole: range, most: float) -> Iterator[range]:
    step = max(int(min(most, len(whole))), 1)
    return (whole[start : start + step] for start in range(0, len(whole), step))
