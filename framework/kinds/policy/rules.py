"""Reading a study's names, components, system and tasks into `Rules`, with every mistake reported at once."""

import keyword
import re
from collections.abc import Iterator
from contextlib import contextmanager

from framework.context import Context
from framework.errors import Problems
from framework.kinds.policy.calendars import read_calendar
from framework.kinds.policy.equipment import Equipment
from framework.kinds.policy.laws import as_fitted, law_rule, open_conditions
from framework.kinds.policy.schema import ComponentTable, Expression, LawFormula, PolicyStudy, StockTable, TaskTable
from modules.errors import Refusal
from modules.expressions import Apply, Call, Name, Node, Number, Parameters, parse, rewrite
from modules.simulation import language
from modules.simulation.language import CONSTANT, OF_THE_JOB, STATE_NAMES, Place, Vocabulary, task_place
from modules.simulation.measures import MEASURES, RESERVED
from modules.simulation.rules import (
    NO_TIME,
    REPLACE_IT,
    Amounts,
    Calendar,
    Component,
    Effect,
    LawRule,
    Rules,
    Stock,
    Task,
    Trigger,
)
from modules.simulation.words import ONE, ZERO

_NAMED_TABLES = ("parameters", "variables", "components", "tasks", "resources", "stocks", "calendars", "averages")
_QUANTITY_PREFIXES = ("system.", "tasks.", "components.", "stocks.", "resources.", "averages.")
_OF_ORDERS = ("reorder_at", "lead_time", "needs", "order_cost", "item_cost")


