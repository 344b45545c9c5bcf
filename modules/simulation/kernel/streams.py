"""Random numbers: SplitMix64 (Steele, Lea and Flood 2014), with separate streams for each unit and task.

A unit's lives therefore stay the same from one policy to the next, whatever else happens: common random numbers.
"""

import math
from typing import Any

import numpy as np

from modules.simulation.kernel.access import Record, task_at, unit_at
from modules.simulation.kernel.routines import inlined, routine

Bits = Any  # an unsigned 64-bit integer
STRIDE = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@inlined
def scramble(bits: Bits) -> Bits:
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform(sim: Record, state: Bits) -> float:
    """Strictly between 0 and 1. The second history of an antithetic pair gets 1 less the first one's number."""
    return (np.int64((scramble(state) ^ sim.mirror) >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def life_level(sim: Record, unit: Record) -> float:
    """The cumulative hazard that a unit can bear before its next failure."""
    unit.life_stream += STRIDE
    return -math.log(uniform(sim, unit.life_stream))


@inlined
def work_uniform(sim: Record, task: Record, it: int) -> float:
    """A number for a task, from the stream of the unit that set it off if there is one."""
    if it >= 0:
        unit = unit_at(sim, it)
        unit.work_stream += STRIDE
        return uniform(sim, unit.work_stream)
    task.stream += STRIDE
    return uniform(sim, task.stream)


@routine
def own_uniform(sim: Record) -> float:
    """A number for the simulator's own choices."""
    sim.stream += STRIDE
    return uniform(sim, sim.stream)


@routine
def seed_streams(sim: Record, seed: Bits) -> None:
    for index in range(sim.units):
        unit = unit_at(sim, index)
        unit.life_stream = scramble(seed + STRIDE)
        unit.work_stream = scramble(seed + STRIDE + STRIDE)
        seed += STRIDE + STRIDE
    for index in range(sim.tasks):
        seed += STRIDE
        task_at(sim, index).stream = scramble(seed)
    sim.stream = scramble(seed + STRIDE)
