"""The decision of a policy study, in plain words."""

import math

from framework.kinds.policy.answer import Answer, Limit
from framework.kinds.policy.phrases import (
    NEAR_ONE_BASIS,
    amount,
    interval,
    label,
    named,
    range_end,
    setting,
    settings,
    with_interval,
)
from framework.kinds.policy.uncertainty.wording import uncertainty_sentences
from framework.report.formats import count, listing, percent
from modules.expressions import Name
from modules.optimization.bounds import RARELY
from modules.optimization.leeway import NEAR
from modules.simulation.measures import MEASURES
from modules.simulation.rules import Task


def decision(answer: Answer) -> list[str]:
    if answer.rests_on_records:  # the simulation's intervals would look far surer than the records allow
        then = f"Taking the fit at its word, {_outcome(answer, False)}."
    else:
        then = f"Then {_outcome(answer, True)}."
    opening = [_action(answer), then] if answer.free else [_evaluation(answer)]
    rest = [_front_gap(answer), _saving(answer), _limits(answer), _leeway(answer), *uncertainty_sentences(answer)]
    if answer.systems > 1 and answer.measures:
        opening.append(f"Costs and rates are totals for the {answer.systems:,} systems.")
    return [*opening, *filter(None, rest)]


def _evaluation(answer: Answer) -> str:
    pinned = answer.values["variables"]
    if answer.is_undecided:
        return (
            f"This policy is not shown to meet its constraints, nor to break them. With it, {_outcome(answer, False)}."
        )
    if answer.is_infeasible:
        return f"This policy does not meet its constraints. With it, {_outcome(answer, False)}."
    return f"{f'With {settings(pinned, pinned)}' if pinned else 'As the study stands'}, {_outcome(answer, False)}."


def _action(answer: Answer) -> str:
    variables, free = answer.values["variables"], answer.free
    policy = settings(variables, free)
    if answer.is_undecided:
        return f"No policy is shown to meet the constraints, though one may: {policy} is too near to tell."
    if answer.is_infeasible:
        return f"No policy was found that meets the constraints. The nearest miss is {policy}."
    if len(front := answer.values.get("pareto", ())) > 1:
        goals = listing([label(one.text, f"objective {at}") for at, one in enumerate(answer.problem.objectives, 1)], 5)
        choices = count(len(front), "policy", "policies")
        return f"No one policy is best in {goals}. Of {choices} that trade them off, the most balanced is {policy}."
    task = _task_timed_by(answer, free[0]) if len(free) == 1 else None
    if task is None:
        return f"Set {policy}."
    value, units = setting(variables[free[0]]), listing(answer.names_of(task.trigger.components))
    if task.trigger.is_timer:
        return f"Do '{task.name}' every {value} units of time."
    jobs = {name: one["rate"]["value"] for name, one in answer.values["tasks"].items()}
    if variables[free[0]] >= answer.landscape.space.high[0] and jobs[task.name] < RARELY * sum(jobs.values()):
        return f"Run {units} to failure: '{task.name}' does not pay at any {free[0]} up to {value}."
    return f"Do '{task.name}' when the {task.trigger.kind} of {units} reaches {value}."


def _task_timed_by(answer: Answer, variable: str) -> Task | None:
    """The one task whose trigger is just this variable."""
    tasks = [task for task in answer.rules.tasks if task.trigger.values == (Name(variable),)]
    return tasks[0] if len(tasks) == 1 and tasks[0].trigger.kind in ("every", "age", "hazard") else None


def _outcome(answer: Answer, with_intervals: bool) -> str:
    objectives = answer.values["objectives"]
    facts = [
        f"{named(text)} is {with_interval(text, entry) if with_intervals else amount(text, entry['value'])}"
        for text, entry in objectives.items()
    ]
    for name, entry in answer.measures.items():
        idle = None if name in answer.values["averages"] else MEASURES[name].idle
        if name not in objectives and idle not in (None, entry["value"]):  # the others are left to the tables
            facts.append(f"{named(name)} is {amount(name, entry['value'])}")
    return listing(facts, 7)


def _saving(answer: Answer) -> str:
    current, text = answer.values.get("current"), answer.objective.text
    if current is None or answer.is_infeasible or math.isnan(current["objective"]):
        return ""
    if current["variables"] == answer.values["variables"]:
        return "That is today's practice."
    changed = [name for name, value in current["variables"].items() if value != answer.values["variables"][name]]
    today = "today's practice" + f" ({settings(current['variables'], changed)})" * (len(changed) <= 3)
    saving, objectives = answer.values["saving"], current["objectives"]
    before, after = current["objectives"][text], answer.values["objectives"][text]
    was = amount(text, before["value"])
    if len(objectives) > 1 or saving is None or math.isnan(saving) or answer.objective.near_one:
        facts = [f"{named(name)} is {amount(name, entry['value'])}" for name, entry in objectives.items()]
        sentence = f"With {today}, {listing(facts, 5)}."
    elif before["low"] <= after["high"] and after["low"] <= before["high"]:
        sentence = f"That cannot be told from {today}, at {was}."
    elif text == "cost_rate" and not answer.objective.maximize:
        verb = f"saves {percent(saving)} on" if saving > 0 else f"costs {percent(-saving)} more than"
        sentence = f"That {verb} {today}, which costs {was}."
    else:
        verdict = "better" if saving > 0 else "worse"
        sentence = f"That is {percent(abs(saving))} {verdict} than {today}, which gives {was}."
    for verdict, verb in (("broken", "breaks"), ("undecided", "is not shown to meet")):
        texts = [f"'{one['text']}'" for one in current["constraints"] if one["verdict"] == verdict]
        if texts:
            sentence += f" Today's practice {verb} {listing(list(dict.fromkeys(texts)))}."
    return sentence


def _limits(answer: Answer) -> str:
    if broken := [limit for limit in answer.limits if not limit.holds]:
        return f"It breaks {listing([_reading(limit) for limit in broken])}."
    if undecided := [limit for limit in answer.limits if limit.verdict == "undecided"]:
        return f"More simulation would settle {listing([_reading(limit) for limit in undecided])}."
    if binding := [limit for limit in answer.limits if limit.binds]:
        is_simulated = any(limit.is_simulated for limit in binding)
        shown = " The limit is shown to be met, with 95 % confidence." if is_simulated else ""
        return f"The choice is held back by {listing([_reading(limit) for limit in binding])}.{shown}"
    texts = list(dict.fromkeys(f"'{limit.constraint.text}'" for limit in answer.limits))
    return f"It meets {listing(texts)}." if texts else ""


def _reading(limit: Limit) -> str:
    text = f"'{limit.constraint.text}'"
    if limit.is_simulated:
        return f"{text}, which stands at {limit.shown} (95 % interval {interval(limit.label, limit.value)})"
    return text if limit.holds else f"{text}, which stands at {limit.shown}"


def _front_gap(answer: Answer) -> str:
    if (gap := answer.values.get("pareto_gap")) is None:
        return ""
    return f"As far as the simulation shows, no policy beats one of these by over {percent(gap, 2)} in every objective."


def _leeway(answer: Answer) -> str:
    ranges = answer.values.get("near_optimal", {})
    if len(ranges) != 1 or answer.values["status"] != "optimal" or answer.rests_on_records:
        return ""
    ((name, ends),) = ranges.items()
    low, high = (range_end(ends[end], answer.values["variables"][name]) for end in ("low", "high"))
    best = "the best" + NEAR_ONE_BASIS * answer.objective.near_one
    return "" if low == high else f"Any {name} from {low} to {high} comes within {percent(NEAR)} of {best}."
