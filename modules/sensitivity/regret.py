"""What keeping the chosen policy loses, case by case, against the policy that would be best in that case."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from modules.arrays import Bools, Floats
from modules.optimization.laboratory import Batch
from modules.optimization.solver import Function, best_of, descend
from modules.optimization.space import SLACK, Space
from modules.pipeline.designs import sobol, survey, window_rows
from modules.sensitivity.whatif import Fitted, Trial, WhatIf, only

_MARGIN = 0.1
"""How far round the cases' first optima the second design reaches, in unit coordinates."""


@dataclass(frozen=True, eq=False)
class Rivals:
    """The best policy of each case. All is NaN where a case has none that meets the constraints."""

    policies: Floats
    scores: Floats
    gains: Floats
    """Over the chosen policy, in the objective's units."""
    error: float = 0.0
    """About how far a relative gain may be off; NaN where that is unknown."""


@dataclass(frozen=True, eq=False)
class Consequences:
    """An entry for each case."""

    cases: Floats
    objective: Floats
    """Of the chosen policy. NaN where the case could not be simulated."""
    breaks: Bools
    """For each constraint, whether the chosen policy breaks it by more than noise and precision explain."""
    best: Floats | None = None
    """The case's own best policy. None where the study has no single best policy to regret."""
    loss: Floats | None = None
    """In the objective's units. NaN where the chosen policy breaks a constraint, which no gain makes up for."""
    regret: Floats | None = None
    """The loss relative to the best policy's objective; all NaN if that objective is ever 0 or changes sign."""
    error: float = 0.0
    """About how far a regret may be off."""

    def among(self, cases: slice) -> "Consequences":
        arrays: dict[str, Any] = {name: x[cases] for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        return replace(self, **arrays)


def consequences(study: WhatIf, cases: Floats, kept: Trial) -> Consequences:
    """`kept` is the chosen policy in the cases."""
    landscape, problem = study.landscape, study.problem
    noise = np.linalg.norm(kept.errors - study.base.errors, axis=1)[:, 1:]
    is_simulated = np.array([bool(problem.quantities(one.smaller, one.larger)) for one in problem.constraints], bool)
    breaks = (kept.scores - study.forgiven)[:, 1:] > np.where(is_simulated, 2 * noise + problem.precision, 1e3 * SLACK)
    found = Consequences(cases, study.signed(kept.scores[:, 0]), breaks)
    if not landscape.is_mapped or len(landscape.problem.objectives) > 1 or landscape.outcome.status == "infeasible":
        return found
    rivals = _by_simulation(study, cases, kept) if study.simulated.any() else _by_price(study, cases)
    holds = np.isfinite(kept.scores[:, 0]) & ~breaks.any(axis=1)
    beaten = ~holds | (rivals.gains > 0)
    loss = np.where(holds, np.where(beaten, rivals.gains, 0.0), np.nan)
    best = np.where(kept.done[:, None], np.where(beaten[:, None], rivals.policies, landscape.row), np.nan)
    scores = (kept.scores[:, 0] - loss)[holds]
    is_relative = (scores > 0).all() or (scores < 0).all()
    regret = loss / study.criteria.size(kept.scores[:, 0] - loss) if is_relative else np.full(len(loss), np.nan)
    return replace(found, best=best, loss=loss, regret=regret, error=rivals.error)


def _by_price(study: WhatIf, cases: Floats) -> Rivals:
    """On the search's own surfaces. The rough ones count where they promise more than their error could."""
    landscape, columns = study.landscape, list(range(len(study.landscape.space)))
    if not landscape.layers:
        return _optima(study, study.criteria, landscape.space, cases)
    near, whole = landscape.layers[0], landscape.layers[-1]
    close = _optima(study, Fitted(study.criteria, near.model, columns), near.box, cases)
    if near is whole:
        return replace(close, error=near.error)
    far = _optima(study, Fitted(study.criteria, whole.model, columns), whole.box, cases)
    low, high = near.box.low, near.box.high
    at_edge = ((close.policies <= low) & (low > whole.box.low)) | ((close.policies >= high) & (high < whole.box.high))
    doubt = np.where(at_edge.any(axis=1), 0.0, 3 * np.nan_to_num(whole.error) * study.criteria.size(far.scores))
    leaves = ~near.box.contains(far.policies) & (np.isnan(close.gains) | (far.gains > close.gains + doubt))
    return Rivals(
        np.where(leaves[:, None], far.policies, close.policies),
        np.where(leaves, far.scores, close.scores),
        np.where(leaves, far.gains, close.gains),
        whole.error if (leaves | at_edge.any(axis=1)).any() else near.error,
    )


def _by_simulation(study: WhatIf, cases: Floats, kept: Trial) -> Rivals:
    """Surfaces over variables and parameters together propose each rival, and simulation measures its gain."""
    space, usable = study.landscape.space, cases[kept.done]
    size = min(64 + 32 * (len(space) + int(study.simulated.sum())), 320)
    rng = np.random.default_rng(study.seed)
    near = study.landscape.layers[0].box if study.landscape.layers else space
    policies = np.vstack([survey(space, 3 * size // 4, study.seed), window_rows(near, size // 4, study.seed)])
    policies = rng.permutation(np.resize(policies, (size, len(space))))
    first = study.simulate(study.rows(policies, np.resize(usable, (size, usable.shape[1])))).batch
    box = _hull(space, first)
    guesses = _optima(study, study.fit(first, box), box, usable, rough=True).policies
    unit = space.to_unit(np.where(np.isnan(guesses), study.landscape.row, guesses))

    jitter = _MARGIN * (2 * sobol(len(space), size, study.seed) - 1)
    jitter = np.where(space.integer, np.maximum(1, 1 / (_MARGIN * (space.high - space.low))), 1) * jitter
    policies = space.repaired(space.from_unit(np.resize(unit, jitter.shape) + rng.permutation(jitter)))
    policies = np.where(space.allows(policies)[:, None], policies, study.landscape.row)
    second = study.simulate(study.rows(policies, np.resize(usable, (size, usable.shape[1])))).batch
    box = _hull(space, second, study.landscape.row)
    batch = second.joined(only(first, box.contains(first.rows[:, : len(space)])))
    cases = np.where(kept.done[:, None], cases, usable[0])
    proposed = _optima(study, study.fit(batch, box), box, cases)

    found = kept.done & ~np.isnan(proposed.gains)
    tried = study.simulate(study.rows(np.where(found[:, None], proposed.policies, study.landscape.row), cases))
    scores = np.where(found, tried.scores[:, 0], np.nan)
    gains = kept.scores[:, 0] - scores
    misses = np.abs(gains - proposed.gains) / study.criteria.size(scores)
    error = float(np.quantile(misses[np.isfinite(misses)], 0.68)) if np.isfinite(misses).any() else math.nan
    return Rivals(np.where(np.isnan(scores)[:, None], np.nan, proposed.policies), scores, gains, error)


def _optima(study: WhatIf, function: Function, box: Space, cases: Floats, rough: bool = False) -> Rivals:
    """The best of a cloud of policies in each case, and unless `rough` the bottom of its valley."""
    chosen = study.landscape.row
    cloud = np.vstack([np.clip(chosen, box.low, box.high), window_rows(box, 64 * min(len(box), 4), study.seed)])
    box = replace(box, limits=())  # the scores hold them too, and at each case's own parameters
    enough = 10 * study.criteria.enough(study.base.scores[0, 0])
    policies, scores = np.full((len(cases), len(box)), np.nan), np.full(len(cases), np.nan)
    for at, case in enumerate(cases):

        def in_case(rows: Floats, case: Floats = case) -> Floats:
            return function(study.rows(rows, case)) - study.forgiven

        (best,) = best_of(in_case, box, cloud)
        best = best if rough else descend(in_case, box, best.row, study.criteria.landmarks, enough)
        if best.feasible:
            policies[at], scores[at] = best.row, best.value
    return Rivals(policies, scores, function(study.rows(chosen, cases))[:, 0] - scores)


def _hull(space: Space, batch: Batch, *more: Floats) -> Space:
    policies = np.vstack([batch.rows[:, : len(space)], *more])
    return space.within(policies.min(axis=0), policies.max(axis=0))
