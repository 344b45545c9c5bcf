"""The triggers with no unit behind them: `every`, `at` and `random`."""

import math

from modules.simulation.kernel.access import Record, moments, system_at, timer_at
from modules.simulation.kernel.accounts import book
from modules.simulation.kernel.agenda import reschedule
from modules.simulation.kernel.formulas import one_if, stop
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.streams import STRIDE, exponential
from modules.simulation.layout import FIRINGS, GAP_CONTROL, LISTED, PERIODIC, POISSON, UNKNOWN_CODE


@routine
def restart_time(sim: Record, system: Record) -> None:
    system.origin, system.renewing = sim.now, 0
    for index in range(system.first_timer, system.last_timer):
        timer_at(sim, index).fired = 0
        set_timer(sim, index)


@inlined
def suspend_timers(sim: Record, system: Record) -> None:
    """A renewal begins."""
    system.renewing = 1
    for index in range(system.first_timer, system.last_timer):
        reschedule(sim, sim.first_timer_slot + index, math.inf)


@routine
def set_timer(sim: Record, index: int) -> None:
    timer = timer_at(sim, index)
    origin, time = system_at(sim, timer.system).origin, math.inf
    if timer.kind == PERIODIC:
        time = origin + (timer.fired + 1) * timer.period
    elif timer.kind == LISTED:
        if timer.first_moment + timer.fired < timer.last_moment:
            time = origin + moments(sim)[timer.first_moment + timer.fired]
    elif timer.kind == POISSON:
        timer.stream += STRIDE
        gap = exponential(sim, timer.stream)
        book(sim, timer.tally + FIRINGS, one_if(timer.fired > 0))
        book(sim, timer.tally + GAP_CONTROL, gap - 1)
        time = sim.now + gap * timer.period
    else:
        stop(sim, UNKNOWN_CODE, timer.kind, 0.0)
    reschedule(sim, sim.first_timer_slot + index, max(time, sim.now))
