"""Checks and re-costs a plan as a person would, one visit after another.

It shares no code with the solvers: it reads only the problem's raw fields and the work orders.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from modules.scheduling.problem import Part, Problem, Visit


class FaultyPlan(RuntimeError):
    """A solver's plan broke a rule, or did not cost what the solver said. That is a fault of the product."""


@dataclass(frozen=True)
class Bill:
    """The discounted cost of one visit."""

    visit: Visit
    fixed: float
    prices: dict[str, float]
    removals: dict[str, float]
    module_removals: dict[str, float]

    @property
    def parts(self) -> float:
        return sum(self.prices.values())

    @property
    def dismantling(self) -> float:
        return sum(self.removals.values()) + sum(self.module_removals.values())

    @property
    def total(self) -> float:
        return self.fixed + self.parts + self.dismantling


@dataclass(frozen=True)
class Service:
    """One specimen's time in the system, in steps. `fitted` is None for the one fitted at the start."""

    fitted: int | None
    expiry: int


@dataclass(frozen=True)
class Account:
    bills: list[Bill]
    services: dict[str, list[Service]]
    end_value: float

    @property
    def spent(self) -> float:
        return sum(bill.total for bill in self.bills)

    @property
    def total(self) -> float:
        return self.spent - self.end_value


def audit(problem: Problem, visits: Sequence[Visit]) -> Account:
    """The account of a whole plan. Raises FaultyPlan if a part outlives its life or a visit cannot be made."""
    horizon = len(problem.visit_costs) - 1
    steps = [visit.step for visit in visits]
    _require(steps == sorted(set(steps)), "the visits are out of order")
    bills = [bill_for(problem, visit) for visit in visits]
    replaced_at: dict[str, list[int]] = {part.name: [] for part in problem.parts}
    for visit in visits:
        for name in visit.replace:
            replaced_at[name].append(visit.step)
    services, end_value = {}, 0.0
    for part in problem.parts:
        services[part.name] = _services(part, replaced_at[part.name])
        left = services[part.name][-1].expiry - horizon
        _require(left >= part.min_end_life, f"{part.name} does not last as long as it must")
        end_value += part.end_value * left / part.lives[-1] * _worth(problem, horizon)
    return Account(bills, services, end_value)


def bill_for(problem: Problem, visit: Visit) -> Bill:
    """The cost of one visit. Raises FaultyPlan if it is closed, or if something cannot be reached."""
    where = f"at step {visit.step}"
    _require(0 <= visit.step < len(problem.visit_costs), f"there is a visit {where}")
    _require(math.isfinite(problem.visit_costs[visit.step]), f"the shop is closed {where}")
    parts, out = {part.name: part for part in problem.parts}, {*visit.replace, *visit.remove}
    _require(bool(visit.replace) and all(name in parts for name in visit.replace), f"no part is replaced {where}")
    _require(len(out) == len(visit.replace) + len(visit.remove), f"an item is listed twice {where}")
    for name in out:
        item = problem.layout.items[name]
        _require(item.module is None or item.module in visit.modules, f"the module of {name} is in place {where}")
        _require(all(other in out for other in item.after_all), f"{name} is not reached {where}")
        _require(not item.after_any or any(other in out for other in item.after_any), f"{name} is not reached {where}")
    worth = _worth(problem, visit.step)
    return Bill(
        visit,
        worth * float(problem.visit_costs[visit.step]),
        {name: worth * float(parts[name].prices[visit.step]) for name in visit.replace},
        {name: worth * problem.layout.items[name].removal_cost for name in sorted(out)},
        {name: worth * problem.layout.modules[name] for name in visit.modules},
    )


def confirm(claimed: float, bound: float, audited: float, turnover: float) -> None:
    """Raises FaultyPlan unless the solver's cost is the audited one and its bound is no higher, to rounding."""
    slack = 1e-7 * turnover + 1e-200
    _require(abs(claimed - audited) <= slack, f"the solver's cost is {claimed}, but the plan costs {audited}")
    _require(bound <= audited + 10 * slack, f"the bound {bound} exceeds the plan's cost, {audited}")


def confirm_first_decision(problem: Problem, decisions: Sequence[Sequence[str]]) -> None:
    """Raises FaultyPlan unless all scenarios replace the same parts now, those that are due among them."""
    _require(all(sorted(names) == sorted(decisions[0]) for names in decisions), "the scenarios differ at step 0")
    for part in problem.parts:
        _require(part.lives[0] > 0 or part.name in decisions[0], f"{part.name} is due now but stays")


def _services(part: Part, steps: list[int]) -> list[Service]:
    services, spares = [Service(None, part.lives[0])], list(part.lives[1:])
    for step in steps:
        _require(step <= services[-1].expiry, f"{part.name} expires before its replacement at step {step}")
        services.append(Service(step, step + (spares.pop(0) if len(spares) > 1 else spares[0])))
    return services


def _worth(problem: Problem, step: int) -> float:
    return math.exp(-step * problem.time_step * math.log1p(problem.discount_rate))


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise FaultyPlan(f"a plan failed its check: {fault}")
