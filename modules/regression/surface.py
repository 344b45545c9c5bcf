"""A fitted response surface: a polynomial, perhaps with a Gaussian process on top, perhaps under an exponential."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from modules.arrays import Bools, Floats, Ints
from modules.expressions import Values


@dataclass(frozen=True)
class Input:
    """One input, with the range in which its surfaces are to be trusted."""

    name: str
    low: float
    high: float
    integer: bool = False
    shift: float | None = None
    """Its logarithm is taken as log(x + shift). None where it has none."""


@dataclass(frozen=True)
class Coding:
    """Maps an input to -1..1: (x - centre) / half, or (log(x + shift) - centre) / half where there is a shift."""

    name: str
    shift: float | None
    centre: float
    half: float

    @classmethod
    def of(cls, source: Input, logarithmic: bool) -> "Coding":
        shift = source.shift if logarithmic else None
        low, high = (x if shift is None else math.log(x + shift) for x in (source.low, source.high))
        return cls(source.name, shift, (low + high) / 2, (high - low) / 2 or 1.0)


@dataclass(frozen=True, eq=False)
class Basis:
    """The terms that a surface sums: products of powers of the coded inputs, then a bump round each of `centres`."""

    codings: tuple[Coding, ...]
    powers: Ints
    centres: Floats = field(default_factory=lambda: np.empty((0, 0)))
    sharpness: Floats = field(default_factory=lambda: np.empty(0))

    @cached_property
    def _highest_powers(self) -> list[tuple[int, int]]:
        return [(column, top) for column, top in enumerate(self.powers.max(axis=0).tolist()) if top]

    @cached_property
    def _scales(self) -> tuple[Bools, Floats, Floats, Floats]:
        logarithmic = np.array([coding.shift is not None for coding in self.codings])
        shift, centre, half = np.array([(coding.shift or 0.0, coding.centre, coding.half) for coding in self.codings]).T
        return logarithmic, shift, centre, half

    def coded(self, rows: Floats) -> Floats:
        logarithmic, shift, centre, half = self._scales
        shifted = rows + shift
        return (np.log(shifted, out=shifted, where=logarithmic) - centre) / half

    def __call__(self, rows: Floats) -> Floats:
        """The value of every term at every row."""
        coded = self.coded(rows)
        terms = np.ones((len(rows), len(self.powers)))
        for column, top in self._highest_powers:
            terms *= np.vander(coded[:, column], top + 1, increasing=True)[:, self.powers[:, column]]
        if not len(self.centres):
            return terms
        return np.hstack([terms, bumps(coded * self.sharpness, self.centres * self.sharpness)])


def bumps(first: Floats, second: Floats) -> Floats:
    """The rational quadratic kernel 1 / (1 + squared distance), between each row of one and each of the other."""
    total = first @ (-2 * second.T)
    total += 1 + (first**2).sum(axis=1)[:, None]
    total += (second**2).sum(axis=1)
    return np.reciprocal(total, out=total)


@dataclass(frozen=True)
class Link:
    """From the sum of terms s to the response: s itself, or sign * (exp(s) - offset); then kept in floor..ceiling."""

    exponential: bool = False
    sign: float = 1.0
    offset: float = 0.0
    floor: float = -math.inf
    ceiling: float = math.inf

    def response(self, total: Floats) -> Floats:
        value = self.sign * (np.exp(np.minimum(total, 700.0)) - self.offset) if self.exponential else total
        return np.minimum(np.maximum(value, self.floor), self.ceiling)

    def total(self, response: Floats) -> Floats:
        return np.log(self.sign * response + self.offset) if self.exponential else response

    def slope(self, response: Floats) -> Floats:
        """How fast the response moves with the sum of terms."""
        return response + self.sign * self.offset if self.exponential else np.ones_like(response)


@dataclass(frozen=True, eq=False)
class Surface:
    model: str
    equation: str
    """In the study's own expression language, except for a Gaussian process, which is described in words."""
    r_squared: float
    """Adjusted for the number of terms. NaN where there are as many terms as rows."""
    prediction_error: float
    """Root mean square of the leave-one-out errors, over that of the response. NaN likewise."""
    noise: float
    """The simulation's own standard error, on the same scale."""
    trends: Mapping[str, str]
    """For each input: `rising`, `falling`, `flat` or `turning`."""
    actual: Floats
    predicted: Floats
    """At each row that it was fitted to."""
    left_out: Floats
    """At each row, as predicted without that row."""
    basis: Basis
    link: Link
    coefficients: Floats
    deviations: Floats
    """Each group's part in each coefficient's error, as in a `Sample`."""

    def predict(self, point: Values) -> Any:
        """At a point, or at arrays of points."""
        columns = np.broadcast_arrays(*(np.asarray(point[coding.name], float) for coding in self.basis.codings))
        rows = np.stack([column.ravel() for column in columns], axis=1)
        return self.link.response(self.basis(rows) @ self.coefficients).reshape(columns[0].shape)[()]

    def as_data(self) -> dict[str, Any]:
        """The function as plain JSON data, from which another language can reproduce `predict`:

        u[j] = ((x[j] if shift is null else log(x[j] + shift)) - centre) / half      for each of `inputs`
        s = sum over k of coefficients[k] * product over j of u[j] ** powers[k][j]
          + sum over k of weights[k] / (1 + sum over j of (sharpness[j] * (u[j] - centres[k][j])) ** 2)
        y = sign * (exp(min(s, 700)) - offset) if exponential else s, kept within floor and ceiling unless null
        """
        basis, link, count = self.basis, self.link, len(self.basis.powers)
        return {
            "inputs": [vars(coding).copy() for coding in basis.codings],
            "powers": basis.powers.tolist(),
            "coefficients": self.coefficients[:count].tolist(),
            "centres": basis.centres.tolist(),
            "sharpness": basis.sharpness.tolist(),
            "weights": self.coefficients[count:].tolist(),
            "exponential": link.exponential,
            "sign": link.sign,
            "offset": link.offset,
            "floor": link.floor if math.isfinite(link.floor) else None,
            "ceiling": link.ceiling if math.isfinite(link.ceiling) else None,
        }


@dataclass(frozen=True, eq=False)
class Surfaces:
    """The surfaces of several quantities, fitted to the same rows."""

    inputs: tuple[Input, ...]
    """Their ranges are the box in which the surfaces are to be trusted."""
    rows: Floats
    """A column for each input."""
    fits: Mapping[str, Surface]

    def covers(self, row: Floats) -> bool:
        return all(source.low <= value <= source.high for source, value in zip(self.inputs, row, strict=True))

    def predict(self, point: Values) -> dict[str, Any]:
        """Every quantity at a point, or at arrays of points."""
        return {name: surface.predict(point) for name, surface in self.fits.items()}
