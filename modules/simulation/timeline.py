"""One simulated history, event by event, so that a person can see the rules at work."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from modules.simulation import layout
from modules.simulation.batch import seed_bits
from modules.simulation.layout import NONE
from modules.simulation.machine import Machine
from modules.simulation.program import Program

_MOST_STEPS, _MOST_HISTORIES = 3000, 40
_MARKS_A_STEP = 5
"""A renewal of many units is one step but many marks, so this many marks count as a step too."""
_CHANGES_A_STEP = 4
"""Of calendars, where nothing else happens. They count a little, so that a shift stays wide enough to see."""
_SPARE_JOBS, _SPARE_ORDERS = 64, 1024
_SHOWN_SYSTEMS = 4
_MOST_STEPPED_SYSTEMS = 40
"""In a larger fleet the steps would all go to systems that are not shown, so those run unwatched."""
_MOST_EVENTS = 2_000_000
"""Of such a fleet: about a second."""
_MOST_OPENINGS = 500
"""Of one calendar. A chart has too few pixels for more."""

Lane = Literal["system", "unit", "task", "stock", "calendar"]
Wait = Literal["delayed", "short", "queued", "off shift", "paused"]
What = Literal["fails", "down", "failed", "in work", "starts", "dropped", "orders", "receives", "empty", "open", Wait]
Thing = tuple[Lane, int, What]

_OFF_SHIFT = -1  # in place of QUEUED, while calendars alone keep the job from starting
_WAITS: dict[int, Wait] = {
    layout.DELAYED: "delayed",
    layout.SHORT: "short",
    layout.QUEUED: "queued",
    _OFF_SHIFT: "off shift",
    layout.PAUSED: "paused",
}


@dataclass(frozen=True)
class Mark:
    """Something that happens at `start`, or that lasts from then to `end`.

    A system `fails` and is `down`. A unit `fails`, and is `failed` or `in work`. A task's job `starts` or is `dropped`,
    and may `Wait`. A stock `orders`, `receives` and is `empty`. A calendar is `open`.
    """

    lane: Lane
    number: int
    what: What
    start: float
    end: float
    task: int = NONE
    """The task that has a unit in work."""
    unit: int = NONE
    """The unit that set a job off."""


@dataclass(frozen=True)
class Timeline:
    start: float
    end: float
    marks: tuple[Mark, ...]
    """In the order in which they began."""
    units: tuple[tuple[int, int, int], ...]
    """For each unit that is shown: its system, its component's number there, and its own among the copies."""
    systems: int
    """How many are shown: the first of the fleet."""
    has_whole_stocks: bool
    """If not, a stock's marks are only the orders and deliveries of the systems that are shown."""


def telling_stretch(program: Program, seed: int) -> Timeline:
    """A few dozen events in a row, chosen to show as many different tasks and kinds of failure as they can."""
    width = min(36 + len(program.tables["unit"]) * min(program.header["systems"], _SHOWN_SYSTEMS), 100)
    steps_left = _MOST_STEPS
    best: tuple[float, _History, int] | None = None
    for number in range(_MOST_HISTORIES if program.horizon else 1):
        history = _History(program, seed, number)
        steps_left -= history.run(steps_left, width) + 1 + program.header["units"] // 100
        worth, first = history.richest(width)
        if best is None or worth > best[0]:
            best = (worth, history, first)
        if steps_left < width or not history.has_whole_stocks:
            break
    assert best is not None
    return best[1].stretch(best[2], width)


