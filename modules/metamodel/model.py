"""The metamodel: a process for each quantity, and the study's formulas applied to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from modules.arrays import Floats
from modules.expressions import Node, Values, evaluate, names_in
from modules.metamodel.process import Process
from modules.regression import Input

STANDARD_ERRORS = 2.1
"""In the half-width of a 95 % band: Student's, for a noise that is known from about twenty groups' worth of rows."""
_BY_CHANCE = 3.0
"""Standard errors, which hardly one row in some hundreds passes."""
_MOST_NUMBERS = 4e6
"""In one array, which bounds the memory however many points are asked for."""


@dataclass(frozen=True, eq=False)
class Band:
    value: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Metamodel:
    """Prices are no part of it: they enter through the formulas alone, so a new price is followed exactly."""

    inputs: tuple[Input, ...]
    """The free variables that change the simulation."""
    rows: Floats
    anchor: Floats
    """The chosen policy, at which it agrees with the confirmation."""
    processes: Mapping[str, Process]
    correlations: Floats
    """Of the processes' errors. A failure more is a planned job fewer, for one."""

    def knows(self, formula: Node, values: Values) -> bool:
        return all(name in values or name in self.processes for name in names_in(formula))

    def rates(self, values: Values, count: int) -> dict[str, Floats]:
        """Every quantity at `count` points. `values` holds their variables, as numbers or arrays."""
        rows = self._rows(values, count)
        return {name: one.scale.quantity(one.predict(rows, False)[0]) for name, one in self.processes.items()}

    def bands(self, formulas: Sequence[Node], values: Values, count: int) -> list[Band]:
        """Each formula at `count` points. `values` holds their variables and parameters, as numbers or arrays."""
        size = max(int(_MOST_NUMBERS / max(len(self.rows), 2 * len(self.processes) ** 2, 1)), 1)
        spread = {name: np.broadcast_to(np.asarray(value, float), count) for name, value in values.items()}
        parts = [np.empty((len(formulas), 3, 0))]
        for first in range(0, count, size):
            some = {name: value[first : first + size] for name, value in spread.items()}
            parts.append(self._bands(formulas, some, min(size, count - first)))
        return [Band(*ends) for ends in np.concatenate(parts, axis=2)]

    def misfits(self, formula: Node, values: Values) -> Floats:
        """At each of `rows`, by how much the formula's prediction from all the other rows misses, beyond noise.

        `values` holds the variables and parameters there.
        """
        varying = {name: one for name, one in self.processes.items() if len(one.rows) and name in names_in(formula)}
        rates = self.rates(values, len(self.rows))
        simulated, left_out = dict(rates), dict(rates)
        for name, one in varying.items():
            residuals = one.left_out()[0]
            beyond_noise = np.sign(residuals) * np.maximum(np.abs(residuals) - _BY_CHANCE * np.sqrt(one.noise), 0.0)
            simulated[name], left_out[name] = (one.scale.quantity(one.response - x) for x in (0.0, beyond_noise))
        misses = evaluate(formula, {**values, **simulated}) - evaluate(formula, {**values, **left_out})
        return np.asarray(np.nan_to_num(np.abs(misses), posinf=0.0) * np.ones(len(self.rows)))

    def as_data(self) -> dict[str, Any]:
        return {
            "inputs": [dict(vars(source)) for source in self.inputs],
            "rows": self.rows.tolist(),
            "anchor": self.anchor.tolist(),
            "quantities": [{"name": name, **one.as_data()} for name, one in self.processes.items()],
            "correlations": self.correlations.tolist(),
        }

    @classmethod
    def of_data(cls, data: Mapping[str, Any]) -> "Metamodel":
        inputs = tuple(Input(**source) for source in data["inputs"])
        rows, anchor = np.array(data["rows"], float).reshape(len(data["rows"]), len(inputs)), np.array(data["anchor"])
        processes = {one["name"]: Process.of_data(one, inputs, rows, anchor) for one in data["quantities"]}
        correlations = np.array(data["correlations"], float).reshape(len(processes), len(processes))
        return cls(inputs, rows, anchor, processes, correlations)

    def _rows(self, values: Values, count: int) -> Floats:
        rows = np.empty((count, len(self.inputs)))
        for column, source in enumerate(self.inputs):
            rows[:, column] = values[source.name]
        return rows

    def _bands(self, formulas: Sequence[Node], values: Values, count: int) -> Floats:
        """By formula; value, low and high; and point."""
        rows, ends = self._rows(values, count), {}
        for name in set(names_in(*formulas)) & set(self.processes):
            process = self.processes[name]
            mean, error = process.predict(rows)
            ends[name] = process.scale.quantity(mean + STANDARD_ERRORS * error * np.array([[0], [-1], [1]]))
        return np.array([self._band(formula, values, ends, count) for formula in formulas])

    def _band(self, formula: Node, values: Values, ends: Mapping[str, Floats], count: int) -> Floats:
        """Each quantity is moved to each end of its own band, and those changes are added with their correlations."""
        names = [name for name in names_in(formula) if name in ends]
        turns = np.arange(2 * len(names) + 1)
        moved = {name: ends[name][(turns == 2 * at + 1) + 2 * (turns == 2 * at + 2)] for at, name in enumerate(names)}
        with np.errstate(all="ignore"):
            results = np.broadcast_to(evaluate(formula, {**values, **moved}), (len(turns), count))
            value, lowered, raised = results[0], results[1::2] - results[0], results[2::2] - results[0]
            positions = [list(self.processes).index(name) for name in names]
            correlations, ways = self.correlations[np.ix_(positions, positions)], np.where(raised >= lowered, 1.0, -1.0)
            falls, rises = np.minimum(np.minimum(lowered, raised), 0), np.maximum(np.maximum(lowered, raised), 0)
            low, high = value - _combined(ways * falls, correlations), value + _combined(ways * rises, correlations)
        # Such as the time between failures where none is expected: a bound is all that there is.
        is_infinite = np.isinf(value)
        return np.array([value, np.where(is_infinite, results.min(axis=0), low), np.where(is_infinite, value, high)])


def _combined(changes: Floats, correlations: Floats) -> Floats:
    is_endless = np.isinf(changes).any(axis=0)
    changes = np.where(np.isfinite(changes), changes, 0.0)
    return np.where(is_endless, np.inf, np.sqrt(np.maximum((changes * (correlations @ changes)).sum(axis=0), 0.0)))
