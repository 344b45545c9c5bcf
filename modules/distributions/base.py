"""What every life law offers, derived from its hazard, cumulative hazard and that function's inverse."""

import math
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from modules.arrays import Floats


@dataclass(frozen=True)
class Distribution(ABC):
    """A law on [0, inf). Methods take numbers or arrays and return the same shape."""

    name: ClassVar[str]

    @abstractmethod
    def _hazard(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _cumulative_hazard(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _inverse_cumulative_hazard(self, level: Floats) -> Floats: ...

    def hazard(self, t: ArrayLike) -> Floats:
        """Failure rate at age t, given survival to it."""
        with np.errstate(all="ignore"):
            return self._hazard(_from_zero(t))

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        """H(t) = -ln S(t). It stays accurate where S underflows."""
        with np.errstate(all="ignore"):
            return self._cumulative_hazard(_from_zero(t))

    def inverse_cumulative_hazard(self, level: ArrayLike) -> Floats:
        """The age at which H reaches `level`."""
        with np.errstate(all="ignore"):
            return self._inverse_cumulative_hazard(_from_zero(level))

    def survival(self, t: ArrayLike, age: ArrayLike = 0.0) -> Floats:
        """Probability that a unit which has reached `age` lasts `t` longer."""
        return np.exp(-self._hazard_ahead(t, age))

    def cdf(self, t: ArrayLike, age: ArrayLike = 0.0) -> Floats:
        """Probability that a unit which has reached `age` fails within `t` more."""
        return -np.expm1(-self._hazard_ahead(t, age))

    def log_density(self, t: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            return self._log_density(_from_zero(t))

    def density(self, t: ArrayLike) -> Floats:
        return np.exp(self.log_density(t))

    def quantile(self, probability: ArrayLike, age: ArrayLike = 0.0) -> Floats:
        """The further time within which a unit that has reached `age` fails with this probability."""
        with np.errstate(divide="ignore"):
            return self._time_to_gather(-np.log1p(-np.asarray(probability, dtype=float)), age)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...], age: ArrayLike = 0.0) -> Floats:
        """Remaining lives of units that have reached `age`."""
        return self._time_to_gather(rng.standard_exponential(size), age)

    def moment(self, order: float, age: float = 0.0) -> float:
        """E[remaining life ** order] of a unit that has reached `age`; infinite if the tail is too heavy."""
        # The trapezoid rule in the logarithm of the hazard still to gather, where the integrand is smooth.
        step = 0.05
        level = np.exp(np.arange(-36.0, 6.5, step))
        with np.errstate(over="ignore"):
            terms = self._time_to_gather(level, age) ** order * level * np.exp(-level)
        return float(step * terms.sum()) if terms[-1] <= terms[-2] < math.inf else math.inf

    def expected_life(self) -> float:
        return self.moment(1)

    def standard_deviation(self) -> float:
        first, second = self.moment(1), self.moment(2)
        return math.sqrt(max(second - first * first, 0.0)) if second < math.inf else math.inf

    @property
    def family(self) -> str:
        """With `parameters`, all that `build` needs to make this law again."""
        return self.name

    def parameters(self) -> dict[str, float]:
        return {key: float(value) for key, value in asdict(self).items()}

    def as_table(self) -> dict[str, Any]:
        """The law as a study file writes it."""
        return {"dist": self.name, **self.parameters()}

    def _log_density(self, t: Floats) -> Floats:
        """A law that is fitted overrides this: an underflow of the hazard would act as a wall in the likelihood."""
        cumulative = self._cumulative_hazard(t)
        return np.where(np.isinf(cumulative), -np.inf, np.log(self._hazard(t)) - cumulative)

    def _hazard_ahead(self, t: ArrayLike, age: ArrayLike) -> Floats:
        reached = self.cumulative_hazard(age)
        with np.errstate(invalid="ignore"):
            ahead = self.cumulative_hazard(_from_zero(age) + _from_zero(t)) - reached
        return np.where(np.isinf(reached), np.inf, ahead)

    def _time_to_gather(self, level: Floats, age: ArrayLike) -> Floats:
        return _from_zero(self.inverse_cumulative_hazard(self.cumulative_hazard(age) + level) - _from_zero(age))


def _from_zero(values: ArrayLike) -> Floats:
    return np.maximum(np.asarray(values, dtype=float), 0.0)
