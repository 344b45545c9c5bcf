"""Wall time and peak memory of whole commands, as a user meets them.

Run by hand on an idle machine: python tests/benchmarks/commands.py
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

from framework.examples import FOLDER
from framework.report.formats import toml_text


def measured(*arguments, **environment):
    """Seconds, and the MB of the largest process. Each call has a new output folder, so nothing is reused."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        command = [sys.executable, "-m", "framework", *map(str, arguments)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(command, cwd=folder, env=os.environ | environment, **quiet)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, arguments
        return time.perf_counter() - start, usage.ru_maxrss / 1024


def show(label, *arguments, target="", repeats=1):
    seconds, memory = map(statistics.median, zip(*(measured(*arguments) for _ in range(repeats)), strict=True))
    print(f"{label:34} {seconds:6.2f} s {memory:5.0f} MB  {target}", flush=True)


def fleet(groups):
    """Groups of ten units, of which eight must work, under one age limit and with a crew for each group."""
    life = {"dist": "weibull", "scale": 1000, "shape": 2.5}
    components = {f"group_{number}": {"count": 10, "life": life} for number in range(groups)}
    work = {"needs": "crew", "takes": {"dist": "exponential", "mean": 5}}
    return {
        "kind": "policy",
        "variables": {"T": {"low": 100, "high": 2000}},
        "components": components,
        "resources": {"crew": groups},
        "system": {"up": " and ".join(f"up({name}) >= 8" for name in components)},
        "tasks": {
            "mend": {"on": "failure()", "cost": 5, **work},
            "swap": {"on": f"age({', '.join(components)}, T)", "cost": 1, **work},
        },
    }


def main():
    study = FOLDER / "age_replacement.toml"
    measured("run", study)
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (measured("run", study, NUMBA_CACHE_DIR=cache)[0] for _ in range(2))
    print(f"{'compiling the simulator':34} {cold - warm:6.2f} s           target 45 s")
    show("--help", "--help", target="target 0.5 s", repeats=5)
    show("check fadec", "check", FOLDER / "fadec.toml", repeats=3)
    targets = {"age_replacement": "target 5 s", "fadec": "target 12 s"}
    for path in sorted(FOLDER.glob("*.toml")):
        if tomllib.loads(path.read_text(encoding="utf-8"))["kind"] == "policy":
            show(path.stem, "run", path, target=targets.get(path.stem, ""), repeats=3 if path.stem in targets else 1)
    with tempfile.TemporaryDirectory() as folder:
        for groups in (2, 20):
            path = Path(folder, "fleet.toml")
            path.write_text(toml_text(fleet(groups)), encoding="utf-8")
            show(f"an age limit for {10 * groups} units", "run", path)


if __name__ == "__main__":
    main()
