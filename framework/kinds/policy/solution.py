"""Solving a policy study: the search, and the simulation of today's practice beside it."""

from dataclasses import dataclass, replace

from framework.context import Context
from framework.kinds.policy.bench import bench_for
from framework.kinds.policy.model import Model
from framework.report.formats import percent
from modules.errors import Refusal
from modules.optimization.criteria import space_of
from modules.optimization.outcome import Choice, Outcome, Settings
from modules.optimization.search import first_design, search
from modules.pipeline.experiment import Experiment
from modules.pipeline.precision import shortfalls


@dataclass(frozen=True)
class Solution:
    model: Model
    experiment: Experiment | None
    """None for a study with no components."""
    outcome: Outcome
    current: Choice | None


def solve(model: Model, context: Context) -> Solution:
    study, stages = model.study, ["simulating"]
    bench = bench_for(context, lambda: stages[-1].capitalize())
    experiment = Experiment(model.rules, model.options, bench) if model.rules.components else None
    outcome = search(model.problem, experiment, _settings(model), study.seed, stages.append, context.shared)
    for warning in outcome.warnings:
        context.warn(warning)
    _warn_of_doubts(model, outcome.best, context)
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


def _warn_of_doubts(model: Model, choice: Choice, context: Context) -> None:
    sample, problem, runs = choice.sample, model.problem, model.options.runs
    if sample is None:
        return
    notes = sample.notes
    if notes.ends_down:
        context.warn("In the long run the system stays down for ever. Add a task that restores it, or set a horizon.")
    if runs == 1 and notes.runs == 1:
        context.warn("One run gives no interval. Raise simulation.runs.")
    elif runs and notes.method != "long_run" and notes.runs < runs and sample.events > model.options.max_events / 4:
        context.warn(f"simulation.max_events allowed only {notes.runs:,} of the {runs:,} runs asked for.")
    needed = replace(problem, limit_precision=choice.limit_precision or problem.limit_precision)
    for shortfall in shortfalls(needed, problem.values(choice.point), sample):
        if shortfall.achieved == float("inf") and runs != 1:
            context.warn(f"Nothing that adds to '{shortfall.text}' was seen, so its interval is only a bound.")
        elif shortfall.factor > 1 and not runs:
            context.warn(
                f"'{shortfall.text}' is known to ±{percent(shortfall.achieved, 2)}, short of the "
                f"±{percent(problem.precision)} asked for: the run met simulation.max_events."
            )
