"""A solution as the keys of result.json."""

from typing import Any

import numpy as np

from framework.kinds.timescales.answers import Answer, Round, Solution
from framework.kinds.timescales.evidence import Evidence, Recorded
from modules.arrays import Floats
from modules.timescales.combined import coefficient_of_variation
from modules.timescales.methods import CombinedScale
from modules.timescales.policies import Costs, Line, PathLimits, Rectangle, combined_age
from modules.timescales.single import Ages

Values = dict[str, Any]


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


def _round_values(solved: Round, evidence: Evidence) -> Values:
    baseline = price_values(solved.answers[0], solved, evidence)
    values: Values = {
        "run_to_failure": {key: baseline[key] for key in ("cost_rate", "failure_probability", "mean_life")},
        "single_scale": {},
        "policies": {},
    }
    for answer in solved.answers[1:]:
        entry = values[answer.candidate.group][answer.candidate.name] = price_values(answer, solved, evidence)
        if isinstance(answer.policy, Rectangle):
            entry |= limit_values(answer, evidence)
        elif isinstance(answer.policy, PathLimits):
            entry["paths"] = path_values(answer.policy.limits, evidence, solved.costs)
        elif isinstance(evidence, Recorded):
            entry |= line_values(answer, answer.policy, evidence, solved.costs)
    return values


def price_values(answer: Answer, solved: Round, evidence: Evidence) -> Values:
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


def limit_values(answer: Answer, evidence: Evidence) -> Values:
    return {} if isinstance(answer.policy, PathLimits) else {"limits": _by_scale(answer.policy.limits, evidence)}


def _by_scale(values: Floats, evidence: Evidence) -> Values:
    return dict(zip(evidence.scales, values.tolist(), strict=True))
