"""The families that can be fitted, each in the same two coordinates: a location and a spread of ln(life)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from modules.distributions import Distribution, Exponential, Gamma, Lognormal, Weibull
from modules.estimation.search import Bounds

LOCATIONS: Bounds = (-600.0, 600.0)  # as far as floating point can follow


@dataclass(frozen=True)
class Family:
    """`law(location, spread)`: adding to the location stretches time, and `spread` is near ln(sd of ln(life))."""

    law: Callable[[float, float], Distribution]
    scale: str
    """The parameter that stretches time."""
    shape: str | None = None
    """The parameter that depends on the spread alone. None if there is none to estimate."""
    spreads: Bounds = (math.log(1e-5), math.log(1e3))


def _gamma(location: float, spread: float) -> Gamma:
    return Gamma(math.exp(location + 2 * spread), math.exp(-2 * spread))


FITTED_FAMILIES = {
    "exponential": Family(lambda location, _: Exponential(math.exp(location)), "mean"),
    "weibull": Family(lambda location, spread: Weibull(math.exp(location), math.exp(-spread)), "scale", "shape"),
    "gamma": Family(_gamma, "scale", "shape", (math.log(1e-4), math.log(1e2))),
    "lognormal": Family(lambda location, spread: Lognormal(location, math.exp(spread)), "mu", "sigma"),
}


def weibull_of_shape(shape: float) -> Family:
    return Family(lambda location, _: Weibull(math.exp(location), shape), "scale")
