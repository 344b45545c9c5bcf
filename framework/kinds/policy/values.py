"""The keys of result.json for a policy study."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from framework.kinds.policy.phrases import what_it_counts
from framework.kinds.policy.solution import Solution
from modules.expressions import Apply, Node, Values, evaluate, names_in
from modules.optimization.outcome import Choice
from modules.pipeline.course import Band, CourseReader
from modules.pipeline.sample import Estimate, Sample
from modules.pipeline.verdicts import verdicts
from modules.problem.statement import Problem
from modules.simulation import figures
from modules.simulation.measures import ANY, MEASURES, RATE, SHARE, limits_of
from modules.simulation.quantities import FAILURES, Quantities
from modules.simulation.words import ZERO

_LIMITS = {name: measure.limits for name, measure in MEASURES.items()} | dict.fromkeys(
    ("lost_output", "share_of_failures"), SHARE
)
_LIMITS |= dict.fromkeys(("birnbaum", "improvement"), (-1.0, 1.0))
_LIMITS |= {"cost": ANY}
_USUAL_PERCENTILES = (10, 50, 90)
_ROUNDING = 1e-6  # by this share a solver may leave a constraint on variables alone


def result_values(solution: Solution) -> dict[str, Any]:
    outcome, problem = solution.outcome, solution.model.problem
    values = {"status": outcome.status, **policy_values(solution, outcome.best), **_course(solution, outcome.best)}
    if solution.current:
        values["current"] = {"status": "evaluated", **policy_values(solution, solution.current)}
        values["current"] |= _course(solution, solution.current)
        values["saving"] = _saving(problem, values["objective"], values["current"]["objective"])
    if len(problem.objectives) > 1:
        values["pareto"] = [
            {"status": "optimal", **policy_values(solution, choice), "gap": choice.gap} for choice in outcome.pareto
        ]
        values["pareto_gap"] = max((one.gap for one in outcome.pareto if one.gap is not None), default=None)
    values["surfaces"] = {
        name: {
            "counts": solution.experiment and what_it_counts(solution.experiment.quantities, name),
            "model": fit.model,
            "equation": fit.equation,
            "r_squared": fit.r_squared,
            "prediction_error": fit.prediction_error,
            "valid": {one.name: {"low": one.low, "high": one.high} for one in outcome.window.inputs},
        }
        for name, fit in (outcome.window.fits.items() if outcome.window else ())
        if outcome.window
    }
    if outcome.near_optimal:
        values["near_optimal"] = {
            name: {"low": low, "high": high} for name, (low, high) in outcome.near_optimal.items()
        }
    if outcome.best.sample:
        values["simulation"] = _how_simulated(problem, outcome.best, outcome.best.sample)
    return values


def effort_values(solution: Solution) -> dict[str, Any]:
    effort = solution.experiment.bench.effort if solution.experiment else None
    return {
        "failures": int(effort.failures) if effort else 0,
        "events": int(effort.events) if effort else 0,
        "rows": len(solution.outcome.rows),
        "simulation_seconds": effort.seconds if effort else 0.0,
        "reused_failures": int(effort.reused_failures) if effort else 0,
    }


def policy_values(solution: Solution, choice: Choice) -> dict[str, Any]:
    """What is known of one policy."""
    problem, hidden = solution.model.problem, solution.model.rules.hidden
    reading = _Reading(problem.values(choice.point), choice)
    objectives = {
        one.text: reading.entry(one.formula, limits_of(one.text) if one.text not in hidden else ANY)
        for one in problem.objectives
    }
    simulated = verdicts(problem, choice.point, choice.sample) if choice.sample else {}
    values: dict[str, Any] = {
        "variables": {one.name: (int if one.integer else float)(choice.point[one.name]) for one in problem.variables},
        "objective": next(iter(objectives.values()))["value"],
        "objectives": objectives,
        "constraints": [],
        "measures": {},
        "tasks": {},
        "components": {},
        "averages": {},
        "stocks": {},
        "resources": {},
        "common_causes": {},
    }
    for constraint in problem.constraints:
        smaller, larger = (
            reading.entry(side, SHARE if constraint.near_one else ANY)
            for side in (constraint.smaller, constraint.larger)
        )
        entry: dict[str, Any] = {"text": constraint.text, "smaller": smaller, "larger": larger}
        if constraint in simulated:
            verdict = simulated[constraint]
            entry["excess_bound"] = choice.sample and choice.sample.upper_bound(constraint.difference, reading.values)
        else:
            slack = _ROUNDING * float(constraint.scale(reading.values))
            verdict = "met" if smaller["value"] <= larger["value"] + slack else "broken"
        values["constraints"].append({**entry, "holds": verdict != "broken", "verdict": verdict})
    if solution.experiment:
        values |= _measures(solution.experiment.quantities, reading)
    return values


class _Reading:
    """Formulas, read at one policy."""

    def __init__(self, values: Values, choice: Choice) -> None:
        self.values, self._sample, self._predicted = values, choice.sample, choice.predicted

    def entry(self, formula: Node, limits: tuple[float, float]) -> dict[str, float]:
        if self._sample and _is_nothing_over(formula):
            estimate = Estimate(*[self._sample.value(formula, self.values)] * 3)
        elif self._sample:
            estimate = self._sample.estimate(formula, self.values)
        else:
            estimate = Estimate(*[float(evaluate(formula, self.values))] * 3)
        if limits == ANY and self._sample and estimate.value == 0:
            limits = (0.0 if estimate.high > 0 else -math.inf, math.inf)
        entry = {part: min(max(value, limits[0]), limits[1]) for part, value in vars(estimate).items()}
        simulated = [name for name in names_in(formula) if name not in self.values]
        if simulated and all(name in self._predicted for name in simulated):
            entry["predicted"] = float(np.clip(evaluate(formula, {**self.values, **self._predicted}), *limits))
        return entry


def _is_nothing_over(formula: Node) -> bool:
    """Such as the wait of a task that cannot wait. It is 0, or undefined, however its divisor errs."""
    return isinstance(formula, Apply) and formula.operation == "/" and formula.operands[0] == ZERO


def _measures(quantities: Quantities, reading: _Reading) -> dict[str, Any]:
    def entries(formulas: Mapping[str, Node]) -> dict[str, Any]:
        return {name: reading.entry(node, _LIMITS.get(name, RATE)) for name, node in formulas.items()}

    def each(parts: Mapping[str, Mapping[str, Node]]) -> dict[str, Any]:
        return {name: entries(formulas) for name, formulas in parts.items()}

    system_costs = {
        "downtime_cost_rate": quantities.downtime_cost,
        "lost_output_cost_rate": quantities.lost_output_cost,
    }
    return {
        "measures": entries(quantities.system_measures()),
        "averages": {name: reading.entry(node, ANY) for name, node in quantities.averages().items()},
        "tasks": each(figures.of_tasks(quantities)),
        "components": each(figures.of_components(quantities)),
        "stocks": each(figures.of_stocks(quantities)),
        "resources": each(figures.of_resources(quantities)),
        "common_causes": each(figures.of_common_causes(quantities)),
        "system": {name: reading.entry(cost, ANY) for name, cost in system_costs.items()},
    }


def _course(solution: Solution, choice: Choice) -> dict[str, Any]:
    experiment, course = solution.experiment, choice.sample.course if choice.sample else None
    if experiment is None or course is None:
        return {}
    values = solution.model.problem.values(choice.point)
    reader = CourseReader(course, experiment.quantities, values, experiment.review.is_random)
    curves = {name: _entries(name, band) for name, band in reader.over_time().items()}
    percentiles = sorted(set(solution.model.study.simulation.percentiles or _USUAL_PERCENTILES))
    return {
        "over_time": [
            {"time": time, **{name: entries[place] for name, entries in curves.items()}}
            for place, time in enumerate(course.times.tolist())
        ],
        "spread": {
            name: {f"p{percentile}": entry for percentile, entry in zip(percentiles, _entries(name, band), strict=True)}
            for name, band in reader.spread(percentiles).items()
        },
    }


def _entries(name: str, band: Band) -> list[dict[str, float]]:
    value, low, high = (np.clip(part, *_LIMITS.get(name, RATE)) for part in band)
    low = np.maximum(low, 0.0) if (value >= 0).all() else low  # a cost is negative only where a study has income
    rows = zip(value.tolist(), low.tolist(), high.tolist(), strict=True)
    return [dict(zip(("value", "low", "high"), row, strict=True)) for row in rows]


def _saving(problem: Problem, best: float, current: float) -> float | None:
    gain = best - current if problem.objectives[0].maximize else current - best
    return gain / abs(current) if current else None


def _how_simulated(problem: Problem, choice: Choice, sample: Sample) -> dict[str, Any]:
    """A gain is how many times more histories it would have taken, without the technique, to be as precise."""
    notes = sample.notes
    values, plain = problem.values(choice.point), sample.plain or sample

    def gain(formula: Node) -> float | None:
        before, after = (float(np.linalg.norm(one.errors(formula, values))) for one in (plain, sample))
        return (before / after) ** 2 if before > 0 and after > 0 else None

    reduction: dict[str, dict[str, Any]] = {
        "antithetic": {"used": notes.antithetic, "gain": notes.antithetic_gain},
        "control_variates": {"used": bool(notes.controls), "controls": list(notes.controls), "gain": None},
        "rare_events": {"used": notes.rare_events, "gain": None},
    }
    if notes.controls:
        reduction["control_variates"]["gain"] = gain(problem.objectives[0].formula)
    if notes.rare_events and (variance := float(np.sum(sample.deviations[FAILURES] ** 2))):
        reduction["rare_events"]["gain"] = sample.rates[FAILURES] / notes.time / variance  # against a Poisson count
    how = {key: getattr(notes, key) for key in ("method", "runs", "time", "warm_up")}
    return {**how, "unsettled": [one.name for one in notes.unsettled], "variance_reduction": reduction}
