"""Workers on a Dask cluster. Dask's own client is used, since joblib's backend waits for ever on a broken cluster."""

import logging
import pickle
import time
import uuid
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from framework.batches.errors import ClusterError
from framework.batches.records import decode
from framework.batches.remote import edition, parcel
from modules.pipeline.workers import Workers, in_order
from modules.simulation.batch import Batch, Tallies

# In seconds.
WAIT_TO_CONNECT = 5.0
WAIT_FOR_ANSWER = 15.0
WAIT_FOR_WORKERS = 10.0
_CHECK_EVERY = 1.0

_AHEAD = 4  # batches sent out for each thread of the cluster, to cover the round trip


@contextmanager
def cluster_at(address: str, local: Workers) -> Iterator["ClusterWorkers"]:
    """`local` runs the pilots, which come one at a time and take less than a round trip."""
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError("scheduler: needs Dask; install it with pip install 'maintopt[cluster]'") from None
    if not isinstance(address, str) or not address.strip():
        raise ClusterError(f"scheduler: must be an address such as tcp://HOST:8786, got {address!r}")
    with _quiet_dask():
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about versions of other packages; ours is checked with each batch
                client = Client(address.strip(), timeout=WAIT_TO_CONNECT, set_as_default=False)
        except Exception as error:
            raise ClusterError(
                f"scheduler: cannot reach a Dask scheduler at '{address}' ({error or type(error).__name__}). "
                "Check the address, and that `dask scheduler` is running there."
            ) from None
        try:
            yield ClusterWorkers(client, address, local)
        finally:
            with suppress(Exception):
                client.close(timeout=2)


class ClusterWorkers:
    def __init__(self, client: Any, address: str, local: Workers) -> None:
        self._client, self._address, self._local = client, address, local
        self._threads, self._checked = 0, 0.0
        self._check()

    def run(self, batches: Iterable[Batch], events: float) -> Iterator[Tallies]:
        if not events:
            return self._local.run(batches, events)
        return in_order(batches, self._submit, self._collect, lambda: _AHEAD * self._threads)

    def _submit(self, batch: Batch) -> tuple[str, Any]:
        """Dask drops a task once its future is forgotten, so an abandoned run needs no cancelling."""
        if self._client.status != "running":
            raise self._stopped()
        return batch.key, self._client.submit(pickle.loads, parcel(batch), key=f"maintopt-{uuid.uuid4().hex}")

    def _collect(self, sent: tuple[str, Any]) -> Tallies:
        """The scheduler gives a lost worker's batches to the others by itself."""
        key, future = sent
        while True:
            if time.monotonic() - self._checked > _CHECK_EVERY:
                self._check()
            try:
                record = future.result(timeout=WAIT_FOR_ANSWER if future.done() else _CHECK_EVERY)
            except TimeoutError:
                continue
            except CancelledError:
                raise self._stopped() from None
            except Exception as error:
                self._check()
                why = f"{type(error).__name__}: {error}"
                raise self._error(f"has a worker that cannot simulate ({why}). Each needs {edition()}") from None
            if tallies := decode(key, record):
                return tallies
            raise self._error("sent back a damaged result")

    def _check(self) -> None:
        """Count the cluster's threads, waiting a little if it has none."""
        deadline = time.monotonic() + WAIT_FOR_WORKERS
        while not (threads := self._count_threads()):
            if time.monotonic() > deadline:
                raise self._error(f"has no workers. Start some with `dask worker {self._address}`")
            time.sleep(0.2)
        self._threads, self._checked = threads, time.monotonic()

    def _count_threads(self) -> int:
        if self._client.status == "running":
            with suppress(OSError, CancelledError, AttributeError):  # a lost client sets its `scheduler` to None
                return sum(self._client.sync(self._client.scheduler.ncores, callback_timeout=WAIT_FOR_ANSWER).values())
        raise self._stopped()

    def _stopped(self) -> ClusterError:
        return self._error("has stopped answering. Once it is back, the same command continues from what was saved")

    def _error(self, what: str) -> ClusterError:
        return ClusterError(f"scheduler: the Dask cluster at '{self._address}' {what}.")


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs a traceback for each lost connection; the user gets one plain message instead."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado", "asyncio")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
