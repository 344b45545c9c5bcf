"""A forecast in sentences: what would run, and what was found."""

import math

import numpy as np

from framework.kinds.forecast.evidence import Evidence
from framework.kinds.forecast.inputs import Inputs
from framework.report.formats import count, number, percent
from modules.forecast.counts import Forecast
from modules.forecast.history import AT_INSPECTION, AT_MAX_TIME, IN_USE, RUNNING

_CODES_NAMED = 12


def plan(inputs: Inputs) -> list[str]:
    lines = [*([records_read(inputs.evidence)] if inputs.evidence else []), life_used(inputs)]
    if inputs.fleets:
        lines.append(
            f"It would forecast {count(inputs.positions, 'position')} in {count(len(inputs.fleets), 'fleet')} over "
            f"{count(len(inputs.fleets[0].hours), 'period')}, with {count(inputs.runs, 'simulated run')}."
        )
    if inputs.past:
        lines.append(f"It would back-test {count(len(inputs.past), 'period')}.")
    return lines


def records_read(evidence: Evidence) -> str:
    logbook = evidence.logbook
    endings = np.bincount(logbook.history.ending, minlength=4)
    codes = [f"{code} {records:,}" for code, records in logbook.usage_codes.items()]
    if len(codes) > _CODES_NAMED:
        codes[_CODES_NAMED:] = [f"and {len(codes) - _CODES_NAMED:,} more in usage_codes.csv"]
    return (
        f"Read {count(len(logbook.time), 'record')}: {endings[IN_USE]:,} removed in use, {endings[AT_INSPECTION]:,} at "
        f"inspection, {endings[AT_MAX_TIME]:,} at the maximum time and {endings[RUNNING]:,} running."
        + (f" Codes pooled as usage: {', '.join(codes)}." if codes else "")
    )


def life_used(inputs: Inputs) -> str:
    mean, evidence = inputs.life.mean, inputs.evidence
    lasts = f"A new unit lasts {number(mean)} hours on average" if math.isfinite(mean) else "The mean life is infinite"
    if not evidence:
        return f"{lasts}."
    fit, change = evidence.estimate.parametric, evidence.change
    how = f"the {fit.family.usage if fit else evidence.method.estimate} estimate"
    if change and change.first_period and evidence.method.drop_old_periods:
        how += f", from the records since the life changed in {evidence.logbook.periods[change.first_period]}"
    return f"{lasts}, by {how}."


def removals_expected(forecast: Forecast, inputs: Inputs) -> str:
    level, periods = inputs.study.prediction_level, forecast.periods
    low, high = forecast.total.interval(level)
    sentence = (
        f"Expect {number(forecast.total.mean, 3)} removals from {count(inputs.positions, 'position')} over "
        f"{count(len(periods), 'period')} ({percent(level, 6)} interval: {low:,} to {high:,})."
    )
    means = [removals.mean for removals in periods]
    if max(means) > 1.01 * min(means):
        sentence += f" The busiest is period {np.argmax(means) + 1}, with {number(max(means), 3)}."
    return sentence


def stock_to_hold(forecast: Forecast, inputs: Inputs) -> str:
    level = inputs.study.spares.service_level
    stock = forecast.stock(level)
    return (
        f"Hold {count(stock, 'spare')}, counting shelf and shop together. At the end of the worst period they cover "
        f"the units in the shop with probability {percent(forecast.service(stock), 4)}; the target is "
        f"{percent(level, 6)}."
    )
