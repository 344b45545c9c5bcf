"""What one part's readings say about its own crack: how long it is at any age, and when it reaches a limit."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from modules.arrays import Floats
from modules.errors import Refusal
from modules.estimation.cracks.integrals import UNPINNED, log_integral, parameters, tabulate
from modules.estimation.cracks.model import CrackModel, Readings

_CELLS = 48  # of ln(growth), at each starting age
_IMPOSSIBLE = -1e12  # a log-likelihood so low that rounding hides which starting ages are the likelier
_FAR = 8.5  # the normal score of what rounds to certainty


class Posterior:
    """Weighted starting ages, each with the normal score of ln(growth) on a grid. Scores are nearly linear in it."""

    def __init__(self, model: CrackModel, readings: Readings) -> None:
        from scipy.special import ndtri

        readings.check_precision(model.measurement_sd)
        self.exponent, self.age = model.exponent, readings.age
        part, p = readings.array(), parameters(model.vector())
        pieces = np.empty(len(readings.times) + 1)
        whole = log_integral(part, p, UNPINNED, np.empty(6), pieces)
        if not _IMPOSSIBLE < whole < math.inf:
            raise Refusal("these readings are impossible under the crack model")
        tables = []
        for piece in np.flatnonzero(pieces > whole - 30).tolist():
            rows = max(96, int(1024 * math.exp((pieces[piece] - whole) / 4)))
            table = np.empty(rows), np.empty((rows, 2)), np.empty((rows, 2 * _CELLS + 1))
            tabulate(part, piece, p, *table)
            tables.append(table)
        self._starts, windows, heights = (np.concatenate(column) for column in zip(*tables, strict=True))
        self._least, self._cell = windows[:, 0], np.diff(windows)[:, 0] / _CELLS
        tops = heights.max(axis=1)
        density = np.exp(heights - tops[:, None])
        cells = density[:, :-1:2] + 4 * density[:, 1::2] + density[:, 2::2]  # Simpson's rule
        weights = cells.sum(axis=1) * np.exp(tops - tops.max())
        self._weights = weights / weights.sum()
        cells /= cells.sum(axis=1, keepdims=True)
        below = np.pad(np.cumsum(cells, axis=1), ((0, 0), (1, 0)))
        above = np.pad(np.cumsum(cells[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
        self._scores = np.sign(below - above) * np.minimum(-ndtri(np.minimum(below, above)), _FAR)

    def reached(self, rise: float, age: ArrayLike, *, complement: bool = False) -> Floats:
        """The probability that the crack has grown by `rise` or more at each age, or else by less."""
        from scipy.special import ndtr

        elapsed = np.maximum(np.asarray(age, dtype=float)[..., None] - self._starts, 0.0)
        with np.errstate(divide="ignore"):
            needed = math.log(rise) - self.exponent * np.log(elapsed)
        place = np.clip((needed - self._least) / self._cell, 0, _CELLS)
        cell, row = np.minimum(place.astype(int), _CELLS - 1), np.arange(len(self._starts))
        low, high = self._scores[row, cell], self._scores[row, cell + 1]
        score = low + (high - low) * (place - cell)
        score = np.where(abs(score) < _FAR, score, np.copysign(np.inf, score))
        return np.minimum(ndtr(score if complement else -score) @ self._weights, 1.0)

    def rise_quantile(self, probability: float, age: float) -> float:
        """How far the crack has truly grown at `age`, at this probability of less."""
        begun = self._starts < age
        if self._weights[begun].sum() <= 1 - probability:
            return 0.0
        least = self._least[begun] + self.exponent * np.log(age - self._starts[begun])
        low, high = np.clip([least.min() - 1, (least + _CELLS * self._cell[begun]).max() + 1], -700, 700)
        return math.exp(_crossing(lambda x: 1 - probability - float(self.reached(math.exp(x), age)), low, high))

    def age_quantile(self, probability: float, rise: float) -> float:
        """The age by which the crack has grown by `rise` with this probability, up to 1e300."""
        return math.exp(_crossing(lambda x: float(self.reached(rise, math.exp(x))) - probability, -690.0, 690.0))


def _crossing(rising: Callable[[float], float], low: float, high: float) -> float:
    """Where a rising function passes 0, or the end beyond which it does."""
    from scipy.optimize import brentq

    if rising(low) >= 0:
        return low
    return high if rising(high) < 0 else float(brentq(rising, low, high, xtol=1e-9, maxiter=300))


class CrackLife:
    """The time from a part's last inspection until its crack has grown by `rise`: a RemainingLife."""

    def __init__(self, posterior: Posterior, rise: float) -> None:
        self.posterior, self._rise = posterior, rise
        self._sound = float(self._survival(0.0))

    def cdf(self, u: ArrayLike) -> Floats:
        return self.posterior.reached(self._rise, self.posterior.age + np.asarray(u))

    def outlasted(self, share: ArrayLike) -> Floats:
        from scipy.interpolate import PchipInterpolator
        from scipy.special import ndtri

        shares = np.asarray(share, dtype=float)
        if self._sound < 1e-12:
            return np.zeros_like(shares)
        scores, log_times = self._table
        wanted = np.clip(-ndtri(np.minimum(shares / self._sound, 1.0)), scores[0], scores[-1])
        return np.where(shares < self._sound, np.exp(PchipInterpolator(scores, log_times)(wanted)), 0.0)

    def _survival(self, u: ArrayLike) -> Floats:
        return self.posterior.reached(self._rise, self.posterior.age + np.asarray(u), complement=True)

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Normal scores of the life of a part that is still sound, against ln(time), halved until they lie close."""
        from scipy.special import ndtri

        def score(log_time: Floats) -> Floats:
            return np.clip(-ndtri(np.minimum(self._survival(np.exp(log_time)) / self._sound, 1.0)), -6.0, 7.5)

        x = np.array([-690.0, 0.0, 690.0])
        z = score(x)
        for _ in range(40):
            rises, widths = np.diff(z), np.diff(x)
            coarse = np.flatnonzero((rises > np.where(abs(z[:-1]) < 3, 0.2, 0.5)) | ((rises > 0) & (widths > 2)))
            if not len(coarse):
                break
            middles = (x[coarse] + x[coarse + 1]) / 2
            x, z = np.insert(x, coarse + 1, middles), np.insert(z, coarse + 1, score(middles))
        z = np.maximum.accumulate(z)
        if z[0] == z[-1]:  # the crack never gets there
            return np.array([-6.0, 7.5]), np.array([689.0, 690.0])
        rising = np.flatnonzero(np.diff(z) > 0)
        kept = np.r_[rising[0], rising + 1]
        return z[kept], x[kept]
