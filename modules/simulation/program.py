"""One policy as the kernel's tables. Prices are not in them, so equal tables mean an equal simulation."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from modules.distributions import Distribution


@dataclass(frozen=True)
class TaskWaits:
    """Mean times, where they are known beforehand, and otherwise 0."""

    timer: float
    """The period of `every`, the mean of `random`, or the last time of `at`."""
    delay: float
    items: float
    """For an empty shelf to be filled; infinite if it never is."""
    shift: float
    """The longest for which calendars keep a job from starting; infinite if they always do."""
    takes: float
    """With its pauses."""

    @property
    def job(self) -> float:
        return self.delay + self.items + self.shift + self.takes


@dataclass(frozen=True)
class Program:
    header: Mapping[str, int]
    """Its sizes are the whole fleet's."""
    tables: Mapping[str, NDArray[Any]]
    """For one system."""
    horizon: float | None
    lives: tuple[Distribution, ...]
    """Of each component."""
    values: Mapping[str, float]
    """The parameters and variables that it was made with."""
    task_waits: tuple[TaskWaits, ...]
    longest_wait: float
    """The longest period, or mean delay, duration or lead time, that is known beforehand."""
    may_regenerate: bool
    """Whether the kernel can tell that it is back in its state at time 0."""
    task_keys: tuple[str, ...]
    formula_keys: Mapping[int, tuple[str, str]]
    law_keys: Mapping[int, str]
    """The study keys that a fault in the run is blamed on; for a formula, with what is asked of its value."""

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(repr((sorted(self.header.items()), self.horizon, self.task_keys)).encode())
        for name, table in sorted(self.tables.items()):
            digest.update(f"{name} {len(table)}".encode() + table.tobytes())
        return digest.hexdigest()
