"""What keeping the chosen policy loses, case by case, against the policy that would be best in that case."""

import math
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from modules.arrays import Bools, Floats
from modules.problem.space import SLACK, Space
from modules.sensitivity.joint import Joint
from modules.sensitivity.landscape import Layer
from modules.sensitivity.optima import Rivals, optima
from modules.sensitivity.whatif import Fitted, Trial, WhatIf

_EXTREME_CASES, _STRETCHES = 24, (0.75, 1.25, 1.6, 2.5)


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


def has_rivals(study: WhatIf) -> bool:
    """Whether the study has one best policy, which another could beat."""
    landscape = study.landscape
    return landscape.is_mapped and len(landscape.problem.objectives) == 1 and landscape.outcome.status != "infeasible"


def consequences(study: WhatIf, cases: Floats, kept: Trial, joint: Joint | None = None) -> Consequences:
    """`kept` is the chosen policy in the cases. `joint` is for all the cases, if it has been fitted already."""
    landscape, problem = study.landscape, study.problem
    noise = np.linalg.norm(kept.errors - study.base.errors, axis=1)[:, 1:]
    is_simulated = np.array([bool(problem.quantities(one.smaller, one.larger)) for one in problem.constraints], bool)
    breaks = (kept.scores - study.forgiven)[:, 1:] > np.where(is_simulated, 2 * noise + problem.precision, 1e3 * SLACK)
    found = Consequences(cases, study.signed(kept.scores[:, 0]), breaks)
    if not has_rivals(study):
        return found
    if study.simulated.any():
        rivals = _by_simulation(study, cases, kept, joint or Joint(study, cases[kept.done]))
    else:
        rivals = _by_price(study, cases)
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


def _by_price(study: WhatIf, cases: Floats) -> Rivals:
    """On the search's own surfaces. The rough ones count where they promise more than their error could."""
    layers = study.landscape.layers
    if not layers:
        return optima(study, study.criteria, study.landscape.space, cases)
    close = _on_layer(study, layers[0], cases)
    if len(layers) == 1:
        return close
    far = _on_layer(study, layers[1], cases)
    leaves = ~layers[0].box.contains(far.policies)
    margins = np.where(_hemmed_in(close, layers[0].box, layers[1].box), 0.0, 3 * np.nan_to_num(far.errors))
    return close.improved(np.ones(len(cases), bool), far, np.where(leaves, margins, np.inf))


def _on_layer(study: WhatIf, layer: Layer, cases: Floats) -> Rivals:
    """A price may give weight to a quantity that mattered little to the search, so noise is judged case by case."""
    chosen, space = study.landscape.row, study.landscape.space
    found = optima(study, Fitted(study.criteria, layer.model, list(range(len(space)))), layer.box, cases)
    errors = layer.error * study.criteria.size(found.scores)
    for at in np.flatnonzero(~np.isnan(found.gains)):
        criteria = copy(study.criteria)
        criteria.space = replace(space, pinned={**space.pinned, **dict(zip(study.names, cases[at], strict=True))})
        noise = replace(layer.model, criteria=criteria).errors(np.array([chosen, found.policies[at]]))[..., 0]
        errors[at] = np.fmax(errors[at], np.linalg.norm(noise[0] - noise[1]))
    return replace(found, errors=errors)


def _by_simulation(study: WhatIf, cases: Floats, kept: Trial, joint: Joint) -> Rivals:
    """The joint surfaces propose each rival. Unless they are accurate, simulation measures its gain."""
    cases = np.where(kept.done[:, None], cases, cases[kept.done][0])
    proposed = optima(study, joint.near, joint.box, cases)
    if joint.is_accurate and not _hemmed_in(proposed, joint.box, joint.whole).any():
        return replace(proposed, errors=joint.error * study.criteria.size(proposed.scores))
    if joint.is_accurate:  # so `kept` may be predicted, and gains are measured between simulated policies
        kept = study.keep(cases)
    found = _tried(study, proposed, cases, kept.scores[:, 0])
    if (again := _hemmed_in(found, joint.box, joint.whole) & kept.done).any():
        further = optima(study, joint.far, joint.whole, cases[again])
        found = found.improved(again, _tried(study, further, cases[again], kept.scores[again, 0]))
    found = _pushed(study, found, cases, kept.scores[:, 0])
    # The worst misses were in the extreme cases, which simulation has now put right.
    usual = np.quantile(np.nan_to_num(found.errors), 1 - _EXTREME_CASES / len(cases))
    return replace(found, errors=np.minimum(found.errors, usual))


def _pushed(study: WhatIf, found: Rivals, cases: Floats, kept: Floats) -> Rivals:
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
        found = found.improved(extreme, Rivals(policies, scores, kept[extreme] - scores, found.errors[extreme]))
    return found


def _tried(study: WhatIf, proposed: Rivals, cases: Floats, kept: Floats) -> Rivals:
    """The proposals as simulation finds them. How far that is from their promise stands for what they may miss."""
    exists = ~np.isnan(proposed.gains)
    tried = study.simulate(study.rows(np.where(exists[:, None], proposed.policies, study.landscape.row), cases))
    scores = np.where(exists, tried.scores[:, 0], np.nan)
    policies = np.where(np.isnan(scores)[:, None], np.nan, proposed.policies)
    return Rivals(policies, scores, kept - scores, np.abs(kept - scores - proposed.gains))


def _hemmed_in(rivals: Rivals, box: Space, outer: Space) -> Bools:
    """The cases whose best policy may lie beyond the box: it is on an inner edge, or there is none inside."""
    unit = box.to_unit(rivals.policies)
    on_edge = ((unit < 1e-6) & (box.low > outer.low)) | ((unit > 1 - 1e-6) & (box.high < outer.high))
    return np.asarray(on_edge.any(axis=1) | np.isnan(rivals.gains))
