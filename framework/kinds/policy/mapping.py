"""Building a solved study's predictor. It simulates further rows, so it is done only when asked for."""

import math
from dataclasses import replace

import numpy as np

from framework.kinds.policy.predictor import Output, Predictor
from framework.kinds.policy.solution import Solution
from modules.expressions import Node
from modules.metamodel import Metamodel
from modules.optimization.mapping import metamodel_of
from modules.pipeline.discounting import experiment_for
from modules.simulation.measures import limits_of


def predictor_of(solution: Solution) -> Predictor:
    model, outcome, experiment = solution.model, solution.outcome, solution.experiment
    problem, simulated = model.problem, model.rules.simulated_names()
    outputs = {
        "objective" if number == 1 else f"objective_{number}": output_for(objective.text, objective.formula)
        for number, objective in enumerate(problem.objectives, 1)
    }
    metamodel = Metamodel((), np.empty((0, 0)), np.empty(0), {}, np.empty((0, 0)))
    if experiment is not None:
        measures = experiment.quantities.measures()
        outputs |= {name: output_for(name, formula) for name, formula in measures.items() if name not in outputs}
        # Hundreds of rows are needed, so their effort goes by the search's and by what is left, never by `runs`.
        options = replace(model.options, runs=None, max_events=max(experiment.events_left, 1.0))
        simulator = experiment_for(model.rules, options, experiment.bench)
        others = [*outcome.pareto, *filter(None, [solution.current])]
        formulas = [*problem.formulas, *measures.values()]
        metamodel = metamodel_of(problem, simulator, outcome, others, formulas, simulated, model.study.seed)
    parameters = frozenset(simulated & set(problem.parameters.formulas))
    return Predictor(metamodel, problem.variables, outcome.best.point, problem.parameters, parameters, outputs)


def output_for(text: str, formula: Node) -> Output:
    """A measure is kept within its natural range."""
    floor, ceiling = (end if math.isfinite(end) else None for end in limits_of(text))
    return Output(formula, floor, ceiling)
