"""The covariance of a Gaussian process, and the settings of it that make some rows most likely.

It has three parts (Rasmussen and Williams 2006): a linear trend; a rational quadratic kernel with a length for each
variable; and an exponential kernel on the same lengths, which follows kinks and steps. Each variable is first put on
a Box-Cox scale of its own. scikit-learn's processes have neither those scales nor such lengths for this kernel.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from modules.arrays import Floats
from modules.regression import Input

_TREND = 4.0
"""The prior variance of the level and of each slope, in units of the response's own variance."""
_POWERS = (0.01, 1.0)
"""From all but the logarithm to the variable as it is."""
_LENGTHS, _SMOOTH, _ROUGH, _LEAST_NUGGET = (0.03, 300.0), (1e-6, 1e3), (1e-10, 1e3), 1e-9
"""Ranges. Lengths are shares of a variable's range, and the others are variances like `_TREND`."""
_LENGTH_DOUBT = 2.5
"""The prior standard deviation of a length's logarithm, about that of 1. It keeps few rows from giving wild lengths."""
_MOST_STEPS, _ENOUGH = 40, 1e-4
"""Of the search for the settings. Predictions have stopped changing long before the likelihood does."""


@dataclass(frozen=True, eq=False)
class Kernel:
    inputs: tuple[Input, ...]
    powers: Floats
    lengths: Floats
    smooth: float = 1.0
    rough: float = 1e-4
    nugget: float = 1e-6
    """Noise that every row has beyond its own."""

    @classmethod
    def usual(cls, inputs: Sequence[Input]) -> "Kernel":
        return cls(tuple(inputs), np.full(len(inputs), 0.25), np.ones(len(inputs)))

    def coded(self, rows: Floats) -> Floats:
        """Each variable from -1/2 to 1/2, on its own scale."""
        return _coded(self.inputs, self.powers, rows)

    def between(self, first: Floats, second: Floats) -> Floats:
        """The covariance of each coded row of one with each of the other."""
        squares = squared_distances(first / self.lengths, second / self.lengths)
        trend = _TREND * (1 + first @ second.T)
        return trend + self.smooth / (1 + squares) ** 2 + self.rough * np.exp(-np.sqrt(squares))

    def variance(self, coded: Floats) -> Floats:
        return np.asarray(_TREND * (1 + (coded**2).sum(axis=1)) + self.smooth + self.rough)


def likeliest_kernel(
    inputs: Sequence[Input], rows: Floats, response: Floats, noise: Floats, most_nugget: float
) -> Kernel:
    """`response` has mean 0 and variance about 1, and `noise` is each row's own variance.

    With a large nugget allowed, steps would pass for noise and be smoothed away.
    """
    from scipy.optimize import minimize

    count, start = len(inputs), Kernel.usual(inputs)
    nuggets = (_LEAST_NUGGET, max(most_nugget, start.nugget))
    bounds = [*[_POWERS] * count, *np.log([*[_LENGTHS] * count, _SMOOTH, _ROUGH, nuggets]).tolist()]
    found = minimize(
        lambda settings: _unlikelihood(_kernel_of(inputs, settings), rows, response, noise),
        np.concatenate([start.powers, np.log([*start.lengths, start.smooth, start.rough, start.nugget])]),
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"maxfun": _MOST_STEPS, "maxiter": _MOST_STEPS, "ftol": _ENOUGH},
    )
    return _kernel_of(inputs, found.x)


def _kernel_of(inputs: Sequence[Input], settings: Floats) -> Kernel:
    count = len(inputs)
    return Kernel(tuple(inputs), settings[:count], np.exp(settings[count : 2 * count]), *np.exp(settings[2 * count :]))


def _unlikelihood(kernel: Kernel, rows: Floats, response: Floats, noise: Floats) -> tuple[float, Floats]:
    """Minus the logarithm of the posterior density, for each row, and its slope in each setting."""
    from scipy.linalg.lapack import dpotrf, dpotri

    coded, count = kernel.coded(rows), len(rows)
    scaled = coded / kernel.lengths
    squares = squared_distances(scaled, scaled)
    distances, inverse_quadratic = np.sqrt(squares), 1 / (1 + squares)
    smooth, rough = kernel.smooth * inverse_quadratic**2, kernel.rough * np.exp(-distances)
    covariance = _TREND * (1 + coded @ coded.T) + smooth + rough
    covariance[np.diag_indices(count)] += noise + kernel.nugget
    factor, failed = dpotrf(covariance, lower=True, overwrite_a=True)
    if failed:
        return 1e6, np.zeros(2 * len(kernel.inputs) + 3)
    log_determinant = 2 * np.log(np.diag(factor)).sum()
    inverse = dpotri(factor, lower=True, overwrite_c=True)[0]
    inverse += np.tril(inverse, -1).T
    weights = inverse @ response
    pull = (inverse - np.outer(weights, weights)) / 2  # the slope in each entry of the covariance
    by_square = pull * (-2 * smooth * inverse_quadratic - rough / (2 * np.maximum(distances, 1e-6)) * (squares > 0))
    by_scaled = 4 * (by_square.sum(axis=1)[:, None] * scaled - by_square @ scaled)
    by_coded = by_scaled / kernel.lengths + 2 * _TREND * pull @ coded
    step = 1e-5
    stretching = (_coded(kernel.inputs, kernel.powers + step, rows) - coded) / step
    log_lengths = np.log(kernel.lengths)
    slopes = [
        (by_coded * stretching).sum(axis=0),
        log_lengths / _LENGTH_DOUBT**2 - (by_scaled * scaled).sum(axis=0),
        [(pull * smooth).sum(), (pull * rough).sum(), kernel.nugget * np.trace(pull)],
    ]
    value = (response @ weights + log_determinant + log_lengths @ log_lengths / _LENGTH_DOUBT**2) / 2
    return float(value / count), np.concatenate(slopes) / count


def _coded(inputs: Sequence[Input], powers: Floats, rows: Floats) -> Floats:
    coded = np.empty(rows.shape)
    for column, (source, power) in enumerate(zip(inputs, powers, strict=True)):
        values, low, high = rows[:, column], source.low, source.high
        if source.shift is not None:
            values = ((values + source.shift) / (high + source.shift)) ** power
            low, high = math.pow((low + source.shift) / (high + source.shift), power), 1.0
        coded[:, column] = (values - low) / (high - low) - 0.5
    return coded


def squared_distances(first: Floats, second: Floats) -> Floats:
    from scipy.spatial.distance import cdist

    return np.asarray(cdist(first, second, "sqeuclidean"))
