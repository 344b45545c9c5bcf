"""Solving a policy study: the search, and the simulation of today's practice beside it."""

from dataclasses import dataclass

from framework.context import Context
from framework.kinds.policy.bench import bench_for
from framework.kinds.policy.doubts import doubts
from framework.kinds.policy.model import Model
from modules.errors import Refusal
from modules.optimization.criteria import space_of
from modules.optimization.outcome import Choice, Outcome, Settings
from modules.optimization.search import first_design, search
from modules.pipeline.experiment import Experiment


@dataclass(frozen=True)
class Solution:
    model: Model
    experiment: Experiment | None
    """None for a study with nothing to simulate."""
    outcome: Outcome
    current: Choice | None


def solve(model: Model, context: Context) -> Solution:
    study, stages = model.study, ["simulating"]
    bench = bench_for(context, lambda: stages[-1].capitalize())
    experiment = Experiment(model.rules, model.options, bench) if model.rules.is_simulated else None
    outcome = search(model.problem, experiment, _settings(model), study.seed, stages.append, context.shared)
    warnings = list(outcome.warnings)
    if experiment:
        warnings += doubts(model, experiment.review, outcome.best)
    for warning in warnings:
        context.warn(warning)
    stages.append("simulating current practice")
    return Solution(model, experiment, outcome, _current(model, experiment, outcome.best, context))


def check_design(model: Model) -> None:
    """Refuse now a design that the search would refuse. With constraints on variables, that is left to the search."""
    space = space_of(model.problem)
    if len(space) and not space.limits and model.problem.quantities(*model.problem.formulas):
        first_design(space, _settings(model), model.study.seed)


def _settings(model: Model) -> Settings:
    study = model.study
    return Settings(model.design, study.surface.model, study.surface.refine, study.optimize.method)


def _current(model: Model, experiment: Experiment | None, best: Choice, context: Context) -> Choice | None:
    variables = model.problem.variables
    given = {one.name: one.low if one.current is None and one.low == one.high else one.current for one in variables}
    point = {name: value for name, value in given.items() if value is not None}
    if len(point) < len(variables) or all(one.current is None for one in variables):
        return None
    if point == best.point:
        return Choice(point, best.sample)
    try:
        return Choice(point, experiment.confirm(point, model.problem) if experiment else None)
    except Refusal as refusal:
        context.warn(f"Current practice could not be simulated, so no saving is given: {refusal}")
        return None
