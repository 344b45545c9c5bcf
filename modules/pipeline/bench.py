"""Carrying out plans: sending out their batches, adding up what comes back, and keeping count of the effort."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from modules.arrays import Floats
from modules.errors import Refusal
from modules.pipeline.plan import Plan
from modules.pipeline.workers import LocalWorkers, Workers
from modules.simulation import layout
from modules.simulation.batch import Batch, Tallies

Progress = Callable[[int], AbstractContextManager[Callable[[int], None]]]


class Fault(Refusal):
    """A simulation that stopped early."""

    def __init__(self, tallies: Tallies) -> None:
        super().__init__(tallies.fault_message, tallies.fault_key)
        self.status = tallies.status


@dataclass
class Effort:
    """What this run has really simulated, and what it could take from earlier runs."""

    events: float = 0.0
    failures: float = 0.0
    seconds: float = 0.0
    reused_failures: float = 0.0

    def add(self, tallies: Tallies) -> None:
        events, failures = tallies.totals[..., layout.EFFORT].reshape(-1, 2).sum(axis=0)
        if tallies.reused:
            self.reused_failures += failures
        else:
            self.events += events
            self.failures += failures
            self.seconds += tallies.seconds


@dataclass
class Sums:
    """Of the batches of one plan."""

    totals: Floats
    """By group or long history, stretch, plain or weighted, and column."""
    course: Floats
    outcomes: list[Floats]

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in (self.totals, self.course, *self.outcomes))


@dataclass
class Bench:
    workers: Workers = field(default_factory=LocalWorkers)
    memory: dict[Any, Any] = field(default_factory=dict)
    """Finished work by key. The runs of a sweep share it."""
    progress: Progress = lambda events: nullcontext(lambda done: None)
    effort: Effort = field(default_factory=Effort)

    def pilot(self, batch: Batch) -> Tallies:
        """One small batch, whose fault, if any, is the caller's to read."""
        if batch.key not in self.memory:
            (self.memory[batch.key],) = self.workers.run([batch], 0)
            self.effort.add(self.memory[batch.key])
        return self.memory[batch.key]

    def carry_out(self, plans: Sequence[Plan]) -> list[Sums | Fault]:
        new = {plan.key: plan for plan in plans if plan.key not in self.memory}
        done: dict[str, Any] = {}
        sent: deque[tuple[Plan, Batch]] = deque()

        def batches() -> Iterator[Batch]:
            for plan in new.values():
                for batch in plan.batches():
                    if not isinstance(done.get(plan.key), Fault):
                        sent.append((plan, batch))
                        yield batch

        if new:
            events = sum(plan.effort for plan in new.values())
            with self.progress(int(events)) as advance:
                for tallies in self.workers.run(batches(), events):
                    plan, batch = sent.popleft()
                    self.effort.add(tallies)
                    done[plan.key] = _added(done.get(plan.key), plan, batch, tallies)
                    advance(int(tallies.totals[..., layout.EVENTS].sum() * plan.technique.event_weight))
        self.memory.update(done)
        return [self.memory[plan.key] for plan in plans]


def _added(sums: Sums | Fault | None, plan: Plan, batch: Batch, tallies: Tallies) -> Sums | Fault:
    if isinstance(sums, Fault):
        return sums
    if tallies.status >= layout.CROWDED:
        return Fault(tallies)
    if sums is None:
        groups = plan.long_histories or plan.groups
        sums = Sums(np.zeros((groups, *tallies.totals.shape[1:])), np.zeros((groups, *tallies.course.shape[1:])), [])
    sums.totals[batch.groups.start : batch.groups.stop] += tallies.totals
    if batch.kept is not None:
        sums.course[batch.groups.start : batch.groups.stop] += tallies.course
        sums.outcomes.append(tallies.outcomes)
    return sums
