"""The whole method: design, surfaces, optimization, refinement and confirmation."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from modules.arrays import Floats
from modules.errors import Refusal
from modules.optimization import pareto
from modules.optimization.bounds import at_bounds, bound_warnings
from modules.optimization.confirmation import Confirmed, broken_by, confirm, confirm_front, safest_row
from modules.optimization.criteria import Criteria, Model, is_rugged, space_of
from modules.optimization.exploration import deepest_valley, onto_bounds
from modules.optimization.laboratory import Laboratory
from modules.optimization.outcome import Choice, Outcome, Settings
from modules.optimization.reach import within_reach
from modules.optimization.refinement import can_refine, refine
from modules.optimization.solver import Optimum, best_of, minimize
from modules.pipeline.designs import design_rows, sobol
from modules.pipeline.interface import Simulator
from modules.problem.space import SLACK, Space
from modules.problem.statement import Constraint, Problem
from modules.regression import check_model, term_count

MAX_VARIABLES = 20


def search(
    problem: Problem,
    simulator: Simulator | None,
    settings: Settings,
    seed: int,
    progress: Callable[[str], None] = lambda stage: None,
    cache: dict[Any, Any] | None = None,
) -> Outcome:
    """The best policy. `progress` hears each stage's name; `cache` keeps fitted surfaces between runs of a sweep."""
    space = space_of(problem)
    if not len(space):
        return _evaluated(problem, space, simulator)
    if simulator is None or not problem.quantities(*problem.formulas):
        return _direct(problem, space, simulator, settings, seed)
    if len(space) > MAX_VARIABLES:
        raise Refusal(f"{len(space)} are free; the limit for a simulated study is {MAX_VARIABLES}", "variables")
    if space.limits and not (nearest := _nearest_allowed(space, seed)).feasible:
        point = space.point(nearest.row)
        return _missed(problem, space, Choice(point, simulator.confirm(point, problem)))
    if settings.design.method == "auto":
        space = within_reach(problem, space, simulator)
    lab = Laboratory(problem, space, simulator, settings, seed, progress, {} if cache is None else cache)
    return _Study(lab).outcome()


def first_design(space: Space, settings: Settings, seed: int) -> Floats:
    """The rows of the first round. Refuses a design that is impossible, or too small for the model."""
    least = 0 if settings.model == "auto" else math.ceil(1.5 * term_count(settings.model, len(space)))
    rows = design_rows(settings.design, space, seed, least)
    if not len(rows):
        raise Refusal("has no point that meets the constraints on the variables", "design.method")
    check_model(space.inputs, rows, settings.model)
    return rows


def _evaluated(problem: Problem, space: Space, simulator: Simulator | None) -> Outcome:
    point = dict(space.pinned)
    choice = Choice(point, simulator.confirm(point, problem) if simulator else None)
    return _missed(problem, space, choice) if _broken(problem, space, choice) else Outcome("evaluated", choice)


def _direct(problem: Problem, space: Space, simulator: Simulator | None, settings: Settings, seed: int) -> Outcome:
    """Formulas of the variables alone are optimized as they stand."""
    box = replace(space, limits=())
    typical = problem.values(box.point(box.from_unit(sobol(len(box), 64, 0))))
    criteria = Criteria(problem, box, problem.constraints, typical)

    def choice(row: Floats) -> Choice:
        return Choice(box.point(row), simulator.confirm(box.point(row), problem) if simulator else None)

    if len(problem.objectives) > 1:
        rows = pareto.front(criteria, criteria, box, seed, np.empty((0, len(box))))
        row = rows[pareto.most_balanced(criteria(rows)[:, : len(problem.objectives)])]
    else:
        row = minimize(criteria, box, seed, _method(problem, box, settings), 16, None, criteria.landmarks)[0].row
    if not np.isfinite(criteria(row)[: len(problem.objectives)]).all():
        raise Refusal("the objective is undefined or infinite throughout the variables' ranges", "optimize")
    best = choice(row)
    if _broken(problem, space, best):
        return _missed(problem, space, best)
    if len(problem.objectives) > 1:
        return Outcome("optimal", best, pareto=tuple(map(choice, rows)))
    on_bound = at_bounds(criteria, criteria, row)
    return Outcome(
        "at_bound" if on_bound.any() else "optimal", best, tuple(bound_warnings(box, row, on_bound, None, ()))
    )


