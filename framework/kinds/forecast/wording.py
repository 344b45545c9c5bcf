"""A forecast in sentences: what would run, and what was found."""

import math

import numpy as np

from framework.kinds.forecast.evidence import Evidence
from framework.kinds.forecast.inputs import Inputs
from framework.kinds.forecast.uncertainty import Uncertain
from framework.report.formats import count, number, percent
from framework.report.units import duration
from modules.distributions import GammaWear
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
    lasts = (
        f"A new unit lasts {duration(mean, default='hours')} on average"
        if math.isfinite(mean)
        else "The mean life is infinite"
    )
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
    return sentence + _busiest(forecast)


def stock_to_hold(forecast: Forecast, inputs: Inputs) -> str:
    level = inputs.study.spares.service_level
    return _holding(forecast.stock(level), forecast, level)


def allowing_for_error(uncertain: Uncertain, plain: Forecast, inputs: Inputs) -> list[str]:
    """The removals and the stock that allow for the error of the life, each beside what an exact life would give."""
    level, forecast = inputs.study.prediction_level, uncertain.forecast
    (low, high), (plain_low, plain_high) = forecast.total.interval(level), plain.total.interval(level)
    is_wear = any(isinstance(law, GammaWear) for law in inputs.usage.values())  # which rests on readings
    basis = "what was estimated"
    if uncertain.failures and not is_wear:
        basis = f"a life that rests on {count(uncertain.failures, 'failure')}"
    sentences = [
        f"Allowing for the error of {basis}, expect {low:,} to {high:,} removals ({percent(level, 6)} interval) from "
        f"{count(inputs.positions, 'position')} over {count(len(plain.periods), 'period')}. If the life were exact, "
        f"that would be {plain_low:,} to {plain_high:,}, with a mean of {number(plain.total.mean, 3)}."
        + _busiest(plain)
    ]
    if uncertain.stock is not None:
        target = inputs.study.spares.service_level
        sentence = _holding(uncertain.stock, forecast, target)
        if (fewer := plain.stock(target)) < uncertain.stock:
            sentence += (
                f" An exact life would need only {fewer:,}, for {percent(plain.service(fewer))}; allowing for its "
                "error, "
                f"those give {percent(forecast.service(fewer))}."
            )
        sentences.append(sentence)
    return sentences


def _busiest(forecast: Forecast) -> str:
    means = [removals.mean for removals in forecast.periods]
    if max(means) > 1.01 * min(means):
        return f" The busiest is period {np.argmax(means) + 1}, with {number(max(means), 3)}."
    return ""


def _holding(stock: int, forecast: Forecast, level: float) -> str:
    return (
        f"Hold {count(stock, 'spare')}, counting shelf and shop together. At the end of the worst period they cover "
        f"the units in the shop with probability {percent(forecast.service(stock), 4)}; the target is "
        f"{percent(level, 6)}."
    )
