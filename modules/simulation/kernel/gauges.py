"""Time averages: lost output, each component's part in it, and the study's own averages.

Where output is followed, a system's gauges begin with its loss and then one for each component.
"""

from modules.simulation.kernel.access import Record, component_at, fleet_gauge_at, gauge_at, instruction_at
from modules.simulation.kernel.accounts import book, book_effort, book_time
from modules.simulation.kernel.formulas import interpret, stop, value_of
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.layout import ANSWER, BAD_VALUE, CHANGES, GAUGE_TIME, NONE, TOLERANCE


@inlined
def book_gauge(sim: Record, gauge: Record) -> None:
    book_time(sim, gauge.tally + GAUGE_TIME, gauge.since, gauge.value * gauge.weight)
    gauge.since = sim.now


@inlined
def set_gauge(sim: Record, gauge: Record, value: float) -> None:
    if value != gauge.value:
        book_gauge(sim, gauge)
        book(sim, gauge.tally + CHANGES, 1.0)
        gauge.value = value


@routine
def read_gauges(sim: Record, system: Record) -> None:
    """Of the present system."""
    first_average = system.first_gauge
    if sim.output_formula != NONE:
        _read_output(sim, system)
        first_average += 1 + system.last_component - system.first_component
    for index in range(first_average, system.last_gauge):
        set_gauge(sim, gauge_at(sim, index), value_of(sim, gauge_at(sim, index).formula))


@routine
def read_fleet_gauges(sim: Record, changes: int) -> None:
    """The averages that read nothing of any one system."""
    for index in range(sim.fleet_gauges):
        gauge = fleet_gauge_at(sim, index)
        if gauge.changes_with & changes:
            set_gauge(sim, gauge, value_of(sim, gauge.formula))


@inlined
def _read_output(sim: Record, system: Record) -> None:
    output = value_of(sim, sim.output_formula)
    if not -TOLERANCE <= output <= 1 + TOLERANCE:
        stop(sim, BAD_VALUE, sim.output_formula, output)
    output = 1.0 if output >= 1 - TOLERANCE else max(output, 0.0)  # shares that add up to 1 may miss it by rounding
    loss = gauge_at(sim, system.first_gauge)
    if output < 1 or loss.value > 0:
        set_gauge(sim, loss, 1 - output)
        _share_out_loss(sim, system, output)


@inlined
def _share_out_loss(sim: Record, system: Record, output: float) -> None:
    """What working units would add is shared among the components by what each alone would add.

    Where none alone would add anything, as with two down in series, those that are down share it equally.
    """
    gains, down = 0.0, 0
    for number in range(system.first_component, system.last_component):
        component = component_at(sim, number)
        component.gain = 0.0
        if _is_short(component):
            component.gain = _gain(sim, number, number + 1, output)
            gains += component.gain
            down += 1
    loss = gains if down < 2 else _gain(sim, system.first_component, system.last_component, output)
    for number in range(system.first_component, system.last_component):
        component, share = component_at(sim, number), 0.0
        if _is_short(component):
            share = component.gain / gains if gains > 0 else 1 / down
        set_gauge(sim, gauge_at(sim, system.first_gauge + 1 + number - system.first_component), share * loss)
    book_effort(sim, (1 + down) * (system.last_component - system.first_component) // 2)


@inlined
def _is_short(component: Record) -> bool:
    return component.up < component.last_unit - component.first_unit


@routine
def _gain(sim: Record, first: int, last: int, output: float) -> float:
    """What output would gain if all units of this range of components worked."""
    if instruction_at(sim, sim.output_formula).operation == ANSWER:
        return 0.0
    for number in range(first, last):
        component = component_at(sim, number)
        component.real_up, component.real_failed = component.up, component.failed
        component.up, component.failed = component.last_unit - component.first_unit, 0
    better = interpret(sim, sim.output_formula)
    for number in range(first, last):
        component = component_at(sim, number)
        component.up, component.failed = component.real_up, component.real_failed
    return min(better, 1.0) - output if better > output + TOLERANCE else 0.0
