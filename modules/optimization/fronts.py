"""The last step for several objectives: the front on the metamodel, its confirmation, and how far off it may be."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from modules.arrays import Floats
from modules.errors import Refusal
from modules.metamodel import Metamodel, fit_metamodel
from modules.metamodel.model import STANDARD_ERRORS
from modules.optimization.criteria import Criteria, Model
from modules.optimization.laboratory import Laboratory
from modules.optimization.limits import Confirmed
from modules.optimization.mapping import observed
from modules.optimization.pareto import front
from modules.pipeline.designs import sobol
from modules.problem.space import Space

_FRESH_ROWS = 64
_BESIDE = 0.08
"""Of each range: how far from the front its rows and its rivals are scattered."""
_MARGIN = 3.0
"""Standard errors by which a front stands back from a limit, so that its last point is shown to meet it."""
_RIVALS = 2048
_FIRST_STREAM = 200


def confirmed_front(lab: Laboratory, model: Model, box: Space, rows: Floats, events: float) -> list[Confirmed]:
    """`rows` is the front on the `model`, which holds in `box`. Without refinement that front stands."""
    criteria, problem = model.criteria, lab.problem
    lab.progress("mapping the front")
    metamodel = _fitted_along(lab, box, rows, events)
    margins = _margins(criteria, metamodel, rows)

    def scores(rows: Floats) -> Floats:
        values = problem.values(box.point(rows))
        return criteria.tightened(margins)(rows, metamodel.rates(values, len(rows)))

    if lab.settings.refine or margins.any():
        rows = front(scores if lab.settings.refine else model.tightened(margins), criteria, box, lab.seed, rows)
    lab.reserve = 0.0
    lab.progress("confirming the front")
    confirmed = []
    for done, (row, gap) in enumerate(zip(rows, _gaps(lab, criteria, metamodel, rows), strict=True)):
        share = lab.simulator.events_left / (2 * (len(rows) - done))
        looser = 2 ** math.ceil(math.log2(max(lab.tune(row) / max(share, 1.0), 1.0)) / 2)
        affordable = replace(problem, precision=looser * problem.precision, limit_precision=None)
        confirmed.append(Confirmed(row, lab.simulator.confirm(box.point(row), affordable), model, gap=gap))
    return confirmed


def _fitted_along(lab: Laboratory, box: Space, rows: Floats, events: float) -> Metamodel:
    """The search's rows share one error, which only rows on fresh random numbers can average out."""
    fresh = _scattered(box, rows, _FRESH_ROWS, lab.seed)
    events = lab.affordable(events, len(fresh))
    for stream, row in enumerate(fresh, _FIRST_STREAM):
        with suppress(Refusal):
            lab.samples(row[None], events, "front", stream)
    observations = observed(lab.rows)
    return fit_metamodel(
        lab.problem, lab.space.inputs, lab.problem.formulas, observations[:-1], observations[-1], is_anchored=False
    )


def _scattered(box: Space, rows: Floats, count: int, seed: int) -> Floats:
    """Along the line through the rows, and beside it."""
    shares = sobol(len(box) + 1, count, seed)
    along, unit = shares[:, 0] * (len(rows) - 1), box.to_unit(rows)
    on_line = np.column_stack([np.interp(along, np.arange(len(rows)), column) for column in unit.T])
    return box.placed(box.from_unit(on_line + _BESIDE * (2 * shares[:, 1:] - 1)))


def _ends(criteria: Criteria, metamodel: Metamodel, rows: Floats) -> tuple[Floats, Floats]:
    """The best and the worst that each score may be, by its band."""
    problem = criteria.problem
    formulas = [*(one.formula for one in problem.objectives), *(one.difference for one in criteria.constraints)]
    bands = metamodel.bands(formulas, problem.values(criteria.space.point(rows)), len(rows))
    factors = [*(-1.0 if one.maximize else 1.0 for one in problem.objectives), *(1 / size for size in criteria.sizes)]
    ends = np.array([[band.low, band.high] for band in bands]).T * factors
    return ends.min(axis=1), ends.max(axis=1)


def _margins(criteria: Criteria, metamodel: Metamodel, rows: Floats) -> Floats:
    """For each constraint, from the noise at the row that comes nearest to it, and that of a confirmation."""
    best, worst = (ends[:, len(criteria.problem.objectives) :] for ends in _ends(criteria, metamodel, rows))
    nearest, each = worst.argmax(axis=0), np.arange(worst.shape[1])
    noise = (worst - best)[nearest, each] / (2 * STANDARD_ERRORS)
    return np.asarray(_MARGIN * np.hypot(np.nan_to_num(noise, posinf=0.0), criteria.problem.precision / 2))


def _gaps(lab: Laboratory, criteria: Criteria, metamodel: Metamodel, rows: Floats) -> list[float]:
    """For each row, the largest share by which another policy could beat it in every objective at once.

    That is with the row at the bad end of its bands, and the other policy at the good end of its own.
    """
    space, count = lab.space, len(lab.problem.objectives)
    anywhere = space.placed(space.from_unit(sobol(len(space), _RIVALS, lab.seed)))
    best = _ends(criteria, metamodel, np.vstack([rows, _scattered(space, rows, _RIVALS, lab.seed), anywhere]))[0]
    is_rival = (best[:, count:] <= 0).all(axis=1) | (np.arange(len(best)) < len(rows))
    worst = _ends(criteria, metamodel, rows)[1][:, :count]
    sizes = np.column_stack([criteria.size(worst[:, column], column) for column in range(count)])
    with np.errstate(invalid="ignore"):
        gains = np.nan_to_num((worst[:, None] - best[is_rival, :count]) / sizes[:, None], nan=0.0)
    return list(map(float, np.maximum(gains.min(axis=2).max(axis=1), 0.0)))
