"""The report of a repair process's fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from framework.kinds.fit.candidates import Ranking, parameters_text
from framework.kinds.fit.groups import Groups
from framework.kinds.fit.plots import MOST_PANELS, candidate_lines, panels_note, thinned
from framework.kinds.fit.policy_lines import policy_lines
from framework.kinds.fit.samples import Histories
from framework.kinds.fit.schema import FitStudy
from framework.kinds.fit.wording import estimate_text
from framework.report import charts
from framework.report.formats import percent
from framework.report.parts import Chart, Gallery, Grid, Part, Section
from framework.report.units import duration, time_label
from modules.estimation.repairs.processes import Process


def meaning(process: str, values: Mapping[str, Any]) -> str:
    """What the fitted process says that a repair does."""
    if process == "non_stationary":
        means = {name: after["observed_mean"]["value"] for name, after in values["repaired"].items()}
        worst, best = min(means, key=means.__getitem__), max(means, key=means.__getitem__)
        if worst == best:
            return f"a repair starts a life unlike the first, which has lasted {duration(means[best])} on average"
        return (
            f"a repair has lasted {duration(means[best])} on average from station '{best}' and "
            f"{duration(means[worst])} from station '{worst}'"
        )
    if process == "quasi_renewal":
        return f"each repair gives {percent(values['alpha'])} of the life before it"
    if "age_factor" in values:
        kept = "the age gained since the last repair" if process == "kijima1" else "its effective age"
        return f"a repair leaves a unit with {percent(values['age_factor'])} of {kept}"
    return "a repair makes a unit as good as new" if process == "renewal" else "a repair leaves a unit as old as it was"


def sections(
    ranking: Ranking[Process],
    fits: Mapping[str, Any],
    histories: Histories,
    groups: Sequence[Mapping[str, Any]],
    study: FitStudy,
) -> list[Section]:
    level = percent(study.confidence)
    readings = Grid(
        ["Candidate", "What it says", "Prediction error"],
        [[name, meaning(name, values), values["prediction_error"]] for name, values in fits.items()],
        "The prediction error is the mean squared miss of the expected time to the next failure. It ignores "
        "suspensions and the number of parameters, so it does not rank.",
    )
    stations: list[Part] = [_station_plot(groups, level)]
    if "non_stationary" in fits:
        stations.append(_station_grid(fits["non_stationary"]["repaired"], level))
    shown = ("repair", "failures", "suspensions", "observed_mean", "scale", "shape", "weibull_mean")
    stations.append(
        Grid(
            [
                "Station",
                "Repair",
                "Failures",
                "Suspensions",
                time_label("Observed mean"),
                "Scale",
                "Shape",
                "Weibull mean",
            ],
            [[group["station"] or "(new)", *(group[key] for key in shown)] for group in groups],
            "A separate Weibull for the lives after each station's first, second and later repairs of a unit.",
        )
    )
    lines = [code for name in (ranking.best, *ranking.rivals) for code in policy_lines(name, fits[name])]
    return [
        Section("Candidates", [ranking.grid(fits, level), readings]),
        Section("Mean number of repairs", [_repair_plot(ranking, histories)]),
        Section("In a policy study", lines),
        Section("Stations and ageing", stations),
    ]


def group_sections(groups: Groups[Histories]) -> list[Section]:
    if "groups" not in groups.values:
        return []
    plots = [
        replace(_repair_plot(own.ranking, own.detail), caption=f"Group '{name}'")
        for name, own in list(groups.fitted.items())[:MOST_PANELS]
    ]
    caption = f"Repairs per unit in each group, and what each process expects.{panels_note(len(groups.fitted))}"
    return [Section("Groups", [groups.grid(), Gallery(plots, caption)])]


def _repair_plot(ranking: Ranking[Process], histories: Histories) -> Chart:
    counts = histories.gaps.repair_counts()
    steps, ages = np.r_[0.0, counts.times[thinned(len(counts.times))], counts.end], np.linspace(0, counts.end, 100)
    traces = [charts.line(steps, counts.cumulative_hazard_at(steps), "records", charts.INK, steps=True)]
    traces += candidate_lines(
        {name: (ages, fit.expected_failures(histories.gaps, ages)) for name, fit in ranking.fits.items()}
    )
    caption = (
        "Repairs per unit by each age, and what each process expects of these units given their earlier failures. "
        "A curve that bends upwards means that failures come ever faster."
    )
    return charts.chart(traces, time_label("Total age"), "Repairs per unit", caption)


def _station_plot(groups: Sequence[Mapping[str, Any]], level: str) -> Chart:
    by_station: dict[str, list[Mapping[str, Any]]] = {}
    for group in groups:
        if group["failures"] >= 2:
            by_station.setdefault(group["station"], []).append(group)
    traces = []
    for i, (station, rows) in enumerate(by_station.items()):
        repair, mean, low, high = ([row[key] for row in rows] for key in ("repair", "observed_mean", "low", "high"))
        aside = 0.4 * (i / len(by_station) - 0.5) if station else 0.0
        name = f"station {station}" if station else "new"
        traces.append(charts.points(np.add(repair, aside), mean, name, charts.colour(i), interval=(low, high)))
    caption = f"Kaplan-Meier means with {level} intervals, for groups with at least two failures."
    return charts.chart(
        traces,
        "Repairs so far",
        time_label("Mean time to the next failure"),
        caption,
        xaxis={"dtick": 1, "zeroline": False},
        yaxis={"rangemode": "tozero"},
    )


def _station_grid(repaired: Mapping[str, Any], level: str) -> Grid:
    rows = []
    for station, after in repaired.items():
        mean, trend = after["observed_mean"], after["ageing"]
        ageing = None if trend["value"] is None else estimate_text(trend["value"], trend)
        rows.append(
            [station, parameters_text(after), estimate_text(mean["value"], mean), ageing, after["equal_means_p_value"]]
        )
    caption = (
        f"With {level} intervals. Ageing is the factor on life with each further repair: an interval that holds 1 is "
        "no evidence of ageing. A small p-value says that the mean differs between the first five repairs."
    )
    return Grid(
        ["Station", "Life after its repairs", time_label("Observed mean"), "Ageing", "Equal means, p"], rows, caption
    )
