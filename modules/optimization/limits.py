"""Showing that an answer meets its limits.

Common random numbers give surfaces their shape, but leave their level in doubt. So the place of a limit is found by
stochastic root-finding (retrospective approximation; Chen and Schmeiser 2001): ever longer fresh samples correct the
level, and the surfaces supply the slope. The answer then stands back from the limit by a margin that its confirmation
should clear. Only that confirmation gives the verdict, and no point is confirmed twice in the hope of a better draw.
With less effort the margin is wider, so the answer is dearer and no less safe.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from modules.arrays import Floats
from modules.optimization.criteria import FAR, Criteria, Model
from modules.optimization.laboratory import LEAST_EVENTS, Batch, Laboratory
from modules.optimization.solver import best_of, descend, minimize, multipliers
from modules.pipeline.interface import Simulator
from modules.pipeline.sample import Sample
from modules.pipeline.verdicts import is_shown_safe
from modules.problem.space import Space
from modules.problem.statement import Problem

_TO_SHOW = 1.7
"""Standard errors from a limit at which a confirmation shows it to be met: Student's one-sided 95 % point."""
_TO_SPARE = (1.0, 1.5, 3.0)
"""Further standard errors of the margin, at each attempt. The first passes five times in six."""
_USUAL_MARGIN = _TO_SHOW + math.sqrt(2) * _TO_SPARE[0]
"""In standard errors, where the level is known as well as the confirmation will know it."""
_MARGIN_COST = 1.2
"""Precisions of the objective that the margin may cost. With the noise of the level, the loss stays under 2.5."""
_MOST_EVENTS = 2e8
"""For a confirmation that is finer than the precision, so as to narrow a dear margin: under a minute."""
_FINEST = 1 / 50
"""Of the precision. A standard error below this is lost in the rounding of the answer."""
_COARSEST, _CHEAP_EVENTS = 5, 1e7
"""A limit that costs little is measured as well as a second of simulation allows, and to this many precisions."""
_FREE_EVENTS = 5e5
"""So many take less time than choosing how to simulate them."""
_READING_SHARE, _CONFIRMING_SHARE = 0.25, 0.45
"""Of the effort that is left, so that some always remains for a safer point."""
_READINGS, _GROWTH = 6, 8
"""Each reading is up to this many times as long as the last, and taken nearer to the root."""
_SLOPE_ERROR = 0.05
"""What a surface's slope may be off by beyond its noise, through its shape."""
_CLEAR = 3.0
"""Standard errors from a limit, beyond which a second look could not fairly change the verdict."""


@dataclass(frozen=True, eq=False)
class Chart:
    """What is believed round a point: surfaces, and the box in which they may move it."""

    model: Model
    box: Space
    row: Floats


Redraw = Callable[[Chart, Floats, Floats], Chart]
"""From a chart, a row and that row's excess with its margin, a new chart whose row allows for that excess."""


@dataclass(frozen=True, eq=False)
class Confirmed:
    row: Floats
    sample: Sample
    model: Model
    limit_precision: float | None = None
    margin_cost: float = 0.0
    """The share of the objective that standing back from the limits costs."""
    gap: float | None = None
    """As for a `Choice`."""


@dataclass(frozen=True, eq=False)
class _Reading:
    """A fresh sample's excesses at one row."""

    row: Floats
    excess: Floats
    noise: Floats
    unseen: Floats
    events: float


def decisive_sample(simulator: Simulator, problem: Problem, point: dict[str, float], attempt: int = 0) -> Sample:
    """A confirmation of a given policy. If it is near a limit, it only sizes a longer one, which gives the verdict."""
    sample, values = simulator.confirm(point, problem, attempt), problem.values(point)
    estimates = [sample.estimate(one.difference, values) for one in problem.simulated_constraints]
    distances = [2 * abs(one.value) / one.half_width for one in estimates if 0 < one.half_width < math.inf]
    nearest = min(distances, default=math.inf)
    if nearest > _CLEAR or simulator.runs or simulator.events_left < 4 * sample.events:
        return sample
    finer = _CLEAR / max(nearest, 1.0) * math.sqrt(2)  # so that it would be clear, at up to 18 times the effort
    return simulator.confirm(point, replace(problem, limit_precision=problem.precision / finer), attempt + 1)


