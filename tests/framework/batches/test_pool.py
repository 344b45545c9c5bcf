import json
import subprocess
from textwrap import dedent

import pytest

import framework
from modules.pipeline import plan, pool, workers
from tests.framework.batches.jobs import numbers, pumps, start

STUDY = pumps(3000)


def test_a_small_job_stays_in_one_process(monkeypatch):
    monkeypatch.delattr(pool, "Pool")
    assert framework.run(STUDY, workers=8)["effort"]["failures"] > 0


def test_a_script_with_no_guard_gets_the_same_numbers_from_a_worker_even_if_it_is_killed(tmp_path):
    pytest.importorskip("psutil")
    script = f"""
        import json, time, psutil, framework
        from modules.pipeline import plan, pool, workers

        plan.BATCH_EFFORT, workers._EVENTS_TO_START = 2e4, 0
        there, places = pool.Pool._on_a_worker, []

        def on_a_worker(self, batch):
            places.append("worker")
            if len(places) == 4:
                for child in psutil.Process().children():
                    if "LokyProcess" in " ".join(child.cmdline()):
                        child.kill()
                        places.append("killed")
            return there(self, batch)

        def patiently(self, batch):
            while self._idle.qsize() < 2 and not places:
                time.sleep(0.05)
            return submit(self, batch)

        submit, pool.Pool.submit, pool.Pool._on_a_worker = pool.Pool.submit, patiently, on_a_worker
        print(json.dumps([dict(framework.run({STUDY!r}, workers=2)), places]))
    """
    (tmp_path / "script.py").write_text(dedent(script))
    with start("script.py", cwd=tmp_path, stdout=subprocess.PIPE) as process:
        result, places = json.loads(process.communicate(timeout=300)[0])
    assert "killed" in places
    assert numbers(result) == numbers(in_small_batches(1))


def test_threads_stand_in_where_no_process_can_start(monkeypatch):
    def refuse(*arguments, **options):
        raise PermissionError

    monkeypatch.setattr("joblib.externals.loky.ProcessPoolExecutor", refuse)
    monkeypatch.setattr(workers, "_EVENTS_TO_START", 0)
    assert numbers(in_small_batches(3)) == numbers(in_small_batches(1))


def in_small_batches(count):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "BATCH_EFFORT", 2e4)
        return framework.run(STUDY, workers=count)
