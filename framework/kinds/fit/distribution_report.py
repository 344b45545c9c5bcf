"""The report of a distribution's fit: the candidates, and the plots that show whether the best one is any good."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from framework.kinds.fit.candidates import Ranking
from framework.kinds.fit.plots import candidate_lines, thinned
from framework.kinds.fit.schema import FitStudy
from framework.kinds.fit.wording import b_life_label, estimate_text
from framework.report import charts
from framework.report.formats import number, percent, toml_value
from framework.report.parts import Chart, Code, Grid, Part, Section
from modules.arrays import Floats
from modules.distributions import Weibull
from modules.estimation.fitting import Fit
from modules.estimation.kaplan_meier import KaplanMeier
from modules.estimation.likelihood import Lives

_PERCENT_TICKS = (1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9)


def sections(
    ranking: Ranking[Fit], fits: Mapping[str, Any], lives: Lives, curve: KaplanMeier, study: FitStudy
) -> list[Section]:
    exact, level = not lives.found.any(), percent(study.confidence)
    # The curve is conditional on reaching the first age that was watched. The best life supplies the rest.
    reached = float(ranking.winner.law.survival(lives.entry.min()))
    shares = 1 - reached * (curve.survival + (curve.jumps / 2 if exact else 0.0))
    seen = np.flatnonzero((curve.jumps > (0 if exact else 1e-4)) & (shares > 0) & (shares < 1 - (0 if exact else 1e-4)))
    seen = seen[thinned(len(seen))]
    ages, shares = curve.times[seen], shares[seen]
    source = "Kaplan-Meier" if exact else "Turnbull"
    plots: list[Part] = [_survival_plot(ranking, curve, reached, source, study.confidence if exact else None)]
    if len(ages):
        plots.append(_quantile_plot(ranking, ages, shares))
    if exact and len(ages) >= 5:
        plots.append(_density_plot(ranking, curve, reached, study.bandwidth))
    if reached < 1:
        plots.append(
            f"No item was watched before age {number(lives.entry.min())}. The records' curves are scaled by the "
            f"{percent(reached)} that the best life says get that far."
        )
    if exact:
        mean = curve.mean(study.confidence)
        text = estimate_text(mean.value, mean._asdict())
        plots.append(f"The Kaplan-Meier mean, counted up to age {number(curve.end)}, is {text}.")
    b_lives = [b_life_label(key) for key in fits[ranking.best]["b_lives"]]
    lifetimes = [
        [name, values["mean"], *(estimate_text(age["value"], age) for age in values["b_lives"].values())]
        for name, values in fits.items()
    ]
    caption = f"B10 is the age by which 10 % have failed. Ages above {number(curve.end)}, the oldest on record, are "
    candidates: list[Part] = [
        ranking.grid(fits, level),
        Grid(["Candidate", "Mean", *b_lives], lifetimes, caption + "extrapolated and depend heavily on the family."),
        Code(
            f"life = {toml_value(fits[ranking.best]['life'], 6)}",
            'Ready for another study. Or write life = { fit = "FILE.toml" } there, naming this study, to follow the '
            "records and carry their uncertainty along.",
        ),
    ]
    return [
        Section("Probability plot", [_probability_plot(ranking, ages, shares, source, study.confidence)]),
        Section("Candidates", candidates),
        Section("How well they fit", plots),
    ]


def bound_sections(bound: Weibull, study: FitStudy) -> list[Section]:
    rows = [[f"B{value:g}", float(bound.quantile(value / 100))] for value in study.b_lives or []]
    caption = f"One-sided {percent(study.confidence)} bounds. They hold only if the shape is {number(bound.shape)}."
    return [Section("Lower bounds", [Grid(["Age", "At least"], [["Scale", bound.scale], *rows], caption)])]


def _probability_plot(ranking: Ranking[Fit], ages: Floats, shares: Floats, source: str, confidence: float) -> Chart:
    from scipy.interpolate import PchipInterpolator
    from scipy.special import expit, logit, ndtri

    best, normal = ranking.winner, ranking.best == "lognormal"

    def paper(share: Floats) -> Floats:
        return ndtri(share) if normal else np.log(-np.log1p(-share))

    least, most = min(shares.min(initial=1) / 2, 0.01), max((1 + shares.max(initial=0)) / 2, 0.6)
    odds = np.linspace(logit(least), logit(most), 100)
    fine = expit(odds)
    span = np.log10(np.clip(np.r_[best.law.quantile([least, most]), ages], 1e-200, 1e200))
    left, right = span.min() - 0.15 * np.ptp(span), span.max() + 0.15 * np.ptp(span)
    knots = np.linspace(odds[0], odds[-1], 9)  # each bound is a search of its own, so the rest are interpolated
    ends = np.log10(np.clip([best.quantile(share, confidence)[1:] for share in expit(knots)], 1e-250, 1e250))
    low, high = 10 ** PchipInterpolator(knots, ends)(odds).T
    outline, heights = np.r_[low, high[::-1]], paper(np.r_[fine, fine[::-1]])
    bounds = charts.band(outline, heights, heights, f"{percent(confidence)} bounds")[1] | {"fill": "toself"}
    dots = charts.points(ages, paper(shares), f"records ({source})", charts.INK, size=6)
    dots |= {"customdata": (100 * shares).tolist(), "hovertemplate": "%{customdata:.3g} % by %{x:.4g}<extra></extra>"}
    lines = [
        trace | {"hoverinfo": "name"} for trace in _lines(ranking, lambda fit: (fit.law.quantile(fine), paper(fine)))
    ]
    ticks = np.array([tick for tick in _PERCENT_TICKS if least <= tick / 100 <= most])
    return charts.chart(
        [bounds, *lines, dots],
        "Age",
        "Percent failed",
        f"On {'lognormal' if normal else 'Weibull'} paper, where that family is a straight line. The shading is the "
        f"profile-likelihood interval of the {ranking.best} life's age at each percentage. A bend or a kink in the "
        "points suggests another family, or more than one failure mode.",
        xaxis={"type": "log", "range": [left, right], "minorloglabels": "complete", "tickformat": ",~g"}
        | ({"dtick": "D2"} if 0.9 < right - left < 4 else {}),
        yaxis={"tickvals": paper(ticks / 100).tolist(), "ticktext": [f"{tick:g}" for tick in ticks], "zeroline": False}
        | {"range": [heights.min(), heights.max()]},
        height=480,
    )


def _lines(ranking: Ranking[Fit], curve_of: Callable[[Fit], tuple[Floats, Floats]]) -> list[charts.Trace]:
    return candidate_lines({name: curve_of(fit) for name, fit in ranking.fits.items()})


def _survival_plot(
    ranking: Ranking[Fit], curve: KaplanMeier, reached: float, source: str, confidence: float | None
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
    return charts.chart(traces, "Age", "Share surviving", caption)


def _quantile_plot(ranking: Ranking[Fit], ages: Floats, shares: Floats) -> Chart:
    traces = [charts.line([0, ages.max()], [0, ages.max()], "perfect fit", charts.GREY, dash="dash")]
    traces += [
        charts.points(ages, fit.law.quantile(shares), name, charts.colour(i), size=4 if i else 7)
        for i, (name, fit) in enumerate(ranking.fits.items())
    ]
    top = 1.3 * max(ages.max(), ranking.winner.law.quantile(shares).max())
    caption = "For each share failed, the age that a candidate expects against the age in the records."
    return charts.chart(traces, "Observed age", "Fitted age", caption, yaxis={"range": [0, top]})


def _density_plot(ranking: Ranking[Fit], curve: KaplanMeier, reached: float, bandwidth: float | None) -> Chart:
    if bandwidth is None:  # Silverman's rule, widened for the biweight kernel
        bandwidth = 2.5 * float(np.sqrt(np.cov(curve.times, aweights=curve.jumps, ddof=0))) * len(curve.times) ** -0.2
    ages = np.linspace(0, curve.end, 201)[1:]
    smooth = reached * curve.smooth_density(ages, bandwidth)
    traces = [charts.line(ages, smooth, "records, smoothed", charts.INK)]
    traces += _lines(ranking, lambda fit: (ages, fit.law.density(ages)))
    caption = (
        f"Each Kaplan-Meier jump is spread over {number(bandwidth)} to either side. Two humps suggest two failure "
        "modes. The smoothed curve sags near the oldest age on record."
    )
    return charts.chart(traces, "Age", "Density", caption, yaxis={"range": [0, 1.5 * smooth.max()]})
