"""The multiple Greek letter model (Fleming and Kalinowski 1983), as strikes and a lower rate of each unit's own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from modules.distributions import Distribution
from modules.errors import Refusal
from modules.simulation.builder import Builder
from modules.simulation.layout import TOLERANCE
from modules.simulation.rules import CommonCause
from modules.simulation.suitability import INSTEAD


@dataclass(frozen=True)
class Split:
    members: list[int]
    own_share: float
    """Of each unit's rate."""
    strikes: dict[int, float]
    """By the number of units struck, the rate of strikes on any set of that size."""


def split(cause: CommonCause, builder: Builder, lives: Mapping[str, Distribution]) -> Split:
    key = f"common_causes.{cause.name}"
    members = sorted(unit for name in cause.components for unit in builder.units[name])
    if len(members) < 2:
        raise Refusal(f"needs two units or more, copies included, and has {len(members)}", f"{key}.of")
    first, *others = cause.components
    for name in others:
        if not math.isclose(lives[name].expected_life(), lives[first].expected_life(), rel_tol=TOLERANCE):
            raise Refusal(f"{first} and {name} have unequal lives, which this model does not allow; {INSTEAD}", key)
    letters = {name: builder.constant(getattr(cause, name), f"{key}.{name}") for name in ("beta", "gamma", "delta")}
    for name, value in letters.items():
        if not 0 <= value <= 1:
            raise Refusal(f"must be from 0 to 1, got {value:g}", f"{key}.{name}")
    count, strikes = len(members), {}
    # `reaching` is the rate at which one unit fails along with at least `size - 1` others.
    reaching = letters["beta"] / lives[first].expected_life()
    for size, goes_further in ((2, letters["gamma"]), (3, letters["delta"])):
        if size < count:
            strikes[size] = reaching * (1 - goes_further) * count / size
            reaching *= goes_further
    strikes[count] = reaching
    return Split(members, 1 - letters["beta"], {size: rate for size, rate in strikes.items() if rate > 0})
