"""Turning formulas into instructions for the kernel's stack machine."""

import math
from collections.abc import Mapping

from modules.errors import Refusal
from modules.expressions import Apply, Call, Name, Node, Values, evaluate, names_in
from modules.simulation import layout as code
from modules.simulation.language import reads_state
from modules.simulation.rules import ONE, ZERO

Instruction = tuple[int, int, float]

_UNARY = {"negate": code.NEGATE, "not": code.NOT, "abs": code.ABS, "sqrt": code.SQRT, "exp": code.EXP, "log": code.LOG}
_BINARY = {
    "+": code.ADD,
    "*": code.MULTIPLY,
    "/": code.DIVIDE,
    "**": code.POWER,
    "min": code.MIN,
    "max": code.MAX,
    "<": code.LESS,
    "<=": code.AT_MOST,
    ">": code.GREATER,
    ">=": code.AT_LEAST,
    "==": code.EQUAL,
    "!=": code.UNEQUAL,
}
_OF_COMPONENT = {"up": code.UP_OF, "failed": code.FAILED_OF, "handled": code.HANDLED_OF}
_OF_UNIT = {
    "up": code.IS_UP,
    "failed": code.IS_FAILED,
    "handled": code.IS_HANDLED,
    "age": code.AGE,
    "repairs": code.REPAIRS,
    "hazard": code.HAZARD,
    "failed_for": code.FAILED_FOR,
}
_PRONOUNS = {"it": code.IT, "each": code.EACH}


class Assembler:
    """Collects the instructions of one policy. Whatever does not read the state is worked out here."""

    def __init__(self, values: Values, units: Mapping[str, range]) -> None:
        self.instructions: list[Instruction] = []
        self.keys: dict[int, str] = {}  # the study key of each formula
        self._values = values
        self._units = units
        self._numbers = {name: number for number, name in enumerate(units)}

    def add(self, node: Node, key: str) -> int:
        """The position of the formula."""
        position = len(self.instructions)
        self.keys[position] = key
        try:
            if reads_state(node):
                self.instructions += [*self._code(node), (code.RETURN, 0, 0.0)]
            else:
                self.instructions.append((code.ANSWER, 0, constant(node, self._values)))
        except Refusal as refusal:
            raise refusal.under(key) from None
        return position

    def _code(self, node: Node) -> list[Instruction]:
        if isinstance(node, Call):
            return self._term(node)
        if not isinstance(node, Apply) or not reads_state(node):
            return [(code.PUSH, 0, float(evaluate(node, self._values)))]
        first, *rest = (self._code(operand) for operand in node.operands)
        if node.operation == "if":
            return _branch(first, *rest)
        if node.operation in ("and", "or"):
            return self._short_circuit(node.operation, [first, *rest])
        if node.operation in _UNARY:
            return [*first, (_UNARY[node.operation], 0, 0.0)]
        return _folded(_BINARY[node.operation], [first, *rest])

    def _short_circuit(self, logic: str, operands: list[list[Instruction]]) -> list[Instruction]:
        """The first operand that settles the answer jumps to the end, so that the others cannot fail or draw."""
        settled, otherwise = (ZERO, ONE) if logic == "and" else (ONE, ZERO)
        tests = operands if logic == "and" else [[*operand, (code.NOT, 0, 0.0)] for operand in operands]
        remaining, instructions = sum(len(test) + 1 for test in tests) + 2, []
        for test in tests:
            remaining -= len(test) + 1
            instructions += [*test, (code.JUMP_UNLESS, remaining, 0.0)]
        return [*instructions, *self._code(otherwise), (code.JUMP, 1, 0.0), *self._code(settled)]

    def _term(self, call: Call) -> list[Instruction]:
        if call.function in ("time", "system_up"):
            return [(code.TIME if call.function == "time" else code.SYSTEM_UP, 0, 0.0)]
        if call.function == "chance":
            probability = call.arguments[0]
            if not reads_state(probability) and not 0 <= (value := constant(probability, self._values)) <= 1:
                raise Refusal(f"chance() takes a probability from 0 to 1, got {value:g}")
            return [*self._code(probability), (code.CHANCE, 0, 0.0)]
        names = names_in(call)
        if call.function == "is_one_of":
            own: Instruction = (code.COMPONENT_OF, _PRONOUNS[names[0]], 0.0)
            tests = [[own, (code.PUSH, 0, self._numbers[name]), (code.EQUAL, 0, 0.0)] for name in names[1:]]
            return _folded(code.ADD, tests)
        return _folded(code.ADD, [[self._read(call.function, name)] for name in names])

    def _read(self, function: str, name: str) -> Instruction:
        if name in _PRONOUNS:
            return (_OF_UNIT[function], _PRONOUNS[name], 0.0)
        if function in _OF_COMPONENT:
            return (_OF_COMPONENT[function], self._numbers[name], 0.0)
        if len(self._units[name]) != 1:
            raise Refusal(f"{function}() takes one unit, and {name} has copies; use {function}(it) or {function}(each)")
        return (_OF_UNIT[function], self._units[name][0], 0.0)


def constant(node: Node, values: Values) -> float:
    value = float(evaluate(node, values))
    if not math.isfinite(value):
        inputs = ", ".join(f"{name} = {float(evaluate(Name(name), values)):g}" for name in names_in(node)[:6])
        raise Refusal(f"must be a finite number, but comes to {value}" + (f" with {inputs}" if inputs else ""))
    return value


def _folded(operation: int, operands: list[list[Instruction]]) -> list[Instruction]:
    return operands[0] + [step for operand in operands[1:] for step in (*operand, (operation, 0, 0.0))]


def _branch(condition: list[Instruction], *branches: list[Instruction]) -> list[Instruction]:
    then, otherwise = branches
    return [*condition, (code.JUMP_UNLESS, len(then) + 1, 0.0), *then, (code.JUMP, len(otherwise), 0.0), *otherwise]
