"""A policy study, checked as far as it can be without simulating."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from framework.context import Context
from framework.errors import Problems
from framework.kinds.policy.laws import warn_of_endless_lives, warn_of_extrapolation
from framework.kinds.policy.problem import ProblemReader
from framework.kinds.policy.rules import RulesReader
from framework.kinds.policy.schema import ComponentTable, PolicyStudy
from framework.kinds.policy.supplies import check_supplies
from framework.report.formats import count, listing, number, percent
from framework.tables import read_table
from modules.errors import Refusal
from modules.expressions import Values, names_in
from modules.pipeline.designs import MAX_ROWS, Design
from modules.pipeline.options import Options
from modules.problem.statement import Problem, Variable
from modules.simulation.assembler import constant
from modules.simulation.compiler import compile_program
from modules.simulation.prices import split_cost
from modules.simulation.program import Program
from modules.simulation.quantities import FIRST_FAILURES, Quantities
from modules.simulation.review import Review
from modules.simulation.rules import Rules
from modules.simulation.suitability import unsuitable_words


@dataclass(frozen=True)
class Model:
    study: PolicyStudy
    rules: Rules
    problem: Problem
    options: Options
    design: Design
    components: Mapping[str, ComponentTable]
    """The study's, with each row of a table written out."""

    @property
    def free_variables(self) -> list[Variable]:
        return [variable for variable in self.problem.variables if variable.is_free]

    def laws(self) -> Iterator[tuple[str, object]]:
        """Every distribution as the study gives it, with its key."""
        for one in self.rules.components:
            life = self.components[one.name].life
            yield f"{one.key}.life", life
            for place, stay in enumerate(getattr(life, "stages", None) or ()):
                yield f"{one.key}.life.stages.{place}", stay
        for name, task in self.study.tasks.items():
            yield from ((f"tasks.{name}.delay", task.delay), (f"tasks.{name}.takes", task.takes))
        yield from ((f"stocks.{name}.lead_time", stock.lead_time) for name, stock in self.study.stocks.items())

    def study_with_defaults(self) -> PolicyStudy:
        """With the objective and each task's `do`, whose defaults depend on the rest of the study."""
        tasks, optimize = dict(self.study.tasks), self.study.optimize
        for task in self.rules.tasks:
            if tasks[task.name].do is None:
                tasks[task.name] = tasks[task.name].model_copy(update={"do": "replace(it)" if task.effects else []})
        if not (optimize.minimize or optimize.maximize):
            (default,) = self.problem.objectives
            optimize = optimize.model_copy(update={"maximize" if default.maximize else "minimize": default.text})
        return self.study.model_copy(update={"tasks": tasks, "optimize": optimize})


def build_model(study: PolicyStudy, context: Context) -> Model:
    problems = Problems()
    rules_reader = RulesReader(study, context, problems)
    rules = rules_reader.rules()
    reader = ProblemReader(study, rules, rules_reader, problems)
    problem = reader.problem()
    design = _design(study, problem, context, problems)
    model = Model(study, rules, problem, reader.options(problem), design, rules_reader.equipment.components)
    if len(rules.tasks) < len(study.tasks):  # one has no trigger, so what follows from it cannot be judged
        problems.raise_if_any()
    review = Review(rules)
    for refusal in review.unreachable_tasks():
        problems.add(refusal.key, refusal.message)
    problems.raise_if_any()
    for refusal in unsuitable_words(rules):
        problems.add(refusal.key, refusal.message)
    problems.raise_if_any()
    used = rules.parameters.behind(names_in(*rules.formulas(), *problem.formulas))
    for variable in model.free_variables:
        if variable.name not in used:
            problems.add(f"variables.{variable.name}", "is not used by any rule, objective or constraint")
    if rules.is_simulated:
        with problems.at():
            program = _try_values(model, review)
            values = program.values
            check_supplies(review, program, context)
            _warn_of_lasting_failures(model, review, values, context)
            if not review.never_restored(values):  # that is the graver fault, and often the same one
                _warn_of_idle_timers(model, review, context)
            warn_of_endless_lives(rules, program, context)
            warn_of_extrapolation(model.laws(), map(problem.values, _probes(problem)), context)
    problems.raise_if_any()
    return model


