"""A fitted repair process in the words of a `policy` study."""

from collections.abc import Mapping
from typing import Any

from framework.report.formats import toml_value
from framework.report.parts import Code

_EFFECTS = {
    "renewal": "replace(it)",
    "minimal_repair": "repair(it)",
    "quasi_renewal": "repair(it, age=0, life={alpha:.6g})",
    "kijima1": "repair(it, age={age_factor:.6g}*time)",
    "kijima2": "repair(it, age={age_factor:.6g}*age(each))",
}
_KIJIMA1_NOTE = (
    "After a repair the unit acts a share of its total age. `time` is that age as long as the unit runs without "
    "pause and is made new only by renew()."
)


def policy_lines(process: str, values: Mapping[str, Any]) -> list[Code]:
    """The component and its corrective task, from `fits.PROCESS`. Costs and preventive tasks are the user's to add."""
    if process != "non_stationary":
        note = _KIJIMA1_NOTE if process == "kijima1" else "Add your costs and a preventive task."
        return [Code(_lines(values["life"], _EFFECTS[process].format_map(values)), f"The {process} process. {note}")]
    return [
        Code(
            _lines(after["life"], _EFFECTS["renewal"]),
            f"A unit in the long run, if station '{station}' does every repair. Each repair starts this life afresh. "
            f"A policy study's component has one shape, so the first life, {toml_value(values['life'], 6)}, needs a "
            "study of its own.",
        )
        for station, after in values["repaired"].items()
    ]


def _lines(life: Mapping[str, Any], effect: str) -> str:
    component = f"[components.unit]\nlife = {toml_value(life, 6)}\n"
    return f'{component}\n[tasks.corrective]\non = "failure(unit)"\ndo = "{effect}"'
