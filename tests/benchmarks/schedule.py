"""Times the schedule solver beside its targets and beside the textbook model on HiGHS. All inputs are invented.

python tests/benchmarks/schedule.py [--time-limit SECONDS] [--instances N]
"""

import argparse
import math
import multiprocessing
import resource
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT))

import framework  # noqa: E402
from modules.scheduling.integer_program import IntegerProgram  # noqa: E402
from modules.scheduling.plans import Incumbent, Solution, relative_gap  # noqa: E402
from modules.scheduling.search import compile_search  # noqa: E402
from modules.scheduling.solver import Settings, solve  # noqa: E402
from tests.modules.scheduling.instances import engine, modular_engine  # noqa: E402

CASES = ROOT / "tests/framework/kinds/schedule/cases"
GAP = Settings().gap


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def textbook(problem, seconds):
    """The thesis's model with continuous replacements, its faster form, and no help from the search."""
    best = Incumbent(problem, GAP, Solution())
    IntegerProgram(problem).improve(best, time.monotonic() + seconds)
    return best.solution()


def is_proven(solution):
    return relative_gap(solution.cost, solution.bound) <= GAP


def described(solution, seconds):
    if math.isinf(solution.cost):
        return f"no plan in {seconds:.2f} s"
    proof = "proven" if is_proven(solution) else f"gap {relative_gap(solution.cost, solution.bound):.1%}"
    return f"{solution.cost:,.0f} ({proof}) in {seconds:.2f} s"


def verdict(holds):
    return "met" if holds else "MISSED"


def engine_sizes(instances):
    sizes = {
        "fifty_parts": (10, lambda seed: engine(seed, 50, 80, (12, 60), 400, in_shop=True)),
        "seven_modules": (30, modular_engine),
    }
    for name, (target, draw) in sizes.items():
        result, seconds = timed(framework.run, CASES / "large" / f"{name}.toml")
        met = verdict(result["status"] == "optimal" and seconds <= target)
        print(f"{name}: {result['total_cost']:,.0f}, {result['status']} in {seconds:.2f} s; target {target} s: {met}")
        runs = [timed(solve, draw(seed), Settings()) for seed in range(2 * instances)]
        times = [seconds for _, seconds in runs]
        met = verdict(all(is_proven(found) for found, _ in runs) and max(times) <= target)
        print(f"  {len(runs)} others like it: median {statistics.median(times):.2f} s, most {max(times):.2f} s: {met}")


def against_textbook(instances, seconds):
    problems = [("30 x 50", engine(seed, 30, 50)) for seed in range(instances)]
    problems += [(f"{parts} x {steps}", engine(0, parts, steps)) for parts, steps in ((10, 50), (60, 50), (60, 100))]
    problems.append(("seven modules", modular_engine(0)))
    ratios, no_dearer = [], True
    for name, problem in problems:
        ours, our_time = timed(solve, problem, Settings(seconds))
        theirs, their_time = timed(textbook, problem, seconds)
        no_dearer &= ours.cost <= theirs.cost * (1 + GAP)
        ratio = f"; {'' if is_proven(theirs) else 'over '}{their_time / our_time:.0f}x" if is_proven(ours) else ""
        print(f"{name}: {described(ours, our_time)}; textbook {described(theirs, their_time)}{ratio}", flush=True)
        if name == "30 x 50":
            ratios.append(their_time / our_time if is_proven(ours) else 0.0)
    print(f"Least ratio to a proof at 30 x 50: {min(ratios):.0f}x; target 10x: {verdict(min(ratios) >= 10)}")
    print(f"A plan no dearer on every instance: {verdict(no_dearer)}")


def ten_times(case, seconds):
    """Runs in a process of its own, so that the peak memory is this case's."""
    compile_search()
    if case == "exact model, 4 million states":
        pump = {"life": {"dist": "weibull", "scale": 20, "shape": 3}, "cost": 60}
        settings = {"parts.pump": pump, "solver.time_limit": 600}
        result, spent = timed(lambda: framework.run(CASES / "weibull_exact.toml", overrides=settings))
        outcome = f"{result['status']} in {spent:.1f} s"
    else:
        problem = engine(0, 500, 80, (12, 60), 4000) if "500" in case else engine(0, 50, 800, (120, 600), 400)
        outcome = described(*timed(solve, problem, Settings(seconds)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return f"{case}: {outcome}, peak {peak:.2f} GB; target 2 GB: {verdict(peak < 2)}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each solver on each comparison")
    parser.add_argument("--instances", type=int, default=3, help="random instances of 30 parts by 50 steps")
    options = parser.parse_args()
    for case in ("500 parts x 80 steps", "50 parts x 800 steps", "exact model, 4 million states"):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            print(pool.submit(ten_times, case, options.time_limit).result(), flush=True)
    framework.run(CASES / "fan_module.toml")  # imports and compiles; all times are CPU seconds after that
    engine_sizes(options.instances)
    against_textbook(options.instances, options.time_limit)


if __name__ == "__main__":
    main()
