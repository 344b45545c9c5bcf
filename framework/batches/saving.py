"""Workers that save each batch as it finishes, and simulate only what no earlier run has saved."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

from framework.batches.records import decode, encode
from framework.batches.store import Store
from modules.pipeline.workers import Workers
from modules.simulation import layout
from modules.simulation.batch import Batch, Tallies

_NAMING_A_KEY = (layout.BAD_VALUE, layout.BAD_LAW)  # their messages name study keys, which `Batch.key` does not cover


@dataclass(frozen=True)
class SavingWorkers:
    workers: Workers
    store: Store
    warn: Callable[[str], None]

    def run(self, batches: Iterable[Batch], events: float) -> Iterator[Tallies]:
        for is_saved, stretch in groupby(batches, lambda batch: self.store.has(batch.key)):
            if is_saved:
                yield from self._saved(stretch)
            else:
                yield from self._simulated(stretch, events)

    def _saved(self, batches: Iterable[Batch]) -> Iterator[Tallies]:
        for batch in batches:
            tallies = decode(batch.key, self.store.get(batch.key) or b"", reused=True)
            yield from [tallies] if tallies else self._simulated([batch], 0)

    def _simulated(self, batches: Iterable[Batch], events: float) -> Iterator[Tallies]:
        keys: deque[str] = deque()

        def noted() -> Iterator[Batch]:
            for batch in batches:
                keys.append(batch.key)
                yield batch

        for tallies in self.workers.run(noted(), events):
            key = keys.popleft()
            if tallies.status not in _NAMING_A_KEY:
                self.store.put(key, encode(key, tallies))
            if self.store.trouble:
                self.warn(
                    f"Simulation is no longer being saved to '{self.store.path}': {self.store.trouble}. "
                    "The answer is not affected, but another run will have to repeat that part."
                )
            yield tallies
