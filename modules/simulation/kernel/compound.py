"""The cumulative hazard and the hazard of a mixture of two Weibulls, and of the time until wear reaches its limit."""

import math

from modules.simulation.kernel.access import Record
from modules.simulation.kernel.routines import routine
from modules.simulation.kernel.special import gamma_tail, log1p_exp, other_tail

_STEP = 4e-5  # of the shape's own scatter, for the derivative. A shorter one would show the rounding of the series


@routine
def mixture_cumulative_hazard(law: Record, age: float) -> float:
    share, first, second = law.a, math.pow(age / law.b, law.c), math.pow(age / law.d, law.e)
    failed = -share * math.expm1(-first) - (1 - share) * math.expm1(-second)
    if failed < 0.5:
        return -math.log1p(-failed)
    first, second = first - math.log(share), second - math.log1p(-share)
    least = min(first, second)
    return least if least == math.inf else least - log1p_exp(-abs(first - second))


@routine
def mixture_hazard(law: Record, age: float) -> float:
    """Each part's hazard, weighed by its share of the units that reach this age."""
    first, second = math.pow(age / law.b, law.c), math.pow(age / law.d, law.e)
    if min(first, second) == math.inf:
        return math.inf
    share, hazard = 1 / (1 + (1 - law.a) / law.a * math.exp(first - second)), 0.0
    if share > 0:
        hazard += share * law.c / law.b * math.pow(age / law.b, law.c - 1)
    if share < 1:
        hazard += (1 - share) * law.e / law.d * math.pow(age / law.d, law.e - 1)
    return hazard


@routine
def wear_cumulative_hazard(law: Record, age: float) -> float:
    mean, sd, limit, exponent = law.a, law.b, law.c, law.d
    return _cumulative_hazard_of_shape((mean / sd) ** 2 * math.pow(age, exponent), limit * mean / sd**2)


@routine
def wear_hazard(law: Record, age: float) -> float:
    mean, sd, limit, exponent = law.a, law.b, law.c, law.d
    rate, room = (mean / sd) ** 2, limit * mean / sd**2
    shape = rate * math.pow(age, exponent)
    step = _STEP * math.sqrt(max(shape, 1.0))
    middle = max(shape, step)  # the slope of a parabola through three points, none of them below 0
    before, after = _cumulative_hazard_of_shape(middle - step, room), _cumulative_hazard_of_shape(middle + step, room)
    slope = (after - before) / (2 * step)
    if shape < middle:
        slope += (shape - middle) * (after + before - 2 * _cumulative_hazard_of_shape(middle, room)) / step**2
    return slope * rate * exponent * math.pow(age, exponent - 1) if slope > 0 else 0.0


@routine
def _cumulative_hazard_of_shape(shape: float, room: float) -> float:
    """-ln P(Y < room), for Y gamma with this shape and a scale of 1."""
    if shape <= 0 or shape > 1e300:
        return max(shape, 0.0)
    cumulative_hazard = room + math.lgamma(shape) - shape * math.log(room) - math.log(gamma_tail(shape, room))
    return cumulative_hazard if room < shape + 1 else other_tail(cumulative_hazard)
