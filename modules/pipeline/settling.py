"""How a long history starts, and how long it takes to forget that start.

Three things are done about the start, each only where the rules make it sound:

- A renewal component starts at its long-run ages. However slow it is, it then needs no warm-up of its own.
- Units that keep time, and so would stay in step, are staggered. So are systems whose timers drift.
- Any other component, or stock, that is too slow to wait for is left unsettled, with a bound on what that can change.

What a history cannot forget must be averaged over many starts, so in all three cases histories are many and short.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from modules.arrays import Floats
from modules.pipeline.plan import Pace
from modules.pipeline.sample import InStep, Unsettled
from modules.pipeline.sizing import TURNOVERS_TO_SETTLE
from modules.simulation import layout
from modules.simulation.program import Program
from modules.simulation.review import Review
from modules.simulation.rules import Task
from modules.simulation.stages import Life
from modules.simulation.starts import Start
from modules.simulation.upkeep import Upkeep

_TURNOVERS_TO_SEE = 6
"""Fewer give too rough a turnover time."""
_MOST_TURNOVERS = 500
_MIGHT_HAVE_SEEN = 3.7
"""Added to a count, this gives about its upper 97.5 % limit."""
_NEGLIGIBLE_ERROR = 1e-3
"""Half the usual precision. Long-run ages are off by the share of time that a unit is out, since all start working."""
_CHEAP_EVENTS, _CHEAP_EVENTS_PER_UNIT = 200, 10
"""A warm-up of this many events costs little more than setting the history up, so it is never skipped."""
_MOST_EVENTS_TO_DRIFT, _MOST_EVENTS_UNSTAGGERED = 2e4, 1e5
"""Of a warm-up in which coupled units drift by themselves: where a stagger can stand in for it, and where it cannot.
More would make a search crawl."""
_NARROW_LIFE = 0.1
"""Units whose lives vary by less than this share stay in step for more than the usual five turnovers."""
_LONG_IN_STEP = 100
"""Cycles. Beyond this a plant is unlikely to see the long run in its lifetime."""
_SAME_CYCLE = 0.01
"""Units whose cycles differ by more than this share part within `_LONG_IN_STEP` cycles."""
_MOST_MULTIPLES = 5
"""A unit whose cycle is longer than this many of another's meets it too seldom for their phase to matter much."""
_FASTER_LATER = 3
"""Imperfect repair, or a raised aging rate, may make a unit fail this many times as often as its first life says."""


def first_starts(program: Program, upkeeps: Sequence[Upkeep]) -> tuple[Start, ...]:
    """For a pilot run: the long-run ages, with no stagger yet."""
    return tuple(_start(row["remembers"], one) for row, one in zip(program.tables["component"], upkeeps, strict=False))


def _start(remembers: bool, upkeep: Upkeep, stagger: float = 0.0) -> Start:
    if remembers and upkeep.is_renewal:
        return Start(upkeep.age_limit, upkeep.outlives_failure, stagger)
    return Start(stagger=stagger)


@dataclass(frozen=True)
class Look:
    """One pilot history."""

    program: Program
    totals: Floats
    events: float
    """For each unit of time."""
    is_last: bool
    """No longer one will be run."""

    @property
    def length(self) -> float:
        return float(self.totals[layout.ELAPSED])


