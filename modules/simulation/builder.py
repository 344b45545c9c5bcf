"""The kernel's tables for one policy while they are being filled, and the checks of the values that go into them."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from modules import distributions
from modules.distributions import Distribution
from modules.distributions.catalogue import parameter_names
from modules.errors import Refusal
from modules.expressions import Apply, Node, Values
from modules.simulation import layout
from modules.simulation.assembler import Assembler, constant
from modules.simulation.layout import MAX_GAMMA_SHAPE, NONE, TOLERANCE
from modules.simulation.powers import HIGHEST_POWER, power_table
from modules.simulation.quantities import Quantities
from modules.simulation.reading import reads_state
from modules.simulation.review import Review
from modules.simulation.rules import LawRule
from modules.simulation.words import ONE, ZERO

MAX_UNITS = 20_000
_MOST_POWER_TABLES = 32  # more would crowd the processor's cache


class Builder:
    """It holds one system; `fleet` repeats it."""

    def __init__(self, review: Review, quantities: Quantities, values: Values) -> None:
        self.review, self.rules, self.quantities, self.values = review, review.rules, quantities, values
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.moments: list[float] = []
        self.law_keys: dict[int, str] = {}
        self.units = self._number_units()
        self.assembler = Assembler(self.rules, values, self.units)
        self.numbers = self.assembler.numbers
        self._lists: list[int] = []
        self._powers: list[float] = []
        self._power_tables: dict[float, int] = {}

    def add(self, table: str, **fields: Any) -> int:
        self.rows[table].append(fields)
        return len(self.rows[table]) - 1

    def listed(self, name: str, numbers: Iterable[int]) -> dict[str, int]:
        """Puts the numbers into `lists`, and returns the fields that point to them."""
        first = len(self._lists)
        self._lists += numbers
        return {f"first_{name}": first, f"last_{name}": len(self._lists)}

    def added(self, table: str, rows: Iterable[dict[str, Any]]) -> dict[str, int]:
        """Likewise for rows of a table."""
        first = len(self.rows[table])
        self.rows[table] += rows
        return {f"first_{table}": first, f"last_{table}": len(self.rows[table])}

    def tables(self) -> dict[str, Any]:
        floats = {"moments": self.moments, "powers": self._powers, "cells": self.assembler.cells}
        tables: dict[str, Any] = {name: np.array(numbers, float) for name, numbers in floats.items()}
        tables["lists"] = np.array(self._lists, np.int64)
        for name, dtype in layout.RECORDS.items():
            rows = self.rows[name]
            tables[name] = np.zeros(len(rows), dtype)
            for field in {field for row in rows for field in row}:
                tables[name][field] = [row.get(field, 0) for row in rows]
        tables["instruction"] = np.array(self.assembler.instructions, layout.RECORDS["instruction"])
        return tables

    def law(self, rule: LawRule, key: str) -> Distribution:
        parameters = {name: self.constant(node, f"{key}.{name}") for name, node in rule.parameters.items()}
        try:
            law = distributions.build(rule.dist, parameters)
        except Refusal as refusal:
            raise (Refusal(refusal.message, key) if rule.dist == "fixed" else refusal.under(key)) from None
        for part in law.of if isinstance(law, distributions.Competing) else [law]:
            _check_width(part, key)
        return law

    def add_law(self, law: Distribution) -> int:
        family = layout.FAMILY_CODES.index(law.name)
        if isinstance(law, distributions.Competing):
            for part in law.of:
                self.add_law(part)
            return self.add("law", family=family, powers=NONE, parts=len(law.of))
        parameters = dict(zip("abcde", law.parameters().values(), strict=False))
        return self.add("law", family=family, powers=self._power_table(law), **parameters)

    def add_varying_law(self, rule: LawRule, key: str) -> int:
        """One whose parameters read the state."""
        if len(rule.parameters) > 3 or rule.dist not in layout.FAMILY_CODES:
            raise Refusal("cannot read the state: a mixture, wear or competing laws need constant parameters", key)
        given = dict(rule.parameters)
        formulas = [given.get(name) or Apply("/", (ONE, given["rate"])) for name in parameter_names(rule.dist)]
        a, b, c = (self.assembler.add(formula, key) for formula in [*formulas, ZERO, ZERO][:3])
        family = layout.FAMILY_CODES.index(rule.dist)
        index = self.add("law", family=family, powers=NONE, varies=1, formula_a=a, formula_b=b, formula_c=c)
        self.law_keys[index] = key
        return index

    def amount_formula(self, node: Node, key: str, above_zero: bool = False) -> int:
        """A formula that may not be negative. The kernel checks those that read the state."""
        if not reads_state(node):
            (self.above_zero if above_zero else self.not_negative)(node, key)
        return self.assembler.add(node, key, "cannot be negative (nor a life factor 0)")

    def count_formula(self, node: Node, key: str) -> int:
        """Likewise for a whole number."""
        if not reads_state(node):
            self.whole(node, key, least=0)
        return self.assembler.add(node, key, f"must be a whole number from 0 to {layout.MAX_ITEMS:g}")

    def constant(self, node: Node, key: str) -> float:
        try:
            return constant(node, self.values) + 0.0
        except Refusal as refusal:
            raise refusal.under(key) from None

    def not_negative(self, node: Node, key: str) -> float:
        if (value := self.constant(node, key)) < 0:
            raise Refusal(f"must be 0 or more, got {value:g}", key)
        return value

    def above_zero(self, node: Node, key: str) -> float:
        if (value := self.constant(node, key)) <= 0:
            raise Refusal(f"must be above 0, got {value:g}", key)
        return value

    def whole(self, node: Node, key: str, least: int = 1) -> int:
        value = self.constant(node, key)
        if round(value) < least or abs(value - round(value)) > TOLERANCE * max(abs(value), 1.0):
            raise Refusal(f"must be a whole number, {least} or more, got {value:g}", key)
        if value > layout.MAX_ITEMS:
            raise Refusal(f"is {value:g}, and the limit is {layout.MAX_ITEMS:g}", key)
        return round(value)

    def _number_units(self) -> dict[str, range]:
        units, first = {}, 0
        for component in self.rules.components:
            key = f"{component.key}.count"
            last = first + self.whole(component.count, key)
            if last > MAX_UNITS:
                raise Refusal(f"brings the system to {last:,.12g} units; the limit is {MAX_UNITS:,}", key)
            units[component.name], first = range(first, last), last
        return units

    def _power_table(self, law: Distribution) -> int:
        if not isinstance(law, distributions.Weibull) or 1 / law.shape > HIGHEST_POWER:
            return NONE
        if law.shape not in self._power_tables and len(self._power_tables) < _MOST_POWER_TABLES:
            self._power_tables[law.shape] = len(self._powers)
            self._powers += power_table(1 / law.shape).tolist()
        return self._power_tables.get(law.shape, NONE)


def _check_width(law: Distribution, key: str) -> None:
    """The kernel's series for a gamma probability takes ever more terms as the law narrows."""
    advice = "for so narrow a law, use normal or fixed"
    if isinstance(law, distributions.Gamma) and law.shape > MAX_GAMMA_SHAPE:
        raise Refusal(f"is {law.shape:g}, and the limit is {MAX_GAMMA_SHAPE:g}; {advice}", f"{key}.shape")
    if isinstance(law, distributions.GammaWear) and law.limit / law.step_scale > MAX_GAMMA_SHAPE:
        raise Refusal(f"makes limit * mean / sd ** 2 greater than {MAX_GAMMA_SHAPE:g}; {advice}", f"{key}.sd")
