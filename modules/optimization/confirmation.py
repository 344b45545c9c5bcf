"""Simulating the chosen point afresh, and correcting it where a constraint turns out to lie elsewhere."""

import math
from dataclasses import dataclass, replace

import numpy as np

from modules.arrays import Floats
from modules.expressions import Apply
from modules.optimization.criteria import Criteria, Model
from modules.optimization.laboratory import Laboratory
from modules.optimization.pareto import front
from modules.optimization.problem import Constraint, Problem
from modules.optimization.solver import Optimum, best_of, descend, minimize, multipliers
from modules.optimization.space import Space
from modules.pipeline.sample import Sample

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
    excesses = [Apply("+", (one.smaller, Apply("negate", (one.larger,)))) for one in simulated]
    return [
        one for one, excess in zip(simulated, excesses, strict=True) if not sample.estimate(excess, values).low <= 0
    ]


def tidied(model: Model, box: Space, row: Floats) -> Floats:
    """The row with as few digits as the surfaces cannot tell from it."""
    scores, precision = model(row[None])[0], model.criteria.problem.precision
    worst = np.concatenate([[scores[0] + model.criteria.size(scores[0]) * precision / 50], np.maximum(scores[1:], 0)])
    worst[1:] += np.where(box.integer.all(), 0.0, precision / 20)
    for digits in (3, 4, 5, 6):
        short = np.where(
            box.integer | (row <= box.low) | (row >= box.high), row, [float(f"{x:.{digits}g}") for x in row]
        )
        if (
            box.contains(short)
            and (box.excess(short) <= np.maximum(box.excess(row), 0)).all()
            and (model(short[None])[0] <= worst).all()
        ):
            return short
    return row


def confirm(lab: Laboratory, model: Model, box: Space, row: Floats, first_attempt: int = 0) -> Confirmed:
    """Confirm `row`, the optimum of `model` in `box`.

    Common random numbers give the surfaces their shape but leave their level in doubt. Each sample therefore moves the
    level, and with it a point that lies on a constraint. No point is tried twice: one that fails gives way to another,
    further inside.
    """
    criteria, precision = model.criteria, lab.problem.precision
    rows: list[Floats] = []
    samples: list[Sample] = []
    here = best_of(model, box, row[None])[0]
    problem = _sharpened(criteria, model, box, here)
    for attempt in range(_ATTEMPTS):
        lab.progress("confirming")
        row = tidied(model, box, row)
        sample = lab.simulator.confirm(box.point(row), problem, first_attempt + attempt)
        broken = broken_by(problem, box.point(row), sample)
        if not criteria.constraints:
            break
        rows.append(row)
        samples.append(sample)
        noise = _noise(criteria, row, sample)
        model = _anchored(model, rows, samples, noise)
        now = model(row[None])[0]
        aim = _best(lab, model, box, row, np.zeros(len(noise)))
        change = abs(aim.value - now[0]) / criteria.size(now[0]) if aim.feasible else 0.0
        luck = multipliers(model, box, aim) @ noise[1:] / criteria.size(now[0])
        if (
            not broken
            and change <= max(precision / 2, luck * (1 if attempt == 0 else 2))
            and not _unsure(now, noise, attempt)
        ):
            break
        if not aim.feasible and not broken:
            break
        if not aim.feasible or (_on_inner_edge(lab.space, box, aim.row) and change > precision):
            return Confirmed(row, sample, broken, attempt + 1, cornered=True)
        if attempt + 1 == _ATTEMPTS or (lab.simulator.events_left < sample.events / 2 and not broken):
            break
        inside = _best(lab, model, box, aim.row, np.concatenate([[0.0], noise[1:] * (0.4 + 0.8 * attempt)]))
        if ((inside if inside.feasible else aim).row == row).all():
            break
        row = (inside if inside.feasible else aim).row
    return Confirmed(row, sample, broken, attempt + 1)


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


def _unsure(scores: Floats, noise: Floats, attempt: int) -> bool:
    """A first sample that is over a limit by more than its standard error is worth correcting."""
    return attempt == 0 and bool((scores[1:] > noise[1:]).any())


def _sharpened(criteria: Criteria, model: Model, box: Space, optimum: Optimum) -> Problem:
    """Where a small error in a constraint costs much of the objective, the constraint must be known better."""
    price = multipliers(model, box, optimum).sum() / criteria.size(optimum.scores[0])
    sharper = 2 ** (math.floor(2 * math.log2(np.clip(price, 1, 4))) / 2)
    return replace(criteria.problem, precision=criteria.problem.precision / sharper)


def _noise(criteria: Criteria, row: Floats, sample: Sample) -> Floats:
    """The standard error of each score."""
    rates = {name: np.array([rate]) for name, rate in sample.rates.items()}
    deviations = {name: deviation[None] for name, deviation in sample.deviations.items()}
    return np.linalg.norm(criteria.errors(row[None], rates, deviations)[0], axis=0)


def _anchored(model: Model, rows: list[Floats], samples: list[Sample], noise: Floats) -> Model:
    """On the samples whose points are so near the last one that the surfaces' slopes add no error."""
    excess = model(np.array(rows))[:, 1:]
    near = (np.abs(excess - excess[-1]) <= 10 * noise[1:] + 1e-12).all(axis=1)
    kept = [sample for sample, keep in zip(samples, near, strict=True) if keep]
    return model.anchored(np.array(rows)[near], [one.rates for one in kept], [one.events + 1.0 for one in kept])


def _best(lab: Laboratory, model: Model, box: Space, row: Floats, margins: Floats) -> Optimum:
    def function(rows: Floats) -> Floats:
        return model(rows) + margins

    found = descend(function, box, row, model.criteria.landmarks)
    return found if found.feasible else minimize(function, box, lab.seed, starts=2, known=found.row[None])[0]


def _on_inner_edge(space: Space, box: Space, row: Floats) -> bool:
    edge = ((row <= box.low) & (box.low > space.low)) | ((row >= box.high) & (box.high < space.high))
    return bool((edge & (box.high > box.low) & ~box.integer).any())
