"""Numbers as people read them, the same in the terminal and the report."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any


def number(value: float | None, digits: int = 4) -> str:
    """`digits` significant digits, with every digit before the point kept up to a trillion."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value + 0.0:.{digits}g}")


def percent(share: float, digits: int = 3) -> str:
    return f"{number(100 * share, digits)} %"


def digits_to_tell(low: float | None, high: float | None) -> int:
    """Enough significant digits to tell the ends of an interval apart."""
    if low is None or high is None or not 0 < high - low < math.inf:
        return 4
    return min(max(4, math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))) + 1), 10)


def span(low: float | None, high: float | None) -> str:
    """An interval; None is an end that does not exist."""
    digits = digits_to_tell(low, high)
    if low is None or high is None:
        return "no bounds" if low is high else f"up to {number(high)}" if low is None else f"{number(low)} or more"
    return f"{number(low, digits)} to {number(high, digits)}"


def count(amount: float, noun: str, plural: str = "") -> str:
    """'1 failure', '1,200 failures'."""
    return f"{amount:,.0f} {noun if amount == 1 else plural or noun + 's'}"


def listing(items: Sequence[str], most: int = 5) -> str:
    """'a, b and c', or with too many 'a, b and 7 more'."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def cell_text(cell: Any) -> str:
    if hasattr(cell, "item"):
        cell = cell.item()
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, Integral):
        return f"{int(cell):,}"
    if cell is None:
        return number(None)
    return number(float(cell)) if isinstance(cell, Real) else str(cell)


def toml_value(value: Any, digits: int | None = None) -> str:
    """A value as a study file writes it, on one line. None stands for infinity, as in result.json."""
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_toml_key(key)} = {toml_value(item, digits)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(toml_value(item, digits) for item in value)}]"
    if isinstance(value, float):
        rounded = float(f"{value:.{digits}g}") if digits else float(value)
        return str(int(rounded)) if rounded.is_integer() and abs(rounded) < 1e15 else repr(rounded)
    return "inf" if value is None else json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")


def toml_text(study: Mapping[str, Any]) -> str:
    """A whole study file."""
    return "\n".join(_toml_lines(study, ())).strip() + "\n"


def _toml_lines(table: Mapping[str, Any], path: tuple[str, ...]) -> list[str]:
    headed = [key for key, value in table.items() if isinstance(value, Mapping) and len(path) < 2]
    lines = [f"{_toml_key(key)} = {toml_value(value)}" for key, value in table.items() if key not in headed]
    if path and (lines or (not headed and len(path) > 1)):
        lines = ["", f"[{'.'.join(map(_toml_key, path))}]", *lines]
    return lines + [line for key in headed for line in _toml_lines(table[key], (*path, key))]


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)
