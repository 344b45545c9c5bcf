"""Answers that lie on a bound, or that might as well: what they mean, and what to tell the user."""

from collections.abc import Sequence

import numpy as np

from modules.arrays import Bools, Floats
from modules.optimization.criteria import Criteria
from modules.optimization.laboratory import Laboratory
from modules.optimization.outcome import Row
from modules.optimization.solver import Function
from modules.pipeline.sample import Sample
from modules.problem.space import Space

_RARELY = 0.05
"""A task that makes up less than this share of all jobs has been all but switched off."""


def no_worse_at_bounds(lab: Laboratory, criteria: Criteria, row: Floats, events: float) -> tuple[Bools, Bools]:
    """The variables that lose nothing by going to their lower bound, and those that lose nothing at their upper.

    On a plateau any point may come out best. The bound then says the truth: the task might as well never be done.
    """
    space, precision, count = lab.space, lab.problem.precision, len(lab.space)
    axes = np.eye(count, dtype=bool)
    trials = np.vstack([np.where(axes, space.low, row), np.where(axes, space.high, row)])
    same = (trials == row).all(axis=1)
    unsure = ~same & space.allows(trials)
    while unsure.any():
        batch = lab.run(np.vstack([row, trials[unsure]]), events, "comparison")
        judged = criteria.judge(batch)
        scale = np.concatenate([[criteria.size(judged.scores[0, 0])], np.ones(len(criteria.constraints))])
        loss = (judged.scores - judged.scores[0]) / scale
        noise = np.linalg.norm(judged.errors - judged.errors[0], axis=1) / scale
        slack = judged.scores + 3 * np.linalg.norm(judged.errors, axis=1) + judged.hidden < 0
        slack[:, 0] = False
        fine = (slack | ((loss - noise <= precision / 8) & (loss + 2 * noise <= 0.75 * precision))).all(axis=1)
        maybe = (
            (slack | (loss - 3.5 * noise <= precision / 8)).all(axis=1) & ~fine & (noise > precision / 8).any(axis=1)
        )
        same |= unsure & _among(trials, batch.rows[fine])
        unsure &= _among(trials, batch.rows[maybe])
        before, events = events, lab.raised(events, 4.0, int(unsure.sum()) + 1)
        if events == before or not lab.is_cheap(events, 1):
            break
    return same[:count], same[count:]


def at_bounds(function: Function, criteria: Criteria, row: Floats) -> Bools:
    """The continuous variables that a bound holds back.

    Nothing lies below a lower bound of 0, so that one counts only while the objective is still falling steeply there.
    """
    space = criteria.space
    inside = np.where(np.eye(len(space), dtype=bool), row + 0.01 * (space.high - space.low), row)
    scores = function(np.vstack([row, inside]))[:, 0]
    steep = ~(np.abs(scores[1:] - scores[0]) <= criteria.size(scores[0]) * criteria.problem.precision / 2)
    return ~space.integer & ((row >= space.high) | ((row <= space.low) & ((space.low != 0) | steep)))


def bound_warnings(space: Space, row: Floats, on_bound: Bools, sample: Sample | None, rows: Sequence[Row]) -> list[str]:
    messages = []
    for source, value, counts in zip(space.inputs, row, on_bound, strict=True):
        upper = value >= source.high
        if not counts and not (source.integer and upper and source.high - source.low > 1):
            continue
        where = f"{source.name} is at its {'upper' if upper else 'lower'} bound, {value:g}"
        task, share = _fading_task(source.name, sample, rows) if upper and sample else (None, 1.0)
        if task and share < _RARELY:
            messages.append(
                f"{where}, where the task '{task}' is hardly ever done: it never pays, so run to failure. "
                "The bound is no true optimum."
            )
        elif value == 0:
            messages.append(f"{where}, and the objective is still improving there.")
        else:
            never = f" If it moves to every new bound, the task '{task}' never pays: run to failure." if task else ""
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


def _among(rows: Floats, others: Floats) -> Bools:
    return np.asarray((rows[:, None] == others).all(axis=2).any(axis=1))
