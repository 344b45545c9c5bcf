"""The report's sections on the life: the model used, and what the records say."""

import numpy as np
from pandas import DataFrame

from framework.kinds.forecast import wording
from framework.kinds.forecast.evidence import Evidence
from framework.kinds.forecast.inputs import Inputs
from framework.kinds.forecast.values import Values
from framework.report import charts
from framework.report.formats import percent, toml_value
from framework.report.parts import Chart, Code, Grid, Part, Section
from framework.report.units import time_label
from modules.forecast.life import MAX_TIME, Life

_SIMPLIFICATIONS = {
    "equal_inspections": "every inspection removes the same share",
    "constant_rate": "the usage rate does not change with age",
}


def cause_name(cause: str) -> str:
    return "maximum time" if cause == MAX_TIME else cause.replace("_", " ")


def life_sections(inputs: Inputs, values: Values, tables: dict[str, DataFrame]) -> list[Section]:
    sections = [_life(inputs, values, tables)]
    if evidence := inputs.evidence:
        sections.append(_records(evidence, values, tables))
        if "change" in values:
            sections.append(_change(evidence, values["change"]))
    return sections


def _life(inputs: Inputs, values: Values, tables: dict[str, DataFrame]) -> Section:
    curves, estimate = tables["survival"], inputs.evidence.method.estimate if inputs.evidence else ""
    traces = [charts.line(curves["age"], curves["survival"], "life used")]
    for name, colour, dash in (("empirical", charts.ORANGE, "solid"), ("actuarial", charts.GREEN, "dot")):
        if name in curves and name != estimate:
            traces.append(charts.line(curves["age"], curves[name], f"{name} estimate", colour, dash=dash))
    shares = [[cause_name(cause), percent(share)] for cause, share in values["life"]["share"].items() if share > 0]
    parts: list[Part] = [
        wording.life_used(inputs),
        charts.chart(
            traces, time_label("Age"), "Share still in service", yaxis={"tickformat": ".0%", "range": [0, 1.02]}
        ),
        Grid(["cause", "share of lives that it ends"], shares),
    ]
    if usage := values["life"]["usage"]:
        parts.insert(1, Code(f"usage = {toml_value(usage, 6)}", "The life if usage were the only cause of removal."))
    if "inspections" in tables:
        caption = "Each inspection's probability of removal, and survival past it from all causes and from usage alone."
        if estimate == "actuarial":
            caption += " The actuarial estimate counts inspection removals as usage, so the probabilities are 0."
        parts.append(Grid.of(tables["inspections"], caption))
    return Section("The life", parts)


def _records(evidence: Evidence, values: Values, tables: dict[str, DataFrame]) -> Section:
    significance = evidence.method.significance
    rows = [[_SIMPLIFICATIONS[name], *_outcome(test, significance)] for name, test in values["family_tests"].items()]
    parts: list[Part] = [
        wording.records_read(evidence),
        Grid(
            ["simplification", "statistic", "df", "p-value", "verdict"],
            rows,
            f"Likelihood ratio tests at significance {significance:g}, on {values['data']['used']:,} records.",
        ),
    ]
    if evidence.empirical:
        parts.append(_rates(tables["actuarial"], evidence.empirical))
    return Section("What the records say", parts)


def _rates(table: DataFrame, empirical: Life) -> Chart:
    """The empirical estimate's rate is 1 - S(end) / S(start), leaving out removals at the maximum time."""
    edges = np.append(table["start"], min(table["end"].iloc[-1], np.nextafter(empirical.max_time, 0)))
    survival = empirical.survival(np.minimum(edges * (1 + 1e-12), edges[-1]))
    rates = 1 - np.divide(survival[1:], survival[:-1], out=np.full(len(table), np.nan), where=survival[:-1] > 0)
    middles = (table["start"] + table["end"]) / 2
    traces = [
        charts.bars(middles, rates, "empirical estimate", charts.ORANGE),
        charts.points(middles, table["crude"], "actuarial, crude", charts.GREY, size=5),
        charts.line(middles, table["smoothed"], "actuarial, smoothed", charts.GREEN),
    ]
    caption = "Smoothing smears the peaks at inspections into the ages around them."
    return charts.chart(traces, time_label("Age"), "Share removed in the interval", caption)


def _change(evidence: Evidence, change: Values) -> Section:
    rows = [
        [
            search,
            str(test["period"]),
            " to ".join(map(str, dict.fromkeys(test["against"]))),
            *_outcome(test, evidence.method.significance),
        ]
        for search in ("newest", "oldest")
        for test in change[search]
    ]
    finding = "The tests find no change in the life."
    if change["first_period"] != evidence.logbook.periods[0]:
        used = "Only those were used." if evidence.method.drop_old_periods else "All periods were used even so."
        finding = f"The tests find a change, and recommend the periods from {change['first_period']} on. {used}"
    return Section(
        "Has the life changed?",
        [
            f"{finding} Repeated tests raise false alarms, so look for a cause before trusting a change.",
            Grid(["search", "period", "against", "statistic", "df", "p-value", "same life"], rows),
        ],
    )


def _outcome(test: Values, significance: float) -> list[float | str]:
    p_value = test["p_value"]
    verdict = "not tested" if np.isnan(p_value) else "rejected" if p_value < significance else "not rejected"
    return [test["statistic"], test["df"], p_value, verdict]
