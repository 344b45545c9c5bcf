"""A rough chance that the system fails soon. It only steers effort, so its errors cost time and never bias."""

from modules.simulation.kernel.access import Record, component_at, edge_at, gate_at, gate_input_at, stack
from modules.simulation.kernel.formulas import one_if
from modules.simulation.kernel.routines import routine
from modules.simulation.kernel.structure import shift_gates
from modules.simulation.layout import MAX_DEFICIT, NONE


@routine
def assess(sim: Record) -> None:
    """Give every gate its risk. Children come after their parents in the table."""
    for index in range(sim.gates - 1, -1, -1):
        _assess_gate(sim, gate_at(sim, index))


@routine
def risk_after_failure(sim: Record, component: Record, system: Record) -> float:
    """The system's risk with one more unit of this component down. `assess` must have run."""
    if sim.up_formula != NONE:
        return 1.0
    _shift(sim, component, -1)
    risk = gate_at(sim, system.first_gate).risk
    _shift(sim, component, 1)
    return risk


@routine
def _shift(sim: Record, component: Record, change: int) -> None:
    shift_gates(sim, component, change)
    for position in range(component.first_edge, component.last_edge):
        index = edge_at(sim, position).gate
        while index != NONE:
            _assess_gate(sim, gate_at(sim, index))
            index = gate_at(sim, index).parent_gate


@routine
def _assess_gate(sim: Record, gate: Record) -> None:
    """The chance that the gate loses its margin, if each input that holds were lost independently."""
    deficit = gate.sum - gate.threshold + 1
    if not 0 < deficit <= MAX_DEFICIT:
        gate.risk = one_if(deficit <= 0)
        return
    at_least = stack(sim)  # the chance of losing at least 0, 1, ... deficit
    for amount in range(deficit + 1):
        at_least[amount] = one_if(amount == 0)
    for position in range(gate.first_gate_input, gate.last_gate_input):
        source = gate_input_at(sim, position)
        if source.component == NONE:
            child = gate_at(sim, source.gate)
            copies, risk = int(child.sum >= child.threshold), child.risk
        else:
            copies, risk = component_at(sim, source.component).up, component_at(sim, source.component).risk
        for _ in range(copies if source.weight > 0 else 0):
            for amount in range(deficit, 0, -1):
                at_least[amount] += risk * (at_least[max(amount - source.weight, 0)] - at_least[amount])
    gate.risk = at_least[deficit]
