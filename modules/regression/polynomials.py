"""The polynomials that a surface may be, and what least squares does with each on given rows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations_with_replacement

import numpy as np

from modules.arrays import Floats, Ints
from modules.errors import Refusal
from modules.regression.surface import Basis, Coding, Input

DEGREES = {"constant": 0, "linear": 1, "quadratic": 2, "cubic": 3, "quartic": 4}
_SHAPES = ((1, 1), (2, 1), (2, 2), (3, 1), (3, 2), (3, 3), (4, 1), (4, 2), (4, 3), (4, 4))
"""The highest power of one input alone, and the highest degree of a term that mixes inputs."""
_ROWS_PER_TERM = 1.25
_SINGULAR = 1e-6


def term_count(model: str, inputs: int) -> int:
    """How many terms the full polynomial of this name has; that of a quadratic for any other model."""
    return math.comb(inputs + DEGREES.get(model, 2), inputs)


@dataclass(frozen=True, eq=False)
class Polynomial:
    basis: Basis
    terms: Floats
    """The basis at the rows."""

    @cached_property
    def _span(self) -> Floats:
        left, singular, _ = np.linalg.svd(self.terms, full_matrices=False)
        return left[:, singular > _SINGULAR * singular[0]]

    @property
    def size(self) -> float:
        """How many numbers the rows determine."""
        return self._span.shape[1]

    @cached_property
    def leverage(self) -> Floats:
        return (self._span**2).sum(axis=1)

    @property
    def name(self) -> str:
        return list(DEGREES)[self.basis.powers.sum(axis=1).max()]

    def smooth(self, columns: Floats) -> Floats:
        """The fitted values of each column."""
        return self._span @ (self._span.T @ columns)

    def solve(self, columns: Floats) -> Floats:
        """The coefficients of each column."""
        from sklearn.linear_model import LinearRegression

        return LinearRegression(fit_intercept=False).fit(self.terms, columns).coef_.T


class Polynomials:
    """The candidates on one set of rows. Each is built once, and serves every response."""

    def __init__(self, inputs: Sequence[Input], rows: Floats) -> None:
        self.inputs, self.rows = inputs, rows
        self.everything = tuple(range(len(inputs)))
        self.scales = (False, True) if any(source.shift is not None for source in inputs) else (False,)
        self._levels = np.array([len(np.unique(column)) for column in rows.T])
        self._possible = np.array([source.high - source.low + 1 if source.integer else math.inf for source in inputs])
        self.distinct = len(np.unique(rows, axis=0))
        self.exhaustive = self.distinct == self._possible.prod()
        """The rows are all the points there are, so nothing is left to predict."""
        self._built: dict[tuple[bytes, bool], Polynomial] = {}
        self._lists: dict[tuple[int, ...], list[Polynomial]] = {}

    def codings(self, logarithmic: bool) -> tuple[Coding, ...]:
        return tuple(Coding.of(source, logarithmic) for source in self.inputs)

    def named(self, model: str) -> Polynomial:
        """The full polynomial that the study asks for."""
        degree, count = DEGREES[model], len(self.inputs)
        powers = _powers(count, self.everything, degree, degree)
        powers = powers[(powers < self._possible).all(axis=1)]
        if self.distinct < len(powers):
            reason = f"{self.distinct} distinct points cannot determine the {len(powers)} terms of a {model} surface"
        elif (polynomial := self._build(powers, False)).size < len(powers):
            reason = (
                f"these {self.distinct} points determine only {polynomial.size} of the {len(powers)} terms of a "
                f"{model} surface, which needs {degree + 1} levels of each variable, varied independently"
            )
        else:
            return polynomial
        raise Refusal(f"{reason}; use a larger design or a simpler model", "surface.model")

    def candidates(self, active: tuple[int, ...]) -> list[Polynomial]:
        """Those in the `active` inputs alone that leave rows over to be judged by."""
        if active not in self._lists:
            found = [self._build(_powers(len(self.inputs), (), 0, 0), False), *self._testable(active)]
            self._lists[active] = list(dict.fromkeys(found))
        return self._lists[active]

    def additive(self, active: tuple[int, ...]) -> Polynomial:
        """A cubic in each of these inputs, with no interactions: enough to tell which inputs matter."""
        return self._build(self._supported(_powers(len(self.inputs), active, 3, 1)), self.scales[-1])

    def _testable(self, active: tuple[int, ...]) -> Iterator[Polynomial]:
        for alone, mixed in _SHAPES:
            if not self.exhaustive and math.comb(len(active) + mixed, mixed) > self.distinct:
                continue
            if mixed > 2 and math.comb(len(active) + mixed, mixed) > 300:
                continue
            powers = self._supported(_powers(len(self.inputs), active, alone, mixed))
            if self.exhaustive or len(powers) * _ROWS_PER_TERM <= self.distinct or alone == 1:
                yield from (self._build(powers, logarithmic) for logarithmic in self.scales)

    def _supported(self, powers: Ints) -> Ints:
        return powers[(powers < self._levels).all(axis=1)]

    def _build(self, powers: Ints, logarithmic: bool) -> Polynomial:
        key = (powers.tobytes(), logarithmic)
        if key not in self._built:
            basis = Basis(self.codings(logarithmic), powers)
            self._built[key] = Polynomial(basis, basis(self.rows))
        return self._built[key]


@cache
def _powers(count: int, active: tuple[int, ...], alone: int, mixed: int) -> Ints:
    terms = [term for degree in range(mixed + 1) for term in combinations_with_replacement(active, degree)]
    terms += [(column,) * degree for degree in range(mixed + 1, alone + 1) for column in active]
    return np.array([np.bincount(np.array(term, int), minlength=count) for term in terms])
