"""One window of the trust region: its rows, its surfaces, and how far those can be believed."""

import math
from functools import cached_property

import numpy as np

from modules.arrays import Bools, Floats
from modules.errors import Refusal
from modules.optimization.criteria import Criteria, Model
from modules.optimization.laboratory import Laboratory
from modules.optimization.solver import Optimum, best_of, descend, minimize, multipliers, violation
from modules.pipeline.designs import window_rows
from modules.problem.space import Space
from modules.problem.statement import USUAL_PRECISION
from modules.regression import beyond_noise, term_count

_OBJECTIVE_MISFIT, _LIMIT_MISFIT = 1 / 3, 2.0
"""Tolerable, in precisions. A limit's level is corrected later by fresh samples, so only its slope counts here."""
_REGRET = 1 / 4
"""Tolerable, in precisions. It is reckoned at two standard errors, so the mean loss is a quarter of this."""
_LEVEL_SHARE = 0.05
"""A limit's level must be known to this share of its change across the window, so that the later correction stays
inside; and to twice this share of itself, so that its slope is known too."""
_NEAR_LIMIT = 0.05
"""A constraint that no row comes this near to breaking need not be fitted well."""
_SCATTER = 2.0
"""Tolerable, over the tolerable misfit. Steps of half a percent then show."""
_CHEAP_EVENTS = 2.5e6
"""For a window at the usual precision: a quarter of a second."""
_SHAKES = 8
_STEPS = 9
"""Along each axis, at which a quartic shows its range."""


def window_size(lab: Laboratory, box: Space) -> int:
    """Five rows along each axis, and enough between them to test a quartic with pairwise terms."""
    moving = int((box.high > box.low).sum())
    return max(17, 6 * moving + round(1.6 * term_count(lab.settings.model, moving)), 13 * moving + 3)


