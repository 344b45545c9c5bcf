"""Fitting the metamodel: stochastic kriging (Ankenman, Nelson and Staum 2010), in which each row has its own noise."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from modules.arrays import Bools, Floats
from modules.expressions import Node, evaluate
from modules.metamodel.kernel import Kernel, likeliest_kernel
from modules.metamodel.model import STANDARD_ERRORS, Metamodel
from modules.metamodel.process import Process, Scale
from modules.pipeline.sample import Sample
from modules.pipeline.unseen import MISSED
from modules.problem.space import Space
from modules.problem.statement import Problem
from modules.regression import Input

_MOST_ROWS, _ROWS_FOR_SETTINGS = 400, 200
"""The work goes as the cube of the rows. The settings need many fits, and the prediction one."""
_MOST_TUNED = 16
"""Quantities whose kernels get settings of their own. With more than this, all get fewer rows too."""
_NOTICEABLE = 0.05
"""A quantity's logarithm is taken after adding the amount of it that moves some formula by this share."""
_BELOW_LEAST = 0.01
"""A limit's measure counts in factors however small it gets, so what is added to it is this share of its least."""
_FAR_WORSE, _FAR_NOISE = 2.5, 0.02
"""A row that is this many times the best objective gets noise, of this share for each further multiple. Otherwise the
steep walls of the valley would set the kernel's lengths."""
_UNMEASURED_NOISE = 0.002
"""The most relative noise that rows are taken to have beyond what their groups show."""
_FEW_EVENTS = 0.15
"""A row with more relative noise than this rests on so few events that its logarithm is biased."""
_SKEWED = 0.02
"""Beyond this relative noise, rows on common numbers may all have missed the same rare events, which their groups
cannot show. They then give way to fresh rows."""
_SHARED_BIAS = 0.25
"""Of a fresh row's standard error: what ratio estimates and control variates may be off by in every row alike."""
_INDEPENDENT_SHARE = 0.15
"""The correlations are shrunk by this much, so that errors never seem to cancel wholly."""
_FROM_ZERO = 0.1
"""Of a range that starts at 0: the shift under its power. A smaller one stretches a part that hardly matters."""


@dataclass(frozen=True, eq=False)
class Observation:
    point: Mapping[str, float]
    sample: Sample
    is_fresh: bool
    """Otherwise it shares its random numbers with the other rows of the search."""


def fit_metamodel(
    problem: Problem,
    inputs: Sequence[Input],
    formulas: Sequence[Node],
    observations: Sequence[Observation],
    answer: Observation,
    is_anchored: bool = True,
) -> Metamodel:
    """Of the quantities that `formulas` read. If `is_anchored`, it agrees exactly with the sample at the `answer`."""
    names = problem.quantities(*formulas)
    inputs = tuple(replace(one, shift=max(one.shift, _FROM_ZERO * one.high)) if one.shift else one for one in inputs)
    anchor = np.array([answer.point[source.name] for source in inputs])
    if not inputs:
        return _of_one_sample(names, answer.sample)
    offsets = {name: _noticeable_amount(problem, formulas, answer, name) for name in names}
    most = int(_MOST_ROWS * math.sqrt(min(_MOST_TUNED / max(len(names), 1), 1.0)))
    rows = _Rows(problem, Space(inputs), [answer, *observations], most)
    by_weight = sorted(names, key=lambda name: -abs(answer.sample.rates[name]) / (offsets[name] or math.inf))
    for name in set(names) & set(problem.quantities(*(one.difference for one in problem.constraints))):
        offsets[name] = min(offsets[name], _BELOW_LEAST * rows.least(name))
    processes = {name: rows.process(name, offsets[name], name in by_weight[:_MOST_TUNED]) for name in names}
    correlations = _correlations([_standard_residuals(one, len(rows.rows)) for one in processes.values()])
    for name, process in processes.items() if is_anchored else ():
        processes[name] = _anchored(process, anchor, answer.sample.rates[name])
    return Metamodel(inputs, rows.rows, anchor, processes, correlations)


