"""A rough chance that the system fails soon. It only steers effort, so its errors cost time and never bias."""

import math

from modules.simulation.kernel.access import (
    Record,
    component_at,
    edge_at,
    gate_at,
    gate_input_at,
    lists,
    stack,
    stage_at,
    unit_at,
)
from modules.simulation.kernel.formulas import one_if
from modules.simulation.kernel.routines import routine
from modules.simulation.kernel.structure import shift_gates
from modules.simulation.layout import MAX_DEFICIT, NONE, WORKING

_MOST_RISK = 0.5


@routine
def assess(sim: Record) -> None:
    """Give every gate its risk. Children come after their parents in the table."""
    for number in range(sim.components):
        if component_at(sim, number).stages:
            _assess_stages(sim, component_at(sim, number))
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
def risk_after_stage(sim: Record, unit: Record, system: Record) -> float:
    """Likewise, with this unit one stage on."""
    component = component_at(sim, unit.component)
    if sim.up_formula != NONE or unit.stage + 1 == component.stages:
        return risk_after_failure(sim, component, system)
    unit.stage += 1
    _shift(sim, component, 0)
    risk = gate_at(sim, system.first_gate).risk
    unit.stage -= 1
    _shift(sim, component, 0)
    return risk


@routine
def risk_after_strike(sim: Record, timer: Record, system: Record) -> float:
    """Likewise, with the first working members of a common cause down."""
    if sim.up_formula != NONE:
        return 1.0
    _shift_members(sim, timer, system, -1)
    risk = gate_at(sim, system.first_gate).risk
    _shift_members(sim, timer, system, 1)
    return risk


@routine
def _shift_members(sim: Record, timer: Record, system: Record, change: int) -> None:
    left = timer.size
    for position in range(timer.first_member, timer.last_member):
        unit = unit_at(sim, system.first_unit + lists(sim)[position])
        if left and unit.state == WORKING:
            _shift(sim, component_at(sim, unit.component), change)
            left -= 1


@routine
def _assess_stages(sim: Record, component: Record) -> None:
    """Its units' risk is the geometric mean of theirs, which makes their chance of all failing right."""
    total, count = 0.0, 0
    for index in range(component.first_unit, component.last_unit):
        if unit_at(sim, index).state == WORKING:
            total += math.log(stage_at(sim, component.first_stage + unit_at(sim, index).stage).hastening)
            count += 1
    component.risk = min(component.base_risk * math.exp(total / max(count, 1)), _MOST_RISK)


@routine
def _shift(sim: Record, component: Record, change: int) -> None:
    shift_gates(sim, component, change)
    if component.stages:
        _assess_stages(sim, component)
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
