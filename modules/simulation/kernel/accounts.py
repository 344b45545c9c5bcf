"""The ways in which anything reaches the tally: as an amount or as time in a state, and with a price or without."""

import math

from modules.simulation.kernel.access import Record, tally
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.layout import EVENTS, UNITS_PER_EVENT


@inlined
def book(sim: Record, column: int, amount: float) -> None:
    """An amount that falls due now."""
    tally(sim)[column] += amount


@inlined
def book_time(sim: Record, column: int, since: float, value: float) -> None:
    """A value that has held from `since` until now."""
    tally(sim)[column] += value * (sim.now - since)


@inlined
def book_priced(sim: Record, column: int, amount: float) -> None:
    """An amount that a study can put a price on, so that its present value may be wanted too."""
    book(sim, column, amount)
    if sim.present_values:
        _book_present_value(sim, column, amount)


@inlined
def book_priced_time(sim: Record, column: int, since: float, value: float) -> None:
    book_time(sim, column, since, value)
    if sim.present_values:
        _book_present_time(sim, column, since, value)


@routine
def _book_present_value(sim: Record, column: int, amount: float) -> None:
    book(sim, sim.present_values + column, amount * math.exp(-sim.discount_rate * (sim.offset + sim.now)))


@routine
def _book_present_time(sim: Record, column: int, since: float, value: float) -> None:
    rate, length = sim.discount_rate, sim.now - since
    if value != 0:
        worth = -math.expm1(-rate * length) / rate if rate > 0 else length
        book(sim, sim.present_values + column, value * worth * math.exp(-rate * (sim.offset + since)))


@inlined
def book_effort(sim: Record, looked_at: int) -> None:
    """An event that goes through many units, systems or jobs counts as several."""
    extra = looked_at // UNITS_PER_EVENT
    tally(sim)[EVENTS] += extra
    sim.countdown -= extra
