"""Simulating the chosen point afresh, and correcting it where a constraint turns out to lie elsewhere."""

import math
from dataclasses import dataclass, replace

import numpy as np

from modules.arrays import Floats
from modules.optimization.criteria import Criteria, Model
from modules.optimization.laboratory import Batch, Laboratory
from modules.optimization.pareto import front
from modules.optimization.solver import Optimum, best_of, descend, minimize, multipliers
from modules.pipeline.sample import Sample
from modules.problem.space import Space
from modules.problem.statement import Constraint, Problem

_ATTEMPTS = 4


@dataclass(frozen=True, eq=False)
class Confirmed:
    row: Floats
    sample: Sample
    broken: list[Constraint]
    """Those that the sample breaks by more than its interval."""
    attempts: int = 1
    cornered: bool = False
    """The correction that the sample calls for leads out of the box."""


def broken_by(problem: Problem, point: dict[str, float], sample: Sample) -> list[Constraint]:
    """The constraints on simulated quantities that do not hold even within the sample's interval."""
    values = problem.values(point)
    simulated = [one for one in problem.constraints if problem.quantities(one.smaller, one.larger)]
    return [one for one in simulated if not sample.estimate(one.difference, values).low <= 0]


def tidied(model: Model, box: Space, row: Floats) -> Floats:
    """The row with as few digits as the surfaces cannot tell from it."""
    scores, precision = model(row[None])[0], model.criteria.problem.precision
    worst = np.concatenate([[scores[0] + model.criteria.size(scores[0]) * precision / 50], np.maximum(scores[1:], 0)])
    worst[1:] += np.where(box.integer.all(), 0.0, precision / 20)
    on_bound = (row <= model.criteria.space.low) | (row >= model.criteria.space.high)
    for digits in (3, 4, 5, 6):
        short = np.array([float(f"{x:.{digits}g}") for x in row])
        short = np.where(box.integer | (short < box.low) | (short > box.high) | on_bound, row, short)
        if (box.excess(short) <= np.maximum(box.excess(row), 0)).all() and (model(short[None])[0] <= worst).all():
            return short
    return row


def confirm(lab: Laboratory, model: Model, box: Space, row: Floats, first_attempt: int = 0) -> Confirmed:
    """Confirm `row`, the optimum of `model` in `box`.

    Common random numbers give the surfaces their shape but leave their level in doubt. Each sample therefore moves the
    level, and with it a point that lies on a constraint. No point is tried twice: one that fails gives way to another,
    further inside.
    """
    criteria, precision = model.criteria, lab.problem.precision
    taken: list[tuple[Floats, Sample]] = []
    for attempt in range(_ATTEMPTS):
        lab.progress("confirming")
        row = tidied(model, box, row)
        sample = lab.simulator.confirm(box.point(row), _sharpened(lab, model, box, row), first_attempt + attempt)
        result = Confirmed(row, sample, broken_by(lab.problem, box.point(row), sample), first_attempt + attempt + 1)
        if not criteria.constraints:
            break
        taken.append((row, sample))
        model, noise = _anchored(model, taken)
        now, aim = model(row[None])[0], _best(lab, model, box, row, 0 * noise)
        if not aim.feasible and result.broken and (now[1:].max() < 2 * precision or first_attempt):
            # Variables that were held have to give way.
            box = replace(box, inputs=model.surfaces.inputs)
            aim = _best(lab, model, box, row, 0 * noise)
        if not aim.feasible:
            return replace(result, cornered=bool(result.broken))
        gain = (now[0] - aim.value) / criteria.size(now[0])
        luck = multipliers(model, box, aim) @ noise[1:] / criteria.size(now[0])
        too_cautious = gain > max(precision * (0.5 if attempt == 0 else 0.9), luck)
        too_bold = bool((now[1:] > noise[1:] * (1 if attempt == 0 else 2)).any()) or -gain > max(precision, luck)
        if not result.broken and (not (too_cautious or too_bold) or lab.simulator.events_left < sample.events / 2):
            break
        if _on_inner_edge(lab.space, box, aim.row) and abs(gain) > precision:
            return replace(result, cornered=True)
        inside = _best(lab, model, box, aim.row, np.concatenate([[0.0], noise[1:] * (0.4 + 0.8 * attempt)]))
        row = (inside if inside.feasible else aim).row
        if any((tidied(model, box, row) == tried).all() for tried, _ in taken):
            break
    return result


