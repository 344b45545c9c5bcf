"""The expressions of the rule language, read by walking Python's syntax tree."""

import ast
import math
import operator
from dataclasses import dataclass
from functools import cache
from typing import Any

from tests.reference.lives import Fixed, law

_ARITHMETIC = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_COMPARISONS = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_FUNCTIONS = {"min": min, "max": max, "abs": abs, "sqrt": math.sqrt, "exp": math.exp, "log": math.log}


@cache
def tree(source):
    return ast.parse(str(source), mode="eval").body


@dataclass
class Reader:
    """Reads expressions against the present state of a history, as one of its systems sees it."""

    history: Any
    system: Any = None
    it: Any = None
    each: Any = None
    handled: Any = ()

    def looking_at(self, unit):
        return Reader(self.history, self.system, self.it, unit, self.handled)

    def handling(self, units):
        return Reader(self.history, self.system, self.it, self.each, units)

    def number(self, source):
        return self.value(tree(source)) if isinstance(source, str) else float(source)

    def whole(self, source):
        return round(self.number(source))

    def law(self, source):
        if not isinstance(source, dict):
            return Fixed(self.number(source))
        return law(source["dist"], **{key: self.number(value) for key, value in source.items() if key != "dist"})

    def units(self, nodes):
        """The units that a list of names stands for, each once. No name means every unit."""
        names = [node.id if isinstance(node, ast.Name) else node.value for node in nodes]
        return [
            unit
            for unit in self.system.units
            if not names
            or unit.name in names
            or unit.table_name in names
            or ("it" in names and unit is self.it)
            or ("each" in names and unit is self.each)
        ]

    def value(self, node):
        match node:
            case ast.Name():
                return self._name(node)
            case ast.Constant():
                return self._term("up", [node]) if isinstance(node.value, str) else float(node.value)
            case ast.Call():
                return self._call(node.func.id, node.args)
            case ast.BinOp(left, sign, right):
                return _ARITHMETIC[type(sign)](self.value(left), self.value(right))
            case ast.UnaryOp(ast.USub(), operand):
                return -self.value(operand)
            case ast.UnaryOp(ast.Not(), operand):
                return float(not self.value(operand))
            case ast.BoolOp(ast.And(), operands):
                return float(all(map(self.value, operands)))
            case ast.BoolOp(ast.Or(), operands):
                return float(any(map(self.value, operands)))
            case ast.IfExp(condition, yes, no):
                return self.value(yes if self.value(condition) else no)
            case ast.Compare(first, signs, others):
                values = [self.value(side) for side in (first, *others)]
                return float(all(map(self._holds, values, signs, values[1:])))
            case ast.Attribute(ast.Name(whose), column):
                return float({"it": self.it, "each": self.each}[whose].row[column.lower()])
        raise NotImplementedError(ast.unparse(node))

    def _name(self, node):
        match node.id:
            case name if name in self.history.parameters:
                return self.number(self.history.parameters[name])
            case name if name in self.history.calendars:
                return float(self.history.calendars[name].is_open)
            case "time":
                return self.history.now - self.system.renewed_at
            case "system_up":
                return float(self.system.is_up)
            case "fleet_up":
                return float(sum(system.is_up for system in self.history.systems))
        return self._term("up", [node])

    def _call(self, name, arguments):
        match name, arguments:
            case _ if name in _FUNCTIONS:
                return _FUNCTIONS[name](*map(self.value, arguments))
            case "chance", [probability]:
                return float(self.history.rng.random() < self.value(probability))
            case "total", [term]:
                return float(sum(self.looking_at(unit).value(term) for unit in self.handled))
            case "stock", [stock]:
                return float(self.history.stocks[stock.id].shelf)
            case "backorders", [stock]:
                return float(len(self.history.stocks[stock.id].owed))
            case "busy", [resource]:
                return float(self.history.crews.busy[resource.id])
        return self._term(name, arguments)

    def _holds(self, left, sign, right):
        return _COMPARISONS[type(sign)](left, left if self.history.same(left, right) else right)

    def _term(self, name, arguments):
        units = self.units(arguments)
        match name, units:
            case "up", _:
                return float(sum(unit.state == "working" for unit in units))
            case "failed", _:
                return float(sum(unit.state == "failed" for unit in units))
            case "handled", _:
                return float(sum(unit in self.handled for unit in units))
            case "age", [unit]:
                return unit.age
            case "repairs", [unit]:
                return float(unit.repairs)
            case "hazard", [unit]:
                return max(unit.uncut_hazard() - unit.hazard_cut, 0.0)
            case "failed_for", [unit]:
                return self.history.now - unit.failed_at if unit.state == "failed" else 0.0
        raise NotImplementedError(f"{name} of {len(units)} units")
