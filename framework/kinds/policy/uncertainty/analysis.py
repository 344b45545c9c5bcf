"""Running the analyses of uncertainty, once the policy has been chosen."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from framework.context import Context
from framework.kinds.policy.answer import Answer
from framework.kinds.policy.model import Model
from framework.kinds.policy.phrases import rough_percent
from framework.kinds.policy.uncertainty.lives import open_lives
from framework.kinds.policy.uncertainty.values import case_values, sobol_values, tornado_values
from framework.laws import resolve_law
from modules.arrays import Floats
from modules.errors import Refusal
from modules.optimization.leeway import NEAR
from modules.pipeline.designs import sobol
from modules.pipeline.discounting import experiment_for
from modules.sensitivity.indices import DOUBTFUL, sobol_indices
from modules.sensitivity.joint import Joint
from modules.sensitivity.landscape import Landscape
from modules.sensitivity.ranges import Range, Spread, cases_at, one_at_a_time
from modules.sensitivity.regret import Consequences, consequences, has_rivals
from modules.sensitivity.roles import simulated_names
from modules.sensitivity.whatif import Trial, WhatIf

_CASES = 128
_TORNADO_TAIL = 0.05
_HOPELESS = 0.1
"""Surfaces that err by more than this fraction of the objective cannot say which policy is best."""

Analysis = tuple[dict[str, Any], Consequences] | None


def add_uncertainty(answer: Answer, context: Context) -> Answer:
    """An analysis that cannot be done becomes a warning, so that the search is not lost with it."""
    analyses: dict[str, tuple[str, Callable[[Answer, Context, str], Analysis]]] = {
        "sensitivity": ("the sensitivity analysis", _sensitivity),
        "life_uncertainty": ("the analysis of the fitted lives", _lives),
    }
    for key, (title, analysis) in analyses.items():
        try:
            found = analysis(answer, context, title)
        except Refusal as refusal:
            context.warn(f"{title.capitalize()} could not be done: {refusal}")
        else:
            if found:
                answer = replace(answer, values=answer.values | {key: found[0]}, cases=answer.cases | {key: found[1]})
    return answer


def _sensitivity(answer: Answer, context: Context, title: str) -> Analysis:
    model = answer.solution.model
    if not model.study.sensitivity:
        return None
    spreads: list[Spread] = [
        Range(**table.parameters()) if table.is_range else resolve_law(table, f"sensitivity.{name}", context)
        for name, table in model.study.sensitivity.items()
    ]
    values = answer.problem.values(answer.solution.outcome.best.point)
    study = _opened(answer, model, {name: float(values[name]) for name in model.study.sensitivity}, context, title)
    ends = one_at_a_time(spreads, study.nominal, _TORNADO_TAIL)
    cases = np.vstack([cases_at(spreads, sobol(len(spreads), _CASES, context.seed)), ends])
    kept = study.keep(cases)
    found = _consequences(study, cases, kept, context, title)
    indices = sobol_indices(study, spreads, kept.among(np.arange(len(cases)) < _CASES))
    if indices.withheld:
        context.warn(f"No Sobol indices are given: {indices.withheld}.")
    elif indices.unexplained > DOUBTFUL:
        context.warn(
            f"The Sobol indices are rough: {rough_percent(indices.unexplained)} of the objective's variance is the "
            "simulation's noise or is missed by the surfaces. Their intervals allow for it."
        )
    drawn = found.among(slice(_CASES))
    tornado = tornado_values(study, found.among(slice(_CASES, None)))
    return {**case_values(study, drawn), **tornado, **sobol_values(study, indices)}, drawn


def _lives(answer: Answer, context: Context, title: str) -> Analysis:
    lives = open_lives(answer.solution.model, context)
    if lives is None or not answer.problem.quantities(*answer.problem.formulas):
        return None
    study = _opened(answer, lives.model, lives.nominal, context, title)
    joint = Joint(study, lives.cases) if has_rivals(study) and study.simulated.any() else None
    kept = joint.kept(lives.cases) if joint and joint.is_accurate else study.keep(lives.cases)
    found = _consequences(study, lives.cases, kept, context, title, joint)
    return {"fits": lives.fits, **case_values(study, found)}, found


def _opened(answer: Answer, model: Model, nominal: Mapping[str, float], context: Context, title: str) -> WhatIf:
    """Hundreds of rows are needed, so their effort goes by the precision and what is left, never by `runs`."""
    experiment = answer.solution.experiment
    if experiment is not None:
        options = replace(model.options, runs=None, max_events=max(experiment.events_left, 1.0))
        bench = replace(experiment.bench, progress=lambda events: context.listener.progress(title.capitalize(), events))
        experiment = experiment_for(model.rules, options, bench)
    landscape = Landscape(model.problem, answer.solution.outcome)
    return WhatIf(landscape, nominal, simulated_names(model.rules), experiment, context.seed)


def _consequences(
    study: WhatIf, cases: Floats, kept: Trial, context: Context, title: str, joint: Joint | None = None
) -> Consequences:
    if lost := int(np.isnan(kept.scores[:, 0]).sum()):
        reason = study.refusals[0] if study.refusals else "the objective is undefined there"
        if lost > len(cases) / 4:
            raise Refusal(f"{lost} of its {len(cases)} cases have no answer: {reason}")
        context.warn(f"In {title}, {lost} of {len(cases)} cases have no answer and are left out: {reason}")
    found = consequences(study, cases, kept, joint)
    if found.regret is None or not found.error > max(NEAR, np.nan_to_num(found.regret).mean() / 2):
        return found
    doubt = f"In {title}, the surfaces that find each case's best policy err by about {rough_percent(found.error)}"
    if found.error > _HOPELESS:
        context.warn(f"{doubt}, so no regret and no range of the optimum are given.")
        return replace(found, best=None, loss=None, regret=None)
    context.warn(f"{doubt}. Take the regrets and the range of the optimum as rough.")
    return found
