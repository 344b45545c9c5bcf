"""This process and some workers, each taking the next batch as it falls idle.

This process is never kept waiting: a worker gets batches only once it has loaded the kernel. The kernel releases the
interpreter's lock, so where a worker is lost or cannot be started, a thread here takes its place.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import Any

from modules.simulation.batch import Batch, Tallies, load_kernel, run_batch

_IS_POSIX = os.name == "posix"


class Pool:
    def __init__(self, count: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor  # unlike multiprocessing, it does not rerun __main__

        self._threads = ThreadPoolExecutor(count, "simulation")
        self._idle: SimpleQueue[Callable[[Batch], Tallies]] = SimpleQueue()
        self._idle.put(run_batch)
        self._processes: Any = None
        self._is_closed = False
        started = 0
        with suppress(OSError, AssertionError, RuntimeError):  # no shared memory, a daemon process, or a dead worker
            self._processes = ProcessPoolExecutor(count - 1, initializer=_start_worker, initargs=(os.getpid(),))
            with _interrupts_held():
                while started < count - 1:
                    self._processes.submit(os.getpid).add_done_callback(lambda _: self._idle.put(self._on_a_worker))
                    started += 1
        for _ in range(count - 1 - started):
            self._idle.put(run_batch)

    def submit(self, batch: Batch) -> Future[Tallies]:
        return self._threads.submit(self._run, batch)

    def close(self) -> None:
        self._is_closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        if self._processes:
            self._processes.shutdown(kill_workers=True)

    def _run(self, batch: Batch) -> Tallies:
        place = self._idle.get()
        try:
            if self._is_closed:
                raise RuntimeError("the pool is closed")
            return place(batch)
        finally:
            self._idle.put(place)

    def _on_a_worker(self, batch: Batch) -> Tallies:
        try:
            return self._processes.submit(run_batch, batch).result()
        except RuntimeError:  # which is what a broken pool raises
            if self._is_closed:
                raise
            return run_batch(batch)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started in the block inherit this, so Ctrl-C reaches only the main process, even while they start."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]) if _IS_POSIX else None
    try:
        yield
    finally:
        if before is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    load_kernel()


def _exit_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers, so they watch it."""
    if _IS_POSIX:
        while os.getppid() == parent:
            time.sleep(0.2)
    else:
        import ctypes

        system, synchronize, for_ever = getattr(ctypes, "windll").kernel32, 0x00100000, -1  # noqa: B009
        system.WaitForSingleObject(system.OpenProcess(synchronize, False, parent), for_ever)
    os._exit(1)