def confirmed(lab: Laboratory, chart: Chart, redraw: Redraw | None) -> Confirmed:
    """The cheapest policy that could be shown to meet the limits; failing any, the nearest miss."""
    lab.reserve = 0.0
    lab.progress("confirming")
    if not chart.model.criteria.constraints:
        row = tidied(chart.model, chart.box, chart.row)
        return Confirmed(row, lab.simulator.confirm(lab.space.point(row), lab.problem), chart.model)
    return _Approach(lab, chart, redraw).answer()


def tidied(model: Model, box: Space, row: Floats) -> Floats:
    """The row with as few digits as the surfaces cannot tell from it."""
    scores, space = model(row[None])[0], model.criteria.space
    unnoticed = model.criteria.problem.precision / 50
    worst = np.concatenate([scores[:1] + unnoticed * model.criteria.size(scores[0]), np.maximum(scores[1:], 0)])
    worst[1:] += unnoticed
    is_exact = box.integer | (row <= space.low) | (row >= space.high)
    for digits in (3, 4, 5, 6):
        short = np.array([float(f"{x:.{digits}g}") for x in row])
        short = np.where(is_exact | (short < box.low) | (short > box.high), row, short)
        if (box.excess(short) <= np.maximum(box.excess(row), 0)).all() and (model(short[None])[0] <= worst).all():
            return short
    return row


