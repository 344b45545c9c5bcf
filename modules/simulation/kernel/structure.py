"""Whether the system is up: a tree of threshold gates, of which an event updates only those that it changes."""

from modules.simulation.kernel.access import Record, component_at, edge_at, gate_at, lists, stale, tally
from modules.simulation.kernel.formulas import value_of
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.layout import DOWNTIME, NONE, OUTAGES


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
            if gate.parent == NONE or held == (gate.sum >= gate.threshold):
                break
            amount = -gate.weight if held else gate.weight
            gate = gate_at(sim, gate.parent)


@inlined
def touch(sim: Record, component: Record) -> None:
    """The aging rates that read this component must be read again."""
    if component.first_dependent < component.last_dependent:
        _mark_stale(sim, component)


@routine
def _mark_stale(sim: Record, component: Record) -> None:
    for position in range(component.first_dependent, component.last_dependent):
        index = lists(sim)[position]
        if not component_at(sim, index).stale:
            component_at(sim, index).stale = 1
            stale(sim)[sim.stale_count] = index
            sim.stale_count += 1


@inlined
def update_system(sim: Record) -> bool:
    """Bring `system_up` into line with the units. True if that takes the system down."""
    if sim.up_formula == NONE:
        up = int(gate_at(sim, 0).sum >= gate_at(sim, 0).threshold)
    else:
        up = int(value_of(sim, sim.up_formula) != 0)
    if up == sim.system_up:
        return False
    sim.system_up = up
    touch(sim, component_at(sim, sim.components))  # the row after the last lists the readers of system_up
    if up:
        tally(sim)[DOWNTIME] += sim.now - sim.down_since
        sim.planned_stop = sim.failed_in_stop = 0
    else:
        tally(sim)[OUTAGES] += 1
        sim.down_since = sim.now
    return up == 0
