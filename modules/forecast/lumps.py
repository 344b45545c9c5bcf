"""The flying times that a position's removals can add up to with a probability of their own.

Inspections and the maximum time make a count jump wherever such a sum meets the end of a period. The exact forecast
puts a node of its grid at each of the likeliest, so it never smears a tie.
"""

import numpy as np

from modules.arrays import Floats
from modules.forecast.life import Life

Lumps = tuple[Floats, Floats]

_MOST_KEPT = 1200
_LEAST_PROBABILITY = 1e-7


def renewal_lumps(life: Life, spares: Floats, hours: float, tie: float) -> Lumps:
    """Times from fitting a unit to a later removal, up to `hours`, and their probabilities, the likeliest first.

    The units fitted are the `spares` in turn and then new ones. The time 0 is included.
    """
    at_once = (np.zeros(1), np.ones(1))
    sums, power = at_once, _merged([life.lumps()], hours, tie)
    while len(power[0]) and power[0].min() > tie:  # 1 + A + A^2 + ... = (1 + A)(1 + A^2)(1 + A^4)...
        sums = _merged([sums, _added(sums, power)], hours, tie)
        power = _merged([_added(power, power)], hours, tie)
    every = sums
    for age in spares[::-1]:
        sums = _merged([at_once, _added(_merged([life.lumps(age)], hours, tie), sums)], hours, tie)
        every = _merged([every, sums], hours, tie)
    return every


def _added(first: Lumps, second: Lumps) -> Lumps:
    probabilities = np.multiply.outer(first[1], second[1])
    rows, columns = np.nonzero(probabilities > _LEAST_PROBABILITY)
    return first[0][rows] + second[0][columns], probabilities[rows, columns]


def _merged(parts: list[Lumps], hours: float, tie: float) -> Lumps:
    times, probabilities = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.flatnonzero((times <= hours + tie) & (probabilities > _LEAST_PROBABILITY))
    order = order[np.argsort(times[order])]
    firsts = np.flatnonzero(np.diff(times[order], prepend=-np.inf) > tie)
    summed = np.add.reduceat(probabilities[order], firsts)
    likeliest = np.argsort(-summed, kind="stable")[:_MOST_KEPT]
    return times[order[firsts[likeliest]]], summed[likeliest]
