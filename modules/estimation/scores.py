"""The random scores from which plausible parameters are drawn. Each is a signed root of the deviance."""

import numpy as np

from modules.arrays import Floats

_FARTHEST = 4.0  # beyond it, a likelihood of few failures runs into the limits of floating point


def draw_scores(rng: np.random.Generator, dimensions: int, size: int, failures: float | None = None) -> Floats:
    """A row of standard normal scores for each dimension. The last row is that of the location.

    With `failures` they are for a prediction. They are then a Latin hypercube, and the location's follow Jeffreys's
    rule for a rate: given the other parameters, the failures expected of the records are gamma with the shape
    failures + 1/2. For an exponential or a Weibull life that is the exact posterior; it tends to the normal law.
    """
    if failures is None:
        return np.clip(rng.standard_normal((dimensions, size)), -_FARTHEST, _FARTHEST)
    from scipy.special import gammaincinv, ndtri

    shares = even_shares(rng, dimensions, size)
    scores = ndtri(shares)
    ratio = gammaincinv(failures + 0.5, shares[-1]) / failures
    scores[-1] = np.sign(1 - ratio) * np.sqrt(2 * failures * np.maximum(ratio - 1 - np.log(ratio), 0.0))
    return np.clip(scores, -_FARTHEST, _FARTHEST)


def even_shares(rng: np.random.Generator, dimensions: int, size: int) -> Floats:
    """For each dimension, the middles of `size` equal slices of (0, 1), in an order of its own."""
    return rng.permuted(np.tile((np.arange(size) + 0.5) / size, (dimensions, 1)), axis=1)
