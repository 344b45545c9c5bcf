"""What a forecast shows: the decision, then removals by period and the stock to hold, then the evidence."""

from pandas import DataFrame

from framework.findings import Findings
from framework.kinds.forecast import wording
from framework.kinds.forecast.answer import Answer, Forecasts
from framework.kinds.forecast.inputs import Inputs
from framework.kinds.forecast.life_report import cause_name, life_sections
from framework.kinds.forecast.tables import UNCERTAIN, result_tables
from framework.kinds.forecast.values import Values, result_values
from framework.report import charts
from framework.report.formats import count, number, percent
from framework.report.parts import Grid, Section, Tile
from framework.report.units import time_name

_PERIODS_ON_THE_TERMINAL = 24


def findings(answer: Answer) -> Findings:
    inputs, values = answer.inputs, result_values(answer)
    tables = result_tables(answer, values)
    found = Findings(values, [], tables=tables, sections=lambda: _sections(answer, values, tables))
    if answer.forecasts:
        _add_forecast(found, answer.forecasts, inputs)
    found.decision.append(wording.life_used(inputs))
    found.tiles.append(Tile("Mean life", number(inputs.life.mean), f"{time_name('hours')}, from new"))
    found.key_figures["mean_life"] = inputs.life.mean
    if inputs.evidence:
        found.decision.append(wording.records_read(inputs.evidence))
    if answer.trials:
        held = sum(trial.low <= trial.actual <= trial.high for trial in answer.trials)
        found.tiles.append(Tile("Back-test", f"{held} of {len(answer.trials)}", "past periods within their interval"))
    return found


def _add_forecast(found: Findings, forecasts: Forecasts, inputs: Inputs) -> None:
    """Where the life rests on records, what allows for its error leads."""
    best, uncertain, level = forecasts.best, forecasts.uncertain, inputs.study.prediction_level
    leading = uncertain.forecast if uncertain else best
    if uncertain:
        found.decision += wording.allowing_for_error(uncertain, best, inputs)
        low, high = leading.total.interval(level)
        figures = {"stock": uncertain.stock} if best.in_shop else {}
        figures |= {"removals_low": low, "removals_high": high}
        found.key_figures |= {name + UNCERTAIN: value for name, value in figures.items()}
    else:
        found.decision.append(wording.removals_expected(best, inputs))
        found.decision += [wording.stock_to_hold(best, inputs)] if best.in_shop else []
    for name, plain, removals in (
        ("Removals in all", best.total, leading.total),
        ("Removals in period 1", best.periods[0], leading.periods[0]),
    ):
        low, high = removals.interval(level)
        found.tiles.append(Tile(name, number(plain.mean, 3), f"{low:,} to {high:,}, at {percent(level, 6)}"))
    if best.in_shop:
        stock = best.stock(inputs.study.spares.service_level)
        found.key_figures |= {"stock": stock, "service": best.service(stock)}
        held = stock if uncertain is None or uncertain.stock is None else uncertain.stock
        found.tiles.insert(1, Tile("Spares to hold", f"{held:,}", f"service {percent(leading.service(held), 4)}"))
    low, high = best.total.interval(level)
    found.key_figures |= {"removals": best.total.mean, "removals_low": low, "removals_high": high}
    table = _leading(found.tables["forecast"]).rename(columns={"mean": "removals"})
    grid = Grid.of(table.filter(["period", "removals", "low", "high", "in_shop", "stock"]))
    found.summary = grid.head(_PERIODS_ON_THE_TERMINAL)


def _leading(table: DataFrame) -> DataFrame:
    """The forecast by period, with the intervals and the stock that allow for any error of the life."""
    return table.assign(**{key: table[key + UNCERTAIN] for key in ("low", "high", "stock") if key + UNCERTAIN in table})


def _sections(answer: Answer, values: Values, tables: dict[str, DataFrame]) -> list[Section]:
    inputs, sections = answer.inputs, []
    if answer.forecasts:
        sections.append(_removals(inputs, values, _leading(tables["forecast"])))
    if "stock" in tables:
        sections.append(_stock(inputs, values, tables))
    if answer.trials:
        sections.append(_backtest(values["backtest"], tables["backtest"], inputs))
    sections += life_sections(inputs, values, tables)
    if answer.forecasts:
        sections.append(_cross_check(inputs, values, tables["forecast"]))
    return sections


