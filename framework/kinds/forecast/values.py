"""A forecast's keys of result.json."""

from dataclasses import asdict
from typing import Any

import numpy as np

from framework.kinds.forecast.answer import Answer
from framework.kinds.forecast.evidence import Evidence
from framework.kinds.forecast.inputs import Inputs
from framework.kinds.forecast.uncertainty import Uncertain
from modules.forecast.change import Comparison
from modules.forecast.counts import Count, Forecast
from modules.forecast.families import RatioTest
from modules.forecast.history import History
from modules.forecast.life import INSPECTION, MAX_TIME, USAGE, Life

Values = dict[str, Any]


def result_values(answer: Answer) -> Values:
    inputs, evidence = answer.inputs, answer.inputs.evidence
    values: Values = _estimates(evidence) if evidence else {"life": _life(inputs.life, None)}
    values["life"]["usage"] = inputs.usage_table()
    if forecasts := answer.forecasts:
        values["exact"] = _forecast(forecasts.exact, inputs) if forecasts.exact else None
        values["simulation"] = {"runs": inputs.runs, **_forecast(forecasts.simulation, inputs)}
        values["approximations"] = forecasts.approximations
        if forecasts.uncertain:
            values["with_uncertainty"] = _uncertain(forecasts.uncertain, forecasts.best, inputs)
    if answer.trials:
        values["backtest"] = {"periods": [asdict(trial) for trial in answer.trials], **answer.backtest_scores()}
    return values


def _life(life: Life, history: History | None) -> Values:
    ages = life.inspection_ages
    columns: Values = {
        "age": ages,
        "probability": life.inspection_removal,
        "survival": life.survival(ages),
        "usage_survival": life.usage_survival(ages),
    }
    if history:
        columns |= {"at_risk": history.inspected, "removed": history.rejected}
    usage_net = 1 - float(life.usage_survival(life.max_time))
    return {"mean": life.mean, "share": life.shares(), "usage_net": usage_net, "inspections": _rows(columns)}


def _estimates(evidence: Evidence) -> Values:
    history, logbook = evidence.estimate.history, evidence.logbook
    endings = np.bincount(logbook.history.ending, minlength=4)
    values: Values = {
        "data": {
            "records": len(logbook.time),
            **dict(zip(("running", USAGE, INSPECTION, MAX_TIME), endings, strict=True)),
            "usage_codes": logbook.usage_codes,
            "used": len(history.time),
        },
        "life": _life(evidence.estimate.life, history),
        "family_tests": {name: _test(test) for name, test in evidence.family_tests.items()},
    }
    if fit := evidence.estimate.parametric:
        values["life"] |= {
            "common_inspection": fit.family.common_inspection,
            "log_likelihood": fit.log_likelihood,
        }
    if evidence.empirical:
        values["empirical"] = _life(evidence.empirical, history)
    if table := evidence.actuarial:
        rates = {name: getattr(table, name) for name in ("removed", "exposure", "crude", "smoothed")}
        values["actuarial"] = {"intervals": _rows({"start": table.edges[:-1], "end": table.edges[1:], **rates})}
    if change := evidence.change:
        values["change"] = {
            "newest": [_comparison(made, evidence) for made in change.newest],
            "oldest": [_comparison(made, evidence) for made in change.oldest],
            "first_period": logbook.periods[change.first_period],
            "review": change.review,
        }
    return values


def _test(test: RatioTest) -> Values:
    return {"statistic": test.statistic, "df": test.df, "p_value": test.p_value}


def _comparison(made: Comparison, evidence: Evidence) -> Values:
    periods = evidence.logbook.periods
    return {"period": periods[made.period], "against": [periods[end] for end in made.against], **_test(made.test)}


def _forecast(forecast: Forecast, inputs: Inputs) -> Values:
    periods = [_count(removals, inputs) for removals in forecast.periods]
    values: Values = {"periods": periods, "total": _count(forecast.total, inputs)}
    if forecast.in_shop:
        level = inputs.study.spares.service_level
        for period, in_shop in zip(periods, forecast.in_shop, strict=True):
            period |= {"in_shop": in_shop.mean, "stock": in_shop.quantile(level)}
        stock = forecast.stock(level)
        values["spares"] = {"stock": stock, "service": forecast.service(stock), "shortage": forecast.shortage(stock)}
    return values


def _uncertain(uncertain: Uncertain, exact: Forecast, inputs: Inputs) -> Values:
    forecast = uncertain.forecast
    values = {"failures": uncertain.failures, "lives": uncertain.lives, "runs": uncertain.runs}
    spares = {}
    if (stock := uncertain.stock) is not None:
        spares["spares"] = {
            "stock": stock,
            "service": forecast.service(stock),
            "shortage": forecast.shortage(stock),
            "service_of_plain_stock": forecast.service(exact.stock(inputs.study.spares.service_level)),
        }
    return values | _forecast(forecast, inputs) | spares


def _count(removals: Count, inputs: Inputs) -> Values:
    low, high = removals.interval(inputs.study.prediction_level)
    precision = {"standard_error": removals.standard_error, "variance_ratio": removals.variance_ratio}
    return {
        "mean": removals.mean,
        "sd": removals.sd,
        "low": low,
        "high": high,
        **{name: value for name, value in precision.items() if value is not None},
        "by_cause": dict(zip(inputs.life.causes, removals.by_cause, strict=True)),
        "probabilities": removals.probabilities,
    }


def _rows(columns: Values) -> list[Values]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