def safest_row(lab: Laboratory, criteria: Criteria, attempt: int) -> Confirmed | None:
    """The best of all simulated rows that clearly met the constraints, if there is one and it is confirmed."""
    rows = np.array([[row.point[source.name] for source in lab.space.inputs] for row in lab.rows])
    judged = criteria.judge(Batch.of(rows, [row.sample for row in lab.rows], lab.read))
    worst = judged.scores + 4 * np.linalg.norm(judged.errors, axis=1) + judged.hidden
    (best,) = best_of(lambda rows: worst, lab.space, rows)
    if not best.feasible:
        return None
    sample = lab.simulator.confirm(point := lab.space.point(best.row), lab.problem, attempt)
    return None if broken_by(lab.problem, point, sample) else Confirmed(best.row, sample, [])


def confirm_front(lab: Laboratory, model: Model, box: Space, rows: Floats) -> list[Confirmed]:
    """Confirm each row of a front. If a constraint cuts the front, a first sample there corrects its level."""
    criteria, problem, count = model.criteria, lab.problem, len(lab.problem.objectives)
    lab.progress("confirming the front")
    excess = (model(rows) + 3 * np.linalg.norm(model.errors(rows), axis=1))[:, count:].max(axis=1, initial=-1.0)
    if excess.max() > 0:
        row = rows[excess.argmax()]
        sample = lab.simulator.confirm(box.point(row), problem, 1)
        corrected, margins = model.anchored(row[None], [sample.rates], [1.0]), _noise(criteria, row, sample)
        margins[:count] = 0.0
        rows = front(lambda at: corrected(at) + margins, criteria, box, lab.seed, rows)
    confirmed = []
    for done, row in enumerate(rows):
        share = lab.simulator.events_left / (2 * (len(rows) - done))
        looser = 2 ** math.ceil(math.log2(max(lab.tune(row) / max(share, 1.0), 1.0)) / 2)
        sample = lab.simulator.confirm(box.point(row), replace(problem, precision=looser * problem.precision))
        confirmed.append(Confirmed(row, sample, broken_by(problem, box.point(row), sample)))
    return confirmed


def _sharpened(lab: Laboratory, model: Model, box: Space, row: Floats) -> Problem:
    """On a constraint, ask for more precision if it is cheap, or if an error there costs much of the objective.

    Ask for less if it would leave no effort for a correction.
    """
    problem, (here,) = lab.problem, best_of(model, box, row[None])
    if not (np.abs(here.scores[1:]) < 3 * problem.precision).any():
        return problem
    needed = max(lab.simulator.tune(box.point(row), problem), 1.0)
    price = multipliers(model, box, descend(model, box, row)).sum() / model.criteria.size(here.scores[0])
    cheap = max(step for step in (1, 2, 4) if step == 1 or lab.is_cheap(step * needed, 2 * _ATTEMPTS))
    effort = min(max(min(price, 4.0) ** 2, cheap), max(lab.simulator.events_left / 2.5 / needed, 1e-3))
    return replace(problem, precision=problem.precision / 2 ** (math.floor(math.log2(effort)) / 2))


def _noise(criteria: Criteria, row: Floats, sample: Sample) -> Floats:
    """The standard error of each score."""
    rates = {name: np.array([rate]) for name, rate in sample.rates.items()}
    deviations = {name: deviation[None] for name, deviation in sample.deviations.items()}
    return np.linalg.norm(criteria.errors(row[None], rates, deviations)[0], axis=0)


def _anchored(model: Model, taken: list[tuple[Floats, Sample]]) -> tuple[Model, Floats]:
    """The model at the samples' level, and the last sample's standard errors.

    An earlier sample counts for less the further the surfaces have to carry it.
    """
    rows = np.array([row for row, _ in taken])
    noise = np.array([_noise(model.criteria, row, sample) for row, sample in taken])
    scores, errors = model(rows), model.errors(rows)
    column = 1 + int(scores[-1, 1:].argmax())
    carried = ((errors - errors[-1]) ** 2).sum(axis=1) + (0.03 * (scores - scores[-1])) ** 2
    weights = 1 / ((noise**2 + carried)[:, column] + 1e-24)
    return model.anchored(rows, [sample.rates for _, sample in taken], weights.tolist()), noise[-1]


def _best(lab: Laboratory, model: Model, box: Space, row: Floats, margins: Floats) -> Optimum:
    def function(rows: Floats) -> Floats:
        return model(rows) + margins

    found = descend(function, box, row, model.criteria.landmarks)
    return found if found.feasible else minimize(function, box, lab.seed, starts=2, known=found.row[None])[0]


def _on_inner_edge(space: Space, box: Space, row: Floats) -> bool:
    edge = ((row <= box.low) & (box.low > space.low)) | ((row >= box.high) & (box.high < space.high))
    return bool((edge & (box.high > box.low) & ~box.integer).any())
