"""The distributions of the rule language, from their textbook formulas."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import optimize, special


@dataclass(frozen=True)
class Fixed:
    value: float

    def hazard(self, age):
        return 0.0

    def draw(self, rng, survived=0.0):
        return max(self.value, survived)


class Continuous:
    """A subclass gives `hazard`, its integral `exposure`, and that integral's inverse `age_at`."""

    def draw(self, rng, survived=0.0):
        return max(self.age_at(self.exposure(survived) + rng.expovariate(1)), survived)


@dataclass(frozen=True)
class Weibull(Continuous):
    scale: float
    shape: float

    def hazard(self, age):
        if age == 0 and self.shape < 1:
            return math.inf
        return self.shape / self.scale * (age / self.scale) ** (self.shape - 1)

    def exposure(self, age):
        return (age / self.scale) ** self.shape

    def age_at(self, exposure):
        return self.scale * exposure ** (1 / self.shape)


@dataclass(frozen=True)
class Gamma(Continuous):
    shape: float
    scale: float

    def hazard(self, age):
        x = age / self.scale
        return (
            math.exp(special.xlogy(self.shape - 1, x) - x - math.lgamma(self.shape) + self.exposure(age)) / self.scale
        )

    def exposure(self, age):
        return -math.log(special.gammaincc(self.shape, age / self.scale))

    def age_at(self, exposure):
        return self.scale * float(special.gammainccinv(self.shape, math.exp(-exposure)))


def _normal_hazard(z):
    return math.exp(-z * z / 2 - special.log_ndtr(-z)) / math.sqrt(2 * math.pi)


@dataclass(frozen=True)
class Normal(Continuous):
    """Conditioned on being positive, which leaves its hazard as it is."""

    mean: float
    sd: float

    def hazard(self, age):
        return _normal_hazard((age - self.mean) / self.sd) / self.sd

    def exposure(self, age):
        return -special.log_ndtr((self.mean - age) / self.sd)

    def age_at(self, exposure):
        return self.mean - self.sd * float(special.ndtri_exp(-exposure))


@dataclass(frozen=True)
class Lognormal(Continuous):
    mu: float
    sigma: float

    def hazard(self, age):
        return _normal_hazard((math.log(age) - self.mu) / self.sigma) / (self.sigma * age) if age else 0.0

    def exposure(self, age):
        return -special.log_ndtr((self.mu - math.log(age)) / self.sigma) if age else 0.0

    def age_at(self, exposure):
        return math.exp(self.mu - self.sigma * special.ndtri_exp(-exposure))


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float

    def hazard(self, age):
        return 0.0 if age < self.low else 1 / (self.high - age) if age < self.high else math.inf

    def draw(self, rng, survived=0.0):
        return rng.uniform(max(self.low, survived), max(self.high, survived))


@dataclass(frozen=True)
class Idb(Continuous):
    delta: float
    kappa: float
    gamma: float

    def hazard(self, age):
        return self.delta * age + self.gamma / (1 + self.kappa * age)

    def exposure(self, age):
        early = math.log1p(self.kappa * age) / self.kappa if self.kappa else age
        return self.delta * age**2 / 2 + self.gamma * early

    def age_at(self, exposure):
        beyond = 1.0
        while self.exposure(beyond) < exposure:
            beyond *= 4
        return optimize.brentq(lambda age: self.exposure(age) - exposure, 0, beyond)


def law(dist, **given):
    if "rate" in given:
        given["mean" if dist == "exponential" else "scale"] = 1 / given.pop("rate")
    if dist == "exponential":
        return Weibull(given["mean"], 1)
    families = (Fixed, Weibull, Gamma, Normal, Lognormal, Uniform, Idb)
    return next(family for family in families if family.__name__.lower() == dist)(**given)


@lru_cache(maxsize=10_000)
def first_rise(life, level):
    """The first age at which the hazard rises through `level`, by a scan of ages up to 500; infinite if none."""
    below = None
    for age in [0.0, *np.geomspace(1e-3, 500, 300).tolist()]:
        if life.hazard(age) < level:
            below = age
        elif below is not None:
            return optimize.bisect(lambda t: 1 if life.hazard(t) >= level else -1, below, age, xtol=1e-13)
    return math.inf
