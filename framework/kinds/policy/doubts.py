"""Warnings about the simulation behind a policy's figures."""

import math
from collections.abc import Iterator
from dataclasses import replace

from framework.kinds.policy.model import Model
from framework.report.formats import listing, number, percent
from modules.optimization.outcome import Choice
from modules.pipeline.precision import shortfalls
from modules.pipeline.sample import InStep, Sample
from modules.simulation.review import Review


def doubts(model: Model, review: Review, choice: Choice) -> Iterator[str]:
    if (sample := choice.sample) is None:
        return
    notes, runs = sample.notes, model.options.runs
    if notes.ends_down:
        yield "In the long run the system stays down for ever. Add a task that restores it, or set a horizon."
    if runs == 1 and notes.runs == 1:
        yield "One run gives no interval. Raise simulation.runs."
    elif runs and notes.method != "long_run" and notes.runs < runs and review.is_random:
        yield f"simulation.max_events allowed only {notes.runs:,} of the {runs:,} runs asked for."
    if notes.unseen_chances:
        tasks = listing([f"'{name}'" for name in notes.unseen_chances])
        yield (
            f"A chance() in {tasks} came out the same way every time. The intervals cannot allow for all that its "
            "other outcome would add. Lower simulation.precision until it is seen."
        )
    listened_for = {
        name for task in model.rules.tasks if task.trigger.kind == "failure" for name in task.trigger.components
    }
    if forgotten := [name for name in notes.unanswered if name in listened_for and not review.is_found_later(name)]:
        yield (
            f"Some failures of {listing(forgotten)} met no task whose when held, and nothing comes back for them, so "
            "those units stay failed. Add a task with no when, or an inspection that replaces failed units."
        )
    if notes.rare_events and notes.unseen_shortages:
        yield (
            f"{listing(list(notes.unseen_shortages))} hardly ever ran out, and forcing failures empties no shelf. "
            "So the intervals reach up to what shortages too rare to be seen could add."
        )
    if notes.in_step and (_has_downtime(sample) or not notes.in_step.is_simulated_apart):
        yield _in_step(notes.in_step)
    yield from _shortfalls(model, choice, sample)


def _has_downtime(sample: Sample) -> bool:
    """With none, it changes nothing whether units' work falls together."""
    return any(rate > 0 for name, rate in sample.rates.items() if name.endswith(".downtime"))


def _in_step(units: InStep) -> str:
    if units.are_systems:
        if not units.is_simulated_apart:
            return (
                "No renewal was seen to shift the timers, so these figures are for timers that keep their first phase. "
                "The long run may differ: set simulation.horizon to the period of interest."
            )
        return (
            "These figures are for the long run, in which renewals have spread the timers over every phase. That takes "
            "many cycles, and until then the plant may differ: set simulation.horizon to see it."
        )
    cycles, time = (number(value, 2) for value in (units.cycles, units.cycles * units.cycle_time))
    fact = (
        f"Units of {listing(list(units.names))} seldom fail, so if they start together they stay in step for "
        f"{cycles} cycles ({time} units of time) or more."
    )
    if units.is_simulated_apart:
        return (
            f"{fact} These figures are for the long run. A plant whose units start "
            "together can differ for a long time: stagger their work, or set simulation.horizon to see it."
        )
    return (
        f"{fact} That is longer than could be simulated, so these figures are for units that start together, and the "
        "long run may differ. Set simulation.horizon to the period of interest."
    )


def _shortfalls(model: Model, choice: Choice, sample: Sample) -> Iterator[str]:
    problem, runs = model.problem, model.options.runs
    needed = replace(problem, limit_precision=choice.limit_precision or problem.limit_precision)
    for shortfall in shortfalls(needed, problem.values(choice.point), sample):
        if math.isinf(shortfall.achieved) and runs != 1:
            yield f"Nothing that adds to '{shortfall.text}' was seen, so its interval is only a bound."
        elif shortfall.factor > 1 and not runs:
            yield (
                f"'{shortfall.text}' is known to ±{percent(shortfall.achieved, 2)}, short of the "
                f"±{percent(problem.precision)} asked for: the run met simulation.max_events."
            )
