"""Parameters, each a number or a formula of other parameters and of variables."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from modules.errors import Refusal
from modules.expressions.arithmetic import Values, evaluate
from modules.expressions.tree import Node, names_in


class Parameters:
    """`formulas` is in an order where each comes after those that it reads."""

    def __init__(self, formulas: Mapping[str, Node]) -> None:
        self._reads = {name: names_in(formula) for name, formula in formulas.items()}
        try:
            order = list(TopologicalSorter(self._reads).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            raise Refusal(f"is defined by itself: {' -> '.join(circle[:20])}", circle[0]) from None
        self.formulas = {name: formulas[name] for name in order if name in formulas}

    def at(self, point: Values) -> dict[str, Any]:
        """`point` with every parameter added. A parameter that `point` already holds is taken from there."""
        values = dict(point)
        for name, formula in self.formulas.items():
            if name not in values:
                values[name] = evaluate(formula, values)
        return values

    def behind(self, names: Iterable[str]) -> set[str]:
        """These names, and all that they depend on."""
        found = set(names)
        for name in reversed(self.formulas):
            if name in found:
                found.update(self._reads[name])
        return found
