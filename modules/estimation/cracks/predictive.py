"""A part's remaining life when the parameters are uncertain: the profile predictive likelihood (equation 31)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from modules.arrays import Floats
from modules.estimation.cracks.ascent import Objective
from modules.estimation.cracks.fitting import CrackFit
from modules.estimation.cracks.integrals import log_likelihood, parameters
from modules.estimation.cracks.model import Readings
from modules.estimation.cracks.posterior import Posterior

_DEPTH = 13.0  # the walk stops this far below the highest log-density
_REACH = 20.0  # or this far from the median in ln(age)
_MOST_STEPS = 150


@dataclass(frozen=True)
class PredictedLife:
    """A RemainingLife, tabulated by ln of the total age at failure."""

    age: float
    log_ages: Floats
    reached: Floats
    open_ended: bool
    """Whether the density was still of weight where the table stops, so that the normalization is in doubt."""

    def cdf(self, u: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return np.interp(np.log(self.age + np.asarray(u)), self.log_ages, self.reached)

    def outlasted(self, share: ArrayLike) -> Floats:
        return np.maximum(np.exp(np.interp(1 - np.asarray(share), self.reached, self.log_ages)) - self.age, 0.0)


def predicted_life(fit: CrackFit, readings: Readings, rise: float) -> PredictedLife:
    """At each failure age, the highest product of its density and the data's likelihood; then normalized."""
    from scipy.integrate import cumulative_trapezoid
    from scipy.interpolate import Akima1DInterpolator

    part, posterior = readings.array(), Posterior(fit.model, readings)
    low, middle, high = (min(math.log(posterior.age_quantile(share, rise)), 600.0) for share in (0.3, 0.5, 0.7))

    def objective_at(log_age: float) -> Objective:
        def objective(vector: Floats) -> tuple[float, Floats]:
            p = parameters(vector)
            joint, alone = log_likelihood(part, p, (math.exp(log_age), math.log(rise))), log_likelihood(part, p)
            value, gradient = fit.objective(vector)
            if not math.isfinite(joint[0] + alone[0]):
                return -math.inf, np.zeros(6)
            return value + joint[0] - alone[0] + log_age, gradient + joint[1] - alone[1]

        return objective

    start, top = fit.ascent.climb(objective_at(middle), fit.model.vector())
    heights = {middle: top}
    for way in (-1, 1):
        x, point, slope, drift = middle, start, 0.0, np.zeros(6)
        step = way * min(max(min(middle - low, high - middle) / 1.5, 1e-6), 0.3)
        for _ in range(_MOST_STEPS):
            objective = objective_at(x + step)
            ahead = np.where(fit.free, np.clip(point + drift * step, *fit.ascent.bounds.T), point)
            found, height = fit.ascent.climb(objective, max(point, ahead, key=lambda guess: objective(guess)[0]))
            height = max(height, top - 3 * _DEPTH)
            surprise = abs(height - heights[x] - slope * step) * math.exp(min(max(height, heights[x]) - top, 0) / 4)
            if surprise > 0.6 and abs(step) > 1e-5:
                step /= 2
                continue
            slope, drift = (height - heights[x]) / step, (found - point) / step
            x, point, top = x + step, found, max(top, height)
            heights[x] = height
            if height < top - _DEPTH or abs(x - middle) > _REACH:
                break
            step *= min(1.8, math.sqrt(0.15 / max(surprise, 1e-3)))
    knots = np.array(sorted(heights))
    log_ages = np.interp(np.arange(0, len(knots) - 1, 1 / 64), np.arange(len(knots)), knots)
    density = np.exp(Akima1DInterpolator(knots, [heights[x] - top for x in knots])(log_ages))
    reached = cumulative_trapezoid(density, log_ages, initial=0.0)
    return PredictedLife(readings.age, log_ages, reached / reached[-1], density[-1] * _REACH > 0.02 * reached[-1])