class Settling:
    """What a pilot says of the warm-up. `patience` is the most events that a warm-up may take for one component."""

    def __init__(self, look: Look, review: Review, upkeeps: Sequence[Upkeep], patience: float) -> None:
        self._look = look
        self._components = [_Component(look, review, number, one, patience) for number, one in enumerate(upkeeps)]
        self._waited_for = [one for one in self._components if not one.is_left_out]
        self._review = review
        self._stocks = [_Stock(look, review, number, patience) for number in range(len(review.rules.stocks))]
        clocks = look.program.header["timers"] + len(review.rules.calendars)
        clocks += sum(one.count for one in self._waited_for if one.keeps_time)
        self._in_step = [one for one in self._waited_for if one.keeps_time] if clocks > 1 else []

    @property
    def unknown(self) -> list[str]:
        """The keys of the components and stocks for which the pilot was too short."""
        components = [one.key for one in self._waited_for if math.isinf(one.settling)]
        return components + [one.key for one in self._stocks if not one.is_left_out and math.isinf(one.settling)]

    def pace(self, ends_down: bool) -> Pace:
        look = self._look
        staggered = [one for one in self._in_step if one.upkeep.drifts]
        drift_times = [one.drift_time for one in self._in_step if one.waits_to_drift]
        least = max(TURNOVERS_TO_SETTLE * look.program.longest_wait, 20 / look.events)  # 20 events, at the least
        shelves = [one.settling for one in self._stocks if not one.is_left_out]
        settling = max([least, *drift_times, *shelves, *(one.settling for one in self._waited_for)])
        slow_stocks = [one.unsettled() for one in self._stocks if one.is_left_out]
        system_stagger = self._system_cycle() if self._timers_drift() else 0.0
        left_out = [one for one in self._components if one.is_left_out]
        outages = [one.outage for one in self._components if math.isfinite(one.outage)]
        return Pace(
            "long_run",
            look.events,
            settling,
            ends_down,
            starts=tuple(one.start(is_staggered=one in staggered) for one in self._components),
            system_stagger=system_stagger,
            restarts=bool(left_out or system_stagger) or any(one.drift_time > settling for one in staggered),
            lead_in=TURNOVERS_TO_SETTLE * max(outages, default=settling),
            unsettled=(*(one.unsettled() for one in left_out if one.start_error > _NEGLIGIBLE_ERROR), *slow_stocks),
            in_step=self._long_in_step() or self._systems_in_step(is_staggered=system_stagger > 0),
        )

    def _system_cycle(self) -> float:
        """The longest round of a timer, with the work if that restarts it."""
        rounds = zip(self._review.rules.tasks, self._look.program.task_waits, strict=True)
        return max(
            waits.timer + (waits.delay + waits.takes if task.renews else 0.0)
            for task, waits in rounds
            if task.trigger.word.has_clock
        )

    def _renewals(self) -> list[tuple[Task, float, float]]:
        """Each task that renews, how often it did in the pilot, and how long it waited for items or a resource."""
        totals, found = self._look.totals, []
        for task, row in zip(self._review.rules.tasks, self._look.program.tables["task"], strict=False):
            if task.renews:
                waits = row["wait_tally"] + np.array([layout.ITEM_WAIT, layout.RESOURCE_WAIT])
                waited = float(totals[waits].sum()) if row["wait_tally"] != layout.NONE else 0.0
                found.append((task, float(totals[row["tally"] + layout.STARTS]), waited))
        return found

    def _timers_drift(self) -> bool:
        """Whether the pilot saw a renewal that chance had shifted. That one might be is no ground to spread them."""
        return self._review.has_phases and any(
            starts > 0 and (waited > 0 or not task.trigger.word.has_clock or _has_random_times(task))
            for task, starts, waited in self._renewals()
        )

    def _systems_in_step(self, is_staggered: bool) -> InStep | None:
        """Only a renewal that no timer called for is sure to shift the timers far."""
        look, systems = self._look, self._look.program.header["systems"]
        unplanned = [starts for task, starts, _ in self._renewals() if not task.trigger.word.has_clock]
        if not self._review.has_phases or not (is_staggered or unplanned):
            return None
        cycle = self._system_cycle()
        cycles = look.length * systems / cycle / sum(unplanned) if any(unplanned) and cycle else math.inf
        return InStep((), cycles, cycle, is_staggered, are_systems=True) if cycles > _LONG_IN_STEP else None

    def _long_in_step(self) -> InStep | None:
        """The units that stay longest in step with others whose cycles fit theirs."""
        slow = [one for one in self._in_step if _LONG_IN_STEP < one.cycles_in_step < math.inf]
        for one in sorted(slow, key=lambda one: -one.cycles_in_step):
            alike = [other for other in slow if _keep_step(one.turnover, other.turnover)]
            if sum(other.count for other in alike) > 1:
                is_apart = all(other.upkeep.drifts or other.waits_to_drift for other in alike)
                return InStep(tuple(other.name for other in alike), one.cycles_in_step, one.turnover, is_apart)
        return None


