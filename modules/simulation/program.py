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
    """The period of `every`, or the last time of `at`."""
    delay: float
    takes: float


@dataclass(frozen=True)
class Program:
    header: Mapping[str, int]
    tables: Mapping[str, NDArray[Any]]
    horizon: float | None
    lives: tuple[Distribution, ...]
    """Of each component."""
    values: Mapping[str, float]
    """The parameters and variables that it was made with."""
    task_waits: tuple[TaskWaits, ...]
    task_names: tuple[str, ...]
    formula_keys: Mapping[int, str]
    law_keys: Mapping[int, str]
    """The study keys that a fault in the run is blamed on."""

    @cached_property
    def longest_wait(self) -> float:
        """The longest timer, or mean delay or duration, that is known beforehand."""
        return max((max(one.timer, one.delay, one.takes) for one in self.task_waits), default=0.0)

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(repr((sorted(self.header.items()), self.horizon, self.task_names)).encode())
        for name, table in sorted(self.tables.items()):
            digest.update(f"{name} {len(table)}".encode() + table.tobytes())
        return digest.hexdigest()
