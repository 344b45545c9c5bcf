"""The distribution G of a unit's remaining life, whichever model gave it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from modules.arrays import Floats
from modules.distributions import Distribution, WeibullMixture

# The tanh-sinh rule on (0, 1), which copes with a quantile function that is infinite or steep at the ends.
_STEP = 1 / 24
_U = np.arange(-3.0, 6.0, _STEP)
_BELOW_ONE = 1 / (1 + np.exp(np.pi * np.sinh(_U)))
_WEIGHTS = np.cosh(_U) * _BELOW_ONE * (1 - _BELOW_ONE)
_WEIGHTS /= _WEIGHTS.sum()
_AGES_AT_ONCE = 2000  # which bounds the memory


class RemainingLife(Protocol):
    def cdf(self, u: ArrayLike) -> Floats:
        """G(u), the probability of failing within u more."""

    def outlasted(self, share: ArrayLike) -> Floats:
        """The further time that this share outlasts: the quantile at 1 - share, accurate far into the tail."""


@dataclass(frozen=True)
class LawAtAge:
    """The remaining life of a unit that has reached `age` under `law`; or of many, with a column of ages."""

    law: Distribution
    age: float | Floats

    def cdf(self, u: ArrayLike) -> Floats:
        return self.law.cdf(u, self.age)

    def outlasted(self, share: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            level = self.law.cumulative_hazard(self.age) - np.log(share)
        return np.maximum(self.law.inverse_cumulative_hazard(level) - self.age, 0.0)


def slice_nodes(life: RemainingLife, cuts: Floats) -> tuple[Floats, Floats]:
    """A row of rising times for each slice between the probabilities `cuts`, and the weights that average over it.

    Each row starts with a time of 0, for the share of units that have no life left.
    """
    widths = np.diff(cuts)[:, None]
    living = np.diff(np.maximum(cuts, life.cdf(0.0)))[:, None]
    times = life.outlasted(np.maximum(1 - cuts[1:, None] + living * _BELOW_ONE, 1e-300))
    return np.hstack([0 * widths, times]), np.hstack([1 - living / widths, living / widths * _WEIGHTS])


def slice_means(life: RemainingLife, cuts: Floats) -> Floats:
    """The mean within each slice between the probabilities `cuts`. It is infinite if the tail never dies away."""
    return _sums(np.multiply(*slice_nodes(life, cuts)))


def mean_lives(law: Distribution, ages: Floats) -> Floats:
    """The mean life left at each of many ages, by the rule of `slice_means`."""
    if isinstance(law, WeibullMixture):  # its quantiles may all but jump, which no rule follows
        first = law.first_among_survivors(ages)
        weighted = zip((first, 1 - first), law.parts, strict=True)
        return np.sum([np.where(weight > 0, weight * mean_lives(part, ages), 0.0) for weight, part in weighted], axis=0)
    distinct, which = np.unique(ages, return_inverse=True)
    means = np.empty(len(distinct))
    for start in range(0, len(distinct), _AGES_AT_ONCE):
        batch = slice(start, start + _AGES_AT_ONCE)
        means[batch] = _sums(LawAtAge(law, distinct[batch, None]).outlasted(np.maximum(_BELOW_ONE, 1e-300)) * _WEIGHTS)
    return means[which]


def _sums(terms: Floats) -> Floats:
    """Each row's sum, which is infinite if the terms never die away."""
    sums = terms.sum(axis=1)
    return np.where(terms[:, -1] > 1e-9 * sums, np.inf, sums)


def mean_life(life: RemainingLife) -> float:
    if isinstance(life, LawAtAge):
        return float(mean_lives(life.law, np.atleast_1d(life.age))[0])
    return float(slice_means(life, np.array([0.0, 1.0]))[0])
