"""The two ways in which anything reaches the tally."""

from modules.simulation.kernel.access import Record, tally
from modules.simulation.kernel.routines import inlined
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
def book_effort(sim: Record, looked_at: int) -> None:
    """An event that goes through many units, systems or jobs counts as several."""
    extra = looked_at // UNITS_PER_EVENT
    tally(sim)[EVENTS] += extra
    sim.countdown -= extra
