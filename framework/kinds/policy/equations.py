"""A short formula for each objective and constraint, fitted to the metamodel over as wide a box as it can follow."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from framework.kinds.policy.answer import Answer
from framework.kinds.policy.terrain import Terrain
from modules.arrays import Floats
from modules.expressions import Node, names_in
from modules.metamodel.model import STANDARD_ERRORS
from modules.pipeline.designs import sobol
from modules.problem.space import Space
from modules.regression.short import SPREADSHEET, STUDY, ShortFormula, short_formula

_WIDEST = 0.5
"""A box reaches at most as far as one variable alone changes the objective by this share."""
_REACHES = (1.0, 0.7, 0.5, 0.35, 0.25, 0.125, 0.06)
"""Shares of that, which are tried in turn."""
_TOLERATED, _ENOUGH = 0.005, 0.001
"""Relative errors: the box shrinks while a formula misses by more than the first, and terms are added to reach the
second."""
_POINTS = 512
_FROM_ZERO = 0.25
"""Of a range that starts at 0: the shift under its logarithm."""


@dataclass(frozen=True)
class _Subject:
    text: str
    formula: Node
    near_one: bool


@dataclass(frozen=True, eq=False)
class _Fit:
    box: Space
    short: ShortFormula
    misses: Floats
    doubts: Floats
    """At points that fill the box: its relative difference from the metamodel, and the metamodel's standard error."""

    @property
    def misfit(self) -> float:
        return math.sqrt(np.mean(self.misses**2))


def equations_of(answer: Answer) -> dict[str, dict[str, Any]]:
    """None where nothing that is simulated varies: the study's own formulas are then exact."""
    if not answer.solution.outcome.rows:
        return {}
    terrain, subjects = Terrain(answer), {}
    for number, objective in enumerate(answer.problem.objectives, 1):
        key = "objective" if number == 1 else f"objective_{number}"
        subjects[key] = _Subject(objective.text, objective.formula, objective.near_one)
    for number, limit in enumerate(answer.limits, 1):
        (measured, bound), constraint = limit.formulas, limit.constraint
        if _varies(answer, bound):
            subjects[f"constraint_{number}"] = _Subject(
                f"the excess of {constraint.text}", constraint.difference, False
            )
        else:
            subjects[f"constraint_{number}"] = _Subject(limit.label, measured, constraint.near_one)
    boxes = _boxes(terrain)
    fits = {key: _widest_fit(terrain, boxes, subject) for key, subject in subjects.items()}
    return {key: _entry(subjects[key], fit) for key, fit in fits.items() if fit}


def _varies(answer: Answer, formula: Node) -> bool:
    problem = answer.problem
    return bool(problem.quantities(formula)) or not problem.parameters.behind(names_in(formula)).isdisjoint(answer.free)


def _boxes(terrain: Terrain) -> list[Space]:
    """Round the answer, the widest first. Their ends have three digits."""
    widest, row = terrain.view_within(_WIDEST), terrain.row
    inputs = [replace(one, shift=max(one.shift, _FROM_ZERO * one.high)) if one.shift else one for one in widest.inputs]
    widest, boxes = replace(widest, inputs=tuple(inputs)), []
    centre, space = widest.to_unit(row), terrain.space
    for reach in _REACHES:
        ends = widest.rounded(widest.from_unit(centre + reach * (np.array([[0.0], [1.0]]) - centre)))
        ends = np.clip([[float(f"{value:.3g}") for value in end] for end in ends], space.low, space.high)
        boxes.append(widest.within(np.minimum(ends[0], row), np.maximum(ends[1], row)))
    return boxes


def _widest_fit(terrain: Terrain, boxes: list[Space], subject: _Subject) -> _Fit | None:
    """Where no box is good enough, as at a step, the widest that is nearly as good as any."""
    fits = []
    for box in boxes:
        if fit := _fit(terrain, box, subject):
            if fit.misfit <= _TOLERATED:
                return fit
            fits.append(fit)
    return next((fit for fit in fits if fit.misfit <= 1.5 * min(one.misfit for one in fits)), None)


def _fit(terrain: Terrain, box: Space, subject: _Subject) -> _Fit | None:
    """None if the subject is not finite throughout the box."""
    rows = box.rounded(box.from_unit(1.1 * sobol(len(box), _POINTS, 0) - 0.05))  # some on its faces
    rows = np.vstack([terrain.row, rows[box.allows(rows)]])
    band = terrain.band(subject.text, subject.formula, rows)
    if not np.isfinite([band.value, band.low, band.high]).all():
        return None
    sizes = _sizes(1 - band.value if subject.near_one else band.value)
    short = short_formula(box.inputs, terrain.row, rows, band.value, sizes, subject.near_one, _ENOUGH)
    doubts = (band.high - band.low) / (2 * STANDARD_ERRORS) / sizes
    return _Fit(box, short, (short(rows) - band.value) / sizes, doubts)


def _sizes(values: Floats) -> Floats:
    """What errors are relative to. A value that reaches 0 is judged against its largest."""
    if (values > 0).all() or (values < 0).all():
        return np.abs(values)
    return np.full(len(values), float(np.abs(values).max()) or 1.0)


def _entry(subject: _Subject, fit: _Fit) -> dict[str, Any]:
    cells = {source.name: f"B{number}" for number, source in enumerate(fit.box.inputs, 1)}
    return {
        "of": subject.text,
        "formula": fit.short.text(list(cells), STUDY),
        "spreadsheet": "=" + fit.short.text(list(cells.values()), SPREADSHEET),
        "cells": cells,
        "valid": {source.name: {"low": source.low, "high": source.high} for source in fit.box.inputs},
        "error": math.sqrt(np.mean(fit.misses**2 + fit.doubts**2)),
        "worst_error": float((np.abs(fit.misses) + STANDARD_ERRORS * fit.doubts).max()),
    }
