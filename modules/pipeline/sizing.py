"""Turning an effort into the size of a plan. Rows that are simulated together get one size, as far as they can bear
it, since only then do they share all their random numbers.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

from modules.pipeline.plan import MEAN_WARM_UP, Pace, Plan

TURNOVERS_TO_SETTLE = 5
_MEASURED_WARM_UPS = 3  # a long history is measured for at least this many times its warm-up
_OUTLIER = 8  # a row this many times dearer than its peers is simulated less


@dataclass(frozen=True)
class Request:
    effort: float
    """In events."""
    stream: str
    groups: int
    runs: int | None = None
    """A fixed number of histories or cycles; `effort` is then only a ceiling."""
    quick: bool = False
    """The groups of a long run may be stretches of fewer histories, which saves their warm-ups."""


def least_effort(pace: Pace) -> float:
    """Of one independent group."""
    return pace.events * ((_MEASURED_WARM_UPS + MEAN_WARM_UP) * pace.settling or 1)


def sized(plans: Sequence[Plan], request: Request) -> list[Plan]:
    """`plans` share one method."""
    costs = [plan.pace.events * plan.technique.overhead for plan in plans]
    typical = median(costs)
    warm_ups = _warm_ups(plans, request.effort / typical)
    done = []
    for plan, cost, (own, restarts) in zip(plans, costs, warm_ups, strict=True):
        size = request.effort / typical / 2 ** max(math.ceil(math.log2(cost / typical / _OUTLIER)), 0)
        if plan.pace.method == "long_run":
            if request.runs:  # with no cycles to count, a run is one turnover of the slowest component waited for
                size = min(size, request.runs * own / TURNOVERS_TO_SETTLE)
            done.append(_restarted(plan, size, own) if restarts else _long(plan, size, own, request))
        elif request.runs:
            runs = min(request.runs, max(int(request.effort / cost), plan.groups))
            done.append(replace(plan, groups=min(plan.groups, request.runs), size=runs))
        else:
            step = plan.groups * (2 if plan.technique.antithetic else 1)
            done.append(replace(plan, size=step * math.ceil(rounded(size / step))))
    return done


def _warm_ups(plans: Sequence[Plan], size: float) -> list[tuple[float, bool]]:
    """For each plan, how long it settles and whether it restarts. `size` is the time that one has in all.

    Restarts pay for a warm-up in every group. So a plan that needs none joins its peers that do only if its warm-up
    is no longer than theirs, or the effort has room for it.
    """
    borne = size / (_MEASURED_WARM_UPS + MEAN_WARM_UP) / plans[0].groups
    restarting = [plan.pace.settling for plan in plans if plan.pace.restarts]
    longest = max(borne, *restarting) if restarting else -math.inf
    owns = [(plan.pace.settling, plan.pace.settling <= longest) for plan in plans]
    kinds = {restarts for _, restarts in owns}
    shared = {kind: _longest_usual([time for time, restarts in owns if restarts == kind]) for kind in kinds}
    return [(max(time, shared[restarts]), restarts) for time, restarts in owns]


def _longest_usual(times: Sequence[float]) -> float:
    most = _OUTLIER * median(times)
    return max(time for time in times if time <= most)


def _long(plan: Plan, size: float, settling: float, request: Request) -> Plan:
    histories = plan.groups
    while request.quick and histories % 2 == 0 and size / histories < _OUTLIER * settling:
        histories //= 2
    size = rounded(max(size, _MEASURED_WARM_UPS * settling * histories))
    return replace(plan, size=size, warm_up=max(rounded(settling), size / histories / 50), long_histories=histories)


def _restarted(plan: Plan, size: float, settling: float) -> Plan:
    warm_up = rounded(settling)
    length = _MEASURED_WARM_UPS * warm_up
    repeats = math.ceil(rounded(size / (length + MEAN_WARM_UP * warm_up) / plan.groups))
    size = length * repeats * plan.groups
    return replace(plan, size=size, warm_up=warm_up, long_histories=plan.groups, repeats=repeats)


def rounded(size: float) -> float:
    """Up to two significant digits, so that nearly equal requests are the same request."""
    step = 10.0 ** (math.floor(math.log10(size)) - 1)
    return math.ceil(size / step - 1e-9) * step