class RulesReader:
    """Where an expression is at fault, it notes the problem and carries on with a stand-in."""

    def __init__(self, study: PolicyStudy, context: Context, problems: Problems) -> None:
        self.study, self.context, self.problems = study, context, problems
        self._names = {name for table in _NAMED_TABLES for name in getattr(study, table)}
        self.equipment = Equipment(study, context, {*self._names, *STATE_NAMES, *RESERVED}.__contains__)
        self.vocabulary = Vocabulary(
            dict.fromkeys([*study.parameters, *study.variables]),
            self.equipment.components,
            self.equipment.tables,
            {"stock": study.stocks, "resource": study.resources, "calendar": study.calendars},
        )

    def rules(self) -> Rules:
        study, system = self.study, self.study.system
        self._check_names()
        tasks = [self._task(name, table) for name, table in study.tasks.items()]
        if not (study.components or study.stocks):
            for key in ("tasks", "resources", "calendars", "averages"):
                if getattr(study, key):
                    self.problems.add(key, "needs components or stocks, and the study has none")
        horizon, (up, output) = study.simulation.horizon, self._up_and_output()
        return Rules(
            self._parameters(),
            tuple(self._component(name, table) for name, table in self.equipment.components.items()),
            up,
            tuple(task for task in tasks if task is not None),
            {name: self.formula(size, f"resources.{name}", language.SHIFT) for name, size in study.resources.items()},
            self.formula(system.downtime_cost, "system.downtime_cost"),
            None if horizon is None else self.formula(horizon, "simulation.horizon"),
            count=self.formula(system.count, "system.count"),
            stocks=tuple(self._stock(name, table) for name, table in study.stocks.items()),
            calendars=tuple(self._calendars()),
            output=output,
            lost_output_cost=self.formula(system.lost_output_cost, "system.lost_output_cost"),
            averages=tuple(
                (name, self.formula(text, f"averages.{name}", language.AVERAGE))
                for name, text in study.averages.items()
            ),
            hidden=frozenset(MEASURES.keys() & {*self._names, *self.equipment.components}),
        )

    def formula(self, source: Expression, key: str, place: Place = CONSTANT) -> Node:
        with self._reading(source, key):
            return self.vocabulary.formula(parse(source, with_rows=True), place)
        return Name(key)

    @contextmanager
    def _reading(self, source: Expression, key: str) -> Iterator[None]:
        """Notes what is wrong with an expression. A tag such as P-204A in it is the cause of whatever that is."""
        with self.problems.at(key):
            try:
                yield
            except Refusal:
                unquoted = re.sub(r"'[^']*'", "", str(source))
                for name in sorted({*self._names, *self.equipment.components}, key=len, reverse=True):
                    if not name.isidentifier() and re.search(rf"(?<![\w.]){re.escape(name)}(?![\w.])", unquoted):
                        plain = re.sub(r"\W+|^(?=\d)", "_", name)
                        raise Refusal(
                            f"'{name}' cannot stand in an expression, where a name has only letters, digits and "
                            f"underscores, and starts with no digit; write it in quotes, or name it {plain} throughout"
                        ) from None
                raise

    def _check_names(self) -> None:
        owners: dict[str, str] = {}
        for table in _NAMED_TABLES:
            for name in getattr(self.study, table):
                key = f"{table}.{name}"
                if name in owners:
                    self.problems.add(key, f"the name is already taken by {owners[name]}")
                elif name in (*STATE_NAMES, *RESERVED):
                    self.problems.add(key, f"'{name}' is a word of the rule language; choose another name")
                elif keyword.iskeyword(name) and table in ("parameters", "variables"):
                    self.problems.add(key, f"'{name}' cannot be used in an expression; choose another, such as {name}_")
                elif table in ("parameters", "variables") and name.startswith(_QUANTITY_PREFIXES):
                    self.problems.add(key, "a name cannot be a dotted key")
                elif not name.strip():
                    self.problems.add(key, "a name cannot be blank")
                owners.setdefault(name, key)

    def _parameters(self) -> Parameters:
        formulas = {name: self.formula(source, f"parameters.{name}") for name, source in self.study.parameters.items()}
        with self.problems.at("parameters"):
            return Parameters(formulas)
        return Parameters({})

    def _component(self, name: str, table: ComponentTable) -> Component:
        row = self.equipment.rows.get(name)
        key = f"components.{row.table if row else name}"
        return Component(
            name,
            self._law(table.life, f"{key}.life", CONSTANT),
            self.formula(table.count, f"{key}.count"),
            self.formula(table.aging_rate, f"{key}.aging_rate", language.AGING),
            self.formula(table.initial_age, f"{key}.initial_age"),
            self.formula(table.failure_cost, f"{key}.failure_cost"),
            row,
        )

    def _stock(self, name: str, table: StockTable) -> Stock:
        key = f"stocks.{name}"
        level = self.formula(table.level, f"{key}.level")
        prices = {
            price: self.formula(getattr(table, price) or 0, f"{key}.{price}")
            for price in ("holding_cost", "backorder_cost", "order_cost", "item_cost")
        }
        if not table.orders:
            for part in _OF_ORDERS:
                if getattr(table, part) is not None:
                    self.problems.add(f"{key}.{part}", "cannot be given with orders = false")
            return Stock(name, level, None, NO_TIME, (), **prices)
        one_for_one = Apply("+", (level, Number(-1.0)))
        return Stock(
            name,
            level,
            one_for_one if table.reorder_at is None else self.formula(table.reorder_at, f"{key}.reorder_at"),
            self._law(table.lead_time or 0, f"{key}.lead_time", CONSTANT),
            self._amounts(table.needs, "resource", f"{key}.needs", CONSTANT),
            **prices,
        )

    def _amounts(self, given: str | dict[str, Expression] | None, kind: str, key: str, place: Place) -> Amounts:
        """Of resources or of stocks. A name alone is one of it."""
        amounts = {given: 1} if isinstance(given, str) else given or {}
        for name in amounts:
            with self.problems.at(key):
                self.vocabulary.check_shared(kind, name)
        return tuple((name, self.formula(amount, f"{key}.{name}", place)) for name, amount in amounts.items())

    def _calendars(self) -> Iterator[Calendar]:
        has_horizon = self.study.simulation.horizon is not None
        for name, table in self.study.calendars.items():
            with self.problems.at():
                yield read_calendar(name, table, has_horizon, self.formula, self.context)

    def _law(self, law: LawFormula | Expression, key: str, place: Place) -> LawRule:
        if not isinstance(law, LawFormula):
            return LawRule("fixed", {"value": self.formula(law, key, place)})
        with self.problems.at():
            for own_key, life in open_conditions(law, key, self.context):
                for column, text in life.conditions.expressions.items() if life.conditions else ():
                    self.formula(text, f"{own_key}.at.{column}")
            return law_rule(law, key, lambda source, at: self.formula(source, at, place), as_fitted, self.context)
        return NO_TIME

    def _up_and_output(self) -> tuple[Node, Node | None]:
        """Each can stand in for the other. The output never reads system_up, but the structure in its place."""
        system, up = self.study.system, self._structure()
        output = None
        if system.output is not None:
            place = language.STRUCTURE if up is None else language.STRUCTURE.plus("system_up")
            output = self.formula(system.output, "system.output", place)
        if up is None:
            up = self._series() if output is None else Apply(">", (output, ZERO))
        is_up = Apply("!=", (up, ZERO))
        if output is None:
            return up, None if system.lost_output_cost == 0 else is_up
        return up, rewrite(output, lambda part: is_up if part == Call("system_up") else part)

    def _structure(self) -> Node | None:
        """As the study states it."""
        system = self.study.system
        given = [key for key in ("up", "cut_sets", "path_sets") if getattr(system, key) is not None]
        if len(given) > 1:
            self.problems.add("system", f"takes one of up, cut_sets and path_sets, got {' and '.join(given)}")
        if system.up is not None:
            return self.formula(system.up, "system.up", language.STRUCTURE)
        if system.cut_sets:
            return Apply("and", tuple(self._set("or", names, "system.cut_sets") for names in system.cut_sets))
        if system.path_sets:
            return Apply("or", tuple(self._set("and", names, "system.path_sets") for names in system.path_sets))
        return None

    def _series(self) -> Node:
        components = self.equipment.components
        if copied := [name for name, component in components.items() if component.count != 1]:
            example = f'up = "{copied[0]}" if any one is enough, or up = "up({copied[0]}) >= 2" if it takes two'
            self.problems.add("system.up", f"is required, since {copied[0]} has copies: {example}")
        return self._set("and", list(components), "system") if components else ONE

    def _set(self, logic: str, names: list[str], key: str) -> Node:
        if not names:
            self.problems.add(key, "a set cannot be empty")
        members = []
        for name in names:
            with self.problems.at(key):
                units = self.vocabulary.units(Call("up", (Name(name),)), CONSTANT)
                members.append(Call("up", tuple(map(Name, units))))
        return Apply(logic, tuple(members))

    def _task(self, name: str, table: TaskTable) -> Task | None:
        key, trigger, before = f"tasks.{name}", None, len(self.problems.lines)
        with self._reading(table.on, f"{key}.on"):
            trigger = self.vocabulary.trigger(parse(table.on, with_rows=True))
        assumed = trigger or Trigger("failure")
        place = task_place(assumed)
        task = Task(
            name,
            assumed,
            self._effects(table.do, assumed, f"{key}.do"),
            self.formula(table.when, f"{key}.when", place.plus("fleet_up")),
            self._law(table.delay, f"{key}.delay", place),
            table.also,
            self._law(table.takes, f"{key}.takes", place.plus(*OF_THE_JOB)),
            self._amounts(table.needs, "resource", f"{key}.needs", CONSTANT),
            self.formula(table.cost, f"{key}.cost", place.plus(*OF_THE_JOB, "fleet_up")),
            uses=self._amounts(table.uses, "stock", f"{key}.uses", place.plus(*OF_THE_JOB)),
            priority=self.formula(table.priority, f"{key}.priority", place.plus("fleet_up")),
            during=ONE if table.during is None else self.formula(table.during, f"{key}.during", language.SHIFT),
        )
        if assumed.kind == "system_failure" and task.delay != NO_TIME:
            self.problems.add(f"{key}.delay", "cannot be used with system_failure; count the wait in takes")
        if len(self.problems.lines) == before:
            with self.problems.at(key):
                self.equipment.read_for(task)
        return task if trigger else None

    def _effects(self, do: str | list[str] | None, trigger: Trigger, key: str) -> tuple[Effect, ...]:
        if do is None:
            return (REPLACE_IT,) if trigger.word.replaces_it else ()
        effects = []
        for text in [do] if isinstance(do, str) else do:
            with self._reading(text, key):
                effects.append(self.vocabulary.effect(parse(text, with_rows=True), trigger))
        on_units = [effect.kind for effect in effects if effect.stock is None]
        if len(on_units) > 1 and "renew" in on_units:
            self.problems.add(key, "renew() replaces every unit, so it cannot be listed with other effects on units")
        return tuple(effects)
