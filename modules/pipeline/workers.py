"""Running batches: in this process while the work is small, and on a pool of processes once that pays."""

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

from modules.simulation.batch import Batch, Tallies, load_kernel, run_batch

_WORTH_STARTING = 2.5e7  # events that one process simulates in about the time that a pool takes to start
_WORTH_SENDING = 5e5


class Workers(Protocol):
    def run(self, batches: Iterable[Batch], events: float) -> Iterator[Tallies]:
        """The tallies of the batches, in their order. `events` is about how many they hold together."""


class LocalWorkers:
    def __init__(self, count: int = 1, on_compile: Callable[[], None] = lambda: None) -> None:
        self._count = count
        self._on_compile = on_compile
        self._events = 0.0

    def run(self, batches: Iterable[Batch], events: float) -> Iterator[Tallies]:
        if not load_kernel.cache_info().currsize:
            from modules.compiled import on_compiling

            with on_compiling(self._on_compile):
                load_kernel()  # before any worker starts, so that it is compiled only once
        self._events += events
        if self._count == 1 or self._events < _WORTH_STARTING or events < _WORTH_SENDING:
            return map(run_batch, batches)
        from joblib import Parallel, delayed

        pool = Parallel(self._count, return_as="generator", max_nbytes=None, batch_size="auto")
        return pool(delayed(run_batch)(batch) for batch in batches)
