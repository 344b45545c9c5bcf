"""A mixture of two Weibulls, at the highest true peak of its likelihood.

That likelihood grows without bound as one part becomes a spike on a single failure, and has many lesser peaks, so
the search has many starts. The coordinates are ln(scale1), ln(scale2 / scale1), both ln(shape) and logit(share).
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from modules.arrays import Floats
from modules.distributions import WeibullMixture
from modules.estimation.ascent import Surface, ascend
from modules.estimation.families import LOCATIONS
from modules.estimation.fitting import NoMaximum
from modules.estimation.kaplan_meier import kaplan_meier
from modules.estimation.likelihood import Lives
from modules.estimation.peaks import Chart, Peak, PeakFit, Quantity

HIGHEST_SHAPE = 20.0  # a steeper part is a spike on a few failures that happen to lie close
LEAST_FAILURES = 3.0  # that each part must account for: one more than it has parameters of its own
_LOWEST_SHAPE, _WIDEST_RATIO, _LONGEST_ODDS = 0.02, 50.0, 25.0  # these only stand for infinity
_SPLITS = (0.1, 0.25, 0.5, 0.75, 0.9)  # of the failures, between the parts at a start
_START_SHAPES = (1.0, 3.0, 9.0)
_MOST_WEIGHED = 2000  # distinct failures; more are thinned evenly, when asking which part caused them


def fit_weibull_mixture(lives: Lives) -> PeakFit:
    if lives.failures < 2 * LEAST_FAILURES:
        raise NoMaximum(f"each of its two parts needs {LEAST_FAILURES:g} failures")
    likelihood, failures = lives.likelihood.condensed(), _failures(lives)

    def height(point: Floats) -> float:
        return likelihood(_law_at(point)) if abs(point[0]) <= LOCATIONS[1] + 1 else -math.inf

    def is_supported(point: Floats) -> bool:
        by_first = _caused_by_first(_law_at(point), failures)
        return min(by_first, lives.failures - by_first) >= LEAST_FAILURES

    shapes = math.log(_LOWEST_SHAPE), math.log(HIGHEST_SHAPE)
    low = np.array([LOCATIONS[0], 0.0, shapes[0], shapes[0], -_LONGEST_ODDS])
    high = np.array([LOCATIONS[1], _WIDEST_RATIO, shapes[1], shapes[1], _LONGEST_ODDS])
    ordered = Surface(height, low, high)
    either_order = replace(ordered, low=np.where(low == 0, -_WIDEST_RATIO, low))
    ends = {tuple(_in_order(ascend(either_order, start, 1e-5).point).round(2)) for start in _starts(lives)}
    peaks = [
        Peak(ordered, ascend(ordered, np.array(end)), is_supported) for end in sorted(ends) if _is_inside(end, ordered)
    ]
    true_peaks = [one for one in peaks if one.is_sharp and _is_inside(one.point, ordered) and is_supported(one.point)]
    if not true_peaks:
        raise NoMaximum(
            f"the likelihood has no peak at which both shapes are below {HIGHEST_SHAPE:g} and each part accounts for "
            f"{LEAST_FAILURES:g} failures"
        )
    peak = max(true_peaks, key=lambda found: found.summit.height)
    parameters = {
        "share": Quantity(4, _expit),
        "scale1": Quantity(0),
        "shape1": Quantity(2, is_closed=(False, True)),
        "scale2": _second_scale(peak),
        "shape2": Quantity(3, is_closed=(False, True)),
    }

    def b_life(share: float) -> Quantity:
        return peak.stretching(lambda point: _log_quantile(point, share))

    return PeakFit(peak, _law_at, parameters, b_life, lives.likelihood(_law_at(peak.point)), lives.failures)


def _law_at(point: Floats) -> WeibullMixture:
    log_scale, log_ratio, log_shape1, log_shape2, odds = point.tolist()
    scales = math.exp(log_scale), math.exp(log_scale + log_ratio)
    return WeibullMixture(_expit(odds), scales[0], math.exp(log_shape1), scales[1], math.exp(log_shape2))


def _expit(odds: float) -> float:
    return 1 / (1 + math.exp(-odds))


def _in_order(point: Floats) -> Floats:
    """The same law, with the smaller scale first."""
    log_scale, log_ratio, log_shape1, log_shape2, odds = point
    return point if log_ratio >= 0 else np.array([log_scale + log_ratio, -log_ratio, log_shape2, log_shape1, -odds])


def _is_inside(point: Floats | tuple[float, ...], surface: Surface) -> bool:
    """Two scales that all but agree are no limit of the law, only of the order of its parts."""
    return bool(np.all(np.delete(surface.low < point, 1)) and np.all(point < surface.high))


def _starts(lives: Lives) -> Iterator[Floats]:
    """Early and late failures as the two parts, and a narrow part inside a wide one; each with several shapes."""
    curve = kaplan_meier(lives.time, lives.failed, lives.entry, lives.count)
    log_ages, ranks = np.log(curve.times), (np.cumsum(curve.failures) - curve.failures / 2) / lives.failures
    failed = max(1 - curve.tail, 1e-6)

    def log_age(rank: float) -> float:
        return float(np.interp(rank, ranks, log_ages))

    def start(first: float, second: float, shape1: float, shape2: float, share: float) -> Floats:
        return np.array([first, second - first, math.log(shape1), math.log(shape2), math.log(share / (1 - share))])

    for split, shape1, shape2 in product(_SPLITS, _START_SHAPES, _START_SHAPES):
        share = split * failed
        later_failed = min((failed - share) / (1 - share), 0.63)  # what has not failed yet pushes the scale out
        later = log_age(split + 0.63 * (1 - split)) - math.log(-math.log1p(-later_failed)) / shape2
        yield start(log_age(0.63 * split), later, shape1, shape2, share)
    for split, shape in product(_SPLITS, _START_SHAPES[:2]):
        wide = log_age(0.63) - math.log(-math.log1p(-min(failed, 0.63))) / shape
        yield start(log_age(split), wide, 12.0, shape, 0.2 * failed)


def _failures(lives: Lives) -> Lives:
    failures = lives[lives.failed]
    if len(failures.time) <= _MOST_WEIGHED:
        return failures
    order, tail = np.argsort(failures.time), _MOST_WEIGHED // 4
    middle = np.linspace(tail, len(order) - tail, _MOST_WEIGHED // 2).astype(int)
    starts = np.unique(np.r_[np.arange(tail), middle, np.arange(len(order) - tail, len(order))])
    return replace(failures[order[starts]], count=np.add.reduceat(failures.count[order], starts))


def _caused_by_first(law: WeibullMixture, failures: Lives) -> float:
    """The sum of each failure's chance of having come from the first part."""
    with np.errstate(all="ignore"):
        first, second = (part.log_density(failures.time) for part in law.parts)
        if (found := failures.found).any():
            for chances, part in zip((first, second), law.parts, strict=True):
                chances[found] = np.log(part.survival(failures.last_good[found]) - part.survival(failures.time[found]))
        odds_against = (1 - law.share) / law.share * np.exp(second - first)
    return float(failures.count @ np.nan_to_num(1 / (1 + odds_against), nan=law.share))


def _second_scale(peak: Peak) -> Quantity:
    def point(charted: Floats) -> Floats:
        return np.append(charted[0] - charted[1], charted[1:])

    charted = np.append(peak.point[0] + peak.point[1], peak.point[1:])
    return Quantity(0, chart=Chart(point, charted, peak.surface.low, peak.surface.high))


def _log_quantile(point: Floats, probability: float) -> float:
    """It lies between the quantiles of the two parts. Plain floats find it far sooner than the law's own arrays."""
    from scipy.optimize import brentq

    log_scale, log_ratio, log_shape1, log_shape2, odds = point.tolist()
    parts = (0.0, math.exp(log_shape1), _expit(odds)), (log_ratio, math.exp(log_shape2), _expit(-odds))

    def excess(log_age: float) -> float:
        levels = ((share, math.exp(min(shape * (log_age - at), 700.0))) for at, shape, share in parts)
        return -sum(share * math.expm1(-level) for share, level in levels) - probability

    ends = [at + math.log(-math.log1p(-probability)) / shape for at, shape, _ in parts]
    return log_scale + float(brentq(excess, min(ends) - 1, max(ends) + 1, xtol=1e-14))
