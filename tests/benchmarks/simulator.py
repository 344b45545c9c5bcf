"""The simulator against RePyability and SimPy in one run, and how it scales with units, runs and workers.

Run by hand on an idle machine, after `pip install -e ".[benchmarks]"`: python tests/benchmarks/simulator.py
"""

import random
import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import framework

ROUNDS = 5


def weibull(scale, shape):
    return {"dist": "weibull", "scale": scale, "shape": shape}


def study(components, system, repair_time, horizon, runs):
    repair = {"on": "failure()", "takes": {"dist": "exponential", "mean": repair_time}}
    simulation = {"horizon": horizon, "runs": runs}
    return {
        "kind": "policy",
        "components": components,
        "system": system,
        "tasks": {"repair": repair},
        "simulation": simulation,
    }


def four(runs):
    """The system of Sung's first analysis, and its block diagram."""
    lives = {
        "A": weibull(10, 1.5),
        "B": {"dist": "uniform", "low": 15, "high": 20},
        "C": weibull(10, 2),
        "D": {"dist": "exponential", "mean": 8},
    }
    system = {"cut_sets": [["A", "D"], ["B", "C", "D"]]}
    edges = [("in", "A"), ("A", "B"), ("A", "C"), ("B", "out"), ("C", "out"), ("in", "D"), ("D", "out")]
    return study({name: {"life": life} for name, life in lives.items()}, system, 2, 1000, runs), lives, edges


def pairs(runs, count=50):
    """Parallel pairs in series, and their block diagram."""
    components = {f"p{pair}": {"count": 2, "life": weibull(1000, 2)} for pair in range(count)}
    stages = [["in"], *([f"{name}a", f"{name}b"] for name in components), ["out"]]
    edges = [(left, right) for at in range(len(stages) - 1) for left in stages[at] for right in stages[at + 1]]
    lives = {unit: weibull(1000, 2) for stage in stages[1:-1] for unit in stage}
    return study(components, {"up": " and ".join(components)}, 10, 10_000, runs), lives, edges


def ours(model):
    """Unit failures per CPU second, and failures in one history."""
    result = framework.run(model, workers=1)
    each = sum(one["failure_rate"]["value"] for one in result["components"].values()) * model["simulation"]["horizon"]
    return result["effort"]["failures"] / result["effort"]["simulation_seconds"], each, result


def repyability(model, lives, edges):
    """A function that simulates, and returns the CPU seconds for one history and the availability."""
    import surpyval
    from repyability import RepairableRBD

    def law(life):
        if life["dist"] == "exponential":
            return surpyval.Exponential.from_params([1 / life["mean"]])
        family = surpyval.Weibull if life["dist"] == "weibull" else surpyval.Uniform
        return family.from_params([value for key, value in life.items() if key != "dist"])

    repair, horizon = law(model["tasks"]["repair"]["takes"]), model["simulation"]["horizon"]
    diagram = RepairableRBD(
        edges, {name: {"reliability": law(life), "repairability": repair} for name, life in lives.items()}
    )

    def simulate(histories=4000):
        start = time.process_time()
        result = diagram.availability(
            horizon, mc_samples=histories, engine="numba", curve_points=1, control_variate=False, conditional=False
        )
        return (time.process_time() - start) / histories, result.system_uptime / histories / horizon

    simulate(100)  # compiles
    return simulate


def simpy_speed(model, lives, histories):
    """A process for each unit, without even a structure function."""
    import simpy

    draws = {
        "weibull": lambda life: random.weibullvariate(life["scale"], life["shape"]),
        "uniform": lambda life: random.uniform(life["low"], life["high"]),
        "exponential": lambda life: random.expovariate(1 / life["mean"]),
    }
    failures, repair = [], model["tasks"]["repair"]["takes"]

    def unit(clock, life):
        while True:
            yield clock.timeout(draws[life["dist"]](life))
            failures.append(clock.now)
            yield clock.timeout(draws["exponential"](repair))

    start = time.process_time()
    for _ in range(histories):
        clock = simpy.Environment()
        for life in lives.values():
            clock.process(unit(clock, life))
        clock.run(model["simulation"]["horizon"])
    return len(failures) / (time.process_time() - start)


def against_peers(name, model, lives, edges, target):
    peer, speeds = repyability(model, lives, edges), []
    for _ in range(ROUNDS):  # in turns, so that both meet the same machine
        speed, each, result = ours(model)
        seconds, availability = peer()
        speeds.append((speed, each / seconds))
    mine, theirs = (statistics.median(column) for column in zip(*speeds, strict=True))
    print(f"{name}: million unit failures per CPU second (median of {ROUNDS})")
    print(f"  maintopt {mine / 1e6:.1f}, RePyability {theirs / 1e6:.1f}: {mine / theirs:.1f}x (target {target}x)")
    print(f"  SimPy {simpy_speed(model, lives, 100) / 1e6:.2f}")
    print(f"  availability {result['measures']['availability']['value']:.5f}, and by RePyability {availability:.5f}")


def peak_memory(runs):
    framework.run(four(runs)[0], workers=1)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def wall_time(runs, workers):
    start = time.perf_counter()
    framework.run(four(runs)[0], workers=workers)
    return time.perf_counter() - start


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    memory = [in_new_process(peak_memory, runs) for runs in (10_000, 300_000)]
    against_peers("four", *four(30_000), target=2)
    against_peers("pairs", *pairs(10_000), target=3)
    small, large = (max(ours(pairs(500_000 // count, count)[0])[0] for _ in range(3)) for count in (50, 500))
    print(f"a failure among 1,000 units costs {small / large:.2f} times one among 100 (target: at most 2)")
    print(f"peak memory: {memory[0]:.0f} MB for 10,000 runs, {memory[1]:.0f} MB for 300,000 (target: no growth)")
    one, two = (in_new_process(wall_time, 1_000_000, workers) for workers in (1, 2))
    print(f"a long job: {one:.1f} s on one worker, {two:.1f} s on two: {one / two:.2f}x (target 1.7x)")


if __name__ == "__main__":
    main()
