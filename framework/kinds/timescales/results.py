"""A solution as the keys of result.json, CSV tables and a sweep's row."""

from typing import TYPE_CHECKING, Any

import numpy as np

from framework.kinds.timescales.answers import Answer, Round, Solution
from framework.kinds.timescales.evidence import Evidence, Recorded
from modules.arrays import Floats
from modules.timescales.combined import coefficient_of_variation
from modules.timescales.methods import CombinedScale
from modules.timescales.policies import Costs, Line, PathLimits, Rectangle, combined_age
from modules.timescales.sample import distinct
from modules.timescales.single import Ages

if TYPE_CHECKING:
    from pandas import DataFrame

Values = dict[str, Any]
_MOST_CURVE_POINTS = 1000


def result_values(solution: Solution) -> Values:
    evidence = solution.evidence
    counts: Values = {"units": 0, "failures": 0, "tail_mass": 0.0}
    if isinstance(evidence, Recorded):
        counts = {"units": evidence.unit_count, "failures": evidence.failures, "tail_mass": evidence.sample.tail_mass}
    main = _round_values(solution.main, evidence)
    for answer in solution.main.answers:
        group, name = answer.candidate.group, answer.candidate.name
        entry = main[group] if group == "run_to_failure" else main[group][name]
        if solution.comparisons and group == "policies":
            entry["nested"] = solution.nested(answer)
        if solution.resamples:
            entry["bootstrap"] = _bootstrap_values(answer, solution)
    comparisons = [
        {"failure_cost": other.costs.failure} | _round_values(other, evidence) for other in solution.comparisons
    ]
    return counts | main | {"comparisons": comparisons}


def path_values(limits: Floats, evidence: Evidence, costs: Costs) -> dict[str, Values]:
    """Each path's figures, in order of usage rate."""
    paths = evidence.paths
    alone, failing = paths.unconstrained_limits(costs), paths.failure_probabilities(limits)
    rates = paths.cost_rates(limits, costs)
    return {
        evidence.path_names[path]: {
            "usage_rate": paths.usage_rates[path],
            "share": paths.shares[path],
            "limits": _by_scale(limits[path] * np.array([1, paths.usage_rates[path]]), evidence),
            "unconstrained_limit": alone[path],
            "failure_probability": failing[path],
            "cost_rate": rates[path],
        }
        for path in np.argsort(paths.usage_rates)
    }


def line_values(answer: Answer, line: Line, evidence: Recorded, costs: Costs) -> Values:
    sample, method = evidence.sample, answer.candidate.method
    values: Values = {"limit": line.limit}
    if isinstance(method, CombinedScale):
        values |= {
            "weights": _by_scale(line.weights, evidence),
            "limits": _by_scale(line.limits, evidence),
            "cv": coefficient_of_variation(line.weights, sample),
        }
    if method != CombinedScale("best"):
        ages = Ages(combined_age(line.weights, sample), sample.mass)
        values["failure_cost_range"] = ages.failure_cost_range(line.limit, costs)
    return values


def limit_intervals(answer: Answer, solution: Solution) -> Values:
    intervals = solution.resamples[answer.candidate.method].limit_intervals(solution.confidence)
    if answer.candidate.group != "policies":
        return {"limit": intervals[-1]} if isinstance(answer.policy, Line) else {}
    if isinstance(answer.policy, PathLimits):
        return {"paths": dict(zip(solution.evidence.path_names, intervals, strict=True))}
    if isinstance(answer.policy, Line):
        return {"limit": intervals[-1], "limits": _by_scale(intervals[:-1], solution.evidence)}
    return {"limits": _by_scale(intervals, solution.evidence)}


def cost_curve(evidence: Recorded, scale: int, answer: Answer, costs: Costs) -> "DataFrame":
    """Cost per unit of one scale against its limit, at observed ages, thinned evenly where there are very many."""
    from pandas import DataFrame

    ages = Ages(evidence.sample.ages[scale], evidence.sample.mass)
    limits = distinct(ages.ages)
    shown = np.linspace(0, len(limits) - 1, min(len(limits), _MOST_CURVE_POINTS)).round().astype(int)
    limits = np.union1d(limits[shown], answer.policy.limits[scale])
    return DataFrame(
        {
            "scale": evidence.scales[scale],
            "limit": limits,
            "failure_probability": ages.failure_probability(limits),
            "objective": ages.cost_rate(limits, costs),
        }
    )


