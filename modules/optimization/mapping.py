"""The metamodel of a finished search."""

from collections.abc import Collection, Sequence

import numpy as np

from modules.arrays import Bools, Floats
from modules.expressions import Node
from modules.metamodel import Metamodel, Observation, fit_metamodel
from modules.metamodel.filling import events_for_a_row, events_to_fill, filling_rows, fresh_observations, rows_at_steps
from modules.optimization.criteria import space_of
from modules.optimization.outcome import Choice, Outcome, Row
from modules.pipeline.interface import Simulator
from modules.problem.space import Space
from modules.problem.statement import Problem

_GOOD = 2.6
"""Times the best objective. It leaves room for the first surfaces' error round the factor of 2 that is to be mapped."""
_STAGES = 3
"""The first fills the range. Each later one halves the gaps in which steps lie, if there are any."""
_FIRST_STREAM = 1000
"""Of random numbers. The search's own lie below."""


def observed(rows: Sequence[Row]) -> list[Observation]:
    return [Observation(row.point, row.sample, row.purpose in ("limit", "front")) for row in rows]


def metamodel_of(
    problem: Problem,
    simulator: Simulator,
    outcome: Outcome,
    others: Sequence[Choice],
    formulas: Sequence[Node],
    simulated: Collection[str],
    seed: int,
) -> Metamodel:
    """`others` are further confirmed policies. `simulated` names the variables that change the simulation."""
    assert outcome.best.sample is not None
    space = space_of(problem)
    inputs = [source for source in space.inputs if source.name in simulated]
    answer = Observation(outcome.best.point, outcome.best.sample, is_fresh=True)
    observations = observed(outcome.rows)
    for choice in others:
        row = np.array([choice.point[source.name] for source in space.inputs])
        if choice.sample and choice.point != answer.point and space.contains(row):
            observations.append(Observation(choice.point, choice.sample, is_fresh=True))
    if not inputs:
        return fit_metamodel(problem, inputs, formulas, observations, answer)
    simulator.tune(answer.point, problem)
    efforts = [one.sample.events for one in (answer, *observations)]
    least = min(efforts) if outcome.rows else 0.0
    rows = filling_rows(_simulated_box(space, outcome), lambda rows: _is_good(problem, space, outcome, rows), seed)
    wanted = events_to_fill(problem, answer, len(inputs), sum(efforts), len(rows) * least)
    events, count = events_for_a_row(simulator, len(rows), wanted, least)
    rows = rows[:count]
    for _ in range(_STAGES):
        observations += fresh_observations(simulator, space, rows, events, _FIRST_STREAM + len(observations))
        metamodel = fit_metamodel(problem, inputs, formulas, observations, answer)
        if not len(rows := _rows_at_steps(problem, space, metamodel, answer)[: count // 2]):
            break
    return metamodel


def _rows_at_steps(problem: Problem, space: Space, metamodel: Metamodel, answer: Observation) -> Floats:
    """Where the first objective is good, and jumps between neighbouring rows."""
    fitted = dict(zip((source.name for source in metamodel.inputs), metamodel.rows.T, strict=True))
    rows = np.column_stack(
        [fitted.get(source.name, np.full(len(metamodel.rows), answer.point[source.name])) for source in space.inputs]
    )
    objective, values = problem.objectives[0], problem.values(space.point(rows))
    sizes = objective.scale(values | metamodel.rates(values, len(rows))) * np.ones(len(rows))
    is_good = (sizes > 0) & (sizes <= _GOOD * objective.scale(problem.values(answer.point, answer.sample.rates)))
    misfits = metamodel.misfits(objective.formula, values) / np.where(is_good, sizes, np.inf)
    return rows_at_steps(space, rows, misfits)


def _simulated_box(space: Space, outcome: Outcome) -> Space:
    """Without the ends that the search found too dear, or impossible, to simulate."""
    if outcome.whole is None:
        return space
    low, high = np.array([(source.low, source.high) for source in outcome.whole.inputs]).T
    return space.within(low, high)


def _is_good(problem: Problem, space: Space, outcome: Outcome, rows: Floats) -> Bools:
    """By the first surfaces, with the constraints ignored. With several objectives, good in any of them will do."""
    assert outcome.best.sample is not None
    point = space.point(rows)
    values = problem.values(point, outcome.whole.predict(point) if outcome.whole else outcome.best.sample.rates)
    best = problem.values(outcome.best.point, outcome.best.sample.rates)
    is_good = np.zeros(len(rows), bool)
    for objective in problem.objectives:
        is_good |= objective.shortfall(values) - objective.shortfall(best) <= (_GOOD - 1) * objective.scale(best)
    return is_good
