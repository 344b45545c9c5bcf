"""The body of a dispatch study's report."""

import math

import numpy as np
from pandas import DataFrame

from framework.kinds.tld.answer import Answer
from framework.kinds.tld.equivalent import FILE_NAME
from framework.kinds.tld.faults import CLASS_WORDS, CLASSES
from framework.report import charts
from framework.report.formats import percent
from framework.report.parts import Chart, Code, Grid, Section
from framework.report.units import per_time, time_label

_MOST_BARS = 20


def sections(answer: Answer, ranked: DataFrame) -> list[Section]:
    """`ranked` is the table of faults, largest share first."""
    table = ranked.assign(share=ranked["share"].map(percent)).rename(columns={"lotc_rate": "added LOTC rate"})
    caption = (
        f"Rates are {per_time('hour')}. The rise is what the fault adds to the average LOTC rate in the Markov sum."
    )
    bars = [_shares(ranked)] if ranked["share"].any() else []
    return [
        *([Section("The rate against the interval", [_curve(answer)])] if answer.sum.has_long_faults else []),
        Section("Where the risk comes from", [*bars, Grid.of(table, caption)]),
        Section(
            "Why the sum and the simulation differ",
            [
                Code(
                    "LOTC rate = (b + Σ x (a + b)) / (1 + Σ x),   x = r / (1/t + a + b)",
                    "The Markov sum: b is the base rate; a fault has rate r, adds a, and stays t times the margin.",
                ),
                "The sum allows one fault at a time, repaired after a random stay. The simulation lets faults pile up, "
                "repairs each short-time fault after exactly the short-time interval, and finds long-time faults only "
                "at inspections. In both, a loss of thrust control clears every fault.",
                f"{FILE_NAME}, saved beside this report, is the simulated policy. Add costs or wear-out to it and "
                "run it as a study of its own.",
            ],
        ),
    ]


def _curve(answer: Answer) -> Chart:
    markov, study, chosen = answer.sum, answer.sum.study, answer.sum.long_interval
    usual = 1 / markov.faults.control.total_rate("long") if math.isinf(chosen) else max(study.short_interval, 100)
    intervals = np.linspace(0, 2 * (chosen if 0 < chosen < math.inf else min(usual, 1e9)), 101)
    traces = [
        charts.line(intervals, [markov.rate_at(one) for one in intervals], "Markov sum"),
        charts.line(intervals[[0, -1]], [study.lotc_limit] * 2, "limit", charts.RED, dash="dash"),
    ]
    if study.margin != 1:
        rates = [markov.rate_at(one, with_margin=False) for one in intervals]
        traces.append(charts.line(intervals, rates, "sum without the margin", charts.SKY, dash="dot"))
    if math.isfinite(chosen):
        traces.append(charts.points([chosen], [markov.lotc_rate], "reported interval", size=10))
        if one := answer.simulated:
            ends = [one.low], [one.high]
            traces.append(charts.points([chosen], [one.value], "simulated", charts.ORANGE, symbol="x", interval=ends))
    caption = "The fleet-average LOTC rate by the mean time that a long-time fault stays."
    return charts.chart(traces, time_label("long-time interval", "hours"), f"LOTC rate {per_time('hour')}", caption)


def _shares(ranked: DataFrame) -> Chart:
    shown = ranked[ranked["share"] > 0].head(_MOST_BARS).reset_index()
    traces = [
        charts.bars(rows.index, 100 * rows["share"], CLASS_WORDS[dispatch], charts.colour(index), horizontal=True)
        for index, dispatch in enumerate(CLASSES)
        if len(rows := shown[shown["dispatch"] == dispatch])
    ]
    return charts.chart(
        traces,
        "share of the rise above the base rate (%)",
        "",
        "The faults that add most. A stricter class for these gains most.",
        yaxis=charts.lanes(list(shown["fault"])),
        height=130 + 26 * len(shown),
        barmode="overlay",
        showlegend=True,
    )
