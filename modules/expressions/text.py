"""Trees written out again: as text for people, and as plain data for JSON."""

from typing import Any

from modules.expressions.arithmetic import OPERATIONS
from modules.expressions.tree import Apply, Call, Name, Node, Number

_BINDING = {"if": 0, "or": 1, "and": 2, "not": 3, **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), 4)}
_BINDING |= {"+": 5, "*": 6, "/": 6, "negate": 7, "**": 8}


def as_text(node: Node, outer: int = 0) -> str:
    """`outer` is how tightly the surroundings bind, so that brackets go only where they are needed."""
    if isinstance(node, Number):
        return f"{node.value:g}"
    if isinstance(node, Name):
        return node.name if node.name.replace(".", "_").isidentifier() else f"'{node.name}'"
    if isinstance(node, Call):
        return _call_as_text(node)
    if node.operation not in _BINDING:
        return f"{node.operation}({', '.join(map(as_text, node.operands))})"
    binding = _BINDING[node.operation]
    parts = [as_text(operand, binding + 1) for operand in node.operands]
    if node.operation == "if":
        text = f"{parts[1]} if {parts[0]} else {parts[2]}"
    elif node.operation in ("not", "negate"):
        text = ("not " if node.operation == "not" else "-") + parts[0]
    else:
        text = f" {node.operation} ".join(parts).replace("+ -", "- ")
    return f"({text})" if binding < outer else text


def _call_as_text(call: Call) -> str:
    arguments = ", ".join(map(as_text, call.arguments))
    if call.header:
        return f"{arguments}.{call.header}"
    if call.function == "calendar":
        return arguments
    return f"{call.function}({arguments})" if arguments else call.function


def as_data(node: Node) -> Any:
    """A number, a name, or a list of an operation and its operands. The tree may hold no call."""
    if isinstance(node, Apply):
        return [node.operation, *map(as_data, node.operands)]
    assert isinstance(node, Name | Number)
    return node.name if isinstance(node, Name) else node.value


def of_data(data: Any) -> Node:
    """Raises ValueError or TypeError for what `as_data` cannot have written."""
    if isinstance(data, list):
        if data[0] not in OPERATIONS:
            raise ValueError(f"unknown operation {data[0]!r}")
        return Apply(data[0], tuple(map(of_data, data[1:])))
    return Name(data) if isinstance(data, str) else Number(float(data))
