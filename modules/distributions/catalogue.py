"""From a study file's `{ dist = ..., ... }` to a law, refusing what makes none."""

import math
from collections.abc import Collection, Mapping
from dataclasses import fields

from modules.distributions.base import Distribution
from modules.distributions.compound import Competing, WeibullMixture, part_parameters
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
from modules.errors import Refusal, suggestion

FAMILIES: dict[str, type[Distribution]] = {
    family.name: family
    for family in (
        *(Exponential, Weibull, Gamma, Lognormal, Normal, Uniform, Fixed, IDB),
        *(Loglogistic, Gompertz, Weibull3, WeibullMixture, Competing),
    )
}
"""What a study may give as `dist`."""
_LAWS = FAMILIES | {GammaWear.name: GammaWear}  # a study gives wear as a `process`
RATE_REPLACES = {"exponential": "mean", "gamma": "scale"}  # `rate` may be given as this parameter's reciprocal
_ANY_SIGN = {("lognormal", "mu"), ("normal", "mean")}
_MAY_BE_ZERO = {"low", "value", "delta", "kappa", "gamma", "location"}


def parameter_names(dist: str) -> list[str]:
    return [field.name for field in fields(_LAWS[dist])]


def check_names(dist: str, given: Collection[str]) -> None:
    """Refuse an unknown family, or a set of parameters that is not its own."""
    if dist not in _LAWS:
        raise Refusal(f"unknown distribution '{dist}'{suggestion(dist, FAMILIES)}", "dist")
    names, replaced = parameter_names(dist), RATE_REPLACES.get(dist)
    if sorted(replaced if name == "rate" and replaced else name for name in given) != sorted(names):
        wanted = " and ".join(f"either {name} or rate" if name == replaced else name for name in names)
        what = "gamma process" if dist == GammaWear.name else f"{dist} distribution"
        raise Refusal(f"the {what} takes {wanted}, got {', '.join(given) or 'no parameter'}")


def check_value(dist: str, name: str, value: float) -> None:
    """Refuse one parameter that is out of its range."""
    if not math.isfinite(value):
        raise Refusal(f"must be a finite number, got {value}", name)
    if name == "share" and value >= 1:
        raise Refusal(f"must be below 1, got {value:g}", name)
    if name in _MAY_BE_ZERO:
        if value < 0:
            raise Refusal(f"must be 0 or more, got {value:g}", name)
    elif value <= 0 and (dist, name) not in _ANY_SIGN:
        raise Refusal(f"must be above 0, got {value:g}", name)


def build(dist: str, parameters: Mapping[str, float]) -> Distribution:
    """The law that a study file's table describes. It also takes a law's own `family` and `parameters()`."""
    if dist.startswith(f"{Competing.name} "):
        return Competing(tuple(_part(place, family, parameters) for place, family in enumerate(dist.split()[1:])))
    check_names(dist, parameters)
    values = {name: float(value) for name, value in parameters.items()}
    for name, value in values.items():
        check_value(dist, name, value)
    if "rate" in values:
        values[RATE_REPLACES[dist]] = 1 / values.pop("rate")
    law = _LAWS[dist](**values)
    if isinstance(law, Uniform) and law.high <= law.low:
        raise Refusal(f"must be above low ({law.low:g}), got {law.high:g}", "high")
    if isinstance(law, IDB) and law.delta == law.gamma == 0:
        raise Refusal("delta and gamma cannot both be 0: the hazard would be 0 at every age")
    return law


def check_competitor(family: str) -> None:
    if family == Fixed.name:
        raise Refusal("a fixed life cannot compete with others; state it as an age limit")


def _part(place: int, family: str, parameters: Mapping[str, float]) -> Distribution:
    try:
        check_competitor(family)
        return build(family, part_parameters(place, parameters))
    except Refusal as refusal:
        raise refusal.under(f"of.{place}") from None
