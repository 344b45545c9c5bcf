"""A thin way to write a 0-1 linear program and hand it to HiGHS."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from modules.arrays import Floats, Ints

_DEAREST = 1e12  # HiGHS cannot work with more, and understating a cost leaves every bound true


@dataclass(frozen=True)
class Outcome:
    values: Floats | None
    """The best point found."""
    bound: float


class LinearModel:
    """Minimizes over columns in [0, 1]. A column of infinite cost is held at 0."""

    def __init__(self) -> None:
        self._costs: list[float] = []
        self._binary: list[bool] = []
        self._rows: list[tuple[Ints, int, float, float]] = []

    def columns(self, costs: ArrayLike, *, binary: bool = False) -> Ints:
        """Add a column for each cost, and return their numbers in the same shape."""
        costs, first = np.asarray(costs, dtype=float), len(self._costs)
        self._costs += costs.ravel().tolist()
        self._binary += [binary] * costs.size
        return np.arange(first, first + costs.size).reshape(costs.shape)

    def at_least(self, columns: ArrayLike, amount: float) -> None:
        self._row(columns, (), amount, math.inf)

    def at_most(self, columns: ArrayLike, others: ArrayLike) -> None:
        """The sum of `columns` is at most that of `others`."""
        self._row(columns, others, -math.inf, 0.0)

    def equal(self, columns: ArrayLike, others: ArrayLike = (), plus: float = 0.0) -> None:
        self._row(columns, others, plus, plus)

    def solve(
        self,
        seconds: float = math.inf,
        gap: float = 0.0,
        *,
        start: Mapping[int, float] | None = None,
        relaxed: bool = False,
    ) -> Outcome:
        """`start` gives the binary columns of a known solution; `relaxed` lets them be fractions."""
        import highspy

        costs = np.array(self._costs)
        allowed = np.isfinite(costs)
        costs[~allowed] = 0.0
        # The solver's tolerances are absolute, so a typical cost is brought to 100 whatever the currency.
        sizes = np.abs(costs[costs != 0])
        unit = float(np.median(sizes)) / 100 if sizes.size else 1.0
        highs = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": gap, "mip_abs_gap": 0.0}
        for option, value in (options | {"time_limit": max(seconds, 0.0)}).items():
            highs.setOptionValue(option, value)
        count = len(costs)
        everything = np.arange(count, dtype=np.int32)
        highs.addVars(count, np.zeros(count), allowed.astype(float))
        highs.changeColsCost(count, everything, np.minimum(costs / unit, _DEAREST))
        if not relaxed:
            highs.changeColsIntegrality(count, everything, np.array(self._binary, dtype=np.uint8))
        if self._rows:
            highs.addRows(len(self._rows), *self._matrix())
        if start:
            highs.setSolution(len(start), np.array(list(start), dtype=np.int32), np.array(list(start.values())))
        highs.run()
        info, status = highs.getInfo(), highs.getModelStatus()
        solved = status == highspy.HighsModelStatus.kOptimal
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        values = np.array(highs.getSolution().col_value) if found else None
        if relaxed:
            return Outcome(values, info.objective_function_value * unit if solved else -math.inf)
        bounded = solved or status == highspy.HighsModelStatus.kTimeLimit
        return Outcome(values, info.mip_dual_bound * unit if bounded else -math.inf)

    def _row(self, added: ArrayLike, subtracted: ArrayLike, low: float, high: float) -> None:
        plus, minus = np.asarray(added, dtype=np.int64), np.asarray(subtracted, dtype=np.int64)
        self._rows.append((np.concatenate((plus, minus)) if minus.size else plus, plus.size, low, high))

    def _matrix(self) -> tuple:
        """The rows as HiGHS takes them: limits, number of entries, then compressed sparse rows."""
        columns, added, low, high = zip(*self._rows, strict=True)
        lengths = np.array([len(row) for row in columns])
        starts = np.cumsum(lengths) - lengths
        signs = np.where(np.arange(lengths.sum()) < np.repeat(starts + added, lengths), 1.0, -1.0)
        indices = np.concatenate(columns).astype(np.int32)
        return np.array(low, float), np.array(high, float), len(signs), starts.astype(np.int32), indices, signs