class _History:
    """Steps the kernel, and tells what each step did from the tables before and after it."""

    def __init__(self, program: Program, seed: int, number: int) -> None:
        self.program, self.horizon = program, program.horizon or math.inf
        spare = _SPARE_JOBS + _SPARE_ORDERS * bool(len(program.tables["stock"]))
        self.machine = machine = Machine(program, program.header["jobs"] + spare)
        machine.sim["seed"], machine.sim["most_events"] = seed_bits(f"{seed} timeline", number), _MOST_EVENTS
        machine.run(layout.BEGIN)
        self.tables = tables = machine.tables
        self.shown = min(program.header["systems"], _SHOWN_SYSTEMS)
        self.has_whole_stocks = program.header["systems"] <= _MOST_STEPPED_SYSTEMS
        self.systems, self.units = tables["system"][: self.shown], tables["unit"][: self._rows_shown("unit")]
        self.jobs, self.tasks, self.tally = tables["job"], tables["task"], tables["tally"]
        self.times = [0.0]
        """At the start, and after each step that shows something."""
        self.seen: list[list[Thing]] = []
        """What each such step showed. A unit's failure goes by its component."""
        self.marks: list[Mark] = []
        self.open: dict[tuple[str, int], int] = {}
        """For each unit, job, system or stock that is in a state worth showing, its place in `marks`."""
        self.steps = self.changes = 0
        self.finished = False
        self._last_failures: dict[int, float] = {}
        self._note_states()

    @property
    def now(self) -> float:
        return float(self.machine.sim["offset"] + self.machine.sim["now"])

    def run(self, most: int, width: int) -> int:
        """Step until the history ends, or has shown every task and a system failure. Returns the effort, in steps."""
        wanted: set[Thing] = {("task", int(at), "starts") for at in np.flatnonzero(self.tasks["orders_for"] == NONE)}
        wanted |= {("system", 0, "fails")} if len(self.units) else set()
        last, calendar_changes = most, 0
        while len(self.seen) < last and self._effort() < most:
            status = layout.RUNNING if self.has_whole_stocks else self._skip_other_systems()
            before, marks, changes = _Before(self), len(self.marks), self.changes
            if status == layout.RUNNING:
                status = self.machine.run(layout.STEP, self.horizon - self.now)
            if status != layout.RUNNING:
                self.finished = status in (layout.ENDED, layout.STUCK)
                break
            self.steps += 1
            self._note_step(before)
            calendar_changes += bool((self.tables["calendar"]["is_open"] != before.is_open).any())
            if len(self.marks) > marks or self.changes > changes or calendar_changes >= _CHANGES_A_STEP:
                calendar_changes = 0
                self.times.append(self.now)
                self.seen.append([self._thing(mark) for mark in self.marks[marks:] if _is_telling(mark)])
                if wanted and not (wanted := wanted.difference(self.seen[-1])):
                    last = len(self.seen) + 10 * width
        return self._effort()

    def richest(self, width: int) -> tuple[float, int]:
        """The worth and first step of the best stretch. What makes it the best is kept away from its ends."""
        inside: Counter[Thing] = Counter()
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
        if last == len(self.seen):
            end = (self.horizon if math.isfinite(self.horizon) else 1.25 * end) if self.finished else self.now
        marks = [
            replace(mark, start=max(mark.start, start), end=min(mark.end, end))
            for mark in [*self.marks, *_openings(self.program, start, end)]
            if mark.start <= end and (mark.end > start or mark.start == start)
        ]
        marks.sort(key=lambda mark: mark.start)
        units = tuple(self._place_of(unit) for unit in range(len(self.units)))
        return Timeline(start, end, tuple(marks), units, self.shown, self.has_whole_stocks)

    def phases(self) -> NDArray[Any]:
        """The state of each job, with the queue told apart by why it stands still."""
        states = self.jobs["state"].copy()
        queued = np.flatnonzero(states == layout.QUEUED)
        states[queued[self.tasks["is_on_shift"][self.jobs["task"][queued]] == 0]] = _OFF_SHIFT
        return states

    def job_ends(self) -> NDArray[Any]:
        first = int(self.machine.sim["first_job_slot"])
        return np.asarray(self.tables["times"][first : first + len(self.jobs)] + self.machine.sim["offset"])

    def _rows_shown(self, table: str) -> int:
        return self.shown * len(self.program.tables[table])

    def _place_of(self, unit: int) -> tuple[int, int, int]:
        component = int(self.units["component"][unit])
        system, number = divmod(component, len(self.program.tables["component"]))
        return system, number, unit - int(self.tables["component"]["first_unit"][component])

    def _thing(self, mark: Mark) -> Thing:
        number = self._place_of(mark.number)[1] if mark.lane == "unit" else mark.number
        return mark.lane, 0 if mark.lane == "system" else number, mark.what

    def _effort(self) -> int:
        """After a step the kernel goes through all units, and this file, more slowly, through those that are shown."""
        each = 1 + len(self.units) // 1000 + self.program.header["units"] // 10_000
        return max(self.steps * each, len(self.marks) // _MARKS_A_STEP)

    def _skip_other_systems(self) -> int:
        """Run up to the next event that can touch a system that is shown. Returns the status."""
        sim, times = self.machine.sim, self.tables["times"]
        if self.tally[layout.EVENTS] > _MOST_EVENTS:
            return layout.TOO_LONG
        jobs = np.flatnonzero((self.jobs["state"] != layout.FREE) & (self.jobs["system"] < self.shown))
        if self.systems["due"].any() or np.isin(self.jobs["state"][jobs], (layout.SHORT, layout.QUEUED)).any():
            return layout.RUNNING
        firsts = {"unit": 0, "alarm": sim["units"], "timer": sim["first_timer_slot"]}
        slots = [*(first + np.arange(self._rows_shown(name)) for name, first in firsts.items())]
        slots.append(sim["first_job_slot"] + jobs)
        ages_by_calendar = sim["first_calendar_reader"] < sim["last_calendar_reader"]
        if sim["calendars"] and (len(jobs) or sim["up_reads_calendars"] or ages_by_calendar):
            slots.append(np.array([sim["calendar_slot"]]))
        gap = min(times[np.concatenate(slots)].min(initial=math.inf) - sim["now"], self.horizon - self.now)
        if math.isinf(gap):
            return layout.STUCK
        status = self.machine.run(layout.ADVANCE, gap) if gap > 0 else layout.ENDED
        return layout.RUNNING if status == layout.ENDED else status

    def _note_step(self, before: "_Before") -> None:
        counts = self.tally - before.tally
        failed = self._note_failures(before, counts)
        phases = self.phases()
        changed = np.flatnonzero((phases != before.phases) | (self.jobs["serial"] != before.serials)).tolist()
        for job in changed:
            self._note_job(job, int(phases[job]), before, counts)
        if failed or self.program.header["systems"] == 1:
            # What is left was counted with no job to show for it: on the fast path, or raised and dropped at once.
            for column, what in _COUNTED.items():
                left = (counts[self.tasks["tally"] + column] > 0) & (self.tasks["orders_for"] == NONE)
                for task in np.flatnonzero(left).tolist():
                    self._add("task", task, what, failed[0] if failed else NONE)
        for unit in np.flatnonzero((self.units["state"] != before.states) | (self.units["task"] != before.tasks)):
            self._enter(("unit", int(unit)), self._unit_mark(int(unit)))
        self._note_states()

    def _note_failures(self, before: "_Before", counts: NDArray[Any]) -> list[int]:
        """Returns the units that failed. The tally is the fleet's, so it tells that one did, and not which."""
        at_now = (self.units["failed_at"] == self.machine.sim["now"]) & (before.states == layout.WORKING)
        failed = [
            unit
            for unit in np.flatnonzero(at_now).tolist()
            if counts[self.tables["component"]["tally"][self.units["component"][unit]] + layout.UNIT_FAILURES]
            and self._last_failures.get(unit) != self.now
        ]
        for unit in failed:
            self._last_failures[unit] = self.now
            self._add("unit", unit, "fails")
        if counts[layout.FAILURES]:
            fell = _is_broken(self.systems) & ~before.was_broken
            fell[self.units["system"][failed]] = True
            for system in np.flatnonzero(fell | (self.program.header["systems"] == 1)).tolist():
                self._add("system", system, "fails")
        return failed

    def _note_job(self, job: int, phase: int, before: "_Before", counts: NDArray[Any]) -> None:
        """Takes its start or its drop out of `counts`."""
        was, row = int(before.phases[job]), self.jobs[job]
        if was != layout.FREE and (phase == layout.FREE or row["serial"] != before.serials[job]):
            task, system, unit = (int(column[job]) for column in before.owners)
            if was < layout.UNDER_WAY:
                self._count(task, system, unit, layout.DROPS, counts)
            elif before.ends[job] <= self.now * (1 + layout.TOLERANCE) and self._shows_supplies_of(system):
                for stock in self._stocks_filled_by(task):
                    self._add("stock", stock, "receives")
            was = layout.FREE
        task, system, unit = int(row["task"]), int(row["system"]), int(row["it"])
        stock = int(self.tasks["orders_for"][task])
        if stock != NONE and was == layout.FREE != phase and self._shows_supplies_of(system):
            self._add("stock", stock, "orders")
        if stock == NONE and was < layout.UNDER_WAY <= phase:
            self._count(task, system, unit, layout.STARTS, counts)
        waits = stock == NONE and system < self.shown and phase in _WAITS
        self._enter(("job", job), Mark("task", task, _WAITS[phase], self.now, math.inf, unit=unit) if waits else None)

    def _count(self, task: int, system: int, unit: int, column: int, counts: NDArray[Any]) -> None:
        counts[self.tasks["tally"][task] + column] -= 1
        if system < self.shown:
            self._add("task", task, _COUNTED[column], unit)

    def _shows_supplies_of(self, system: int) -> bool:
        return self.has_whole_stocks or system < self.shown

    def _stocks_filled_by(self, task: int) -> list[int]:
        row = self.tasks[task]
        if row["orders_for"] != NONE:
            return [int(row["orders_for"])]
        return [int(stock) for stock in self.tables["use"]["source"][row["last_use"] : row["last_restock"]]]

    def _note_states(self) -> None:
        self._follow("system", "down", self.systems["up"] == 0)
        if self.has_whole_stocks:
            self._follow("stock", "empty", self.tables["stock"]["shelf"] == 0)

    def _follow(self, lane: Lane, what: What, holds: NDArray[Any]) -> None:
        for number, is_so in enumerate(holds.tolist()):
            if is_so != ((lane, number) in self.open):
                self._enter((lane, number), Mark(lane, number, what, self.now, math.inf) if is_so else None)

    def _unit_mark(self, unit: int) -> Mark | None:
        state = self.units["state"][unit]
        if state == layout.IN_WORK:
            return Mark("unit", unit, "in work", self.now, math.inf, int(self.units["task"][unit]))
        return Mark("unit", unit, "failed", self.now, math.inf) if state == layout.FAILED else None

    def _add(self, lane: Lane, number: int, what: What, unit: int = NONE) -> None:
        self.marks.append(Mark(lane, number, what, self.now, self.now, unit=unit))

    def _enter(self, owner: tuple[str, int], mark: Mark | None) -> None:
        """End the owner's present state, and begin `mark`."""
        if (place := self.open.pop(owner, None)) is not None:
            self.marks[place] = replace(self.marks[place], end=self.now)
            self.changes += 1
        if mark is not None:
            self.open[owner] = len(self.marks)
            self.marks.append(mark)


_COUNTED: dict[int, What] = {layout.STARTS: "starts", layout.DROPS: "dropped"}


class _Before:
    """What a step may change."""

    def __init__(self, history: _History) -> None:
        units, jobs = history.units, history.jobs
        self.tally, self.is_open = history.tally.copy(), history.tables["calendar"]["is_open"].copy()
        self.states, self.tasks = units["state"].copy(), units["task"].copy()
        self.phases, self.serials, self.ends = history.phases(), jobs["serial"].copy(), history.job_ends()
        self.owners = [jobs[field].copy() for field in ("task", "system", "it")]
        self.was_broken = _is_broken(history.systems)


def _is_broken(systems: NDArray[Any]) -> NDArray[Any]:
    return np.asarray((systems["up"] == 0) & (systems["planned_stop"] == 0))


def _openings(program: Program, start: float, end: float) -> Iterator[Mark]:
    """Calendars are known beforehand, so they are read from the program. Some marks lie outside the stretch."""
    for number, row in enumerate(program.tables["calendar"]):
        moments, period = program.tables["moments"][row["first_moment"] : row["last_moment"]], float(row["period"])
        if period and len(moments):
            if ((end - start) / period - 1) * len(moments) > 2 * _MOST_OPENINGS:
                continue
            moments = (period * np.arange(start // period, end // period + 1)[:, None] + moments).ravel()
        edges = np.concatenate([[0.0] * int(row["starts_open"]), moments, [math.inf]])
        spans = edges[: len(edges) // 2 * 2].reshape(-1, 2)
        spans = spans[(spans[:, 0] < end) & (spans[:, 1] > start)]
        if len(spans) <= _MOST_OPENINGS:
            yield from (Mark("calendar", number, "open", low, high) for low, high in spans.tolist())


def _is_telling(mark: Mark) -> bool:
    """The others follow from these."""
    return mark.what not in ("down", "failed", "in work", "delayed")


def _worth(thing: Thing) -> int:
    """A task or a system failure says more of the rules than a wait, and that more than one more component failing."""
    if thing[0] == "unit" or thing[2] == "dropped":
        return 1
    return 10 if thing[2] in ("starts", "fails") else 3
