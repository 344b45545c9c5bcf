"""Laws, estimates and chances as the terminal and the reports of all models write them."""

from collections.abc import Mapping
from typing import Any

from framework.report.formats import listing, number, percent, span
from modules.distributions import Distribution


def law_text(law: Distribution) -> str:
    """'weibull (scale 355, shape 2.36)'."""
    return table_text(law.as_table())


def table_text(table: Mapping[str, Any]) -> str:
    """The same, from the law as a study writes it."""
    if "of" in table:
        parts = [table_text(part) for part in table["of"]]
        return f"the shortest of {listing(parts)}" if len(parts) > 1 else parts[0]
    parameters = ", ".join(
        f"{name} {number(value)}" for name, value in table.items() if name not in ("dist", "process")
    )
    return f"{table.get('dist', 'gamma-process wear')} ({parameters})"


def b_life_label(key: str) -> str:
    """'B0.5' for `b0_5`."""
    return key.upper().replace("_", ".")


def tenths(value: float | None) -> str | None:
    return None if value is None else f"{value:,.1f}"


def span_text(ends: Mapping[str, float]) -> str:
    low, high = (ends[end] if abs(ends[end]) < float("inf") else None for end in ("low", "high"))
    return span(low, high)


def estimate_text(value: float, ends: Mapping[str, float] | None) -> str:
    """'2.04 (1.1 to 3.6)'."""
    return f"{number(value)} ({span_text(ends) if ends else 'given'})"


def chance_text(probability: float) -> str:
    return "0.0001 % or less" if probability < 1e-6 else percent(probability)


def p_text(p_value: float | None) -> str:
    return "p < 0.0001" if p_value is not None and p_value < 1e-4 else f"p = {number(p_value, 2)}"


def unit_sentence(time_unit: str | None) -> str:
    """It follows another sentence."""
    return f" Ages are in {time_unit}." if time_unit else ""
