"""Choosing the simplest surface that fits: out of sample, against the simulation's noise, and without false turns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from modules.arrays import Floats
from modules.errors import Refusal
from modules.regression.equations import equation, model_name
from modules.regression.gaussian import Process, likeliest_process
from modules.regression.polynomials import DEGREES, Polynomial, Polynomials
from modules.regression.surface import Basis, Input, Link, Surface, Surfaces

MAX_PROCESS_ROWS = 1000
_NEGLIGIBLE = 2e-5
"""A relative error that no further term is worth removing."""
_NOISE_PENALTY = 2.5
"""Mallows' Cp charges twice the noise that a model absorbs. A little more prefers the simpler of two equals."""
_FALSE_TURN_PENALTY = 4.0
"""A surface with a false turn gives way to one without that errs up to twice as much."""
_PROBE_LINES, _PROBE_STEPS = 5, 15


def fit_surfaces(
    inputs: Sequence[Input],
    rows: Floats,
    responses: Mapping[str, Floats],
    deviations: Mapping[str, Floats] | None = None,
    model: str = "auto",
) -> Surfaces:
    """A surface for each response, from its values at `rows`, which has a column for each input.

    `deviations` holds, for each response, the rows' `Sample.deviations` stacked. Without them the responses are taken
    to be exact. `model` is `auto`, `polynomial` (as `auto`, with no Gaussian process), or the name of one model.
    """
    polynomials = Polynomials(inputs, rows)
    _check(polynomials, model)
    probes = _probes(inputs, rows)
    fits = {}
    for name, values in responses.items():
        errors = deviations[name] if deviations else np.zeros((len(rows), 1))
        values = np.where(np.abs(values) < 1e-100, 0.0, values)  # their squares would underflow
        fits[name] = _Selection(polynomials, probes, values, errors).choose(model)
    return Surfaces(tuple(inputs), rows, fits)


def check_model(inputs: Sequence[Input], rows: Floats, model: str) -> None:
    """Refuse a named model that these rows cannot determine, before anything is spent on simulating them."""
    _check(Polynomials(inputs, rows), model)


def _check(polynomials: Polynomials, model: str) -> None:
    least = len(polynomials.inputs) + 2 if not polynomials.exhaustive else 1
    if model in DEGREES:
        polynomials.named(model)
    elif model == "gaussian_process" and not least <= polynomials.distinct <= MAX_PROCESS_ROWS:
        needed = f"from {least} to {MAX_PROCESS_ROWS:,} distinct points"
        raise Refusal(f"a Gaussian process needs {needed}, got {polynomials.distinct}", "surface.model")


def beyond_noise(residuals: Floats, errors: Floats) -> float:
    """The root mean square of the residuals less their noise, or 0 where that noise could well explain them.

    `errors` holds each group's part in each residual. Common random numbers correlate the residuals, so the spread of
    their sum of squares is taken from the same groups.
    """
    expected = (errors**2).sum()
    excess = residuals @ residuals - expected
    spread = math.sqrt(2 * ((errors.T @ errors) ** 2).sum())
    return math.sqrt(excess / len(residuals)) if excess > 3 * spread else 0.0


@dataclass(frozen=True)
class _Trial:
    shape: Polynomial | Process
    link: Link
    columns: Floats
    """The response and its deviations, on the link's scale."""
    fitted: Floats
    left_out: Floats
    score: float


