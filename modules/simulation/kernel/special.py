"""The normal and gamma laws in terms of cumulative hazard. scipy's versions cannot be cached by numba."""

import math

from modules.simulation.kernel.routines import routine

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_LOG_TWO = math.log(2)


@routine
def other_tail(cumulative_hazard: float) -> float:
    """-ln(1 - p), where `cumulative_hazard` is -ln(p)."""
    return (
        -math.log(-math.expm1(-cumulative_hazard))
        if cumulative_hazard < _LOG_TWO
        else -math.log1p(-math.exp(-cumulative_hazard))
    )


@routine
def log1p_exp(x: float) -> float:
    """ln(1 + exp(x)), which does not overflow."""
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@routine
def normal_cumulative_hazard(z: float) -> float:
    """-ln P(Z > z)."""
    if z > 35:  # the probability underflows: the asymptotic series of Mills's ratio
        w = 1 / (z * z)
        return z * z / 2 + _LOG_ROOT_TWO_PI + math.log(z) - math.log1p(-w * (1 - 3 * w * (1 - 5 * w * (1 - 7 * w))))
    tail = 0.5 * math.erfc(abs(z) / math.sqrt(2.0))
    return -math.log(tail) if z > 0 else -math.log1p(-tail)


@routine
def normal_hazard(z: float, cumulative_hazard: float) -> float:
    return math.exp(cumulative_hazard - z * z / 2 - _LOG_ROOT_TWO_PI)


@routine
def rough_score(cumulative_hazard: float) -> float:
    """The z >= 0 with this cumulative hazard, within 5e-4 (Abramowitz and Stegun, 26.2.23)."""
    t = math.sqrt(2 * cumulative_hazard)
    return t - (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)))


@routine
def normal_score(cumulative_hazard: float) -> float:
    """The inverse of `normal_cumulative_hazard`: one step of Halley's method from the rough score."""
    sign = 1.0
    if cumulative_hazard < _LOG_TWO:
        sign, cumulative_hazard = -1.0, other_tail(cumulative_hazard)
    if cumulative_hazard == math.inf:
        return sign * math.inf
    z = rough_score(cumulative_hazard)
    here = normal_cumulative_hazard(z)
    hazard = normal_hazard(z, here)
    step = (here - cumulative_hazard) / hazard
    return sign * (z - step / (1 - step * (hazard - z) / 2))


@routine
def gamma_tail(shape: float, x: float) -> float:
    """Below shape + 1 the lower tail, and from there the upper, each divided by x ** shape * exp(-x) / Γ(shape)."""
    if x < shape + 1:
        term = 1 / shape
        total, n = term, shape
        while term > total * 1e-16:
            n += 1
            term *= x / n
            total += term
        return total
    b = x + 1 - shape  # Legendre's continued fraction, by Lentz's method
    c, d = math.inf, 1 / b
    total, n, change = d, 0.0, 0.0
    while abs(change - 1) > 1e-15 and n < 1e6:
        n += 1
        b += 2
        d = 1 / (b + n * (shape - n) * d)
        c = b + n * (shape - n) / c
        change = c * d
        total *= change
    return total


@routine
def gamma_cumulative_hazard(shape: float, log_gamma: float, x: float) -> float:
    """-ln P(X > x), at scale 1. `log_gamma` is ln Γ(shape)."""
    if x <= 0 or x == math.inf:
        return max(x, 0.0)
    cumulative_hazard = x + log_gamma - shape * math.log(x) - math.log(gamma_tail(shape, x))
    return other_tail(cumulative_hazard) if x < shape + 1 else cumulative_hazard


@routine
def gamma_age(shape: float, log_gamma: float, cumulative_hazard: float) -> float:
    """The inverse of `gamma_cumulative_hazard`, by Halley's method in ln x, where both tails are log-concave."""
    if cumulative_hazard <= 0 or cumulative_hazard == math.inf:
        return max(cumulative_hazard, 0.0)
    lower = other_tail(cumulative_hazard)
    z = rough_score(cumulative_hazard) if cumulative_hazard > lower else -rough_score(lower)
    cube_root = 1 - 1 / (9 * shape) + z / (3 * math.sqrt(shape))  # Wilson and Hilferty
    y = (log_gamma + math.log(shape) - lower) / shape  # where the series' first term alone would put it
    if cube_root > 0:
        y = max(y, math.log(shape * cube_root * cube_root * cube_root))
    for _ in range(200):
        x = math.exp(y)
        tail = gamma_tail(shape, x)
        side, wanted = (1.0, lower) if x < shape + 1 else (-1.0, cumulative_hazard)
        step = side * tail * (shape * y - x - log_gamma + math.log(tail) + wanted)
        bend = step * (shape - x - side / tail) / 2
        if abs(bend) < 0.5:
            step /= 1 - bend
        y -= max(-2.0, min(2.0, step))
        if abs(step) * max(1.0, math.sqrt(shape)) < 1e-4:  # the error after this step is about its cube
            break
    return math.exp(y)
