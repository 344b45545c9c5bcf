"""Why a part cannot be served, in the user's terms."""

import math

from framework.kinds.schedule.inputs import Inputs
from framework.report.units import duration, moment
from modules.scheduling.problem import Part


def reasons_unserved(inputs: Inputs, unserved: list[int]) -> dict[str, str]:
    reasons = {}
    for i in unserved:
        name = inputs.problem.parts[i].name
        reasons[name] = f"{name} cannot be served: {_reason(inputs, i)}."
    return dict(sorted(reasons.items()))


def _reason(inputs: Inputs, i: int) -> str:
    part = inputs.problem.parts[i]
    if inputs.model == "exact":
        return _obstacle(inputs, part, may_fail=bool(part.law)) or "it may fail at a time when no visit is allowed"
    for scenario in inputs.scenarios:
        if obstacle := _obstacle(inputs, scenario.applied_to(inputs.problem).parts[i]):
            return obstacle if inputs.model == "deterministic" else f"in scenario {scenario.name}, {obstacle}"
    return "some scenarios need it replaced now and others need it kept"


def _obstacle(inputs: Inputs, part: Part, may_fail: bool = False) -> str | None:
    """Follow the part as far as any plan can take it, and say what stops it there."""
    problem = inputs.problem
    if part.lives[0] == 0 and math.isinf(problem.visit_costs[0]):
        return "it is due now, and no visit is allowed at time 0"
    if may_fail:
        return None
    expiries = {0: part.lives[0]}  # by specimen, the latest that can be reached
    for step in problem.open_steps.tolist():
        expiries |= {
            min(specimen + 1, len(part.lives) - 1): step + part.life_of(specimen + 1)
            for specimen, expiry in expiries.items()
            if expiry >= step
        }
    latest = max(expiries.values())
    if latest >= problem.horizon + part.min_end_life:
        return None
    if latest < problem.horizon:
        return f"it expires by {moment(inputs.time(latest))} at the latest, and no visit is allowed then"
    need, most = duration(inputs.time(part.min_end_life)), duration(inputs.time(latest - problem.horizon))
    cause = "take a shorter time_step" if part.min_end_life > part.lives[-1] else "no visit is allowed late enough"
    return f"in whole steps it must have {need} left at the horizon and can have at most {most}; {cause}"
