"""Solving a dispatch study: the Markov sum, the inspection that it implies, and the check by simulation."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any, Literal

from framework.context import Context
from framework.kinds.tld.equivalent import Equivalent, equivalent_policy, simulate
from framework.kinds.tld.faults import Faults
from framework.kinds.tld.schema import TldStudy
from framework.report.formats import listing, number, percent, span
from framework.report.units import duration, per_time
from modules.arrays import Floats
from modules.dispatch.inspection import inspection_interval
from modules.dispatch.markov import is_within
from modules.errors import Refusal
from modules.pipeline.sample import Estimate

Verdict = Literal["meets", "breaks", "undecided", "not_simulated"]

_DEFAULTS_IN_HOURS = ("lotc_limit", "short_interval", "long_limit", "short_limit")
_HOURS = re.compile(r"\b(hours?|hrs?|e?f?h)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Sum:
    """What the Markov sum says. Intervals are without the margin."""

    study: TldStudy
    faults: Faults
    longest_interval: float
    """That the limit allows."""

    @property
    def long_interval(self) -> float:
        return self.longest_interval if self.study.long_interval is None else self.study.long_interval

    @property
    def has_long_faults(self) -> bool:
        return self.faults.control.total_rate("long") > 0

    @property
    def inspection_interval(self) -> float:
        if not self.has_long_faults:
            return math.inf
        return inspection_interval(self.long_interval, self.faults.control.total_rate("long"))

    @property
    def lotc_rate(self) -> float:
        return self.rate_at(self.long_interval)

    @property
    def rises(self) -> Floats:
        margin = self.study.margin
        return self.faults.control.rises(margin * self.study.short_interval, margin * self.long_interval)

    @property
    def status(self) -> str:
        if not self.meets_limit(0) or not self.meets_limit(self.long_interval):
            return "infeasible"
        return "optimal" if self.study.long_interval is None else "evaluated"

    def rate_at(self, long_interval: float, with_margin: bool = True) -> float:
        margin = self.study.margin if with_margin else 1
        return self.faults.control.lotc_rate(margin * self.study.short_interval, margin * long_interval)

    def meets_limit(self, long_interval: float) -> bool:
        return is_within(self.rate_at(long_interval), self.study.lotc_limit)


@dataclass(frozen=True)
class Answer:
    sum: Sum
    equivalent: Equivalent
    simulated: Estimate | None
    effort: dict[str, Any]

    @property
    def verdict(self) -> Verdict:
        """Of the simulation, on the limit."""
        limit = self.sum.study.lotc_limit
        if self.simulated is None:
            return "not_simulated"
        if is_within(self.simulated.high, limit):
            return "meets"
        return "undecided" if is_within(self.simulated.low, limit) else "breaks"


def solve(study: TldStudy, faults: Faults, context: Context) -> Answer:
    _warn_of_defaults_in_hours(study, context)
    stay = faults.control.longest_stay(study.margin * study.short_interval, study.lotc_limit)
    markov = Sum(study, faults, stay / study.margin)
    equivalent = equivalent_policy(study, faults, markov.inspection_interval)
    inner = replace(context, warnings=[])
    try:
        answer = Answer(markov, equivalent, *simulate(equivalent, inner))
    except Refusal as refusal:
        answer = Answer(markov, equivalent, None, {})
        why = "it needs more events than simulation.max_events" if refusal.key == "simulation.max_events" else refusal
        context.warn(f"The sum has not been checked, since the equivalent policy could not be simulated: {why}.")
    for warning in inner.warnings:
        context.warn(warning.replace(f"'{equivalent.mean_hazard}'", "The simulated LOTC rate"))
    _warn_of_doubts(answer, context)
    return answer


def _warn_of_defaults_in_hours(study: TldStudy, context: Context) -> None:
    defaults = [key for key in _DEFAULTS_IN_HOURS if key not in study.model_fields_set]
    if defaults and study.time_unit and not _HOURS.search(study.time_unit):
        context.warn(
            f"time_unit is {study.time_unit}, but the defaults of {listing(defaults)} are meant for hours and were not "
            "converted. State them in your unit."
        )


def _warn_of_doubts(answer: Answer, context: Context) -> None:
    markov, study, simulated = answer.sum, answer.sum.study, answer.simulated
    if markov.status == "infeasible":
        return
    if markov.long_interval > markov.longest_interval * (1 + 1e-9):
        context.warn(
            f"The sum passes the limit at a long-time interval of "
            f"{duration(markov.longest_interval, default='hours')}, and falls "
            "back only because it lets a mild fault shut out worse ones. Do not rely on it beyond that."
        )
    elif markov.has_long_faults and markov.long_interval < study.short_interval and study.long_interval is None:
        context.warn("Long-time faults may stay for less time than short-time ones. Shorten short_interval.")
    if simulated and answer.verdict == "breaks":
        context.warn(
            f"The simulation breaks the limit that the Markov sum meets: "
            f"{number(simulated.value)} {per_time('hour')} is "
            f"{percent(simulated.value / study.lotc_limit - 1, 2)} above {number(study.lotc_limit)}. "
            "Give a shorter long_interval, or a margin."
        )
    elif simulated and answer.verdict == "undecided":
        context.warn(
            "The simulation cannot tell whether the limit is met: its interval, "
            f"{span(simulated.low, simulated.high)}, includes it. Lower simulation.precision, or allow a margin."
        )
