"""The report of a crack model's fit."""

from collections.abc import Mapping

import numpy as np

from framework.kinds.fit.schema import CRACK_PARAMETERS, FitStudy
from framework.kinds.fit.units import Units
from framework.kinds.fit.units_report import most_urgent
from framework.kinds.fit.wording import chance_text, estimate_text
from framework.report import charts
from framework.report.formats import number, percent, toml_value
from framework.report.parts import Chart, Code, Grid, Part, Section
from framework.report.units import duration, time_label
from modules.estimation.cracks.model import CrackModel, Readings

_MOST_PATHS, _MOST_BANDS = 60, 6


def sections(
    model: CrackModel,
    exponent: Mapping[str, float] | None,
    parts: Mapping[str, Readings],
    units: Units,
    study: FitStudy,
) -> list[Section]:
    values = (model.initiation.as_table(), model.growth.as_table(), model.exponent, float(model.measurement_sd))
    lines = "\n".join(f"{name} = {toml_value(value, 6)}" for name, value in zip(CRACK_PARAMETERS, values, strict=True))
    summary: list[Part] = [
        f"A part stays at length {number(study.initial_length)} until its own initiation age, then grows by its own "
        f"growth factor times (time since then) to the power {estimate_text(model.exponent, exponent)}. Readings "
        f"err with a standard deviation of {number(model.measurement_sd)}.",
        Code(lines, "With these four lines, a study predicts further parts without the records."),
        _fleet_plot(model, parts, study),
    ]
    sound = {name: values for name, values in units.items() if values["over_limit_probability"] < 0.5}
    chosen = list(dict.fromkeys([*(study.units or {}), *most_urgent(sound, _MOST_BANDS)]))[:_MOST_BANDS]
    found = [Section("The growth model", summary)]
    if chosen:
        plots = [_part_plot(name, model, parts[name], units[name]["b90"], study) for name in chosen]
        found.append(Section("Part by part", ["The parts named in the study first, then the most urgent.", *plots]))
    if uncertain := {name: values for name, values in units.items() if "with_uncertainty" in values}:
        found.append(Section("With parameter uncertainty", [_uncertainty_grid(uncertain, study.horizon)]))
    return found


def _forecast(model: CrackModel, readings: Readings, end: float, study: FitStudy) -> list[charts.Trace]:
    """The true length's median and band from new to `end`, given the readings, and the limit."""
    from modules.estimation.cracks.posterior import Posterior

    posterior, ages = Posterior(model, readings), np.linspace(0.0, end, 70)
    low, middle, high = (
        [(study.initial_length or 0.0) + posterior.rise_quantile(share, age) for age in ages]
        for share in ((1 - study.confidence) / 2, 0.5, (1 + study.confidence) / 2)
    )
    return [
        *charts.band(ages, low, high, f"{percent(study.confidence)} band"),
        charts.line(ages, middle, "median"),
        charts.line([0, end], [study.limit] * 2, "limit", charts.RED, dash="dash"),
    ]


def _fleet_plot(model: CrackModel, parts: Mapping[str, Readings], study: FitStudy) -> Chart:
    end = 1.1 * (max(part.age for part in parts.values()) or 2 * float(model.initiation.quantile(0.9)))
    traces = _forecast(model, Readings((), ()), end, study)
    for name, part in list(parts.items())[:_MOST_PATHS]:
        path = charts.points(part.times, np.add(part.rises, study.initial_length or 0.0), name, charts.GREY, size=5)
        traces.append(path | {"mode": "lines+markers", "line": {"width": 1}, "showlegend": False})
    caption = "Each part's readings, over the band that the model predicts for a new part."
    if len(parts) > _MOST_PATHS:
        caption += f" The first {_MOST_PATHS} parts are drawn."
    return charts.chart(traces, time_label("Age"), "Length", caption, yaxis={"rangemode": "tozero"})


def _part_plot(name: str, model: CrackModel, readings: Readings, b90: float, study: FitStudy) -> Chart:
    initial, age = study.initial_length or 0.0, readings.age
    ahead = max(study.horizon or 0.0, min(b90, 4 * max(age, float(model.initiation.quantile(0.5)))), age / 10)
    traces = _forecast(model, readings, age + ahead, study)
    traces.append(charts.points(readings.times, np.add(readings.rises, initial), "readings", charts.INK))
    top = 1.3 * max(study.limit or 0.0, initial + max(readings.rises, default=0.0))
    caption = f"Part '{name}': its true length, given its own readings."
    return charts.chart(traces, time_label("Age"), f"Length, {name}", caption, yaxis={"range": [0, top]}, height=280)


def _uncertainty_grid(units: Units, horizon: float | None) -> Grid:
    columns = ["Unit", "Parameters", *map(time_label, ["B10", "Median", "B90"])] + [
        f"Fails within {duration(horizon)}"
    ] * (horizon is not None)
    rows = [
        [name, label, found["b10"], found["median"], found["b90"]]
        + ([] if horizon is None else [chance_text(found["failure_probability"])])
        for name, values in units.items()
        for label, found in (("taken as exact", values), ("uncertain", values["with_uncertainty"]))
    ]
    return Grid(columns, rows, "Remaining life. The wider figures allow for how little the records settle the model.")
