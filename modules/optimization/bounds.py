"""Answers that lie on a bound, or that might as well: what they mean, and what to tell the user."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from modules.arrays import Bools, Floats
from modules.optimization.criteria import Criteria, Model
from modules.optimization.laboratory import Laboratory
from modules.optimization.outcome import Row
from modules.optimization.selection import INDIFFERENCE, SURE, Contender, select
from modules.optimization.solver import Function, descend
from modules.optimization.trust_region import Valley, refine
from modules.pipeline.sample import Sample
from modules.problem.space import SLACK, Space

RARELY = 0.05
"""A task that makes up less than this share of all jobs has been all but switched off."""
_STEP_INSIDE = 0.01
"""Of a range, over which the slope at a bound of 0 is judged."""


def onto_bounds(lab: Laboratory, criteria: Criteria, valley: Valley) -> tuple[Valley, Bools]:
    """The valley with each variable on a plateau moved to its bound, and the variables that make no difference.

    On a plateau any point may come out best. The bound then says the truth: the task might as well never be done.
    """
    space = lab.space
    is_idle = np.zeros(len(space), bool)
    if valley.best.excess is not None and (valley.best.excess > SLACK).any():
        return valley, is_idle
    for column, axis in enumerate(np.eye(len(space), dtype=bool)):
        ends = [np.where(axis, bound, valley.row) for bound in (space.low, space.high)]
        ties = [row for row in ends if space.allows(row) and _is_no_worse(lab, criteria, valley, row)]
        is_idle[column] = len(ties) == len(ends)
        if len(ties) == 1 and (ties[0] != valley.row).any():
            valley = _held_at(lab, criteria, valley, ties[0], valley.held | axis)
    return valley, is_idle


def _held_at(lab: Laboratory, criteria: Criteria, valley: Valley, row: Floats, held: Bools) -> Valley:
    """The other variables follow the one that has moved: on the last window's surfaces, if those reach so far."""
    window = valley.window
    if window is None or held.all() or not window.box.contains(row):
        return refine(lab, criteria, replace(valley.best, row=row), valley.events, held)
    best = descend(window.model, window.box.holding(held, row), row, criteria.landmarks, window.enough)
    return replace(valley, best=replace(valley.best, row=best.row, excess=best.scores[1:]), held=held)


def _is_no_worse(lab: Laboratory, criteria: Criteria, valley: Valley, row: Floats) -> bool:
    if (row == valley.row).all():
        return True
    best = valley.best
    if best.excess is not None:  # a change in a limit that is too small to see is a tie as well
        best = Contender(best.row, best.excess - INDIFFERENCE * lab.problem.precision)
    return select(lab, criteria, [Contender(row), best], lab.first_effort, default=1).position == 0


def at_bounds(function: Function, criteria: Criteria, row: Floats) -> Bools:
    """The continuous variables that a bound holds back.

    Nothing lies below a lower bound of 0, so that one counts only while the objective is still falling steeply there.
    """
    space = criteria.space
    inside = np.where(np.eye(len(space), dtype=bool), row + _STEP_INSIDE * (space.high - space.low), row)
    scores = function(np.vstack([row, inside]))[:, 0]
    gentle = criteria.size(scores[0]) * INDIFFERENCE * criteria.problem.precision
    if isinstance(function, Model):
        errors = function.errors(np.vstack([row, inside]))[..., 0]
        gentle += SURE * np.linalg.norm(errors[1:] - errors[0], axis=1)
    steep = ~(np.abs(scores[1:] - scores[0]) <= gentle)
    return ~space.integer & ((row >= space.high) | ((row <= space.low) & ((space.low != 0) | steep)))


def bound_warnings(space: Space, row: Floats, on_bound: Bools, sample: Sample | None, rows: Sequence[Row]) -> list[str]:
    messages = []
    for source, value, counts in zip(space.inputs, row, on_bound, strict=True):
        upper = value >= source.high
        if not counts and not (source.integer and upper and source.high - source.low > 1):
            continue
        where = f"{source.name} is at its {'upper' if upper else 'lower'} bound, {value:g}"
        task, share = _fading_task(source.name, sample, rows) if upper and sample else (None, 1.0)
        if task and share < RARELY:
            messages.append(
                f"{where}, where the task '{task}' is hardly ever done: it never pays, so run to failure. "
                "The bound is no true optimum."
            )
        elif value == 0:
            messages.append(f"{where}, and the objective is still improving there.")
        else:
            never = f" If it moves to every new bound, the task '{task}' never pays as it is written." if task else ""
            messages.append(f"{where}, which is no true optimum: a wider range may do better.{never}")
    return messages


def _fading_task(variable: str, sample: Sample, rows: Sequence[Row]) -> tuple[str | None, float]:
    """The task that is done less and less as the variable grows, and its share of all jobs in the sample."""
    rates = {name: rate for name, rate in sample.rates.items() if name.startswith("tasks.") and name.endswith(".rate")}
    surveyed = sorted((row for row in rows if row.round == 1), key=lambda row: row.point[variable])
    third = len(surveyed) // 3
    if not rates or not third:
        return None, 1.0

    def kept(name: str) -> float:
        early, late = (
            np.mean([row.sample.rates[name] for row in part]) for part in (surveyed[:third], surveyed[-third:])
        )
        return float(late / early) if early else 1.0

    name = min(rates, key=kept)
    if kept(name) > 0.5:
        return None, 1.0
    return name.removeprefix("tasks.").removesuffix(".rate"), rates[name] / (sum(rates.values()) or 1.0)
