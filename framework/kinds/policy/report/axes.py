"""The scale on which a variable is drawn."""

import math
from typing import Any

from modules.regression import Input

_WIDE = 25
"""A range whose ends differ by more than this factor is drawn on a logarithmic scale."""


def is_logarithmic(source: Input) -> bool:
    return source.low > 0 and source.high > _WIDE * source.low


def axis_for(source: Input) -> dict[str, Any]:
    if not is_logarithmic(source):
        few = source.integer and source.high - source.low < 8
        return {"range": [source.low, source.high]} | ({"dtick": 1} if few else {})
    ends = [math.log10(source.low), math.log10(source.high)]
    steps = (1, 2, 5) if ends[1] - ends[0] < 3 else (1,)
    ticks = [step * 10.0**power for power in range(math.floor(ends[0]), math.ceil(ends[1]) + 1) for step in steps]
    return {"type": "log", "range": ends} | ({"tickvals": ticks} if len(ticks) < 14 else {})
