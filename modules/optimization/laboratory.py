"""Simulating batches of rows within an allowance of effort, and keeping the record of them."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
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
_SEARCH_SHARE = 0.5
"""Of `max_events`. The rest is kept for showing that the answer is safe, so that a long search cannot cost safety."""
_DESIGN_EVENTS = 1.2e6
"""For a whole first design at the usual precision: a tenth of a second, which is what fitting it takes."""
_FEWEST_USEFUL_EVENTS = 2**13
"""For one row. Setting a row up takes longer than simulating this many."""
LEAST_EVENTS = 64
_MOST_PRECISIONS = 8
"""No row gets more than this many times the effort of the precision. A difference that still hides is a tie."""
_LEAST_STEP, _LARGEST_STEP = 1.5, 8.0
"""By which effort rises at once. Less would be lost in rounding it, and the noise that asks for more is itself only
roughly known."""
_TUNING_LATTICE = 16
"""Steps along each range at which the simulator is tuned, so that nearby windows share its pilot runs."""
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
        self.reserve = (1 - _SEARCH_SHARE) * simulator.events_left
        self.needed = 0.0
        """The events that one row needs to reach the precision, where the simulator was last tuned."""
        self.is_short_of_effort = False
        """Whether some choice had to be made with less effort than it asked for."""
        self.rows: list[Row] = []
        self.refused: list[tuple[dict[str, float], Refusal]] = []
        self._recorded: set[object] = set()
        self._least = 0.0
        """What a row costs however little is asked for, where that has been seen."""
        self._names = self.read

    @property
    def first_effort(self) -> float:
        """Events for each row of a first look. No price affects it."""
        rows = min(32 * len(self.space), 256)  # of the usual first design
        wanted = _DESIGN_EVENTS * min(1.0, (USUAL_PRECISION / self.problem.precision) ** 2) / rows
        return self.affordable(max(wanted, _FEWEST_USEFUL_EVENTS), 6 * rows)  # a search takes about six such designs

    def tune(self, row: Floats) -> float:
        """Suit the simulator to a point near `row`. Returns `needed`."""
        unit = np.round(_TUNING_LATTICE * self.space.to_unit(row[None])) / _TUNING_LATTICE
        with suppress(Refusal):
            near = self.space.repaired(self.space.from_unit(unit))[0]
            self.needed = self.simulator.tune(self.space.point(near), self.problem)
        return self.needed

    def affordable(self, events: float, count: int) -> float:
        """The power of two nearest to `events`, or the highest that `count` rows can each have."""
        most = max((self.simulator.events_left - self.reserve) / count, LEAST_EVENTS)
        return 2.0 ** math.floor(min(math.log2(max(events, LEAST_EVENTS)) + 0.5, math.log2(most)))

    def can_afford(self, events: float, count: int) -> bool:
        is_affordable = self.simulator.events_left - self.reserve >= max(events, self._least) * count
        self.is_short_of_effort |= not is_affordable
        return is_affordable

    def raised(self, events: float, factor: float, count: int, most: float = math.inf) -> float:
        """The effort for `count` rows whose variance should fall by `factor`. Unchanged if no more is to be had.

        This is the one rule for effort: a step is simulated for longer only while its noise could change its choice.
        `most` is the events that this step is worth, for all its rows together.
        """
        spent = max(events, self._least)
        ceiling = min(_MOST_PRECISIONS * max(self.needed, _FEWEST_USEFUL_EVENTS), most / count)
        wanted = min(spent * min(max(factor, 2.0), _LARGEST_STEP), ceiling)
        if wanted <= _LEAST_STEP * spent:
            return events
        more = self.affordable(wanted, 2 * count)  # leaving as much again
        if self.simulator.runs or more <= spent:
            self.is_short_of_effort = True
            return events
        return more

    def run(self, rows: Floats, events: float, purpose: str) -> Batch:
        """On the search's common random numbers. Raises the simulator's refusal if no row can be simulated."""
        results = self.samples(rows, events, purpose)
        return Batch.of(rows, results, self._names)

    def samples(self, rows: Floats, events: float, purpose: str, stream: int = 0) -> list[Sample | Refusal]:
        points = [self.space.point(row) for row in rows]
        results = self.simulator.rows(points, events, stream=stream, groups=_GROUPS)
        self._record(points, results, purpose, stream)
        delivered = float(np.median([one.events for one in results if isinstance(one, Sample)]))
        if delivered > 2 * events:
            self._least = delivered
        return results

    def fit(self, batch: Batch, space: Space, model: str) -> Surfaces:
        data = b"".join(part.tobytes() for part in (batch.rows, *batch.rates.values(), *batch.deviations.values()))
        key = ("surfaces", space.inputs, model, tuple(batch.rates), data)
        if key not in self.cache:
            self.cache[key] = fit_surfaces(space.inputs, batch.rows, batch.rates, batch.deviations, model)
        return self.cache[key]

    def _record(
        self, points: list[dict[str, float]], results: list[Sample | Refusal], purpose: str, stream: int
    ) -> None:
        pairs = list(zip(points, results, strict=True))
        refused = [(point, result) for point, result in pairs if isinstance(result, Refusal)]
        simulated = [(point, result) for point, result in pairs if isinstance(result, Sample)]
        self.refused += refused
        if not simulated:
            raise refused[len(refused) // 2][1]
        names = self._names if self.rows else dict.fromkeys([*self.read, *_ALWAYS_FITTED])
        self._names = [name for name in names if all(name in sample.rates for _, sample in simulated)]
        number = self.rows[-1].round + 1 if self.rows else 1
        for point, sample in simulated:
            identity = (*point.values(), *sample.rates.values(), stream)
            if identity not in self._recorded:
                self._recorded.add(identity)
                self.rows.append(Row(point, sample, number, purpose))
