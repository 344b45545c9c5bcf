"""What keeping the chosen policy loses, case by case, against the policy that would be best in that case."""

import math
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from modules.arrays import Bools, Floats
from modules.optimization.laboratory import Batch
from modules.optimization.solver import Function, best_of, descend
from modules.pipeline.designs import sobol, survey, window_rows
from modules.problem.space import SLACK, Space
from modules.sensitivity.landscape import Layer
from modules.sensitivity.whatif import Fitted, Trial, WhatIf, only

_MARGIN = 0.1
"""How far round the cases' first optima the second design reaches, in unit coordinates."""
_EXTREME_CASES, _STRETCHES = 24, (0.75, 1.25, 1.6, 2.5)


@dataclass(frozen=True, eq=False)
class _Rivals:
    """The best policy of each case. All is NaN where a case has none that meets the constraints."""

    policies: Floats
    scores: Floats
    gains: Floats
    """Over the chosen policy, in the objective's units."""
    errors: Floats
    """About how far each gain may be off."""

    def improved(self, cases: Bools, others: "_Rivals", margins: Floats | float = 0.0) -> "_Rivals":
        """With the others, which are for these cases alone, wherever they gain more by a margin."""
        better = np.isnan(self.gains[cases]) | (others.gains > self.gains[cases] + margins)
        parts = {name: part.copy() for name, part in vars(self).items()}
        for name, part in parts.items():
            part[np.flatnonzero(cases)[better]] = getattr(others, name)[better]
        return _Rivals(**parts)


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
    gains = rivals.gains / study.criteria.size(rivals.scores)
    stands = ~holds | (gains > -problem.precision)  # a rival that proves clearly worse gives way to the chosen policy
    loss = np.where(holds, np.fmax(rivals.gains, 0.0), np.nan)
    best = np.where(kept.done[:, None], np.where(stands[:, None], rivals.policies, landscape.row), np.nan)
    scores = (kept.scores[:, 0] - loss)[holds]
    is_relative = (scores > 0).all() or (scores < 0).all()
    regret = loss / study.criteria.size(kept.scores[:, 0] - loss) if is_relative else np.full(len(loss), np.nan)
    errors = rivals.errors / study.criteria.size(rivals.scores) * (1 + np.nan_to_num(np.abs(regret)))
    error = math.sqrt(np.mean(errors[np.isfinite(errors)] ** 2)) if np.isfinite(errors).any() else math.nan
    return replace(found, best=best, loss=loss, regret=regret, error=error)


def _by_price(study: WhatIf, cases: Floats) -> _Rivals:
    """On the search's own surfaces. The rough ones count where they promise more than their error could."""
    layers = study.landscape.layers
    if not layers:
        return _optima(study, study.criteria, study.landscape.space, cases)
    close = _on_layer(study, layers[0], cases)
    if len(layers) == 1:
        return close
    far = _on_layer(study, layers[1], cases)
    leaves = ~layers[0].box.contains(far.policies)
    margins = np.where(_hemmed_in(close, layers[0].box, layers[1].box), 0.0, 3 * np.nan_to_num(far.errors))
    return close.improved(np.ones(len(cases), bool), far, np.where(leaves, margins, np.inf))


def _on_layer(study: WhatIf, layer: Layer, cases: Floats) -> _Rivals:
    """A price may give weight to a quantity that mattered little to the search, so noise is judged case by case."""
    chosen, space = study.landscape.row, study.landscape.space
    found = _optima(study, Fitted(study.criteria, layer.model, list(range(len(space)))), layer.box, cases)
    errors = layer.error * study.criteria.size(found.scores)
    for at in np.flatnonzero(~np.isnan(found.gains)):
        criteria = copy(study.criteria)
        criteria.space = replace(space, pinned={**space.pinned, **dict(zip(study.names, cases[at], strict=True))})
        noise = replace(layer.model, criteria=criteria).errors(np.array([chosen, found.policies[at]]))[..., 0]
        errors[at] = np.fmax(errors[at], np.linalg.norm(noise[0] - noise[1]))
    return replace(found, errors=errors)


