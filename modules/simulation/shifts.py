"""One policy's calendars: when each changes, and what states they pass through together."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from modules.arrays import Bools, Floats
from modules.errors import Refusal
from modules.expressions import Call, Name, Node, Values, calls_in, evaluate, names_in, rewrite
from modules.simulation.assembler import constant
from modules.simulation.layout import TOLERANCE
from modules.simulation.rules import Calendar

_MOST_CHANGES = 100_000
"""Calendars whose common period has more are followed only this far, by when they have met in every usual way."""
_MOST_DENOMINATOR = 10_000
"""Of the ratio of two periods. One that needs more is taken as irrational."""


@dataclass(frozen=True)
class Changes:
    """Of one calendar."""

    starts_open: bool
    moments: tuple[float, ...]
    """Above 0, and up to the period."""
    period: float
    """0 if it does not repeat."""


@dataclass(frozen=True)
class Stretches:
    """The stretches of time in which none of some calendars changes, over their common period."""

    lengths: Floats
    is_open: tuple[Floats, ...]
    """Of each calendar."""

    def share(self, holds: Bools) -> float:
        return float(self.lengths[holds].sum() / self.lengths.sum())

    def longest_gap(self, holds: Bools) -> float:
        """The longest time without it, round the end of the period too."""
        gaps = np.bincount(np.cumsum(holds), self.lengths * ~holds)
        return float(max(gaps.max(), gaps[0] + gaps[-1])) if holds.any() else math.inf


class Shifts:
    def __init__(self, calendars: Sequence[Calendar], values: Values) -> None:
        self._values = values
        self.changes: dict[str, Changes] = {}
        for calendar in calendars:
            try:
                self.changes[calendar.name] = _changes(calendar, values)
            except Refusal as refusal:
                raise refusal.under(f"calendars.{calendar.name}") from None

    def at(self, values: Values) -> "Shifts":
        """The same calendars, for formulas with these parameters and variables."""
        other = copy(self)
        other._values = values
        return other

    def read(self, *formulas: Node) -> tuple[Stretches, list[Floats]]:
        """The value of each in each stretch. They may read calendars, and no other state."""
        names = names_in(*calls_in(*formulas))
        stretches = _stretches(tuple(self.changes[name] for name in names))
        values = {**self._values, **dict(zip(names, stretches.is_open, strict=True))}
        plain = [rewrite(node, lambda part: part.arguments[0] if isinstance(part, Call) else part) for node in formulas]
        return stretches, [np.broadcast_to(evaluate(node, values), len(stretches.lengths)) for node in plain]


def _changes(calendar: Calendar, values: Values) -> Changes:
    if calendar.step is not None:
        return _from_rows(calendar, _above_zero(calendar.step, values, "step"), values)
    period = 0.0 if calendar.period is None else _above_zero(calendar.period, values, "period")
    try:
        edges = [constant(edge, values) for span in calendar.spans for edge in span]
    except Refusal as refusal:
        raise refusal.under("open") from None
    slack = TOLERANCE * max([period, *edges])
    if np.any(np.diff([0.0, *edges, period or math.inf]) < -slack):
        given = ", ".join(f"[{low:g}, {high:g}]" for low, high in zip(edges[::2], edges[1::2], strict=True))
        within = f" and lie within the period of {period:g}, so a night is [[0, 6], [22, 24]]" if period else ""
        raise Refusal(f"the spans must rise from 0{within}; got {given}", "open")
    return _merged(edges, period, slack)


def _merged(edges: list[float], period: float, slack: float) -> Changes:
    """Spans that touch are one, also across the end of the period, and one of no length is none."""
    moments: list[float] = []
    for edge in edges:
        if moments and edge <= moments[-1] + slack:
            moments.pop()
        else:
            moments.append(edge)
    starts_open = bool(moments) and moments[0] <= 0
    if starts_open:
        moments.pop(0)
    if period and moments and moments[-1] >= period - slack:
        moments.pop()
    if period and len(moments) % 2:  # it ends otherwise than it starts
        moments.append(period)
    return Changes(starts_open, tuple(moments), period)


def _from_rows(calendar: Calendar, step: float, values: Values) -> Changes:
    formula = rewrite(calendar.open, lambda part: Name(f"each.{part.header}") if isinstance(part, Call) else part)
    columns = {f"each.{header}": cells for header, cells in calendar.columns.items()}
    state = np.atleast_1d(evaluate(formula, {**values, **columns}))
    if not np.isfinite(state).all():
        raise Refusal(f"has no value for record {np.argmin(np.isfinite(state)) + 1:,} of the file", "open")
    is_open = state != 0
    last_rows = np.flatnonzero(is_open != np.roll(is_open, -1))
    return Changes(bool(is_open[0]), tuple(((last_rows + 1) * step).tolist()), step * len(is_open))


def _above_zero(node: Node, values: Values, key: str) -> float:
    try:
        if (value := constant(node, values)) <= 0:
            raise Refusal(f"must be above 0, got {value:g}")
    except Refusal as refusal:
        raise refusal.under(key) from None
    return value


@lru_cache(maxsize=64)
def _stretches(calendars: tuple[Changes, ...]) -> Stretches:
    once = max((one.moments[-1] for one in calendars if one.moments and not one.period), default=0.0)
    end = once + _common_period([one for one in calendars if one.moments and one.period], once)
    timelines = [_until(one, end) for one in calendars]
    edges = np.unique(np.concatenate([[0.0, end], *timelines]))
    lengths, middles = np.diff(edges), (edges[:-1] + edges[1:]) / 2
    is_real = lengths > TOLERANCE * edges[1:]  # and no sliver between two changes of one instant
    states = (
        (np.searchsorted(times, middles[is_real]) + one.starts_open) % 2.0
        for one, times in zip(calendars, timelines, strict=True)
    )
    return Stretches(lengths[is_real], tuple(states))


def _common_period(calendars: list[Changes], otherwise: float) -> float:
    if not calendars:
        return otherwise or 1.0
    longest = max(one.period for one in calendars)
    ratios = [Fraction(longest / one.period).limit_denominator(_MOST_DENOMINATOR) for one in calendars]
    changes = sum(len(one.moments) * longest / one.period for one in calendars)
    return longest * min(math.lcm(*(ratio.denominator for ratio in ratios)), math.ceil(_MOST_CHANGES / changes))


def _until(calendar: Changes, end: float) -> Floats:
    moments = np.array(calendar.moments)
    if calendar.period and len(moments):
        cycles = math.ceil(end / calendar.period)
        if cycles * len(moments) > 100 * _MOST_CHANGES:
            raise Refusal(f"one changes over {100 * _MOST_CHANGES:,} times within the period of another", "calendars")
        moments = (calendar.period * np.arange(cycles)[:, None] + moments).ravel()
    return moments[moments < end]
