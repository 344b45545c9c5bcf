"""A forecast's CSV tables, made from its result values."""

import numpy as np
from pandas import DataFrame

from framework.kinds.forecast.answer import Answer, Forecasts
from framework.kinds.forecast.values import Values
from modules.forecast.life import Life

UNCERTAIN = "_with_uncertainty"
"""Ends the name of a column that allows for the error of the life."""
_STOCKS_LISTED = 200


def result_tables(answer: Answer, values: Values) -> dict[str, DataFrame]:
    tables = {}
    if answer.forecasts:
        tables["forecast"] = _forecast(values)
        if answer.forecasts.best.in_shop:
            tables["stock"] = _stock(answer.forecasts, answer.inputs.study.spares.service_level)
    tables["survival"] = _survival(answer)
    lists = {
        "inspections": values["life"]["inspections"],
        "actuarial": values.get("actuarial", {}).get("intervals"),
        "backtest": values.get("backtest", {}).get("periods"),
        "usage_codes": [
            {"code": code, "records": records}
            for code, records in values.get("data", {}).get("usage_codes", {}).items()
        ],
    }
    return tables | {name: DataFrame(rows) for name, rows in lists.items() if rows}


def _forecast(values: Values) -> DataFrame:
    rows = []
    for place, period in enumerate((values["exact"] or values["simulation"])["periods"]):
        simulated = values["simulation"]["periods"][place]
        uncertain = values["with_uncertainty"]["periods"][place] if "with_uncertainty" in values else {}
        rows.append(
            {
                "period": place + 1,
                **{key: period[key] for key in ("mean", "sd", "low", "high", "in_shop", "stock") if key in period},
                **{f"by_{cause}": mean for cause, mean in period["by_cause"].items()},
                "simulated": simulated["mean"],
                **{key: simulated[key] for key in ("standard_error", "variance_ratio") if key in simulated},
                **{name: means[place] for name, means in values["approximations"].items()},
                **{key + UNCERTAIN: uncertain[key] for key in ("mean", "low", "high", "stock") if key in uncertain},
            }
        )
    return DataFrame(rows)


def _stock(forecasts: Forecasts, level: float) -> DataFrame:
    plain, uncertain = forecasts.best, forecasts.uncertain
    chosen = plain.stock(level)
    least, most = max(min(plain.stock(0.02), chosen - 2), 0), max(plain.stock(0.999), chosen + 2)
    stocks = np.union1d(np.linspace(least, most, _STOCKS_LISTED).round().astype(int), [chosen])
    if uncertain and uncertain.stock is not None:
        further = np.linspace(most, max(uncertain.forecast.stock(0.99), uncertain.stock + 2, most), _STOCKS_LISTED)
        stocks = np.union1d(stocks, [uncertain.stock, *further.round().astype(int)])
    columns: Values = {"stock": stocks}
    for ending, forecast in {"": plain, **({UNCERTAIN: uncertain.forecast} if uncertain else {})}.items():
        columns[f"service{ending}"] = list(map(forecast.service, stocks.tolist()))
        columns[f"shortage{ending}"] = list(map(forecast.shortage, stocks.tolist()))
    return DataFrame(columns)


def _survival(answer: Answer) -> DataFrame:
    """Each estimate's survival, with a row just before and at each inspection, so that the drops plot upright."""
    life, evidence = answer.inputs.life, answer.inputs.evidence
    lives: dict[str, Life] = {"survival": life}
    if evidence and evidence.empirical:
        lives["empirical"] = evidence.empirical
    if evidence and evidence.actuarial and evidence.actuarial.has_life:
        lives["actuarial"] = evidence.actuarial.life(evidence.estimate.history)
    marks = life.marks().ages
    last = marks[min(int(np.sum(life.survival(marks) > 0.005)), len(marks) - 1)] or 1.0
    last = life.max_time if len(lives) > 1 else last
    drops = np.append(life.inspection_ages, life.end)
    drops = drops[drops <= last]
    ages = np.unique(np.concatenate([np.linspace(0, last, 401), drops, drops * (1 - 1e-9)]))
    return DataFrame({"age": ages, **{name: each.survival(ages) for name, each in lives.items()}})
