"""The life laws. scipy.special is imported on use, so that checking a study stays quick."""

import math
from dataclasses import dataclass

import numpy as np

from modules.arrays import Floats
from modules.distributions.base import Distribution
from modules.distributions.roots import solve_rising

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@dataclass(frozen=True)
class Exponential(Distribution):
    """Life with survival exp(-t / mean)."""

    name = "exponential"
    mean: float

    def _hazard(self, t: Floats) -> Floats:
        return np.full_like(t, 1 / self.mean)

    def _cumulative_hazard(self, t: Floats) -> Floats:
        return t / self.mean

    def _inverse_cumulative_hazard(self, level: Floats) -> Floats:
        return level * self.mean

    def expected_life(self) -> float:
        return self.mean

    def standard_deviation(self) -> float:
        return self.mean


@dataclass(frozen=True)
class Weibull(Distribution):
    """Life with survival exp(-(t / scale) ** shape)."""

    name = "weibull"
    scale: float
    shape: float

    def _hazard(self, t: Floats) -> Floats:
        return self.shape / self.scale * (t / self.scale) ** (self.shape - 1)

    def _cumulative_hazard(self, t: Floats) -> Floats:
        return (t / self.scale) ** self.shape

    def _inverse_cumulative_hazard(self, level: Floats) -> Floats:
        return self.scale * level ** (1 / self.shape)

    def _log_density(self, t: Floats) -> Floats:
        log_ratio = np.log(t) - np.log(self.scale)
        power = (self.shape - 1) * log_ratio if self.shape != 1 else 0.0
        return np.log(self.shape) - np.log(self.scale) + power - np.exp(self.shape * log_ratio)

    def expected_life(self) -> float:
        return self.scale * _exp(_log_gamma(1 + 1 / self.shape))

    def standard_deviation(self) -> float:
        log_ratio = _log_gamma(1 + 2 / self.shape) - 2 * _log_gamma(1 + 1 / self.shape)
        return self.expected_life() * math.sqrt(max(_exp(log_ratio) - 1, 0.0))


@dataclass(frozen=True)
class Weibull3(Distribution):
    """No failure up to `location`, and from there a Weibull life."""

    name = "weibull3"
    scale: float
    shape: float
    location: float

    @property
    def _beyond(self) -> Weibull:
        return Weibull(self.scale, self.shape)

    def _hazard(self, t: Floats) -> Floats:
        return np.where(t < self.location, 0.0, self._beyond.hazard(t - self.location))

    def _cumulative_hazard(self, t: Floats) -> Floats:
        return self._beyond._cumulative_hazard(np.maximum(t - self.location, 0.0))

    def _inverse_cumulative_hazard(self, level: Floats) -> Floats:
        return self.location + self._beyond._inverse_cumulative_hazard(level)

    def _log_density(self, t: Floats) -> Floats:
        return np.where(t < self.location, -np.inf, self._beyond._log_density(np.maximum(t - self.location, 0.0)))

    def expected_life(self) -> float:
        return self.location + self._beyond.expected_life()

    def standard_deviation(self) -> float:
        return self._beyond.standard_deviation()


@dataclass(frozen=True)
class Loglogistic(Distribution):
    """Life with survival 1 / (1 + (t / scale) ** shape)."""

    name = "loglogistic"
    scale: float
    shape: float

    def _log_odds(self, t: Floats) -> Floats:
        return self.shape * (np.log(t) - np.log(self.scale))

    def _hazard(self, t: Floats) -> Floats:
        at_zero = self.shape / self.scale * np.power(0.0, self.shape - 1)
        return np.where(t > 0, self.shape / t / (1 + np.exp(-self._log_odds(t))), at_zero)

    def _cumulative_hazard(self, t: Floats) -> Floats:
        return np.logaddexp(0.0, self._log_odds(t))

    def _inverse_cumulative_hazard(self, level: Floats) -> Floats:
        return self.scale * np.exp((level + np.log(-np.expm1(-level))) / self.shape)

    def _log_density(self, t: Floats) -> Floats:
        odds = -np.abs(self._log_odds(t))  # the logistic density is symmetric
        inside = np.log(self.shape) - np.log(t) + odds - 2 * np.log1p(np.exp(odds))
        return inside if np.all(t > 0) else np.where(t > 0, inside, np.log(self._hazard(t)))

    def expected_life(self) -> float:
        return self._raw_moment(1)

    def standard_deviation(self) -> float:
        return math.sqrt(max(self._raw_moment(2) - self._raw_moment(1) ** 2, 0.0)) if self.shape > 2 else math.inf

    def _raw_moment(self, order: int) -> float:
        angle = order * math.pi / self.shape
        return math.prod([self.scale] * order) * angle / math.sin(angle) if self.shape > order else math.inf