class _Selection:
    """The choice for one response. Errors are weighed relative to its size at each row."""

    def __init__(self, polynomials: Polynomials, probes: Floats, values: Floats, errors: Floats) -> None:
        self.polynomials, self.probes, self.values, self.errors = polynomials, probes, values, errors
        self.noise = np.linalg.norm(errors, axis=1)
        sizes = np.abs(values)
        self.plain = Link(floor=0.0) if values.min() >= 0 else Link(ceiling=0.0) if values.max() <= 0 else Link()
        self.one_signed = self.plain != Link()
        self.typical = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
        self.weights = 1 / (sizes + 3 * self.noise + self.typical * (0.1 if self.one_signed else 3.0))
        self.links = self._links()
        self.columns = {
            link: np.column_stack([link.total(values), errors / link.slope(values)[:, None]]) for link in self.links
        }

    def choose(self, model: str) -> Surface:
        if model in DEGREES:
            return self._surface(self._trial(self.polynomials.named(model), self.plain))
        if np.ptp(self.values) <= 1e-12 * self.typical:
            return self._surface(self._trial(self.polynomials.candidates(())[0], self.plain))
        shapes = [
            *self.polynomials.candidates(self._active()),
            *self.polynomials.candidates(self.polynomials.everything),
        ]
        trials = [self._trial(shape, link) for shape in dict.fromkeys(shapes) for link in self.links]
        best = min(trials, key=lambda trial: trial.score)
        if model == "gaussian_process":
            trials = self._processes(best)
        elif model == "auto" and self._wants_process(best):
            trials += self._processes(best)
        return self._surface(self._without_false_turns(trials))

    def _links(self) -> list[Link]:
        sizes = np.abs(self.values)
        if not self.one_signed or not sizes.any():
            return [self.plain]
        offsets = [0.0] if (sizes > 2 * self.noise).all() else []
        if sizes.min() < 0.03 * self.typical or not offsets:
            offsets.append(float(f"{0.1 * self.typical:.1g}"))
        sign = 1.0 if self.plain.floor == 0 else -1.0
        return [self.plain, *(Link(True, sign, offset, self.plain.floor, self.plain.ceiling) for offset in offsets)]

    def _active(self) -> tuple[int, ...]:
        """The inputs that have an effect of their own."""
        everything = self.polynomials.everything
        if len(everything) == 1:
            return everything
        columns = self.columns[self.links[-1]]

        def score(active: tuple[int, ...]) -> float:
            shape = self.polynomials.additive(active)
            fitted = shape.smooth(columns)
            left_out = (columns[:, 0] - fitted[:, 0]) / np.maximum(1 - shape.leverage, 1e-3)
            return left_out @ left_out + (fitted[:, 1:] ** 2).sum()

        full = score(everything)
        margin = 1 + 6 / len(columns)
        return tuple(one for one in everything if score(everything[:one] + everything[one + 1 :]) > margin * full)

    def _trial(self, shape: Polynomial | Process, link: Link) -> _Trial:
        """Its score is the worse of two estimates of the error on new rows.

        Leaving rows out shows a wrong shape. It cannot show noise that neighbouring rows share, which Cp does.
        """
        columns = self.columns[link]
        fitted = shape.smooth(columns)
        total, spare = columns[:, 0], 1 - shape.leverage
        testable = spare > 1e-10
        left_out = np.where(testable, link.response(total - (total - fitted[:, 0]) / np.maximum(spare, 1e-10)), np.nan)
        with np.errstate(over="ignore"):
            score = np.sum(((link.response(fitted[:, 0]) - self.values) * self.weights) ** 2)
            scale = (link.slope(self.values) * self.weights) ** 2
            score += _NOISE_PENALTY * max(scale @ np.einsum("ij,ij->i", fitted[:, 1:], columns[:, 1:]), 0.0)
            if not self.polynomials.exhaustive and len(total) > 1:
                misses = np.where(testable, (left_out - self.values) * self.weights, np.std(self.values * self.weights))
                score = max(score, misses @ misses)
        transformed = link.exponential + any(coding.shift is not None for coding in shape.basis.codings)
        score += len(total) * _NEGLIGIBLE**2 * shape.size
        return _Trial(shape, link, columns, fitted, left_out, score * 1.02**transformed)

    def _misfit(self, trial: _Trial) -> float:
        residuals = (trial.columns - trial.fitted) * (trial.link.slope(self.values) * self.weights)[:, None]
        return beyond_noise(residuals[:, 0], residuals[:, 1:])

    def _wants_process(self, best: _Trial) -> bool:
        enough = 3 * len(self.polynomials.inputs) + 3 <= self.polynomials.distinct
        return enough and len(self.values) <= MAX_PROCESS_ROWS and self._misfit(best) > 10 * _NEGLIGIBLE

    def _processes(self, best: _Trial) -> list[_Trial]:
        """On every scale where rows are few, and otherwise on those that suited the best polynomial."""
        scales = [(self.polynomials.codings(scale), link) for scale in self.polynomials.scales for link in self.links]
        if len(self.values) > 70:
            scales = [(best.shape.basis.codings, best.link)]
        trials = []
        for codings, link in scales:
            total, noise = self.columns[link][:, 0], np.linalg.norm(self.columns[link][:, 1:], axis=1)
            trials.append(self._trial(likeliest_process(codings, self.polynomials.rows, total, noise), link))
        return trials

    def _without_false_turns(self, trials: list[_Trial]) -> _Trial:
        """A turn no deeper than the surface's own misfit is one that the data do not show, and counts against it."""
        trials.sort(key=lambda trial: trial.score)
        best, least = trials[0], math.inf
        for trial in trials:
            if trial.score >= least:
                break
            score = trial.score
            if (misfit := self._misfit(trial)) > _NEGLIGIBLE:
                coefficients = trial.shape.solve(trial.columns[:, :2])[:, 0]
                turns = np.minimum(*self._swings(self._along_probes(trial.shape.basis, trial.link, coefficients)))
                score *= _FALSE_TURN_PENALTY if ((turns > _NEGLIGIBLE) & (turns < 3 * misfit)).any() else 1.0
            if score < least:
                best, least = trial, score
        return best

    def _along_probes(self, basis: Basis, link: Link, coefficients: Floats) -> Floats:
        flat = self.probes.reshape(-1, self.probes.shape[-1])
        return link.response(basis(flat) @ coefficients).reshape(self.probes.shape[:-1])

    def _swings(self, lines: Floats) -> tuple[Floats, Floats]:
        """For each input, the most that a line along it rises, and the most that one falls, in relative terms."""
        steps = np.diff(np.arcsinh(lines / (self.typical * (0.1 if self.one_signed else 3.0))), axis=-1)
        return np.maximum(steps, 0).sum(axis=-1).max(axis=-1), np.maximum(-steps, 0).sum(axis=-1).max(axis=-1)

    def _surface(self, trial: _Trial) -> Surface:
        basis, link, values = trial.shape.basis, trial.link, self.values
        solved = trial.shape.solve(trial.columns)
        predicted = link.response(trial.fitted[:, 0])
        lines = self._along_probes(basis, link, solved[:, 0])
        rises, falls = self._swings(lines)
        least = np.maximum(_NEGLIGIBLE, 0.01 * np.maximum(rises, falls))
        trends = np.array(["flat", "rising", "falling", "turning"])[(rises > least) + 2 * (falls > least)]
        size, spare = math.sqrt(np.mean(values**2)) or 1.0, len(values) - trial.shape.size
        if np.ptp(values) <= 1e-12 * size:
            r_squared = 1.0
        else:
            r_squared = 1 - np.sum((values - predicted) ** 2) / spare / values.var(ddof=1) if spare > 1e-9 else math.nan
        clipped = self.one_signed and values.any() and not (lines.all() and predicted.all())
        return Surface(
            model=model_name(trial.shape.name, basis, link),
            equation=equation(basis, link, solved[:, 0], bool(clipped)),
            r_squared=float(r_squared),
            prediction_error=float(np.linalg.norm((trial.left_out - values) / size)) / math.sqrt(len(values)),
            noise=math.sqrt(np.mean(self.noise**2)) / size,
            trends={coding.name: str(trend) for coding, trend in zip(basis.codings, trends, strict=True)},
            actual=values,
            predicted=predicted,
            left_out=trial.left_out,
            basis=basis,
            link=link,
            coefficients=solved[:, 0],
            deviations=solved[:, 1:],
        )


def _probes(inputs: Sequence[Input], rows: Floats) -> Floats:
    """Lines along each input, through the most central rows: indexed by input, line, step and column."""
    ranks = rows.argsort(axis=0).argsort(axis=0) / len(rows) - 0.5
    through = rows[np.argsort((ranks**2).sum(axis=1), kind="stable")[: _PROBE_LINES if len(inputs) > 1 else 1]]
    probes = np.tile(through[None, :, None, :], (len(inputs), 1, _PROBE_STEPS, 1))
    for column, source in enumerate(inputs):
        steps = np.quantile(np.unique(rows[:, column]), np.linspace(0, 1, _PROBE_STEPS))
        probes[column, :, :, column] = np.round(steps) if source.integer else steps
    return probes
