"""Against a real Dask scheduler and workers, which each test starts on loopback."""

import json
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

import framework
from framework import StudyError
from framework.batches import cluster as client_side
from framework.context import Listener
from modules.pipeline import plan
from tests.framework.batches.jobs import numbers, pumps, start, wait_until

pytest.importorskip("distributed")

STUDY = pumps(3000)
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
WORKER = "from distributed.cli.dask_worker import main; main()"


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.started = folder, stack, 0
        file = folder / "scheduler.json"
        self.scheduler, _ = self.launch(
            "-m", "distributed.cli.dask_scheduler", "--port", "0", "--scheduler-file", file, *LOOPBACK
        )
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def launch(self, *arguments):
        self.started += 1
        home = self.folder / f"machine {self.started}"
        home.mkdir()
        log = self.stack.enter_context((home / "log").open("w"))
        process = self.stack.enter_context(start(*arguments, cwd=home, stdout=subprocess.DEVNULL, stderr=log))
        self.stack.callback(process.kill)
        return process, home / "log"

    def worker(self, preamble="pass"):
        options = ("--nthreads", "1", "--no-nanny", "--local-directory", ".", *LOOPBACK)
        process, log = self.launch("-c", f"{preamble}; {WORKER}", self.address, *options)
        wait_until(lambda: "Registered to" in log.read_text())
        return process


class Midway(Listener):
    """Does something once a few batches have come back."""

    def __init__(self, action):
        self.action, self.batches = action, 0

    @contextmanager
    def progress(self, label, total):
        def advance(steps):
            self.batches += 1
            if self.batches == 20:
                self.action()

        yield advance


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "BATCH_EFFORT", 1e4)
    with ExitStack() as stack:
        yield Cluster(tmp_path, stack)


def failure(address, **options):
    with pytest.raises(StudyError) as caught:
        framework.run(STUDY, scheduler=address, **options)
    return str(caught.value)


def test_the_numbers_are_the_local_ones_though_a_worker_and_then_the_scheduler_is_killed(cluster, tmp_path):
    local, doomed, _ = numbers(framework.run(STUDY, workers=1)), cluster.worker(), cluster.worker()
    assert numbers(framework.run(STUDY, scheduler=cluster.address)) == local
    assert numbers(framework.run(STUDY, scheduler=cluster.address, listener=Midway(doomed.kill))) == local
    assert doomed.wait(timeout=10)

    options = {"out": tmp_path / "out", "sweep": {"price": [100, 200]}}
    assert "stopped answering" in failure(cluster.address, listener=Midway(cluster.scheduler.kill), **options)
    resumed = framework.run(STUDY, workers=1, **options)["sweep"][0]
    assert numbers(resumed) == local and resumed["effort"]["reused_failures"] > 0


def test_a_cluster_that_cannot_do_the_work_says_why(cluster, monkeypatch):
    monkeypatch.setattr(client_side, "WAIT_FOR_WORKERS", 0.5)
    assert "has no workers" in failure(cluster.address)

    bare = cluster.worker("import sys; sys.modules['framework'] = None")
    assert "No module named 'framework" in failure(cluster.address)
    assert bare.poll() is None
    bare.kill()

    cluster.worker("import framework.version; framework.version.__version__ = '0.0.0'")
    assert "another version, maintopt 0.0.0" in failure(cluster.address)


@pytest.mark.skipif(sys.platform == "win32", reason="uses SIGSTOP")
def test_a_scheduler_that_goes_silent(cluster, monkeypatch):
    def freeze():
        monkeypatch.setattr(client_side, "WAIT_FOR_ANSWER", 1.0)
        cluster.scheduler.send_signal(signal.SIGSTOP)

    cluster.worker()
    assert "stopped answering" in failure(cluster.address, listener=Midway(freeze))


def test_an_absent_scheduler(monkeypatch):
    monkeypatch.setattr(client_side, "WAIT_TO_CONNECT", 0.5)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        port = reserved.getsockname()[1]
        assert "cannot reach" in failure(f"tcp://127.0.0.1:{port}")
        assert "cannot reach" in failure(f"unknown://127.0.0.1:{port}")
    assert "must be an address" in failure(" ")


def test_without_dask_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "maintopt[cluster]" in failure("an address")
