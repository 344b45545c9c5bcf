"""Where a run's simulation is done and kept, and how the user hears of it."""

from collections.abc import Callable
from contextlib import closing
from typing import Any

from framework.batches.saving import SavingWorkers
from framework.batches.store import Store
from framework.cleanup import cleanup
from framework.context import Context
from modules.pipeline.bench import Bench
from modules.pipeline.workers import LocalWorkers, Workers

_REMEMBERED_BYTES = 100_000_000  # that one point of a sweep hands on to the next
_OVERHEAD_BYTES = 500


def bench_for(context: Context, stage: Callable[[], str]) -> Bench:
    """`stage` gives the label of the progress bar."""
    shared = context.shared
    if "workers" not in shared:
        shared["workers"] = _workers(context)
        if context.out is not None:
            shared["store"] = cleanup(context).enter_context(closing(Store(context.out)))
    workers = (
        SavingWorkers(shared["workers"], shared["store"], context.warn) if "store" in shared else shared["workers"]
    )
    memory = shared.setdefault("simulation", {})
    _forget_oldest(memory)
    bench = Bench(workers, memory, lambda events: context.listener.progress(stage(), events))
    cleanup(context).callback(_detach, bench)
    return bench


def _detach(bench: Bench) -> None:
    """The run's workers and files are closing. A result that is asked to predict later simulates in this process."""
    bench.workers, bench.progress = LocalWorkers(), Bench().progress


def _workers(context: Context) -> Workers:
    local = LocalWorkers(context.workers)
    cleanup(context).callback(local.close)
    if context.scheduler is None:
        return local
    from framework.batches.cluster import cluster_at

    return cleanup(context).enter_context(cluster_at(context.scheduler, local))


def _forget_oldest(memory: dict[Any, Any]) -> None:
    kept = 0
    for key, work in reversed(list(memory.items())):
        kept += _OVERHEAD_BYTES + getattr(
            work if hasattr(work, "nbytes") else getattr(work, "totals", None), "nbytes", 0
        )
        if kept > _REMEMBERED_BYTES:
            del memory[key]