class Window:
    """Simulates a box, fits its surfaces, and finds their optimum."""

    def __init__(self, lab: Laboratory, criteria: Criteria, box: Space, events: float) -> None:
        self.lab, self.criteria, self.precision = lab, criteria, lab.problem.precision
        model, rows = lab.settings.model, window_rows(box, window_size(lab, box), lab.seed)
        self.events = lab.affordable(events, len(rows))
        self.batch = batch = lab.run(rows, self.events, "window")
        self.has_refusals = len(batch.rows) < len(rows)
        self.box = batch.narrowed(box, len(rows))
        try:
            surfaces = lab.fit(batch, self.box, "polynomial" if model == "auto" else model)
        except Refusal:  # the window has too few levels of some variable for the model that the study names
            surfaces = lab.fit(batch, self.box, "polynomial")
        self.model, self.judged = Model(criteria, surfaces), criteria.judge(batch)
        (self.best_row,) = best_of(lambda rows: self.judged.scores, self.box, batch.rows)
        self.enough = criteria.enough(self.best_row.value)
        method = "slsqp" if lab.settings.method == "auto" else lab.settings.method
        self.optima = minimize(self.model, self.box, lab.seed, method, 2, batch.rows, criteria.landmarks, self.enough)
        self.optimum: Optimum = self.optima[0]
        self.size = float(criteria.size(self.optimum.scores[0]))

    @cached_property
    def multipliers(self) -> Floats:
        return multipliers(self.model, self.box, self.optimum)

    @cached_property
    def misfit(self) -> float:
        """The lack of fit: how far the surfaces miss the rows beyond noise, over what is tolerable."""
        residuals, errors = self._residuals
        return max(beyond_noise(residuals[:, column], errors[..., column]) for column in range(residuals.shape[1]))

    def misfitting(self) -> Bools:
        """The variables to blame for the lack of fit: those that change most. A step goes on doing so as it shrinks."""
        changes = self.changes()
        return np.asarray((changes >= changes.max() / 2) & (self.box.high > self.box.low))

    def changes(self) -> Floats:
        """For each variable, by what share the objective, or a limit that matters, changes across the window."""
        steps = self.box.from_unit(np.linspace(0, 1, _STEPS)[:, None] * np.ones(len(self.box)))
        lines = [np.where(axis, steps, self.optimum.row) for axis in np.eye(len(self.box), dtype=bool)]
        scores = np.nan_to_num(self.model(np.vstack(lines)), posinf=1e100, neginf=-1e100)
        ranges = np.ptp(scores.reshape(len(lines), _STEPS, -1), axis=1)
        ranges[:, 0] /= self.size
        return np.where(np.isfinite(self._tolerances), ranges, 0.0).max(axis=1)

    def doubt(self) -> float:
        """By what factor the variance of the rows has to fall before their optimum can be believed."""
        factor = max(self._level_doubt(), self._scatter_doubt())
        return factor if factor > 1 else self.regret / (_REGRET * self.precision)

    @cached_property
    def regret(self) -> float:
        """What the choice may lose through noise, as a share of the objective.

        The surfaces are shaken by twice their noise and optimized again. It is the mean loss of those choices.
        """
        rng, best = np.random.default_rng(self.lab.seed), self.optimum
        starts = np.vstack([[optimum.row for optimum in self.optima], self.batch.rows])
        losses = []
        for weights in 2 * rng.standard_normal((_SHAKES // 2, self.judged.errors.shape[1])):
            for model in (self.model.shaken(weights, best.row), self.model.shaken(-weights, best.row)):
                start = best_of(model, self.box, starts)[0].row
                change = self.model(descend(model, self.box, start, (), 10 * self.enough).row[None])[0] - best.scores
                if best.feasible:
                    losses.append(abs(change[0] + self.multipliers @ change[1:]) / self.size)
                else:
                    missed = violation(best.scores[1:] + change[1:]) - best.rank[1]
                    losses.append(missed / (1 + best.rank[1]) * _REGRET / _LIMIT_MISFIT)
        return float(np.nan_to_num(np.mean(losses)))

    def gain_noise(self, row: Floats) -> float:
        """The standard error of the optimum's predicted gain over `row`, as a share of the objective."""
        errors = self.model.errors(np.array([row, self.optimum.row])) @ np.concatenate([[1.0], self.multipliers])
        return float(np.linalg.norm(errors[0] - errors[1])) / self.size if self.optimum.feasible else 0.0

    def level_noise(self, row: Floats) -> Floats:
        """The standard error of each score at `row`, with what may have gone unseen at the nearest simulated row."""
        nearest = np.abs(self.box.to_unit(self.batch.rows) - self.box.to_unit(row)).sum(axis=1).argmin()
        return np.linalg.norm(self.model.errors(row[None])[0], axis=0) + self.judged.hidden[nearest]

    def _scatter_doubt(self) -> float:
        """Small steps can hide in the scatter about the surfaces. They are looked for only as far as that is cheap."""
        scatter = float(np.mean((self._residuals[1][..., 0] ** 2).sum(axis=1))) / _SCATTER**2
        cheap = _CHEAP_EVENTS * (USUAL_PRECISION / self.precision) ** 2 / (self.events * len(self.batch.rows))
        return min(scatter, cheap) if cheap >= 2 else 0.0

    def _level_doubt(self) -> float:
        """Of the limits that the optimum may lie on."""
        noise, excess = self.level_noise(self.optimum.row)[1:], self.optimum.scores[1:]
        allowed = np.clip(
            _LEVEL_SHARE * np.ptp(self.judged.scores[:, 1:], axis=0), self.precision / 2, 2 * _LEVEL_SHARE
        )
        may_bind = np.abs(excess) < 4 * noise  # standard errors, which leave no real chance of the other side
        return float(((noise / allowed) ** 2 * may_bind).max(initial=0.0))

    @cached_property
    def _tolerances(self) -> Floats:
        """The relative misfit allowed to each score; infinite for one that plays no part in the choice."""
        judged = self.judged
        highest = judged.scores[:, 1:] + 3 * np.linalg.norm(judged.errors[..., 1:], axis=1) + judged.hidden[:, 1:]
        limits = np.where((highest > -_NEAR_LIMIT).any(axis=0), _LIMIT_MISFIT * self.precision, np.inf)
        if not self.optimum.feasible:  # then only the way towards the limits counts
            return np.concatenate([[np.inf], limits * (1 + self.optimum.rank[1])])
        pairs = max((self.box.high > self.box.low).sum() / 2, 1.0)  # each variable brings a misfit of its own
        return np.concatenate([[_OBJECTIVE_MISFIT * self.precision * math.sqrt(pairs)], limits])

    @cached_property
    def _residuals(self) -> tuple[Floats, Floats]:
        """Of each row and score, in units of what is tolerable, with each group's part in their errors."""
        scores = self.judged.scores
        objective, limits = np.maximum(self.criteria.size(scores[:, 0]), self.size), np.maximum(1 + scores[:, 1:], 1)
        scales = np.column_stack([objective, limits]) * self._tolerances
        with np.errstate(invalid="ignore"):
            residuals = (scores - self.model(self.batch.rows)) / scales
        errors = (self.judged.errors - self.model.errors(self.batch.rows)) / scales[:, None]
        return np.where(np.isfinite(residuals), residuals, 0.0), errors
