"""The age at which wear that grows as a gamma process reaches its limit (van Noortwijk 2009, section 3)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from modules.arrays import Floats
from modules.distributions.base import Distribution
from modules.distributions.roots import solve_many

_STEP = 1e-5  # of the shape's own scatter, for the derivative. The error, its square, then matches that of rounding


@dataclass(frozen=True)
class GammaWear(Distribution):
    """By age t the wear is gamma, with mean `mean` * t ** exponent and variance sd ** 2 * t ** exponent."""

    name = "gamma_wear"
    mean: float
    sd: float
    limit: float
    exponent: float = 1.0

    @property
    def shape_rate(self) -> float:
        """The shape of a step's gamma law, for each unit of t ** exponent."""
        return (self.mean / self.sd) ** 2

    @property
    def step_scale(self) -> float:
        return self.sd**2 / self.mean

    def as_table(self) -> dict[str, Any]:
        return {"process": "gamma", **self.parameters()}

    def _cumulative_hazard(self, t: Floats) -> Floats:
        return level_of_shape(self.shape_rate * t**self.exponent, self.limit / self.step_scale)

    def _hazard(self, t: Floats) -> Floats:
        """There is no formula for the derivative of a gamma probability by its shape, so it is a difference."""
        shape, room = np.maximum(self.shape_rate * t**self.exponent, 1e-100), self.limit / self.step_scale
        step = _STEP * np.minimum(shape, np.sqrt(shape))
        slope = (level_of_shape(shape + step, room) - level_of_shape(shape - step, room)) / (2 * step)
        return np.where(slope > 0, slope * self.shape_rate * self.exponent * t ** (self.exponent - 1), 0.0)

    def _inverse_cumulative_hazard(self, level: Floats) -> Floats:
        return np.where(level > 0, solve_many(self._cumulative_hazard, level), 0.0)


def level_of_shape(shape: Floats, room: Floats | float) -> Floats:
    """-ln P(Y < room), for Y gamma with this shape and a scale of 1."""
    from scipy.special import gammainc, gammaincc, gammaln, hyp1f1

    shapes, rooms = np.broadcast_arrays(np.atleast_1d(shape), room)
    with np.errstate(all="ignore"):
        beyond = gammaincc(shapes, rooms)
        level = -np.log1p(-beyond)
        late = beyond > 0.5
        level[late] = -np.log(gammainc(shapes[late], rooms[late]))
        far = (level > 600) & np.isfinite(shapes)  # the probability underflows: Kummer's series gives its logarithm
        a, x = shapes[far], rooms[far]
        series = np.where(a > 1e8 * x, 1.0, hyp1f1(1.0, np.minimum(a, 1e8 * x) + 1, x))
        level[far] = np.nan_to_num(x + gammaln(a + 1) - a * np.log(x) - np.log(series), nan=np.inf)
    return level.reshape(np.broadcast_shapes(np.shape(shape), np.shape(room)))
