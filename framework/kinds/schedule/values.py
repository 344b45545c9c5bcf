"""The keys of result.json and the CSV tables."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import pandas as pd

from framework.kinds.schedule.answer import Answer, Impossible
from framework.kinds.schedule.budget import Budget
from framework.kinds.schedule.inputs import Inputs
from modules.scheduling.audit import Account, Bill

_PLAN_COLUMNS = ["time", "action", "item", "module", "cost"]


def values_if_impossible(inputs: Inputs, outcome: Impossible) -> dict[str, Any]:
    nothing = dict.fromkeys(("total_cost", "lower_bound", "gap", "now", "saving_amount", "saving"))
    baseline = dict.fromkeys(("total_cost", "visit_count"))
    return {
        "status": "infeasible",
        "model": inputs.model,
        "unserved": list(outcome.reasons),
        **nothing,
        "baseline": baseline,
    }


def values_of(inputs: Inputs, answer: Answer, budget: Budget | None) -> dict[str, Any]:
    values: dict[str, Any] = {
        "status": "optimal" if answer.is_optimal else "time_limit",
        "model": inputs.model,
        "total_cost": answer.total,
        "lower_bound": answer.bound,
        "gap": answer.gap,
        "now": _work(answer.now),
        "baseline": {"total_cost": answer.baseline_total, "visit_count": answer.baseline_visits},
        "saving_amount": answer.saving_amount,
        "saving": answer.saving,
    }
    if answer.what_if:
        values["what_if"] = {name: asdict(choice) for name, choice in answer.what_if.items()}
    if inputs.model == "deterministic":
        values |= _plan_values(inputs, answer.futures[0].plan)
        if baseline := answer.futures[0].baseline:
            values["baseline"]["visit_count"] = len(baseline.bills)
    elif inputs.model == "two_stage":
        means = inputs.slicing.means(inputs.problem) if inputs.study.scenarios is None else {}
        values |= {
            "scenario_count": len(inputs.scenarios),
            "perfect_information_cost": answer.perfect_information_cost,
            "parts": {name: {"scenario_lives": lives} for name, lives in means.items()},
        }
    return values | ({"simulation": budget.values} if budget else {})


def costs_of(account: Account) -> dict[str, float]:
    return {
        "visits": sum((bill.fixed for bill in account.bills), 0.0),
        "parts": sum((bill.parts for bill in account.bills), 0.0),
        "dismantling": sum((bill.dismantling for bill in account.bills), 0.0),
        "end_value": account.end_value,
    }


def tables_of(inputs: Inputs, answer: Answer, budget: Budget | None) -> dict[str, pd.DataFrame]:
    tables = {}
    if inputs.model == "two_stage":
        rows = [
            (future.scenario.name, future.scenario.probability, *row)
            for future in answer.futures
            for bill in future.plan.bills
            for row in plan_rows(inputs, bill)
        ]
        tables["plan"] = pd.DataFrame(rows, columns=["scenario", "probability", *_PLAN_COLUMNS])
        tables["scenarios"] = _scenario_table(inputs, answer)
    else:
        bills = answer.futures[0].plan.bills if answer.futures else [answer.now] if answer.now else []
        tables["plan"] = pd.DataFrame([row for bill in bills for row in plan_rows(inputs, bill)], columns=_PLAN_COLUMNS)
    if answer.what_if:
        tables["what_if"] = pd.DataFrame([{"part": name, **asdict(choice)} for name, choice in answer.what_if.items()])
    if budget:
        costs = {name: record.costs for name, record in budget.records.items() if budget.values["policies"][name]}
        tables["histories"] = pd.DataFrame({"history": range(1, budget.values["runs"] + 1), **costs})
    return tables


def plan_rows(inputs: Inputs, bill: Bill) -> Iterator[tuple[float, str, str, str, float]]:
    """A visit's work, line by line. The costs add up to the visit's; a replacement's includes its removal."""
    time, items = inputs.time(bill.visit.step), inputs.problem.layout.items
    yield time, "visit", "", "", bill.fixed
    for name, cost in bill.module_removals.items():
        yield time, "remove module", name, name, cost
    for name in bill.visit.remove:
        yield time, "remove for access", name, items[name].module or "", bill.removals[name]
    for name, price in bill.prices.items():
        yield time, "replace", name, items[name].module or "", price + bill.removals[name]


def _work(bill: Bill | None) -> dict[str, Any]:
    if bill is None:
        return {"replace": [], "remove": [], "modules": [], "cost": 0.0}
    return {
        "replace": bill.visit.replace,
        "remove": bill.visit.remove,
        "modules": bill.visit.modules,
        "cost": bill.total,
    }


def _plan_values(inputs: Inputs, plan: Account) -> dict[str, Any]:
    return {
        "visit_count": len(plan.bills),
        "visits": [{"time": inputs.time(bill.visit.step), **_work(bill)} for bill in plan.bills],
        "costs": costs_of(plan),
        "parts": {
            name: {
                "replacements": len(services) - 1,
                "times": [inputs.time(service.fitted) for service in services if service.fitted is not None],
                "end_life": inputs.time(services[-1].expiry - inputs.problem.horizon),
            }
            for name, services in plan.services.items()
        },
    }


def _scenario_table(inputs: Inputs, answer: Answer) -> pd.DataFrame:
    varied = [name for name in inputs.problem.names if any(name in one.lives for one in inputs.scenarios)]
    return pd.DataFrame(
        {
            "scenario": future.scenario.name,
            "probability": future.scenario.probability,
            "total_cost": future.plan.total,
            "visit_count": len(future.plan.bills),
            "baseline_cost": future.baseline.total if future.baseline else None,
            **{f"life_left.{name}": inputs.time(future.plan.services[name][0].expiry) for name in varied},
        }
        for future in answer.futures
    )
