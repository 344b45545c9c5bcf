"""Where a search may go: a box of the free variables, cut by the constraints on variables alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from modules.arrays import Bools, Floats
from modules.regression import Input

SLACK = 1e-9
"""A constraint holds while its scaled excess is at most this, which allows for rounding."""
_FROM_ZERO = 1e-3
"""A range that starts at 0 is logarithmic down to about this part of its length, and linear below."""


def ranged(name: str, low: float, high: float, integer: bool = False) -> Input:
    """An input whose scale is logarithmic unless it can be negative, so that wide bounds cost few rows."""
    if integer:
        low, high = float(np.ceil(low)), float(np.floor(high))
    shift = None if low < 0 else 0.0 if low > 0 else 1.0 if integer else _FROM_ZERO * high
    return Input(name, low, high, integer, shift)


@dataclass(frozen=True, eq=False)
class Space:
    """Points are arrays whose last index runs over `inputs`. Unit coordinates map each range to 0..1 on its scale."""

    inputs: tuple[Input, ...]
    pinned: Mapping[str, float] = field(default_factory=dict)
    limits: Sequence[Callable[[Mapping[str, Any]], Any]] = ()
    """Each gives a scaled excess at a point, or at arrays of points: 0 or less where the point is allowed."""

    def __len__(self) -> int:
        return len(self.inputs)

    @cached_property
    def low(self) -> Floats:
        return np.array([source.low for source in self.inputs], float)

    @cached_property
    def high(self) -> Floats:
        return np.array([source.high for source in self.inputs], float)

    @cached_property
    def integer(self) -> Bools:
        return np.array([source.integer for source in self.inputs], bool)

    @cached_property
    def _logarithmic(self) -> Bools:
        return np.array([source.shift is not None for source in self.inputs], bool)

    @cached_property
    def _shift(self) -> Floats:
        return np.array([source.shift or 0.0 for source in self.inputs])

    @cached_property
    def _ends(self) -> tuple[Floats, Floats]:
        low, high = self._scaled(self.low), self._scaled(self.high)
        return low, np.where(high > low, high - low, 1.0)

    @property
    def spans(self) -> Floats:
        """The logarithm of the factor that each range covers; 0 for one on a linear scale."""
        return self._ends[1] * self._logarithmic * (self.high > self.low)

    def within(self, low: Floats, high: Floats) -> "Space":
        """A smaller box. Where `low == high`, that variable is held still."""
        ranges = zip(self.inputs, low.tolist(), high.tolist(), strict=True)
        return replace(self, inputs=tuple(replace(source, low=start, high=end) for source, start, end in ranges))

    def holding(self, held: Bools, row: Floats) -> "Space":
        return self.within(np.where(held, row, self.low), np.where(held, row, self.high))

    def point(self, rows: Floats) -> dict[str, Any]:
        """By name, with the pinned variables."""
        columns = rows.tolist() if rows.ndim == 1 else np.moveaxis(rows, -1, 0)
        return {**self.pinned, **{source.name: column for source, column in zip(self.inputs, columns, strict=True)}}

    def to_unit(self, rows: Floats) -> Floats:
        return (self._scaled(rows) - self._ends[0]) / self._ends[1]

    def from_unit(self, unit: Floats, linear: bool = False) -> Floats:
        """Whole numbers are left unrounded. `linear` ignores the logarithmic scales."""
        if linear:
            rows = self.low + unit * (self.high - self.low)
        else:
            scaled = self._ends[0] + unit * self._ends[1]
            rows = np.where(self._logarithmic, np.exp(scaled * self._logarithmic) - self._shift, scaled)
        return np.where(unit <= 0, self.low, np.where(unit >= 1, self.high, np.clip(rows, self.low, self.high)))

    def rounded(self, rows: Floats) -> Floats:
        return np.where(self.integer, np.round(rows), rows)

    def excess(self, rows: Floats) -> Floats:
        """A column for each limit. One that is undefined is broken."""
        excess = np.empty((*rows.shape[:-1], len(self.limits)))
        for column, limit in enumerate(self.limits):
            excess[..., column] = limit(self.point(rows))
        return np.nan_to_num(excess, nan=1e12, posinf=1e12, neginf=-1e12)

    def contains(self, rows: Floats) -> Bools:
        """Whether each row is in the box, whatever the limits say."""
        return np.asarray(((rows >= self.low) & (rows <= self.high)).all(axis=-1))

    def allows(self, rows: Floats) -> Bools:
        return np.asarray((self.excess(rows) <= SLACK).all(axis=-1))

    def repaired(self, rows: Floats) -> Floats:
        """Each row rounded and, if it breaks a limit, moved to a point nearby that does not, where one is found."""
        rows = self.rounded(rows)
        for _ in range(30):
            excess = self.excess(rows)
            broken = np.flatnonzero((excess > SLACK).any(axis=1))
            if not len(broken):
                break
            rows[broken] = self._newton_step(rows[broken], excess[broken])
        return rows

    def placed(self, rows: Floats) -> Floats:
        """The rows repaired, less those beyond repair and the repeats."""
        rows = self.repaired(rows)
        return distinct(rows[self.allows(rows)])

    def _newton_step(self, rows: Floats, excess: Floats) -> Floats:
        """Onto the worst limit of each row, moving each variable in proportion to its room on its own scale."""
        each, worst = np.arange(len(rows)), excess.argmax(axis=1)
        reach = np.where(self._logarithmic, rows + self._shift, 1.0) * self._ends[1] * (self.high > self.low)
        nudged = self.excess(rows[:, None, :] + 1e-6 * reach[:, None, :] * np.eye(len(self)))
        slopes = (nudged[each, :, worst] - excess[each, worst, None]) / 1e-6
        slopes[((rows <= self.low) & (slopes > 0)) | ((rows >= self.high) & (slopes < 0))] = 0.0
        step = -slopes * reach * ((excess[each, worst] + SLACK / 2) / ((slopes**2).sum(axis=1) + 1e-100))[:, None]
        whole = np.where(self.integer, np.round(step), step)
        stuck = np.flatnonzero(~whole.any(axis=1))
        largest = np.abs(step[stuck]).argmax(axis=1)
        whole[stuck, largest] = np.sign(step[stuck, largest])
        return np.clip(rows + whole, self.low, self.high)

    def _scaled(self, rows: Floats) -> Floats:
        return np.where(self._logarithmic, np.log(np.where(self._logarithmic, rows + self._shift, 1.0)), rows)


def distinct(rows: Floats) -> Floats:
    """Without repeats, in the order given."""
    return rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
