"""How true the metamodel is, on generated studies with exact measures, where the objective is within twice the best.

Run by hand from the checkout: python -m tests.benchmarks.metamodel [--seed N] [NUMBER ...]
With SMT installed, its kriging of the objective's logarithm is fitted to the same rows.
"""

import argparse
import contextlib
import io
import time
from importlib.util import find_spec
from unittest import mock

import numpy as np

import framework
from modules.optimization import mapping
from tests.generated.studies import generated

_POINTS = 200


def region(case):
    """Up to 200 points whose true objective is within twice the best."""
    cloud = case.cloud(2**14, seed=99)
    is_good = case.truth(cloud)["objective"] <= 2 * case.truth(case.best)["objective"]
    return {name: values[is_good][:_POINTS] for name, values in cloud.items()}


def rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def kriging_error(case, problem, observations, points, truth):
    """The better of SMT's two usual kernels, with its noise estimated. Rows far worse than the best are left out."""
    from smt.surrogate_models import KRG

    formula = problem.objectives[0].formula
    rows = np.log([[one.point[name] for name in points] for one in observations])
    values = np.array([one.sample.value(formula, problem.values(one.point)) for one in observations])
    order = np.argsort([-one.sample.events for one in observations], kind="stable")
    kept = order[np.unique(rows[order], axis=0, return_index=True)[1]]
    kept = kept[values[kept] < 4 * case.truth(case.best)["objective"]]
    errors = []
    for kernel in ("squar_exp", "matern52"):
        model = KRG(corr=kernel, eval_noise=True, n_start=2, hyper_opt="Cobyla", print_global=False, theta0=[0.1])
        model.set_training_values(rows[kept], np.log(values[kept]))
        with contextlib.redirect_stdout(io.StringIO()):
            model.train()
        errors.append(
            rms(np.exp(model.predict_values(np.log(np.column_stack(list(points.values()))))[:, 0]) / truth - 1)
        )
    return min(errors)


def measured(case, seed, with_kriging):
    started = time.process_time()
    result = framework.run(case.study, seed=seed, workers=1)
    searched, points = time.process_time(), region(case)
    with mock.patch.object(mapping, "fit_metamodel", wraps=mapping.fit_metamodel) as fit:
        predicted = result.predict(points)
    seconds, truth = time.process_time() - searched, case.truth(points)
    objective, low, high = (predicted[f"objective{end}"].to_numpy() for end in ("", "_low", "_high"))
    best, shown_best = case.truth(result["variables"])["objective"], result["objective"]
    is_allowed = case.excess(points) <= 0
    looks_best = (np.abs(objective / shown_best - 1) < 0.005) | ((objective < shown_best) & is_allowed)
    others = []
    for name in ("cost_rate", "availability", "failure_rate"):
        others += list(
            (predicted[f"{name}_low"] <= truth[name] * (1 + 1e-12))
            & (truth[name] <= predicted[f"{name}_high"] * (1 + 1e-12))
        )
    limited = 1 - predicted["availability"] if case.plant.limited == "unavailability" else predicted["failure_rate"]
    far = case.cloud(256, seed=98)
    far_bands, far_truth = result.predict(far), case.truth(far)["objective"]
    problem, _, _, observations, answer = fit.call_args.args
    return {
        "has_steps": bool(case.plant.steps),
        "error": rms(objective / truth["objective"] - 1),
        "limit": np.nan if case.limit is None else rms(limited / truth[case.plant.limited] - 1),
        "held": np.mean((low <= truth["objective"]) & (truth["objective"] <= high)),
        "others": np.mean(others),
        "everywhere": np.mean((far_bands["objective_low"] <= far_truth) & (far_truth <= far_bands["objective_high"])),
        "width": np.median((high - low) / 2 / objective),
        "false": int((looks_best & (truth["objective"] > 1.05 * best)).sum()),
        "kriging": kriging_error(case, problem, [answer, *observations], points, truth["objective"])
        if with_kriging
        else np.nan,
        "search": searched - started,
        "seconds": seconds,
    }


def summarize(rows):
    column = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    errors, steps, limits, kriging = (column[key] for key in ("error", "has_steps", "limit", "kriging"))
    figures = [
        ("error of the objective, median study", np.median(errors), "0.2 %"),
        ("  worst smooth study", errors[~steps].max(initial=0), "1 %"),
        ("  worst with steps", errors[steps].max(initial=0), "2 %"),
        ("error of a limit's measure, median study", np.nanmedian(limits), "0.5 %"),
        ("  worst study", np.nanmax(limits), ""),
        ("bands hold the objective", column["held"].mean(), "90 %"),
        ("  the measures", column["others"].mean(), ""),
        ("  the objective over the whole range", column["everywhere"].mean(), ""),
        ("median half-width", np.median(column["width"]), "0.4 %"),
        ("SMT's error, median study", np.median(kriging), ""),
        ("  worst smooth study", kriging[~steps].max(initial=0), ""),
        ("  worst with steps", kriging[steps].max(initial=0), ""),
    ]
    for words, figure, target in figures:
        print(f"{words:42}{figure:9.3%}  {target and f'target {target}'}")
    print(f"at least as accurate as SMT in {(errors <= kriging).sum()} of {len(rows)} studies")
    print(f"policies 5 % worse that are shown as best: {column['false'].sum()} (target 0)")
    print(f"median CPU s: search {np.median(column['search']):.1f}, metamodel {np.median(column['seconds']):.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", type=int, default=range(20))
    parser.add_argument("--seed", type=int, default=1, help="of the generator and of the simulation")
    parser.add_argument("--alone", action="store_true", help="leave out SMT, which takes most of the time")
    arguments = parser.parse_args()
    print("study                  error    limit   held  others  whole   width  false     SMT  search  added CPU s")
    rows = []
    for number in arguments.numbers:
        case = generated(number, arguments.seed)
        rows.append(row := measured(case, arguments.seed, not arguments.alone and find_spec("smt") is not None))
        print(
            f"{case.name:20}{row['error']:8.3%}{row['limit']:9.2%}{row['held']:7.0%}{row['others']:8.0%}"
            f"{row['everywhere']:7.0%}{row['width']:8.3%}{row['false']:7}{row['kriging']:8.3%}{row['search']:8.1f}"
            f"{row['seconds']:7.1f}",
            flush=True,
        )
    summarize(rows)


if __name__ == "__main__":
    main()