def _by_simulation(study: WhatIf, cases: Floats, kept: Trial) -> _Rivals:
    """Surfaces over variables and parameters together propose each rival, and simulation measures its gain."""
    landscape, space, usable = study.landscape, study.landscape.space, cases[kept.done]
    size = min(64 + 32 * (len(space) + int(study.simulated.sum())), 320)
    rng, paired = np.random.default_rng(study.seed), np.resize(usable, (size, usable.shape[1]))
    near = landscape.layers[0].box
    policies = np.vstack([survey(space, 3 * size // 4, study.seed), window_rows(near, size // 4, study.seed)])
    first = study.simulate(study.rows(rng.permutation(np.resize(policies, (size, len(space)))), paired)).batch
    whole = _hull(space, first, landscape.row)
    guesses = _optima(study, study.fit(first, whole), whole, usable, rough=True).policies
    unit = space.to_unit(np.where(np.isnan(guesses), landscape.row, guesses))

    reach = np.maximum(_MARGIN, space.integer / (space.high - space.low))
    jitter = reach * rng.permutation(2 * sobol(len(space), size, study.seed) - 1)
    policies = space.repaired(space.from_unit(np.resize(unit, jitter.shape) + jitter))
    second = study.simulate(
        study.rows(np.where(space.allows(policies)[:, None], policies, landscape.row), paired)
    ).batch
    box = _hull(space, second, landscape.row)
    batch = second.joined(only(first, box.contains(first.rows[:, : len(space)])))
    cases = np.where(kept.done[:, None], cases, usable[0])
    found = _tried(study, _optima(study, study.fit(batch, box), box, cases), cases, kept.scores[:, 0])
    if (again := _hemmed_in(found, box, whole) & kept.done).any():
        further = _optima(study, study.fit(second.joined(first), whole), whole, cases[again])
        found = found.improved(again, _tried(study, further, cases[again], kept.scores[again, 0]))
    found = _pushed(study, found, cases, kept.scores[:, 0])
    # The worst misses were in the extreme cases, which simulation has now put right.
    usual = np.quantile(np.nan_to_num(found.errors), 1 - _EXTREME_CASES / len(cases))
    return replace(found, errors=np.minimum(found.errors, usual))


def _pushed(study: WhatIf, found: _Rivals, cases: Floats, kept: Floats) -> _Rivals:
    """Surfaces are at their worst in the most extreme cases, so those try shorter and longer moves by simulation."""
    space, weights = study.landscape.space, np.nan_to_num(found.gains + found.errors, nan=-np.inf)
    extreme = (weights.argsort(kind="stable").argsort() >= len(cases) - _EXTREME_CASES) & (weights > 0)
    start = space.to_unit(study.landscape.row)
    moves = space.to_unit(found.policies[extreme]) - start
    for stretch in _STRETCHES if extreme.any() else ():
        policies = space.rounded(space.from_unit(start + stretch * moves))
        policies = np.where(space.allows(policies)[:, None], policies, found.policies[extreme])
        tried = study.simulate(study.rows(policies, cases[extreme]))
        holds = (tried.scores + 2 * np.linalg.norm(tried.errors, axis=1) <= study.forgiven + SLACK)[:, 1:].all(axis=1)
        scores = np.where(holds, tried.scores[:, 0], np.nan)
        found = found.improved(extreme, _Rivals(policies, scores, kept[extreme] - scores, found.errors[extreme]))
    return found


def _tried(study: WhatIf, proposed: _Rivals, cases: Floats, kept: Floats) -> _Rivals:
    """The proposals as simulation finds them. How far that is from their promise stands for what they may miss."""
    exists = ~np.isnan(proposed.gains)
    tried = study.simulate(study.rows(np.where(exists[:, None], proposed.policies, study.landscape.row), cases))
    scores = np.where(exists, tried.scores[:, 0], np.nan)
    policies = np.where(np.isnan(scores)[:, None], np.nan, proposed.policies)
    return _Rivals(policies, scores, kept - scores, np.abs(kept - scores - proposed.gains))


def _hemmed_in(rivals: _Rivals, box: Space, outer: Space) -> Bools:
    """The cases whose best policy may lie beyond the box: it is on an inner edge, or there is none inside."""
    unit = box.to_unit(rivals.policies)
    on_edge = ((unit < 1e-6) & (box.low > outer.low)) | ((unit > 1 - 1e-6) & (box.high < outer.high))
    return np.asarray(on_edge.any(axis=1) | np.isnan(rivals.gains))


def _optima(study: WhatIf, function: Function, box: Space, cases: Floats, rough: bool = False) -> _Rivals:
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
    return _Rivals(policies, scores, function(study.rows(chosen, cases))[:, 0] - scores, np.zeros(len(cases)))


def _hull(space: Space, batch: Batch, *more: Floats) -> Space:
    policies = np.vstack([batch.rows[:, : len(space)], *more])
    return space.within(policies.min(axis=0), policies.max(axis=0))