class _Approach:
    def __init__(self, lab: Laboratory, chart: Chart, redraw: Redraw | None) -> None:
        self.lab, self.chart, self.redraw = lab, chart, redraw
        self.criteria: Criteria = chart.model.criteria
        self.precision = lab.problem.precision
        self.row = chart.row
        self.readings: list[_Reading] = []
        self.tried: list[Confirmed] = []
        self.trusts_rows = True

    def answer(self) -> Confirmed:
        self.lab.tune(self.row)
        for spare in _TO_SPARE:
            is_in_reach = self._aim(spare)
            if not is_in_reach or any((self.row == one.row).all() for one in self.tried):
                break
            if self._confirms(self.row, 2 * float(self._confirming_noise().min())):
                return self.tried[-1]
        for row in self._fallbacks():
            if not any((row == one.row).all() for one in self.tried) and self._confirms(row, None):
                return self.tried[-1]
        return min(self.tried, key=lambda one: self._reading(one.row, one.sample).excess.max())

    def _aim(self, spare: float) -> bool:
        """Move to the best point that keeps a margin from the limits. Says whether there is one."""
        is_in_reach = True
        for _ in range(_READINGS):
            if self.readings:
                is_in_reach = self._move(spare)
            excess, noise = self._level(self.row)
            shortfall = float(((noise / self._wanted_noise(excess)) ** 2).max())
            if shortfall <= 1 or not self._read(shortfall):
                self.row = self.row if self.readings else tidied(self.chart.model, self.chart.box, self.row)
                return is_in_reach and bool(self.readings or (excess <= 0).all())
        return self._move(spare)

    def _move(self, spare: float) -> bool:
        excess, noise = self._level(self.row)
        confirming = self._confirming_noise()
        margins = _TO_SHOW * confirming + spare * np.hypot(noise, confirming) + self._unseen()
        chart = self.chart
        model = chart.model.tightened(excess + margins - chart.model(self.row[None])[0, 1:])
        found = descend(model, chart.box, self.row, self.criteria.landmarks)
        if not found.feasible:
            found = minimize(model, chart.box, self.lab.seed, starts=2, known=found.row[None])[0]
        is_hemmed_in = not found.feasible or _is_on_inner_edge(self.lab.space, chart.box, found.row)
        if is_hemmed_in and self.redraw is not None:
            redraw, self.redraw = self.redraw, None if self.tried else self.redraw
            self.chart = redraw(chart, self.row, excess + margins)
            if (self.chart.row != self.row).any():
                self.row = self.chart.row
                return True
        self.row = tidied(model, chart.box, found.row)
        return found.feasible

    def _level(self, row: Floats) -> tuple[Floats, Floats]:
        """The excesses at `row` and their standard errors, from the readings as the surfaces carry them there."""
        model = self.chart.model
        readings = [one for one in self.readings if self.chart.model.surfaces.covers(one.row)]
        rows = np.array([row, *(one.row for one in readings)])
        predicted, errors = model(rows)[:, 1:] - model.criteria.margins, model.errors(rows)[..., 1:]
        if not readings:  # the rows chose this point, so their own word for it is not taken at face value
            return predicted[0], np.linalg.norm(errors[0], axis=0) + _SLOPE_ERROR
        changes = predicted[0] - predicted[1:]
        carried = ((errors[1:] - errors[0]) ** 2).sum(axis=1) + (_SLOPE_ERROR * changes) ** 2
        weights = 1 / (np.array([one.noise for one in readings]) ** 2 + carried + 1e-30)
        excess = np.array([one.excess for one in readings]) + changes
        return (weights * excess).sum(axis=0) / weights.sum(axis=0), weights.sum(axis=0) ** -0.5

    def _wanted_noise(self, excess: Floats) -> Floats:
        """The standard errors at which the margin costs little, or fits into the room that there is anyway."""
        model = self.chart.model.tightened(excess - self.chart.model(self.row[None])[0, 1:])
        best = descend(model, self.chart.box, self.row)
        prices = multipliers(model, self.chart.box, best) / self.criteria.size(best.scores[0])
        affordable = _MARGIN_COST * self.precision / (prices.sum() or math.inf)
        room = np.where(prices > 0, affordable, np.abs(excess))
        coarsest = np.where(prices > 0, min(2 * self._coarsest, self._noise_of(_FREE_EVENTS)), np.inf)
        finest = np.clip(self._noise_of(_MOST_EVENTS), _FINEST * self.precision, self.precision / 2)
        return np.maximum(np.minimum(room / _USUAL_MARGIN, coarsest), finest)

    @property
    def _coarsest(self) -> float:
        """The largest standard error for a confirmation: that of the precision, if it was asked for or comes cheap."""
        if self.lab.problem.limit_precision is not None:
            return self.lab.problem.limit_precision / 2
        cheap = self._noise_of(_CHEAP_EVENTS) if self.readings else 0.0
        return float(np.clip(cheap, self.precision / 2, _COARSEST * self.precision))

    def _noise_of(self, events: float) -> float:
        """The standard error of the noisiest constraint in a sample of this size."""
        longest = max(self.readings, key=lambda one: one.events, default=None)
        return float(longest.noise.max()) * math.sqrt(longest.events / events) if longest else math.inf

    def _confirming_noise(self) -> Floats:
        """The standard errors that the confirmation will have."""
        wanted = np.minimum(self._wanted_noise(self._level(self.row)[0]), self._coarsest)
        if not self.readings:
            return wanted
        longest, simulator = max(self.readings, key=lambda one: one.events), self.lab.simulator
        if simulator.runs:
            return longest.noise + 1e-30
        events = max(_CONFIRMING_SHARE * simulator.events_left, longest.events)
        return np.maximum(wanted, longest.noise * math.sqrt(longest.events / events))

    def _unseen(self) -> Floats:
        """What the confirmation's bound will allow for unseen events. That falls as the variance does."""
        last = self.readings[-1]
        return last.unseen * np.minimum(self._confirming_noise() / (last.noise + last.unseen + 1e-30), 1.0) ** 2

    def _read(self, shortfall: float) -> bool:
        """Take a sample that cuts the variance of the level by up to this factor, if there is effort for one."""
        lab, done = self.lab, sum(one.events for one in self.readings)
        wanted = done * min(max(shortfall - 1, 0.5), _GROWTH) if done else _GROWTH * lab.first_effort
        events = max(min(wanted, _READING_SHARE * lab.simulator.events_left), LEAST_EVENTS)
        if self.readings and (lab.simulator.runs or events < done / 2 or not self.trusts_rows):
            return False
        (sample,) = lab.samples(self.row[None], events, "limit", stream=100 + len(self.readings))
        assert isinstance(sample, Sample)
        self.readings.append(self._reading(self.row, sample))
        return True

    def _confirms(self, row: Floats, precision: float | None) -> bool:
        """`precision` is that of the limits. With none, as if the policy had been given."""
        lab, attempt = self.lab, 2 * len(self.tried)
        point = lab.space.point(row)
        if precision is None:
            sample = decisive_sample(lab.simulator, lab.problem, point, attempt)
        else:
            sample = lab.simulator.confirm(point, replace(lab.problem, limit_precision=precision), attempt)
        reading, (excess, noise) = self._reading(row, sample), self._level(row)
        if self.readings and (np.abs(reading.excess - excess) > _CLEAR * np.hypot(noise, reading.noise)).any():
            self.readings, self.trusts_rows = [], False  # rows take short cuts that a confirmation does not
        self.readings.append(reading)
        self.tried.append(Confirmed(row, sample, self.chart.model, 2 * self._coarsest, self._margin_cost(row)))
        return is_shown_safe(lab.problem, point, sample)

    def _margin_cost(self, row: Floats) -> float:
        """Against the best point right on the limits, as far as the surfaces show it."""
        chart = self.chart
        if not chart.model.surfaces.covers(row):
            return 0.0
        scores = chart.model(row[None])[0]
        model = chart.model.tightened(self._level(row)[0] - scores[1:])
        best = descend(model, chart.box, np.clip(row, chart.box.low, chart.box.high))
        return float((scores[0] - best.value) / self.criteria.size(scores[0])) if best.feasible else 0.0

    def _reading(self, row: Floats, sample: Sample) -> _Reading:
        values = self.lab.problem.values(self.lab.space.point(row))
        excess, noise, unseen = [], [], []
        for constraint, size in zip(self.criteria.constraints, self.criteria.sizes, strict=True):
            estimate = sample.estimate(constraint.difference, values)
            value = estimate.value if math.isfinite(estimate.value) else estimate.high
            error = float(np.nan_to_num(np.linalg.norm(sample.errors(constraint.difference, values))))
            beyond_noise = max(estimate.high - value - 2 * error, 0.0)
            excess.append(value / size)
            noise.append(max(error, beyond_noise / 2) / size)
            unseen.append(beyond_noise / size)
        finite = np.nan_to_num([excess, noise, unseen], nan=FAR, posinf=FAR, neginf=-FAR)
        return _Reading(row, finite[0], finite[1], finite[2], sample.events)

    def _fallbacks(self) -> list[Floats]:
        """The cheapest of all simulated rows that was clearly safe, if there is one, and then the safest point."""
        lab = self.lab
        rows = np.array([[row.point[source.name] for source in lab.space.inputs] for row in lab.rows])
        judged = self.criteria.judge(Batch.of(rows, [row.sample for row in lab.rows], lab.read))
        cautious = judged.scores + (_CLEAR + 1) * np.linalg.norm(judged.errors, axis=1) + judged.hidden  # of many rows
        (cheapest,) = best_of(lambda rows: cautious, lab.space, rows)
        return [cheapest.row, rows[cautious[:, 1:].max(axis=1).argmin()]] if cheapest.feasible else [self.row]


def _is_on_inner_edge(space: Space, box: Space, row: Floats) -> bool:
    edge = ((row <= box.low) & (box.low > space.low)) | ((row >= box.high) & (box.high < space.high))
    return bool((edge & (box.high > box.low) & ~box.integer).any())
