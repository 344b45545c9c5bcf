"""What is flown: positions, their programmes of hours, and the shelf and shop that serve them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from modules.arrays import Floats
from modules.distributions import Distribution


def tie_width(hours: float, ages: Floats) -> float:
    """Flying times this close are one moment, so that rounding moves no removal across the end of a period."""
    return 1e-10 * hours + 1e-14 * float(ages.max(initial=0.0))


def calendar_rank(time: float) -> float:
    """Sorts calendar times, making equal those that differ by rounding. The odd offset keeps round times whole."""
    return np.floor(time * 1e9 + 0.318309)


@dataclass(frozen=True, eq=False)
class Fleet:
    """The age of the unit in each position, and the hours that every position flies in each period."""

    ages: Floats
    hours: Floats

    @cached_property
    def ends(self) -> Floats:
        """Flying time at calendar times 0, 1, 2 and so on."""
        return np.append(0.0, np.cumsum(self.hours))

    def flown_by(self, calendar: ArrayLike) -> Floats:
        return np.interp(np.asarray(calendar, dtype=float), np.arange(len(self.ends)), self.ends)


@dataclass(frozen=True, eq=False)
class Spares:
    """Part-worn spares on the shelf; the turnaround, and the time until each unit in the shop returns, in periods."""

    ages: Floats = field(default_factory=lambda: np.zeros(0))
    at_random: bool = False
    turnaround: Distribution | None = None
    in_shop: Floats = field(default_factory=lambda: np.zeros(0))

    def still_in_shop(self, period: int) -> int:
        """How many of the units now in the shop are there at the end of this period, counted from 1."""
        return int(np.sum(self.in_shop > period))
