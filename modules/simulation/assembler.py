"""Turning formulas into instructions for the kernel's stack machine."""

import math
from collections.abc import Mapping

from modules.errors import Refusal
from modules.expressions import Apply, Call, Name, Node, Values, evaluate, names_in
from modules.simulation import layout as code
from modules.simulation.reading import reads_state
from modules.simulation.rules import Rules
from modules.simulation.words import ONE, PRONOUNS, TERMS, ZERO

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


class Assembler:
    """Collects the instructions of one policy. Whatever does not read the state is worked out here."""

    def __init__(self, rules: Rules, values: Values, units: Mapping[str, range]) -> None:
        self.instructions: list[Instruction] = []
        self.keys: dict[int, tuple[str, str]] = {}  # the study key of each formula, and what is asked of its value
        self.cells: list[float] = []
        self._rules, self._values, self._units = rules, values, units
        self._columns: dict[str, int] = {}  # where each starts in `cells`
        named = (units, rules.resources, [one.name for one in rules.stocks], [one.name for one in rules.calendars])
        self.numbers = {name: number for names in named for number, name in enumerate(names)}
        """Of each component, resource, stock and calendar, among its kind."""

    def add(self, node: Node, key: str, demand: str = "") -> int:
        """The position of the formula. `demand` reads like "must be from 0 to 1", and the kernel is to check it."""
        position = len(self.instructions)
        self.keys[position] = key, demand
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
        term, names = TERMS[call.function], names_in(call)
        if term.takes in ("units", "one unit"):
            return _folded(code.ADD, [[self._read(call.function, name)] for name in names])
        if term.takes == "sum":
            return _for_each_handled(self._code(call.arguments[0]))
        if call.function == "column":
            return [(code.CELL, PRONOUNS[names[0]], self._column(call.header))]
        if call.function == "is_one_of":
            own: Instruction = (code.COMPONENT_OF, PRONOUNS[names[0]], 0.0)
            tests = [[own, (code.PUSH, 0, self.numbers[name]), (code.EQUAL, 0, 0.0)] for name in names[1:]]
            return _folded(code.ADD, tests)
        assert term.code is not None, f"{call.function} has no instruction"
        if call.function == "chance":
            self._check_probability(call.arguments[0])
        if term.takes == "number":
            return [*self._code(call.arguments[0]), (term.code, 0, 0.0)]
        return [(term.code, self.numbers[names[0]] if names else 0, 0.0)]

    def _check_probability(self, probability: Node) -> None:
        if not reads_state(probability) and not 0 <= (value := constant(probability, self._values)) <= 1:
            raise Refusal(f"chance() takes a probability from 0 to 1, got {value:g}")

    def _read(self, function: str, name: str) -> Instruction:
        term = TERMS[function]
        assert term.unit_code is not None, f"{function} has no instruction"
        if name in PRONOUNS:
            return (term.unit_code, PRONOUNS[name], 0.0)
        if term.code is not None:
            return (term.code, self.numbers[name], 0.0)
        if len(self._units[name]) != 1:
            raise Refusal(f"{function}() takes one unit, and {name} has copies; use {function}(it) or {function}(each)")
        return (term.unit_code, self._units[name][0], 0.0)

    def _column(self, header: str) -> int:
        if header not in self._columns:
            self._columns[header] = len(self.cells)
            rows = [component.row for component in self._rules.components]
            self.cells += [row.cells.get(header, math.nan) if row else math.nan for row in rows]
        return self._columns[header]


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


def _for_each_handled(term: list[Instruction]) -> list[Instruction]:
    """The sum of the term, with each unit that the job takes as `each`."""
    loop = [*term, (code.ADD, 0, 0.0), (code.NEXT_HANDLED, -len(term) - 2, 0.0)]
    return [(code.PUSH, 0, 0.0), (code.FIRST_HANDLED, len(loop), 0.0), *loop]
