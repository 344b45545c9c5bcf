"""What follows every event: aging rates and gauges are read again, and triggers that stayed due are tried again."""

from modules.simulation.kernel.access import Record, system_at
from modules.simulation.kernel.accounts import book_effort
from modules.simulation.kernel.gauges import read_fleet_gauges, read_gauges
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.units import refresh_rates, retry_due
from modules.simulation.layout import ANY_EVENT


@inlined
def follow_up(sim: Record) -> None:
    _follow_up_system(sim)
    changes, sim.changes = sim.changes | ANY_EVENT, 0
    if sim.systems > 1 and changes & (sim.gauges_change_with | sim.due_change_with):
        _follow_up_fleet(sim, changes)
    if sim.fleet_gauges:
        read_fleet_gauges(sim, changes)


@inlined
def turn_to(sim: Record, number: int) -> None:
    """An event goes on in another system, which becomes the present one."""
    if number != sim.system:
        _leave_system(sim)
        sim.system = number


@routine
def _leave_system(sim: Record) -> None:
    _follow_up_system(sim)


@inlined
def _follow_up_system(sim: Record) -> None:
    system = system_at(sim, sim.system)
    if system.stale_count:
        refresh_rates(sim, system)
    if sim.gauges:
        read_gauges(sim, system)
    if system.due:
        retry_due(sim, system)


@routine
def _follow_up_fleet(sim: Record, changes: int) -> None:
    """Only what reads something shared that has changed is looked at again in the other systems."""
    present, sim.due_change_with = sim.system, 0
    for number in range(sim.systems):
        system, sim.system = system_at(sim, number), number
        if number != present and changes & sim.gauges_change_with:
            read_gauges(sim, system)
        if number != present and changes & system.due:
            retry_due(sim, system)
        sim.due_change_with |= system.due
    sim.system = present
    book_effort(sim, sim.systems)
