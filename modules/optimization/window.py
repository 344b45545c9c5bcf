"""One window of the refinement: where it lies, and what its rows and surfaces say."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from modules.arrays import Bools, Floats
from modules.errors import Refusal
from modules.optimization.criteria import Criteria, Model
from modules.optimization.laboratory import Laboratory
from modules.optimization.solver import Optimum, best_of, descend, minimize, multipliers, violation
from modules.pipeline.designs import window_rows
from modules.problem.space import Space
from modules.regression import beyond_noise, term_count

_SHAKES = 8


def on_lattice(space: Space, row: Floats, halves: Floats) -> Space:
    """A box round `row` of these half-widths in unit coordinates. Nearby rows get the very same box."""
    centre = np.clip(np.round(2 * space.to_unit(row) / halves) * halves / 2, halves, 1 - halves)
    low, high = space.from_unit(centre - halves), space.from_unit(centre + halves)
    low = np.where(space.integer, np.clip(np.round(low), space.low, np.maximum(row - 1, space.low)), low)
    high = np.where(space.integer, np.clip(np.round(high), np.minimum(row + 1, space.high), space.high), high)
    # Near 0 a cost that is flat enough for so wide a window is no longer logarithmic.
    inputs = [
        replace(one, shift=max(one.shift, one.high / 4)) if one.shift and one.low < one.high / 10 else one
        for one in space.within(low, high).inputs
    ]
    return replace(space, inputs=tuple(inputs))


def window_size(lab: Laboratory, box: Space) -> int:
    moving = int((box.high > box.low).sum())
    return max(17, 6 * moving + round(1.6 * term_count(lab.settings.model, moving)), 13 * moving + 3)


@dataclass(frozen=True)
class Doubt:
    regret: float
    """What the choice may lose through noise, at two standard errors, relative to the objective."""
    factor: float
    """By how much the variance of the rows has to fall. At most 1 if it need not."""


class Window:
    """Simulates a box, fits its surfaces, and finds their optimum."""

    def __init__(self, lab: Laboratory, criteria: Criteria, box: Space, events: float) -> None:
        self.lab, self.criteria, self.precision = lab, criteria, lab.problem.precision
        model, rows = lab.settings.model, window_rows(box, window_size(lab, box), lab.seed)
        self.events = lab.affordable(events, len(rows))
        self.batch = batch = lab.run(rows, self.events, "window")
        self.asked, self.box = box, batch.narrowed(box, len(rows))
        try:
            surfaces = lab.fit(batch, self.box, "polynomial" if model == "auto" else model)
        except Refusal:  # the window has too few levels of some variable for the model that the study names
            surfaces = lab.fit(batch, self.box, "polynomial")
        self.model, self.judged = Model(criteria, surfaces), criteria.judge(batch)
        self.enough = criteria.enough(self.best_row.value)
        method = "slsqp" if lab.settings.method == "auto" else lab.settings.method
        self.optima = minimize(self.model, self.box, lab.seed, method, 2, batch.rows, criteria.landmarks, self.enough)
        self.optimum = self.optima[0]
        self.blocked = len(batch.rows) < len(rows) and lab.refuses(self.optimum.row)
        if self.blocked:
            self.optimum = self.best_row
        self.size = float(criteria.size(self.optimum.scores[0]))

    @cached_property
    def multipliers(self) -> Floats:
        return multipliers(self.model, self.box, self.optimum)

    @cached_property
    def best_row(self) -> Optimum:
        return best_of(lambda rows: self.judged.scores, self.box, self.batch.rows)[0]

    @cached_property
    def misfit(self) -> float:
        """How far the surfaces miss the rows beyond noise, over what is tolerable. The worst of the scores."""
        residuals, errors = self._residuals
        return max(beyond_noise(residuals[:, column], errors[..., column]) for column in range(residuals.shape[1]))

    @cached_property
    def believed(self) -> Optimum:
        """The surfaces' optimum, unless they fit too badly for its lead over the best row to be believed."""
        optimum, row = self.optimum, self.best_row
        if self.misfit <= 1 or (optimum.feasible and not row.feasible):
            return optimum
        return optimum if optimum.feasible and row.value - optimum.value > 3 * self._misfit_in_value else row

    @property
    def _misfit_in_value(self) -> float:
        return self.misfit * min(self._tolerances[0], 5 * self.precision) * self.size

    @cached_property
    def rises(self) -> Floats:
        """How much the scores that matter change along each variable, in units of what is tolerable."""
        steps = self.box.from_unit(np.linspace(0, 1, 9)[:, None] * np.ones(len(self.box)))
        lines = [np.where(axis, steps, self.optimum.row) for axis in np.eye(len(self.box), dtype=bool)]
        scores = np.nan_to_num(self.model(np.vstack(lines)), posinf=1e100, neginf=-1e100)
        ranges = np.ptp(scores.reshape(len(lines), len(steps), -1), axis=1) / self._tolerances
        ranges[:, 0] /= self.size
        return ranges.max(axis=1)

    def pressing(self, space: Space) -> Bools:
        """The variables whose optimum lies at an edge of the window that is not a bound, and gains by doing so."""
        unit = self.box.to_unit(self.optimum.row)
        margin = np.where(space.integer, 1e-9, 0.08)
        below, above = (unit < margin) & (self.box.low > space.low), (unit > 1 - margin) & (self.box.high < space.high)
        edge = below | above
        if not edge.any():
            return edge
        low, high = (self.box.from_unit(np.full(len(unit), share)) for share in (0.25, 0.75))
        low, high = np.where(space.integer, self.box.low + 1, low), np.where(space.integer, self.box.high - 1, high)
        low, high = np.where(below, low, self.box.low), np.where(above, high, self.box.high)
        inner = self.box.within(np.minimum(low, self.box.high), np.maximum(high, self.box.low))
        held_back = descend(self.model, inner, np.clip(self.optimum.row, inner.low, inner.high), (), self.enough)
        if not held_back.feasible:
            return edge & (held_back.rank[0] > 0 or held_back.rank[1] > 1.002 * self.optimum.rank[1])
        errors = self.model.errors(np.array([held_back.row, self.optimum.row]))[..., 0]
        least = max(self.size * self.precision / 12, float(np.linalg.norm(errors[0] - errors[1])))
        return edge & (held_back.value - self.optimum.value > least)

    def at_refusals(self) -> Bools:
        """The variables whose optimum is stopped by rows that could not be simulated."""
        row = self.optimum.row
        if self.blocked:
            return self.box.high > self.box.low
        return ((row <= self.box.low) & (row > self.asked.low)) | ((row >= self.box.high) & (row < self.asked.high))

    def least_possible(self) -> float:
        """A generous bound on the objective here; infinite if the constraints are clearly out of reach."""
        noise = np.linalg.norm(self.model.errors(self.optimum.row[None])[0], axis=0)
        room = 4 * noise + 4 * self.misfit * np.nan_to_num(self._tolerances, posinf=0.0)
        if (self.optimum.scores[1:] > room[1:]).any():
            return math.inf
        value = min(self.optimum.value, self.best_row.value if self.best_row.feasible else math.inf)
        return value - 4 * noise[0] - 4 * self._misfit_in_value - self.multipliers @ room[1:]

    def doubt(self) -> Doubt:
        """The cheap tests come first. The regret is worked out only once they pass."""
        factor = self._noise_factor()
        if factor > 1 and self.lab.raised(self.events, factor, len(self.batch.rows)) > self.events:
            return Doubt(math.nan, factor)
        regret = self._regret()
        return Doubt(regret, regret / (self.precision / 2))

    @cached_property
    def _tolerances(self) -> Floats:
        """The misfit allowed to each score. A constraint's level is corrected later, so its shape is what counts."""
        noise = np.linalg.norm(self.judged.errors[..., 1:], axis=1)
        near = (self.judged.scores[:, 1:] + 3 * noise + self.judged.hidden[:, 1:] > -0.05).any(axis=0)
        objective = self.precision / 3 * math.sqrt(max(1.0, (self.box.high > self.box.low).sum() / 2))
        if self.optimum.feasible:
            return np.concatenate([[objective], np.where(near, 2 * self.precision, np.inf)])
        return np.concatenate([[np.inf], np.where(near, 5 * self.precision * (1 + self.optimum.rank[1]), np.inf)])

    @cached_property
    def _scales(self) -> Floats:
        """For each row and score, the error that is tolerable."""
        scores = self.judged.scores
        sizes = np.column_stack(
            [np.maximum(self.criteria.size(scores[:, 0]), self.size), np.maximum(1 + scores[:, 1:], 1)]
        )
        return sizes * self._tolerances

    @cached_property
    def _residuals(self) -> tuple[Floats, Floats]:
        with np.errstate(invalid="ignore"):
            residuals = (self.judged.scores - self.model(self.batch.rows)) / self._scales
        errors = (self.judged.errors - self.model.errors(self.batch.rows)) / self._scales[:, None]
        return np.where(np.isfinite(residuals), residuals, 0.0), errors

    def _noise_factor(self) -> float:
        row, scores = self.optimum.row, self.optimum.scores
        nearest = np.abs(self.box.to_unit(self.batch.rows) - self.box.to_unit(row)).sum(axis=1).argmin()
        hidden = self.judged.hidden[nearest]
        level = np.linalg.norm(self.model.errors(row[None])[0], axis=0)
        factors = [hidden[0] / self.size / self.precision * self.optimum.feasible]
        for column in np.flatnonzero(np.abs(scores[1:]) < 4 * level[1:] + hidden[1:]) + 1:
            reach = np.ptp(self.judged.scores[:, column])
            allowed = np.clip(0.05 * reach, self.precision / 2, 4 * self.precision)
            factors += [(level[column] / allowed) ** 2, 4 * hidden[column] * (scores[column] + hidden[column] > 0)]
        # Small steps could hide in the scatter about the surfaces.
        scatter = np.mean((self._residuals[1][..., 0] ** 2).sum(axis=1)) / 1.5**2
        cheap = [step for step in (4, 16) if self.lab.is_cheap(step * self.events, len(self.batch.rows))]
        return float(max(*factors, min(scatter, max(cheap, default=0) / 1.5)))

    def _regret(self) -> float:
        """Shake the surfaces by twice their noise, choose again, and see what that choice loses on the unshaken."""
        rng, best = np.random.default_rng(self.lab.seed), self.optimum
        starts = np.array([optimum.row for optimum in self.optima])
        starts = np.vstack([starts, self.batch.rows])
        losses = []
        for weights in 2 * rng.standard_normal((_SHAKES // 2, self.judged.errors.shape[1])):
            for model in (self.model.shaken(weights, best.row), self.model.shaken(-weights, best.row)):
                start = best_of(model, self.box, starts)[0].row
                change = self.model(descend(model, self.box, start, (), 10 * self.enough).row[None])[0] - best.scores
                if best.feasible:
                    losses.append(abs(change[0] + self.multipliers @ change[1:]) / self.size)
                else:
                    losses.append((violation(best.scores[1:] + change[1:]) - best.rank[1]) / (5 + 5 * best.rank[1]))
        return float(np.nan_to_num(np.mean(losses)))