def _method(problem: Problem, space: Space, settings: Settings) -> str:
    if settings.method != "auto":
        return settings.method
    return "ga" if len(space) > 1 and (space.integer.any() or is_rugged(problem)) else "slsqp"


def _nearest_allowed(space: Space, seed: int) -> Optimum:
    def function(rows: Floats) -> Floats:
        return np.column_stack([np.zeros(len(rows)), space.excess(rows)])

    box = replace(space, limits=())
    (quick,) = best_of(function, box, space.repaired(space.from_unit(sobol(len(space), 64, 0))))
    return quick if quick.feasible else minimize(function, box, seed)[0]


def _broken(problem: Problem, space: Space, choice: Choice) -> list[Constraint]:
    """The constraints that the choice breaks, whatever a solver said of it."""
    limits = [one for one in problem.constraints if not problem.quantities(one.smaller, one.larger)]
    broken = [one for one, limit in zip(limits, space.limits, strict=True) if not limit(choice.point) <= SLACK]
    return broken + (broken_by(problem, choice.point, choice.sample) if choice.sample else [])


def _missed(problem: Problem, space: Space, choice: Choice) -> Outcome:
    return Outcome("infeasible", choice, (_miss_warning(problem, space, choice),))


def _miss_warning(problem: Problem, space: Space, choice: Choice) -> str:
    values = problem.values(choice.point, choice.sample.rates if choice.sample else None)
    misses = " and ".join(f"'{one.text}' by {one.excess(values):.3g}" for one in _broken(problem, space, choice))
    if not len(space):
        return f"This policy breaks {misses}."
    return f"No policy was found that meets the constraints. The nearest miss is reported; it breaks {misses}."


