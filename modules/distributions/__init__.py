"""Life laws, shared by every kind of study."""

from modules.distributions.base import Distribution
from modules.distributions.catalogue import FAMILIES, build, check_names, check_value
from modules.distributions.laws import IDB, Exponential, Fixed, Gamma, Lognormal, Normal, Uniform, Weibull

__all__ = [
    "FAMILIES",
    "IDB",
    "Distribution",
    "Exponential",
    "Fixed",
    "Gamma",
    "Lognormal",
    "Normal",
    "Uniform",
    "Weibull",
    "build",
    "check_names",
    "check_value",
]
