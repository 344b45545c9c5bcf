"""From a study to the problem that the solvers take, in steps."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from framework.context import Context
from framework.errors import Problems
from framework.kinds.schedule.consistency import check_consistency, fixed_life, life_left
from framework.kinds.schedule.parts_file import PartList, part_list
from framework.kinds.schedule.schema import PartTable, ScheduleStudy
from framework.laws import resolve_law
from framework.report.formats import number, percent
from modules.errors import Refusal
from modules.scheduling import exact, sizes
from modules.scheduling.problem import Item, Layout, Part, Problem
from modules.scheduling.scenarios import CERTAIN, Scenario, Slicing, mean_steps
from modules.scheduling.steps import steps_down, steps_up

_COARSE = 0.1  # of a life; rounding that loses more is worth a warning


@dataclass(frozen=True)
class Inputs:
    study: ScheduleStudy
    parts: PartList
    problem: Problem
    model: Literal["deterministic", "two_stage", "exact"]
    slicing: Slicing
    scenarios: list[Scenario]
    """Empty for the exact model."""

    @property
    def is_sampled(self) -> bool:
        generated = self.model == "two_stage" and self.study.scenarios is None
        return generated and self.slicing.combinations(self.problem) > self.slicing.most

    def time(self, steps: int) -> float:
        """In the user's unit, without the noise of the product: three steps of 0.1 are 0.3."""
        return float(f"{steps * self.study.time_step:.14g}")


def read_inputs(study: ScheduleStudy, context: Context) -> Inputs:
    parts = part_list(study, context)
    check_consistency(study, parts)
    problem = _problem(study, parts, context)
    slicing = Slicing(study.scenarios_per_part, study.max_scenarios, context.seed)
    is_random = any(part.law for part in problem.parts)
    if is_random and study.simulation is not None and problem.has_closed_period:
        raise Refusal("cannot be used with closed periods, since a part may fail in one", "simulation")
    if study.method == "two_stage" or study.simulation is not None:
        _warn_of_endless_means(problem, context)
    if is_random and study.method == "exact":
        exact.state_count(problem)
        return Inputs(study, parts, problem, "exact", slicing, [])
    if study.scenarios is not None:
        sizes.check_scenarios(problem, len(study.scenarios), "scenarios")
        scenarios = _given_scenarios(study)
    elif is_random:
        sizes.check_scenarios(problem, min(slicing.combinations(problem), slicing.most), "max_scenarios")
        scenarios = slicing.scenarios(problem)
    else:
        scenarios = [CERTAIN]
    if study.solver.algorithm == "integer_program":
        for scenario in scenarios:
            sizes.check_program(scenario.applied_to(problem))
    return Inputs(
        study, parts, problem, "deterministic" if scenarios[0] is CERTAIN else "two_stage", slicing, scenarios
    )


def _problem(study: ScheduleStudy, parts: PartList, context: Context) -> Problem:
    steps = round(study.horizon / study.time_step) + 1
    visit_costs = np.full(steps, study.visit_cost, dtype=float)
    if study.in_shop:
        visit_costs[0] = 0.0
    items = {
        name: Item(part.module, part.removal_cost, tuple(part.after_all), tuple(part.after_any))
        for name, part in parts.tables.items()
    }
    wearing, problems = [], Problems()
    for name, table in parts.tables.items():
        if table.life is not None:
            with problems.at():
                wearing.append(_part(name, table, steps, study.time_step, context))
    problems.raise_if_any()
    layout = Layout(items, {name: module.removal_cost for name, module in study.modules.items()})
    problem = Problem(wearing, visit_costs, layout, study.time_step, study.discount_rate)
    _warn_of_units(study, parts, problem, context)
    return problem


def _part(name: str, table: PartTable, steps: int, time_step: float, context: Context) -> Part:
    assert table.life is not None
    prices = np.full(steps, table.cost, dtype=float)
    if (life := fixed_life(table)) is not None:
        if table.age is not None and table.age > life:
            context.warn(f"{name} is overdue: its age, {number(table.age)}, is past its life, {number(life)}.")
        lives = (steps_down(life_left(table, life), time_step), steps_down(life, time_step))
        return Part(name, prices, lives, steps_up(table.min_end_life, time_step), table.end_value)
    law, age = resolve_law(table.life, f"parts.{name}.life", context), table.age or 0.0
    overdue = math.isinf(law.cumulative_hazard(age))
    if overdue:
        context.warn(f"{name} is older, at {number(age)}, than its life allows, so it was taken to be due now.")
    if law.cdf(time_step) > 0.5:
        context.warn(f"A new {name} usually fails within one time_step but counts as lasting one; shorten the step.")
    left = 0 if table.failed or overdue else mean_steps(law, age, time_step)
    return Part(name, prices, (left, mean_steps(law, 0.0, time_step)), law=law, age=age)


def _warn_of_units(study: ScheduleStudy, parts: PartList, problem: Problem, context: Context) -> None:
    lives = {part.name: (part.lives[-1], fixed_life(parts.tables[part.name])) for part in problem.parts}
    lost = {name: 1 - steps * study.time_step / life for name, (steps, life) in lives.items() if life}
    if lost and lost[worst := max(lost, key=lambda name: lost[name])] > _COARSE:
        context.warn(
            f"Rounding down to whole steps takes {percent(lost[worst], 2)} off the life of {worst}. "
            "A shorter time_step may give a cheaper plan."
        )
    if problem.discount[-1] < 1e-3:
        context.warn(
            "discount_rate makes money at the horizon worth under a thousandth of its face value. "
            "It is a rate for one unit of the lives, such as one cycle; check that it is not a yearly rate."
        )


def _warn_of_endless_means(problem: Problem, context: Context) -> None:
    for part in problem.parts:
        if part.law and math.isinf(part.law.expected_life()):
            context.warn(
                f"The life of {part.name} has no finite mean, so the two-stage model takes a new one never to fail. "
                'method = "exact" takes the distribution whole.'
            )


def _given_scenarios(study: ScheduleStudy) -> list[Scenario]:
    tables = study.scenarios or {}
    total = math.fsum(table.probability for table in tables.values())
    return [
        Scenario(
            title,
            table.probability / total,
            {name: tuple(steps_down(life, study.time_step) for life in lives) for name, lives in table.lives.items()},
        )
        for title, table in tables.items()
    ]