class _Study:
    """A search by simulation, from its first design to its outcome."""

    def __init__(self, lab: Laboratory) -> None:
        self.lab, self.problem, self.space, self.settings = lab, lab.problem, lab.space, lab.settings
        self.warnings: list[str] = []
        space, settings = self.space, self.settings
        lab.progress("simulating the design")
        rows = first_design(space, settings, lab.seed)
        table = settings.design.table
        if settings.design.method == "table" and table is not None and (dropped := int((~space.allows(table)).sum())):
            self.warnings.append(
                f"{dropped} of the design's points break a constraint on the variables, and were left out."
            )
        needed = lab.tune(rows[np.abs(space.to_unit(rows) - 0.5).sum(axis=1).argmin()])
        self.events = lab.survey_effort(max(len(rows), min(32 * len(space), 256)))
        events = self.events if settings.refine else max(self.events, lab.affordable(needed, 4 * len(rows)))
        self.design = lab.run(rows, events, "design")
        typical = self.problem.values(space.point(self.design.rows), self.design.rates)
        simulated = [one for one in self.problem.constraints if self.problem.quantities(one.smaller, one.larger)]
        self.criteria = Criteria(self.problem, space, simulated, typical)
        scores = np.delete(self.criteria.judge(self.design).scores, range(1, len(self.problem.objectives)), axis=1)
        (self.best_row,) = best_of(lambda rows: scores, space, self.design.rows)
        if not np.isfinite(self.best_row.scores[0]):
            raise Refusal("the objective is undefined or infinite at every point of the design", "optimize")
        self.box = self.design.narrowed(space, len(rows))
        self.whole = Model(self.criteria, lab.fit(self.design, self.box, settings.model))

    def outcome(self) -> Outcome:
        if len(self.problem.objectives) > 1:
            return self._front()
        lab, method = self.lab, _method(self.problem, self.space, self.settings)
        enough = self.criteria.enough(self.best_row.value) * (200 if self.settings.refine else 0.01)
        predicted = minimize(
            self.whole, self.box, lab.seed, method, 4, self.design.rows, self.criteria.landmarks, enough
        )
        if not self.settings.refine:
            return self._single_pass(predicted[0])
        valley = deepest_valley(lab, self.criteria, self.design, predicted, self.events)
        valley, idle = onto_bounds(lab, self.criteria, valley, self.events)
        confirmed = confirm(lab, valley.window.model, valley.box, valley.best.row)
        events = lab.raised(valley.window.events, 8.0, 4 * len(valley.window.batch.rows))
        if confirmed.cornered and (valley.best.feasible or not confirmed.broken) and can_refine(lab, events):
            valley = refine(lab, self.criteria, confirmed.row, events) or valley
            confirmed = confirm(lab, valley.window.model, valley.box, valley.best.row, confirmed.attempts)
        if confirmed.broken and (safe := safest_row(lab, self.criteria, confirmed.attempts)):
            confirmed = safe
            self.warnings.append(
                "The best point that was found broke a constraint when it was confirmed. "
                "This one is safely inside, and may not be the best."
            )
        self.warnings += [f"{name} makes no difference that this precision can show." for name in idle]
        regret = valley.doubt.regret
        if valley.doubt.factor > 1:
            gap = f"; a better policy may gain about {regret:.2%}" if regret > 0 else ""
            self.warnings.append(
                f"The search used up its effort before the choice was as sure as the precision asks{gap}. "
                "Raise simulation.max_events or simulation.runs, or narrow the bounds."
            )
        return replace(
            self._concluded(valley.window.model, confirmed), regret=regret if math.isfinite(regret) else None
        )

    def _single_pass(self, optimum: Optimum) -> Outcome:
        confirmed = confirm(self.lab, self.whole, self.box, optimum.row)
        criteria, precision = self.criteria, self.problem.precision
        actual, predicted = criteria(confirmed.row, confirmed.sample.rates)[0], self.whole(confirmed.row[None])[0, 0]
        best_row = self.best_row
        advice = "Set surface.refine = true for a better answer."
        if (error := abs(predicted - actual) / criteria.size(actual)) > 5 * precision:
            self.warnings.append(f"The surfaces miss the simulated objective by {error:.1%} at their optimum. {advice}")
        if best_row.feasible and (gain := (actual - best_row.value) / criteria.size(actual)) > 3 * precision:
            self.warnings.append(f"A point of the design beats the surfaces' optimum by {gain:.1%}. {advice}")
        return self._concluded(self.whole, confirmed)

    def _front(self) -> Outcome:
        lab, model, box = self.lab, self.whole, self.box
        rows = pareto.front(model, self.criteria, box, lab.seed, self.design.rows)
        if self.settings.refine:
            model, box, rows = pareto.refined_front(lab, model, rows, self.events)
        points = confirm_front(lab, model, box, rows)
        met = [one for one in points if not one.broken]
        if not met:
            return self._concluded(model, points[0])
        values = np.array([self.criteria(one.row, one.sample.rates)[: len(self.problem.objectives)] for one in met])
        order = [at for at in np.argsort(values[:, 0], kind="stable") if pareto.undominated(values)[at]]
        if len(order) == 1:
            self.warnings.append("The objectives do not conflict here: one policy is best in all of them.")
        outcome = self._concluded(model, met[order[pareto.most_balanced(values[order])]])
        return replace(outcome, pareto=tuple(self._choice(model, met[at]) for at in order))

    def _choice(self, model: Model, confirmed: Confirmed) -> Choice:
        predicted = {name: float(rates[0]) for name, rates in model.rates(confirmed.row[None]).items()}
        return Choice(self.space.point(confirmed.row), confirmed.sample, predicted)

    def _concluded(self, model: Model, confirmed: Confirmed) -> Outcome:
        lab, choice, status, first = self.lab, self._choice(model, confirmed), "optimal", []
        if _broken(self.problem, self.space, choice):
            status, first = "infeasible", [_miss_warning(self.problem, self.space, choice)]
        elif len(self.problem.objectives) == 1:
            on_bound = at_bounds(model, self.criteria, confirmed.row)
            status = "at_bound" if on_bound.any() else status
            first = bound_warnings(self.space, confirmed.row, on_bound, confirmed.sample, lab.rows)
        if lab.refused:
            point, refusal = lab.refused[0]
            where = ", ".join(f"{source.name} = {point[source.name]:g}" for source in self.space.inputs)
            self.warnings.append(f"Some points could not be simulated, and were avoided. At {where}: {refusal}")
        warnings = (*first, *self.warnings)
        return Outcome(status, choice, warnings, tuple(lab.rows), self.whole.surfaces, model.surfaces)
