"""The Gaussian process of one quantity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from modules.arrays import Floats
from modules.metamodel.kernel import Kernel, squared_distances
from modules.regression import Input

_JITTER = 1e-11
"""Of the prior variance, added to each row's noise so that rounding cannot make the covariance singular."""
_BLUR = 0.05
"""Of a range: rows that are nearer than this to a point count alike there."""


@dataclass(frozen=True)
class Scale:
    """Between a quantity y and its response z: y = exp(centre + spread * z) - offset, or centre + spread * z."""

    centre: float
    spread: float
    offset: float | None
    """None on the plain scale."""
    floor: float | None
    """0 for a quantity that was never negative."""

    def quantity(self, response: Floats) -> Floats:
        value = self.centre + self.spread * response
        if self.offset is not None:
            value = np.exp(np.minimum(value, 700.0)) - self.offset
        return value if self.floor is None else np.maximum(value, self.floor)

    def response(self, quantity: Floats) -> Floats:
        return ((quantity if self.offset is None else np.log(quantity + self.offset)) - self.centre) / self.spread

    def slope(self, quantity: Floats) -> Floats:
        """How fast the quantity moves with the response."""
        return self.spread * (np.ones_like(quantity) if self.offset is None else quantity + self.offset)


@dataclass(frozen=True, eq=False)
class Process:
    scale: Scale
    kernel: Kernel
    rows: Floats
    """None at all for a quantity that is the same everywhere."""
    response: Floats
    noise: Floats
    """Each row's variance."""
    least_error: float = 0.0
    """A standard error that the response has everywhere, however many rows there are."""
    misses: Floats | None = None
    """At each row, a squared error that the kernel does not allow for."""
    anchor: Floats | None = None
    correction: float = 0.0
    """Added to the response at the `anchor`, and less of it further away."""

    def predict(self, rows: Floats, with_errors: bool = True) -> tuple[Floats, Floats]:
        """The response at each row, and its standard error."""
        from scipy.linalg import solve_triangular

        if not len(self.rows):
            return np.zeros(len(rows)), np.full(len(rows), self.least_error)
        coded = self.kernel.coded(rows)
        covariances, correction = self.kernel.between(coded, self._coded), self._correction(coded)
        mean = covariances @ self._weights + correction
        if not with_errors:
            return mean, np.zeros(len(rows))
        explained = (solve_triangular(self._factor, covariances.T, lower=True, check_finite=False) ** 2).sum(axis=0)
        variance = np.maximum(self.kernel.variance(coded) - explained, 0.0) + self.kernel.nugget
        if self.misses is not None:
            variance += _interpolated(self.misses, self._coded, coded)
        return mean, np.sqrt(variance + self.least_error**2 + correction**2)

    def left_out(self) -> tuple[Floats, Floats]:
        """By how much each row exceeds its prediction from all the others, and the standard error of that."""
        from scipy.linalg.lapack import dpotri

        precisions = np.diag(dpotri(self._factor, lower=True)[0])
        return self._weights / precisions, precisions**-0.5

    def as_data(self) -> dict[str, Any]:
        """Plain JSON data, less the rows and inputs, which all the processes of a model share."""
        kernel = {name: np.asarray(part).tolist() for name, part in vars(self.kernel).items() if name != "inputs"}
        return {
            "scale": dict(vars(self.scale)),
            "kernel": kernel,
            "response": self.response.tolist(),
            "noise": self.noise.tolist(),
            "weights": self._weights.tolist() if len(self.rows) else [],
            "least_error": self.least_error,
            "misses": [] if self.misses is None else self.misses.tolist(),
            "correction": self.correction,
        }

    @classmethod
    def of_data(cls, data: Mapping[str, Any], inputs: Sequence[Input], rows: Floats, anchor: Floats) -> "Process":
        settings = data["kernel"]
        powers, lengths = (np.array(settings[part], float) for part in ("powers", "lengths"))
        kernel = Kernel(
            tuple(inputs), powers, lengths, *(float(settings[part]) for part in ("smooth", "rough", "nugget"))
        )
        response, noise, misses = (np.array(data[part], float) for part in ("response", "noise", "misses"))
        error, correction = float(data["least_error"]), float(data["correction"])
        scale = Scale(**data["scale"])
        return cls(scale, kernel, rows[: len(response)], response, noise, error, misses, anchor, correction)

    def _correction(self, coded: Floats) -> Floats:
        """It fades over about the whole range, so that it makes no bump of its own."""
        if self.anchor is None:
            return np.zeros(len(coded))
        return np.asarray(self.correction / (1 + ((coded - self.kernel.coded(self.anchor[None])) ** 2).sum(axis=1) * 4))

    @cached_property
    def _coded(self) -> Floats:
        return self.kernel.coded(self.rows)

    @cached_property
    def _factor(self) -> Floats:
        covariance = self.kernel.between(self._coded, self._coded)
        noise = self.noise + self.kernel.nugget + _JITTER * np.diag(covariance)
        return np.asarray(np.linalg.cholesky(covariance + np.diag(noise)))

    @cached_property
    def _weights(self) -> Floats:
        from scipy.linalg import cho_solve

        return np.asarray(cho_solve((self._factor, True), self.response))


def _interpolated(values: Floats, known: Floats, wanted: Floats) -> Floats:
    """Shepard's weights: the inverse fourth power of the distance."""
    weights = 1 / (_BLUR**2 + squared_distances(wanted, known)) ** 2
    return np.asarray(weights @ values / weights.sum(axis=1))
