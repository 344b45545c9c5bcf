"""What a sweep varies: names and their values, from `[sweep]` or from the command line."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from framework.errors import Problems
from framework.overrides import parse_assignment, parse_value
from framework.validation import shown
from modules.errors import Refusal

MAX_POINTS = 1000

Axes = dict[str, list[Any]]

_FORMS = 'a list of values, or "LOW:HIGH:COUNT"'


def read_axes(table: Any) -> Axes:
    """`[sweep]` by dotted name, however its keys were quoted, with ranges spelled out."""
    if not isinstance(table, Mapping):
        raise Refusal(f"must be a table of NAME = [values], got {shown(table)}", "sweep")
    problems, axes = Problems(), {}
    for name, given in _flattened(table, ""):
        with problems.at(f"sweep.{name}"):
            if name in axes:
                raise Refusal("is given twice")
            axes[name] = _values(given)
    problems.raise_if_any()
    return axes


def parse_arguments(arguments: Iterable[str]) -> dict[str, Any]:
    """`NAME=1,2,5` and `NAME=LOW:HIGH:COUNT`, as `[sweep]` would hold them."""
    table: dict[str, Any] = {}
    for name, text in map(parse_assignment, arguments):
        if name in table:
            raise Refusal("is given twice", f"sweep.{name}")
        items = _split(text)
        if not all(items) or any(re.fullmatch(r"0\d\d(\.\d*)?", item) for item in items):
            raise Refusal(f"needs a value between commas, with no thousands separator, got '{text}'", f"sweep.{name}")
        is_range = len(items) == 1 and re.match(r"[-+.\d][^:]*:", text)
        value = parse_value(text)
        table[name] = text if is_range else value if isinstance(value, list) else [parse_value(item) for item in items]
    return table


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308


def _flattened(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _values(given: Any) -> list[Any]:
    if isinstance(given, str) and ":" in given:
        return _evenly_spaced(given)
    if not isinstance(given, list) or not given:
        raise Refusal(f"must be {_FORMS}, got {shown(given)}")
    return given


def _evenly_spaced(text: str) -> list[Any]:
    """Whole numbers stay whole, since some keys take nothing else."""
    parts = [parse_value(part.strip()) for part in text.split(":")]
    if len(parts) != 3 or not all(map(is_number, parts)):
        raise Refusal(f"a range must be three numbers, LOW:HIGH:COUNT, got {shown(text)}")
    low, high, count = parts
    if count != int(count) or not 2 <= count <= MAX_POINTS:
        raise Refusal(f"COUNT must be a whole number from 2 to the limit of {MAX_POINTS:,} points, got {count:,}")
    if low == high:
        raise Refusal(f"LOW and HIGH must differ, got {shown(text)}")
    steps = int(count) - 1
    digits = 12 - math.floor(math.log10(abs(high / 2 - low / 2) / steps or 1))  # drops the noise of binary fractions
    inner = [round(low * (1 - step / steps) + high * (step / steps), digits) for step in range(1, steps)]
    values = [low, *(float(f"{value:.14g}") for value in inner), high]
    return [int(value) if value == int(value) and abs(value) < 1e15 else value for value in values]


def _split(text: str) -> list[str]:
    """At the commas that are outside brackets and quotes."""
    items, depth = [""], 0
    for token in re.findall(r""""[^"]*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == "," and depth <= 0:
            items.append("")
        else:
            items[-1] += token
    return [item.strip() for item in items]
