"""Charts of the policies' boundaries over the records."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from framework.kinds.timescales.answers import Answer
from framework.kinds.timescales.evidence import Evidence, Recorded
from framework.kinds.timescales.wording import scale_label
from framework.report import charts
from framework.report.parts import Chart
from modules.arrays import Floats
from modules.timescales.policies import Line, PathLimits, Policy
from modules.timescales.single import Ages

_MOST_POINTS = 3000
_MOST_RAYS = 12


def boundary_charts(answers: Sequence[Answer], evidence: Evidence) -> list[Chart]:
    """A chart for each pair of up to three scales; with more, for the first scale with each other."""
    answers = [answer for answer in answers if np.isfinite(answer.policy.limits).any()]
    scales = len(evidence.scales)
    if isinstance(evidence, Recorded) and scales == 1:
        return [_one_scale(answers, evidence)]
    pairs = [pair for pair in combinations(range(scales), 2) if scales <= 3 or pair[0] == 0]
    return [_plane(answers, evidence, pair) for pair in pairs if answers]


def boundary(policy: Policy, evidence: Evidence, pair: tuple[int, int], edge: Floats) -> tuple[Floats, Floats]:
    """The corners of the boundary in two of the scales. An unlimited side runs past `edge`."""
    if isinstance(policy, PathLimits):
        rates = evidence.paths.usage_rates
        order = np.argsort(-rates)
        across, up = policy.limits[order], (policy.limits * rates)[order]
        return np.r_[0, np.repeat(across, 2)], np.r_[np.repeat(up, 2), 0]  # the conservative staircase (IV.F)
    limits = policy.limits[list(pair)]
    if isinstance(policy, Line) and isinstance(evidence, Recorded) and np.count_nonzero(policy.weights) > 1:
        # Scales that are not drawn grow with the one across, in the ratio of their means.
        means = evidence.sample.mean_ages
        weights = np.array([np.delete(policy.weights * means, pair[1]).sum() / means[pair[0]], policy.weights[pair[1]]])
        if weights.all():
            return np.array([0, policy.limit / weights[0]]), np.array([policy.limit / weights[1], 0])
        limits[0] = policy.limit / weights[0]
    across, up = np.minimum(limits, 2 * edge)
    return np.array([0, across, across]), np.array([up, up, 0])


def _plane(answers: Sequence[Answer], evidence: Evidence, pair: tuple[int, int]) -> Chart:
    caption = "A unit is replaced when it crosses a boundary; failures inside it happen in service."
    if isinstance(evidence, Recorded):
        edge = 1.06 * evidence.units.ages[list(pair)].max(axis=1)
        traces = _records(evidence, pair)
        if len(evidence.units.count) > _MOST_POINTS:
            caption += f" Only {_MOST_POINTS:,} of the rows are drawn."
    else:
        limits = answers[0].policy.limits
        edge, traces = 1.25 * np.array([limits.max(), (limits * evidence.paths.usage_rates).max()]), []
    if any(isinstance(answer.policy, PathLimits) for answer in answers):
        traces = _rays(evidence, edge) + traces
        caption += " Between the dotted paths, the staircase is the most cautious boundary that keeps their limits."
    if len(evidence.scales) > 2:
        caption += f" Other scales limit life too; for a combined scale, they grow with {evidence.scales[pair[0]]}."
    for place, answer in enumerate(answers):
        if isinstance(answer.policy, PathLimits) or np.isfinite(answer.policy.limits[list(pair)]).any():
            traces.append(_drawn(*boundary(answer.policy, evidence, pair, edge), answer, place))
    across, up = (scale_label(evidence, scale) for scale in pair)
    return charts.chart(
        traces, across, up, caption, xaxis={"range": [0, edge[0]]}, yaxis={"range": [0, edge[1]]}, height=520
    )


def _drawn(across: Floats, up: Floats, answer: Answer, place: int) -> charts.Trace:
    dash = "dash" if answer.candidate.group == "single_scale" else "solid"
    trace = charts.line(across, up, answer.candidate.label, charts.colour(place), dash=dash)
    trace["line"]["width"] = 2 if place else 4
    return trace


def _records(evidence: Recorded, pair: tuple[int, int]) -> list[charts.Trace]:
    units = evidence.units
    shown = np.random.default_rng(0).permutation(len(units.count))[:_MOST_POINTS]
    size = 7 if len(shown) < 300 else 3
    groups = (shown[units.failed[shown]], "failed", "circle"), (shown[~units.failed[shown]], "suspended", "circle-open")
    return [
        charts.points(units.ages[pair[0], rows], units.ages[pair[1], rows], name, charts.INK, symbol=symbol, size=size)
        for rows, name, symbol in groups
        if len(rows)
    ]


def _rays(evidence: Evidence, edge: Floats) -> list[charts.Trace]:
    rays = []
    for name, rate in zip(evidence.path_names, evidence.paths.usage_rates, strict=True):
        across = min(edge[0], edge[1] / rate) * np.array([0, 0.93, 1])
        named = {"mode": "lines+text", "text": ["", charts.label(name), ""], "textposition": "middle right"}
        style = {"showlegend": False, "textfont": {"color": charts.GREY, "size": 11}}
        rays.append(charts.line(across, across * rate, name, "#aab3bc", dash="dot") | named | style)
    return rays if len(rays) <= _MOST_RAYS else []


def _one_scale(answers: Sequence[Answer], evidence: Recorded) -> Chart:
    ages = Ages(evidence.sample.ages[0], evidence.sample.mass)
    across = np.r_[0, ages.ages[:: 1 + len(ages.ages) // _MOST_POINTS]]
    failed = ages.failure_probability(np.r_[across[1:], np.inf])
    traces = [charts.line(across, failed, "failed by this age", charts.INK, steps=True)]
    for place, answer in enumerate(answers):
        traces.append(_drawn(np.repeat(answer.policy.limits, 2), np.array([0.0, 1.0]), answer, place))
    return charts.chart(traces, scale_label(evidence, 0), "share of units", "Each limit, against the ages at failure.")
