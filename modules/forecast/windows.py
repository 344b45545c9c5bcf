"""Which removals a count includes: the weight w(x) of a removal at flying time x."""

from dataclasses import dataclass

import numpy as np

from modules.arrays import Floats
from modules.distributions import Distribution, Fixed
from modules.forecast.fleet import Fleet


@dataclass(frozen=True, eq=False)
class Window:
    """Counts the removals in (start, end] of flying time."""

    start: float
    end: float

    def jumps(self) -> Floats:
        """The flying times at which w jumps."""
        return np.array([self.start, self.end])

    def nodes(self, fineness: int) -> Floats:
        """Flying times between which w is nearly straight."""
        return np.linspace(self.start, self.end, 8 * fineness + 1)

    def weights(self, edges: Floats) -> tuple[Floats, Floats]:
        """w just after the start, and at the end, of each cell between the edges."""
        inside = ((edges[:-1] + edges[1:]) / 2 > self.start).astype(float)
        return inside, inside


@dataclass(frozen=True, eq=False)
class ShopWindow(Window):
    """Counts the removed units that a random turnaround still keeps in the shop at the end of `period`."""

    fleet: Fleet
    turnaround: Distribution
    period: int

    def jumps(self) -> Floats:
        idle = np.flatnonzero(self.fleet.hours[: self.period] == 0)  # the calendar runs on while flying time stands
        return np.unique(np.append(self.fleet.ends[idle], self.end))

    def nodes(self, fineness: int) -> Floats:
        stays = self.turnaround.inverse_cumulative_hazard(20 * np.linspace(0, 1, 48 * fineness + 1) ** 4)
        return np.append(self.fleet.flown_by(self.period - stays), self.fleet.ends[: self.period])

    def weights(self, edges: Floats) -> tuple[Floats, Floats]:
        ends, hours = self.fleet.ends, self.fleet.hours
        period = np.searchsorted(ends, (edges[:-1] + edges[1:]) / 2) - 1
        first, last = (
            self.turnaround.survival(self.period - period - (flown - ends[period]) / hours[period])
            for flown in (edges[:-1], edges[1:])
        )
        return first, last


def in_shop(fleet: Fleet, turnaround: Distribution, period: int) -> Window:
    """The units in the shop at the end of a period, counted from 1: removed at u with u <= period < u + turnaround."""
    if isinstance(turnaround, Fixed):
        return Window(float(fleet.flown_by(period - turnaround.value)), fleet.ends[period])
    return ShopWindow(0.0, fleet.ends[period], fleet, turnaround, period)