@dataclass(frozen=True)
class Gompertz(Distribution):
    """Life with survival exp(-shape * (exp(t / scale) - 1)): its hazard grows by the factor e in each `scale`."""

    name = "gompertz"
    scale: float
    shape: float

    def _hazard(self, t: Floats) -> Floats:
        return np.exp(self._log_hazard(t))

    def _log_hazard(self, t: Floats) -> Floats:
        return np.log(self.shape) - np.log(self.scale) + t / self.scale

    def _cumulative_hazard(self, t: Floats) -> Floats:
        return np.exp(np.log(self.shape) + t / self.scale) * -np.expm1(-t / self.scale)

    def _inverse_cumulative_hazard(self, level: Floats) -> Floats:
        return self.scale * np.logaddexp(0.0, np.log(level) - np.log(self.shape))

    def _log_density(self, t: Floats) -> Floats:
        return np.where(np.isinf(t), -np.inf, self._log_hazard(t) - self._cumulative_hazard(t))


@dataclass(frozen=True)
class Gamma(Distribution):
    """Life with density proportional to t ** (shape - 1) * exp(-t / scale)."""

    name = "gamma"
    scale: float
    shape: float

    def _hazard(self, t: Floats) -> Floats:
        return np.exp(self._log_density(t) + self._cumulative_hazard(t))

    def _log_density(self, t: Floats) -> Floats:
        x = t / self.scale
        power = (self.shape - 1) * np.log(x) if self.shape != 1 else 0.0
        return power - x - _log_gamma(self.shape) - np.log(self.scale)

    def _cumulative_hazard(self, t: Floats) -> Floats:
        from scipy.special import gammainc

        x = np.atleast_1d(t / self.scale)
        failed = gammainc(self.shape, x)
        level = -np.log1p(-failed)
        late = failed > 0.9
        level[late] = self._late_cumulative_hazard(x[late])
        return level.reshape(np.shape(t))

    def _late_cumulative_hazard(self, x: Floats) -> Floats:
        from scipy.special import gammaincc

        level = -np.log(gammaincc(self.shape, x))
        far = (level > 600) & np.isfinite(x)
        if far.any():  # survival underflows: Legendre's continued fraction gives its logarithm
            fraction = np.zeros_like(x[far])
            for i in range(40, 0, -1):
                fraction = i * (self.shape - i) / (x[far] + 2 * i + 1 - self.shape + fraction)
            denominator = x[far] + 1 - self.shape + fraction
            level[far] = x[far] - self.shape * np.log(x[far]) + _log_gamma(self.shape) + np.log(denominator)
        return level

    def _inverse_cumulative_hazard(self, level: Floats) -> Floats:
        from scipy.special import gammainccinv, gammaincinv

        levels = np.atleast_1d(level)
        t = np.empty_like(levels)
        early, far = levels < 0.7, (levels > 600) & np.isfinite(levels)
        t[early] = self.scale * gammaincinv(self.shape, -np.expm1(-levels[early]))
        t[~early] = self.scale * gammainccinv(self.shape, np.exp(-levels[~early]))
        t[far] = solve_rising(self._cumulative_hazard, levels[far])
        return t.reshape(np.shape(level))

    def expected_life(self) -> float:
        return self.shape * self.scale

    def standard_deviation(self) -> float:
        return math.sqrt(self.shape) * self.scale