def _removals(inputs: Inputs, values: Values, table: DataFrame) -> Section:
    total, level = (values["exact"] or values["simulation"])["total"], percent(inputs.study.prediction_level, 6)
    uncertain = values.get("with_uncertainty")
    total = total | {end: uncertain["total"][end] for end in ("low", "high") if uncertain}
    causes = [cause for cause, mean in total["by_cause"].items() if mean > 0]
    traces = [
        charts.bars(table["period"], table[f"by_{cause}"], cause_name(cause), charts.colour(place))
        for place, cause in enumerate(causes)
    ]
    interval = table["low"], table["high"]
    traces.append(
        charts.points(table["period"], table["mean"], f"all, with {level} interval", charts.INK, interval=interval)
    )
    axis = {"dtick": 1} if len(table) <= 30 else None
    rows = [
        [row["period"], row["mean"], row["low"], row["high"], *(row[f"by_{cause}"] for cause in causes)]
        for row in table.to_dict("records")
    ]
    rows.append(["all", total["mean"], total["low"], total["high"], *(total["by_cause"][cause] for cause in causes)])
    source = "The figures are exact, from the renewal equation."
    if not values["exact"]:
        source = "The figures are simulated: part-worn spares that are shared or drawn at random have no exact answer."
    meaning = (
        f"Each interval holds the count with probability at least {level} if the life is as stated. "
        "The intervals ignore error in the estimated life, so real counts will fall outside them more often."
    )
    if uncertain:
        source = source.replace("figures", "expected removals")
        meaning = (
            f"The {level} intervals allow for the error of the life: they pool {count(uncertain['runs'], 'run')} under "
            f"{uncertain['lives']:,} lives that the records could as well have come from. They assume its family."
        )
    return Section(
        "Removals by period",
        [
            charts.chart(traces, "Period", "Removals", xaxis=axis, barmode="stack"),
            f"{source} {meaning}",
            Grid(["period", "expected", "low", "high", *map(cause_name, causes)], rows),
        ],
    )


def _stock(inputs: Inputs, values: Values, tables: dict[str, DataFrame]) -> Section:
    curve, level = tables["stock"], inputs.study.spares.service_level
    spares = (values.get("with_uncertainty") or values["exact"] or values["simulation"])["spares"]
    services = [charts.line(curve["stock"], curve["service"], "service in the worst period", steps=True)]
    if "with_uncertainty" in values:
        services = [
            charts.line(curve["stock"], curve["service" + UNCERTAIN], "allowing for the error of the life", steps=True),
            charts.line(curve["stock"], curve["service"], "if the life were exact", charts.SKY, dash="dot", steps=True),
        ]
    traces = [
        *services,
        charts.line(curve["stock"].iloc[[0, -1]], [level, level], "target", charts.GREY, dash="dash"),
        charts.points([spares["stock"]], [spares["service"]], "stock to hold", charts.RED, size=11),
    ]
    by_period = _leading(tables["forecast"])[["period", "in_shop", "stock"]]
    return Section(
        "Stock to hold",
        [
            f"With {count(spares['stock'], 'spare')}, the expected shortage at the end of the worst period is "
            f"{number(spares['shortage'], 3)} units. Service is the probability that the units in the shop at the end "
            "of a period are no more than the stock; a peak within a period is not counted.",
            charts.chart(traces, "Spares, on the shelf and in the shop", "Service", yaxis={"tickformat": ".0%"}),
            Grid.of(by_period, "Mean units in the shop at the end of each period, and the stock that it alone needs."),
        ],
    )


def _backtest(scores: Values, table: DataFrame, inputs: Inputs) -> Section:
    periods, level = table["period"].astype(str), percent(inputs.study.prediction_level, 6)
    interval = table["low"], table["high"]
    traces = [
        charts.points(periods, table["mean"], f"forecast, with {level} interval", interval=interval),
        charts.points(periods, table["actual"], "actual", charts.RED, symbol="diamond", size=10),
    ]
    return Section(
        "Back-test",
        [
            f"Each period was forecast from the records before it, for the {time_name('hours')} really flown. "
            "Forecast less actual "
            f"averages {number(scores['bias'], 3)}, the mean absolute error is "
            f"{number(scores['mean_absolute_error'], 3)}, and {percent(scores['coverage'])} of the counts fell within "
            "their intervals.",
            charts.chart(traces, "Period", "Removals", xaxis={"type": "category"}, yaxis={"rangemode": "tozero"}),
            Grid.of(table.assign(period=periods).rename(columns={"mean": "forecast"})),
        ],
    )


def _cross_check(inputs: Inputs, values: Values, table: DataFrame) -> Section:
    columns = ["period", *(["exact"] if values["exact"] else []), "simulated", "standard_error", "variance_ratio"]
    shown = table.rename(columns={"mean": "exact"}).filter([*columns, "mean_life", "steady_state"])
    pairs = " in antithetic pairs, which gain where the variance ratio is below 1"
    return Section(
        "The methods side by side",
        [
            f"The simulation made {count(inputs.runs, 'run')}{pairs if inputs.study.simulation.antithetic else ''}. "
            "The last two columns are rules of thumb: every unit lasts exactly its mean residual life; and fleet "
            f"{time_name('hours')} over the mean life.",
            Grid.of(shown, "Mean removals in each period."),
        ],
    )
