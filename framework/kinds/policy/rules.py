"""Reading a study's names, components, system and tasks into `Rules`, with every mistake reported at once."""

import keyword
import re
from collections.abc import Iterator
from contextlib import contextmanager

from framework.context import Context
from framework.errors import Problems
from framework.kinds.policy.laws import as_fitted, law_rule, open_conditions
from framework.kinds.policy.schema import ComponentTable, Expression, LawFormula, PolicyStudy, TaskTable
from modules.errors import Refusal, suggestion
from modules.expressions import Apply, Call, Name, Node, Parameters, parse
from modules.simulation.language import AGING, CONSTANT, STATE_NAMES, STRUCTURE, Place, Vocabulary, task_place
from modules.simulation.quantities import MEASURES
from modules.simulation.rules import NO_TIME, ONE, REPLACE_IT, Component, Effect, LawRule, Rules, Task, Trigger

_NAMED_TABLES = ("parameters", "variables", "components", "tasks", "resources")


class RulesReader:
    """Where an expression is at fault, it notes the problem and carries on with a stand-in."""

    def __init__(self, study: PolicyStudy, context: Context, problems: Problems) -> None:
        self.study, self.context, self.problems = study, context, problems
        self.vocabulary = Vocabulary(dict.fromkeys([*study.parameters, *study.variables]), study.components)

    def rules(self) -> Rules:
        study = self.study
        self._check_names()
        tasks = [self._task(name, table) for name, table in study.tasks.items()]
        if not study.components:
            for key in ("tasks", "resources"):
                if getattr(study, key):
                    self.problems.add(key, "needs components, and the study has none")
        horizon = study.simulation.horizon
        return Rules(
            self._parameters(),
            tuple(self._component(name, table) for name, table in study.components.items()),
            self._structure(),
            tuple(task for task in tasks if task is not None),
            {name: self.formula(count, f"resources.{name}") for name, count in study.resources.items()},
            self.formula(study.system.downtime_cost, "system.downtime_cost"),
            None if horizon is None else self.formula(horizon, "simulation.horizon"),
        )

    def formula(self, source: Expression, key: str, place: Place = CONSTANT) -> Node:
        with self._reading(source, key):
            return self.vocabulary.formula(parse(source), place)
        return Name(key)

    @contextmanager
    def _reading(self, source: Expression, key: str) -> Iterator[None]:
        """Notes what is wrong with an expression. A tag such as P-204A in it is the cause of whatever that is."""
        with self.problems.at(key):
            try:
                yield
            except Refusal:
                for name in (name for table in _NAMED_TABLES for name in getattr(self.study, table)):
                    if not name.isidentifier() and re.search(rf"(?<![\w.]){re.escape(name)}(?![\w.])", str(source)):
                        plain = re.sub(r"\W+|^(?=\d)", "_", name)
                        raise Refusal(
                            f"'{name}' cannot stand in an expression, where a name has only letters, digits and "
                            f"underscores, and starts with no digit; name it {plain} throughout"
                        ) from None
                raise

    def _check_names(self) -> None:
        owners: dict[str, str] = {}
        for table in _NAMED_TABLES:
            for name in getattr(self.study, table):
                key = f"{table}.{name}"
                if name in owners:
                    self.problems.add(key, f"the name is already taken by {owners[name]}")
                elif name in (*STATE_NAMES, *MEASURES):
                    self.problems.add(key, f"'{name}' is a word of the rule language; choose another name")
                elif keyword.iskeyword(name) and table in ("parameters", "variables"):
                    self.problems.add(key, f"'{name}' cannot be used in an expression; choose another, such as {name}_")
                elif table in ("parameters", "variables") and name.startswith(("system.", "tasks.", "components.")):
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
        key = f"components.{name}"
        return Component(
            name,
            self._law(table.life, f"{key}.life", CONSTANT),
            self.formula(table.count, f"{key}.count"),
            self.formula(table.aging_rate, f"{key}.aging_rate", AGING),
            self.formula(table.initial_age, f"{key}.initial_age"),
            self.formula(table.failure_cost, f"{key}.failure_cost"),
        )

    def _law(self, law: LawFormula | Expression, key: str, place: Place) -> LawRule:
        if not isinstance(law, LawFormula):
            return LawRule("fixed", {"value": self.formula(law, key, place)})
        with self.problems.at():
            for own_key, life in open_conditions(law, key, self.context):
                for column, text in life.conditions.expressions.items() if life.conditions else ():
                    self.formula(text, f"{own_key}.at.{column}")
            return law_rule(law, key, lambda source, at: self.formula(source, at, place), as_fitted, self.context)
        return NO_TIME

    def _structure(self) -> Node:
        system = self.study.system
        given = [key for key in ("up", "cut_sets", "path_sets") if getattr(system, key) is not None]
        if len(given) > 1:
            self.problems.add("system", f"takes one of up, cut_sets and path_sets, got {' and '.join(given)}")
        if system.up is not None:
            return self.formula(system.up, "system.up", STRUCTURE)
        if system.cut_sets:
            return Apply("and", tuple(self._set("or", names, "system.cut_sets") for names in system.cut_sets))
        if system.path_sets:
            return Apply("or", tuple(self._set("and", names, "system.path_sets") for names in system.path_sets))
        if copied := [name for name, component in self.study.components.items() if component.count != 1]:
            example = f'up = "{copied[0]}" if any one is enough, or up = "up({copied[0]}) >= 2" if it takes two'
            self.problems.add("system.up", f"is required, since {copied[0]} has copies: {example}")
        return self._set("and", list(self.study.components), "system") if self.study.components else ONE

    def _set(self, logic: str, names: list[str], key: str) -> Node:
        if not names:
            self.problems.add(key, "a set cannot be empty")
        for name in names:
            if name not in self.study.components:
                self.problems.add(key, f"unknown component '{name}'{suggestion(name, self.study.components)}")
        return Apply(logic, tuple(Call("up", (Name(name),)) for name in names))

    def _task(self, name: str, table: TaskTable) -> Task | None:
        key, trigger = f"tasks.{name}", None
        with self._reading(table.on, f"{key}.on"):
            trigger = self.vocabulary.trigger(parse(table.on))
        assumed = trigger or Trigger("failure")
        place = task_place(assumed)
        task = Task(
            name,
            assumed,
            self._effects(table.do, assumed, f"{key}.do"),
            self.formula(table.when, f"{key}.when", place),
            self._law(table.delay, f"{key}.delay", place),
            table.also,
            self._law(table.takes, f"{key}.takes", place.plus("handled")),
            table.needs,
            self.formula(table.cost, f"{key}.cost", place.plus("handled")),
        )
        if assumed.kind == "system_failure" and task.delay != NO_TIME:
            self.problems.add(f"{key}.delay", "cannot be used with system_failure; count the wait in takes")
        if table.needs is not None and table.needs not in self.study.resources:
            hint = suggestion(table.needs, self.study.resources) or f"; add [resources] with {table.needs} = 1"
            self.problems.add(f"{key}.needs", f"unknown resource '{table.needs}'{hint}")
        return task if trigger else None

    def _effects(self, do: str | list[str] | None, trigger: Trigger, key: str) -> tuple[Effect, ...]:
        if do is None:
            return (REPLACE_IT,) if trigger.kind in ("failure", "age", "hazard") else ()
        effects = []
        for text in [do] if isinstance(do, str) else do:
            with self._reading(text, key):
                effects.append(self.vocabulary.effect(parse(text), trigger))
        if len(effects) > 1 and any(effect.kind == "renew" for effect in effects):
            self.problems.add(key, "renew() replaces every unit, so it cannot be listed with other effects")
        return tuple(effects)
