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
_NOTES = {
    "minimal_repair": "A repair never makes the unit younger, so add a task that replaces it, or a simulation horizon.",
    "quasi_renewal": (
        "Lives that shrink at every repair add up to a finite time, and a study that gets there is refused. Add a "
        "task that replaces the unit, say after a number of repairs."
    ),
    "kijima1": (
        "The language has no term for a unit's total age, so `time` stands in for it. That is exact only while work "
        "takes no time and the unit is made new by renew() alone: after replace(), the next repair would age it too "
        "much. Add a task that does renew(), or a simulation horizon."
    ),
}
_TWO_STAGES = """\
[components.first_life]
life = {first}
aging_rate = "repairs(first_life) == 0"

[components.later_lives]
life = {later}
aging_rate = "repairs(first_life) > 0"

[tasks.corrective]
on = "failure(first_life, later_lives)"
do = "repair(it, age=0)"\
"""


def policy_lines(process: str, values: Mapping[str, Any]) -> list[Code]:
    """The component and its corrective task, from `fits.PROCESS`. Costs and preventive tasks are the user's to add."""
    first = toml_value(values["life"], 6)
    if process == "non_stationary":
        return [
            Code(
                _TWO_STAGES.format(first=first, later=toml_value(after["life"], 6)),
                f"The {process} process, if station '{station}' does every repair. A component has one life, so two "
                "stand for the unit, and only one of them ages at a time. Add your costs, and a simulation "
                "horizon or a task that does replace(first_life, later_lives). A unit that is never replaced has, in "
                "the long run, the later life alone.",
            )
            for station, after in values["repaired"].items()
        ]
    effect = _EFFECTS[process].format_map(values)
    lines = f'[components.unit]\nlife = {first}\n\n[tasks.corrective]\non = "failure(unit)"\ndo = "{effect}"'
    note = "" if values.get("alpha", 0) >= 1 else _NOTES.get(process, "")
    return [Code(lines, f"The {process} process. Add your costs. {note}".strip())]
