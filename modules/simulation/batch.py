"""The unit of simulation work: self-contained, and the same numbers wherever and whenever it runs."""

import hashlib
import math
import time
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Literal

import numpy as np

from modules.arrays import Floats
from modules.simulation import layout
from modules.simulation.fingerprint import source_fingerprint
from modules.simulation.machine import Forcing, Machine
from modules.simulation.program import Program
from modules.simulation.starts import Start

Method = Literal["histories", "cycles", "long_run"]
_MOST_JOBS, _MOST_JOBS_PER_UNIT = 4096, 8
_MOST_JOBS_WITH_STOCKS = 65_536  # each open order is one


@dataclass(frozen=True)
class Batch:
    """Some independent groups. Each is a range of histories over the horizon, of cycles, or of long histories."""

    program: Program
    method: Method
    seed: str
    groups: range
    histories: range = range(1)
    warm_up: float = 0.0
    length: float = 0.0
    stretches: int = 1
    """A long history is measured for `length`, cut into `stretches`, from a time between one and two `warm_up`."""
    starts: tuple[Start, ...] = ()
    system_stagger: float = 0.0
    """The mean time for which each system's timers wait at the start."""
    lead_in: float = 0.0
    """With forcing, the last part of the warm-up that is forced too, so that rare outages are already under way."""
    antithetic: bool = False
    forcing: Forcing | None = None
    most_events: int = 2**62
    """For one group."""

    @cached_property
    def key(self) -> str:
        """A digest of everything that affects the outcome."""
        settings = [getattr(self, name) for name in self.__dataclass_fields__ if name != "program"]
        return hashlib.sha256(repr((source_fingerprint(), self.program.digest, settings)).encode()).hexdigest()


@dataclass(frozen=True)
class Tallies:
    totals: Floats
    """By group, stretch (only long histories have several), plain or weighted, and column."""
    census: Floats
    """Of the rare-event method, by forced depth."""
    status: int = layout.ENDED
    """From `layout.CROWDED` on, the batch was cut short by the fault that the next three describe."""
    fault_key: str = ""
    fault_message: str = ""
    fault_time: float = 0.0
    seconds: float = 0.0
    """CPU time."""
    reused: bool = False
    """Whether they were saved by an earlier run."""


def run_batch(batch: Batch) -> Tallies:
    load_kernel()
    started = time.thread_time()
    jobs = batch.program.header["jobs"]
    least = _MOST_JOBS_WITH_STOCKS if len(batch.program.tables["stock"]) else _MOST_JOBS
    most_jobs = max(least, _MOST_JOBS_PER_UNIT * batch.program.header["units"])
    while (tallies := _run(batch, jobs)).status == layout.CROWDED and jobs < most_jobs:
        jobs = min(4 * max(jobs, 1), most_jobs)
    return replace(tallies, seconds=time.thread_time() - started)


@cache
def load_kernel() -> None:
    """Compile the kernel or fetch it from the cache, if this process has not yet."""
    from modules.simulation.kernel import execute

    execute(np.zeros(1, layout.SIM), layout.HISTORIES)


def seed_bits(seed: str, group: int) -> int:
    return int.from_bytes(hashlib.blake2b(f"{seed}/{group}".encode(), digest_size=8).digest(), "little")


def _run(batch: Batch, jobs: int) -> Tallies:
    is_long = batch.method == "long_run"
    machine = Machine(batch.program, jobs, batch.forcing, batch.stretches if is_long else 0, batch.starts)
    machine.sim["by_cycles"] = batch.method == "cycles" and batch.program.may_regenerate
    machine.sim["antithetic"] = batch.antithetic
    machine.sim["most_events"] = batch.most_events
    totals = []
    for group in batch.groups:
        machine.sim["seed"] = seed_bits(batch.seed, group)
        totals.append(_long_histories(machine, batch) if is_long else _histories(machine, batch))
        if (status := int(machine.sim["status"])) >= layout.CROWDED:
            reached, fault = float(machine.sim["offset"] + machine.sim["now"]), machine.fault()
            return Tallies(np.array(totals[-1:]), np.zeros(0), status, fault.key, fault.message, reached)
    return Tallies(np.array(totals), machine.tables["census"].reshape(machine.top_forced_depth + 1, -1).copy())


def _histories(machine: Machine, batch: Batch) -> Floats:
    machine.run(layout.HISTORIES, batch.program.horizon or math.inf, batch.histories, forced=True)
    return machine.take_totals()


def _long_histories(machine: Machine, batch: Batch) -> Floats:
    machine.sim["warm_up"], machine.sim["lead_in"] = batch.warm_up, batch.lead_in
    machine.sim["system_stagger"] = batch.system_stagger
    machine.run(layout.LONG_RUN, batch.length / batch.stretches, batch.histories, forced=True)
    totals = machine.take_totals()
    warm_up, stretches = totals[0], totals[1:]
    stretches[0, :, layout.EFFORT] += warm_up[:, layout.EFFORT]
    stretches[0, 0, layout.STARTED] = len(batch.histories)
    return stretches
