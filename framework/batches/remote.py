"""One batch on a worker of a cluster."""

import pickle
from typing import Any

from framework.batches.records import encode
from framework.version import __version__
from modules.simulation.batch import Batch, run_batch
from modules.simulation.fingerprint import source_fingerprint


def parcel(batch: Batch) -> bytes:
    """Bytes that, given to `pickle.loads`, simulate the batch and return its record.

    A Dask worker shuts down if it cannot unpack a task. Sent this way, the task is only a standard function and bytes:
    a worker without maintopt fails that one task, and the scheduler needs no maintopt at all.
    """

    class Call:
        def __reduce__(self) -> tuple[Any, ...]:
            return simulate, (edition(), pickle.dumps(batch))

    return pickle.dumps(Call())


def edition() -> str:
    return f"maintopt {__version__} (simulator {source_fingerprint()[:12]})"


def simulate(wanted: str, pickled: bytes) -> bytes:
    """Other versions call this to be told that they differ, so its name and arguments must stay."""
    if wanted != edition():
        raise ImportError(f"it has another version, {edition()}")
    batch = pickle.loads(pickled)
    return encode(batch.key, run_batch(batch))
