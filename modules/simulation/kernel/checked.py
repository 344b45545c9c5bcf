"""The kernel as plain Python, with every index checked: for tests, a debugger, or a coverage tool.

Set MAINTOPT_CHECKED_KERNEL=1 to use it. It gives the compiled kernel's numbers, at a few thousand events a second.
"""

import math
import os
from collections.abc import Callable
from functools import wraps
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modules.simulation.layout import ARRAYS, RECORDS, SIM, TABLES

IS_ON = os.environ.get("MAINTOPT_CHECKED_KERNEL") == "1"

_FLOAT_FUNCTIONS = {name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p", "sqrt")}
_LENIENT_MATH = SimpleNamespace(**{**vars(math), **_FLOAT_FUNCTIONS, "pow": np.float_power})


class _Table:
    """An array that refuses an index outside it. -1 is NONE, and never the last row."""

    def __init__(self, name: str, rows: NDArray[Any]) -> None:
        self.name, self.rows = name, rows
        self.columns = {field: rows[field] for field in rows.dtype.names or ()}

    def checked(self, index: int) -> int:
        if not 0 <= index < len(self.rows):
            raise IndexError(f"{self.name}[{index}] of {len(self.rows)}")
        return index

    def __getitem__(self, index: int) -> Any:
        return self.rows[self.checked(index)]

    def __setitem__(self, index: int, value: Any) -> None:
        self.rows[self.checked(index)] = value


class _Row:
    def __init__(self, table: _Table, index: int) -> None:
        self.__dict__.update(_table=table, _index=table.checked(index))

    def __getattr__(self, field: str) -> Any:
        return self._table.columns[field][self._index]

    def __setattr__(self, field: str, value: Any) -> None:
        self._table.columns[field][self._index] = value


class _Header(_Row):
    def __init__(self, memory: NDArray[np.uint8], start: int) -> None:
        super().__init__(_Table("sim", np.ndarray(1, SIM, memory, start)), 0)
        self.__dict__.update(_memory=memory, _start=start, _tables={})

    def table(self, name: str) -> _Table:
        if name not in self._tables:
            places = [*(getattr(self, f"{table}_at") for table in TABLES), self.branches_at]
            first, last = places[TABLES.index(name) :][:2]
            if self._start and last > self.branch_bytes:
                raise IndexError(f"a branch has no {name} of its own")
            row = np.dtype(RECORDS[name] if name in RECORDS else ARRAYS[name])
            self._tables[name] = _Table(name, self._memory[self._start + first : self._start + last].view(row))
        return self._tables[name]


def with_compiled_arithmetic(function: Callable[..., Any]) -> Callable[..., Any]:
    """Python's floats and functions raise an error where compiled code gives infinity or NaN. Numpy's do not."""
    function.__globals__["math"] = _LENIENT_MATH

    @wraps(function)
    def call(*arguments: Any) -> Any:
        result = function(*arguments)
        return np.float64(result) if isinstance(result, float) else result

    return call


def run(function: Callable[[Any, int], None], header: NDArray[Any], command: int) -> None:
    """`header` is a view of the start of its block of memory."""
    block = header if header.base is None else header.base
    with np.errstate(all="ignore"):
        function(_Header(np.frombuffer(block, np.uint8), 0), command)


def rows_of(name: str) -> Callable[[_Header, int], _Row]:
    return lambda sim, index: _Row(sim.table(name), index)


def array_of(name: str) -> Callable[[_Header], _Table]:
    return lambda sim: sim.table(name)


def law_before(law: _Row, rows: int) -> _Row:
    return _Row(law._table, law._index - rows)


def words(sim: _Header) -> _Table:
    return _Table("words", sim._memory[sim._start : sim._start + sim.branch_bytes].view(np.float64))


def header_at(sim: _Header, offset: int) -> _Header:
    return _Header(sim._memory, sim._start + offset)


def copy_bytes(target: _Header, source: _Header, size: int) -> None:
    target._memory[target._start : target._start + size] = source._memory[source._start : source._start + size]


def bits_of(value: float) -> Any:
    return np.float64(value).view(np.int64)


def float_of(bits: int) -> Any:
    return np.int64(bits).view(np.float64)
