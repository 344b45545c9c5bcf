"""All that the records say about the life, and warnings where they say little."""

import math
from dataclasses import dataclass

import numpy as np

from framework.context import Context
from framework.kinds.forecast.records import Logbook
from framework.kinds.forecast.schema import ForecastStudy
from framework.report.formats import count, listing, number, span
from modules.forecast.actuarial import RateTable, Rules, rate_table
from modules.forecast.change import Change
from modules.forecast.estimates import Estimate, Method, empirical_life, estimate_life, search_for_change
from modules.forecast.families import RatioTest, constant_rate, equal_inspections
from modules.forecast.history import IN_USE
from modules.forecast.life import Life

_DEFAULT_INTERVALS = 60
_FEW_REMOVALS = 5


@dataclass(frozen=True)
class Evidence:
    """`empirical` and `actuarial` exist if there is a maximum time, and `change` if there are several periods."""

    logbook: Logbook
    method: Method
    estimate: Estimate
    family_tests: dict[str, RatioTest]
    change: Change | None
    empirical: Life | None
    actuarial: RateTable | None


def weigh_records(logbook: Logbook, study: ForecastStudy, context: Context) -> Evidence:
    life, keys, rules = study.life, study.actuarial, None
    if life.max_time:
        rules = Rules(keys.interval or life.max_time / _DEFAULT_INTERVALS, keys.smoothing, keys.min_exposure)
    method = Method(life.estimate, life.significance, life.use_periods == "recommended", rules)
    change = search_for_change(logbook.history, method)
    estimate = estimate_life(logbook.history, method, change)
    kept = estimate.history
    evidence = Evidence(
        logbook,
        method,
        estimate,
        {"equal_inspections": equal_inspections(kept), "constant_rate": constant_rate(kept)},
        change,
        empirical_life(kept) if life.max_time else None,
        rate_table(kept, life.max_time, rules) if life.max_time and rules else None,
    )
    _warn_of_thin_records(evidence, context)
    if change:
        _warn_of_change(change, evidence, context)
    return evidence


def _warn_of_thin_records(evidence: Evidence, context: Context) -> None:
    history, parametric = evidence.estimate.history, evidence.estimate.parametric
    in_use = int(np.sum(history.ending == IN_USE))
    if not in_use:
        context.warn("The records hold no usage removal, so the estimated life has none. That is optimistic.")
    elif in_use < _FEW_REMOVALS:
        context.warn(f"The evidence is thin: the usage life rests on {count(in_use, 'removal')}.")
    if math.isnan(evidence.family_tests["constant_rate"].statistic):
        context.warn("The test of a constant rate was not made: the records give no finite Weibull estimate.")
    unseen = history.inspection_ages[history.inspected == 0]
    if len(unseen) and not (parametric and parametric.family.common_inspection and history.inspected.any()):
        ages = listing([number(age) for age in unseen])
        context.warn(f"No unit was at risk at the inspection at {ages}, so its removal probability is taken as 0.")
    if evidence.empirical and (gap := history.first_gap(evidence.empirical.end)):
        context.warn(
            f"No record covers the ages from {span(*gap)}, so the empirical estimate of usage survival is held flat "
            "there, which is optimistic."
        )
    if evidence.actuarial and not evidence.actuarial.has_life:
        context.warn("No interval has the exposure actuarial.min_exposure, so there are no smoothed actuarial rates.")


def _warn_of_change(change: Change, evidence: Evidence, context: Context) -> None:
    first = evidence.logbook.periods[change.first_period]
    if change.review:
        context.warn(f"The latest period, {first}, differs from those before it. Someone must explain the change.")
    if change.first_period and not evidence.method.drop_old_periods:
        context.warn(
            f"The life seems to have changed in period {first}, but all periods were used. "
            'Set life.use_periods = "recommended" to drop the earlier ones.'
        )
    if any(comparison.usage != change.family.usage for comparison in change.newest + change.oldest):
        context.warn("Some periods give no finite Weibull estimate, so their change tests take usage as exponential.")
