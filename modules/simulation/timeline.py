"""One simulated history, event by event, so that a person can see the rules at work."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from modules.arrays import Ints
from modules.simulation import layout
from modules.simulation.batch import seed_bits
from modules.simulation.machine import Machine
from modules.simulation.program import Program

_MOST_STEPS, _MOST_HISTORIES = 3000, 40
_MARKS_A_STEP = 5
"""A renewal of many units is one step but many marks, so this many marks count as a step too."""
_SPARE_JOBS = 64

Lane = Literal["system", "unit", "task"]
What = Literal["fails", "down", "failed", "in work", "starts", "dropped", "waiting"]


@dataclass(frozen=True)
class Mark:
    """Something that happens at `start`, or that lasts from then to `end`.

    The system `fails` and is `down`. A unit `fails`, and is `failed` or `in work`. A task's job `starts` or is
    `dropped`, and before that may be `waiting`.
    """

    lane: Lane
    number: int
    what: What
    start: float
    end: float
    task: int = layout.NONE
    """The task that has a unit in work."""


@dataclass(frozen=True)
class Timeline:
    start: float
    end: float
    marks: tuple[Mark, ...]
    """In the order in which they began."""
    units: tuple[tuple[int, int], ...]
    """For each unit, its component's number and its own among the copies."""


def telling_stretch(program: Program, seed: int) -> Timeline:
    """A few dozen events in a row, chosen to show as many different tasks and kinds of failure as they can."""
    width = min(36 + program.header["units"], 100)
    steps_left = _MOST_STEPS
    best: tuple[float, _History, int] | None = None
    for number in range(_MOST_HISTORIES if program.horizon else 1):
        history = _History(program, seed, number)
        steps_left -= history.run(steps_left, width) + 1 + len(history.units) // 100
        worth, first = history.richest(width)
        if best is None or worth > best[0]:
            best = (worth, history, first)
        if steps_left < width:
            break
    assert best is not None
    return best[1].stretch(best[2], width)


