"""The three-parameter Weibull, at a local peak of its likelihood (Smith and Naylor 1987).

With a shape below 1 the likelihood grows without bound as the location nears the first failure, so only a true peak
with a shape above 1 counts. The coordinates are ln(scale), ln(shape) and the nearness,
-ln(1 - location / first failure).
"""

import math
from dataclasses import replace

import numpy as np

from modules.arrays import Floats
from modules.distributions import Weibull, Weibull3
from modules.estimation.ascent import Surface, ascend
from modules.estimation.families import FITTED_FAMILIES, LOCATIONS
from modules.estimation.fitting import NoMaximum, fit
from modules.estimation.likelihood import Lives
from modules.estimation.peaks import Chart, Peak, PeakFit, Quantity

_NEAREST = 20.0  # the location then differs from the first failure in the ninth digit
_STARTS = np.concatenate([np.arange(0.0, 4.0, 0.2), np.arange(4.0, _NEAREST, 0.5)])


def fit_weibull3(lives: Lives) -> PeakFit:
    if not lives.failures:
        raise NoMaximum("there is no failure to fit")
    first, likelihood = float(lives.time[lives.failed].min()), lives.likelihood.condensed()

    def law_at(point: Floats) -> Weibull3:
        return Weibull3(math.exp(point[0]), math.exp(point[1]), -first * math.expm1(-point[2]))

    def height(point: Floats) -> float:
        return likelihood(law_at(point)) if abs(point[0]) < LOCATIONS[1] + 1 else -math.inf

    highest_shape = -FITTED_FAMILIES["weibull"].spreads[0]
    surface = Surface(height, np.array([LOCATIONS[0], 0.0, 0.0]), np.array([LOCATIONS[1], highest_shape, _NEAREST]))
    peaks = [Peak(surface, ascend(surface, start)) for start in _starts(lives, surface)]
    peak = max(filter(_is_true_peak, peaks), key=lambda found: found.summit.height, default=None)
    if peak is None:
        raise NoMaximum("the likelihood has no peak with a shape above 1 and a location below the first failure")
    parameters = {
        "scale": Quantity(0),
        "shape": Quantity(1, is_closed=(True, False)),
        "location": Quantity(2, lambda nearness: -first * math.expm1(-nearness), is_closed=(True, False)),
    }
    log_likelihood = lives.likelihood(law_at(peak.point))
    return PeakFit(peak, law_at, parameters, lambda share: _b_life(peak, first, share), log_likelihood, lives.failures)


def _starts(lives: Lives, surface: Surface) -> list[Floats]:
    """The humps of the location's profile, scanned from 0 towards the first failure."""
    plain = fit("weibull", lives).law
    assert isinstance(plain, Weibull)
    point, ridge = np.log([plain.scale, plain.shape, 1.0]), []
    for nearness in _STARTS:
        held = replace(surface, low=np.append(surface.low[:2], nearness), high=np.append(surface.high[:2], nearness))
        ridge.append(ascend(held, point, 1e-6))
        point = ridge[-1].point
    heights = [-math.inf, *(summit.height for summit in ridge), math.inf]
    rises = [summit.slopes.gradient[2] > 0 for summit in ridge]
    return [
        summit.point
        for i, summit in enumerate(ridge)
        if heights[i] < heights[i + 1] >= heights[i + 2] or (not rises[i] and (i == 0 or rises[i - 1]))
    ]


def _is_true_peak(peak: Peak) -> bool:
    """A slope that runs into a limit is none, except at a location of 0."""
    _, log_shape, nearness = peak.point
    if not peak.summit.is_settled or not 0 < log_shape < peak.surface.high[1]:
        return False
    return nearness == 0 or (peak.is_sharp and nearness < _NEAREST)


def _b_life(peak: Peak, first: float, share: float) -> Quantity:
    """The location must stay below the B-life too, so here its nearness is to whichever of the two comes first."""
    log_level = math.log(-math.log1p(-share))

    def point(charted: Floats) -> Floats:
        age, log_shape = math.exp(charted[0]), charted[1]
        location = -min(age, first) * math.expm1(-charted[2])
        log_scale = math.log(age - location) - log_level * math.exp(-log_shape)
        return np.array([log_scale, log_shape, -math.log1p(-location / first)])

    log_scale, log_shape, nearness = peak.point
    location = -first * math.expm1(-nearness)
    age = location + math.exp(log_scale + log_level * math.exp(-log_shape))
    charted = np.array([math.log(age), log_shape, -math.log1p(-location / min(age, first))])
    return Quantity(0, chart=Chart(point, charted, peak.surface.low, peak.surface.high))
