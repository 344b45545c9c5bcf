"""Jobs that were dropped while they waited, and whether the failures behind them went unpriced."""

from dataclasses import dataclass

from framework.context import Context
from framework.kinds.policy.answer import Answer
from framework.kinds.policy.phrases import rough_percent
from framework.report.formats import listing
from modules.expressions import evaluate, names_in
from modules.simulation.prices import split_cost
from modules.simulation.rules import Task
from modules.simulation.words import ONE, ZERO

_WORTH_A_WARNING = 0.01
"""Of the cost rate."""


@dataclass(frozen=True)
class Dropped:
    task: str
    share: float
    """Of the task's jobs."""
    unbooked: float
    """The cost rate that they would have had."""
    unpriced: list[str]
    """The components whose failure, when its job is dropped, may be paid for by nothing."""


def dropped_jobs(answer: Answer) -> list[Dropped]:
    found = []
    for task in answer.rules.tasks:
        rate, cost, dropped = (
            answer.values["tasks"][task.name][key]["value"] for key in ("rate", "cost_rate", "dropped_rate")
        )
        if dropped > 0:
            values = answer.problem.values(answer.solution.outcome.best.point)
            each = cost / rate if rate else float(evaluate(split_cost(task.cost).get(ONE, ZERO), values))
            found.append(Dropped(task.name, dropped / (dropped + rate), dropped * each, _unpriced(answer, task)))
    return found


def warn_of_hidden_costs(answer: Answer, context: Context) -> None:
    for one in dropped_jobs(answer):
        total = abs(answer.values["measures"]["cost_rate"]["value"])
        if one.unpriced and one.unbooked > _WORTH_A_WARNING * total:
            more = f"; it would add {rough_percent(one.unbooked / total)} to the cost" if total else ""
            context.warn(
                f"{rough_percent(one.share)} of the jobs of '{one.task}' are dropped, because other work takes the "
                f"failed unit first. Their cost is never booked{more}. If a failure costs that whatever work follows, "
                f"move it to the failure_cost of {listing(one.unpriced)}."
            )


def _unpriced(answer: Answer, task: Task) -> list[str]:
    if task.trigger.kind != "failure":
        return []
    rates = answer.values["tasks"]
    others = [one for one in answer.rules.tasks if one is not task and rates[one.name]["rate"]["value"] > 0]
    return [
        one.name
        for one in answer.rules.components
        if one.name in task.trigger.components
        and one.failure_cost == ZERO
        and any(_takes_for_free(other, one.name) for other in others)
    ]


def _takes_for_free(task: Task, component: str) -> bool:
    """A task pays for a failed unit if its cost reads that unit, or if that failure is what it is priced for."""
    answers_failure = task.trigger.kind == "system_failure" or (
        task.trigger.kind == "failure" and task.trigger.components == (component,)
    )
    pays = component in names_in(task.cost) or (answers_failure and task.cost != ZERO)
    return not pays and any(component in effect.targets for effect in task.effects)
