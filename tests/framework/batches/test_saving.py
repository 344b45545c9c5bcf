import random
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

import framework
from framework.batches.records import decode, encode
from framework.batches.store import FILE_NAME, Store
from framework.report.formats import toml_text
from modules.pipeline import plan, workers
from modules.simulation import batch
from modules.simulation.batch import Tallies
from tests.framework.batches.jobs import numbers, pumps, start, wait_until

SMALL = pumps(300)
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr(framework.Result, "save", lambda self, folder: None)


def run(out, study=SMALL, **options):
    return framework.run(study, out=out, workers=1, **options)


def test_a_record_gives_back_every_bit_and_only_to_its_own_batch():
    tallies = Tallies(np.random.default_rng(0).random((2, 3, 1, 4)), np.zeros((1, 0)), 7, "k", "é\n", np.inf, 0.1)
    record = encode("a", tallies)
    back = decode("a", record)
    assert np.array_equal(back.totals, tallies.totals) and back.census.shape == (1, 0)
    assert (back.status, back.fault_message, back.fault_time) == (7, "é\n", np.inf)
    assert decode("b", record) is None
    for at in range(len(record)):
        assert decode("a", record[:at]) is None
        assert decode("a", record[:at] + bytes([record[at] ^ 1]) + record[at + 1 :]) is None


def test_a_saved_run_and_a_new_price_need_no_kernel(tmp_path, monkeypatch):
    first = run(tmp_path)
    monkeypatch.delattr(workers.LocalWorkers, "run")
    again, dearer = run(tmp_path), run(tmp_path, overrides={"price": 300})
    assert numbers(again) == numbers(first)
    assert (again["effort"]["failures"], again["effort"]["reused_failures"]) == (0, first["effort"]["failures"])
    assert dearer["objective"] == pytest.approx(3 * first["objective"], rel=1e-12)


@pytest.mark.parametrize("change", [{"scale": 11}, {"seed": 2}, {"simulation.horizon": 400}])
def test_what_affects_the_simulation_is_never_taken_from_another_run(tmp_path, change):
    before = run(tmp_path)
    assert numbers(run(tmp_path, overrides=change)) == numbers(run(None, overrides=change)) != numbers(before)


def test_another_version_of_the_simulator_starts_again(tmp_path, monkeypatch):
    run(tmp_path)
    monkeypatch.setattr(batch, "source_fingerprint", lambda: "another")
    assert run(tmp_path)["effort"]["reused_failures"] == 0


def test_a_damaged_file_is_recomputed_and_mended(tmp_path):
    expected, path, rng = numbers(run(tmp_path)), tmp_path / FILE_NAME, random.Random(1)
    whole = path.read_bytes()
    middle = len(whole) // 2
    for content in (b"", b"not a database", whole[:middle], whole[:middle] + rng.randbytes(middle)):
        path.write_bytes(content)
        result = run(tmp_path)
        assert numbers(result) == expected and result["effort"]["failures"] > 0
        assert run(tmp_path)["effort"]["failures"] == 0


def test_no_damage_yields_a_wrong_record_or_an_exception(tmp_path):
    rng = random.Random(2)
    saved = {f"key {i}": Tallies(np.full(rng.choice([5, 900]), float(i)), np.zeros(0)) for i in range(12)}
    with closing(Store(tmp_path)) as store:
        for key, tallies in saved.items():
            store.put(key, encode(key, tallies))
    whole = store.path.read_bytes()
    for _ in range(200):
        content = bytearray(whole)
        for _ in range(rng.choice([1, 5])):
            page = 4096 * rng.choice([0, 1, 2, rng.randrange(len(whole) // 4096)])
            content[page + rng.choice([rng.randrange(120), 4095 - rng.randrange(200)])] = rng.randrange(256)
        store.path.write_bytes(content)
        with closing(Store(tmp_path)) as store:
            for key, tallies in saved.items():
                if back := decode(key, store.get(key) or b""):
                    assert np.array_equal(back.totals, tallies.totals)
                else:
                    store.put(key, encode(key, tallies))


def test_the_file_stays_within_its_size_and_keeps_what_this_run_uses(tmp_path):
    for run_number in range(6):
        with closing(Store(tmp_path, 500_000)) as store:
            assert run_number == 0 or store.has("0 0")
            for index in range(10):
                store.put(f"{run_number} {index}", bytes(20_000))
            assert not store.trouble and store.path.stat().st_size < 520_000
    with closing(Store(tmp_path, 500_000)) as store:
        assert store.has("5 0") and not store.has("1 0")
        for index in range(30):
            store.put(f"long {index}", bytes(20_000))
        assert "filled" in store.trouble and store.has("long 0")


@posix_only
def test_a_full_disk_warns_and_loses_nothing(tmp_path, monkeypatch):
    import resource

    monkeypatch.setattr(plan, "BATCH_EFFORT", 2e4)
    run(tmp_path)
    expected, limits = numbers(run(None, seed=2)), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, ((tmp_path / FILE_NAME).stat().st_size + 9000, limits[1]))
    try:
        squeezed = run(tmp_path, seed=2)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert numbers(squeezed) == expected
    assert sum("no longer being saved" in warning for warning in squeezed["warnings"]) == 1
    assert run(tmp_path)["effort"]["failures"] == 0
    assert numbers(run(tmp_path, seed=2)) == expected


def saved_count(folder):
    if not (folder / FILE_NAME).exists():
        return 0
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        try:
            return database.execute("SELECT count(*) FROM batches").fetchone()[0]
        except sqlite3.OperationalError:
            return 0


@posix_only
def test_ctrl_c_and_a_kill_leave_no_workers_and_resume_to_the_same_numbers(tmp_path, request):
    # A suite that runs in the background ignores Ctrl-C, and its children would inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    psutil = pytest.importorskip("psutil")
    study, out = pumps(250_000), tmp_path / "out"
    (tmp_path / "study.toml").write_text(toml_text(study))

    def interrupted(how, status):
        enough = max(saved_count(out), 4) + 3
        command = ("-m", "framework", "run", "study.toml", "--out", "out", "--workers", "2", "--quiet")
        with start(*command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
            try:
                wait_until(lambda: saved_count(out) >= enough)
                children = wait_until(psutil.Process(process.pid).children)
                for one in [process, *(children if how == signal.SIGINT else [])]:  # a terminal signals them all
                    one.send_signal(how)
                errors = process.communicate(timeout=100)[1]  # ends only when every child has closed the pipe
            finally:
                process.kill()
        assert process.returncode == status and "Traceback" not in errors, errors
        assert not (out / "result.json").exists()

    interrupted(signal.SIGINT, 130)
    interrupted(signal.SIGKILL, -signal.SIGKILL)
    resumed, unbroken = run(out, study), run(None, study)
    assert numbers(resumed) == numbers(unbroken)
    assert 0 < resumed["effort"]["reused_failures"] == unbroken["effort"]["failures"] - resumed["effort"]["failures"]
    assert resumed["warnings"] == unbroken["warnings"]
