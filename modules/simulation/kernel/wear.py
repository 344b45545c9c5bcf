"""A unit's path of wear: a gamma process that is the same whenever, and however often, it is read.

Time is counted as the gamma law's shape, and wear in units of its scale. A path is one draw of all that is gained over
a span that is sure to pass the limit, and a tree of halvings of that span. Given what a stretch gains, its first half's
share is a symmetric beta draw (Avramidis, L'Ecuyer and Tremblay 2003), whose random numbers depend only on the path and
on the place in the tree.
"""

import math

import numpy as np

from modules.simulation.kernel.access import Record, law_at
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.special import gamma_age
from modules.simulation.kernel.streams import STRIDE, Bits, endurance, scramble, uniform
from modules.simulation.layout import TOLERANCE

_FINEST = 2.0**-14
"""A stretch this short gains all in one jump. The chance that a second jump in it matters is about as small."""
_NEGLIGIBLE = 1e-12
"""Of the way to the limit. A stretch that gains less is not halved for a reading."""
_LEFT, _RIGHT = np.uint64(0x243F6A8885A308D3), np.uint64(0x13198A2E03707344)


@inlined
def _scale(law: Record) -> float:
    return law.b * law.b / law.a


@inlined
def _room(law: Record) -> float:
    return law.c / _scale(law)


@inlined
def _span(law: Record) -> float:
    """So far beyond the mean time to the limit that fewer than one path in 1e17 falls short."""
    return _room(law) + 9 * math.sqrt(_room(law)) + 40


@routine
def draw_path(sim: Record, unit: Record, condition: Record) -> None:
    """From the unit's present age and wear."""
    law = law_at(sim, unit.life)
    unit.stay_from = unit.age
    total = gamma_age(_span(law), math.lgamma(_span(law)), endurance(sim, unit))
    condition.path, condition.path_total = scramble(~unit.life_stream), max(total, 1.01 * _room(law))


@routine
def wear_at(sim: Record, unit: Record, condition: Record, age: float) -> float:
    """A jump that falls within rounding of this age has happened."""
    law = law_at(sim, unit.life)
    if unit.has_failed:
        return law.c
    shape = (law.a / law.b) ** 2 * (math.pow(age * (1 + TOLERANCE), law.d) - math.pow(unit.stay_from, law.d))
    state, start, width, before, gain = condition.path, 0.0, _span(law), 0.0, condition.path_total
    while width > _FINEST and gain > _NEGLIGIBLE * _room(law):
        width /= 2
        first = gain * _first_share(sim, state, width)
        if shape >= start + width:
            state, start, before, gain = scramble(state ^ _RIGHT), start + width, before + first, gain - first
        else:
            state, gain = scramble(state ^ _LEFT), first
    if shape >= start + width * uniform(sim, state):
        before += gain
    return min(condition.wear + before * _scale(law), law.c)


@routine
def age_at_wear(sim: Record, unit: Record, condition: Record, wear: float) -> float:
    """The age at which the path first reaches this wear; 0 if it starts there or above."""
    law = law_at(sim, unit.life)
    if condition.wear >= wear * (1 - TOLERANCE):
        return 0.0
    needed = (wear - condition.wear) / _scale(law)
    state, start, width, before, gain = condition.path, 0.0, _span(law), 0.0, condition.path_total
    while width > _FINEST:
        width /= 2
        first = gain * _first_share(sim, state, width)
        if before + first < needed:
            state, start, before, gain = scramble(state ^ _RIGHT), start + width, before + first, gain - first
        else:
            state, gain = scramble(state ^ _LEFT), first
    shape = start + width * uniform(sim, state)
    return math.pow(math.pow(unit.stay_from, law.d) + shape * (law.b / law.a) ** 2, 1 / law.d)


@routine
def _first_share(sim: Record, state: Bits, shape: float) -> float:
    """A draw of Beta(shape, shape): by Ulrich's formula (1984), or for a small shape by Jöhnk's method (1964)."""
    while True:
        state += STRIDE + STRIDE
        u, v = uniform(sim, state), uniform(sim, state - STRIDE)
        if shape > 0.5:
            radius = math.sqrt(-math.expm1(math.log(u) / (shape - 0.5)))
            return (1 + radius * math.cos(2 * math.pi * v)) / 2
        x, y = math.log(u) / shape, math.log(v) / shape
        if max(x, y) < -1 or math.exp(x) + math.exp(y) <= 1:
            return 1 / (1 + math.exp(y - x))
