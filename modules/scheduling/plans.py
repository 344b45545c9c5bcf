"""Plans as the solvers see them: a matrix of parts by steps, true where the part is replaced."""

import math
from dataclasses import dataclass

import numpy as np

from modules.arrays import Bools
from modules.scheduling.dismantling import dismantling_of
from modules.scheduling.problem import Problem, Visit

ROUNDING = 1e-10  # relative; costs closer than this are the same cost


@dataclass(frozen=True)
class Solution:
    """The best plan known and a cost that no plan beats. If there is no plan, the cost is infinite."""

    plan: Bools | None = None
    cost: float = math.inf
    bound: float = -math.inf


def relative_gap(cost: float, bound: float) -> float:
    if bound >= cost - ROUNDING * abs(cost) or bound == math.inf:
        return 0.0
    return (cost - bound) / abs(cost) if 0 < abs(cost) < math.inf else math.inf


def cutoff_below(cost: float, gap: float) -> float:
    """What a plan must cost less than to be worth finding. A bound that reaches it is safely within the gap."""
    return cost - max(0.99 * gap, ROUNDING / 2) * abs(cost) if math.isfinite(cost) else cost


class Incumbent:
    """The best plan and bound so far, which every method improves in turn."""

    def __init__(self, problem: Problem, gap: float, known: Solution) -> None:
        self.problem, self.gap = problem, gap
        self.plan, self.cost, self.bound = known.plan, known.cost, known.bound
        # Credits can cancel a total to 0, of which no share would cover the rounding.
        self._noise = 1e-12 * sum(part.end_value for part in problem.parts) * problem.discount[-1]

    @property
    def cutoff(self) -> float:
        return cutoff_below(self.cost, self.gap)

    @property
    def is_proven(self) -> bool:
        return self.bound >= self.cutoff or self._is_closed

    def offer(self, plan: Bools | None) -> float:
        """Keep the plan if it is the best yet, and return its cost."""
        cost = math.inf if plan is None else plan_cost(self.problem, plan)
        if cost < cutoff_below(self.cost, 0.0):
            self.plan, self.cost = plan, cost
        return cost

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def solution(self) -> Solution:
        return Solution(self.plan, self.cost, self.cost if self._is_closed else self.bound)

    @property
    def _is_closed(self) -> bool:
        return abs(self.cost - self.bound) <= self._noise


def plan_cost(problem: Problem, plan: Bools) -> float:
    """The discounted total, with the cheapest dismantling at each visit."""
    steps = np.flatnonzero(plan.any(axis=0)).tolist()
    total = problem.discounted_visits[steps].sum() + problem.discounted_prices()[plan].sum()
    if not (dismantling := dismantling_of(problem.layout)).is_free:
        total += sum(problem.discount[step] * dismantling.cost(replaced_at(problem, plan, step)) for step in steps)
    for part, row in zip(problem.parts, plan, strict=True):
        if part.end_value:
            fitted = np.flatnonzero(row)
            expiry = (fitted[-1] if fitted.size else 0) + part.life_of(fitted.size)
            total -= problem.credit_per_step(part) * (expiry - problem.horizon)
    return float(total)


def baseline_plan(problem: Problem) -> Bools | None:
    """Each part replaced only when it must be. None if that meets a closed step or misses an end condition."""
    horizon = problem.horizon
    plan = np.zeros((len(problem.parts), horizon + 1), dtype=bool)
    for row, part in zip(plan, problem.parts, strict=True):
        specimen, expiry = 0, part.lives[0]
        while expiry < horizon + part.min_end_life:
            if row[horizon]:
                return None
            step, specimen = min(expiry, horizon), specimen + 1
            row[step] = True
            expiry = step + part.life_of(specimen)
    return None if np.isinf(problem.discounted_prices()[plan]).any() else plan


def visit_for(problem: Problem, step: int, replaced: list[str]) -> Visit:
    """The work order that replaces these parts, with the cheapest dismantling."""
    graph = dismantling_of(problem.layout)
    out = graph.cheapest(replaced)
    items = {graph.names[node] for node in out if node < graph.item_count}
    modules = [graph.names[node] for node in out if node >= graph.item_count]
    return Visit(step, tuple(sorted(replaced)), tuple(sorted(items - set(replaced))), tuple(sorted(modules)))


def visits_of(problem: Problem, plan: Bools) -> list[Visit]:
    steps = np.flatnonzero(plan.any(axis=0)).tolist()
    return [visit_for(problem, step, replaced_at(problem, plan, step)) for step in steps]


def replaced_at(problem: Problem, plan: Bools, step: int) -> list[str]:
    return [problem.parts[i].name for i in np.flatnonzero(plan[:, step]).tolist()]
