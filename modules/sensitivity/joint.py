"""Surfaces over the variables and the uncertain parameters together.

Their rows hardly depend on prices, so the runs of a sweep share nearly all of them.
"""

import math
from functools import cached_property

import numpy as np

from modules.arrays import Floats
from modules.optimization.laboratory import Batch
from modules.pipeline.designs import sobol, survey
from modules.problem.space import Space
from modules.sensitivity.optima import optima
from modules.sensitivity.whatif import Fitted, Trial, WhatIf, only

_REACH = 0.1
"""How far round a policy its rows lie, in unit coordinates."""
_AT_THE_CHOICE = 4
"""One row in this many lies round the chosen policy, which every case is compared with."""
_NOISE_LEFT = 1 / 3
"""The share of a row's noise that is left in a surface with a term for every nine rows."""


class Joint:
    """Fitted twice: over the whole range, and then round the first fit's optimum of each case."""

    def __init__(self, study: WhatIf, cases: Floats) -> None:
        self._study, space, chosen = study, study.landscape.space, study.landscape.row
        size = min(64 + 32 * (len(space) + int(study.simulated.sum())), 320)
        paired = np.resize(cases, (size, cases.shape[1]))
        is_at_choice = (np.arange(size) % _AT_THE_CHOICE == 0)[:, None]
        spread = np.random.default_rng(study.seed).permutation(
            np.resize(survey(space, size, study.seed), (size, len(space)))
        )
        policies = np.where(is_at_choice, self._round(np.tile(chosen, (size, 1)), 0), spread)
        first = study.simulate(study.rows(policies, paired))
        self.whole = _hull(space, first.batch, chosen)
        guesses = optima(study, study.fit(first.batch, self.whole), self.whole, cases, rough=True).policies
        guesses = np.resize(np.where(np.isnan(guesses), chosen, guesses), policies.shape)
        second = study.simulate(study.rows(self._round(guesses, 1), paired))
        self.box = _hull(space, second.batch, chosen)
        self._is_complete = bool(first.done.all() and second.done.all())
        self._all = second.batch.joined(first.batch)
        self._near = second.batch.joined(only(first.batch, self.box.contains(first.batch.rows[:, : len(space)])))
        self.near: Fitted = study.fit(self._near, self.box)

    @cached_property
    def far(self) -> Fitted:
        return self._study.fit(self._all, self.whole)

    @cached_property
    def error(self) -> float:
        """The relative error of the worst score, at rows left out of the near surfaces, less the rows' own noise."""
        criteria, fits = self._study.criteria, self.near.model.surfaces.fits
        judged = criteria.judge(self._near)
        left_out = criteria(self._near.rows, {name: fit.left_out for name, fit in fits.items()})
        sizes = np.column_stack([criteria.size(judged.scores[:, 0]), 1 + np.abs(judged.scores[:, 1:])])
        misses = np.mean(((left_out - judged.scores) / sizes) ** 2, axis=0)
        noise = np.mean((np.linalg.norm(judged.errors, axis=1) / sizes) ** 2, axis=0)
        error = float(np.sqrt(np.maximum(misses - noise, 0) + _NOISE_LEFT**2 * noise).max())
        return error if self._is_complete and math.isfinite(error) else math.inf

    @property
    def is_accurate(self) -> bool:
        """Whether they are as good as simulating each case would be."""
        return self.error <= self._study.problem.precision

    def kept(self, cases: Floats) -> Trial:
        """The chosen policy in each case, as the surfaces predict it."""
        study = self._study
        rows = study.rows(study.landscape.row, cases)
        errors = np.repeat(study.base.errors, len(rows), axis=0)
        return Trial(self.near(rows), np.ones(len(rows), bool), errors, Batch(rows, {}, {}, {}))

    def _round(self, policies: Floats, stage: int) -> Floats:
        """A policy near each. Each row has a lattice of its own, so a small change in `policies` moves few of them."""
        study, space = self._study, self._study.landscape.space
        spacing = 2 * np.maximum(_REACH, space.integer / (space.high - space.low))
        shifts = np.random.default_rng([study.seed, stage]).permutation(sobol(len(space), len(policies), study.seed))
        unit = (np.round(space.to_unit(policies) / spacing - shifts) + shifts) * spacing
        rows = space.repaired(space.from_unit(unit))
        return np.where(space.allows(rows)[:, None], rows, study.landscape.row)


def _hull(space: Space, batch: Batch, chosen: Floats) -> Space:
    policies = np.vstack([batch.rows[:, : len(space)], chosen])
    return space.within(policies.min(axis=0), policies.max(axis=0))
