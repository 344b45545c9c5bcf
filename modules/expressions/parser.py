"""From text to a tree. Python's own parser reads the syntax; only what is listed here gets through."""

import ast
import math
import re
import unicodedata
import warnings

from modules.errors import Refusal
from modules.expressions.tree import Apply, Call, Name, Node, Number, walk

MAX_LENGTH = 100_000
MAX_DEPTH = 60
MATH_FUNCTIONS = ("min", "max", "abs", "sqrt", "exp", "log")

_BINARY = {ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_QUOTED = re.compile(r"'[^']*'|\"[^\"]*\"")
_TOO_DEEP = f"the expression is nested more than {MAX_DEPTH} deep, or has too many terms; split it into parameters"


def parse(source: str | float, with_rows: bool = False) -> Node:
    """The tree of an expression, or of a plain number. `with_rows` allows `it.price`, and a name in quotes."""
    if not isinstance(source, str):
        return _number(source)
    if len(source) > MAX_LENGTH:
        raise Refusal(f"the expression has {len(source):,} characters; the limit is {MAX_LENGTH:,}")
    text = " ".join(source.split())
    if "#" in (_QUOTED.sub("", text) if with_rows else text):
        raise Refusal(f"'{_short(text)}' holds a #; put comments outside the quotes")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _Reader(text, with_rows).read(ast.parse(text, mode="eval").body, 0)
    except (RecursionError, MemoryError):
        raise Refusal(_TOO_DEEP) from None
    except Refusal:
        raise
    except (SyntaxError, ValueError) as error:
        reason = getattr(error, "msg", str(error))
        raise Refusal(_TOO_DEEP if "too many nested" in reason else f"cannot read '{_short(text)}': {reason}") from None


class _Reader:
    def __init__(self, text: str, with_rows: bool) -> None:
        self.text, self.with_rows = text, with_rows
        # Python folds look-alike letters together (the micro sign into mu); the study's names are kept as typed.
        self.as_typed = {unicodedata.normalize("NFKC", word): word for word in re.findall(r"\w+", text)}

    def read(self, node: ast.expr, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise Refusal(_TOO_DEEP)

        def each(*nodes: ast.expr) -> tuple[Node, ...]:
            return tuple(self.read(child, depth + 1) for child in nodes)

        match node:
            case ast.Constant(value=int() | float() as value):
                return _number(value)
            case ast.Name(id=name):
                return Name(self.as_typed.get(name, name))
            case ast.Constant(value=str() as name) if self.with_rows:
                return Name(name)
            case ast.Attribute(ast.Name(id="it" | "each" as pronoun), header) if self.with_rows:
                return Call("column", (Name(pronoun),), header=self.as_typed.get(header, header))
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return self._sum(node, depth)
            case ast.BinOp(left, op, right) if type(op) in _BINARY:
                return Apply(_BINARY[type(op)], each(left, right))
            case ast.UnaryOp(ast.UAdd(), operand):
                return each(operand)[0]
            case ast.UnaryOp(ast.USub() | ast.Not() as sign, operand):
                return Apply("not" if isinstance(sign, ast.Not) else "negate", each(operand))
            case ast.BoolOp(logic, values):
                return Apply("and" if isinstance(logic, ast.And) else "or", each(*values))
            case ast.IfExp(test, body, orelse):
                return Apply("if", each(test, body, orelse))
            case ast.Compare(left, ops, rest) if all(type(op) in _COMPARISONS for op in ops):
                return self._chain([_COMPARISONS[type(op)] for op in ops], each(left, *rest))
            case ast.Call(ast.Name(id=function), arguments, keywords) if all(keyword.arg for keyword in keywords):
                named = tuple((str(keyword.arg), each(keyword.value)[0]) for keyword in keywords)
                return _call(function, each(*arguments), named)
        raise self._not_allowed(node)

    def _sum(self, node: ast.expr, depth: int) -> Node:
        """A chain of + and - as one node, so that a long sum is not a deep tree."""
        terms = []
        while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
            term = self.read(node.right, depth + 1)
            terms.append(Apply("negate", (term,)) if isinstance(node.op, ast.Sub) else term)
            node = node.left
        return Apply("+", (self.read(node, depth + 1), *reversed(terms)))

    def _chain(self, operations: list[str], sides: tuple[Node, ...]) -> Node:
        """`a < b < c` as `a < b and b < c`. That repeats b, so chains inside b would double at every level."""
        links = tuple(Apply(operation, sides[i : i + 2]) for i, operation in enumerate(operations))
        if len(links) > 1 and any(_holds_comparison(side) for side in sides[1:-1]):
            raise Refusal(f"'{_short(self.text)}' has a comparison in the middle of a chain; join the parts with and")
        return Apply("and", links) if len(links) > 1 else links[0]

    def _not_allowed(self, node: ast.expr) -> Refusal:
        hint = "an expression has numbers, names, + - * / **, comparisons, and, or, not, if else, and functions"
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitXor):
            hint = "write ** for a power"
        elif isinstance(node, ast.Tuple):
            hint = "write numbers with a decimal point and no thousands separator"
        return Refusal(f"'{_short(ast.get_source_segment(self.text, node) or self.text)}' is not allowed: {hint}")


def _holds_comparison(node: Node) -> bool:
    return any(isinstance(part, Apply) and part.operation in _COMPARISONS.values() for part in walk(node))


def _call(function: str, arguments: tuple[Node, ...], keywords: tuple[tuple[str, Node], ...]) -> Node:
    if function not in MATH_FUNCTIONS:
        return Call(function, arguments, keywords)
    several = function in ("min", "max")
    if keywords or (len(arguments) < 2 if several else len(arguments) != 1):
        raise Refusal(f"{function}() takes {'two or more values' if several else 'one value'}")
    return Apply(function, arguments)


def _number(value: float) -> Number:
    if not abs(value) < 1e308 or math.isnan(value):
        raise Refusal("holds a number that is not finite")
    return Number(float(value))


def _short(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."
