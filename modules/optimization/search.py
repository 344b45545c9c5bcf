"""The whole method: design, surfaces, optimization, refinement and confirmation."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from modules.arrays import Floats
from modules.errors import Refusal
from modules.optimization import pareto
from modules.optimization.bounds import at_bounds, bound_warnings, onto_bounds
from modules.optimization.criteria import Criteria, Model, is_rugged, space_of
from modules.optimization.exploration import deepest_valley, unbeaten
from modules.optimization.fronts import confirmed_front
from modules.optimization.laboratory import Laboratory
from modules.optimization.leeway import ranges_on, simulated_ranges
from modules.optimization.limits import Chart, Confirmed, confirmed, decisive_sample
from modules.optimization.misses import miss_warning, unmet
from modules.optimization.outcome import Choice, Outcome, Settings
from modules.optimization.reach import within_reach
from modules.optimization.selection import Contender
from modules.optimization.solver import ENUMERABLE, Optimum, best_of, descend, minimize
from modules.optimization.tabu import tabu_search
from modules.optimization.trust_region import Valley, along_steps, on_lattice, refine
from modules.optimization.window import Window
from modules.pipeline.designs import design_rows, sobol
from modules.pipeline.interface import Simulator
from modules.problem.space import Space, distinct
from modules.problem.statement import Problem
from modules.regression import check_model, term_count

MAX_VARIABLES = 20
_STARTS = 4
"""Minima of the first surfaces, and as many of the best rows, from which the search may start."""
_FORMULA_STARTS = 16
_APART = 0.2
"""Of some variable's range. Rows that are closer lie in one valley."""
_SHOWN_RADIUS = 1 / 16
"""Of the window that shows the surroundings of an answer for which no surface was needed."""
_DEAR_MARGIN = 3
"""Precisions. The margin of safety is meant to cost under half of this."""
_SURFACE_MISS, _ROW_LEAD = 5, 3
"""Precisions, beyond which a single pass has been misled and not just unlucky."""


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
    choice = Choice(point, decisive_sample(simulator, problem, point) if simulator else None)
    return _missed(problem, space, choice) if unmet(problem, space, choice) else Outcome("evaluated", choice)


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
        row = _best_of_formulas(criteria, _method(problem, box, settings), seed)
    if not np.isfinite(criteria(row)[: len(problem.objectives)]).all():
        raise Refusal("the objective is undefined or infinite throughout the variables' ranges", "optimize")
    best = choice(row)
    if unmet(problem, space, best):
        return _missed(problem, space, best)
    if len(problem.objectives) > 1:
        return Outcome("optimal", best, pareto=tuple(map(choice, rows)))
    on_bound = at_bounds(criteria, criteria, row)
    warnings = tuple(bound_warnings(box, row, on_bound, None, ()))
    if _has_too_many_combinations(box):
        warnings += (
            "The whole numbers have too many combinations to try all. This is the best found, and not proven.",
        )
    ranges = ranges_on(criteria, criteria, box, row)
    return Outcome("at_bound" if on_bound.any() else "optimal", best, warnings, near_optimal=ranges)


def _best_of_formulas(criteria: Criteria, method: str, seed: int) -> Floats:
    box = criteria.space
    row = minimize(criteria, box, seed, method, _FORMULA_STARTS, None, criteria.landmarks)[0].row
    if _has_too_many_combinations(box):
        return descend(criteria, box, tabu_search(criteria, box, row, seed), criteria.landmarks).row
    return row


def _has_too_many_combinations(box: Space) -> bool:
    """Of whole numbers, to try them all."""
    counts = (box.high - box.low + 1)[box.integer]
    return len(counts) > 1 and math.prod(counts.tolist()) > ENUMERABLE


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


def _missed(problem: Problem, space: Space, choice: Choice) -> Outcome:
    return Outcome("infeasible", choice, (miss_warning(problem, space, choice),))