class _Rows:
    """The observations that are used. The first is the answer's."""

    def __init__(self, problem: Problem, space: Space, observations: Sequence[Observation], most: int) -> None:
        self._inputs = space.inputs
        rows = np.array([[one.point[source.name] for source in space.inputs] for one in observations])
        is_fresh = np.array([one.is_fresh for one in observations])
        efforts = np.array([one.sample.events for one in observations], float)
        multiples = _multiples_of_best(problem, observations)
        chosen = _spread(space.to_unit(rows), efforts, is_fresh, multiples, most)
        self.rows, self._is_fresh = rows[chosen], is_fresh[chosen]
        self._samples = [observations[at].sample for at in chosen]
        self._far_noise = _FAR_NOISE * np.clip(multiples[chosen] - _FAR_WORSE, 0.0, 1 / _FAR_NOISE)

    def least(self, name: str) -> float:
        """The smallest value of the quantity that some row allows; infinite if that is not above 0."""
        least = min(sample.rates[name] + sample.unseen[name] for sample in self._samples)
        return least if least > 0 else math.inf

    def process(self, name: str, offset: float, is_tuned: bool) -> Process:
        values = np.array([sample.rates[name] for sample in self._samples])
        unseen = np.array([sample.unseen[name] for sample in self._samples])
        if np.ptp(values) == 0:
            pooled = 1 / np.sum(1 / unseen[self._is_fresh]) if unseen[self._is_fresh].all() else 0.0
            return _constant(float(values[0]), max(pooled, 0.0) / STANDARD_ERRORS, self._inputs)
        deviations = _stacked([sample.deviations[name] for sample in self._samples])
        scale = _scale_of(values[self._far_noise == 0], values, offset)
        variances = (deviations**2).sum(axis=1)
        response, noise = scale.response(values), (variances + (unseen / 2) ** 2) / scale.slope(values) ** 2
        relative = np.sqrt(noise) * scale.spread * (scale.offset is not None)
        sharing = _sharing(deviations, self._is_fresh) * np.maximum(relative * ~self._is_fresh / _SKEWED, 1.0) ** 2
        far = (self._far_noise / scale.spread) ** 2 if scale.offset is not None else self._far_noise**2
        kernel = Kernel.usual(self._inputs)
        if is_tuned:
            some = slice(_ROWS_FOR_SETTINGS)
            most_nugget = (_UNMEASURED_NOISE / (1.0 if scale.offset is None else scale.spread)) ** 2
            kernel = likeliest_kernel(
                self._inputs, self.rows[some], response[some], (noise * sharing + far)[some], most_nugget
            )
        process = Process(scale, kernel, self.rows, response, noise * sharing + far)
        if (is_sparse := relative > _FEW_EVENTS).any():
            # One step of iteratively reweighted least squares: a count is weighed by its expected size, not its own.
            worth = np.where(values > 0, variances / np.where(values > 0, values, 1.0), unseen / MISSED)
            expected = scale.quantity(process.predict(self.rows, False)[0])
            linear = scale.response(expected) + (values - expected) / scale.slope(expected)
            response = np.where(is_sparse, linear, response)
            noise = np.where(is_sparse, worth * (expected + worth) / scale.slope(expected) ** 2, noise)
            process = Process(scale, kernel, self.rows, response, noise * sharing + far)
        least_error = _SHARED_BIAS * float(np.median(np.sqrt(noise[self._is_fresh])))
        # Where the process was excused from following the rows, its band must own up to how far it misses them.
        beyond_noise = np.maximum(process.left_out()[0] ** 2 - STANDARD_ERRORS**2 * noise * sharing, 0.0)
        misses = np.where(self._far_noise > 0, beyond_noise + far / STANDARD_ERRORS**2, 0.0)
        return replace(process, least_error=least_error, misses=misses)


def _multiples_of_best(problem: Problem, observations: Sequence[Observation]) -> Floats:
    """Each one's first objective, as a multiple of the answer's. With several objectives, no row is far worse."""
    (objective, *others), answer = problem.objectives, observations[0]
    best = problem.values(answer.point, answer.sample.rates)
    size = float(objective.scale(best))
    if others or not 0 < size < math.inf:
        return np.ones(len(observations))
    shortfalls = np.array([objective.shortfall(problem.values(one.point, one.sample.rates)) for one in observations])
    return np.asarray(np.nan_to_num(1 + (shortfalls - objective.shortfall(best)) / size, nan=np.inf, posinf=1e6))


def _spread(unit: Floats, efforts: Floats, is_fresh: Bools, multiples: Floats, most: int) -> list[int]:
    """Positions of rows that lie apart, so that any first few of them cover the range. Repeats on common numbers go.

    Precise rows are preferred, and so are those near the answer, where a step matters most.
    """
    from_answer = np.linalg.norm(unit - unit[0], axis=1)
    merits = (
        efforts**0.25 * np.where(is_fresh, 3.0, 1.0) / np.sqrt(0.02 + from_answer) / np.sqrt(np.maximum(multiples, 1))
    )
    least_gaps = np.where(is_fresh, 1e-2, 0.0)  # a fresh row tells something new even where another lies
    chosen, gaps = [0], from_answer
    merits[0] = 0.0
    while len(chosen) < most and (scores := merits * np.maximum(gaps, least_gaps)).max() > 0:
        chosen.append(int(scores.argmax()))
        merits[chosen[-1]] = 0.0
        gaps = np.minimum(gaps, np.linalg.norm(unit - unit[chosen[-1]], axis=1))
    return chosen


