"""What a checked formula reads. In a tree that `Vocabulary.formula` returned, every word of the state is a call."""

from collections.abc import Mapping
from functools import reduce
from operator import or_

from modules.expressions import Call, Name, Node, Number, calls_in, rewrite, walk
from modules.simulation.words import TERMS


def reads_state(node: Node) -> bool:
    return any(isinstance(part, Call) for part in walk(node))


def words_in(*nodes: Node) -> set[str]:
    return {call.function for call in calls_in(*nodes)}


def changes_with(*nodes: Node) -> int:
    """What can change these formulas, as bits of `layout`."""
    return reduce(or_, (TERMS[word].changes_with for word in words_in(*nodes)), 0)


def draws(*nodes: Node) -> bool:
    return any(TERMS[word].is_random for word in words_in(*nodes))


def for_row(node: Node, cells: Mapping[str, float]) -> Node:
    """The formula with each `it.COLUMN` as its number in one row."""

    def filled(part: Node) -> Node:
        if isinstance(part, Call) and part.header in cells and part.arguments == (Name("it"),):
            return Number(cells[part.header])
        return part

    return rewrite(node, filled)
