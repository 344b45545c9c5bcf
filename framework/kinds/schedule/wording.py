"""The answer in sentences and headline figures."""

from collections.abc import Sequence
from typing import Any

from framework.context import Context
from framework.kinds.schedule.answer import Answer
from framework.kinds.schedule.budget import Budget
from framework.kinds.schedule.inputs import Inputs
from framework.report.formats import count, listing, number, percent, span
from framework.report.parts import Grid, Tile
from framework.report.units import moment, money, money_label, time_label

POLICY_NAMES = {
    "resolve": "Plan again at each visit",
    "fixed_parts": "Plan for fixed lives only",
    "hazard": "Fixed lives, with a hazard limit",
    "failure_chance": "Fixed lives, with a failure-chance limit",
    "age": "Age policy",
    "value": "Value policy",
    "baseline": "Replace only when due",
}
_MOST_NAMED = 12
_MOST_VISITS_SHOWN = 15


def decision(inputs: Inputs, answer: Answer, budget: Budget | None) -> list[str]:
    sentences = [_now(inputs, answer), f"{_total(inputs, answer)} {saving(inputs, answer)}", proof(inputs, answer)]
    if inputs.model == "two_stage":
        advice = "" if inputs.study.scenarios else " Add [simulation] for one."
        if budget:
            cost = budget.values["policies"]["resolve"]["total_cost"]
            advice = (
                f" For that, take {money(cost['value'])} ({percent(budget.values['confidence'])} interval "
                f"{span(cost['low'], cost['high'])}), the simulated mean cost of planning again at each visit."
            )
        sentences.append(f"The model foresees later failures, so its cost ranks decisions and is not a budget.{advice}")
    if inputs.model != "deterministic":
        sentences.append("Only the decision now is firm: run the study again at every visit.")
    return sentences + [inputs.parts.note] * bool(inputs.parts.note)


def saving(inputs: Inputs, answer: Answer) -> str:
    baseline, saved = "replacing each part only when it is due", answer.saving_amount
    if saved is None:
        return (
            f"There is no saving to state, since {baseline} cannot be done within the open periods and end conditions."
        )
    if saved == 0:
        return f"That is the same as {baseline}."
    share = f" ({percent(abs(answer.saving))})" if answer.saving else ""
    foresight = ", with foresight of the scenario" if saved < 0 and inputs.model == "two_stage" else ""
    return f"That is {money(abs(saved))}{share} {'less' if saved > 0 else 'more'} than {baseline}{foresight}."


def proof(inputs: Inputs, answer: Answer) -> str:
    noun = {"deterministic": "plan", "two_stage": "decision", "exact": "policy"}[inputs.model]
    within = f" for these {count(len(inputs.scenarios), 'scenario')}" if len(inputs.scenarios) > 1 else ""
    if answer.is_optimal and answer.gap <= 1e-6:
        return f"No {noun} is cheaper{within}: this is proven."
    gap = f", a gap of {percent(answer.gap, 2)}" if answer.total else ""
    start = "It is not proven best, but no" if not answer.is_optimal else "No"
    return f"{start} {noun} can cost less than {money(answer.bound)}{within}{gap}."


def warn_of_limits(inputs: Inputs, answer: Answer, context: Context) -> None:
    problem = inputs.problem
    if not answer.is_optimal and inputs.model == "exact":
        context.warn(
            "The time limit came before the exact model finished, so this is only the baseline policy. "
            'Raise solver.time_limit, or use method = "two_stage".'
        )
    elif not answer.is_optimal:
        context.warn(
            "The solver stopped before a proof. The plan is valid, but a cheaper one may exist; "
            "a higher solver.time_limit or a longer time_step may settle it."
        )
    if inputs.is_sampled:
        slicing = inputs.slicing
        context.warn(
            f"The {slicing.slices}^{len(slicing.means(problem))} combinations of lives exceed max_scenarios, so a "
            f"sample of {slicing.most:,} was drawn with seed {slicing.seed}. Another seed may give another decision."
        )
    if inputs.model == "two_stage" and problem.has_closed_period and any(part.law for part in problem.parts):
        context.warn("The plans avoid closed periods by foreseeing failures. A real part may still fail in one.")


