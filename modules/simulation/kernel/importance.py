"""How much the present system hangs on one component, just now. The means of these over time are its importance."""

from modules.simulation.kernel.access import Record
from modules.simulation.kernel.routines import routine
from modules.simulation.kernel.structure import is_up, shift_gates
from modules.simulation.layout import NONE


@routine
def birnbaum(sim: Record, system: Record, component: Record) -> float:
    """Up with a unit up, less up with it failed, and the others as they are: the mean over the copies."""
    count, failed_stage = component.last_unit - component.first_unit, component.stages
    in_work, total = count - component.up - component.failed, 0
    if component.up:
        total += component.up * (system.up - _up_if(sim, system, component, -1, 1, failed_stage))
    if component.failed:
        total += component.failed * (_up_if(sim, system, component, 1, -1, 0) - system.up)
    if in_work:
        if_failed = _up_if(sim, system, component, 0, 1, failed_stage)
        total += in_work * (_up_if(sim, system, component, 1, 0, 0) - if_failed)
    return total / count


@routine
def improvement(sim: Record, system: Record, component: Record) -> float:
    """Up with all its copies up, less up."""
    down = component.last_unit - component.first_unit - component.up
    return float(_up_if(sim, system, component, down, -component.failed, 0) - system.up) if down else 0.0


@routine
def _up_if(sim: Record, system: Record, component: Record, more_up: int, more_failed: int, stage: int) -> int:
    shift_gates(sim, component, more_up)
    component.failed += more_failed
    component.supposed_stage = stage
    up = is_up(sim, system)
    component.supposed_stage = NONE
    component.failed -= more_failed
    shift_gates(sim, component, -more_up)
    return int(up)