def _noticeable_amount(problem: Problem, formulas: Sequence[Node], answer: Observation, name: str) -> float:
    """Rates reach 0, and their logarithm must not chase amounts that are too small to change any formula."""
    sample = answer.sample
    values = problem.values(answer.point, sample.rates)
    step = 1e-3 * max(abs(sample.rates[name]), sample.unseen[name])
    amounts = []
    for formula in formulas:
        before, after = (float(evaluate(formula, values | {name: values[name] + way})) for way in (0.0, step))
        size = min(abs(before), abs(1 - before))  # a share near 1 is judged by what it lacks
        if after != before and math.isfinite(after - before):
            amounts.append(_NOTICEABLE * size * step / abs(after - before))
    return max(min(amounts, default=0.0), _NOTICEABLE * min(abs(sample.rates[name]), step / 1e-3), step)


def _scale_of(near: Floats, values: Floats, offset: float) -> Scale:
    if values.min() < 0:
        return Scale(float(near.mean()), float(near.std() or values.std()), None, None)
    offset = offset or _NOTICEABLE * float(np.median(values[values > 0]))
    logarithms = np.log(near + offset)
    return Scale(float(logarithms.mean()), max(float(logarithms.std()), 0.01), offset, 0.0)


def _stacked(deviations: Sequence[Floats]) -> Floats:
    width = max(map(len, deviations))
    return np.array([np.pad(row, (0, width - len(row))) for row in deviations])


def _sharing(deviations: Floats, is_fresh: Bools) -> Floats:
    """Among how many rows each one's error is shared. Together, those are worth no more than one."""
    sizes = np.linalg.norm(deviations, axis=1)
    directions = deviations / np.where(sizes > 0, sizes, 1.0)[:, None] * ~is_fresh[:, None]
    by_chance = 1 / np.maximum(np.count_nonzero(deviations, axis=1), 1)[:, None]
    shared = (directions @ directions.T) ** 2 - by_chance * ~is_fresh
    relative_weights = np.minimum(sizes[:, None] / np.where(sizes > 0, sizes, np.inf), 1.0) ** 2
    return np.where(is_fresh, 1.0, np.maximum((shared * relative_weights).sum(axis=1), 1.0))


def _standard_residuals(process: Process, count: int) -> Floats:
    if not len(process.rows):
        return np.zeros(count)
    residuals, errors = process.left_out()
    return np.clip(residuals / errors, -3, 3)  # so that one row at a step does not decide


def _correlations(errors: Sequence[Floats]) -> Floats:
    if not errors:
        return np.empty((0, 0))
    sizes = np.linalg.norm(errors, axis=1)
    directions = np.array(errors) / np.where(sizes > 0, sizes, 1.0)[:, None]
    correlations = (1 - _INDEPENDENT_SHARE) * directions @ directions.T
    np.fill_diagonal(correlations, 1.0)
    return np.asarray(correlations)


def _anchored(process: Process, anchor: Floats, confirmed: float) -> Process:
    if not len(process.rows):
        return process
    correction = process.scale.response(np.array([confirmed])) - process.predict(anchor[None], False)[0]
    return replace(process, anchor=anchor, correction=float(correction[0]))


def _constant(value: float, error: float, inputs: Sequence[Input]) -> Process:
    scale = Scale(value, 1.0, None, 0.0 if value >= 0 else None)
    return Process(scale, Kernel.usual(inputs), np.empty((0, len(inputs))), np.empty(0), np.empty(0), error)


def _of_one_sample(names: Sequence[str], sample: Sample) -> Metamodel:
    """Where no variable changes the simulation, prices only weigh its confirmation anew."""
    errors = {
        name: float(np.linalg.norm(sample.deviations[name])) + sample.unseen[name] / STANDARD_ERRORS for name in names
    }
    processes = {name: _constant(sample.rates[name], errors[name], ()) for name in names}
    return Metamodel(
        (), np.empty((0, 0)), np.empty(0), processes, _correlations([sample.deviations[name] for name in names])
    )
