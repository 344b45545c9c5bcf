"""Every word of the rule language, declared once. No field has a default, so a new word has to answer each question."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from modules.expressions import Call, Name, Node, Number
from modules.simulation import layout as code
from modules.simulation.layout import ANY_EVENT, CALENDARS, FLEET, OWN_SYSTEM, RESOURCES, STOCKS

ZERO, ONE = Number(0.0), Number(1.0)
PRESENT_AGE = Call("age", (Name("each"),))
PRONOUNS = {"it": code.IT, "each": code.EACH}


@dataclass(frozen=True)
class TriggerKind:
    takes: Literal["nothing", "units", "units and a limit", "one interval", "one mean time", "one or more times"]
    source: Literal["failure", "system", "watch", "timer"]
    """What in the kernel fires it. A watch looks at working units, and a timer has no unit behind it, so no `it`."""
    code: int | None
    """The kind of timer; or for a watch, whether it is on the hazard."""
    is_random: bool
    has_clock: bool
    """When it fires depends on `time`."""
    recurs: bool
    """It fires again and again, whatever the units do."""
    replaces_it: bool
    """By default."""


TRIGGERS = {
    "failure": TriggerKind("units", "failure", None, is_random=False, has_clock=False, recurs=False, replaces_it=True),
    "system_failure": TriggerKind(
        "nothing", "system", None, is_random=False, has_clock=False, recurs=False, replaces_it=False
    ),
    "age": TriggerKind(
        "units and a limit", "watch", 0, is_random=False, has_clock=False, recurs=False, replaces_it=True
    ),
    "hazard": TriggerKind(
        "units and a limit", "watch", 1, is_random=False, has_clock=False, recurs=False, replaces_it=True
    ),
    "every": TriggerKind(
        "one interval", "timer", code.PERIODIC, is_random=False, has_clock=True, recurs=True, replaces_it=False
    ),
    "at": TriggerKind(
        "one or more times", "timer", code.LISTED, is_random=False, has_clock=True, recurs=False, replaces_it=False
    ),
    "random": TriggerKind(
        "one mean time", "timer", code.POISSON, is_random=True, has_clock=False, recurs=True, replaces_it=False
    ),
}


@dataclass(frozen=True)
class EffectKind:
    takes: Literal["nothing", "units", "stock"]
    keywords: Mapping[str, Node]
    """With their defaults."""
    code: int | None
    """What it does to the units that it takes into work."""

    @property
    def makes_new(self) -> bool:
        return self.code == code.REPLACE


EFFECTS = {
    "replace": EffectKind("units", {"where": ONE}, code.REPLACE),
    "repair": EffectKind("units", {"where": ONE, "age": PRESENT_AGE, "life": ONE, "hazard_cut": ZERO}, code.REPAIR),
    "renew": EffectKind("nothing", {}, code.REPLACE),
    "restock": EffectKind("stock", {"n": ONE}, None),
}


@dataclass(frozen=True)
class Term:
    """A word that reads the state."""

    takes: Literal["nothing", "units", "one unit", "stock", "resource", "calendar", "number", "sum", "internal"]
    """One that takes nothing is written as a bare name, and so is a calendar. The reader makes the internal ones."""
    code: int | None
    """Its instruction, for all that is not one unit."""
    unit_code: int | None
    changes_with: int
    """Bits of `layout`."""
    is_random: bool
    reads_history: bool
    """It tells a used unit from a new one, even if the life is exponential."""


TERMS = {
    "up": Term("units", code.UP_OF, code.IS_UP, OWN_SYSTEM, is_random=False, reads_history=False),
    "failed": Term("units", code.FAILED_OF, code.IS_FAILED, OWN_SYSTEM, is_random=False, reads_history=False),
    "handled": Term("units", code.HANDLED_OF, code.IS_HANDLED, OWN_SYSTEM, is_random=False, reads_history=False),
    "age": Term("one unit", None, code.AGE, ANY_EVENT, is_random=False, reads_history=True),
    "repairs": Term("one unit", None, code.REPAIRS, OWN_SYSTEM, is_random=False, reads_history=True),
    "hazard": Term("one unit", None, code.HAZARD, ANY_EVENT, is_random=False, reads_history=False),
    "failed_for": Term("one unit", None, code.FAILED_FOR, ANY_EVENT, is_random=False, reads_history=False),
    "time": Term("nothing", code.TIME, None, ANY_EVENT, is_random=False, reads_history=False),
    "system_up": Term("nothing", code.SYSTEM_UP, None, OWN_SYSTEM, is_random=False, reads_history=False),
    "fleet_up": Term("nothing", code.FLEET_UP, None, FLEET, is_random=False, reads_history=False),
    "calendar": Term("calendar", code.IS_OPEN, None, CALENDARS, is_random=False, reads_history=False),
    "stock": Term("stock", code.SHELF, None, STOCKS, is_random=False, reads_history=False),
    "backorders": Term("stock", code.OWED, None, STOCKS, is_random=False, reads_history=False),
    "busy": Term("resource", code.BUSY, None, RESOURCES, is_random=False, reads_history=False),
    "chance": Term("number", code.CHANCE, None, ANY_EVENT, is_random=True, reads_history=False),
    "total": Term("sum", None, None, OWN_SYSTEM, is_random=False, reads_history=False),
    "column": Term("internal", None, code.CELL, OWN_SYSTEM, is_random=False, reads_history=False),
    "is_one_of": Term("internal", None, code.COMPONENT_OF, OWN_SYSTEM, is_random=False, reads_history=False),
}
