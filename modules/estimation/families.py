"""The families that can be fitted, each in the same two coordinates: a location and a spread of ln(life)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from modules.distributions import Distribution, Exponential, Gamma, Gompertz, Loglogistic, Lognormal, Normal, Weibull
from modules.estimation.search import Bounds

LOCATIONS: Bounds = (-600.0, 600.0)  # as far as floating point can follow


@dataclass(frozen=True)
class Family:
    """`law(location, spread)`: adding to the location stretches time, and `spread` is near ln(sd of ln(life))."""

    law: Callable[[float, float], Distribution]
    scale: str
    """The parameter that stretches time."""
    shape: str | None = None
    """The parameter that depends on the spread alone, or the normal's sd. None if there is none to estimate."""
    spreads: Bounds = (math.log(1e-5), math.log(1e3))
    tends_to_exponential: bool = False
    """It does so as the spread grows, and its scale then grows without limit."""

    @property
    def extremes(self) -> tuple[str, str]:
        """What lives have at each limit of the spread."""
        return "no scatter at all", "a hazard that does not rise" if self.tends_to_exponential else "endless scatter"


def _gamma(location: float, spread: float) -> Gamma:
    return Gamma(math.exp(location + 2 * spread), math.exp(-2 * spread))


def _gompertz(location: float, spread: float) -> Gompertz:
    """The cumulative hazard is 1 at the age exp(location). By then the hazard has grown by exp(`growth`)."""
    growth = math.exp(-spread)
    return Gompertz(math.exp(location + spread), math.exp(-growth) / -math.expm1(-growth) if growth else math.inf)


def _normal(location: float, spread: float) -> Normal:
    """The mean life is near exp(location), both for a narrow law and for the exponential that a wide one tends to."""
    return Normal(-math.exp(location) * math.expm1(2 * spread), math.exp(location + spread))


def normal_coordinates(mean: float, sd: float) -> tuple[float, float]:
    """The location and the spread of this normal law."""
    location = math.asinh(mean / (2 * sd)) + math.log(sd)
    return location, math.log(sd) - location


FITTED_FAMILIES = {
    "exponential": Family(lambda location, _: Exponential(math.exp(location)), "mean"),
    "weibull": Family(lambda location, spread: Weibull(math.exp(location), math.exp(-spread)), "scale", "shape"),
    "gamma": Family(_gamma, "scale", "shape", (math.log(1e-4), math.log(1e2))),
    "lognormal": Family(lambda location, spread: Lognormal(location, math.exp(spread)), "mu", "sigma"),
    "loglogistic": Family(
        lambda location, spread: Loglogistic(math.exp(location), math.exp(-spread)), "scale", "shape"
    ),
    # The limits of these two are where floating point can no longer follow the law.
    "gompertz": Family(_gompertz, "scale", "shape", (-math.log(700), math.log(1e6)), tends_to_exponential=True),
    "normal": Family(_normal, "mean", "sd", (math.log(1e-5), math.log(300)), tends_to_exponential=True),
}


def weibull_of_shape(shape: float) -> Family:
    return Family(lambda location, _: Weibull(math.exp(location), shape), "scale")
