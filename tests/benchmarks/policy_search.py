"""How close the search comes to known optima, over many seeds, and what it spends.

    python tests/benchmarks/policy_search.py [SEEDS]

The simulators are invented and cost next to nothing, so the seconds are the search's own.
"""

import resource
import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2]))

from modules.optimization.outcome import Settings
from modules.optimization.search import search
from tests.modules.optimization.hard import HARD
from tests.modules.optimization.synthetic import Synthetic


def main(seeds):
    print("problem          variables  seeds  mean loss    worst  target   events  CPU s")
    for name, case in HARD.items():
        variables = len(case.problem.variables)
        losses, events, started = [], [], time.process_time()
        for seed in range(1, max(seeds // variables, 1) + 1):
            simulator = Synthetic(case.truth, seed, **case.options)
            losses.append(abs(case.loss(search(case.problem, simulator, Settings(), seed).best.point)))
            events.append(simulator.spent)
        seconds = (time.process_time() - started) / len(losses)
        target = "0.5%" if case.problem.simulated_constraints else "0.3%"
        print(
            f"{name:16}{variables:10}{len(losses):7}{np.mean(losses):11.3%}{max(losses):9.3%}{target:>8}"
            f"{np.mean(events):9.1e}{seconds:7.2f}"
        )
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB; the target is 1,000")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 15)
