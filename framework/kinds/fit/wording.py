"""Laws, estimates and chances as the terminal and the reports of all three models write them."""

from collections.abc import Mapping

from framework.report.formats import number, percent, span
from modules.distributions import Distribution


def law_text(law: Distribution) -> str:
    """'weibull (scale 355, shape 2.36)'."""
    parameters = ", ".join(f"{name} {number(value)}" for name, value in law.as_table().items() if name != "dist")
    return f"{law.name} ({parameters})"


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
