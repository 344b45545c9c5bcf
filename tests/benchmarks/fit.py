"""Speed and memory of the fit kind, on simulated records. Run by hand from the checkout:

    python -m tests.benchmarks.fit [--peer-python PATH]

Each figure comes from a process of its own. lifelines pins an older pandas, so it may live in another
environment: `--peer-python` names the interpreter to try for a peer that this one lacks.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
STUDIES = {  # name: usual size, target in seconds at that size
    "censored": (10_000, 10),
    "inspected": (10_000, 10),
    "repairs": (2_000, 60),
    "cracks": (50, 60),
}


def censored(rows):
    rng = np.random.default_rng(1)
    life, end = 1000 * rng.weibull(2, rows), rng.uniform(0, 2000, rows)
    return np.minimum(life, end), life < end


def weibull_fitter(tool):
    if tool == "maintopt":
        from modules.estimation.fitting import fit
        from modules.estimation.likelihood import Lives

        def ours(time, failed):
            found = fit("weibull", Lives.of(time, failed))
            found.intervals(0.95)
            return found.law.scale, found.law.shape

        return ours
    if tool == "surpyval":
        import surpyval

        return lambda time, failed: surpyval.Weibull.fit(time, c=1 - failed).params
    import lifelines

    return lambda time, failed: lifelines.WeibullFitter().fit(time, failed).params_


def write_study(name, size, folder):
    import pandas

    rng, head = np.random.default_rng(2), ""
    if name == "censored":
        columns = dict(zip(("time", "failed"), censored(size), strict=True))
    elif name == "inspected":  # the slowest sort: no two intervals alike, and the costly gamma wins
        age = rng.gamma(3, 100, size)
        columns = {"time": age * rng.uniform(1, 1.1, size), "last_good": age * rng.uniform(0.9, 1, size)}
    elif name == "repairs":
        gaps = 1000 * rng.weibull(2.5, (size // 5, 5)) * 0.9 ** np.arange(5)
        unit, repair = np.divmod(np.arange(size), 5)
        columns = {"unit": unit, "time": gaps.cumsum(axis=1).ravel(), "failed": repair < 4, "station": unit % 3}
        head = 'model = "repairs"'
    else:
        ages = 250.0 * np.arange(1, 7)
        grown = rng.lognormal(-0.9, 0.3, (size, 1)) * np.maximum(ages - rng.lognormal(6.2, 0.5, (size, 1)), 0) ** 0.6
        length = np.maximum(grown + 0.7 * rng.standard_normal(grown.shape) * (grown > 0), 0).ravel()
        columns = {"unit": np.arange(6 * size) // 6, "time": np.tile(ages, size), "length": length}
        head = 'model = "crack"\nlimit = 35'
    pandas.DataFrame(columns).to_csv(folder / "records.csv", index=False)
    roles = "\n".join(f'{role} = "{role}"' for role in columns)
    (folder / "study.toml").write_text(f'kind = "fit"\nhorizon = 100\n{head}\n[data]\nfile = "records.csv"\n{roles}\n')
    return folder / "study.toml"


def job(name, size):
    """Runs in the child. A study is timed from the imports to the saved report; a bare fit, without the imports."""
    found = None
    with tempfile.TemporaryDirectory() as folder:
        if name in STUDIES:
            study = write_study(name, size, Path(folder))
            start = time.process_time()
            import framework

            framework.run(study, out=Path(folder, "out"), workers=1)
        else:
            fitter, records = weibull_fitter(name), censored(size)
            fitter(*censored(100))
            start = time.process_time()
            found = [float(value) for value in fitter(*records)]
        print(
            json.dumps([time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, found])
        )


def measure(name, size, python=sys.executable):
    command = [python, "-m", "tests.benchmarks.fit", "--job", name, str(size)]
    return json.loads(subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-python")
    parser.add_argument("--job", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.job:
        return job(options.job[0], int(options.job[1]))
    print("Weibull fit of censored rows, CPU seconds. Target: no slower than either peer, and linear in rows.")
    seconds = {}
    for rows in (100_000, 1_000_000, 10_000_000):
        seconds[rows], memory, found = measure("maintopt", rows)
        print(f"  maintopt  {rows:>10,} rows {seconds[rows]:7.2f} s {memory:6.0f} MB  {np.round(found, 4)}")
    for peer in ("surpyval", "lifelines"):
        python = sys.executable if find_spec(peer) else options.peer_python
        if python is None:
            print(f"  {peer} is not installed")
            continue
        taken, memory, found = measure(peer, 1_000_000, python)
        ratio = f"{taken / seconds[1_000_000]:.1f} times ours"
        print(f"  {peer:<9}  1,000,000 rows {taken:7.2f} s {memory:6.0f} MB  {np.round(found, 4)}  {ratio}")
    print("Whole studies with every candidate and the report, at the usual size and ten times that.")
    for name, (usual, target) in STUDIES.items():
        for size in (usual, 10 * usual):
            taken, memory, _ = measure(name, size)
            noun = "parts" if name == "cracks" else "rows "
            goal = f"target {target} s" if size == usual else ""
            print(f"  {name:<9} {size:>10,} {noun}{taken:7.2f} s {memory:6.0f} MB  {goal}")


if __name__ == "__main__":
    main()