class _Study:
    """A search by simulation, from its first design to its outcome."""

    def __init__(self, lab: Laboratory) -> None:
        self.lab, self.problem, self.space, self.settings = lab, lab.problem, lab.space, lab.settings
        self.warnings: list[str] = []
        space, settings = self.space, self.settings
        self.is_idle = np.zeros(len(space), bool)
        lab.progress("simulating the design")
        rows = first_design(space, settings, lab.seed)
        table = settings.design.table
        if settings.design.method == "table" and table is not None and (dropped := int((~space.allows(table)).sum())):
            self.warnings.append(
                f"{dropped} of the design's points break a constraint on the variables, and were left out."
            )
        needed = lab.tune(rows[np.abs(space.to_unit(rows) - 0.5).sum(axis=1).argmin()])
        events = lab.first_effort if settings.refine else max(lab.first_effort, needed)
        self.events = lab.affordable(events, 2 * len(rows))
        self.design = lab.run(rows, self.events, "design")
        typical = self.problem.values(space.point(self.design.rows), self.design.rates)
        self.criteria = Criteria(self.problem, space, self.problem.simulated_constraints, typical)
        scores = np.delete(self.criteria.judge(self.design).scores, range(1, len(self.problem.objectives)), axis=1)
        count = _STARTS if len(space) > 1 else 1  # with one variable, the line through the answer meets every row
        self.best_rows = best_of(lambda rows: scores, space, self.design.rows, count, _APART)
        if not np.isfinite(self.best_rows[0].scores[0]):
            raise Refusal("the objective is undefined or infinite at every point of the design", "optimize")
        self.box = self.design.narrowed(space, len(rows))
        self.whole = Model(self.criteria, lab.fit(self.design, self.box, settings.model))

    def outcome(self) -> Outcome:
        if len(self.problem.objectives) > 1:
            return self._front()
        lab, criteria = self.lab, self.criteria
        method = _method(self.problem, self.space, self.settings)
        enough = criteria.enough(self.best_rows[0].value) * (200 if self.settings.refine else 0.01)  # a start is rough
        minima = minimize(self.whole, self.box, lab.seed, method, _STARTS, self.design.rows, criteria.landmarks, enough)
        if not self.settings.refine:
            return self._single_pass(minima[0])
        starts = distinct(np.array([one.row for one in (*minima[:_STARTS], *self.best_rows)]))
        self.valley, self.is_idle = onto_bounds(lab, criteria, deepest_valley(lab, criteria, starts))
        window = self.valley.window
        regret = window.regret if window and window.optimum.feasible else None
        if lab.is_short_of_effort:
            gap = f"; a better policy may gain about {regret:.2%}" if regret and regret > 1e-4 else ""
            self.warnings.append(
                f"The search used up its effort before the choice was as sure as the precision asks{gap}. "
                "Raise simulation.max_events or simulation.runs, or narrow the bounds."
            )
        answer = confirmed(lab, self._chart(self.valley, criteria), self._redrawn)
        return replace(self._concluded(answer), regret=regret)

    def _chart(self, valley: Valley, criteria: Criteria) -> Chart:
        window = valley.window
        if window is None:
            box = on_lattice(self.space, valley.row, np.full(len(self.space), _SHOWN_RADIUS))
            window = Window(self.lab, criteria, box, valley.events)
        return Chart(window.model, window.box.holding(valley.held, valley.row), valley.row)

    def _redrawn(self, chart: Chart, row: Floats, excess: Floats) -> Chart:
        """Search on from `row`, with the limits moved so that it has this excess."""
        lab, valley = self.lab, self.valley
        lab.reserve = lab.simulator.events_left * 0.75
        criteria = chart.model.tightened(excess - chart.model(row[None])[0, 1:]).criteria
        start = Contender(row, excess)
        if valley.window is None:
            start = along_steps(lab, criteria, start, valley.events, valley.held)
        self.valley = refine(lab, criteria, start, valley.events, valley.held)
        if len(self.space) > 1:
            self.valley = unbeaten(lab, criteria, self.valley)
        chart = self._chart(self.valley, criteria)
        lab.reserve = 0.0
        return chart

    def _single_pass(self, optimum: Optimum) -> Outcome:
        answer = confirmed(self.lab, Chart(self.whole, self.box, optimum.row), None)
        criteria, precision, best_row = self.criteria, self.problem.precision, self.best_rows[0]
        actual, predicted = criteria(answer.row, answer.sample.rates)[0], self.whole(answer.row[None])[0, 0]
        advice = "Set surface.refine = true for a better answer."
        if (error := abs(predicted - actual) / criteria.size(actual)) > _SURFACE_MISS * precision:
            self.warnings.append(f"The surfaces miss the simulated objective by {error:.1%} at their optimum. {advice}")
        if best_row.feasible and (gain := (actual - best_row.value) / criteria.size(actual)) > _ROW_LEAD * precision:
            self.warnings.append(f"A point of the design beats the surfaces' optimum by {gain:.1%}. {advice}")
        return self._concluded(answer)

    def _front(self) -> Outcome:
        lab, model, box, events = self.lab, self.whole, self.box, self.events
        rows = pareto.front(model, self.criteria, box, lab.seed, self.design.rows)
        if self.settings.refine:
            model, box, rows, events = pareto.refined_front(lab, model, rows, events)
        points = confirmed_front(lab, model, box, rows, events)
        met = [one for one in points if not unmet(self.problem, self.space, self._choice(one))]
        if not met:
            return self._concluded(points[0])
        values = np.array([self.criteria(one.row, one.sample.rates)[: len(self.problem.objectives)] for one in met])
        order = [at for at in np.argsort(values[:, 0], kind="stable") if pareto.undominated(values)[at]]
        if len(order) == 1:
            self.warnings.append("The objectives do not conflict here: one policy is best in all of them.")
        outcome = self._concluded(met[order[pareto.most_balanced(values[order])]])
        return replace(outcome, pareto=tuple(self._choice(met[at]) for at in order))

    def _choice(self, answer: Confirmed) -> Choice:
        is_covered = answer.model.surfaces.covers(answer.row)
        rates = answer.model.rates(answer.row[None]) if is_covered else {}
        predicted = {name: float(one[0]) for name, one in rates.items()}
        return Choice(self.space.point(answer.row), answer.sample, predicted, answer.limit_precision, answer.gap)

    def _concluded(self, answer: Confirmed) -> Outcome:
        lab, choice, status, first, ranges = self.lab, self._choice(answer), "optimal", [], {}
        if unmet(self.problem, self.space, choice):
            status, first = "infeasible", [miss_warning(self.problem, self.space, choice)]
        elif len(self.problem.objectives) == 1:
            on_bound = at_bounds(answer.model, self.criteria, answer.row) & ~self.is_idle
            status = "at_bound" if on_bound.any() else status
            first = bound_warnings(
                self.space.holding(self.is_idle, answer.row), answer.row, on_bound, answer.sample, lab.rows
            )
            idle = [source.name for source, is_idle in zip(self.space.inputs, self.is_idle, strict=True) if is_idle]
            first += [f"{name} makes no difference that this precision can show." for name in idle]
            if answer.margin_cost > _DEAR_MARGIN * self.problem.precision:
                first.append(
                    f"Standing back far enough to show that the limits are met costs about {answer.margin_cost:.1%} of "
                    "the objective. More simulation would narrow that margin: raise simulation.max_events or "
                    "simulation.runs, or lower simulation.precision."
                )
            ranges = simulated_ranges(lab, answer)
        if lab.refused:
            point, refusal = lab.refused[0]
            where = ", ".join(f"{source.name} = {point[source.name]:g}" for source in self.space.inputs)
            self.warnings.append(f"Some points could not be simulated, and were avoided. At {where}: {refusal}")
        warnings, surfaces = (*first, *self.warnings), (self.whole.surfaces, answer.model.surfaces)
        return Outcome(status, choice, warnings, tuple(lab.rows), *surfaces, near_optimal=ranges)
