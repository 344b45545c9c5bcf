"""Running batches: in this process while the work is small, and on a pool of processes once that pays."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import TYPE_CHECKING, Protocol, TypeVar

from modules.simulation.batch import Batch, Tallies, load_kernel, run_batch

if TYPE_CHECKING:
    from modules.pipeline.pool import Pool

Sent = TypeVar("Sent")

# A worker takes a second or two to start. That pays once this many events are asked for, or this much time is spent.
_EVENTS_TO_START, _SECONDS_TO_START = 2.5e7, 2.0
_WORTH_SENDING = 2e5
_AHEAD = 4  # batches sent out for each worker, so that none waits for a slow one


class Workers(Protocol):
    def run(self, batches: Iterable[Batch], events: float) -> Iterator[Tallies]:
        """The tallies of the batches, in their order. `events` is about how many they hold together; 0 for a pilot."""


class LocalWorkers:
    """`count` includes this process. With more than one, call `close` at the end."""

    def __init__(self, count: int = 1) -> None:
        self._count = count
        self._seconds = 0.0
        self._pool: Pool | None = None

    def run(self, batches: Iterable[Batch], events: float) -> Iterator[Tallies]:
        load_kernel()  # before any worker starts, so that it is compiled only once
        waiting = iter(batches)
        while not self._is_worth_sharing(events):
            if (batch := next(waiting, None)) is None:
                return
            tallies = run_batch(batch)
            self._seconds += tallies.seconds
            yield tallies
        if self._pool is None:
            from modules.pipeline.pool import Pool

            self._pool = Pool(self._count)
        yield from in_order(waiting, self._pool.submit, Future.result, lambda: _AHEAD * self._count)

    def close(self) -> None:
        if self._pool:
            self._pool.close()
            self._pool = None

    def _is_worth_sharing(self, events: float) -> bool:
        is_long = self._pool is not None or events >= _EVENTS_TO_START or self._seconds >= _SECONDS_TO_START
        return self._count > 1 and events >= _WORTH_SENDING and is_long


def in_order(
    batches: Iterable[Batch],
    send: Callable[[Batch], Sent],
    collect: Callable[[Sent], Tallies],
    ahead: Callable[[], int],
) -> Iterator[Tallies]:
    """Keep `ahead()` batches under way, and no more, so that memory stays flat and an interruption loses little."""
    sent: deque[Sent] = deque()
    for batch in batches:
        sent.append(send(batch))
        while len(sent) >= max(ahead(), 1):
            yield collect(sent.popleft())
    while sent:
        yield collect(sent.popleft())
