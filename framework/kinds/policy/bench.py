"""Where a run's simulation is done, and how the user hears of it."""

from collections.abc import Callable

from framework.context import Context
from modules.pipeline.bench import Bench
from modules.pipeline.workers import LocalWorkers

COMPILING = "Compiling the simulator. This happens once on a machine, and takes under a minute."


def bench_for(context: Context, stage: Callable[[], str]) -> Bench:
    """`stage` gives the label of the progress bar."""
    if "workers" not in context.shared:
        context.shared["workers"] = LocalWorkers(context.workers, lambda: context.listener.say(COMPILING))
    memory = context.shared.setdefault("simulation", {})
    return Bench(context.shared["workers"], memory, lambda events: context.listener.progress(stage(), events))
