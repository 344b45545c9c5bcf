"""How far each variable can move alone from the answer, and still cost little and meet the constraints."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from modules.arrays import Bools, Floats
from modules.optimization.criteria import Criteria
from modules.optimization.laboratory import Laboratory
from modules.optimization.limits import Confirmed
from modules.optimization.selection import SURE, Contender, Standings
from modules.optimization.solver import Function
from modules.problem.space import SLACK, Space

NEAR = 0.01
"""A policy whose objective is within this fraction of the best is as good as it for most purposes."""
_GRID, _PASSES = 201, 3
"""On formulas or surfaces. Each pass looks closely at the end that the last one found."""
_ROWS_INSIDE = 4
"""Simulated between the answer and each end, at the least."""
_CLOSE_ENOUGH = 1 / 8
"""An end is found once the first poor row lies within this share of its distance beyond it."""
_LATTICE = 16
"""Values are rounded to about this part of their distance, so that the runs of a sweep share them."""
_SHORTEST = 1e-3
"""Of a range on its own scale. Less leeway than this is none."""
_NOISE = NEAR / 6
"""The standard error that a loss may have. Any more counts against its row."""
_MOST_EVENTS = 1e7
"""For a batch: about a second. Noise that remains makes the range narrower."""
_LEVELS = 12

Ranges = dict[str, tuple[float, float]]


def ranges_on(function: Function, criteria: Criteria, box: Space, row: Floats) -> Ranges:
    """Where the function gives every score. A limit that `row` passes by rounding is forgiven that much."""
    scores = function(row[None])[0]
    worst = np.concatenate([scores[:1] + NEAR * criteria.size(scores[0]), np.maximum(scores[1:], 0) + SLACK])

    def is_good(rows: Floats) -> Bools:
        return np.asarray((function(rows) <= worst).all(axis=1) & box.allows(rows))

    found = {}
    for column, source in enumerate(box.inputs):
        low, high = (
            _last_good(is_good, box, row, column, end, criteria.landmarks) for end in (source.low, source.high)
        )
        found[source.name] = (low, high)
    return found


def simulated_ranges(lab: Laboratory, answer: Confirmed) -> Ranges:
    """Each end is a simulated policy, and so are steps on the way there. Empty if there is no effort left for that.

    The surfaces only say where to look first, and where a price in the formulas ends the range.
    """
    space, model, events = lab.space, answer.model, lab.first_effort
    if not lab.can_afford(events, 4 * _ROWS_INSIDE * len(space)):
        return {}
    lab.progress("simulating the near-optimal ranges")
    criteria = model.criteria.tightened(-model.criteria.margins)
    values = lab.problem.values(space.point(answer.row))
    bounds = np.array([answer.sample.upper_bound(one.difference, values) for one in criteria.constraints])
    centre = Contender(answer.row, bounds / criteria.sizes)
    low, high = np.array([(source.low, source.high) for source in model.surfaces.inputs]).T
    box = space.within(np.minimum(low, answer.row), np.maximum(high, answer.row))
    levelled = model.tightened(bounds / criteria.sizes - model(answer.row[None])[0, 1:])
    guesses = ranges_on(levelled, criteria, box, answer.row)
    sides = [
        _Side(space, answer.row, column, way, guess)
        for column, source in enumerate(space.inputs)
        for way, guess in zip((-1, 1), guesses[source.name], strict=True)
    ]
    for _ in range(_LEVELS):
        wanted = [(side, value) for side in sides for value in side.next_values()]
        if not wanted or not lab.can_afford(events, len(wanted)):
            break
        field = Standings(lab, criteria, [centre, *(Contender(side.row_at(x)) for side, x in wanted)], events, "range")
        factor = _doubt(field, lab.problem.precision)
        if factor > 1 and (more := lab.raised(events, factor, len(wanted), _MOST_EVENTS)) > events:
            events = more
            continue
        losses = field.losses + SURE * np.maximum(field.noise_from(0) - _NOISE, 0.0)
        losses[~field.may_be_feasible] = np.inf
        for (side, value), loss, is_safe in zip(wanted, losses[1:], field.is_surely_feasible[1:], strict=True):
            side.record(value, loss, is_safe)
    ends = [side.end() for side in sides]
    return {source.name: (ends[2 * at], ends[2 * at + 1]) for at, source in enumerate(space.inputs)}


def _doubt(field: Standings, precision: float) -> float:
    """By what factor the variance must fall, to tell which rows are near enough and that the safer ones are safe."""
    noise = field.noise_from(0)
    is_borderline = field.may_be_feasible & (np.abs(field.losses - NEAR) < SURE * noise)
    may_be_near = field.losses - SURE * noise < NEAR
    is_unproven = may_be_near & ~field.is_surely_feasible & (field.excess < -NEAR / 2)
    of_losses = noise[is_borderline] / max(_NOISE, precision / 2)
    of_limits = SURE * field.excess_noise[is_unproven] / field.excess[is_unproven]
    return float((np.concatenate([of_losses, of_limits]) ** 2).max(initial=0.0))


def _last_good(
    is_good: Callable[[Floats], Bools], box: Space, row: Floats, column: int, end: float, landmarks: Sequence[float]
) -> float:
    """The last value before the first poor one, on the way from `row` to `end`."""
    start = float(row[column])
    for _ in range(_PASSES):
        marks = [mark for mark in landmarks if min(start, end) < mark < max(start, end)]
        values = np.concatenate([np.linspace(start, end, _GRID), marks])
        values = np.round(values) if box.integer[column] else values
        values = values[np.argsort(np.abs(values - start), kind="stable")]
        poor = np.flatnonzero(~is_good(np.where(np.arange(len(row)) == column, values[:, None], row)))
        if not len(poor):
            return end
        start, end = float(values[max(poor[0] - 1, 0)]), float(values[poor[0]])
    return start


@dataclass
class _Side:
    """One variable, to one side of the answer. Distances are in unit coordinates."""

    space: Space
    row: Floats
    column: int
    way: int
    guess: float
    losses: dict[float, float] = field(default_factory=dict)
    """Of the simulated values; infinite where a constraint is broken."""
    safe: set[float] = field(default_factory=set)
    """The values at which the constraints are shown to hold."""

    def record(self, value: float, loss: float, is_safe: bool) -> None:
        self.losses[value] = loss
        if is_safe:
            self.safe.add(value)

    def row_at(self, value: float) -> Floats:
        return np.where(np.arange(len(self.row)) == self.column, value, self.row)

    def next_values(self) -> list[float]:
        good, losses, first_poor = self._known()
        reach = good[-1]
        if not self.losses:
            reach = max(self._distance(self.guess), _SHORTEST if self.guess == self._own else 0.0)
            wanted = [*np.linspace(0, reach, _ROWS_INSIDE + 1), reach * (1 + _CLOSE_ENOUGH)]
            wanted = wanted if reach > _SHORTEST else [reach]
        elif first_poor is None:
            wanted = (
                [reach * factor for factor in (1.25, 1.6, 2.5, 5.0)] if reach > _SHORTEST else [4 * reach, 16 * reach]
            )
        elif first_poor - reach > max(_CLOSE_ENOUGH * reach * 1.5, _SHORTEST):
            wanted = list(np.linspace(reach, first_poor, 4))
        else:
            wanted = []
        if self.losses:
            wanted += self._doubtful(good, losses)
        values = {self._value(distance) for distance in wanted}
        if self.space.integer[self.column] and first_poor is None:
            values.add(self._clipped(self._value(reach) + self.way))
        for value in values:
            if not self.space.allows(self.row_at(value)):
                self.losses[value] = np.inf
        return sorted(values - {self._own, *self.losses})

    def end(self) -> float:
        """The last good value that is shown to be safe."""
        reach = self._known()[0][-1]
        return max([self._own, *(one for one in self.safe if self._distance(one) <= reach)], key=self._distance)

    def _doubtful(self, good: Floats, losses: Floats) -> list[float]:
        """The middle of each gap that is wide, or that may hide the top of a step: the slope beside it would pass."""
        if len(good) < 2 or good[-1] <= _SHORTEST:
            return []
        widths = np.diff(good)
        slopes = np.pad(np.diff(losses) / widths, 1)
        tops = np.maximum(losses[:-1] + slopes[:-2] * widths, losses[1:] - slopes[2:] * widths)
        is_doubtful = (widths > 1.5 * good[-1] / _ROWS_INSIDE) | ((tops > 1.2 * NEAR) & (widths > good[-1] / 32))
        return list((good[:-1] + widths / 2)[is_doubtful])

    def _known(self) -> tuple[Floats, Floats, float | None]:
        """The distances and losses of the good values next to the answer, and the distance of the first poor one."""
        pairs = sorted([(0.0, 0.0), *((self._distance(value), loss) for value, loss in self.losses.items())])
        distances, losses = np.array(pairs).T
        poor = np.flatnonzero(~(losses <= NEAR))
        count = poor[0] if len(poor) else len(pairs)
        return distances[:count], losses[:count], float(distances[count]) if len(poor) else None

    @property
    def _own(self) -> float:
        return float(self.row[self.column])

    def _distance(self, value: float) -> float:
        return float(abs(self.space.to_unit(self.row_at(value)) - self.space.to_unit(self.row))[self.column])

    def _value(self, distance: float) -> float:
        if distance == 0:
            return self._own
        step = 2.0 ** np.floor(np.log2(distance / _LATTICE))
        unit = np.round((self.space.to_unit(self.row) + self.way * distance) / step) * step
        value = float(self.space.rounded(self.space.from_unit(unit))[self.column])
        short = self._clipped(float(f"{value:.4g}"))  # as it will be printed
        is_bound = value in (self.space.low[self.column], self.space.high[self.column])
        return value if is_bound or self.space.integer[self.column] or (short - self._own) * self.way <= 0 else short

    def _clipped(self, value: float) -> float:
        return float(np.clip(value, self.space.low[self.column], self.space.high[self.column]))
