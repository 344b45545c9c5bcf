"""The stack machine that evaluates a study's formulas on the present state."""

import math

from modules.simulation import layout as code
from modules.simulation.kernel.access import (
    Record,
    component_at,
    instruction_at,
    law_at,
    stack,
    tally,
    task_at,
    unit_at,
)
from modules.simulation.kernel.laws import hazard_at
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.streams import uniform, work_state
from modules.simulation.layout import BAD_VALUE, CHANCE_CONTROL, FAILED, RUNNING, TOLERANCE, WORKING


@inlined
def one_if(condition: bool) -> float:
    return 1.0 if condition else 0.0


@inlined
def age_of(sim: Record, unit: Record) -> float:
    """`since` lies ahead for a unit whose start is staggered."""
    return unit.age + max(sim.now - unit.since, 0.0) * unit.rate if unit.state == WORKING else unit.age


@routine
def stop(sim: Record, fault: int, culprit: int, value: float) -> None:
    """End the run after this event. The first fault is the one reported."""
    if sim.status == RUNNING:
        sim.status, sim.culprit, sim.bad_value = fault, culprit, value


@inlined
def value_of(sim: Record, formula: int) -> float:
    """The formula's value, with `it`, `each` and the task as the header has them. Always finite."""
    first = instruction_at(sim, formula)
    return first.value if first.operation == code.ANSWER else _interpret(sim, formula)


@routine
def at_least(sim: Record, formula: int, least: float) -> float:
    value = value_of(sim, formula)
    if value < least:
        stop(sim, BAD_VALUE, formula, value)
    return max(value, least)


@routine
def _interpret(sim: Record, formula: int) -> float:
    below, depth, top, position = stack(sim), 0, 0.0, formula
    while True:
        instruction = instruction_at(sim, position)
        operation, argument = instruction.operation, instruction.argument
        position += 1
        if operation == code.RETURN:
            break
        if operation >= code.ADD:
            depth -= 1
            top = _combine(operation, below[depth], top)
        elif operation >= code.NEGATE:
            top = _transform(sim, operation, top)
        elif operation == code.JUMP:
            position += argument
        elif operation == code.JUMP_UNLESS:
            position += argument if top == 0 else 0
            depth -= 1
            top = below[depth]
        else:
            below[depth] = top
            depth += 1
            top = instruction.value if operation == code.PUSH else _term(sim, operation, argument)
        if top != top:
            break
    if abs(top) < math.inf:
        return top
    stop(sim, BAD_VALUE, formula, top)
    return 0.0


@inlined
def _term(sim: Record, operation: int, argument: int) -> float:
    if operation == code.UP_OF:
        return float(component_at(sim, argument).up)
    if operation == code.FAILED_OF:
        return float(component_at(sim, argument).failed)
    if operation == code.HANDLED_OF:
        return float(component_at(sim, argument).handled)
    if operation == code.TIME:
        return sim.now - sim.origin
    if operation == code.SYSTEM_UP:
        return float(sim.system_up)
    unit = unit_at(sim, argument if argument >= 0 else sim.it if argument == code.IT else sim.each)
    if operation == code.IS_UP:
        return one_if(unit.state == WORKING)
    if operation == code.IS_FAILED:
        return one_if(unit.state == FAILED)
    if operation == code.IS_HANDLED:
        return float(unit.chosen)
    if operation == code.AGE:
        return age_of(sim, unit)
    if operation == code.REPAIRS:
        return unit.repairs
    if operation == code.FAILED_FOR:
        return sim.now - unit.failed_at if unit.state == FAILED else 0.0
    if operation == code.COMPONENT_OF:
        return float(unit.component)
    life = law_at(sim, component_at(sim, unit.component).life)
    return max(hazard_at(life, age_of(sim, unit) / unit.factor) / unit.factor - unit.cut, 0.0)


@inlined
def _transform(sim: Record, operation: int, x: float) -> float:
    if operation == code.NEGATE:
        return -x
    if operation == code.NOT:
        return one_if(x == 0)
    if operation == code.ABS:
        return abs(x)
    if operation == code.SQRT:
        return math.sqrt(x)
    if operation == code.EXP:
        return math.exp(x)
    if operation == code.LOG:
        return math.log(x)
    if not 0 <= x <= 1:
        return math.nan
    task = task_at(sim, sim.task)
    outcome = one_if(uniform(sim, work_state(sim, task, sim.it)) < x)
    tally(sim)[task.tally + CHANCE_CONTROL] += outcome - x
    return outcome


@inlined
def _combine(operation: int, x: float, y: float) -> float:
    if operation == code.ADD:
        return x + y
    if operation == code.MULTIPLY:
        return x * y
    if operation == code.DIVIDE:
        return x / y
    if operation == code.POWER:
        return math.pow(x, y)
    if operation == code.MIN:
        return min(x, y)
    if operation == code.MAX:
        return max(x, y)
    # Rounding must not decide whether an age of 0.1 + 0.2 has reached 0.3.
    equal = x == y or abs(x - y) <= TOLERANCE * min(abs(x), abs(y))
    if equal:
        return one_if(operation in (code.AT_MOST, code.AT_LEAST, code.EQUAL))
    if operation >= code.EQUAL:
        return one_if(operation == code.UNEQUAL)
    return one_if((x < y) == (operation <= code.AT_MOST))
