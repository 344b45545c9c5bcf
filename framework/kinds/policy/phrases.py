"""Measures, policies and lists, as the decision and the report both say them."""

import math
from collections.abc import Iterable, Mapping

from framework.report.formats import digits_to_tell, listing, number, percent, span
from modules.expressions.text import as_text
from modules.simulation.quantities import CYCLES, DOWNTIME, FAILURES, FIRST_FAILURES, Quantities

_LABELS = {
    "cost_rate": "cost per unit of time",
    "availability": "availability",
    "failure_rate": "system failure rate",
    "mtbf": "up time per system failure",
    "reliability": "chance of no system failure",
}
SHARES = ("availability", "reliability")
NEAR_ONE_BASIS = ", counted in what it lacks of 100 %"
_LONGEST = 50
_SYSTEM_QUANTITIES = {
    DOWNTIME: "time that the system is down",
    FAILURES: "system failures",
    FIRST_FAILURES: "first system failures",
    CYCLES: "cycles from new to new",
}
_OWN_QUANTITIES = {
    "rate": "jobs of '{}'",
    "dropped_rate": "dropped jobs of '{}'",
    "failure_rate": "failures of {}",
    "downtime": "time that units of {} are down",
}


def label(text: str, otherwise: str = "objective") -> str:
    """What to call a measure or a formula. A long formula is left to the inputs."""
    return _LABELS.get(text.strip(), text if len(text) <= _LONGEST else otherwise)


def named(text: str) -> str:
    """The label within a sentence: a measure takes an article, and a user's formula none."""
    return text if label(text) == text and text not in _LABELS else f"the {label(text)}"


def heading(text: str, otherwise: str = "objective") -> str:
    """The label, to begin a line. A user's formula keeps its case."""
    words = label(text, otherwise)
    return words if words == text and text not in _LABELS else words[0].upper() + words[1:]


def amount(text: str, value: float, digits: int = 4) -> str:
    """A value of the measure or formula `text`. A share shows enough digits of its distance from 1."""
    if text.strip() not in SHARES or not 0 <= value <= 1:
        return number(value, digits)
    return percent(value, max(digits, min(math.ceil(-math.log10(1 - value)) + 1, 14) if value < 1 else 0))


def interval(text: str, entry: Mapping[str, float]) -> str:
    """Empty where the value is exact."""
    low, high = entry["low"], entry["high"]
    if low == high:
        return ""
    if text.strip() in SHARES:
        digits = digits_to_tell(low, high)
        return f"{amount(text, low, digits).removesuffix(' %')} to {amount(text, high, digits)}"
    return span(low if math.isfinite(low) else None, high if math.isfinite(high) else None)


def with_interval(text: str, entry: Mapping[str, float]) -> str:
    ends = interval(text, entry)
    return amount(text, entry["value"]) + (f" (95 % interval {ends})" if ends and ends != span(None, None) else "")


def what_it_counts(quantities: Quantities, name: str) -> str:
    """A simulated quantity in words."""
    if name in _SYSTEM_QUANTITIES:
        return _SYSTEM_QUANTITIES[name]
    owner, part = name.partition(".")[2].rsplit(".", 1)
    if part in _OWN_QUANTITIES:
        return _OWN_QUANTITIES[part].format(owner)
    amount = quantities.amounts[owner][int(part.removeprefix("quantity_")) - 1]
    return f"{as_text(amount)}, summed over jobs of '{owner}'"


def rough_percent(share: float) -> str:
    """Two digits, and none beyond a hundredth of a percent."""
    return percent(round(share, 4), 2 + (share >= 0.995))


def setting(value: float) -> str:
    """A variable's value, with every digit that the search kept: rounding could carry it over a limit."""
    return number(value, next((digits for digits in (4, 5) if float(f"{value:.{digits}g}") == value), 6))


def range_end(end: float, chosen: float) -> str:
    """In few digits, unless it is the chosen value, which may lie on a limit."""
    return setting(chosen) if math.isclose(end, chosen, rel_tol=1e-4) else number(end)


def settings(variables: Mapping[str, float], names: Iterable[str]) -> str:
    return listing([f"{name} = {setting(variables[name])}" for name in names], most=10)
