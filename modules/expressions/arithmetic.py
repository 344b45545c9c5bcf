"""The value of an expression, for numbers or whole arrays of them."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from modules.expressions.tree import Apply, Name, Node, Number

Values = Mapping[str, Any]


def _folded(function: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *operands: reduce(function, operands)


def _one_or_zero(test: Callable[..., Any]) -> Callable[..., Any]:
    """A test that yields 1 or 0, and stays undefined where an operand is."""
    return lambda *operands: np.where(reduce(np.logical_or, map(np.isnan, operands)), np.nan, test(*operands))[()]


def _choose(condition: Any, then: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))[()]


def _all(*operands: Any) -> Any:
    return reduce(lambda first, second: _choose(first, _choose(second, 1.0, 0.0), 0.0), operands)


def _any(*operands: Any) -> Any:
    return reduce(lambda first, second: _choose(first, 1.0, _choose(second, 1.0, 0.0)), operands)


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": _folded(np.add),
    "*": _folded(np.multiply),
    "/": np.divide,
    "**": np.power,
    "negate": np.negative,
    "min": _folded(np.minimum),
    "max": _folded(np.maximum),
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "<": _one_or_zero(np.less),
    "<=": _one_or_zero(np.less_equal),
    ">": _one_or_zero(np.greater),
    ">=": _one_or_zero(np.greater_equal),
    "==": _one_or_zero(np.equal),
    "!=": _one_or_zero(np.not_equal),
    "not": _one_or_zero(np.logical_not),
    "and": _all,
    "or": _any,
    "if": _choose,
}


def evaluate(node: Node, values: Values) -> Any:
    """A float, or an array where `values` holds arrays. What is undefined comes out as NaN or infinity."""
    with np.errstate(all="ignore"):
        return _value(node, values)


def _value(node: Node, values: Values) -> Any:
    if isinstance(node, Number):
        return node.value
    if isinstance(node, Name):
        return values[node.name] * 1.0
    if isinstance(node, Apply):
        return OPERATIONS[node.operation](*[_value(operand, values) for operand in node.operands])
    raise TypeError(f"{node.function}() has no value outside a simulation")
