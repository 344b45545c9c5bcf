"""The honest budget: re-solving at each visit and its rivals, run through the same simulated histories."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from framework.context import Context
from framework.kinds.schedule.inputs import Inputs
from framework.kinds.schedule.schema import SimulationTable
from framework.report.formats import count
from modules.arrays import Floats
from modules.scheduling import policies
from modules.scheduling.simulation import Record, first_state, judge, tuned
from modules.scheduling.solver import Settings
from modules.scheduling.steps import steps_up
from modules.scheduling.two_stage import Decision

_FEW_RUNS = 30


@dataclass(frozen=True)
class Budget:
    values: dict[str, Any]
    """The `simulation` key of the result."""
    records: dict[str, Record]


def simulate(inputs: Inputs, spec: SimulationTable, decision: Decision, context: Context) -> Budget:
    """`decision` is the study's own, which the simulated re-solving starts from. The exact model has none."""
    problem, is_random = inputs.problem, inputs.model != "deterministic"
    settings = Settings(spec.time_limit, inputs.study.solver.gap, inputs.study.solver.algorithm)
    rules: dict[str, policies.Rule] = {}
    if is_random:
        rules["resolve"] = resolving = policies.Resolving(problem, inputs.slicing, settings)
        if decision.plans:
            resolving.learn(first_state(problem), inputs.scenarios, decision)
        rules["fixed_parts"] = policies.FixedPartsOnly(problem, settings)
        if spec.hazard_limit is not None:
            rules["hazard"] = policies.FixedPartsOnly(problem, settings, hazard_limit=spec.hazard_limit)
        if (chance := spec.failure_chance_limit) is not None:
            rules["failure_chance"] = policies.FixedPartsOnly(problem, settings, failure_chance_limit=chance)
    else:
        rules["resolve"] = policies.Following(problem, decision.plans[0])
    thresholds = {}
    for name, key, rule in (("age", "age_margin", policies.ByAge), ("value", "value_min_life", policies.ByValue)):
        given = getattr(spec, key)
        steps = tuned(problem, rule) if given is None else steps_up(given, problem.time_step)
        rules[name], thresholds[key] = rule(problem, steps), inputs.time(steps)
    rules["baseline"] = policies.WhenDue(problem)

    runs = spec.runs if is_random else 1
    with context.listener.progress("Simulating histories", runs) as advance:
        records = judge(problem, rules, runs, context.seed, context.workers, advance)
    if is_random and runs < _FEW_RUNS:
        context.warn(f"With only {runs} histories, the simulation's intervals are rough.")
    if unproven := sum(record.unproven.sum() for record in records.values()):
        context.warn(
            f"The simulation took {count(unproven, 'decision')} at a time limit, so its figures may be a little "
            "high and may differ from run to run."
        )
    judged = {name: _judged(record, records["resolve"], spec.confidence) for name, record in records.items()}
    return Budget({"runs": runs, "confidence": spec.confidence, **thresholds, "policies": judged}, records)


def _judged(record: Record, resolving: Record, confidence: float) -> dict[str, Any] | None:
    if np.isinf(record.costs).any():
        return None
    return {
        "total_cost": _mean(record.costs, confidence),
        "extra_cost": _mean(record.costs - resolving.costs, confidence),
        "cost_p90": float(np.quantile(record.costs, 0.9, method="inverted_cdf")),
        "visit_count": float(record.visits.mean()),
        "failures": float(record.failures.mean()),
    }


def _mean(sample: Floats, confidence: float) -> dict[str, float]:
    """With Student's interval. A single history is one without chance."""
    from scipy.special import stdtrit

    mean, error, half = float(sample.mean()), 0.0, 0.0
    if len(sample) > 1:
        error = float(sample.std(ddof=1) / np.sqrt(len(sample)))
        half = -error * float(stdtrit(len(sample) - 1, (1 - confidence) / 2))  # 1 + confidence could round to 2
    return {"value": mean, "standard_error": error, "low": mean - half, "high": mean + half}
