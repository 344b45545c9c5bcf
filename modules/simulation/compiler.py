"""From the rules and the values of one policy to a `Program`, refusing values that are out of range."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import or_

import numpy as np

from modules.arrays import Floats
from modules.errors import Refusal
from modules.expressions import Apply, Call, Name, Values
from modules.simulation import layout
from modules.simulation.builder import Builder, pointing_to_row
from modules.simulation.components import Components
from modules.simulation.fleet import check_fleet
from modules.simulation.gates import add_structure
from modules.simulation.layout import NONE, OWN_SYSTEM, TOLERANCE
from modules.simulation.logistics import Logistics
from modules.simulation.program import Program, TaskWaits
from modules.simulation.quantities import LOST_OUTPUT, Quantities
from modules.simulation.reading import changes_with, reads_state, words_in
from modules.simulation.review import Review
from modules.simulation.rules import NO_TIME, Component, Effect, LawRule, Task, Trigger
from modules.simulation.triggers import Triggers
from modules.simulation.words import ONE

USUAL_CHECKPOINTS = 50
MAX_NOTED = 500_000
"""Checkpoints times the quantities noted at each. A confirmation holds 64 such tables, in 256 MB."""
_PRESENT_WEAR = Call("wear", (Name("each"),))


def compile_program(review: Review, quantities: Quantities, values: Values) -> Program:
    """`values` holds every parameter and variable."""
    return _Compiler(review, quantities, values).program()


class _Compiler(Builder):
    def __init__(self, review: Review, quantities: Quantities, values: Values) -> None:
        super().__init__(review, quantities, values)
        self.systems = self.whole(self.rules.count, "system.count")
        self.logistics = Logistics(self)
        self.components = Components(self)
        self.mean_times: dict[str, float] = defaultdict(float)  # of delays and durations, by study key
        self.timer_waits: dict[Trigger, float] = {}

    def program(self) -> Program:
        for task in self.rules.tasks:
            self._add_task(task)
        self.logistics.add_stocks()
        readers = self.components.add_all()
        triggers = Triggers(self, self.components.splits)
        self.timer_waits = triggers.timer_waits
        header = {
            "up_formula": add_structure(self),
            **readers,
            **self._add_gauges(),
            **self.listed("listener", self.review.listeners.get(Trigger("system_failure"), [])),
            "has_chances": int(self.assembler.has_rare_chance),
            "sources": triggers.sources + self.assembler.has_rare_chance,
        }
        self._add_system()
        check_fleet(self.systems, self.rows)
        discounting = self._discounting()
        horizon = None if self.rules.horizon is None else self.above_zero(self.rules.horizon, "simulation.horizon")
        watched = np.array([self.quantities.columns[name].position for name in self.quantities.watched()], np.int64)
        ordering = [f"stocks.{stock.name}" for stock in self.rules.stocks if stock.reorder_at is not None]
        return Program(
            header | self._settings() | discounting,
            self.tables() | {"watched": watched, "checkpoints": self._checkpoints(horizon, len(watched))},
            horizon,
            self.components.lives,
            self.values,
            self._task_waits(),
            self._longest_wait(),
            self.review.may_regenerate,
            (*(f"tasks.{task.name}" for task in self.rules.tasks), *ordering),
            self.assembler.keys,
            self.law_keys,
        )

    def _discounting(self) -> dict[str, float]:
        """Present values for ever are simulated over a horizon too; see `pipeline.discounting`."""
        if self.rules.discount_rate is None:
            return {}
        rate = self.not_negative(self.rules.discount_rate, "discount_rate")
        if self.rules.horizon is not None:
            return {"discount_rate": rate, "present_values": self.quantities.present_values}
        if rate == 0:
            raise Refusal("must be above 0, unless there is a simulation.horizon", "discount_rate")
        return {}

    def _checkpoints(self, horizon: float | None, watched: int) -> Floats:
        key = "simulation.times"
        if horizon is None:
            return np.empty(0)
        if self.rules.times is None:
            return horizon * np.arange(1, USUAL_CHECKPOINTS + 1) / USUAL_CHECKPOINTS
        times = np.array([self.not_negative(time, key) for time in self.rules.times])
        if (np.diff(times) <= 0).any() or times[-1] > horizon * (1 + TOLERANCE):
            given = ", ".join(f"{time:g}" for time in times[-10:])
            raise Refusal(f"must rise from 0 to at most the horizon of {horizon:g}, but ends with {given}", key)
        if len(times) * watched > MAX_NOTED:
            raise Refusal(f"may have at most {MAX_NOTED // watched:,} times in a study with so many costs", key)
        return np.minimum(times, horizon)

    def _task_waits(self) -> tuple[TaskWaits, ...]:
        """A task that comes after others waits for all of them, as a timer would."""
        own = {task.name: self._waits_of(task) for task in self.rules.tasks}
        chains = {name: self.review.predecessors[name] for name in own}
        return tuple(
            replace(
                waits, timer=waits.timer + sum(own[one].timer + own[one].job for one in chains[name] if one != name)
            )
            for name, waits in own.items()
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
        periods = [row["period"] for row in self.rows["timer"] if row["kind"] == layout.PERIODIC]
        joint_period = self.logistics.longest_period(periods)
        clocks = [wait for trigger, wait in self.timer_waits.items() if trigger.word.has_clock]
        return max([*clocks, *self.mean_times.values(), *self.logistics.lead_times.values(), joint_period])

    def _add_task(self, task: Task) -> None:
        key = f"tasks.{task.name}"
        amounts = [self.assembler.add(amount, f"{key}.cost") for amount in self.quantities.amounts[task.name]]
        effects = [row for effect in task.effects if effect.targets for row in self._effect_rows(effect, key)]
        followers = self.review.followers(task)
        self.add(
            "task",
            when=self.assembler.add(task.when, f"{key}.when"),
            also=task.also,
            delay=NONE if task.delay == NO_TIME else self._add_duration(task, task.delay, f"{key}.delay"),
            takes=self._add_duration(task, task.takes, f"{key}.takes"),
            renews=task.renews,
            fails=task.fails,
            has_sequel=task.fails or bool(followers),
            disturbed_by=layout.RARE_OUTCOME | (layout.FORCIBLE | layout.SEQUEL if self.review.harms(task) else 0),
            **self.listed("listener", followers),
            tally=self.quantities.first_column[task.name],
            **self.added("effect", effects),
            **self.listed("quantity", amounts),
            **self.logistics.of_task(task),
        )

    def _effect_rows(self, effect: Effect, key: str) -> Iterator[dict[str, int | None]]:
        row = {"kind": effect.word.code, "where": self.assembler.add(effect.where, f"{key}.do (where)")}
        if effect.kind == "repair":
            row |= self._repair_formulas(effect, f"{key}.do")
        named = [target for target in effect.targets if target != "it"]
        for target in named:
            yield row | {"component": self.numbers[target]}
        if "it" in effect.targets:
            if named:  # a unit that is named twice is still asked `where` once: it may hold a chance()
                unnamed = Apply("not", (Call("is_one_of", tuple(map(Name, ("it", *named)))),))
                row["where"] = self.assembler.add(Apply("and", (unnamed, effect.where)), f"{key}.do (where)")
            yield row | {"component": NONE}

    def _repair_formulas(self, effect: Effect, key: str) -> dict[str, int]:
        formulas = {
            name: self.amount_formula(getattr(effect, name), f"{key} ({name})", above_zero=name == "life")
            for name in ("age", "life", "hazard_cut")
        }
        below_limit = "must be 0 or more and below the life's limit, where a failed unit's is; set wear= lower"
        formulas["wear"] = self.assembler.add(effect.wear or _PRESENT_WEAR, f"{key} (wear)", below_limit)
        a_stage = "must be a whole number from 0 to the last stage of the life"
        formulas["stage"] = (
            NONE if effect.stage is None else self.assembler.add(effect.stage, f"{key} (stage)", a_stage)
        )
        return formulas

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
        with pointing_to_row(component):
            scales = [
                self.constant(node, key) for name, node in parameters.items() if name in ("mean", "scale", "high")
            ]
            if 0 not in scales:
                mean = self.law(LawRule(rule.dist, parameters), key).expected_life()
                self.mean_times[key] = max(self.mean_times[key], mean)

    def _add_gauges(self) -> dict[str, int]:
        """An average that reads nothing of any one system is followed once, for the whole fleet."""
        columns, output, own = self.quantities.first_column, NONE, []
        if self.rules.output is not None:
            output = self.assembler.add(self.rules.output, "system.output", "must be from 0 to 1")
            for key in (LOST_OUTPUT, *(f"components.{name}.lost_output" for name in self.units)):
                self.add("gauge", formula=NONE, weight=1.0, tally=columns[key, "gauge"])
        first_importance = len(self.rows["gauge"]) if self.rules.importance else NONE
        if self.rules.importance:
            own.append(changes_with(self.rules.up))
            for key in (f"components.{name}.{part}" for name in self.units for part in ("birnbaum", "improvement")):
                self.add("gauge", formula=NONE, weight=1 / self.systems, tally=columns[key, "gauge"])
        first_average = len(self.rows["gauge"])
        for name, node in self.rules.averages:
            key, changes = f"averages.{name}", changes_with(node)
            row = {"formula": self.assembler.add(node, key), "changes_with": changes, "tally": columns[key, "gauge"]}
            if changes & OWN_SYSTEM:
                self.add("gauge", weight=1 / self.systems, **row)
                own.append(changes)
            else:
                self.add("fleet_gauge", weight=1.0, **row)
        own.append(changes_with(self.rules.output or ONE))
        places = {"first_importance": first_importance, "first_average": first_average}
        return {"output_formula": output, "gauges_change_with": reduce(or_, own), **places}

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
        can_tie = bool(self.rules.calendars or self.rules.common_causes) or self.components.has_fixed_stays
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
            "mark_words": math.ceil(units / layout.MARKS_IN_WORD)
            if any(task.fails for task in self.rules.tasks)
            else 0,
            "is_alone": int(self.review.may_regenerate and not self.rules.common_causes),
            "has_ties": int(not only_direct or can_tie),
            "has_timers_or_clock": int(self.review.has_timers_or_clock),
            "has_aftermath": int(has_rates or any(self.rows[name] for name in ("watch", "gauge", "fleet_gauge"))),
            "up_reads_calendars": int("calendar" in words_in(self.rules.up)),
            "remembering": sum(row["remembers"] * (row["last_unit"] - row["first_unit"]) for row in components),
        }
