"""Life laws, shared by every kind of study."""

from modules.distributions.base import Distribution
from modules.distributions.catalogue import FAMILIES, build, check_names, check_value
from modules.distributions.compound import Competing, WeibullMixture
from modules.distributions.laws import (
    IDB,
    Exponential,
    Fixed,
    Gamma,
    Gompertz,
    Loglogistic,
    Lognormal,
    Normal,
    Uniform,
    Weibull,
    Weibull3,
)
from modules.distributions.wear import GammaWear

__all__ = [
    "FAMILIES",
    "IDB",
    "Competing",
    "Distribution",
    "Exponential",
    "Fixed",
    "Gamma",
    "GammaWear",
    "Gompertz",
    "Loglogistic",
    "Lognormal",
    "Normal",
    "Uniform",
    "Weibull",
    "Weibull3",
    "WeibullMixture",
    "build",
    "check_names",
    "check_value",
]
