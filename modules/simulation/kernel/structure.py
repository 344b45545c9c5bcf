"""Whether a system is up: a tree of threshold gates, of which an event updates only those that it changes."""

from modules.simulation.kernel.access import Record, component_at, edge_at, gate_at, lists, stale, system_at, unit_at
from modules.simulation.kernel.accounts import book, book_time
from modules.simulation.kernel.formulas import value_of
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.layout import DOWNTIME, FAILED, FLEET, NONE, OUTAGES


@inlined
def shift_gates(sim: Record, component: Record, change: int) -> None:
    """One more (+1) or one fewer (-1) of the component's units works."""
    component.up += change
    index = component.first_edge
    while index < component.last_edge:  # a loop over a range would be unrolled, which one or two edges only slow
        edge = edge_at(sim, index)
        index += 1
        gate, amount = gate_at(sim, edge.gate), change * edge.weight
        while True:
            held = gate.sum >= gate.threshold
            gate.sum += amount
            if gate.parent_gate == NONE or held == (gate.sum >= gate.threshold):
                break
            amount = -gate.weight if held else gate.weight
            gate = gate_at(sim, gate.parent_gate)


@inlined
def touch(sim: Record, component: Record) -> None:
    """The aging rates that read this component must be read again."""
    if component.first_dependent < component.last_dependent:
        mark_stale(sim, component.first_dependent, component.last_dependent)


@routine
def mark_stale(sim: Record, first: int, last: int) -> None:
    """The components of the present system that are in this range of `lists`."""
    system = system_at(sim, sim.system)
    for position in range(first, last):
        index = system.first_component + lists(sim)[position]
        if not component_at(sim, index).stale:
            component_at(sim, index).stale = 1
            stale(sim)[system.first_component + system.stale_count] = index
            system.stale_count += 1


@inlined
def update_system(sim: Record, system: Record) -> bool:
    """Bring the present system's `up` into line with its units. True if that takes it down."""
    if sim.up_formula == NONE:
        root = gate_at(sim, system.first_gate)
        up = int(root.sum >= root.threshold)
    else:
        up = int(value_of(sim, sim.up_formula) != 0)
    if up == system.up:
        return False
    sim.fleet_up += up - system.up
    sim.changes |= FLEET
    system.up = up
    if sim.first_up_reader < sim.last_up_reader:
        mark_stale(sim, sim.first_up_reader, sim.last_up_reader)
    if up:
        book_time(sim, DOWNTIME, system.down_since, 1.0)
        system.planned_stop = system.failed_in_stop = 0
    else:
        book(sim, OUTAGES, 1.0)
        system.down_since = sim.now
    return up == 0


@routine
def is_down_by_failures(sim: Record, system: Record) -> bool:
    """Whether the present system, which is down, would be up with its failed units working, those in work included.

    Without calendars this is asked only while no unit is in work, and a system is up when all its units work.
    """
    if not sim.up_reads_calendars:
        return True
    _count_failed_as_working(sim, system, 1)
    would_be_up = value_of(sim, sim.up_formula) != 0
    _count_failed_as_working(sim, system, -1)
    return would_be_up


@routine
def _count_failed_as_working(sim: Record, system: Record, sign: int) -> None:
    for index in range(system.first_unit, system.last_unit):
        unit = unit_at(sim, index)
        if unit.has_failed:
            component_at(sim, unit.component).up += sign
        if unit.state == FAILED:
            component_at(sim, unit.component).failed -= sign
