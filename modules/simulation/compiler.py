"""From the rules and the values of one policy to a `Program`, refusing values that are out of range."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from operator import or_

import numpy as np

from modules.distributions import Distribution
from modules.errors import Refusal
from modules.expressions import Apply, Call, Name, Values, calls_in, names_in
from modules.simulation import layout
from modules.simulation.builder import Builder
from modules.simulation.fleet import check_fleet
from modules.simulation.gates import add_structure
from modules.simulation.layout import NONE, OWN_SYSTEM, TOLERANCE
from modules.simulation.logistics import Logistics
from modules.simulation.program import Program, TaskWaits
from modules.simulation.quantities import LOST_OUTPUT, Quantities
from modules.simulation.reading import changes_with, draws, reads_state, words_in
from modules.simulation.review import Review
from modules.simulation.rules import NO_TIME, REPLACE_IT, Component, Effect, LawRule, Task, Trigger, sets_only
from modules.simulation.words import ONE

MAX_ALARMS = 100_000


def compile_program(review: Review, quantities: Quantities, values: Values) -> Program:
    """`values` holds every parameter and variable."""
    return _Compiler(review, quantities, values).program()


@contextmanager
def _pointing_to_row(component: Component) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        if component.row is None:
            raise
        cells = ", ".join(f"{header} = {value:g}" for header, value in component.row.cells.items())
        raise Refusal(
            f"{refusal.message}, for {component.name} ({component.row.place}: {cells})", refusal.key
        ) from None


class _Compiler(Builder):
    def __init__(self, review: Review, quantities: Quantities, values: Values) -> None:
        super().__init__(review, quantities, values)
        self.systems = self.whole(self.rules.count, "system.count")
        self.logistics = Logistics(self)
        self.lives: list[Distribution] = []
        self.mean_times: dict[str, float] = defaultdict(float)  # of delays and durations, by study key
        self.timer_waits: dict[Trigger, float] = defaultdict(float)
        self._up_reads_failed = "failed" in words_in(self.rules.up)

    def program(self) -> Program:
        for task in self.rules.tasks:
            self._add_task(task)
        self.logistics.add_stocks()
        readers = self._readers()
        for component in self.rules.components:
            with _pointing_to_row(component):
                self._add_component(component, readers[component.name])
        self._add_watches()
        for trigger in self.review.listeners:
            if trigger.is_timer:
                self._add_timer(trigger)
        header = {
            "up_formula": add_structure(self),
            **self._add_gauges(),
            **self.listed("listener", self.review.listeners.get(Trigger("system_failure"), [])),
            **self.listed("up_reader", readers["(system_up)"]),
            **self.listed("calendar_reader", readers["(calendar)"]),
        }
        self._add_system()
        check_fleet(self.systems, self.rows)
        horizon = None if self.rules.horizon is None else self.above_zero(self.rules.horizon, "simulation.horizon")
        ordering = [f"stocks.{stock.name}" for stock in self.rules.stocks if stock.reorder_at is not None]
        return Program(
            header | self._settings(),
            self.tables(),
            horizon,
            tuple(self.lives),
            self.values,
            tuple(map(self._waits_of, self.rules.tasks)),
            self._longest_wait(),
            self.review.may_regenerate,
            (*(f"tasks.{task.name}" for task in self.rules.tasks), *ordering),
            self.assembler.keys,
            self.law_keys,
        )

    def _waits_of(self, task: Task) -> TaskWaits:
        delay, takes = (self.mean_times[f"tasks.{task.name}.{part}"] for part in ("delay", "takes"))
        access = self.logistics.access(task.needs, task.during)
        if task.during != ONE and access.open_share:
            takes = takes / access.open_share
        items = max((self._supply_time(name) for name, _ in task.uses), default=0.0)
        return TaskWaits(self.timer_waits[task.trigger], delay, items, access.longest_wait, takes)

    def _supply_time(self, stock: str) -> float:
        """How long an empty shelf stays so: the lead time, or else a round of the slowest task that restocks it."""
        if stock in self.logistics.lead_times:
            return self.logistics.lead_times[stock]
        rounds = [
            self.timer_waits[task.trigger]
            + sum(self.mean_times[f"tasks.{task.name}.{part}"] for part in ("delay", "takes"))
            + max((self.logistics.lead_times.get(name, 0.0) for name, _ in task.uses), default=0.0)
            for task in self.rules.tasks
            if stock in dict(task.restocks)
        ]
        return max(rounds, default=math.inf)

    def _longest_wait(self) -> float:
        """A random trigger has no memory, so there is nothing of it to wait for."""
        clocks = [wait for trigger, wait in self.timer_waits.items() if trigger.word.has_clock]
        return max(
            [*clocks, *self.mean_times.values(), *self.logistics.lead_times.values(), self.logistics.longest_period]
        )

    def _add_task(self, task: Task) -> None:
        key = f"tasks.{task.name}"
        amounts = [self.assembler.add(amount, f"{key}.cost") for amount in self.quantities.amounts[task.name]]
        effects = [row for effect in task.effects if effect.targets for row in self._effect_rows(effect, key)]
        self.add(
            "task",
            when=self.assembler.add(task.when, f"{key}.when"),
            also=task.also,
            delay=NONE if task.delay == NO_TIME else self._add_duration(task, task.delay, f"{key}.delay"),
            takes=self._add_duration(task, task.takes, f"{key}.takes"),
            renews=task.renews,
            tally=self.quantities.first_column[task.name],
            **self.added("effect", effects),
            **self.listed("quantity", amounts),
            **self.logistics.of_task(task),
        )

    def _effect_rows(self, effect: Effect, key: str) -> Iterator[dict[str, int | None]]:
        row = {"kind": effect.word.code, "where": self.assembler.add(effect.where, f"{key}.do (where)")}
        for name in effect.word.keywords:
            if name != "where":
                row[name] = self.amount_formula(getattr(effect, name), f"{key}.do ({name})", name == "life")
        named = [target for target in effect.targets if target != "it"]
        for target in named:
            yield row | {"component": self.numbers[target]}
        if "it" in effect.targets:
            if named:  # a unit that is named twice is still asked `where` once: it may hold a chance()
                unnamed = Apply("not", (Call("is_one_of", tuple(map(Name, ("it", *named)))),))
                row["where"] = self.assembler.add(Apply("and", (unnamed, effect.where)), f"{key}.do (where)")
            yield row | {"component": NONE}

    def _add_duration(self, task: Task, rule: LawRule, key: str) -> int:
        if not any(map(reads_state, rule.parameters.values())):
            law = self.law(rule, key)
            self.mean_times[key] = law.expected_life()
            return self.add_law(law)
        if words_in(*rule.parameters.values()) == {"column"}:
            for component in self.review.behind_it(task):
                self._try_duration(component, rule, key)
        return self.add_varying_law(rule, key)

    def _try_duration(self, component: Component, rule: LawRule, key: str) -> None:
        """A duration that reads only its unit's row is known beforehand. One with a scale of 0 takes no time."""
        parameters = {name: component.of_row(node) for name, node in rule.parameters.items()}
        if any(map(reads_state, parameters.values())):
            return
        with _pointing_to_row(component):
            scales = [
                self.constant(node, key) for name, node in parameters.items() if name in ("mean", "scale", "high")
            ]
            if 0 not in scales:
                mean = self.law(LawRule(rule.dist, parameters), key).expected_life()
                self.mean_times[key] = max(self.mean_times[key], mean)

    def _readers(self) -> dict[str, list[int]]:
        """For each component, for system_up and for any calendar, the components whose aging rate reads it."""
        readers: dict[str, list[int]] = defaultdict(list)
        for number, component in enumerate(self.rules.components):
            calls = calls_in(component.aging_rate)
            read = names_in(*(call for call in calls if call.function != "calendar"))
            for name in dict.fromkeys(component.name if name == "each" else name for name in read):
                readers[name].append(number)
            for word in words_in(*calls) & {"system_up", "calendar"}:
                readers[f"({word})"].append(number)
        return readers

    def _add_component(self, component: Component, readers: list[int]) -> None:
        name, key, units = component.name, component.key, self.units[component.name]
        life = self.law(component.life, f"{key}.life")
        if life.name == "fixed" and life.expected_life() == 0:
            raise Refusal("must be above 0, got 0", f"{key}.life")
        age = self.not_negative(component.initial_age, f"{key}.initial_age")
        if age > 0 and np.isinf(life.cumulative_hazard(age * (1 - TOLERANCE))):
            raise Refusal(f"is {age:g}, an age that no unit with this life reaches", f"{key}.initial_age")
        self.lives.append(life)
        varies = reads_state(component.aging_rate)
        rate = 1.0 if varies else self.not_negative(component.aging_rate, f"{key}.aging_rate")
        listeners = self.review.listeners.get(Trigger("failure", (name,)), [])
        self.add(
            "component",
            first_unit=units.start,
            last_unit=units.stop,
            life=self.add_law(life),
            direct=self._direct_task(listeners),
            tally=self.quantities.first_column[name],
            aging_rate=self.amount_formula(component.aging_rate, f"{key}.aging_rate") if varies else NONE,
            has_own_rates="each" in names_in(component.aging_rate),
            remembers=self.review.remembers(name, life.name),
            initial_age=age,
            **self.listed("listener", listeners),
            **self.listed("dependent", readers),
        )
        unit = {"component": self.numbers[name], "rate": rate, "slowness": 1 / rate if rate else np.inf}
        self.added("unit", [unit] * len(units))

    def _direct_task(self, listeners: list[int]) -> int:
        # The fast path does not read the structure again when the work starts, which changes only failed().
        if not listeners or self._up_reads_failed or any(self.rules.tasks[number].also for number in listeners):
            return NONE
        task = self.rules.tasks[listeners[0]]
        is_plain = task.effects == (REPLACE_IT,) and sets_only(task, "takes", "cost")
        reads = self.quantities.amounts[task.name] or any(map(reads_state, task.takes.parameters.values()))
        return listeners[0] if is_plain and not reads else NONE

    def _add_watches(self) -> None:
        """Alarms lie in the order of their tasks, which settles ties; watches by component, which finds them."""
        watches = defaultdict(list)
        for trigger, listeners in self.review.listeners.items():
            if trigger.is_watch:
                watches[trigger.components[0]].append(self._watch(trigger, listeners))
        for name, component in zip(self.units, self.rows["component"], strict=True):
            component |= self.added("watch", watches[name])
        for number, watch in enumerate(self.rows["watch"]):
            for alarm in self.rows["alarm"][watch["first_alarm"] : watch["last_alarm"]]:
                alarm["watch"] = number

    def _watch(self, trigger: Trigger, listeners: list[int]) -> dict[str, int | None]:
        component, key = self.rules.components[self.numbers[trigger.components[0]]], self._key_of(trigger)
        conditions = [self.rules.tasks[number].when for number in listeners]
        alarms = self.added("alarm", [{"unit": unit, "solved_hazard": -1.0} for unit in self.units[component.name]])
        if len(self.rows["alarm"]) > MAX_ALARMS:
            raise Refusal(f"brings age and hazard triggers, counted by unit, over {MAX_ALARMS:,}", key)
        with _pointing_to_row(component):
            threshold = self.amount_formula(component.of_row(trigger.values[0]), key, trigger.kind == "hazard")
        return {
            "on_hazard": trigger.word.code,
            "threshold": threshold,
            "is_alike": not draws(*conditions) and "it" not in names_in(*conditions),
            "changes_with": OWN_SYSTEM | changes_with(*conditions),
            **alarms,
            **self.listed("listener", listeners),
        }

    def _add_timer(self, trigger: Trigger) -> None:
        key, first, period = self._key_of(trigger), len(self.moments), 0.0
        if trigger.word.code == layout.LISTED:
            for time in sorted(self.not_negative(value, key) for value in trigger.values):
                if len(self.moments) == first or time > self.moments[-1] * (1 + TOLERANCE):
                    self.moments.append(time)
        else:
            period = self.above_zero(trigger.values[0], key)
        self.timer_waits[trigger] = period or self.moments[-1]
        self.add(
            "timer",
            kind=trigger.word.code,
            period=period,
            first_moment=first,
            last_moment=len(self.moments),
            tally=self.quantities.first_column.get(trigger, NONE),
            **self.listed("listener", self.review.listeners[trigger]),
        )

    def _add_gauges(self) -> dict[str, int]:
        """An average that reads nothing of any one system is followed once, for the whole fleet."""
        columns, output, own = self.quantities.first_column, NONE, []
        if self.rules.output is not None:
            output = self.assembler.add(self.rules.output, "system.output", "must be from 0 to 1")
            for key in (LOST_OUTPUT, *(f"components.{name}.lost_output" for name in self.units)):
                self.add("gauge", formula=NONE, weight=1.0, tally=columns[key, "gauge"])
        for name, node in self.rules.averages:
            key, changes = f"averages.{name}", changes_with(node)
            row = {"formula": self.assembler.add(node, key), "changes_with": changes, "tally": columns[key, "gauge"]}
            if changes & OWN_SYSTEM:
                self.add("gauge", weight=1 / self.systems, **row)
                own.append(changes)
            else:
                self.add("fleet_gauge", weight=1.0, **row)
        own.append(changes_with(self.rules.output or ONE))
        return {"output_formula": output, "gauges_change_with": reduce(or_, own)}

    def _add_system(self) -> None:
        owned = ("unit", "component", "watch", "timer", "gate", "gauge")
        self.add("system", **{f"last_{table}": len(self.rows[table]) for table in owned})

    def _settings(self) -> dict[str, int]:
        components, tasks = self.rows["component"], self.rows["task"]
        direct = {component["direct"] for component in components}
        only_direct = direct - {NONE} == set(range(len(tasks))) and all(
            component["direct"] != NONE or component["first_listener"] == component["last_listener"]
            for component in components
        )
        units = len(self.rows["unit"])
        has_fixed_times = bool(self.rules.calendars) or any(life.name == "fixed" for life in self.lives)
        has_rates = any(component["aging_rate"] != NONE for component in components)
        requests = [len(task.uses) + len(task.restocks) for task in self.rules.tasks]
        return {
            "systems": self.systems,
            "units": units * self.systems,
            "components": len(components) * self.systems,
            "timers": len(self.rows["timer"]) * self.systems,
            "columns": self.quantities.width,
            "jobs": 0 if only_direct else (units + 2) * self.systems,
            "requests_per_job": max([bool(self.rules.stocks), *requests]),
            "has_ties": int(not only_direct or has_fixed_times),
            "has_timers_or_clock": int(self.review.has_timers_or_clock),
            "has_aftermath": int(has_rates or any(self.rows[name] for name in ("watch", "gauge", "fleet_gauge"))),
            "up_reads_calendars": int("calendar" in words_in(self.rules.up)),
            "remembering": sum(row["remembers"] * (row["last_unit"] - row["first_unit"]) for row in components),
        }

    def _key_of(self, trigger: Trigger) -> str:
        return f"tasks.{self.rules.tasks[self.review.listeners[trigger][0]].name}.on"
