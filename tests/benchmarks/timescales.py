"""CPU time and peak memory of the time-scale estimators and the table reader, on simulated data.

Run by hand: python tests/benchmarks/timescales.py
"""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

import numpy as np

from framework.context import Context
from framework.tables import DataFile, read_table
from modules.timescales.bootstrap import bootstrap
from modules.timescales.methods import ByPath, CombinedScale, SingleScale, WhicheverFirst
from modules.timescales.policies import Costs
from modules.timescales.sample import Units

USUAL = 10_000
ESTIMATORS = {  # method, scales, paths, target in CPU seconds at the usual size
    "single scale": (SingleScale(0), 2, 1, 0.1),
    "min_cv": (CombinedScale("min_cv"), 2, 1, 0.1),
    "best": (CombinedScale("best"), 2, 1, 3),
    "paths, 10": (ByPath(), 2, 10, 1),
    "paths, 100": (ByPath(), 2, 100, 4),
    "rectangle, two scales": (WhicheverFirst(), 2, 1, 2),
    "joint, two scales": (WhicheverFirst(joint=True), 2, 1, 2),
    "rectangle, three scales": (WhicheverFirst(), 3, 1, 60),
}


def simulated(size, scales, paths, shape):
    """Units that fail when the mean of their ages reaches a Weibull life."""
    rng = np.random.default_rng(1)
    rates, path = np.geomspace(0.2, 5, paths), np.arange(size) % paths
    usage = np.array([np.ones(size), rates[path]]) if paths > 1 else rng.lognormal(0, 0.5, (scales, size))
    ages = 1000 * rng.weibull(shape, size) * usage / usage.mean(axis=0)
    return Units(ages, np.ones(size, bool), np.ones(size, int), path, np.full(paths, 1 / paths), rates)


def time_estimator(name, size, cases):
    """The slowest of the cases, each a Weibull shape and a failure cost."""
    import_module("scipy.optimize")
    method, scales, paths, _ = ESTIMATORS[name]
    seconds = []
    for shape, failure_cost in cases:
        units = simulated(size, scales, paths, shape)
        start = time.process_time()
        method.fit(units.weighted(), Costs(1, failure_cost))
        seconds.append(time.process_time() - start)
    return max(seconds)


def write_table(path, rows, european):
    rng = np.random.default_rng(1)
    lines = (f"E{row},{age:_.1f},F\n" for row, age in enumerate(2000 * rng.weibull(2, rows)))
    marks = str.maketrans({",": ";", ".": ",", "_": "."} if european else {"_": None})
    with path.open("w") as file:
        file.write("unit,hours,status\n".translate(marks))
        file.writelines(line.translate(marks) for line in lines)


def write_workbook(path, rows):
    book = import_module("openpyxl").Workbook()
    book.active.append(["unit", "hours", "status"])
    for row, age in enumerate(2000 * np.random.default_rng(1).weibull(2, rows)):
        book.active.append([row, round(float(age), 1), "F"])
    book.save(path)


def time_reader(path):
    start = time.process_time()
    records = read_table(DataFile(file=str(path)), {"time": "hours", "failed": "status"}, Context())
    records.numbers("time")
    records.statuses("failed")
    return time.process_time() - start


def with_peak(function, *arguments):
    return function(*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def alone(function, *arguments):
    """The function's value and the peak megabytes of a fresh process that runs it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(with_peak, function, *arguments).result()


def main():
    print(f"{'estimator':25} {'10,000 units':>19} {'target':>17} {'100,000 units':>20}")
    for name, (*_, target) in ESTIMATORS.items():
        usual = alone(time_estimator, name, USUAL, [(1, 2), (1, 11), (3, 2), (3, 11)])
        tenfold = alone(time_estimator, name, 10 * USUAL, [(3, 11)])
        figures = [f"{seconds:8.3f} s {peak:5.0f} MB" for seconds, peak in (usual, tenfold)]
        print(f"{name:25} {figures[0]} {target:6g} s  1000 MB  {figures[1]}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for name, write, sizes, *options in (
            ("plain.csv", write_table, (100_000, 1_000_000), False),
            ("european.csv", write_table, (100_000, 1_000_000), True),
            ("book.xlsx", write_workbook, (10_000, 100_000)),
        ):
            for rows in sizes:
                alone(write, Path(folder, name), rows, *options)
                seconds, peak = alone(time_reader, Path(folder, name))
                print(f"reading {name:13} {rows:9,} rows {seconds:6.2f} s {peak:5.0f} MB", flush=True)
    for workers in 1, 2:
        start = time.perf_counter()
        bootstrap(simulated(1000, 2, 1, 3), [WhicheverFirst()], Costs(1, 5), 500, seed=1, workers=workers)
        print(f"500 resamples of 1,000 units, {workers} worker(s): {time.perf_counter() - start:.1f} s of wall time")


if __name__ == "__main__":
    main()
