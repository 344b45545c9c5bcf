"""Splitting a task's cost into prices times quantities. Only quantities are simulated, so prices can change freely."""

from modules.expressions import Apply, Call, Node, total
from modules.simulation.reading import reads_state
from modules.simulation.words import ONE, ZERO

_MOST_TERMS = 32  # multiplying out stops here; what is left is simulated whole


def split_cost(cost: Node) -> dict[Node, Node]:
    """The price of each quantity. The quantity `ONE` is the job itself."""
    prices: dict[Node, list[Node]] = {}
    for price, quantity in _terms(cost):
        if price != ZERO:
            prices.setdefault(quantity, []).append(price)
    return {quantity: total(parts) for quantity, parts in prices.items()}


def _terms(node: Node) -> list[tuple[Node, Node]]:
    if not reads_state(node):
        return [(node, ONE)]
    match node:
        case Apply("+", operands):
            return [term for operand in operands for term in _terms(operand)]
        case Apply("negate", (operand,)):
            return [(Apply("negate", (price,)), quantity) for price, quantity in _terms(operand)]
        case Apply("*", (left, right)):
            first, second = _terms(left), _terms(right)
            if min(len(first), len(second)) == 1 or len(first) * len(second) <= _MOST_TERMS:
                return [(_times(p, q), _times(x, y)) for p, x in first for q, y in second]
        case Apply("/", (left, right)) if reads_state(right):
            return [(price, Apply("/", (quantity, right))) for price, quantity in _terms(left)]
        case Apply("/", (left, right)):
            return [(Apply("/", (price, right)), quantity) for price, quantity in _terms(left)]
        case Apply("if", (condition, then, otherwise)):
            return _only_if(condition, then) + _only_if(Apply("not", (condition,)), otherwise)
        case Call("total", (term,)):
            return [(price, Call("total", (quantity,))) for price, quantity in _terms(term)]
    return [(ONE, node)]


def _only_if(condition: Node, node: Node) -> list[tuple[Node, Node]]:
    def guarded(part: Node) -> Node:
        return Apply("if", (condition, part, ZERO))

    if reads_state(condition):
        return [(price, guarded(quantity)) for price, quantity in _terms(node)]
    return [(guarded(price), quantity if quantity == ONE else guarded(quantity)) for price, quantity in _terms(node)]


def _times(left: Node, right: Node) -> Node:
    return right if left == ONE else left if right == ONE else Apply("*", (left, right))
