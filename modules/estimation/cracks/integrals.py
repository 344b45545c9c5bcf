"""One part's likelihood: an integral over the age s at which its crack began and u = ln(growth).

The integrand is a ridge whose place and width move with the parameters, so the nodes follow it. Ages are split into
pieces at the inspections. Piece j ends at reading j, and the last piece of an uncracked part has no end. In each,
a tanh-sinh variable w crowds the nodes toward both ends, and its range is narrowed to where the integrand matters.
At each s, u runs over a window round its best value.

`part` is `Readings.array()`, and `p` is (mu and sigma of initiation, mu and sigma of growth, exponent, sd). Gradients
are by the coordinates of `CrackModel.vector()`.
"""

import math

import numpy as np

from modules.arrays import Floats
from modules.compiled import compiled

Parameters = tuple[float, float, float, float, float, float]
Failure = tuple[float, float]  # an age, and ln of the rise that the crack has exactly then
UNPINNED: Failure = (math.inf, 0.0)

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_DEPTH = 18.0  # what lies this far below the top, in logarithms, is left out of a likelihood
_TAIL_DEPTH = 32.0  # and this far, out of a table from which small probabilities are read
_SCOUTS, _AGE_NODES = 25, 56
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_LOG_WEIGHTS = np.log(_WEIGHTS)


@compiled
def _place(
    part: Floats, piece: int, w: float, p: Parameters, failure: Failure, work: Floats
) -> tuple[float, float, float]:
    """The age s at w, ln of its density in w, and ln of the time from s to `failure`.

    Fills `work` with (t - s) ** exponent and its logarithm, for the readings after s.
    """
    low = part[0, piece - 1] if piece else 0.0
    high = min(part[0, piece] if piece < part.shape[1] else math.inf, failure[0])
    odds = math.exp(math.pi * math.sinh(w))
    if high == math.inf:
        after, before = max(low, math.exp(p[0])) * odds, 0.0
        stretch = after
    else:
        before = (high - low) / (1 + odds)
        after = before * odds
        stretch = after / (1 + odds)
    for i in range(piece, part.shape[1]):
        work[1, i] = p[4] * math.log(part[0, i] - high + before)
        work[0, i] = math.exp(work[1, i])
    s = low + after
    z = (math.log(s) - p[0]) / p[1]
    density = math.log(stretch * math.pi * math.cosh(w) / (s * p[1])) - z * z / 2 - _LOG_ROOT_TWO_PI
    return s, density, math.log(failure[0] - high + before) if failure[0] < math.inf else 0.0


@compiled
def _weigh(part: Floats, piece: int, u: float, p: Parameters, work: Floats) -> tuple[float, float, float, float]:
    """ln of the density of u times the readings' chance; and that chance's slopes by u, ln(exponent) and ln(sd)."""
    z = (u - p[2]) / p[3]
    total, by_u, by_exponent, by_sd = -z * z / 2, 0.0, 0.0, 0.0
    rate, found = math.exp(min(u, 600.0)) / p[5], 0
    for i in range(piece, part.shape[1]):
        grown = rate * work[0, i]
        if part[1, i] > 0:
            pull = part[1, i] / p[5] - grown
            total -= pull * pull / 2
            by_sd += pull * pull - 1
            found += 1
        else:
            if grown < 25:
                missed = math.erfc(grown / math.sqrt(2.0)) / 2
                pull = -math.exp(-grown * grown / 2 - _LOG_ROOT_TWO_PI) / missed
                total += math.log(missed)
            else:  # Mills's ratio, where the tail underflows
                pull = -grown - 1 / grown
                total -= grown * grown / 2 + _LOG_ROOT_TWO_PI + math.log(-pull)
            by_sd -= pull * grown
        by_u += pull * grown
        by_exponent += pull * grown * work[1, i]
    return total - math.log(p[3]) - found * math.log(p[5]) - (found + 1) * _LOG_ROOT_TWO_PI, by_u, by_exponent, by_sd


@compiled
def _window(part: Floats, piece: int, p: Parameters, work: Floats, depth: float) -> tuple[float, float, float]:
    """The best u, and the range outside which either its own density or the readings put it `depth` lower."""
    squares = products = 0.0
    for i in range(piece, part.shape[1]):
        squares += work[0, i] ** 2
        products += work[0, i] * part[1, i]
    if squares < 1e-200:
        return p[2], p[2] - p[3] * math.sqrt(2 * depth), p[2] + p[3] * math.sqrt(2 * depth)
    growth, error = products / squares, p[5] / math.sqrt(squares)  # by least squares
    u, best, misfit = math.log(max(growth, min(error, math.exp(min(p[2], 600.0))))), p[2], math.inf
    for _ in range(30):  # Gauss-Newton
        slope, own = math.exp(u) / error, (u - p[2]) / p[3]
        miss = slope - growth / error
        if miss * miss + own * own < misfit:
            best, misfit = u, miss * miss + own * own
        bend = slope * (slope + max(miss, 0.0)) + 1 / p[3] ** 2
        move = (miss * slope + own / p[3]) / bend
        if move * move * bend < 1e-3:
            break
        u -= max(move, -1.0)
    reach = math.sqrt(misfit + 2 * depth)
    low, high = p[2] - reach * p[3], min(p[2] + reach * p[3], math.log(growth + reach * error))
    if growth > reach * error:
        low = max(low, math.log(growth - reach * error))
    return best, low, max(high, low + 1e-12)


