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
    takes: Literal[
        "units",
        "units or nothing",
        "units and a limit",
        "units and a stage",
        "tasks",
        "one interval",
        "one mean time",
        "one or more times",
    ]
    keywords: tuple[str, ...]
    source: Literal["failure", "system", "watch", "stage", "job", "timer"]
    """What in the kernel fires it. A timer has no unit behind it, so no `it`."""
    code: int | None
    """The kind of timer or of watch."""
    traits: tuple[Literal["random", "has a clock", "recurs", "working units only", "replaces it"], ...]
    """It has a clock if `time` decides when it fires, and recurs if it does so again whatever the units do."""

    @property
    def is_random(self) -> bool:
        return "random" in self.traits

    @property
    def has_clock(self) -> bool:
        return "has a clock" in self.traits

    @property
    def recurs(self) -> bool:
        return "recurs" in self.traits

    @property
    def meets_failed_units(self) -> bool:
        return "working units only" not in self.traits

    @property
    def replaces_it(self) -> bool:
        """By default."""
        return "replaces it" in self.traits


TRIGGERS = {
    "failure": TriggerKind("units", (), "failure", None, ("replaces it",)),
    "system_failure": TriggerKind("units or nothing", (), "system", None, ()),
    "age": TriggerKind("units and a limit", (), "watch", code.ON_AGE, ("working units only", "replaces it")),
    "hazard": TriggerKind("units and a limit", (), "watch", code.ON_HAZARD, ("working units only", "replaces it")),
    "wear": TriggerKind("units and a limit", (), "watch", code.ON_WEAR, ("working units only", "replaces it")),
    "stage": TriggerKind("units and a stage", (), "stage", None, ("working units only", "replaces it")),
    "after": TriggerKind("tasks", (), "job", None, ()),
    "every": TriggerKind("one interval", ("first",), "timer", code.PERIODIC, ("has a clock", "recurs")),
    "at": TriggerKind("one or more times", (), "timer", code.LISTED, ("has a clock",)),
    "random": TriggerKind("one mean time", (), "timer", code.POISSON, ("random", "recurs")),
}


@dataclass(frozen=True)
class EffectKind:
    takes: Literal["nothing", "units", "stock"]
    keywords: Mapping[str, Node | None]
    """With their defaults. None leaves it to the kernel."""
    code: int | None
    """What it does to the units that it chooses."""

    @property
    def makes_new(self) -> bool:
        return self.code == code.REPLACE

    @property
    def takes_into_work(self) -> bool:
        return self.code in (code.REPLACE, code.REPAIR)


_OF_REPAIR: dict[str, Node | None]
_OF_REPAIR = {"where": ONE, "age": PRESENT_AGE, "life": ONE, "hazard_cut": ZERO, "stage": None, "wear": None}
EFFECTS = {
    "replace": EffectKind("units", {"where": ONE}, code.REPLACE),
    "repair": EffectKind("units", _OF_REPAIR, code.REPAIR),
    "renew": EffectKind("nothing", {}, code.REPLACE),
    "fail": EffectKind("units", {"where": ONE}, code.FAIL),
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
    "stage": Term("one unit", None, code.STAGE, OWN_SYSTEM, is_random=False, reads_history=True),
    "wear": Term("one unit", None, code.WEAR_OF, ANY_EVENT, is_random=False, reads_history=True),
    "time": Term("nothing", code.TIME, None, ANY_EVENT, is_random=False, reads_history=False),
    "system_up": Term("nothing", code.SYSTEM_UP, None, OWN_SYSTEM, is_random=False, reads_history=False),
    "fleet_up": Term("nothing", code.FLEET_UP, None, FLEET, is_random=False, reads_history=False),
    "calendar": Term("calendar", code.IS_OPEN, None, CALENDARS, is_random=False, reads_history=False),
    "stock": Term("stock", code.SHELF, None, STOCKS, is_random=False, reads_history=False),
    "backorders": Term("stock", code.OWED, None, STOCKS, is_random=False, reads_history=False),
    "busy": Term("resource", code.BUSY, None, RESOURCES, is_random=False, reads_history=False),
    "chance": Term("number", code.CHANCE, None, ANY_EVENT, is_random=True, reads_history=False),
    "noise": Term("number", code.NOISE, None, ANY_EVENT, is_random=True, reads_history=False),
    "total": Term("sum", None, None, OWN_SYSTEM, is_random=False, reads_history=False),
    "column": Term("internal", None, code.CELL, OWN_SYSTEM, is_random=False, reads_history=False),
    "is_one_of": Term("internal", None, code.COMPONENT_OF, OWN_SYSTEM, is_random=False, reads_history=False),
}
