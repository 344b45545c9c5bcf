"""The expression tree. Equal trees compare equal, whatever the spacing of their text."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Apply:
    """Arithmetic or logic: one of `arithmetic.OPERATIONS`. `if` takes (condition, then, otherwise)."""

    operation: str
    operands: tuple["Node", ...]


@dataclass(frozen=True)
class Call:
    """A word of the rule language with its arguments: `up(A)`, `every(T)`, `repair(it, age=0)`, `rate(overhaul)`."""

    function: str
    arguments: tuple["Node", ...] = ()
    keywords: tuple[tuple[str, "Node"], ...] = ()
    header: str = ""
    """Of the function `column`, which is how `it.price` is held."""


Node = Number | Name | Apply | Call


def walk(node: Node) -> Iterator[Node]:
    """The node and everything below it."""
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, Apply):
            pending.extend(reversed(node.operands))
        elif isinstance(node, Call):
            pending.extend(reversed([*node.arguments, *(value for _, value in node.keywords)]))


def names_in(*nodes: Node) -> list[str]:
    """The names that the expressions read, in order of appearance."""
    return list(dict.fromkeys(part.name for node in nodes for part in walk(node) if isinstance(part, Name)))


def calls_in(*nodes: Node) -> list[Call]:
    return [part for node in nodes for part in walk(node) if isinstance(part, Call)]


def rewrite(node: Node, change: Callable[[Number | Name | Call], Node]) -> Node:
    """The same arithmetic, on what `change` makes of each number, name and call."""
    if isinstance(node, Apply):
        return Apply(node.operation, tuple(rewrite(operand, change) for operand in node.operands))
    return change(node)


def total(terms: Iterable[Node]) -> Node:
    terms = tuple(terms)
    return Apply("+", terms) if len(terms) > 1 else terms[0] if terms else Number(0.0)
