"""Every built-in measure, declared once. No field has a default, so a new measure has to answer each question."""

import math
import re
from dataclasses import dataclass

ANY, RATE, SHARE = (-math.inf, math.inf), (0.0, math.inf), (0.0, 1.0)

RESERVED = ("cost_rate", "availability", "failure_rate", "mtbf", "reliability")
"""A study cannot take these names. It can take any other measure's, which it then hides."""


@dataclass(frozen=True)
class Measure:
    label: str
    """With {} for what it is of."""
    of: tuple[str, ...]
    """What it takes the name of; nothing if it is written bare."""
    limits: tuple[float, float]
    near_one: bool
    """It is shown in percent, and its precision is judged on its distance from 1."""
    idle: float | None
    """Exactly at this value it tells nothing, and is left unsaid."""


MEASURES = {
    "cost_rate": Measure("cost per unit of time", (), ANY, near_one=False, idle=0.0),
    "availability": Measure("availability", (), SHARE, near_one=True, idle=1.0),
    "failure_rate": Measure("system failure rate", (), RATE, near_one=False, idle=None),
    "mtbf": Measure("up time per system failure", (), RATE, near_one=False, idle=None),
    "reliability": Measure("chance of no system failure", (), SHARE, near_one=True, idle=None),
    "output": Measure("share of full output", (), SHARE, near_one=True, idle=1.0),
    "rate": Measure("rate({})", ("task", "component", "stock"), RATE, near_one=False, idle=None),
    "unavailability": Measure("unavailability({})", ("component",), SHARE, near_one=False, idle=None),
    "wait": Measure("mean wait of '{}'", ("task",), RATE, near_one=False, idle=None),
    "stock": Measure("mean stock of {}", ("stock",), RATE, near_one=False, idle=None),
    "backorders": Measure("mean backorders of {}", ("stock",), RATE, near_one=False, idle=None),
    "fill_rate": Measure("fill rate of {}", ("stock",), SHARE, near_one=True, idle=None),
    "busy": Measure("mean use of {}", ("resource",), RATE, near_one=False, idle=None),
}

_WRITTEN = re.compile(r"\s*(\w+)\s*(?:\(\s*(\w+|'[^']*')\s*\)\s*)?")


def measure_in(text: str) -> tuple[Measure | None, str]:
    """The measure that this text is, if it is just one, and the name of what it is of."""
    found = _WRITTEN.fullmatch(text)
    if found and found[1] in MEASURES and bool(found[2]) == bool(MEASURES[found[1]].of):
        return MEASURES[found[1]], found[2] or ""
    return None, ""


def is_near_one(text: str) -> bool:
    measure, _ = measure_in(text)
    return measure is not None and measure.near_one


def limits_of(text: str) -> tuple[float, float]:
    measure, _ = measure_in(text)
    return measure.limits if measure else ANY
