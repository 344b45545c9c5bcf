"""The report of a distribution's fit: the candidates, and the plots that show whether the best one is any good."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from framework.kinds.fit.candidates import Ranking
from framework.kinds.fit.life_model import LifeModel
from framework.kinds.fit.paper import plotting_points, probability_plot
from framework.kinds.fit.plots import candidate_lines, thinned
from framework.kinds.fit.schema import FitStudy
from framework.kinds.fit.wording import b_life_label, estimate_text
from framework.report import charts
from framework.report.formats import number, percent, toml_value
from framework.report.parts import Chart, Code, Grid, Part, Section
from framework.report.units import duration, time_label
from modules.arrays import Floats
from modules.distributions import Weibull
from modules.estimation.fitting import LifeFit
from modules.estimation.kaplan_meier import KaplanMeier


def sections(model: LifeModel, fits: Mapping[str, Any], curve: KaplanMeier, study: FitStudy) -> list[Section]:
    ranking, lives = model.ranking, model.lives
    exact, level = not lives.found.any(), percent(study.confidence)
    ages, shares, reached = plotting_points(model, curve)
    source = "Kaplan-Meier" if exact else "Turnbull"
    plots: list[Part] = [_survival_plot(ranking, curve, reached, source, study.confidence if exact else None)]
    if len(ages):
        plots.append(_quantile_plot(ranking, ages, shares))
    if exact and len(ages) >= 5:
        plots.append(_density_plot(ranking, curve, reached, study.bandwidth))
    if reached < 1:
        plots.append(
            f"No item was watched before age {duration(lives.entry.min())}. The records' curves are scaled by the "
            f"{percent(reached)} that the best life says get that far."
        )
    if exact:
        mean = curve.mean(study.confidence)
        text = estimate_text(mean.value, mean._asdict())
        plots.append(f"The Kaplan-Meier mean, counted up to age {duration(curve.end)}, is {text}.")
    b_lives = [b_life_label(key) for key in fits[ranking.best]["b_lives"]]
    lifetimes = [
        [name, values["mean"], *(estimate_text(age["value"], age) for age in values["b_lives"].values())]
        for name, values in fits.items()
    ]
    caption = f"B10 is the age by which 10 % have failed. Ages above {duration(curve.end)}, the oldest on record, are "
    candidates: list[Part] = [
        *(["These candidates take all failures together, whatever their mode."] if model.modes else []),
        ranking.grid(fits, level),
        Grid(
            ["Candidate", *map(time_label, ["Mean", *b_lives])],
            lifetimes,
            caption + "extrapolated and depend heavily on the family.",
        ),
        Code(
            f"life = {toml_value(model.law.as_table(), 6)}",
            'Ready for another study. Or write life = { fit = "FILE.toml" } there, naming this study, to follow the '
            "records and carry their uncertainty along.",
        ),
    ]
    return [
        Section("Probability plot", [probability_plot(model, ages, shares, source, study.confidence)]),
        Section("Candidates", candidates),
        Section("How well they fit", plots),
    ]


def bound_sections(bound: Weibull, study: FitStudy) -> list[Section]:
    rows = [[f"B{value:g}", float(bound.quantile(value / 100))] for value in study.b_lives or []]
    caption = f"One-sided {percent(study.confidence)} bounds. They hold only if the shape is {number(bound.shape)}."
    return [Section("Lower bounds", [Grid(["Age", time_label("At least")], [["Scale", bound.scale], *rows], caption)])]


def _lines(ranking: Ranking[LifeFit], curve_of: Callable[[LifeFit], tuple[Floats, Floats]]) -> list[charts.Trace]:
    return candidate_lines({name: curve_of(fit) for name, fit in ranking.fits.items()})


def _survival_plot(
    ranking: Ranking[LifeFit], curve: KaplanMeier, reached: float, source: str, confidence: float | None
) -> Chart:
    steps, ages = np.r_[0.0, curve.times[thinned(len(curve.times))], curve.end], np.linspace(0, curve.end, 200)
    traces = []
    if confidence:
        low, high = curve.limits_at(steps, confidence)
        traces += charts.band(
            steps, reached * low, reached * high, f"{percent(confidence)} limits", charts.GREY, steps=True
        )
    traces.append(charts.line(steps, reached * curve.survival_at(steps), source, charts.INK, steps=True))
    traces += _lines(ranking, lambda fit: (ages, fit.law.survival(ages)))
    caption = "The fitted lives over the records' own curve, which assumes no family."
    if not confidence:
        caption += " A failure found at an inspection is drawn at that inspection, so compare the foot of each step."
    return charts.chart(traces, time_label("Age"), "Share surviving", caption)


def _quantile_plot(ranking: Ranking[LifeFit], ages: Floats, shares: Floats) -> Chart:
    traces = [charts.line([0, ages.max()], [0, ages.max()], "perfect fit", charts.GREY, dash="dash")]
    traces += [
        charts.points(ages, fit.law.quantile(shares), name, charts.colour(i), size=4 if i else 7)
        for i, (name, fit) in enumerate(ranking.fits.items())
    ]
    top = 1.3 * max(ages.max(), ranking.winner.law.quantile(shares).max())
    caption = "For each share failed, the age that a candidate expects against the age in the records."
    return charts.chart(
        traces, time_label("Observed age"), time_label("Fitted age"), caption, yaxis={"range": [0, top]}
    )


def _density_plot(ranking: Ranking[LifeFit], curve: KaplanMeier, reached: float, bandwidth: float | None) -> Chart:
    if bandwidth is None:  # Silverman's rule, widened for the biweight kernel
        bandwidth = 2.5 * float(np.sqrt(np.cov(curve.times, aweights=curve.jumps, ddof=0))) * len(curve.times) ** -0.2
    ages = np.linspace(0, curve.end, 201)[1:]
    smooth = reached * curve.smooth_density(ages, bandwidth)
    traces = [charts.line(ages, smooth, "records, smoothed", charts.INK)]
    traces += _lines(ranking, lambda fit: (ages, fit.law.density(ages)))
    caption = (
        f"Each Kaplan-Meier jump is spread over {duration(bandwidth)} to either side. Two humps suggest two failure "
        "modes. The smoothed curve sags near the oldest age on record."
    )
    return charts.chart(traces, time_label("Age"), "Density", caption, yaxis={"range": [0, 1.5 * smooth.max()]})
