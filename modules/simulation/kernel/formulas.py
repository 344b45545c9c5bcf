"""The stack machine that evaluates a study's formulas on the present state."""

import math

from modules.simulation import layout as code
from modules.simulation.kernel.access import (
    Record,
    calendar_at,
    cells,
    component_at,
    instruction_at,
    law_at,
    resource_at,
    stack,
    stock_at,
    system_at,
    task_at,
    unit_at,
)
from modules.simulation.kernel.accounts import book
from modules.simulation.kernel.laws import hazard_at
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.streams import uniform, work_state
from modules.simulation.layout import (
    BAD_VALUE,
    CHANCE_CONTROL,
    FAILED,
    MAX_ITEMS,
    NONE,
    RUNNING,
    TOLERANCE,
    UNKNOWN_CODE,
    WORKING,
)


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
    """The formula's value, with the system, `it`, `each` and the task as the header has them. Always finite."""
    first = instruction_at(sim, formula)
    if first.operation == code.ANSWER:
        return first.value
    value = interpret(sim, formula)
    if abs(value) < math.inf:
        return value
    stop(sim, BAD_VALUE, formula, value)
    return 0.0


@routine
def at_least(sim: Record, formula: int, least: float) -> float:
    value = value_of(sim, formula)
    if value < least:
        stop(sim, BAD_VALUE, formula, value)
    return max(value, least)


@routine
def count_of(sim: Record, formula: int) -> int:
    """The value of a formula that must be a whole number, 0 or more."""
    value = value_of(sim, formula)
    if -TOLERANCE <= value <= MAX_ITEMS and abs(value - round(value)) <= TOLERANCE * max(value, 1.0):
        return round(value)
    stop(sim, BAD_VALUE, formula, value)
    return 0


@routine
def interpret(sim: Record, formula: int) -> float:
    """The value of a formula that reads the state, which may be infinite or undefined."""
    below, depth, top, position = stack(sim), 0, 0.0, formula
    while top == top:
        instruction = instruction_at(sim, position)
        operation, argument = instruction.operation, instruction.argument
        position += 1
        if operation == code.RETURN:
            break
        if operation >= code.BINARY:
            depth -= 1
            top = _combine(sim, operation, below[depth], top)
        elif operation >= code.UNARY:
            top = _transform(sim, operation, top)
        elif operation >= code.PLANT_TERMS or operation == code.PUSH:
            below[depth] = top
            depth += 1
            top = _pushed(sim, instruction)
        elif operation == code.JUMP_UNLESS:
            position += argument if top == 0 else 0
            depth -= 1
            top = below[depth]
        elif _jumps(sim, operation):
            position += argument
    return top


@inlined
def _jumps(sim: Record, operation: int) -> bool:
    """The two ends of the loop of a `total` also move `each` along the units that the job takes."""
    if operation == code.JUMP:
        return True
    if operation == code.FIRST_HANDLED:
        sim.each = sim.first_chosen
        return sim.each == NONE
    if operation == code.NEXT_HANDLED:
        sim.each = unit_at(sim, sim.each).next_chosen
        return sim.each != NONE
    _unknown(sim, operation)
    return False


@inlined
def _unknown(sim: Record, operation: int) -> float:
    stop(sim, UNKNOWN_CODE, operation, 0.0)
    return math.nan


@inlined
def _pushed(sim: Record, instruction: Record) -> float:
    if instruction.operation == code.PUSH:
        return instruction.value
    if instruction.operation >= code.UNIT_TERMS:
        return _unit_term(sim, instruction)
    return _plant_term(sim, instruction.operation, instruction.argument)


@inlined
def _plant_term(sim: Record, operation: int, argument: int) -> float:
    system = system_at(sim, sim.system)
    if operation == code.UP_OF:
        return float(component_at(sim, system.first_component + argument).up)
    if operation == code.FAILED_OF:
        return float(component_at(sim, system.first_component + argument).failed)
    if operation == code.HANDLED_OF:
        return float(component_at(sim, system.first_component + argument).handled)
    if operation == code.TIME:
        return max(sim.now - system.origin, 0.0)  # the origin lies ahead for a system whose start is staggered
    if operation == code.SYSTEM_UP:
        return float(system.up)
    if operation == code.FLEET_UP:
        return float(sim.fleet_up)
    if operation == code.IS_OPEN:
        return float(calendar_at(sim, argument).is_open)
    if operation == code.SHELF:
        return float(stock_at(sim, argument).shelf)
    if operation == code.OWED:
        return float(stock_at(sim, argument).owed)
    if operation == code.BUSY:
        return float(resource_at(sim, argument).busy)
    return _unknown(sim, operation)


@inlined
def _unit_term(sim: Record, instruction: Record) -> float:
    operation, argument = instruction.operation, instruction.argument
    if argument == code.EACH:
        unit = unit_at(sim, sim.each)
    elif argument == code.IT:
        unit = unit_at(sim, sim.it)
    else:
        unit = unit_at(sim, system_at(sim, sim.system).first_unit + argument)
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
    if operation == code.HAZARD:
        life = law_at(sim, component_at(sim, unit.component).life)
        return max(hazard_at(life, age_of(sim, unit) / unit.factor) / unit.factor - unit.cut, 0.0)
    component = unit.component - system_at(sim, unit.system).first_component
    if operation == code.COMPONENT_OF:
        return float(component)
    if operation == code.CELL:
        return cells(sim)[int(instruction.value) + component]
    return _unknown(sim, operation)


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
    if operation == code.CHANCE:
        return _chance(sim, x)
    return _unknown(sim, operation)


@inlined
def _chance(sim: Record, x: float) -> float:
    if not 0 <= x <= 1:
        return math.nan
    task = task_at(sim, sim.task)
    outcome = one_if(uniform(sim, work_state(sim, task, sim.it)) < x)
    book(sim, task.tally + CHANCE_CONTROL, outcome - x)
    return outcome


@inlined
def _combine(sim: Record, operation: int, x: float, y: float) -> float:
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
    if operation == code.LESS:
        return one_if(x < y and not equal)
    if operation == code.AT_MOST:
        return one_if(x < y or equal)
    if operation == code.GREATER:
        return one_if(x > y and not equal)
    if operation == code.AT_LEAST:
        return one_if(x > y or equal)
    if operation == code.EQUAL:
        return one_if(equal)
    if operation == code.UNEQUAL:
        return one_if(not equal)
    return _unknown(sim, operation)
