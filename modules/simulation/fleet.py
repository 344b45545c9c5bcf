"""A fleet's tables: those of one system, repeated."""

from collections.abc import Mapping, Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modules.errors import Refusal
from modules.simulation.layout import NONE, OWN_TABLES, POINTERS

MAX_SYSTEMS = 10_000
MAX_FLEET_UNITS = 100_000
MAX_FLEET_ROWS = 500_000
"""Of any one table, such as that of alarms. With these limits a fleet takes at most about 300 MB."""

_POINTS_TO = {prefix + table: table for prefix in POINTERS for table in OWN_TABLES}
_WHAT = {"alarm": "age and hazard triggers, counted by unit", "timer": "timers", "gauge": "averages"}


def check_fleet(systems: int, rows: Mapping[str, Sized]) -> None:
    limits = dict.fromkeys(OWN_TABLES, MAX_FLEET_ROWS) | {"system": MAX_SYSTEMS, "unit": MAX_FLEET_UNITS}
    for table, most in limits.items():
        if systems > 1 and (count := systems * len(rows[table])) > most:
            what = _WHAT.get(table, f"{table}s" if most != MAX_FLEET_ROWS else "parts of its structure")
            raise Refusal(f"brings the fleet to {count:,} {what}; the limit is {most:,}", "system.count")


def repeated(tables: Mapping[str, NDArray[Any]], systems: int) -> dict[str, NDArray[Any]]:
    """The own tables, in which each system's rows point to its own rows of the others."""
    fleet = {}
    for name in OWN_TABLES if systems > 1 else ():
        rows = fleet[name] = np.tile(tables[name], systems)
        system = np.repeat(np.arange(systems), len(tables[name]))
        for field in _POINTS_TO.keys() & set(rows.dtype.names or ()):
            rows[field] += (rows[field] != NONE) * system * len(tables[_POINTS_TO[field]])
    return fleet
