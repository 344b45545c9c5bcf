"""From the rules and the values of one policy to a `Program`, refusing values that are out of range."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from modules import distributions
from modules.distributions import Distribution
from modules.distributions.catalogue import parameter_names
from modules.errors import Refusal
from modules.expressions import Apply, Call, Name, Node, Values, names_in, walk
from modules.simulation import layout
from modules.simulation.assembler import Assembler, constant
from modules.simulation.gates import Gate, as_gates
from modules.simulation.language import reads_state
from modules.simulation.layout import MAX_GAMMA_SHAPE, NONE, TOLERANCE
from modules.simulation.powers import HIGHEST_POWER, power_table
from modules.simulation.program import Program, TaskWaits
from modules.simulation.quantities import Quantities
from modules.simulation.review import Review
from modules.simulation.rules import NO_TIME, ONE, REPLACE_IT, ZERO, Component, LawRule, Task, Trigger

MAX_UNITS = 20_000
MAX_ALARMS = 100_000
_MOST_POWER_TABLES = 32  # more would crowd the processor's cache


def compile_program(review: Review, quantities: Quantities, values: Values) -> Program:
    """`values` holds every parameter and variable."""
    return _Compiler(review, quantities, values).program()


def _differs_by_try(condition: Node) -> bool:
    """Whether it may come out differently for two units, with the system in one state."""
    draws = any(isinstance(part, Call) and part.function == "chance" for part in walk(condition))
    return draws or "it" in names_in(condition)


class _Compiler:
    def __init__(self, review: Review, quantities: Quantities, values: Values) -> None:
        self.review, self.rules, self.quantities, self.values = review, review.rules, quantities, values
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.lists: list[int] = []
        self.moments: list[float] = []
        self.powers: list[float] = []
        self.power_tables: dict[float, int] = {}
        self.lives: list[Distribution] = []
        self.mean_times: dict[str, float] = defaultdict(float)  # of delays and durations, by study key
        self.timer_waits: dict[Trigger, float] = defaultdict(float)
        self.law_keys: dict[int, str] = {}
        self.units = self._number_units()
        self.numbers = {name: number for number, name in enumerate(self.units)}
        self.assembler = Assembler(values, self.units)
        self._up_reads_failed = "failed" in {part.function for part in walk(self.rules.up) if isinstance(part, Call)}

    def program(self) -> Program:
        for name, capacity in self.rules.resources.items():
            self._add("resource", capacity=self._whole(capacity, f"resources.{name}"))
        for task in self.rules.tasks:
            self._add_task(task)
        readers = self._readers()
        for component in self.rules.components:
            self._add_component(component, readers[component.name])
        self._add("component", **self._listed("dependent", readers["system_up"]))
        self._add_watches()
        for trigger in self.review.listeners:
            if trigger.is_timer:
                self._add_timer(trigger)
        header = self._structure() | self._listed("listener", self.review.listeners.get(Trigger("system_failure"), []))
        horizon = None if self.rules.horizon is None else self._above_zero(self.rules.horizon, "simulation.horizon")
        return Program(
            header | self._settings(),
            self._tables(),
            horizon,
            tuple(self.lives),
            self.values,
            tuple(map(self._waits_of, self.rules.tasks)),
            tuple(task.name for task in self.rules.tasks),
            self.assembler.keys,
            self.law_keys,
        )

    def _waits_of(self, task: Task) -> TaskWaits:
        delay, takes = (self.mean_times[f"tasks.{task.name}.{part}"] for part in ("delay", "takes"))
        return TaskWaits(self.timer_waits[task.trigger], delay, takes)

    def _number_units(self) -> dict[str, range]:
        units, first = {}, 0
        for component in self.rules.components:
            key = f"components.{component.name}.count"
            last = first + self._whole(component.count, key)
            if last > MAX_UNITS:
                raise Refusal(f"brings the system to {last:,.12g} units; the limit is {MAX_UNITS:,}", key)
            units[component.name], first = range(first, last), last
        return units

    def _add_task(self, task: Task) -> None:
        key = f"tasks.{task.name}"
        amounts = [self.assembler.add(amount, f"{key}.cost") for amount in self.quantities.amounts[task.name]]
        first_effect = len(self.rows["effect"])
        for effect in task.effects:
            formulas = {"where": self.assembler.add(effect.where, f"{key}.do (where)"), "age": NONE}
            if effect.kind == "repair":
                for name in ("age", "life", "hazard_cut"):
                    formulas[name] = self._formula(getattr(effect, name), f"{key}.do ({name})", name == "life")
            named = [target for target in effect.targets if target != "it"]
            for target in named:
                self._add("effect", component=self.numbers[target], **formulas)
            if "it" in effect.targets:
                if named:  # a unit that is named twice is still asked `where` once: it may hold a chance()
                    unnamed = Apply("not", (Call("is_one_of", tuple(map(Name, ("it", *named)))),))
                    formulas["where"] = self.assembler.add(Apply("and", (unnamed, effect.where)), f"{key}.do (where)")
                self._add("effect", component=NONE, **formulas)
        self._add(
            "task",
            when=self.assembler.add(task.when, f"{key}.when"),
            also=task.also,
            delay=NONE if task.delay == NO_TIME else self._add_duration(task.delay, f"{key}.delay"),
            takes=self._add_duration(task.takes, f"{key}.takes"),
            resource=NONE if task.needs is None else list(self.rules.resources).index(task.needs),
            renews=task.renews,
            first_effect=first_effect,
            last_effect=len(self.rows["effect"]),
            tally=self.quantities.first_column[task.name],
            **self._listed("quantity", amounts),
        )

    def _add_duration(self, rule: LawRule, key: str) -> int:
        if not any(map(reads_state, rule.parameters.values())):
            law = self._law(rule, key)
            self.mean_times[key] = law.expected_life()
            return self._add_law(law)
        if len(rule.parameters) > 3 or rule.dist not in layout.FAMILY_CODES:
            raise Refusal("cannot read the state: a mixture, wear or competing laws need constant parameters", key)
        given = dict(rule.parameters)
        formulas = [given.get(name) or Apply("/", (ONE, given["rate"])) for name in parameter_names(rule.dist)]
        a, b, c = (self.assembler.add(formula, key) for formula in [*formulas, ZERO, ZERO][:3])
        family = layout.FAMILY_CODES.index(rule.dist)
        index = self._add("law", family=family, powers=NONE, varies=1, formula_a=a, formula_b=b, formula_c=c)
        self.law_keys[index] = key
        return index

    def _law(self, rule: LawRule, key: str) -> Distribution:
        parameters = {name: self._constant(node, f"{key}.{name}") for name, node in rule.parameters.items()}
        try:
            law = distributions.build(rule.dist, parameters)
        except Refusal as refusal:
            raise (Refusal(refusal.message, key) if rule.dist == "fixed" else refusal.under(key)) from None
        for part in law.of if isinstance(law, distributions.Competing) else [law]:
            _check_width(part, key)
        return law

    def _add_law(self, law: Distribution) -> int:
        family = layout.FAMILY_CODES.index(law.name)
        if isinstance(law, distributions.Competing):
            for part in law.of:
                self._add_law(part)
            return self._add("law", family=family, powers=NONE, parts=len(law.of))
        parameters = dict(zip("abcde", law.parameters().values(), strict=False))
        return self._add("law", family=family, powers=self._power_table(law), **parameters)

    def _power_table(self, law: Distribution) -> int:
        if not isinstance(law, distributions.Weibull) or 1 / law.shape > HIGHEST_POWER:
            return NONE
        if law.shape not in self.power_tables and len(self.power_tables) < _MOST_POWER_TABLES:
            self.power_tables[law.shape] = len(self.powers)
            self.powers += power_table(1 / law.shape).tolist()
        return self.power_tables.get(law.shape, NONE)

    def _readers(self) -> dict[str, list[int]]:
        """For each component, and for system_up, the components whose aging rate reads it."""
        readers: dict[str, list[int]] = defaultdict(list)
        for number, component in enumerate(self.rules.components):
            calls = [part for part in walk(component.aging_rate) if isinstance(part, Call)]
            read = names_in(*calls) + [call.function for call in calls if call.function == "system_up"]
            for name in dict.fromkeys(component.name if name == "each" else name for name in read):
                readers[name].append(number)
        return readers

    def _add_component(self, component: Component, readers: list[int]) -> None:
        name, key, units = component.name, f"components.{component.name}", self.units[component.name]
        life = self._law(component.life, f"{key}.life")
        if life.name == "fixed" and life.expected_life() == 0:
            raise Refusal("must be above 0, got 0", f"{key}.life")
        age = self._not_negative(component.initial_age, f"{key}.initial_age")
        if age > 0 and np.isinf(life.cumulative_hazard(age * (1 - TOLERANCE))):
            raise Refusal(f"is {age:g}, an age that no unit with this life reaches", f"{key}.initial_age")
        self.lives.append(life)
        varies = reads_state(component.aging_rate)
        rate = 1.0 if varies else self._not_negative(component.aging_rate, f"{key}.aging_rate")
        listeners = self.review.listeners.get(Trigger("failure", (name,)), [])
        self._add(
            "component",
            first_unit=units.start,
            last_unit=units.stop,
            life=self._add_law(life),
            direct=self._direct_task(listeners),
            tally=self.quantities.first_column[name],
            aging_rate=self.assembler.add(component.aging_rate, f"{key}.aging_rate") if varies else NONE,
            rate_per_unit="each" in names_in(component.aging_rate),
            remembers=self.review.remembers(name, life.name),
            initial_age=age,
            **self._listed("listener", listeners),
            **self._listed("dependent", readers),
        )
        self.rows["unit"] += [
            {"component": self.numbers[name], "rate": rate, "slowness": 1 / rate if rate else np.inf}
        ] * len(units)

    def _direct_task(self, listeners: list[int]) -> int:
        # The fast path does not read the structure again when the work starts, which changes only failed().
        if not listeners or self._up_reads_failed or any(self.rules.tasks[number].also for number in listeners):
            return NONE
        task = self.rules.tasks[listeners[0]]
        is_plain = (task.when, task.delay, task.needs, task.effects) == (ONE, NO_TIME, None, (REPLACE_IT,))
        reads = self.quantities.amounts[task.name] or any(map(reads_state, task.takes.parameters.values()))
        return listeners[0] if is_plain and not reads else NONE

    def _add_watches(self) -> None:
        """Alarms lie in the order of their tasks, which settles ties; watches by component, which finds them."""
        watches = defaultdict(list)
        for trigger, listeners in self.review.listeners.items():
            if trigger.kind in ("age", "hazard"):
                name, key = trigger.components[0], self._key_of(trigger)
                watch = {"on_hazard": trigger.kind == "hazard", "first_alarm": len(self.rows["alarm"])}
                watch["last_alarm"] = watch["first_alarm"] + len(self.units[name])
                watch["is_alike"] = not any(_differs_by_try(self.rules.tasks[number].when) for number in listeners)
                watch["threshold"] = self._formula(trigger.values[0], key, trigger.kind == "hazard")
                watches[name].append(watch | self._listed("listener", listeners))
                self.rows["alarm"] += [{"unit": unit, "solved_hazard": -1.0} for unit in self.units[name]]
                if len(self.rows["alarm"]) > MAX_ALARMS:
                    raise Refusal(f"brings age and hazard triggers, counted by unit, over {MAX_ALARMS:,}", key)
        for name, component in zip(self.units, self.rows["component"], strict=False):
            component["first_watch"] = len(self.rows["watch"])
            for watch in watches[name]:
                number = self._add("watch", **watch)
                for alarm in self.rows["alarm"][watch["first_alarm"] : watch["last_alarm"]]:
                    alarm["watch"] = number
            component["last_watch"] = len(self.rows["watch"])

    def _add_timer(self, trigger: Trigger) -> None:
        key, first, period = self._key_of(trigger), len(self.moments), 0.0
        if trigger.kind == "every":
            period = self._above_zero(trigger.values[0], key)
        else:
            for time in sorted(self._not_negative(value, key) for value in trigger.values):
                if len(self.moments) == first or time > self.moments[-1] * (1 + TOLERANCE):
                    self.moments.append(time)
        self.timer_waits[trigger] = period or self.moments[-1]
        listeners = self._listed("listener", self.review.listeners[trigger])
        self._add("timer", period=period, first_moment=first, last_moment=len(self.moments), **listeners)

    def _structure(self) -> dict[str, int]:
        if not self.review.is_up(self.values, []):  # it could never fail, and would pass for perfectly reliable
            raise Refusal("is false even when every unit works", "system.up")
        root = as_gates(self.rules.up, self.values, {name: len(units) for name, units in self.units.items()})
        edges: dict[str, list[dict[str, int]]] = defaultdict(list)
        if root is not None:
            self._add_gate(root, NONE, 0, edges)
        for name, component in zip(self.units, self.rows["component"], strict=False):
            component["first_edge"] = len(self.rows["edge"])
            self.rows["edge"] += edges[name]
            component["last_edge"] = len(self.rows["edge"])
        return {"up_formula": self.assembler.add(self.rules.up, "system.up") if root is None else NONE}

    def _add_gate(self, gate: Gate, parent: int, weight: int, edges: dict[str, list[dict[str, int]]]) -> int:
        number = self._add("gate", threshold=gate.threshold, parent=parent, weight=weight)
        inputs, full = [], 0
        for amount, source in gate.inputs:
            if isinstance(source, Gate):
                child = self._add_gate(source, number, amount, edges)
                inputs.append({"component": NONE, "gate": child, "weight": amount})
                full += amount * (self.rows["gate"][child]["full"] >= source.threshold)
            else:
                inputs.append({"component": self.numbers[source], "weight": amount})
                edges[source].append({"gate": number, "weight": amount})
                full += amount * len(self.units[source])
        first = len(self.rows["gate_input"])
        self.rows["gate_input"] += inputs
        self.rows["gate"][number] |= {"full": full, "first_input": first, "last_input": first + len(inputs)}
        return number

    def _settings(self) -> dict[str, int]:
        components = self.rows["component"][:-1]
        direct = {component["direct"] for component in components}
        only_direct = direct - {NONE} == set(range(len(self.rules.tasks))) and all(
            component["direct"] != NONE or component["first_listener"] == component["last_listener"]
            for component in components
        )
        sizes = {
            f"{name}s": len(self.rows[name]) for name in ("unit", "law", "task", "resource", "gate", "alarm", "timer")
        }
        return sizes | {
            "components": len(components),
            "watches": len(self.rows["watch"]),
            "columns": self.quantities.width,
            "jobs": 0 if only_direct else sizes["units"] + 2,
            "has_ties": int(not only_direct or any(life.name == "fixed" for life in self.lives)),
            "has_timers_or_clock": int(self.review.has_timers_or_clock),
            "remembering": sum(row["remembers"] * (row["last_unit"] - row["first_unit"]) for row in components),
        }

    def _tables(self) -> dict[str, Any]:
        tables: dict[str, Any] = {"lists": np.array(self.lists, np.int64), "moments": np.array(self.moments, float)}
        tables["powers"] = np.array(self.powers, float)
        for name, dtype in layout.RECORDS.items():
            rows = self.rows[name]
            tables[name] = np.zeros(len(rows), dtype)
            for field in {field for row in rows for field in row}:
                tables[name][field] = [row.get(field, 0) for row in rows]
        tables["instruction"] = np.array(self.assembler.instructions, layout.RECORDS["instruction"])
        return tables

    def _add(self, table: str, **fields: Any) -> int:
        self.rows[table].append(fields)
        return len(self.rows[table]) - 1

    def _listed(self, name: str, numbers: Iterable[int]) -> dict[str, int]:
        first = len(self.lists)
        self.lists += numbers
        return {f"first_{name}": first, f"last_{name}": len(self.lists)}

    def _key_of(self, trigger: Trigger) -> str:
        return f"tasks.{self.rules.tasks[self.review.listeners[trigger][0]].name}.on"

    def _formula(self, node: Node, key: str, above_zero: bool) -> int:
        """A formula that may not be negative. The kernel checks those that read the state."""
        if not reads_state(node):
            (self._above_zero if above_zero else self._not_negative)(node, key)
        return self.assembler.add(node, key)

    def _constant(self, node: Node, key: str) -> float:
        try:
            return constant(node, self.values) + 0.0
        except Refusal as refusal:
            raise refusal.under(key) from None

    def _not_negative(self, node: Node, key: str) -> float:
        if (value := self._constant(node, key)) < 0:
            raise Refusal(f"must be 0 or more, got {value:g}", key)
        return value

    def _above_zero(self, node: Node, key: str) -> float:
        if (value := self._constant(node, key)) <= 0:
            raise Refusal(f"must be above 0, got {value:g}", key)
        return value

    def _whole(self, node: Node, key: str) -> int:
        value = self._constant(node, key)
        if not 1 <= round(value) < 2**53 or abs(value - round(value)) > TOLERANCE * abs(value):
            raise Refusal(f"must be a whole number, 1 or more, got {value:g}", key)
        return round(value)


def _check_width(law: Distribution, key: str) -> None:
    """The kernel's series for a gamma probability takes ever more terms as the law narrows."""
    advice = "for so narrow a law, use normal or fixed"
    if isinstance(law, distributions.Gamma) and law.shape > MAX_GAMMA_SHAPE:
        raise Refusal(f"is {law.shape:g}, and the limit is {MAX_GAMMA_SHAPE:g}; {advice}", f"{key}.shape")
    if isinstance(law, distributions.GammaWear) and law.limit / law.step_scale > MAX_GAMMA_SHAPE:
        raise Refusal(f"makes limit * mean / sd ** 2 greater than {MAX_GAMMA_SHAPE:g}; {advice}", f"{key}.sd")