@compiled
def _span(part: Floats, piece: int, p: Parameters, failure: Failure, work: Floats, depth: float) -> tuple[float, float]:
    """The range of w that holds the piece's weight."""
    low, high = -3.3, 3.3
    heights = np.empty(_SCOUTS)
    for _ in range(8):
        step, top = (high - low) / (_SCOUTS - 1), -math.inf
        for k in range(_SCOUTS):
            _, height, lasted = _place(part, piece, low + k * step, p, failure, work)
            if failure[0] < math.inf:
                u, height = failure[1] - p[4] * lasted, height - lasted
            else:
                u, least, most = _window(part, piece, p, work, depth)
                height += math.log(most - least)
            heights[k] = height + _weigh(part, piece, u, p, work)[0]
            top = heights[k] if heights[k] > top else top
        first, last = 0, _SCOUTS - 1
        while first < last - 1 and not heights[first + 1] >= top - depth:
            first += 1
        while last > first + 1 and not heights[last - 1] >= top - depth:
            last -= 1
        low, high = low + first * step, low + last * step
        if last - first > _SCOUTS // 2:
            break
    return low, high


@compiled
def log_integral(part: Floats, p: Parameters, failure: Failure, gradient: Floats, pieces: Floats) -> float:
    """ln of the part's likelihood or, with a `failure`, of its joint density with a failure at that age.

    Fills `gradient`, and `pieces` (one longer than the readings) with ln of each piece's integral.
    """
    pinned, work = failure[0] < math.inf, np.empty((2, part.shape[1]))
    latest = 0
    while latest < part.shape[1] and part[1, latest] == 0:
        latest += 1
    gradient[:] = 0.0
    pieces[:] = -math.inf
    top, total = -1e300, 0.0  # sums are kept as multiples of exp(top)
    for piece in range(latest, -1, -1):
        start = part[0, piece - 1] if piece else 0.0
        if start >= failure[0] or (piece < part.shape[1] and start == part[0, piece]):
            continue
        low, high = _span(part, piece, p, failure, work, _DEPTH)
        step, mass = (high - low) / _AGE_NODES, 0.0
        for k in range(_AGE_NODES):
            s, density, lasted = _place(part, piece, low + (k + 0.5) * step, p, failure, work)
            if pinned:
                middle, half, width = failure[1] - p[4] * lasted, 0.0, math.log(p[4] * step) - lasted
            else:
                _, least, most = _window(part, piece, p, work, _DEPTH)
                middle, half = (least + most) / 2, (most - least) / 2
                width = math.log(half * step)
            early = (math.log(s) - p[0]) / p[1]
            for node in range(1 if pinned else len(_NODES)):
                u = middle + half * _NODES[node]
                height, by_u, by_exponent, by_sd = _weigh(part, piece, u, p, work)
                height += density + width + (0.0 if pinned else _LOG_WEIGHTS[node])
                if not height > top - 60:
                    continue
                if height > top:
                    shrink, top = math.exp(top - height - 10), height + 10
                    total, mass = total * shrink, mass * shrink
                    for i in range(6):
                        gradient[i] *= shrink
                weight, fast = math.exp(height - top), (u - p[2]) / p[3]
                if pinned:
                    by_exponent += 1 - (by_u - fast / p[3]) * p[4] * lasted
                mass += weight
                gradient[0] += weight * early / p[1]
                gradient[1] += weight * (early * early - 1)
                gradient[2] += weight * fast / p[3]
                gradient[3] += weight * (fast * fast - 1)
                gradient[4] += weight * by_exponent
                gradient[5] += weight * by_sd
        total += mass
        pieces[piece] = top + math.log(mass) if mass else -math.inf
        if mass < total * math.exp(-_DEPTH - 5):  # an earlier start would have to hide from still more inspections
            break
    for i in range(6):
        gradient[i] /= total if total else 1.0
    return top + math.log(total) if total else -math.inf


@compiled
def tabulate(part: Floats, piece: int, p: Parameters, ages: Floats, windows: Floats, heights: Floats) -> None:
    """Fill in a piece's nodes: each age s, its least and greatest u, and ln of the weight on an even grid between."""
    work = np.empty((2, part.shape[1]))
    unpinned = (math.inf, 0.0)
    low, high = _span(part, piece, p, unpinned, work, _TAIL_DEPTH)
    rows, columns = heights.shape
    step = (high - low) / rows
    for k in range(rows):
        ages[k], density, _ = _place(part, piece, low + (k + 0.5) * step, p, unpinned, work)
        _, least, most = _window(part, piece, p, work, _TAIL_DEPTH)
        windows[k, 0], windows[k, 1] = least, most
        for node in range(columns):
            u = least + (most - least) * node / (columns - 1)
            heights[k, node] = _weigh(part, piece, u, p, work)[0] + density + math.log(step * (most - least))


def parameters(vector: Floats) -> Parameters:
    """`p` at these coordinates."""
    _, start_sigma, _, growth_sigma, exponent, sd = np.exp(vector * [0, 1, 0, 1, 1, 1]).tolist()
    return float(vector[0]), start_sigma, float(vector[2]), growth_sigma, exponent, sd


def log_likelihood(part: Floats, p: Parameters, failure: Failure = UNPINNED) -> tuple[float, Floats]:
    """`log_integral` and its gradient."""
    gradient = np.empty(6)
    return log_integral(part, p, failure, gradient, np.empty(part.shape[1] + 1)), gradient