def describe(model: Model) -> list[str]:
    """What `run` would do."""
    study, problem, lines = model.study, model.problem, []
    if model.rules.is_simulated:
        period = "the long run" if study.simulation.horizon is None else "the horizon"
        effort = count(model.options.runs, "run") if model.options.runs else f"±{percent(problem.precision)}"
        sizes = {"component": model.components, "stock": study.stocks, "calendar": study.calendars}
        parts = listing(
            [*(count(len(some), what) for what, some in sizes.items() if some), count(len(study.tasks), "task")]
        )
        if study.system.count != 1:
            fleet = number(study.system.count) if isinstance(study.system.count, float) else study.system.count
            parts = f"a fleet of {fleet} systems, with {parts},"
        lines.append(f"Simulates {parts} over {period} ({effort}).")
    goals = " and ".join(f"{'maximize' if goal.maximize else 'minimize'} {goal.text}" for goal in problem.objectives)
    ranges = ", ".join(f"{one.name} from {number(one.low)} to {number(one.high)}" for one in model.free_variables)
    lines.append(f"Chooses {ranges}, to {goals}." if ranges else "Evaluates the policy as it stands.")
    if problem.constraints:
        lines.append(f"Subject to {'; '.join(dict.fromkeys(one.text for one in problem.constraints))}.")
    return lines


def _design(study: PolicyStudy, problem: Problem, context: Context, problems: Problems) -> Design:
    table, rows = study.design, None
    for key, methods in (("levels", ["factorial"]), ("points", ["lhs", "auto"]), ("file", ["table"])):
        if getattr(table, key) is not None and table.method not in methods:
            problems.add(f"design.{key}", f'belongs to method = "{methods[0]}", but the method is {table.method}')
    free = [variable for variable in problem.variables if variable.is_free]
    if table.method == "table" and table.file is None:
        problems.add("design.file", 'is required with method = "table"')
    elif table.method == "table" and free:
        with problems.at():
            headers = {variable.name: variable.name for variable in free}
            records = read_table(table, headers, context, "design", most_rows=MAX_ROWS)
            columns = [records.numbers(variable.name) for variable in free]
            for variable, values in zip(free, columns, strict=True):
                bounds = f"must be from {number(variable.low)} to {number(variable.high)}"
                records.refuse((values < variable.low) | (values > variable.high), variable.name, bounds)
                records.refuse(variable.integer & (values % 1 != 0), variable.name, "must be a whole number")
            rows = np.column_stack(columns)
    return Design(table.method, table.levels, table.points, rows)


def _try_values(model: Model, review: Review) -> Program:
    """The program at some point of the variables' ranges that can be simulated. Refuses a study that has none."""
    quantities, refusals = Quantities(model.rules), []
    for point in _probes(model.problem):
        values = model.problem.values(point)
        try:
            program = compile_program(review, quantities, values)
            _check_prices(model.rules, values)
        except Refusal as refusal:
            refusals.append(refusal)
        else:
            return program
    raise refusals[0]


def _probes(problem: Problem) -> Iterator[dict[str, float]]:
    """The middle of the ranges, their ends, and a few points between."""
    size = len(problem.variables)
    for shares in [[0.5] * size, [1.0] * size, [0.0] * size, *np.random.default_rng(0).random((8, size))][
        : 11 if size else 1
    ]:
        point = {
            one.name: one.low + share * (one.high - one.low)
            for one, share in zip(problem.variables, shares, strict=True)
        }
        yield {one.name: float(round(point[one.name]) if one.integer else point[one.name]) for one in problem.variables}


def _check_prices(rules: Rules, values: Values) -> None:
    for key, cost in rules.prices():
        try:
            for price in split_cost(cost).values():
                constant(price, values)
        except Refusal as refusal:
            raise refusal.under(key) from None


def _warn_of_lasting_failures(model: Model, review: Review, values: Values, context: Context) -> None:
    """But not in a mission: a study that asks for reliability means its failures to last."""
    asks_reliability = FIRST_FAILURES in names_in(*model.problem.formulas)
    if not asks_reliability and (lost := review.never_restored(values)):
        context.warn(f"The system can stay down for ever: no task restores a failed {listing(lost)}.")


def _warn_of_idle_timers(model: Model, review: Review, context: Context) -> None:
    """A timer has no unit behind it, so no default effect. One that shares a trigger with work is an inspection."""
    working = {task.trigger for task in model.rules.tasks if task.effects or task.uses or review.followers(task)}
    for task in model.rules.tasks:
        if task.trigger.is_timer and model.study.tasks[task.name].do is None and task.trigger not in working:
            context.warn(
                f"tasks.{task.name} does nothing but cost: {task.trigger.kind}() replaces no unit by default, so the "
                f'answer says nothing of that work. Add do = "replace(NAME)", or do = [] if it is only a cost.'
            )
