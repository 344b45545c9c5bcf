"""What a sweep of prices costs beside one price, and what saving costs. Run by hand: python tests/benchmarks/sweep.py

The sweeps are whole commands on one worker, report included, with the compiled code already cached.
`--large` adds a sweep of 200 prices.
"""

import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
from command import ROOT, measure

from framework.batches.records import decode, encode
from framework.batches.store import Store
from modules.simulation.batch import Tallies

TARGET_RATIO = 5
PUMP = ROOT / "studies/sweep_failure_cost.toml"
SWEEPS = [(PUMP, "failure_cost", 1000, "500:5000"), (ROOT / "studies/fadec.toml", "long_cost", 800, "400:1600")]


def simulating(results):
    return sum(result["effort"]["simulation_seconds"] for result in results)


def prices():
    for study, name, usual, ends in SWEEPS:
        one, _, alone = measure("run", study, "--set", f"{name}={usual}")
        many, megabytes, result = measure("sweep", study, f"{name}={ends}:20")
        print(
            f"{study.stem}: one price {one:.1f} s ({simulating([alone]):.1f} simulating), 20 prices {many:.1f} s "
            f"({simulating(result['sweep']):.1f} simulating, {megabytes:.0f} MB): "
            f"{many / one:.1f}x, target at most {TARGET_RATIO}x"
        )
    if "--large" in sys.argv:
        seconds, megabytes, _ = measure("sweep", PUMP, "failure_cost=500:5000:200")
        print(f"{PUMP.stem}: 200 prices {seconds:.1f} s, {megabytes:.0f} MB")


def saving():
    tallies = Tallies(np.random.default_rng(1).random((32, 1, 1, 25)), np.zeros(0))
    for count in (2_000, 20_000):
        with tempfile.TemporaryDirectory() as folder, closing(Store(Path(folder))) as store:
            keys, started = [f"{hash(str(index)):064x}" for index in range(count)], time.process_time()
            for key in keys:
                if not store.has(key):
                    store.put(key, encode(key, tallies))
            written = time.process_time()
            assert all(store.has(key) and decode(key, store.get(key)) for key in keys)
            write, read = (1000 * spent / count for spent in (written - started, time.process_time() - written))
            size = store.path.stat().st_size / 1e6
            print(
                f"{count:,} small batches: {write:.2f} ms each to save, {read:.2f} ms to reuse, {size:.0f} MB on disk"
            )


if __name__ == "__main__":
    saving()
    prices()
