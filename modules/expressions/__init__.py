"""Expressions in study files: Python's syntax, parsed into a small tree and never executed."""

from modules.expressions.arithmetic import Values, evaluate
from modules.expressions.parameters import Parameters
from modules.expressions.parser import parse
from modules.expressions.tree import Apply, Call, Name, Node, Number, calls_in, names_in, rewrite, total, walk

__all__ = [
    "Apply",
    "Call",
    "Name",
    "Node",
    "Number",
    "Parameters",
    "Values",
    "calls_in",
    "evaluate",
    "names_in",
    "parse",
    "rewrite",
    "total",
    "walk",
]
