"""Probability plots: the records and the fitted lives on paper where a Weibull, or a lognormal, is a straight line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from framework.kinds.fit.life_model import LifeModel
from framework.kinds.fit.plots import candidate_lines, thinned
from framework.report import charts
from framework.report.formats import percent
from framework.report.parts import Chart
from framework.report.units import time_label
from modules.arrays import Floats
from modules.distributions import Distribution
from modules.estimation.fitting import LifeFit
from modules.estimation.kaplan_meier import KaplanMeier
from modules.estimation.turnbull import turnbull

_PERCENT_TICKS = (1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9)
_TURNBULL_NOISE = 1e-4  # what its iteration leaves on ages that end with no probability


@dataclass(frozen=True)
class _Paper:
    """`shares` are those failed along which a fitted life is drawn."""

    is_normal: bool
    shares: Floats

    @classmethod
    def around(cls, observed: Floats, is_normal: bool = False) -> Self:
        from scipy.special import expit, logit

        least, most = min(observed.min(initial=1) / 2, 0.01), max((1 + observed.max(initial=0)) / 2, 0.6)
        return cls(is_normal, expit(np.linspace(logit(least), logit(most), 100)))

    def heights(self, shares: Floats) -> Floats:
        from scipy.special import ndtri

        return ndtri(shares) if self.is_normal else np.log(-np.log1p(-shares))

    def curve(self, law: Distribution) -> tuple[Floats, Floats]:
        return law.quantile(self.shares), self.heights(self.shares)

    def dots(self, ages: Floats, shares: Floats, name: str, colour: str) -> charts.Trace:
        dots = charts.points(ages, self.heights(shares), name, colour, size=6)
        return dots | {
            "customdata": (100 * shares).tolist(),
            "hovertemplate": "%{customdata:.3g} % by %{x:.4g}<extra></extra>",
        }

    def chart(self, traces: Sequence[charts.Trace], ages: Floats, caption: str, height: int) -> Chart:
        """`ages` are those that must be in view."""
        span = np.log10(np.clip(ages, 1e-200, 1e200))
        left, right = span.min() - 0.15 * np.ptp(span), span.max() + 0.15 * np.ptp(span)
        ticks = np.array(
            [
                tick
                for tick in _PERCENT_TICKS
                if self.shares[0] <= tick / 100 * (1 + 1e-9) and tick / 100 <= self.shares[-1]
            ]
        )
        return charts.chart(
            traces,
            time_label("Age"),
            "Percent failed",
            caption,
            xaxis={"type": "log", "range": [left, right], "minorloglabels": "complete", "tickformat": ",~g"}
            | ({"dtick": "D2"} if 0.9 < right - left < 4 else {}),
            yaxis={"tickvals": self.heights(ticks / 100).tolist(), "ticktext": [f"{tick:g}" for tick in ticks]}
            | {"zeroline": False, "range": self.heights(self.shares[[0, -1]]).tolist()},
            height=height,
        )


def plotting_points(model: LifeModel, curve: KaplanMeier) -> tuple[Floats, Floats, float]:
    """Ages, and the shares failed by them; and the share that reaches the first age that was watched.

    The curve is conditional on reaching that age. The fitted life supplies the rest.
    """
    noise = _TURNBULL_NOISE if model.curve is None else 0.0
    reached = float(model.law.survival(model.lives.entry.min()))
    shares = 1 - reached * (curve.survival + (0.0 if model.curve is None else curve.jumps / 2))
    seen = np.flatnonzero((curve.jumps > noise) & (shares > 0) & (shares < 1 - noise))
    seen = seen[thinned(len(seen))]
    return curve.times[seen], shares[seen], reached


def probability_plot(model: LifeModel, ages: Floats, shares: Floats, source: str, confidence: float) -> Chart:
    """Every candidate, and the bounds of the best; or with failure modes, the life that they give together."""
    ranking = model.ranking
    paper = _Paper.around(shares, is_normal=model.law.name == "lognormal")
    laws = {name: fit.law for name, fit in ranking.fits.items()}
    caption = f"On {'lognormal' if paper.is_normal else 'Weibull'} paper, where that family is a straight line. "
    if model.modes:
        laws, bounds = {"all modes together": model.law, f"one {ranking.best}": ranking.winner.law}, []
    else:
        bounds = [_bounds(ranking.winner, paper, confidence)]
        caption += (
            f"The shading is the profile-likelihood interval of the {ranking.best} life's age at each percentage. "
        )
    if model.sample.design:
        caption += "Ages are rescaled to the first conditions. "
    caption += "A bend or a kink in the points suggests another family, or more than one failure mode."
    lines = candidate_lines({name: paper.curve(law) for name, law in laws.items()})
    traces = [
        *bounds,
        *(line | {"hoverinfo": "name"} for line in lines),
        paper.dots(ages, shares, f"records ({source})", charts.INK),
    ]
    return paper.chart(traces, np.r_[model.law.quantile(paper.shares[[0, -1]]), ages], caption, 480)


def comparison_plot(models: Mapping[str, LifeModel], caption: str, height: int = 480) -> Chart:
    """Each one's records and its life, in a colour of its own, on Weibull paper."""
    points = {name: plotting_points(one, one.curve or turnbull(one.lives))[:2] for name, one in models.items()}
    paper = _Paper.around(np.concatenate([shares for _, shares in points.values()]))
    traces, in_view = [], []
    for place, (name, (ages, shares)) in enumerate(points.items()):
        colour, together = charts.colour(place), {"legendgroup": str(place)}
        line = charts.line(*paper.curve(models[name].law), name, colour)
        traces += [line | together | {"hoverinfo": "name", "showlegend": len(models) > 1}]
        traces += [paper.dots(ages, shares, name, colour) | together | {"showlegend": False}]
        in_view += [ages, models[name].law.quantile([0.05, 0.5])]
    return paper.chart(traces, np.concatenate(in_view), caption, height)


def _bounds(best: LifeFit, paper: _Paper, confidence: float) -> charts.Trace:
    from scipy.interpolate import PchipInterpolator
    from scipy.special import expit, logit

    odds = logit(paper.shares)
    knots = np.linspace(odds[0], odds[-1], 9)  # each bound is a search of its own, so the rest are interpolated
    ends = np.log10(np.clip([best.quantile(share, confidence)[1:] for share in expit(knots)], 1e-250, 1e250))
    low, high = 10 ** PchipInterpolator(knots, ends)(odds).T
    outline, heights = np.r_[low, high[::-1]], paper.heights(np.r_[paper.shares, paper.shares[::-1]])
    return charts.band(outline, heights, heights, f"{percent(confidence)} bounds")[1] | {"fill": "toself"}