class _Component:
    """One component in a pilot history. Counts and times are for one unit."""

    def __init__(self, look: Look, review: Review, number: int, upkeep: Upkeep, patience: float) -> None:
        self._look, self._review, self.upkeep = look, review, upkeep
        self.name, self.key = review.rules.components[number].name, review.rules.components[number].key
        self._row = row = look.program.tables["component"][number]
        self._life = look.program.lives[number]
        self.count = int(row["last_unit"] - row["first_unit"]) * look.program.header["systems"]
        tally = (look.totals[row["tally"] : row["tally"] + layout.COMPONENT_COLUMNS] / self.count).tolist()
        self._downtime, self._services = tally[layout.UNIT_DOWNTIME], tally[layout.SERVICES]
        self._hazard = max(tally[layout.UNIT_FAILURES] - tally[layout.LIFE_CONTROL], 0.0)
        renewals = tally[layout.RENEWALS]
        waits_for_renewal = review.is_replaced(self.name) and (renewals >= _TURNOVERS_TO_SEE or not look.is_last)
        self._turnovers = renewals if waits_for_renewal else self._services
        self._is_seen = self._turnovers >= _TURNOVERS_TO_SEE
        self.turnover = look.length / (self._turnovers if self._is_seen else self._turnovers + _MIGHT_HAVE_SEEN)
        """Where too few were seen, about the shortest that it could be."""
        self.outage = max(upkeep.outage, self._mean_outage)
        self._has_memory = self._remembers()
        self.settling = self._settling()
        self.is_left_out = self._is_left_out(patience)

    @property
    def start_error(self) -> float:
        """By about what share its rates may be off with no warm-up."""
        return min(self.outage / self.turnover, 1.0) if self.upkeep.is_renewal else 1.0

    @property
    def keeps_time(self) -> bool:
        return self._has_memory and self._is_seen and (self.upkeep.is_self_timed or self._variation < _NARROW_LIFE)

    @property
    def cycles_in_step(self) -> float:
        """A phase is lost through a failure before the age limit, or by the spread of lives (a wrapped normal law)."""
        loss = min(self._hazard / self._turnovers, 2 * (math.pi * self._variation) ** 2)
        return 1 / loss if loss > 0 else math.inf

    @property
    def drift_time(self) -> float:
        return TURNOVERS_TO_SETTLE * self.cycles_in_step * self.turnover

    @property
    def waits_to_drift(self) -> bool:
        """A stagger makes all phases equally likely, which other units' doings may not. Then waiting is safer."""
        is_independent = self.upkeep.is_renewal and not self.upkeep.is_coupled
        most = _MOST_EVENTS_TO_DRIFT if self.upkeep.drifts else _MOST_EVENTS_UNSTAGGERED
        return not is_independent and self.drift_time * self._look.events <= most

    def start(self, is_staggered: bool) -> Start:
        return _start(self._row["remembers"], self.upkeep, self.turnover if is_staggered else 0.0)

    def unsettled(self) -> Unsettled:
        by_life = _FASTER_LATER / min(self._life.expected_life(), self.upkeep.age_limit)
        by_pilot = (self._services + _MIGHT_HAVE_SEEN) / self._look.length
        return Unsettled(self.name, self.start_error * self.count * min(by_life, by_pilot))

    @property
    def _mean_outage(self) -> float:
        return self._downtime / max(self._services, 1)

    @property
    def _variation(self) -> float:
        return _variation_of(self._life)

    def _remembers(self) -> bool:
        units = self._look.program.tables["unit"]
        never_ages = self._row["aging_rate"] == layout.NONE and units["rate"][self._row["first_unit"]] == 0
        return not never_ages and bool(self._row["remembers"] or math.isinf(self.upkeep.outage))

    def _settling(self) -> float:
        """How long it takes to forget its start; infinite where the pilot is too short to tell."""
        look = self._look
        if not self._has_memory:
            return TURNOVERS_TO_SETTLE * self._mean_outage
        was_down_throughout = self._downtime >= look.length * (1 - layout.TOLERANCE) and not self._services
        if was_down_throughout and (look.is_last or not self._review.is_restorable(self.name)):
            return max(look.length, 20 * self._life.expected_life())  # failed for good, as all are after 20 lives
        return _turnovers_to_settle(self._variation) * self.turnover if self._is_seen else math.inf

    def _is_left_out(self, patience: float) -> bool:
        if not self._has_memory or math.isinf(self.upkeep.outage):  # one that may stay down must be waited for
            return False
        events = _turnovers_to_settle(self._variation) * self.turnover * self._look.events
        cheap = _CHEAP_EVENTS + _CHEAP_EVENTS_PER_UNIT * self._look.program.header["units"]
        return events > (cheap if self.start_error <= _NEGLIGIBLE_ERROR else patience)


class _Stock:
    """One stock in a pilot history. It starts full, and forgets that only as it is filled again."""

    def __init__(self, look: Look, review: Review, number: int, patience: float) -> None:
        tasks, row = review.rules.tasks, look.program.tables["stock"][number]
        self._name, self._level = review.rules.stocks[number].name, int(row["level"])
        self.key = f"stocks.{self._name}"
        restocking = np.flatnonzero([self._name in dict(task.restocks) for task in tasks])
        refills = look.totals[look.program.tables["task"]["tally"][restocking] + layout.STARTS].sum()
        orders = row["order_task"] != layout.NONE
        if orders:
            refills += look.totals[row["tally"] + layout.ORDERS]
        is_seen = refills >= _TURNOVERS_TO_SEE
        self._turnover = look.length / (refills if is_seen else refills + _MIGHT_HAVE_SEEN)
        self.settling = TURNOVERS_TO_SETTLE * self._turnover if is_seen else math.inf
        self.is_left_out = TURNOVERS_TO_SETTLE * self._turnover * look.events > patience
        is_one_for_one = orders and row["level"] - row["reorder_at"] == 1  # its position never changes
        if is_one_for_one or not any(self._name in dict(task.uses) for task in tasks):
            self.settling, self.is_left_out = 0.0, False

    def unsettled(self) -> Unsettled:
        return Unsettled(self._name, 1 / self._turnover, self._level + 1)


def _has_random_times(task: Task) -> bool:
    return task.delay.dist != "fixed" or task.takes.dist != "fixed"


def _keep_step(first: float, second: float) -> bool:
    """Whether one cycle is the other, or a small multiple of it."""
    ratio = max(first, second) / min(first, second)
    return ratio < _MOST_MULTIPLES and abs(ratio - round(ratio)) < _SAME_CYCLE


@lru_cache(maxsize=4096)
def _variation_of(life: Life) -> float:
    return life.standard_deviation() / life.expected_life()


def _turnovers_to_settle(variation: float) -> float:
    """Units with nearly equal lives stay in step for long, and very unequal lives take long to average out."""
    if not variation > 0:
        return TURNOVERS_TO_SETTLE
    return min(max(TURNOVERS_TO_SETTLE, 0.5 / variation**2, TURNOVERS_TO_SETTLE * variation**2), _MOST_TURNOVERS)
