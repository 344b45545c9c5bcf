"""Simulating batches of rows within an allowance of effort, and keeping the record of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from modules.arrays import Floats
from modules.errors import Refusal
from modules.optimization.outcome import Row, Settings
from modules.pipeline.interface import Simulator
from modules.pipeline.sample import Sample
from modules.problem.space import Space
from modules.problem.statement import USUAL_PRECISION, Problem
from modules.regression import Surfaces, fit_surfaces

_ALWAYS_FITTED = ("system.downtime", "system.failures", "system.first_failures", "system.cycles")
_SHARE_OF_EFFORT = 0.6
"""Of `max_events`. The rest is kept for confirmation."""
_SURVEY_EVENTS = 1.2e6
_CHEAP_EVENTS = 2e7
_LEAST_EVENTS = 64
_GROUPS = 32


@dataclass(frozen=True, eq=False)
class Batch:
    """The rows that could be simulated, with a `Sample`'s fields stacked row by row."""

    rows: Floats
    rates: dict[str, Floats]
    deviations: dict[str, Floats]
    unseen: dict[str, Floats]

    @classmethod
    def of(cls, rows: Floats, results: Sequence[Sample | Refusal], names: Sequence[str]) -> "Batch":
        kept = [isinstance(result, Sample) for result in results]
        samples = [result for result in results if isinstance(result, Sample)]
        return cls(
            rows[kept],
            {name: np.array([sample.rates[name] for sample in samples]) for name in names},
            {name: np.array([_padded(sample.deviations[name]) for sample in samples]) for name in names},
            {name: np.array([sample.unseen[name] for sample in samples]) for name in names},
        )

    def narrowed(self, box: Space, asked: int) -> Space:
        """The box, or that of these rows if some of the `asked` were refused."""
        return box.within(self.rows.min(axis=0), self.rows.max(axis=0)) if len(self.rows) < asked else box

    def joined(self, other: "Batch") -> "Batch":
        def both(mine: dict[str, Floats], theirs: dict[str, Floats]) -> dict[str, Floats]:
            return {name: np.concatenate([mine[name], theirs[name]]) for name in mine if name in theirs}

        rates, deviations = both(self.rates, other.rates), both(self.deviations, other.deviations)
        return Batch(np.vstack([self.rows, other.rows]), rates, deviations, both(self.unseen, other.unseen))


def _padded(deviations: Floats) -> Floats:
    """A dear row may have had fewer groups than the rest."""
    return np.pad(deviations, (0, _GROUPS - len(deviations))) if len(deviations) < _GROUPS else deviations


class Laboratory:
    """Efforts are powers of two, so that the runs of a sweep ask for the same batches."""

    def __init__(
        self,
        problem: Problem,
        space: Space,
        simulator: Simulator,
        settings: Settings,
        seed: int,
        progress: Callable[[str], None],
        cache: dict[Any, Any],
    ) -> None:
        self.problem, self.space, self.simulator, self.settings = problem, space, simulator, settings
        self.seed, self.progress, self.cache = seed, progress, cache
        self.read = problem.quantities(*problem.formulas)
        self._reserve = (1 - _SHARE_OF_EFFORT) * simulator.events_left
        self.rows: list[Row] = []
        self.refused: list[tuple[dict[str, float], Refusal]] = []
        self._batches: dict[tuple[bytes, float], Batch] = {}
        self._runs_are_fixed = False
        self._least = 0.0
        """What a row costs however little is asked for, where that has been seen."""
        self._names = self.read

    def tune(self, row: Floats) -> float:
        """Suit the simulator to a point near `row`. Returns the events that one row needs there to be precise."""
        near = self.space.repaired(self.space.from_unit(np.round(8 * self.space.to_unit(row[None])) / 8))[0]
        try:
            return self.simulator.tune(self.space.point(near), self.problem)
        except Refusal:
            return 0.0

    def survey_effort(self, count: int) -> float:
        """Events for each of `count` rows of a first look. No price affects it."""
        wanted = max(_SURVEY_EVENTS * min(1.0, (USUAL_PRECISION / self.problem.precision) ** 2) / count, 2**13)
        return self.affordable(wanted, 6 * count)

    def affordable(self, events: float, count: int) -> float:
        """The power of two nearest to `events`, or the highest that `count` rows can each have."""
        most = max((self.simulator.events_left - self._reserve) / count, _LEAST_EVENTS)
        return 2.0 ** math.floor(min(math.log2(max(events, _LEAST_EVENTS)) + 0.5, math.log2(most), 60))

    def is_cheap(self, events: float, count: int) -> bool:
        """Whether a batch costs so little that it is worth simulating just to be safe."""
        return max(events, self._least) * count <= _CHEAP_EVENTS * (USUAL_PRECISION / self.problem.precision) ** 2

    def raised(self, events: float, factor: float, count: int) -> float:
        """The effort for rows whose variance should fall by `factor`. Unchanged if no more is to be had."""
        if self._runs_are_fixed:
            return events
        step = min(max(1.4 * factor, 2.0), 16.0)
        if events * step < 2**20:
            step = 4.0 if step < 12 else 16.0
        more = self.affordable(max(events * step, 5 * self._least), count + count // 2)
        return more if more > max(events, self._least) else events

    def run(self, rows: Floats, events: float, purpose: str) -> Batch:
        """Raises the simulator's refusal if none of the rows can be simulated."""
        key = (rows.tobytes(), events)
        if key not in self._batches:
            points = [self.space.point(row) for row in rows]
            results = self.simulator.rows(points, events, stream=0, groups=_GROUPS)
            self._record(points, results, events, purpose)
            self._batches[key] = Batch.of(rows, results, self._names)
        return self._batches[key]

    def refuses(self, row: Floats) -> bool:
        try:
            self.run(row[None], 2**12, "comparison")
        except Refusal:
            return True
        return False

    def fit(self, batch: Batch, space: Space, model: str) -> Surfaces:
        data = b"".join(part.tobytes() for part in (batch.rows, *batch.rates.values(), *batch.deviations.values()))
        key = ("surfaces", space.inputs, model, tuple(batch.rates), data)
        if key not in self.cache:
            self.cache[key] = fit_surfaces(space.inputs, batch.rows, batch.rates, batch.deviations, model)
        return self.cache[key]

    def _record(
        self, points: list[dict[str, float]], results: list[Sample | Refusal], events: float, purpose: str
    ) -> None:
        pairs = list(zip(points, results, strict=True))
        refused = [(point, result) for point, result in pairs if isinstance(result, Refusal)]
        rows = [Row(point, one, len(self._batches) + 1, purpose) for point, one in pairs if isinstance(one, Sample)]
        self.refused += refused
        if not rows:
            raise refused[len(refused) // 2][1]
        if not self.rows:
            self._names = list(dict.fromkeys([*self.read, *(n for n in _ALWAYS_FITTED if n in rows[0].sample.rates)]))
        self._names = [name for name in self._names if all(name in row.sample.rates for row in rows)]
        self.rows += rows
        delivered = float(np.median([row.sample.events for row in rows]))
        self._runs_are_fixed |= delivered < events / 3
        self._least = delivered if delivered > 2 * events else self._least
