"""The units of the key figures, for a sweep's sentences, tables and axes. sweep.csv keeps the bare names."""

import re
from collections.abc import Callable

from framework.report.units import money_label, rate_label, time_label

# For each kind: a pattern of key figures, and what labels them.
_LABELS: dict[str, dict[str, Callable[[str], str]]] = {
    "fit": {r"((units\..+|most_urgent)\.)?(mean|sd|median|b[\d_]+)": time_label},
    "forecast": {"mean_life": time_label},
    "schedule": {"total_cost": money_label},
    "timescales": {"cost_rate": money_label},
    "tld": {"(long|inspection)_interval": time_label},
    "policy": {"cost_rate": rate_label},
}


def figure_label(kind: str, name: str) -> str:
    """'total_cost (EUR)'."""
    for pattern, label in _LABELS.get(kind, {}).items():
        if re.fullmatch(f"({pattern})(_low|_high)?", name):
            return label(name)
    return name
