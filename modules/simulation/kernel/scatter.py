"""Starting a long history as the long run would find it, and not with all units new together.

A unit with bands draws its age from them. A unit with a stagger then waits, without aging, for a random time of up to
two staggers, and so may the timers of each system. `pipeline.settling` decides where this is sound.
"""

import math

import numpy as np

from modules.simulation.kernel.access import (
    Record,
    alarm_at,
    band_at,
    component_at,
    law_at,
    system_at,
    times,
    unit_at,
    watch_at,
)
from modules.simulation.kernel.agenda import reschedule
from modules.simulation.kernel.laws import cumulative_hazard_at, survived_cumulative_hazard
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.streams import STRIDE, Bits, own_uniform, scramble, uniform
from modules.simulation.kernel.units import draw_failure, rearm
from modules.simulation.layout import ARMED


@routine
def scatter(sim: Record) -> None:
    """To be called just after `begin`."""
    for number in range(sim.components):
        component = component_at(sim, number)
        sim.system = component.system
        for index in range(component.first_unit, component.last_unit):
            # A stream apart, so that the number of draws here does not shift the unit's lives.
            stream = scramble(~unit_at(sim, index).life_stream)
            if component.first_band < component.last_band:
                _set_age(sim, component, index, _drawn_age(sim, component, stream + STRIDE + STRIDE))
            if component.stagger > 0:
                wait = component.stagger * (uniform(sim, stream) + uniform(sim, stream + STRIDE))
                _hold_back(sim, component, index, wait)
    if sim.system_stagger > 0:
        for number in range(sim.systems):
            _hold_back_timers(sim, system_at(sim, number), sim.system_stagger * (own_uniform(sim) + own_uniform(sim)))


@inlined
def _hold_back_timers(sim: Record, system: Record, wait: float) -> None:
    system.origin += wait
    for slot in range(sim.first_timer_slot + system.first_timer, sim.first_timer_slot + system.last_timer):
        reschedule(sim, slot, times(sim)[slot] + wait)


@routine
def _drawn_age(sim: Record, component: Record, stream: Bits) -> float:
    """An age with a density in proportion to survival, by rejection from the steps that the bands make."""
    life = law_at(sim, component.life)
    while True:
        position, left = component.first_band, uniform(sim, stream)
        while position < component.last_band - 1 and left > band_at(sim, position).share:
            left -= band_at(sim, position).share
            position += 1
        band = band_at(sim, position)
        age = band.low + uniform(sim, stream + STRIDE) * (band.high - band.low)
        if cumulative_hazard_at(life, age) - band.reached <= -math.log(uniform(sim, stream + np.uint64(2) * STRIDE)):
            return age
        stream += np.uint64(3) * STRIDE


@inlined
def _set_age(sim: Record, component: Record, index: int, age: float) -> None:
    unit, life = unit_at(sim, index), law_at(sim, component.life)
    unit.age, unit.reached = age, survived_cumulative_hazard(life, age)
    draw_failure(sim, index, unit, life)
    if component.first_watch < component.last_watch:
        rearm(sim, index)


@inlined
def _hold_back(sim: Record, component: Record, index: int, wait: float) -> None:
    unit_at(sim, index).since += wait
    reschedule(sim, index, times(sim)[index] + wait)
    for position in range(component.first_watch, component.last_watch):
        number = watch_at(sim, position).first_alarm + index - component.first_unit
        if alarm_at(sim, number).state == ARMED:
            reschedule(sim, sim.units + number, times(sim)[sim.units + number] + wait)
