"""Turning `system.up` into threshold gates, which the kernel updates without reading the whole structure."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from modules.errors import Refusal
from modules.expressions import Apply, Call, Node, Values, evaluate, names_in
from modules.simulation.builder import Builder
from modules.simulation.layout import NONE
from modules.simulation.reading import reads_state

_MOST_WEIGHT = 10**6


@dataclass(frozen=True)
class Gate:
    """Holds when the weighted sum of its inputs reaches the threshold. A component's input is its working units."""

    threshold: int
    inputs: tuple[tuple[int, "Gate | str"], ...]


@dataclass(frozen=True)
class _Sum:
    constant: float
    inputs: tuple[tuple[float, Gate | str], ...] = ()

    def times(self, factor: float) -> "_Sum":
        return _Sum(self.constant * factor, tuple((weight * factor, source) for weight, source in self.inputs))


class _NotGates(Exception):
    """The expression is not a tree of whole-number thresholds."""


def add_structure(builder: Builder) -> int:
    """Fill the tables of gates, if the structure is one. Returns the formula that the kernel must read otherwise."""
    if not builder.review.is_up(builder.values, []):  # it could never fail, and would pass for perfectly reliable
        raise Refusal("is false even when every unit works", "system.up")
    root = as_gates(builder.rules.up, builder.values, {name: len(units) for name, units in builder.units.items()})
    edges: dict[str, list[dict[str, int]]] = defaultdict(list)
    if root is not None:
        _add_gate(builder, root, NONE, 0, edges)
    for name, component in zip(builder.units, builder.rows["component"], strict=True):
        component |= builder.added("edge", edges[name])
    return builder.assembler.add(builder.rules.up, "system.up") if root is None else NONE


def _add_gate(builder: Builder, gate: Gate, parent: int, weight: int, edges: dict[str, list[dict[str, int]]]) -> int:
    number = builder.add("gate", threshold=gate.threshold, parent_gate=parent, weight=weight)
    inputs, full = [], 0
    for amount, source in gate.inputs:
        if isinstance(source, Gate):
            child = _add_gate(builder, source, number, amount, edges)
            inputs.append({"component": NONE, "gate": child, "weight": amount})
            full += amount * (builder.rows["gate"][child]["full"] >= source.threshold)
        else:
            inputs.append({"component": builder.numbers[source], "weight": amount})
            edges[source].append({"gate": number, "weight": amount})
            full += amount * len(builder.units[source])
    builder.rows["gate"][number] |= {"full": full, **builder.added("gate_input", inputs)}
    return number


def as_gates(up: Node, values: Values, counts: Mapping[str, int]) -> Gate | None:
    """The structure as gates; None if it has to be evaluated as a formula, as `up(A) * up(B) >= 3` does."""
    try:
        return _Translator(values, counts).gate(up)
    except _NotGates:
        return None


@dataclass(frozen=True)
class _Translator:
    values: Values
    counts: Mapping[str, int]

    def gate(self, node: Node) -> Gate:
        """The gate that holds where the expression is not 0."""
        match node:
            case Apply("and" | "or" as logic, operands) if reads_state(node):
                inputs = tuple((1, self._as_input(self.gate(operand))) for operand in operands)
                return Gate(len(inputs) if logic == "and" else 1, inputs)
            case Apply("not", (operand,)):
                return self._negated(self.gate(operand))
            case Apply("<" | "<=" | ">" | ">=" | "==" | "!=" as comparison, (left, right)):
                return self._compared(self._sum(Apply("+", (left, Apply("negate", (right,))))), comparison)
        return self._compared(self._sum(node), "!=")

    def _compared(self, difference: _Sum, comparison: str) -> Gate:
        if comparison in (">=", "<=", "<", ">"):
            gate = self._at_least_zero(difference if comparison in (">=", "<") else difference.times(-1))
            return gate if "=" in comparison else self._negated(gate)
        sides = [self._at_least_zero(difference), self._at_least_zero(difference.times(-1))]
        sides = [side for side in sides if side.threshold > self._least(side)]  # drop one that always holds
        if len(sides) == 2 and any(isinstance(source, Gate) for _, source in difference.inputs):
            raise _NotGates  # both sides would need their own copy of those gates
        equal = sides[0] if len(sides) == 1 else Gate(len(sides), tuple((1, side) for side in sides))
        return equal if comparison == "==" else self._negated(equal)

    def _at_least_zero(self, total: _Sum) -> Gate:
        numbers = [total.constant, *(weight for weight, _ in total.inputs)]
        if not all(abs(number) < _MOST_WEIGHT for number in numbers) or any(w != round(w) for w in numbers[1:]):
            raise _NotGates
        threshold, inputs = math.ceil(-total.constant - 1e-9 * abs(total.constant)), []
        for weight, source in total.inputs:
            if weight < 0 and isinstance(source, Gate):  # De Morgan, so that the rare-event method sees plain gates
                threshold, weight, source = threshold - int(weight), -weight, self._negated(source)
            inputs.append((int(weight), source))
        return Gate(threshold, tuple(inputs))

    def _negated(self, gate: Gate) -> Gate:
        return self._at_least_zero(_Sum(1 - gate.threshold, gate.inputs).times(-1))

    def _least(self, gate: Gate) -> int:
        return sum(min(weight, 0) * (self.counts[s] if isinstance(s, str) else 1) for weight, s in gate.inputs)

    def _as_input(self, gate: Gate) -> Gate | str:
        """A gate on a single unit is that unit."""
        match gate:
            case Gate(1, ((1, str(name)),)) if self.counts[name] == 1:
                return name
        return gate

    def _sum(self, node: Node) -> _Sum:
        if not reads_state(node):
            return _Sum(float(evaluate(node, self.values)))
        match node:
            case Call("up"):
                return _Sum(0, tuple((1, name) for name in names_in(node)))
            case Call("failed"):
                raise _NotGates  # gates follow working units, and a unit in work is neither up nor failed
            case Apply("+", operands):
                parts = [self._sum(operand) for operand in operands]
                return _Sum(sum(part.constant for part in parts), tuple(i for part in parts for i in part.inputs))
            case Apply("negate", (operand,)):
                return self._sum(operand).times(-1)
            case Apply("*", operands) if not all(map(reads_state, operands)):
                factor, other = sorted(operands, key=reads_state)
                return self._sum(other).times(float(evaluate(factor, self.values)))
            case Apply("and" | "or" | "not" | "<" | "<=" | ">" | ">=" | "==" | "!="):
                return _Sum(0, ((1, self.gate(node)),))
        raise _NotGates
