"""Measures, policies and lists, as the decision and the report both say them."""

import math
from collections.abc import Iterable, Mapping

from framework.report.formats import digits_to_tell, listing, number, percent, span
from modules.simulation.measures import is_near_one, measure_in
from modules.simulation.quantities import CYCLES, Quantities

NEAR_ONE_BASIS = ", counted in what it lacks of 100 %"
_LONGEST = 50


def label(text: str, otherwise: str = "objective") -> str:
    """What to call a measure or a formula. A long formula is left to the inputs."""
    measure, name = measure_in(text)
    if measure:
        return measure.label.format(name)
    return text if len(text) <= _LONGEST else otherwise


def _is_formula(text: str) -> bool:
    """Whether its label is the user's own text, and no words of ours."""
    return label(text) == text and measure_in(text)[0] is None


def named(text: str) -> str:
    """The label within a sentence: a measure takes an article, and a user's formula none."""
    return text if _is_formula(text) else f"the {label(text)}"


def heading(text: str, otherwise: str = "objective") -> str:
    """The label, to begin a line. A user's formula keeps its case."""
    words = label(text, otherwise)
    return words if _is_formula(text) else words[0].upper() + words[1:]


def amount(text: str, value: float, digits: int = 4) -> str:
    """A value of the measure or formula `text`. A share shows enough digits of its distance from 1."""
    if not is_near_one(text) or not 0 <= value <= 1:
        return number(value, digits)
    return percent(value, max(digits, min(math.ceil(-math.log10(1 - value)) + 1, 14) if value < 1 else 0))


def interval(text: str, entry: Mapping[str, float]) -> str:
    """Empty where the value is exact."""
    low, high = entry["low"], entry["high"]
    if low == high:
        return ""
    if is_near_one(text):
        digits = digits_to_tell(low, high)
        return f"{amount(text, low, digits).removesuffix(' %')} to {amount(text, high, digits)}"
    return span(low if math.isfinite(low) else None, high if math.isfinite(high) else None)


def with_interval(text: str, entry: Mapping[str, float]) -> str:
    ends = interval(text, entry)
    return amount(text, entry["value"]) + (f" (95 % interval {ends})" if ends and ends != span(None, None) else "")


def fleet_note(systems: int) -> str:
    """Empty for one system."""
    return (
        f"Costs and rates are totals for the {systems:,} systems. Shares of time or output, chances and averages are "
        "means over them."
    ) * (systems > 1)


def what_it_counts(quantities: Quantities, name: str) -> str:
    """A simulated quantity in words."""
    return "cycles from new to new" if name == CYCLES else quantities.columns[name].counts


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