def csv_tables(solution: Solution) -> dict[str, "DataFrame"]:
    from pandas import DataFrame, concat

    evidence, main = solution.evidence, solution.main
    policies, paths = [], []
    for solved in main, *solution.comparisons:
        for answer in solved.ranked:
            place = {
                "failure_cost": solved.costs.failure,
                "group": answer.candidate.group,
                "name": answer.candidate.name,
            }
            policies.append(row := place | _price_values(answer, solved, evidence) | _limits(answer, evidence))
            if solution.resamples and solved is main:
                row["corrected_cost_rate"] = solution.corrected(answer)
                row["cost_rate_low"], row["cost_rate_high"] = solution.interval(answer)
            if isinstance(answer.policy, PathLimits):
                by_path = path_values(answer.policy.limits, evidence, solved.costs)
                paths += [place | {"path": name} | values for name, values in by_path.items()]
    tables = {name: DataFrame(map(_flat, rows)) for name, rows in (("policies", policies), ("paths", paths)) if rows}
    if isinstance(evidence, Recorded):
        singles = [answer for answer in main.answers if answer.candidate.group == "single_scale"]
        curves = [cost_curve(evidence, scale, answer, main.costs) for scale, answer in enumerate(singles)]
        tables["cost_curves"] = concat(curves, ignore_index=True)
    return tables


def key_figures(solution: Solution) -> Values:
    advised = solution.main.advised
    return _flat(
        {
            "cost_rate": advised.price.cost_rate,
            "policy": advised.candidate.label,
            **_limits(advised, solution.evidence),
            "saving": solution.main.saving(advised),
            "failure_probability": advised.price.failure_probability,
        }
    )


def _round_values(solved: Round, evidence: Evidence) -> Values:
    baseline = _price_values(solved.answers[0], solved, evidence)
    values: Values = {
        "run_to_failure": {key: baseline[key] for key in ("cost_rate", "failure_probability", "mean_life")},
        "single_scale": {},
        "policies": {},
    }
    for answer in solved.answers[1:]:
        entry = values[answer.candidate.group][answer.candidate.name] = _price_values(answer, solved, evidence)
        if isinstance(answer.policy, Rectangle):
            entry |= _limits(answer, evidence)
        elif isinstance(answer.policy, PathLimits):
            entry["paths"] = path_values(answer.policy.limits, evidence, solved.costs)
        elif isinstance(evidence, Recorded):
            entry |= line_values(answer, answer.policy, evidence, solved.costs)
    return values


def _price_values(answer: Answer, solved: Round, evidence: Evidence) -> Values:
    return {
        "cost_rate": answer.price.cost_rate,
        "failure_probability": answer.price.failure_probability,
        "mean_life": _by_scale(answer.price.mean_life, evidence),
        "objective": answer.objective,
        "saving": solved.saving(answer),
        "no_evidence": answer.no_evidence,
    }


def _bootstrap_values(answer: Answer, solution: Solution) -> Values:
    costs = {"corrected_cost_rate": solution.corrected(answer), "cost_rate": solution.interval(answer)}
    return costs | limit_intervals(answer, solution)


def _limits(answer: Answer, evidence: Evidence) -> Values:
    return {} if isinstance(answer.policy, PathLimits) else {"limits": _by_scale(answer.policy.limits, evidence)}


def _by_scale(values: Floats, evidence: Evidence) -> Values:
    return dict(zip(evidence.scales, values.tolist(), strict=True))


def _flat(row: Values) -> Values:
    """A row with dotted names in place of inner tables, and with no value where a limit is infinite."""
    flat: Values = {}
    for key, value in row.items():
        flat |= {f"{key}.{inner}": item for inner, item in value.items()} if isinstance(value, dict) else {key: value}
    return {key: None if value == np.inf else value for key, value in flat.items()}
