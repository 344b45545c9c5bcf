"""The best policy of each case, on a function that is cheap to evaluate."""

from dataclasses import dataclass, replace

import numpy as np

from modules.arrays import Bools, Floats
from modules.optimization.solver import Function, best_of, descend
from modules.pipeline.designs import window_rows
from modules.problem.space import Space
from modules.sensitivity.whatif import WhatIf


@dataclass(frozen=True, eq=False)
class Rivals:
    """The best policy of each case. All is NaN where a case has none that meets the constraints."""

    policies: Floats
    scores: Floats
    gains: Floats
    """Over the chosen policy, in the objective's units."""
    errors: Floats
    """About how far each gain may be off."""

    def improved(self, cases: Bools, others: "Rivals", margins: Floats | float = 0.0) -> "Rivals":
        """With the others, which are for these cases alone, wherever they gain more by a margin."""
        better = np.isnan(self.gains[cases]) | (others.gains > self.gains[cases] + margins)
        parts = {name: part.copy() for name, part in vars(self).items()}
        for name, part in parts.items():
            part[np.flatnonzero(cases)[better]] = getattr(others, name)[better]
        return Rivals(**parts)


def optima(study: WhatIf, function: Function, box: Space, cases: Floats, rough: bool = False) -> Rivals:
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
    return Rivals(policies, scores, function(study.rows(chosen, cases))[:, 0] - scores, np.zeros(len(cases)))
