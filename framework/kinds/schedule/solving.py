"""Running the model that a study calls for, and auditing what comes back."""

import math
import time

import numpy as np

from framework.context import Context
from framework.kinds.schedule.answer import Answer, Future, Impossible, WhatIf
from framework.kinds.schedule.inputs import Inputs
from framework.kinds.schedule.obstacles import reasons_unserved
from framework.report.formats import count
from modules.scheduling import exact
from modules.scheduling.audit import Account, audit, bill_for, confirm, confirm_first_decision
from modules.scheduling.plans import baseline_plan, relative_gap, visit_for, visits_of
from modules.scheduling.search import compile_search
from modules.scheduling.solver import Settings
from modules.scheduling.two_stage import Decision, TwoStage


def solve_scenarios(inputs: Inputs, context: Context) -> tuple[Answer | Impossible, Decision]:
    """Fixed lives or the two-stage model."""
    study, problem = inputs.study, inputs.problem
    settings = Settings(study.solver.time_limit, study.solver.gap, study.solver.algorithm)
    with context.listener.progress("Loading the search (it is compiled on the first run)", None):
        compile_search()
    deadline = time.monotonic() + settings.time_limit
    model = TwoStage(problem, inputs.scenarios, settings)
    if model.unserved:
        return Impossible(reasons_unserved(inputs, model.unserved)), Decision()
    with context.listener.progress("Planning", None):
        decision = model.decide(deadline - time.monotonic())
        foresight = model.with_foresight(deadline - time.monotonic()) if inputs.model == "two_stage" else None
    what_if: dict[str, WhatIf] = {}
    if study.what_if:
        decision, what_if = _price_choices(inputs, model, decision, context)

    futures = []
    for scenario, plan in zip(inputs.scenarios, _audited(inputs, decision), strict=True):
        foreseen = scenario.applied_to(problem)
        baseline = baseline_plan(foreseen)
        futures.append(
            Future(scenario, plan, None if baseline is None else audit(foreseen, visits_of(foreseen, baseline)))
        )
    baselines = [(future.scenario.probability, future.baseline) for future in futures if future.baseline]
    has_baseline = len(baselines) == len(futures)
    total = math.fsum(future.scenario.probability * future.plan.total for future in futures)
    if foresight and relative_gap(foresight.cost, foresight.bound) > settings.gap:
        context.warn("perfect_information_cost is the best found in the time limit; the true figure may be lower.")
    answer = Answer(
        total=total,
        bound=min(decision.bound, total) if decision.gap else total,
        gap=decision.gap,
        is_optimal=decision.gap <= settings.gap,
        now=next((bill for bill in futures[0].plan.bills if bill.visit.step == 0), None),
        baseline_total=math.fsum(p * account.total for p, account in baselines) if has_baseline else None,
        baseline_visits=math.fsum(p * len(account.bills) for p, account in baselines) if has_baseline else None,
        what_if=what_if,
        futures=futures,
        perfect_information_cost=min(foresight.cost, total) if foresight else None,
    )
    return answer, decision


def solve_exactly(inputs: Inputs, context: Context) -> Answer | Impossible:
    study, problem = inputs.study, inputs.problem
    if unserved := exact.unserved(problem):
        return Impossible(reasons_unserved(inputs, unserved))
    with context.listener.progress("Working back from the horizon", problem.horizon) as advance:
        policy = exact.best_policy(problem, study.solver.time_limit, advance)
    names = [problem.parts[i].name for i in policy.now]
    confirm_first_decision(problem, [names])
    what_if = {}
    if study.what_if and not policy.first_decisions:
        context.warn("what_if is left out, because the time limit came first.")
    elif study.what_if:
        for i, name in enumerate(problem.names):
            totals = [
                min((total for parts, total in policy.first_decisions.items() if (i in parts) == new), default=math.inf)
                for new in (True, False)
            ]
            what_if[name] = WhatIf(_if_finite(totals[0]), _if_finite(totals[1]))
    baseline_total, baseline_visits = exact.baseline(problem)
    gap = relative_gap(policy.cost, policy.bound)
    now = bill_for(problem, visit_for(problem, 0, names)) if names else None
    baseline = _if_finite(baseline_total), _if_finite(baseline_visits)
    return Answer(policy.cost, min(policy.bound, policy.cost), gap, gap <= study.solver.gap, now, *baseline, what_if)


def _price_choices(
    inputs: Inputs, model: TwoStage, first: Decision, context: Context
) -> tuple[Decision, dict[str, WhatIf]]:
    """Both choices for every part. If the first decision was not proven, one of them may improve on it."""
    names, solver = inputs.problem.names, inputs.study.solver
    best = first
    costs = np.full((2, len(names)), np.inf)  # rows: kept, replaced
    bounds = np.full((2, len(names)), first.bound)

    def note(decision: Decision) -> None:
        sides = (decision.plans[0][:, 0].astype(int), np.arange(len(names)))
        costs[sides] = np.minimum(costs[sides], decision.cost)

    note(first)
    with context.listener.progress("Pricing each choice", len(names)) as advance:
        for i, other in enumerate(model.alternatives(first, solver.time_limit)):
            bounds[int(not first.plans[0][i, 0]), i] = max(other.bound, first.bound)
            if other.plans:
                _audited(inputs, other)
                note(other)
                if relative_gap(best.cost, other.cost) > 0:
                    best = Decision(other.plans, other.cost, first.bound)
            advance(1)
    what_if = {}
    for name, (keep, replace), limits in zip(names, costs.T.tolist(), bounds.T.tolist(), strict=True):
        proven = max(map(relative_gap, (keep, replace), limits)) <= solver.gap
        what_if[name] = WhatIf(_if_finite(replace), _if_finite(keep), proven)
    if unproven := sum(not choice.proven for choice in what_if.values()):
        context.warn(f"what_if is not proven for {count(unproven, 'part')}: the totals are the best found in time.")
    return best, what_if


def _audited(inputs: Inputs, decision: Decision) -> list[Account]:
    """The account of each scenario's plan. Raises FaultyPlan if the decision does not hold up."""
    problems = [scenario.applied_to(inputs.problem) for scenario in inputs.scenarios]
    accounts = [audit(one, visits_of(one, plan)) for one, plan in zip(problems, decision.plans, strict=True)]
    now = [[name for bill in one.bills if bill.visit.step == 0 for name in bill.visit.replace] for one in accounts]
    confirm_first_decision(problems[0], now)
    weights = np.array([scenario.probability for scenario in inputs.scenarios])
    total, turnover = weights @ np.array([(one.total, one.spent + one.end_value) for one in accounts])
    confirm(decision.cost, decision.bound, total, turnover)
    return accounts


def _if_finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
