"""Time and memory of a dispatch study, beside its target. Run by hand: python tests/benchmarks/tld.py

Each figure is a whole command on one worker, report included, with the compiled code already cached. The faults are
simulated inputs, with rates spread over two decades.
"""

import tempfile
from pathlib import Path

import numpy as np
from command import measure

from framework.report.formats import toml_text

TARGET_SECONDS = 60
CASES = [(20, 2e-4), (200, 2e-4), (200, 2e-3), (1000, 2e-4)]  # faults, and their rates together


def study(count, total_rate):
    rng = np.random.default_rng(1)
    rates, added = 10 ** rng.uniform(-2, 0, count), 10 ** rng.uniform(-6, -3.9, count)
    rates *= total_rate / rates.sum()
    faults = {f"fault {i}": {"rate": rates[i], "lotc_rate": added[i]} for i in range(count)}
    return {"kind": "tld", "base_lotc_rate": 5e-6, "short_interval": 0.025 / total_rate, "faults": faults}


if __name__ == "__main__":
    for count, total_rate in CASES:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "study.toml").write_text(toml_text(study(count, total_rate)))
            seconds, megabytes, result = measure("run", Path(folder, "study.toml"))
        rate = result["simulated"]["lotc_rate"]
        print(
            f"{count:,} faults, {total_rate:g} an hour in all: {seconds:.1f} s, {megabytes:.0f} MB, "
            f"{result['effort']['events']:,} events, ±{100 * (rate['high'] / rate['value'] - 1):.2f} %"
            + (f"; target {TARGET_SECONDS} s" if count == 200 else "")
        )
