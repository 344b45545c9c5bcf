"""A few points that stand for a remaining life (Svensson 2007, Paper D)."""

import math
from typing import NamedTuple

import numpy as np

from modules.arrays import Floats
from modules.distributions import Distribution
from modules.errors import Refusal
from modules.estimation.remaining import LawAtAge, RemainingLife, mean_life, slice_means, slice_nodes

_WHOLE = np.array([0.0, 1.0])


class Scenarios(NamedTuple):
    """`distance` is the largest gap between the distribution function of these points and the true one."""

    times: Floats
    probabilities: Floats
    distance: float


def bracket_means(law: Distribution, age: float, slices: int) -> Floats:
    """The mean remaining life within each of `slices` equally likely slices, rising, for a unit that has this age."""
    return slice_means(LawAtAge(law, age), np.linspace(0.0, 1.0, slices + 1))


def discretize(life: RemainingLife, method: str, points: int, step: float | None = None) -> Scenarios:
    """`method` is sup, wasserstein, bracket or moment. With `step`, the points are multiples of it.

    Points that coincide, as they do for a part with no life left, are merged.
    """
    if method == "bracket" and not mean_life(life) < (math.inf if step is None else 1e30 * step):
        raise Refusal("the life's tail is too long for its slices to have means")
    if step is None and method == "bracket":
        times, chances = slice_means(life, np.linspace(0.0, 1.0, points + 1)), np.full(points, 1 / points)
    elif step is None and method == "moment":
        times, chances = _gauss_rule(life, points)
    else:
        times = life.outlasted(1 - (np.arange(points) + 0.5) / points) if step is None else _nodes(life, points, step)
        chances = _PROBABILITIES[method](life, times)
    times, which = np.unique(times, return_inverse=True)
    chances = np.bincount(which, chances).astype(float)
    reached = np.cumsum(chances)
    just_before = np.where(times > 0, life.cdf(times * (1 - 1e-12)), 0.0)
    gaps = np.r_[life.cdf(times) - reached, just_before - (reached - chances)]
    return Scenarios(times, chances, float(abs(gaps).max()))


def _nodes(life: RemainingLife, points: int, step: float) -> Floats:
    """Equation 25: each point is the node nearest in probability to its share of what the last one leaves."""
    nodes = [0.0]
    left = 1 - 1 / (2 * points)
    for remaining in range(points - 1, -1, -1):
        first = nodes[-1] + 1
        below = max(float(np.floor(life.outlasted(left) / step)), first) if left > 0 else first
        candidates = np.array([first, below, below + 1])
        lasting = 1 - life.cdf(candidates * step)
        nearest = np.argmin(abs(lasting - left).round(14))
        nodes.append(candidates[nearest])
        left = lasting[nearest] * (1 - 2 / (2 * remaining + 1))
    return step * np.array(nodes[1:])


def _between(inner_cuts: Floats) -> Floats:
    return np.diff(np.r_[0.0, inner_cuts, 1.0])


def _sup(life: RemainingLife, times: Floats) -> Floats:
    reached = life.cdf(times)
    return _between((reached[:-1] + reached[1:]) / 2)


def _wasserstein(life: RemainingLife, times: Floats) -> Floats:
    return _between(life.cdf((times[:-1] + times[1:]) / 2))


def _nearest_brackets(life: RemainingLife, times: Floats) -> Floats:
    """The probabilities of the brackets whose means lie nearest the points, by least squares."""
    from scipy.optimize import least_squares

    count, unit = len(times), times[-1]

    def cuts_of(sizes: Floats) -> Floats:
        return np.r_[0.0, np.cumsum(sizes)[:-1] / sizes.sum(), 1.0]

    def misses(sizes: Floats) -> Floats:
        return np.r_[(slice_means(life, cuts_of(sizes)) - times) / unit, sizes.sum() - 1]

    def slopes(sizes: Floats) -> Floats:
        cuts = cuts_of(sizes)
        means, edges, widths = slice_means(life, cuts), life.outlasted(1 - cuts[1:-1]), np.diff(cuts)
        by_cut = np.eye(count, count - 1) * (edges - means[:-1]) / widths[:-1]
        by_cut += np.eye(count, count - 1, -1) * (means[1:] - edges) / widths[1:]
        return np.vstack([by_cut @ (np.tri(count - 1, count) - cuts[1:-1, None]) / sizes.sum() / unit, np.ones(count)])

    starts = np.full(count, 1 / count), np.maximum(_wasserstein(life, times), 1e-6)
    settings = {"bounds": (1e-10, np.inf), "ftol": 1e-12, "xtol": 1e-10, "gtol": 1e-12, "max_nfev": 200}
    best = min((least_squares(misses, start, slopes, **settings) for start in starts), key=lambda found: found.cost)
    return best.x / best.x.sum()


def _matching_moments(life: RemainingLife, times: Floats) -> Floats:
    """The most even probabilities among those that match as many moments as any can."""
    from numpy.polynomial.legendre import legvander
    from scipy.optimize import nnls

    count = len(times)
    (nodes,), (weights,) = slice_nodes(life, _WHOLE)
    middle, reach = (times[0] + times[-1]) / 2, (times[-1] - times[0]) / 2 or 1.0
    at_points = legvander((times - middle) / reach, count - 1).T
    with np.errstate(all="ignore"):
        moments = weights @ legvander((nodes - middle) / reach, count - 1)
    # Legendre polynomials stay within 1 over the points, so no probabilities can match a larger moment.
    for matched in range(int(np.cumprod(abs(moments) < 1 + 1e-9).sum()), 1, -1):
        basis, triangle = np.linalg.qr(at_points[:matched].T)
        wanted = np.linalg.solve(triangle.T, moments[:matched])
        chances = nnls(np.vstack([basis.T, 1e-6 * np.eye(count)]), np.r_[wanted, np.zeros(count)])[0]
        if abs(basis.T @ chances - wanted).max() < 1e-9:
            return chances / chances.sum()
    return np.full(count, 1 / count)


def _gauss_rule(life: RemainingLife, points: int) -> tuple[Floats, Floats]:
    """Golub and Welsch: the eigenvalues of the Jacobi matrix, which Lanczos steps build from a fine rule."""
    (nodes,), (weights,) = slice_nodes(life, _WHOLE)
    with np.errstate(all="ignore"):
        highest = np.log(weights) + (2 * points - 1) * np.log(nodes)
    if nodes[-1] > 0 and not highest[-1] < highest.max() - 20:
        raise Refusal(f"the life's tail is too long to match {2 * points - 1} moments; use fewer points")
    mean = weights @ nodes
    basis = np.sqrt(weights)[None]
    while len(basis) < points:
        ahead = nodes * basis[-1]
        for _ in range(2):  # the second pass removes what rounding left
            ahead = ahead - (basis @ ahead) @ basis
        if (size := math.hypot(*ahead)) <= 1e-12 * mean:
            break
        basis = np.vstack([basis, ahead / size])
    times, vectors = np.linalg.eigh(np.triu(np.tril(basis * nodes @ basis.T, 1), -1))
    return np.maximum(times, 0.0), vectors[0] ** 2


_PROBABILITIES = {"sup": _sup, "wasserstein": _wasserstein, "bracket": _nearest_brackets, "moment": _matching_moments}
