"""A fleet of systems with 20 components, shared crews and a stock, over 20 years. The inputs are invented.

Run by hand on an idle machine: python -m tests.benchmarks.fleets
"""

import resource
import time

import framework
from modules.simulation.batch import load_kernel


def fleet(systems):
    lives = {f"part{number}": {"dist": "weibull", "scale": 8000 + 1000 * number, "shape": 2} for number in range(20)}
    job = {"uses": "kit", "needs": "crew", "takes": {"dist": "exponential", "mean": 8}}
    return {
        "kind": "policy",
        "components": {name: {"life": life} for name, life in lives.items()},
        "system": {"count": systems, "downtime_cost": 50},
        "calendars": {"day": {"period": 24, "open": [[6, 18]]}},
        "resources": {"crew": f"{systems // 20} * day"},
        "stocks": {
            "kit": {"level": systems // 3, "lead_time": {"dist": "exponential", "mean": 150}, "holding_cost": 1}
        },
        "tasks": {
            "repair": {"on": "failure()", "priority": 1, "cost": 2000, **job},
            "exchange": {"on": f"age({', '.join(lives)}, 12000)", "cost": 400, **job},
        },
        "simulation": {"horizon": 20 * 8760, "precision": 0.01},
    }


def main():
    load_kernel()
    costs = []
    for systems in (100, 1000):
        start = time.process_time()
        effort = framework.run(fleet(systems), workers=1)["effort"]
        costs.append(effort["simulation_seconds"] / effort["failures"])
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{systems:,} systems: {time.process_time() - start:.1f} CPU s, {memory:.0f} MB")
    print(f"ten times the fleet costs {costs[1] / costs[0]:.2f} times as much for each failure (target: at most 2)")


if __name__ == "__main__":
    main()
