"""Sobol indices of the chosen policy's objective: which parameters its variance comes from.

The estimators are SALib's (Saltelli et al. 2010). Where a parameter changes the simulation they run on surfaces, which
are first tested on cases that they were not fitted to.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from modules.arrays import Floats
from modules.pipeline.sample import Estimate
from modules.sensitivity.ranges import Spread, cases_at, one_at_a_time
from modules.sensitivity.whatif import Trial, WhatIf, only

DOUBTFUL, UNUSABLE = 0.02, 0.1
"""Shares of the objective's variance that the surfaces and the simulation's noise may leave unexplained."""
_SAMPLES = 8192
_FAR_TAIL = 1e-3


@dataclass(frozen=True)
class Indices:
    """Both lists are empty where `withheld` gives a reason."""

    first: list[Estimate]
    total: list[Estimate]
    unexplained: float
    withheld: str = ""


def sobol_indices(study: WhatIf, spreads: Sequence[Spread], kept: Trial) -> Indices:
    """`kept` is the chosen policy in cases drawn from the spreads."""
    values = kept.scores[:, 0]
    if not kept.done.all():
        return Indices([], [], math.nan, "some cases could not be simulated")
    if not np.isfinite(values).all():
        return Indices([], [], math.nan, "the objective is undefined or infinite in some cases")
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        return Indices([], [], math.nan, "the objective does not change with these parameters")
    errors = kept.errors[..., 0]
    unexplained = float(np.mean(np.sum((errors - errors.mean(axis=0)) ** 2, axis=1)) / values.var())
    if unexplained > UNUSABLE:
        return Indices([], [], unexplained, "the objective changes too little to tell from the simulation's noise")
    objective, misfit = _on_surfaces(study, spreads, kept) if study.simulated.any() else (_exact(study), 0.0)
    if not misfit <= UNUSABLE:
        return Indices([], [], misfit, f"the best surface leaves {misfit:.0%} of the variance unexplained in new cases")
    return _analyzed(objective, spreads, max(unexplained, misfit), study.seed)


def _exact(study: WhatIf) -> Callable[[Floats], Floats]:
    return lambda cases: study.criteria(study.rows(study.landscape.row, cases), study.landscape.measured)[:, 0]


def _on_surfaces(study: WhatIf, spreads: Sequence[Spread], kept: Trial) -> tuple[Callable[[Floats], Floats], float]:
    """The objective as a function of cases, and the share of its variance that it misses in their last quarter."""
    values = kept.scores[:, 0]
    tested = np.arange(len(values)) >= 3 * len(values) // 4
    tails = one_at_a_time(spreads, np.median(kept.batch.rows[:, -len(spreads) :], axis=0), _FAR_TAIL)
    batch = only(kept.batch, ~tested).joined(study.keep(tails[np.repeat(study.simulated, 2)]).batch)
    fitted = study.fit(batch, None)
    seen = np.vstack([batch.rows, kept.batch.rows])[:, -len(spreads) :]
    low, high = np.where(study.simulated, [seen.min(axis=0), seen.max(axis=0)], [[-np.inf], [np.inf]])

    def objective(cases: Floats) -> Floats:
        return fitted(study.rows(study.landscape.row, np.clip(cases, low, high)))[:, 0]

    misses = fitted(kept.batch.rows[tested])[:, 0] - values[tested]
    return objective, float(np.mean(misses**2) / values.var())


def _analyzed(
    objective: Callable[[Floats], Floats], spreads: Sequence[Spread], unexplained: float, seed: int
) -> Indices:
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    count = len(spreads)
    cube = {"num_vars": count, "names": [f"x{at}" for at in range(count)], "bounds": [[0.0, 1.0]] * count}
    cases = cases_at(spreads, sample(cube, _SAMPLES, calc_second_order=False, seed=seed))
    values = np.concatenate([objective(part) for part in np.array_split(cases, count + 2)])
    if not np.isfinite(values).all():
        return Indices([], [], unexplained, "the objective is undefined or infinite in some cases")
    found = analyze(cube, values / np.abs(values).max(), calc_second_order=False, seed=seed + 1)  # it ignores seed 0

    def estimates(key: str) -> list[Estimate]:
        # An error with a share e of the variance moves an index s by at most about 2 sqrt(s (1 - s) e) + e.
        shares = np.clip(found[key], 0, 1)
        widths = found[f"{key}_conf"] + 2 * np.sqrt(shares * (1 - shares) * unexplained) + unexplained
        return [Estimate(x, x - width, x + width) for x, width in zip(found[key].tolist(), widths, strict=True)]

    return Indices(estimates("S1"), estimates("ST"), unexplained)
