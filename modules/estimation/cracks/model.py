"""The crack model's parameters, and one part's readings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from modules.arrays import Floats
from modules.distributions import Lognormal
from modules.errors import Refusal

_FINEST_ERROR = 1e-9  # as a share of the largest reading


@dataclass(frozen=True)
class CrackModel:
    """A crack has grown by growth * (t - initiation) ** exponent, and is read with a normal error."""

    initiation: Lognormal
    growth: Lognormal
    exponent: float
    measurement_sd: float

    def vector(self) -> Floats:
        """The six coordinates of the search: both mu, and the logarithms of the rest."""
        start, growth = self.initiation, self.growth
        logs = np.log([start.sigma, growth.sigma, self.exponent, self.measurement_sd])
        return np.array([start.mu, logs[0], growth.mu, *logs[1:]])

    @classmethod
    def at(cls, vector: Floats) -> Self:
        start, growth = (Lognormal(float(mu), math.exp(log_sigma)) for mu, log_sigma in (vector[:2], vector[2:4]))
        return cls(start, growth, math.exp(vector[4]), math.exp(vector[5]))


@dataclass(frozen=True)
class Readings:
    """One part's inspections, by rising age. A rise is the reading less the initial length, 0 if nothing was found."""

    times: tuple[float, ...]
    rises: tuple[float, ...]

    @classmethod
    def of(cls, times: ArrayLike, lengths: ArrayLike, initial_length: float) -> Self:
        ages, rises = np.asarray(times, dtype=float), np.maximum(np.asarray(lengths, dtype=float) - initial_length, 0)
        order = np.lexsort((rises, ages))
        return cls(tuple(ages[order].tolist()), tuple(rises[order].tolist()))

    @property
    def age(self) -> float:
        return self.times[-1] if self.times else 0.0

    @property
    def cracked(self) -> bool:
        return any(self.rises)

    def array(self) -> Floats:
        """Two rows: times and rises."""
        return np.array([self.times, self.rises], dtype=float)

    def check_precision(self, measurement_sd: float) -> None:
        """An error that is lost in the rounding of the readings would make every integral wrong."""
        if (largest := max(self.rises, default=0.0)) * _FINEST_ERROR > measurement_sd:
            raise Refusal(
                f"has grown by {largest:g}, so measurement_sd must be at least {largest * _FINEST_ERROR:g}, "
                f"got {measurement_sd:g}"
            )

    def strays_from(self, model: CrackModel) -> bool:
        """Whether even the best start and growth miss the readings by more than chance would, once in 100,000."""
        from scipy.optimize import minimize_scalar
        from scipy.special import chdtri, expit

        if not self.cracked:
            return False
        times, rises = self.array()
        found = times[rises > 0][0]

        def misfit(log_odds: float) -> float:
            grown = (np.maximum(times - found + found * expit(log_odds), 0.0) / self.age) ** model.exponent
            return float(np.sum((rises - grown * (grown @ rises) / max(grown @ grown, 1e-300)) ** 2))

        nearest = min(np.arange(-40.0, 20.0, 0.5), key=misfit)
        least = minimize_scalar(misfit, bounds=(nearest - 0.5, nearest + 0.5), method="bounded").fun
        return bool(least > model.measurement_sd**2 * chdtri((times >= found).sum(), 1e-5))


def check_evidence(parts: Sequence[Readings], given: Mapping[str, Any]) -> None:
    """Refuse to estimate what the readings plainly cannot tell."""
    wanted = [field.name for field in fields(CrackModel) if field.name not in given]
    found = [sum(rise > 0 for rise in part.rises) for part in parts if part.cracked]
    if wanted and not found:
        raise Refusal(f"no reading is above initial_length, so nothing can be estimated; state {', '.join(wanted)}")
    if "growth" in wanted and len(found) < 2:
        raise Refusal("one cracked part cannot show how growth varies between parts; state it in the study", "growth")
    if "measurement_sd" in wanted and max(found) < 2:
        raise Refusal("cannot be estimated when no crack was measured twice; state it in the study", "measurement_sd")