def tiles(inputs: Inputs, answer: Answer, budget: Budget | None) -> list[Tile]:
    total = {"deterministic": "Total cost", "two_stage": "Model cost", "exact": "Expected cost"}[inputs.model]
    note = "not a budget" if inputs.model == "two_stage" else f"up to {moment(inputs.study.horizon)}"
    found = [
        Tile("Replace now", count(len(answer.replaced_now), "part"), f"costing {money(answer.cost_now)}"),
        Tile(total, money(answer.total), note + (", discounted" if inputs.study.discount_rate else "")),
    ]
    if answer.saving is not None:
        found.append(
            Tile("Saving", percent(answer.saving), f"against {money(answer.baseline_total)} if left until due")
        )
    gap = "0 %" if answer.gap <= 1e-6 else percent(answer.gap, 2)
    found.append(Tile("Gap", gap, "proven" if answer.is_optimal else "not proven in the time"))
    if budget and inputs.model == "two_stage":
        cost = budget.values["policies"]["resolve"]["total_cost"]
        found.append(Tile("Budget", money(cost["value"]), span(cost["low"], cost["high"])))
    return found


def summary(inputs: Inputs, answer: Answer, budget: Budget | None) -> Grid | None:
    if budget:
        grid = policy_grid(budget)
        return Grid(grid.columns[:4], [row[:4] for row in grid.rows])
    if inputs.model != "deterministic":
        return what_if_grid(answer) if 0 < len(answer.what_if) <= _MOST_VISITS_SHOWN else None
    bills = answer.futures[0].plan.bills
    rows: list[Sequence[Any]] = [
        (listing(bill.visit.replace), inputs.time(bill.visit.step), bill.total) for bill in bills[:_MOST_VISITS_SHOWN]
    ]
    if len(bills) > len(rows):
        rows.append((f"and {count(len(bills) - len(rows), 'more visit')}", "", ""))
    return Grid(["replace", time_label("at time"), money_label("cost")], rows) if rows else None


def what_if_grid(answer: Answer) -> Grid:
    rows = []
    for name, choice in answer.what_if.items():
        is_replaced = name in answer.replaced_now
        other = choice.keep if is_replaced else choice.replace
        extra = (
            None if other is None else 0.0 if abs(other - answer.total) < 1e-9 * abs(other) else other - answer.total
        )
        advice = ("replace" if is_replaced else "keep") + ("" if choice.proven else " (not proven)")
        rows.append((name, advice, choice.replace, choice.keep, extra))
    return Grid(
        ["part", "decision", *map(money_label, ["total if replaced", "total if kept", "extra to do otherwise"])],
        rows,
        "The best total with that choice forced now, and all else planned afresh. A dash means impossible.",
    )


def policy_grid(budget: Budget) -> Grid:
    def estimate(mean: dict[str, float]) -> str:
        half = mean["high"] - mean["value"]
        return number(mean["value"]) + (f" ± {number(half, 2)}" if half > 1e-9 * abs(mean["value"]) else "")

    rows = [
        (POLICY_NAMES[name], *[None] * 5)
        if found is None
        else (
            POLICY_NAMES[name],
            estimate(found["total_cost"]),
            estimate(found["extra_cost"]),
            found["visit_count"],
            found["failures"],
            found["cost_p90"],
        )
        for name, found in budget.values["policies"].items()
    ]
    runs = budget.values["runs"]
    caption = f"Means of {runs:,} simulated histories, with {percent(budget.values['confidence'])} intervals. "
    return Grid(
        [
            "policy",
            money_label("cost"),
            money_label("extra"),
            "visits",
            "failures",
            money_label("9 in 10 cost at most"),
        ],
        rows,
        (caption if runs > 1 else "") + "The extra is over planning again at each visit, on the same lives.",
    )


def _now(inputs: Inputs, answer: Answer) -> str:
    if answer.now:
        return f"Replace {listing(answer.replaced_now, _MOST_NAMED)} now, at a cost of {money(answer.cost_now)}."
    if inputs.model == "deterministic" and (bills := answer.futures[0].plan.bills):
        return f"Replace nothing now. The first visit is at {moment(inputs.time(bills[0].visit.step))}."
    return "Replace nothing now."


def _total(inputs: Inputs, answer: Answer) -> str:
    until = f"up to {moment(inputs.study.horizon)}"
    if inputs.model == "deterministic":
        return f"The plan costs {money(answer.total)} {until}, in {count(len(answer.futures[0].plan.bills), 'visit')}."
    subject = "The model's cost" if inputs.model == "two_stage" else "The expected cost"
    return f"{subject} is {money(answer.total)} {until}."