@dataclass(frozen=True)
class Lognormal(Distribution):
    """Life whose logarithm is normal, with mean mu and standard deviation sigma."""

    name = "lognormal"
    mu: float
    sigma: float

    def _hazard(self, t: Floats) -> Floats:
        return np.where(t > 0, _normal_hazard((np.log(t) - self.mu) / self.sigma) / (self.sigma * t), 0.0)

    def _cumulative_hazard(self, t: Floats) -> Floats:
        return _normal_level((np.log(t) - self.mu) / self.sigma)

    def _inverse_cumulative_hazard(self, level: Floats) -> Floats:
        return np.exp(self.mu + self.sigma * _normal_score(level))

    def _log_density(self, t: Floats) -> Floats:
        z = (np.log(t) - self.mu) / self.sigma
        return np.where(t > 0, -z * z / 2 - np.log(t * self.sigma) - _LOG_ROOT_TWO_PI, -np.inf)

    def expected_life(self) -> float:
        return _exp(self.mu + self.sigma * self.sigma / 2)

    def standard_deviation(self) -> float:
        return self.expected_life() * math.sqrt(_exp(self.sigma * self.sigma) - 1)


@dataclass(frozen=True)
class Normal(Distribution):
    """A normal law with this mean and sd, conditioned on being positive."""

    name = "normal"
    mean: float
    sd: float

    def _hazard(self, t: Floats) -> Floats:
        return _normal_hazard((t - self.mean) / self.sd) / self.sd

    def _cumulative_hazard(self, t: Floats) -> Floats:
        return _normal_level((t - self.mean) / self.sd) - _normal_level(-self.mean / self.sd)

    def _inverse_cumulative_hazard(self, level: Floats) -> Floats:
        return np.maximum(self.mean + self.sd * _normal_score(level + _normal_level(-self.mean / self.sd)), 0.0)

    def _log_density(self, t: Floats) -> Floats:
        z = (t - self.mean) / self.sd
        return -z * z / 2 - np.log(self.sd) - _LOG_ROOT_TWO_PI + _normal_level(-self.mean / self.sd)


@dataclass(frozen=True)
class Uniform(Distribution):
    """Life equally likely anywhere from low to high."""

    name = "uniform"
    low: float
    high: float

    def _hazard(self, t: Floats) -> Floats:
        return np.where(t < self.low, 0.0, 1 / np.maximum(self.high - t, 0.0))

    def _cumulative_hazard(self, t: Floats) -> Floats:
        return -np.log1p(-np.clip((t - self.low) / (self.high - self.low), 0.0, 1.0))

    def _inverse_cumulative_hazard(self, level: Floats) -> Floats:
        return self.low - (self.high - self.low) * np.expm1(-level)

    def expected_life(self) -> float:
        return (self.low + self.high) / 2

    def standard_deviation(self) -> float:
        return (self.high - self.low) / math.sqrt(12)


@dataclass(frozen=True)
class Fixed(Distribution):
    """A life of exactly `value`."""

    name = "fixed"
    value: float

    def _hazard(self, t: Floats) -> Floats:
        return np.where(t < self.value, 0.0, np.inf)

    def _cumulative_hazard(self, t: Floats) -> Floats:
        return self._hazard(t)

    def _inverse_cumulative_hazard(self, level: Floats) -> Floats:
        return np.full_like(level, self.value)

    def expected_life(self) -> float:
        return self.value

    def standard_deviation(self) -> float:
        return 0.0


@dataclass(frozen=True)
class IDB(Distribution):
    """Hjorth's increasing, decreasing or bathtub law, with hazard delta * t + gamma / (1 + kappa * t)."""

    name = "idb"
    delta: float
    kappa: float
    gamma: float

    def _hazard(self, t: Floats) -> Floats:
        return self.delta * t + self.gamma / (1 + self.kappa * t)

    def _cumulative_hazard(self, t: Floats) -> Floats:
        early = np.log1p(self.kappa * t) / self.kappa if self.kappa else t
        return np.where(np.isinf(t), np.inf, self.delta * t * t / 2 + self.gamma * early)

    def _inverse_cumulative_hazard(self, level: Floats) -> Floats:
        return solve_rising(self._cumulative_hazard, level)


def _exp(x: float) -> float:
    return math.exp(x) if x < 709 else math.inf


def _log_gamma(x: float) -> float:
    return math.lgamma(x) if x < 1e305 else math.inf


def _normal_level(z: Floats | float) -> Floats:
    from scipy.special import log_ndtr

    return -log_ndtr(-z)


def _normal_score(level: Floats) -> Floats:
    from scipy.special import ndtri_exp

    return -ndtri_exp(-level)


def _normal_hazard(z: Floats) -> Floats:
    return np.exp(_normal_level(z) - z * z / 2 - _LOG_ROOT_TWO_PI)
