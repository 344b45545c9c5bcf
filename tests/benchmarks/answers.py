"""How right the answers are on generated studies with exact answers, at default settings, and what they cost.

Run by hand from the checkout: python -m tests.benchmarks.answers [--seed N] [--max-events N] [NUMBER ...]
"""

import argparse
import time

import numpy as np

import framework
from tests.generated.studies import generated

MEASURES = ("cost_rate", "availability", "failure_rate")


def covers(entry, truth):
    """None for a value that is rightly given as exact."""
    if entry["low"] == entry["high"] and np.isclose(entry["value"], truth, rtol=1e-12, atol=0):
        return None
    return bool(entry["low"] <= truth <= entry["high"])


def worst_in_ranges(case, result):
    """The most by which a point that `near_optimal` offers is truly dearer than the answer, and beyond the limit."""
    chosen, losses, excesses = result["variables"], [0.0], [-1.0]
    for name, ends in result.get("near_optimal", {}).items():
        values = np.linspace(ends["low"], ends["high"], 400)
        points = {other: np.full(len(values), value) for other, value in chosen.items()}
        points[name] = np.round(values) if case.variables[name].get("integer") else values
        losses.append(case.truth(points)["objective"].max() / case.truth(chosen)["objective"] - 1)
        excesses.append(np.max(case.excess(points)))
    return max(losses), max(excesses)


def measured(case, seed, overrides):
    started = time.process_time()
    result = framework.run(case.study, seed=seed, workers=1, overrides=overrides)
    seconds, point = time.process_time() - started, result["variables"]
    truth, (objective,) = case.truth(point), result["objectives"].values()
    others = [name for name in MEASURES if name not in result["objectives"]]
    return {
        "limited": case.limit is not None,
        "status": result["status"],
        "loss": float(case.loss(point)),
        "excess": float(case.excess(point)),
        "objective": covers(objective, truth["objective"]),
        "others": [covers(result["measures"][name], truth[name]) for name in others],
        "range": worst_in_ranges(case, result),
        "seconds": seconds,
        "effort": result["effort"],
    }


def share(flags):
    flags = [flag for flag in flags if flag is not None]
    return f"{sum(flags)} of {len(flags)} ({np.mean(flags):.1%})"


def summarize(rows):
    for is_limited, words, target in ((False, "no limit", "0.1 %"), (True, "a limit", "0.5 %")):
        if part := [row for row in rows if row["limited"] == is_limited]:
            losses, seconds = ([row[key] for row in part] for key in ("loss", "seconds"))
            print(
                f"{len(part)} studies with {words}: loss {np.median(losses):.3%} in the median, {max(losses):.3%} at "
                f"worst (target {target}); {np.median(seconds):.1f} CPU s in the median, {max(seconds):.1f} at worst"
            )
    answered = [row for row in rows if row["limited"] and row["status"] != "infeasible"]
    print(f"called infeasible: {sum(row['status'] == 'infeasible' for row in rows)}")
    print(f"truly beyond the limit: {sum(row['excess'] > 0 for row in answered)} of {len(answered)} (target 1 in 20)")
    print(f"intervals that cover (target 91 to 99 %): objective {share(row['objective'] for row in rows)}", end="")
    print(f", other measures {share(flag for row in rows for flag in row['others'])}")
    losses, excesses = np.array([row["range"] for row in rows]).T
    print(f"near_optimal: at worst {losses.max():.2%} dearer; {(excesses > 0).sum()} ranges pass a limit")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", type=int, default=range(40))
    parser.add_argument("--seed", type=int, default=1, help="of the generator and of the simulation")
    parser.add_argument("--max-events", type=float)
    arguments = parser.parse_args()
    overrides = {"simulation.max_events": arguments.max_events} if arguments.max_events else {}
    framework.run(generated(0).study, workers=1, overrides={"simulation.precision": 0.1})  # loads the libraries
    print("study                 limit  status        loss   excess  covered  range  CPU s   events  rows")
    rows = []
    for number in arguments.numbers:
        case = generated(number, arguments.seed)
        rows.append(row := measured(case, arguments.seed, overrides))
        marks = "".join({True: "y", False: "N", None: "-"}[flag] for flag in (row["objective"], *row["others"]))
        print(
            f"{case.name:20}{case.limit or 0:7.0e}  {row['status']:10}{row['loss']:8.3%}{row['excess']:9.2%}  {marks:7}"
            f"{row['range'][0]:7.2%}{row['seconds']:7.1f}{row['effort']['events']:9.1e}{row['effort']['rows']:6}",
            flush=True,
        )
    summarize(rows)


if __name__ == "__main__":
    main()
