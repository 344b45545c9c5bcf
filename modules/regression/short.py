"""A short formula for a known function: a few polynomial terms about a centre, chosen by forward selection."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, product

import numpy as np

from modules.arrays import Floats
from modules.regression.surface import Input

_HIGHEST_POWER = 4
_DIGITS = 6


@dataclass(frozen=True)
class Syntax:
    log: str
    exp: str
    power: str
    gap: str
    """Round each operator."""


STUDY, SPREADSHEET = Syntax("log", "exp", "**", " "), Syntax("LN", "EXP", "^", "")


@dataclass(frozen=True)
class Term:
    """What stands for a variable x: log((x + shift) / centre), or with no shift x - centre."""

    centre: float
    shift: float | None

    def __call__(self, values: Floats) -> Floats:
        return values - self.centre if self.shift is None else np.log((values + self.shift) / self.centre)

    def text(self, symbol: str, syntax: Syntax) -> str:
        if self.shift is None:
            return f"({symbol}{_signed(-self.centre, syntax)})" if self.centre else symbol
        shifted = f"({symbol}{_signed(self.shift, syntax)})" if self.shift else symbol
        return f"{syntax.log}({shifted}{syntax.gap}/{syntax.gap}{self.centre:.{_DIGITS}g})"


@dataclass(frozen=True)
class ShortFormula:
    """The polynomial, or its first coefficient times the exponential of the rest; or 1 less either."""

    terms: tuple[Term, ...]
    monomials: tuple[tuple[int, ...], ...]
    """Each lists the variables that it multiplies. The first is empty."""
    coefficients: tuple[float, ...]
    is_exponential: bool
    is_complement: bool

    def __call__(self, rows: Floats) -> Floats:
        first, *others = self.coefficients
        rest = _columns(self.terms, self.monomials[1:], rows) @ np.array(others)
        values = first * np.exp(rest) if self.is_exponential else first + rest
        return np.asarray(1 - values if self.is_complement else values)

    def text(self, symbols: Sequence[str], syntax: Syntax) -> str:
        times, rest = f"{syntax.gap}*{syntax.gap}", ""
        for monomial, coefficient in list(zip(self.monomials, self.coefficients, strict=True))[1:]:
            is_leading = self.is_exponential and not rest
            rest += f"{coefficient:.{_DIGITS}g}" if is_leading else _signed(coefficient, syntax)
            for column in dict.fromkeys(monomial):
                power = f"{syntax.power}{monomial.count(column)}" if monomial.count(column) > 1 else ""
                rest += times + self.terms[column].text(symbols[column], syntax) + power
        text = f"{self.coefficients[0]:.{_DIGITS}g}"
        text += f"{times}{syntax.exp}({rest})" if self.is_exponential and rest else rest
        return f"1{syntax.gap}-{syntax.gap}({text})" if self.is_complement else text


def short_formula(
    inputs: Sequence[Input], centre: Floats, rows: Floats, values: Floats, sizes: Floats, near_one: bool, enough: float
) -> ShortFormula:
    """The one with the fewest terms that errs by less than `enough`, relative to `sizes`; or else the best.

    It has at most three terms for each variable, and two more. A share `near_one` is given by what it lacks.
    """
    targets = 1 - values if near_one else values
    one_signed = bool((targets > 0).all() or (targets < 0).all())
    found = []
    for is_logarithmic, is_exponential in product((False, True), (False, True) if one_signed else (False,)):
        terms = tuple(_term(source, at, is_logarithmic) for source, at in zip(inputs, centre.tolist(), strict=True))
        response = np.log(np.abs(targets)) if is_exponential else targets
        weights = (np.abs(targets) if is_exponential else 1.0) / sizes
        monomials, coefficients = _forward(terms, rows, response, weights, enough)
        if is_exponential:
            coefficients[0] = math.copysign(math.exp(coefficients[0]), targets[0])
        formula = ShortFormula(terms, tuple(monomials), tuple(map(_rounded, coefficients)), is_exponential, near_one)
        error = math.sqrt(np.mean(((formula(rows) - values) / sizes) ** 2))
        found.append(((max(error, enough), len(monomials)), formula))
    return min(found, key=lambda pair: pair[0])[1]


def _term(source: Input, centre: float, is_logarithmic: bool) -> Term:
    if is_logarithmic and source.shift is not None:
        shift = float(f"{source.shift:.2g}")
        return Term(float(f"{centre + shift:.4g}"), shift)
    return Term(_rounded(centre), None)


def _forward(
    terms: Sequence[Term], rows: Floats, response: Floats, weights: Floats, enough: float
) -> tuple[list[tuple[int, ...]], Floats]:
    """Again and again, the monomial that explains the most of what is left."""
    moving = np.flatnonzero(np.ptp(rows, axis=0)).tolist()
    mixed = 3 if len(moving) <= 4 else 2  # more would make thousands of candidates
    candidates = [one for degree in range(mixed + 1) for one in combinations_with_replacement(moving, degree)]
    candidates += [(column,) * power for power in range(mixed + 1, _HIGHEST_POWER + 1) for column in moving]
    columns = _columns(terms, candidates, rows) * weights[:, None]
    scales = np.linalg.norm(columns, axis=0) + 1e-300
    left, unexplained, chosen = columns / scales, response * weights, [0]
    while True:
        direction = left[:, chosen[-1]] / np.linalg.norm(left[:, chosen[-1]])
        left, unexplained = (
            left - np.outer(direction, direction @ left),
            unexplained - direction * (direction @ unexplained),
        )
        lengths = (left**2).sum(axis=0)
        gains = np.where(lengths > 1e-8, (unexplained @ left) ** 2 / np.maximum(lengths, 1e-8), 0.0)
        if math.sqrt(np.mean(unexplained**2)) <= enough or len(chosen) >= 3 * len(moving) + 2 or not gains.any():
            break
        chosen.append(int(gains.argmax()))
    chosen.sort()
    solved = np.linalg.lstsq(columns[:, chosen] / scales[chosen], response * weights)[0]
    return [candidates[at] for at in chosen], solved / scales[chosen]


def _columns(terms: Sequence[Term], monomials: Sequence[tuple[int, ...]], rows: Floats) -> Floats:
    coded = np.column_stack([term(column) for term, column in zip(terms, rows.T, strict=True)])
    return np.array([coded[:, list(monomial)].prod(axis=1) for monomial in monomials]).reshape(-1, len(rows)).T


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _signed(value: float, syntax: Syntax) -> str:
    return f"{syntax.gap}{'-' if value < 0 else '+'}{syntax.gap}{abs(value):.{_DIGITS}g}"
