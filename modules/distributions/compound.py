"""Laws that are made of others: two populations mixed, and failure modes that compete."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from modules.arrays import Floats
from modules.distributions.base import Distribution
from modules.distributions.laws import Weibull
from modules.distributions.roots import solve_many

Value = TypeVar("Value")

_SHARE_LEVELS = np.geomspace(1e-12, 40.0, 20_000)  # cells of the cumulative hazard; the error falls as their square


@dataclass(frozen=True)
class WeibullMixture(Distribution):
    """A `share` of the units have the first Weibull life, and the rest the second."""

    name = "weibull_mixture"
    share: float
    scale1: float
    shape1: float
    scale2: float
    shape2: float

    @property
    def parts(self) -> tuple[Weibull, Weibull]:
        return Weibull(self.scale1, self.shape1), Weibull(self.scale2, self.shape2)

    def first_among_survivors(self, t: ArrayLike) -> Floats:
        """The share of the first population among the units that reach age t."""
        first, second = (part.cumulative_hazard(t) for part in self.parts)
        with np.errstate(all="ignore"):
            odds_against = (1 - self.share) / self.share * np.exp(first - second)
        return np.where(np.isnan(odds_against), self.shape1 < self.shape2, 1 / (1 + odds_against))

    def _hazard(self, t: Floats) -> Floats:
        share = self.first_among_survivors(t)
        first, second = (part._hazard(t) for part in self.parts)
        return np.where(share > 0, share * first, 0.0) + np.where(share < 1, (1 - share) * second, 0.0)

    def _cumulative_hazard(self, t: Floats) -> Floats:
        first, second = (part._cumulative_hazard(t) for part in self.parts)
        failed = -self.share * np.expm1(-first) - (1 - self.share) * np.expm1(-second)
        return np.where(failed < 0.5, -np.log1p(-failed), -self._log_mixed(-first, -second))

    def _inverse_cumulative_hazard(self, level: Floats) -> Floats:
        return np.where(level > 0, solve_many(self._cumulative_hazard, level), 0.0)

    def _log_density(self, t: Floats) -> Floats:
        return self._log_mixed(*(part._log_density(t) for part in self.parts))

    def _log_mixed(self, first: Floats, second: Floats) -> Floats:
        return np.logaddexp(np.log(self.share) + first, np.log1p(-self.share) + second)

    def moment(self, order: float, age: float = 0.0) -> float:
        """Part by part, since the quantiles may all but jump from one to the other."""
        share = float(self.first_among_survivors(age))
        weighted = zip((share, 1 - share), self.parts, strict=True)
        return sum(weight * part.moment(order, age) for weight, part in weighted if weight > 0)


@dataclass(frozen=True)
class Competing(Distribution):
    """The shortest of independent lives: their survivals multiply."""

    name = "competing"
    of: tuple[Distribution, ...]

    @classmethod
    def among(cls, laws: Iterable[Distribution]) -> Self:
        """A law that is itself made of competing ones adds those."""
        return cls(tuple(part for law in laws for part in (law.of if isinstance(law, Competing) else [law])))

    @property
    def family(self) -> str:
        return competing_family(part.family for part in self.of)

    def parameters(self) -> dict[str, float]:
        return {
            f"of.{place}.{name}": value
            for place, part in enumerate(self.of)
            for name, value in part.parameters().items()
        }

    def as_table(self) -> dict[str, Any]:
        return {"dist": self.name, "of": [part.as_table() for part in self.of]}

    def shares(self) -> Floats:
        """The chance that each part is the one that ends a life: the integral of its hazard times the survival."""
        ages = np.append(0.0, np.minimum(self.inverse_cumulative_hazard(_SHARE_LEVELS), 1e300))
        gathered = np.diff([np.minimum(part.cumulative_hazard(ages), 1e300) for part in self.of])
        shares = gathered / np.maximum(gathered.sum(axis=0), 1e-300) @ -np.diff(self.survival(ages))
        return shares / shares.sum()

    def _hazard(self, t: Floats) -> Floats:
        return np.sum([part._hazard(t) for part in self.of], axis=0)

    def _cumulative_hazard(self, t: Floats) -> Floats:
        return np.sum([part._cumulative_hazard(t) for part in self.of], axis=0)

    def _inverse_cumulative_hazard(self, level: Floats) -> Floats:
        if len(self.of) == 1:
            return self.of[0]._inverse_cumulative_hazard(level)
        ages = solve_many(self._cumulative_hazard, level)
        if np.any(at_an_end := (level == 0) | (level == math.inf)):
            ends = np.min([part._inverse_cumulative_hazard(level) for part in self.of], axis=0)
            return np.where(at_an_end, ends, ages)
        return ages


def competing_family(families: Iterable[str]) -> str:
    """'competing weibull gamma'. With `parameters`, it is all that `build` needs to make the law again."""
    return " ".join([Competing.name, *families])


def part_parameters(place: int, parameters: Mapping[str, Value]) -> dict[str, Value]:
    """Those of one of the competing laws, under its own names."""
    prefix = f"of.{place}."
    return {name.removeprefix(prefix): value for name, value in parameters.items() if name.startswith(prefix)}
