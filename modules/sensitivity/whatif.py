"""A solved study with some of its parameters left open.

A *case* is a value for each of them. A row holds the free variables, then a case.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from modules.arrays import Bools, Floats
from modules.errors import Refusal
from modules.optimization.criteria import Criteria, Model
from modules.optimization.laboratory import Batch
from modules.pipeline.interface import Simulator
from modules.pipeline.sample import Sample
from modules.problem.space import Space, ranged
from modules.regression import Input, fit_surfaces
from modules.sensitivity.landscape import Corrections, Landscape, levelled, levels

_ROWS = 800
"""About how many rows one analysis simulates."""
_LEAST_EVENTS, _FEW_EVENTS, _USUAL_EVENTS = 2**8, 2**13, 2**15
"""For one row. Below the last, setting the row up takes longer than simulating it."""
_MOST_PROCESSES = 12
"""With more quantities than this, Gaussian processes would take minutes, so only polynomials are tried."""


@dataclass(frozen=True, eq=False)
class Trial:
    """Policies tried in cases."""

    scores: Floats
    """A row for each case, as `Criteria` gives them. NaN where it could not be simulated."""
    done: Bools
    errors: Floats
    """Each group's part in each score's error."""
    batch: Batch
    """The rows that could be simulated."""

    def among(self, cases: Bools) -> "Trial":
        return Trial(self.scores[cases], self.done[cases], self.errors[cases], only(self.batch, cases[self.done]))


class WhatIf:
    def __init__(
        self,
        landscape: Landscape,
        nominal: Mapping[str, float],
        simulated: Collection[str],
        simulator: Simulator | None,
        seed: int,
    ) -> None:
        """`nominal` has the study's value of each open parameter. Those not among `simulated` are only prices."""
        self.landscape, self.simulator, self.seed = landscape, simulator, seed
        self.names, self.nominal = list(nominal), np.array(list(nominal.values()), float)
        self.problem = problem = replace(landscape.problem, objectives=landscape.problem.objectives[:1])
        self.read = problem.quantities(*problem.formulas)
        self.simulated = np.array([bool(self.read) and name in simulated for name in nominal])
        inputs = (*landscape.space.inputs, *(Input(name, value, value) for name, value in nominal.items()))
        self.space = Space(inputs, landscape.space.pinned)
        typical = problem.values(landscape.outcome.best.point, landscape.measured)
        self.criteria = Criteria(problem, self.space, problem.constraints, typical)
        self.refusals: list[str] = []
        self._events = self._effort() if self.simulated.any() else 0.0
        self.base = self.keep(self.nominal[None])
        """The chosen policy in the study as it stands."""
        count = len(problem.constraints)
        self.forgiven = np.maximum(self.base.scores[0], 0.0) * [0, *[landscape.outcome.status != "infeasible"] * count]
        """The excess that the chosen policy was allowed, being within its interval."""

    def rows(self, policies: Floats, cases: Floats) -> Floats:
        """Either may be a single one, which then goes with each of the other."""
        count = max(len(np.atleast_2d(part)) for part in (policies, cases))
        return np.hstack([np.broadcast_to(part, (count, part.shape[-1])) for part in (policies, cases)])

    def signed(self, scores: Floats) -> Floats:
        """The objective's values, from its scores."""
        return -scores if self.problem.objectives[0].maximize else scores

    def keep(self, cases: Floats) -> Trial:
        """The chosen policy in each case. Prices only weigh its confirmation anew."""
        rows = self.rows(self.landscape.row, cases)
        if self.simulated.any():
            return self.simulate(rows)
        sample = self.landscape.outcome.best.sample
        if sample is None or not self.read:
            scores = self.criteria(rows)
            errors = np.zeros((len(rows), 1, scores.shape[1]))
            return Trial(scores, np.ones(len(rows), bool), errors, Batch(rows, {}, {}, {}))
        return self._judged(rows, [sample] * len(rows), {})

    def simulate(self, rows: Floats) -> Trial:
        """On common random numbers, whose luck in the study's own case is taken out of every row."""
        assert self.simulator is not None
        points = [self.space.point(row) for row in np.vstack([self.rows(self.landscape.row, self.nominal), rows])]
        base, *results = self.simulator.rows(points, self._events, stream=1)
        for point, result in zip(points, (base, *results), strict=True):
            if isinstance(result, Refusal):
                where = ", ".join(f"{name} = {point[name]:.4g}" for name in self.names)
                self.refusals.append(f"at {where}, {result}")
        if isinstance(base, Refusal) or all(isinstance(result, Refusal) for result in results):
            raise Refusal(self.refusals[-1])
        return self._judged(rows, results, levels(base.rates, self.landscape.measured))

    def fit(self, batch: Batch, policies: Space | None) -> "Fitted":
        """Surfaces over the simulated parameters, and over the variables if their box is given."""
        count = len(self.landscape.space)
        columns = np.flatnonzero(np.concatenate([np.full(count, policies is not None), self.simulated]))
        rows = batch.rows[:, columns]
        inputs = [
            policies.inputs[at] if policies and at < count else ranged(self.space.inputs[at].name, min(x), max(x))
            for at, x in zip(columns.tolist(), rows.T.tolist(), strict=True)
        ]
        model = "auto" if len(self.read) <= _MOST_PROCESSES else "polynomial"
        surfaces = fit_surfaces(inputs, rows, batch.rates, batch.deviations, model)
        here = np.clip(self.rows(self.landscape.row, self.nominal)[0, columns], rows.min(axis=0), rows.max(axis=0))
        measured = self.landscape.measured if (here == self.base.batch.rows[0, columns]).all() else {}
        return Fitted(self.criteria, levelled(Model(self.criteria, surfaces), here, measured), columns.tolist())

    def _effort(self) -> float:
        """Events for a row: fewer than the precision takes, since only the differences between rows matter."""
        assert self.simulator is not None
        needed = self.simulator.tune(self.landscape.outcome.best.point, self.problem)
        usual = _USUAL_EVENTS * (0.002 / self.problem.precision) ** 2
        wanted = max(min(needed / 16, 2 * usual), min(usual, _USUAL_EVENTS), _FEW_EVENTS)
        events = min(wanted, self.simulator.events_left / _ROWS)
        if events < _LEAST_EVENTS:
            raise Refusal("too little of simulation.max_events is left; raise it")
        return 2.0 ** np.floor(np.log2(events))

    def _judged(self, rows: Floats, results: list[Sample | Refusal], corrections: Corrections) -> Trial:
        batch = Batch.of(rows, results, self.read)
        for name in corrections.keys() & batch.rates.keys():
            batch.rates[name] = batch.rates[name] * corrections[name][0] + corrections[name][1]
        judged, done = self.criteria.judge(batch), [isinstance(result, Sample) for result in results]
        scores = np.full((len(rows), judged.scores.shape[1]), np.nan)
        errors = np.zeros((len(rows), *judged.errors.shape[1:]))
        scores[done], errors[done] = judged.scores, judged.errors
        return Trial(scores, np.array(done), errors, batch)


@dataclass(frozen=True, eq=False)
class Fitted:
    """The scores of whole rows, from surfaces that read only some of their `columns`."""

    criteria: Criteria
    model: Model
    columns: list[int]

    def __call__(self, rows: Floats) -> Floats:
        return self.criteria(rows, self.model.rates(rows[:, self.columns]))


def only(batch: Batch, mask: Bools) -> Batch:
    """Some rows of a batch."""
    parts = (batch.rates, batch.deviations, batch.unseen)
    return Batch(batch.rows[mask], *({name: values[mask] for name, values in part.items()} for part in parts))
