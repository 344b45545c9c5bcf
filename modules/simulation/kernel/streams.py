"""Random numbers: SplitMix64 (Steele, Lea and Flood 2014), with separate streams for each unit and task.

A unit's lives therefore stay the same from one policy to the next, whatever else happens: common random numbers.
"""

import math
from typing import Any

import numpy as np

from modules.arrays import Floats
from modules.simulation.kernel.access import Record, task_at, timer_at, unit_at
from modules.simulation.kernel.routines import inlined, routine

Bits = Any  # an unsigned 64-bit integer
STRIDE = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_STRETCH = np.uint64((int(STRIDE) * (2**44 + 0x5DEECE66D)) % 2**64)  # room for 1e13 draws

_LAYERS, _TAIL = 256, 7.69711747013104972  # the tail's start makes that many layers of equal area reach the top


def _layer_widths() -> Floats:
    area, widths = (_TAIL + 1) * math.exp(-_TAIL), [_TAIL + 1, _TAIL]
    while len(widths) < _LAYERS:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()
_HEIGHTS = np.exp(-_WIDTHS)


@inlined
def scramble(bits: Bits) -> Bits:
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@inlined
def _fraction(bits: Bits) -> float:
    """Strictly between 0 and 1."""
    return (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def uniform(sim: Record, state: Bits) -> float:
    """The second history of an antithetic pair gets 1 less the first one's number."""
    return _fraction(scramble(state) ^ sim.mirror)


@inlined
def exponential(sim: Record, state: Bits) -> float:
    """With mean 1: by Marsaglia and Tsang's ziggurat (2000), or by inversion where it has to be mirrored."""
    if sim.antithetic:
        return -math.log(uniform(sim, state))
    bits = scramble(state)
    layer = np.int64(bits & np.uint64(_LAYERS - 1))
    x = _fraction(bits) * _WIDTHS[layer]
    return x if x < _WIDTHS[layer + 1] else _exponential_at_edge(bits)


@routine
def _exponential_at_edge(bits: Bits) -> float:
    """Further numbers come from `bits`, so that every draw takes one step of its stream."""
    while True:
        layer = np.int64(bits & np.uint64(_LAYERS - 1))
        x = _fraction(bits) * _WIDTHS[layer]
        if x < _WIDTHS[layer + 1]:
            return x
        share = _fraction(scramble(bits + STRIDE))
        if layer == 0:
            return _WIDTHS[1] - math.log(share)
        if _HEIGHTS[layer] + share * (_HEIGHTS[layer + 1] - _HEIGHTS[layer]) < math.exp(-x):
            return x
        bits = scramble(bits + STRIDE + STRIDE)


@inlined
def endurance(sim: Record, unit: Record) -> float:
    """The cumulative hazard that a unit can bear before its next failure."""
    unit.life_stream += STRIDE
    return exponential(sim, unit.life_stream)


@inlined
def work_state(sim: Record, task: Record, it: int) -> Bits:
    """The next state of a task's stream, which is that of the unit that set it off if there is one."""
    if it >= 0:
        unit = unit_at(sim, it)
        unit.work_stream += STRIDE
        return unit.work_stream
    task.stream += STRIDE
    return task.stream


@routine
def own_uniform(sim: Record) -> float:
    """A number for the simulator's own choices."""
    sim.stream += STRIDE
    return uniform(sim, sim.stream)


@routine
def seed_streams(sim: Record, seed: Bits) -> None:
    """Each stream is its own stretch of the one sequence that starts at `seed`."""
    sim.stream = seed
    for index in range(sim.units):
        unit = unit_at(sim, index)
        unit.life_stream, unit.work_stream = seed + _STRETCH, seed + _STRETCH + _STRETCH
        seed = unit.work_stream
    for index in range(sim.tasks):
        seed += _STRETCH
        task_at(sim, index).stream = seed
    for index in range(sim.timers):
        seed += _STRETCH
        timer_at(sim, index).stream = seed