class _History:
    def __init__(self, program: Program, seed: int, number: int) -> None:
        self.horizon = program.horizon or math.inf
        self.machine = machine = Machine(program, program.header["jobs"] + _SPARE_JOBS)
        machine.sim["seed"], machine.sim["most_events"] = seed_bits(f"{seed} timeline", number), 2**62
        machine.run(layout.BEGIN)
        tables = machine.tables
        self.units, self.jobs, self.tally = tables["unit"], tables["job"], tables["tally"]
        self.components, self.tasks = tables["component"][:-1], tables["task"]
        self.counted: dict[int, tuple[Lane, int, What]] = {layout.FAILURES: ("system", 0, "fails")}
        for at, column in enumerate(self.components["tally"].tolist()):
            self.counted[column + layout.UNIT_FAILURES] = ("unit", at, "fails")
        for at, column in enumerate(self.tasks["tally"].tolist()):
            self.counted |= {
                column + layout.STARTS: ("task", at, "starts"),
                column + layout.DROPS: ("task", at, "dropped"),
            }
        self.times = [0.0]
        """At the start, and after each step."""
        self.seen: list[list[tuple[Lane, int, What]]] = []
        """What each step counted. A unit's failure goes by its component."""
        self.marks: list[Mark] = []
        self.open: dict[tuple[str, int], int] = {}
        """For each unit, job or system that is in a state worth showing, its place in `marks`."""
        self.finished = False

    def run(self, most: int, width: int) -> int:
        """Step until the history ends, or has shown every task and a system failure. Returns the effort, in steps."""
        sim, states, job_states = self.machine.sim, self.units["state"], self.jobs["state"]
        columns = np.array(sorted(self.counted, key=lambda column: self.counted[column][0] != "unit"))
        wanted = {("task", at, "starts") for at in range(len(self.tasks))} | {("system", 0, "fails")}
        last = most
        while len(self.seen) < last and self._effort() < most:
            before, serials, counts = states.copy(), self.jobs["serial"].copy(), self.tally[columns]
            jobs_before, tasks_before = job_states.copy(), self.units["task"].copy()
            status = self.machine.run(layout.STEP, self.horizon - self.times[-1])
            if status != layout.RUNNING:
                self.finished = status in (layout.ENDED, layout.STUCK)
                break
            self.times.append(now := float(sim["offset"] + sim["now"]))
            self.seen.append([self.counted[column] for column in columns[self.tally[columns] != counts].tolist()])
            for lane, at, what in self.seen[-1]:
                self.marks.append(Mark(lane, self._failed_unit(at, before) if lane == "unit" else at, what, now, now))
            for unit in np.flatnonzero((states != before) | (self.units["task"] != tasks_before)).tolist():
                self._enter(("unit", unit), self._unit_mark(unit, now), now)
            for job in np.flatnonzero((job_states != jobs_before) | (self.jobs["serial"] != serials)).tolist():
                waits = job_states[job] in (layout.DELAYED, layout.QUEUED)
                mark = Mark("task", int(self.jobs["task"][job]), "waiting", now, math.inf)
                self._enter(("job", job), mark if waits else None, now)
            if bool(sim["system_up"]) == (("system", 0) in self.open):
                self._enter(("system", 0), None if sim["system_up"] else Mark("system", 0, "down", now, math.inf), now)
            if wanted and not (wanted := wanted.difference(self.seen[-1])):
                last = len(self.seen) + 10 * width
        return self._effort()

    def _effort(self) -> int:
        return max(len(self.seen) * (1 + len(self.units) // 1000), len(self.marks) // _MARKS_A_STEP)

    def richest(self, width: int) -> tuple[float, int]:
        """The worth and first step of the best stretch. What makes it the best is kept away from its ends."""
        inside: Counter[tuple[Lane, int, What]] = Counter()
        worth, worths = 0, []
        for at, step in enumerate(self.seen):
            for thing in step:
                inside[thing] += 1
                worth += _worth(thing) * (inside[thing] == 1)
            for thing in self.seen[at - width] if at >= width else ():
                inside[thing] -= 1
                worth -= _worth(thing) * (inside[thing] == 0)
            worths.append(worth)
        worths = worths[min(width, len(worths)) - 1 :] or [0]
        first = last = int(np.argmax(worths))
        while last + 1 < len(worths) and worths[last + 1] == worths[first] and last < first + width:
            last += 1
        return worths[first], (first + last) // 2 if first else 0

    def stretch(self, first: int, width: int) -> Timeline:
        start, last = self.times[first], min(first + width, len(self.seen))
        end = self.times[last]
        if self.finished and last == len(self.seen):
            end = self.horizon if math.isfinite(self.horizon) else 1.25 * end
        components = self.units["component"].tolist()
        units = tuple((at, unit - int(self.components["first_unit"][at])) for unit, at in enumerate(components))
        return Timeline(start, end, tuple(self._within(start, end)), units)

    def _within(self, start: float, end: float) -> Iterator[Mark]:
        for mark in self.marks:
            if mark.start <= end and (mark.end > start or mark.start == start):
                yield replace(mark, start=max(mark.start, start), end=min(mark.end, end))

    def _failed_unit(self, component: int, before: Ints) -> int:
        first, last = self.components[component][["first_unit", "last_unit"]].tolist()
        failed_at = np.where(before[first:last] == layout.WORKING, self.units["failed_at"][first:last], -np.inf)
        return first + int(np.argmax(failed_at))

    def _unit_mark(self, unit: int, now: float) -> Mark | None:
        state = self.units["state"][unit]
        if state == layout.IN_WORK:
            return Mark("unit", unit, "in work", now, math.inf, int(self.units["task"][unit]))
        return Mark("unit", unit, "failed", now, math.inf) if state == layout.FAILED else None

    def _enter(self, owner: tuple[str, int], mark: Mark | None, now: float) -> None:
        """End the owner's present state, and begin `mark`."""
        if (place := self.open.pop(owner, None)) is not None:
            self.marks[place] = replace(self.marks[place], end=now)
        if mark is not None:
            self.open[owner] = len(self.marks)
            self.marks.append(mark)


def _worth(thing: tuple[Lane, int, What]) -> int:
    """A task or a system failure says more of the rules than one more component failing."""
    return 1 if thing[0] == "unit" or thing[2] == "dropped" else 10
