"""One unit of a component."""

import math
from dataclasses import dataclass, field
from typing import Any

from tests.reference.tables import rows

AS_NEW = {"age": 0.0, "stretch": 1.0, "hazard_cut": 0.0, "repairs": 0}


@dataclass(eq=False)
class Unit:
    name: str  # its component's, or its tag
    table_name: str  # the key under `components`
    table: dict
    row: dict | None = None
    life: Any = None
    age: float = 0.0
    state: str = "working"  # or "failed", or "in work"
    broken: bool = False  # failed, or in work since it failed
    stretch: float = 1.0  # the product of the `life` factors of its repairs
    hazard_cut: float = 0.0
    repairs: int = 0
    fails_at: float = math.inf  # an age
    failed_at: float = 0.0  # a time
    answers: dict = field(default_factory=dict)  # for each age or hazard trigger that has fired, the jobs it gave

    def uncut_hazard(self):
        return self.life.hazard(self.age / self.stretch) / self.stretch

    def draw_failure(self, rng):
        self.fails_at = self.stretch * self.life.draw(rng, self.age / self.stretch)


def new_units(components, read, folder):
    """The units of one system at time 0, in file order."""
    units = []
    for name, table in components.items():
        if source := table.get("rows"):
            units += [Unit(row[source["name"].lower()], name, table, row) for row in rows(folder / source["file"])]
        else:
            units += [Unit(name, name, table) for _ in range(read.whole(table.get("count", 1)))]
    for unit in units:
        unit.life = read.looking_at(unit).law(unit.table["life"])
        unit.age = read.looking_at(unit).number(unit.table.get("initial_age", 0))
    return units
