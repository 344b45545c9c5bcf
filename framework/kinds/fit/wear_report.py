"""The report of a fit to readings of wear."""

import numpy as np

from framework.kinds.fit.groups import Analysis, Groups
from framework.kinds.fit.plots import MOST_PANELS, panels_note
from framework.kinds.fit.samples import WearSample
from framework.kinds.fit.schema import FitStudy
from framework.report import charts
from framework.report.formats import percent, toml_value
from framework.report.parts import Chart, Code, Gallery, Section
from framework.report.units import time_label
from modules.distributions import GammaWear

_MOST_PATHS = 200
_BAND = 0.05, 0.95


def sections(pooled: Analysis[WearSample], groups: Groups[WearSample], study: FitStudy) -> list[Section]:
    caption = (
        "Each unit's wear, which is its distance from new, and the band that holds 90 % of new units under the fit. "
        "Paths that keep their order and fan out mean that the units wear at different rates."
    )
    line = Code(
        f"life = {toml_value(pooled.values['life'], 6)}",
        'Ready for another study. Or write life = { fit = "FILE.toml" } there, naming this study.',
    )
    found = [
        Section("Wear", [_paths(pooled, caption)]),
        Section("Candidates", [pooled.ranking.grid(pooled.values["fits"], percent(study.confidence)), line]),
    ]
    if "groups" in groups.values:
        panels = [_paths(own, f"Group '{name}'") for name, own in list(groups.fitted.items())[:MOST_PANELS]]
        gallery = Gallery(panels, f"Each group under its own fit.{panels_note(len(groups.fitted))}")
        found.append(Section("Groups", [groups.grid(), gallery]))
    return found


def _paths(analysis: Analysis[WearSample], caption: str) -> Chart:
    from scipy.special import gammaincinv

    sample, law = analysis.detail, analysis.ranking.winner.law
    assert isinstance(law, GammaWear)
    x: list[float | None] = []
    y: list[float | None] = []
    names: list[str] = []
    for unit in sample.present[np.argsort(-sample.wear[sample.present])][:_MOST_PATHS]:
        own = sample.steps[sample.steps.unit == unit]
        rises = np.append(0.0, np.cumsum(own.rise))
        x += [0.0, *own.end.tolist(), None]
        y += [*(sample.wear[unit] - rises[-1] + rises).tolist(), None]
        names += [charts.label(sample.units[unit])] * (len(rises) + 1)
    paths = charts.line(x, y, "readings", charts.INK) | {"mode": "lines+markers", "marker": {"size": 3}, "text": names}
    paths |= {"line": {"color": charts.INK, "width": 1}}
    ages = np.linspace(0, max(sample.ages[sample.present].max(), float(law.quantile(0.5))), 101)[1:]
    shapes = law.shape_rate * ages**law.exponent
    low, high = (law.step_scale * gammaincinv(shapes, share) for share in _BAND)
    traces = [
        *charts.band(ages, low, high, "90 % of units"),
        paths,
        charts.line(ages, law.step_scale * shapes, "mean"),
        charts.line([0, ages[-1]], [law.limit] * 2, "limit", charts.RED, dash="dash"),
    ]
    if len(sample.present) > _MOST_PATHS:
        caption += f" The {_MOST_PATHS} most worn of {len(sample.present):,} are drawn."
    return charts.chart(traces, time_label("Age"), "Wear", caption, yaxis={"rangemode": "tozero"})
