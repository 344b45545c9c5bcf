"""The report: the work now, the saving, the gap, the plan, and then the choices and the budget."""

import numpy as np

from framework.kinds.schedule import wording
from framework.kinds.schedule.answer import Answer, Impossible
from framework.kinds.schedule.budget import Budget
from framework.kinds.schedule.inputs import Inputs
from framework.kinds.schedule.timeline import timeline
from framework.kinds.schedule.values import costs_of, plan_rows
from framework.report import charts
from framework.report.formats import count, number
from framework.report.parts import Grid, Part, Section
from framework.report.units import duration, money, money_label, time_label, with_time


def sections(inputs: Inputs, answer: Answer, budget: Budget | None) -> list[Section]:
    found = [
        Section("Work to do now", _work_now(inputs, answer)),
        Section("Saving", _saving(inputs, answer)),
        Section("Gap", _gap(inputs, answer)),
        Section("Parts over time", [timeline(inputs, answer), *_later(inputs, answer)]),
    ]
    if answer.what_if:
        found.append(Section("What if", [wording.what_if_grid(answer)]))
    if budget:
        found.append(Section("Against other policies", _policies(inputs, budget)))
    return found


def sections_if_impossible(outcome: Impossible) -> list[Section]:
    advice = "Allow a visit in time by giving it a finite visit_cost, or ease the part's min_end_life."
    return [Section("Parts that cannot be served", [*outcome.reasons.values(), advice])]


def _work_now(inputs: Inputs, answer: Answer) -> list[Part]:
    if answer.now is None:
        return ["Nothing is due, and nothing is replaced early."]
    rows = [
        (action, item, module, _condition(inputs, answer, item) if action == "replace" else "", cost)
        for _, action, item, module, cost in plan_rows(inputs, answer.now)
        if cost or action != "visit"
    ]
    rows = [*sorted(rows, key=lambda row: row[0] != "replace"), ("total", "", "", "", answer.now.total)]
    shown = [0, 1, 2, 3, 4] if inputs.study.modules else [0, 1, 3, 4]
    columns = ["action", "item", "module", "condition", money_label("cost")]
    caption = "The cost of a replacement includes its removal." if answer.now.dismantling else ""
    return [Grid([columns[k] for k in shown], [[row[k] for k in shown] for row in rows], caption)]


def _condition(inputs: Inputs, answer: Answer, name: str) -> str:
    part = inputs.problem.parts[inputs.problem.names.index(name)]
    if inputs.parts.tables[name].failed:
        return "failed"
    left = {future.plan.services[name][0].expiry for future in answer.futures} or {part.lives[0]}
    if min(left) == 0:
        return "due" if len(left) == 1 else "due in some scenarios"
    if part.law:
        return f"early, at age {duration(part.age)}"
    lives = dict.fromkeys(number(inputs.time(steps)) for steps in (min(left), max(left)))
    return f"early, with {with_time(' to '.join(lives))} left"


def _saving(inputs: Inputs, answer: Answer) -> list[Part]:
    rows: list[tuple[str, float | None, float | None]] = [("total", answer.total, answer.baseline_total)]
    visits = None
    if answer.futures:
        weights = np.array([future.scenario.probability for future in answer.futures])
        plan = weights @ [list(costs_of(future.plan).values()) for future in answer.futures]
        baselines = [list(costs_of(future.baseline).values()) for future in answer.futures if future.baseline]
        baseline = weights @ baselines if len(baselines) == len(weights) else [None] * len(plan)
        kinds = ("visits", "parts", "dismantling", "less the value left at the horizon")
        rows = [row for row in zip(kinds, plan, baseline, strict=True) if row[1] or row[2]] + rows
        visits = float(weights @ [len(future.plan.bills) for future in answer.futures])
    rows.append(("number of visits", visits, answer.baseline_visits))
    notes = ["Means over the lives."] * (inputs.model != "deterministic")
    notes += ["Amounts are discounted to time 0."] * bool(inputs.study.discount_rate)
    grid = Grid([money_label("cost"), "as advised", "replacing only when due"], rows, " ".join(notes))
    return [f"The total is {money(answer.total)}. {wording.saving(inputs, answer)}", grid]


def _gap(inputs: Inputs, answer: Answer) -> list[Part]:
    checked = "The work now was" if inputs.model == "exact" else "Every plan was"
    parts: list[Part] = [
        f"{wording.proof(inputs, answer)} {checked} checked against the lives and the order of dismantling, and "
        f"costed again apart from the solver. Time moves in steps of {duration(inputs.study.time_step)}, and fixed "
        "lives are rounded down to whole steps."
    ]
    if answer.perfect_information_cost is not None:
        parts.append(
            f"Knowing the scenario now would bring the cost to {money(answer.perfect_information_cost)}. "
            "The model takes every life as known from the next step on, so it ranks decisions and is not a budget."
        )
    return parts


def _later(inputs: Inputs, answer: Answer) -> list[Part]:
    if inputs.model == "two_stage":
        varied = [name for name in inputs.problem.names if name in inputs.scenarios[0].lives][:6]
        rows = [
            (
                future.scenario.name,
                future.scenario.probability,
                *(inputs.time(future.plan.services[name][0].expiry) for name in varied),
                len(future.plan.bills),
                future.plan.total,
            )
            for future in answer.futures[:20]
        ]
        columns = [
            "scenario",
            "probability",
            *(time_label(f"life left in {name}") for name in varied),
            "visits",
            money_label("cost"),
        ]
        return [Grid(columns, rows, f"scenarios.csv and plan.csv hold {count(len(answer.futures), 'scenario')}.")]
    if not answer.futures or not (bills := answer.futures[0].plan.bills):
        return []
    lists = {"replace": "replace", "remove": "out for access", "modules": "modules off"}
    used = [key for key in lists if any(getattr(bill.visit, key) for bill in bills)]
    visits = [
        (inputs.time(bill.visit.step), *(", ".join(getattr(bill.visit, key)) for key in used), bill.total)
        for bill in bills
    ]
    return [
        Grid(
            [time_label("time"), *(lists[key] for key in used), money_label("cost")],
            visits,
            "The visits. plan.csv has a line for each job.",
        )
    ]


def _policies(inputs: Inputs, budget: Budget) -> list[Part]:
    values = budget.values
    parts: list[Part] = [
        "Each policy meets the same lives, and sees a failure only when it happens. At a visit, the age policy also "
        f"replaces every part with less than {duration(values['age_margin'])} left. The value policy replaces a part "
        "whose remaining life is worth no more than a visit, but keeps one that is cheaper than a visit if it has "
        f"{duration(values['value_min_life'])} left.",
        wording.policy_grid(budget),
    ]
    if None in values["policies"].values():
        parts.append("A policy shown with dashes would need a visit in a closed period.")
    if inputs.model != "deterministic":
        shares = np.linspace(0, 1, min(values["runs"], 200) + 1)[1:]
        traces = [
            charts.line(
                np.quantile(record.costs, shares, method="inverted_cdf"),
                shares,
                wording.POLICY_NAMES[name],
                charts.colour(index),
                steps=True,
            )
            for index, (name, record) in enumerate(budget.records.items())
            if values["policies"][name]
        ]
        caption = "The share of histories that cost no more than this. Further left is cheaper."
        parts.append(
            charts.chart(traces, money_label("total cost"), "share of histories", caption, yaxis={"tickformat": ".0%"})
        )
    return parts
