"""Choosing the weights of a combined scale (III)."""

import heapq

import numpy as np

from modules.arrays import Floats
from modules.timescales.policies import Costs, combined_age
from modules.timescales.sample import TOLERANCE, Sample
from modules.timescales.single import Ages

_GAP = 1e-8  # how far from the least objective the search may stop
_ROUNDING = 1e-12


def coefficient_of_variation(weights: Floats, sample: Sample) -> float:
    ages = combined_age(weights, sample)
    return float(np.sqrt(sample.mean((ages / sample.mean(ages) - 1) ** 2)))


def steadiest_weights(sample: Sample) -> Floats:
    """The weights, summing to 1, whose combined age at failure varies least (Kordonsky and Gertsbakh 1993).

    They solve min E (a·z - 1)² for a ≥ 0. With each scale divided by its mean, that is a'Σa + (Σa - 1)².
    """
    from scipy.optimize import nnls

    centred = sample.ages / sample.mean_ages[:, None] - 1
    covariance = np.array([sample.mean(centred * row) for row in centred])
    variances, axes = np.linalg.eigh(covariance)
    scales = len(centred)
    factor = np.vstack([np.sqrt(np.maximum(variances, 0))[:, None] * axes.T, np.ones(scales)])
    mix = nnls(factor, np.append(np.zeros(scales), 1.0), maxiter=100 * scales)[0]
    mix /= mix.sum()
    # Where one scale is as steady as any mix, as when scales are proportional, rounding must not choose.
    as_steady = np.diag(covariance) <= (mix @ covariance @ mix) * (1 + 1e-13) + 1e-24
    if as_steady.any():
        return np.eye(scales)[as_steady.argmax()]
    return _in_own_units(mix, sample)


def cheapest_weights(sample: Sample, costs: Costs) -> Floats:
    """The weights of two scales, summing to 1, that minimize (3.2) (Kordonsky and Gertsbakh 1994).

    With each scale divided by its mean, T = (1 - α) X + α Y. Between two values of α at which units swap order, an
    end is best, so ranges of α are split at swaps, the range with the least lower bound first.
    """
    x, y = sample.ages / sample.mean_ages[:, None]

    def ages_at(alpha: float) -> Floats:
        return (1 - alpha) * x + alpha * y

    best_alpha, least = 0.0, np.inf

    def try_out(alpha: float) -> None:
        nonlocal best_alpha, least
        rate = Ages(ages_at(alpha), sample.mass).best_limit(costs)[1]
        if rate < least * (1 - TOLERANCE):
            best_alpha, least = alpha, rate

    try_out(0.0)
    try_out(1.0)
    ranges = [(0.0, 0.0, 1.0)]
    while ranges and ranges[0][0] < least * (1 - _GAP):
        _, low, high = heapq.heappop(ranges)
        share = _middle_swap(ages_at(low), ages_at(high))
        if share is None or not low < (swap := low + share * (high - low)) < high:
            continue
        try_out(swap)
        for ends in (low, swap), (swap, high):
            heapq.heappush(ranges, (_lower_bound(ages_at(ends[0]), ages_at(ends[1]), sample.mass, costs), *ends))
    return _in_own_units(np.array([1 - best_alpha, best_alpha]), sample)


def _middle_swap(start: Floats, end: Floats) -> float | None:
    """The share of the way from `start` to `end`, nearest to half, at which two units swap order."""
    order = np.argsort(start + end)
    start, end = start[order], end[order]
    before, after = np.diff(start), np.diff(end)
    swapping = (before * after < 0) & (np.abs(before) > _ROUNDING * start[1:]) & (np.abs(after) > _ROUNDING * end[1:])
    shares = before[swapping] / (before - after)[swapping]
    return float(shares[np.abs(shares - 0.5).argmin()]) if len(shares) else None


def _lower_bound(start: Floats, end: Floats, mass: Floats, costs: Costs) -> float:
    """No cost rate between two combined scales of mean 1 is below this."""
    larger, smaller = Ages(np.maximum(start, end), mass), Ages(np.minimum(start, end), mass)
    limits = larger.ages
    lives = smaller.mean_life(limits)
    surely_lost = lives[-1] - lives  # E max(smaller - limit, 0)
    return float(
        np.min(
            costs.per_unit(larger.failure_probability(limits)) / np.minimum(larger.mean_life(limits), 1 - surely_lost)
        )
    )


def _in_own_units(mix: Floats, sample: Sample) -> Floats:
    weights = mix / sample.mean_ages
    return weights / weights.sum()
