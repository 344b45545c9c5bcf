"""Remaining lives and their scenarios, alike for every model: their values and CSV tables."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from framework.context import Context
from framework.errors import Problems
from framework.kinds.fit.schema import FitStudy
from framework.report.formats import count
from framework.tables.spelling import code_of
from modules.arrays import Floats
from modules.distributions import Distribution
from modules.errors import Refusal
from modules.estimation.remaining import LawAtAge, RemainingLife, mean_life, mean_lives
from modules.estimation.scenarios import discretize

if TYPE_CHECKING:
    from pandas import DataFrame

Units = dict[str, dict[str, Any]]

MAX_SCENARIO_POINTS = 20_000  # over all units
_QUANTILES = {"b10": 0.9, "median": 0.5, "b90": 0.1}  # the share that outlasts each
_UNREACHABLE = 1e9  # a cumulative hazard past which rounding would swamp the remaining life


def check_scenarios(study: FitStudy, units: int, context: Context) -> None:
    if study.scenarios and not units:
        context.warn("There is no unit with a remaining life, so [scenarios] has no effect.")
    if study.scenarios and units * study.scenarios.points > MAX_SCENARIO_POINTS:
        message = f"{count(units, 'unit')} with {study.scenarios.points} points each"
        raise Refusal(f"{message} is past the limit of {MAX_SCENARIO_POINTS:,} points in all", "scenarios.points")


def quantile_values(life: RemainingLife, horizon: float | None) -> dict[str, Any]:
    values = dict(zip(_QUANTILES, life.outlasted(list(_QUANTILES.values())).tolist(), strict=True))
    return values if horizon is None else values | {"failure_probability": float(life.cdf(horizon))}


def unit_values(name: str, age: float, life: RemainingLife, study: FitStudy, context: Context) -> dict[str, Any]:
    """What `units.NAME` holds under every model."""
    values = {"age": age, "mean": mean_life(life), **quantile_values(life, study.horizon)}
    return values | _scenario_values(name, life, study, context)


def aged_units(law: Distribution, names: Sequence[str], ages: Floats, study: FitStudy, context: Context) -> Units:
    """The same for many units under one law, all at once."""
    lives = LawAtAge(law, ages[:, None])
    columns = {"age": ages, "mean": mean_lives(law, ages)}
    columns |= dict(zip(_QUANTILES, lives.outlasted(list(_QUANTILES.values())).T, strict=True))
    if study.horizon is not None:
        columns["failure_probability"] = lives.cdf(study.horizon)[:, 0]
    rows = (dict(zip(columns, row, strict=True)) for row in np.transpose(list(columns.values())).tolist())
    return {
        name: values | _scenario_values(name, LawAtAge(law, values["age"]), study, context)
        for name, values in zip(names, rows, strict=True)
    }


def named_units(law: Distribution, study: FitStudy, context: Context, group: str | None = None) -> Units:
    """Each `[units.NAME]` that names no group, or this one, at its age under one law."""
    ages = {
        name: unit.age or 0.0
        for name, unit in (study.units or {}).items()
        if unit.group is None or (group is not None and code_of(unit.group) == code_of(group))
    }
    problems = Problems()
    for name, age in ages.items():
        if law.cumulative_hazard(age) > _UNREACHABLE:
            problems.add(f"units.{name}.age", f"no unit with this {law.name} life can reach {age:g}")
    problems.raise_if_any()
    return aged_units(law, list(ages), np.array(list(ages.values()), dtype=float), study, context)


def _scenario_values(name: str, life: RemainingLife, study: FitStudy, context: Context) -> dict[str, Any]:
    if not (settings := study.scenarios):
        return {}
    scenarios: dict[str, Any] = {}
    for method in settings.methods:
        try:
            scenarios[method] = discretize(life, method, settings.points, settings.step)._asdict()
        except Refusal as reason:
            scenarios[method] = None
            context.warn(f"No {method} scenarios for '{name}': {reason}.")
    return {"scenarios": scenarios}


def unit_tables(units: Units) -> dict[str, "DataFrame"]:
    from pandas import DataFrame

    rows = {"units": [{"unit": name, **_flat(values)} for name, values in units.items()], "scenarios": []}
    for name, values in units.items():
        for method, found in values.get("scenarios", {}).items():
            rows["scenarios"] += [
                {"unit": name, "method": method, "time": time, "probability": chance, "distance": found["distance"]}
                for time, chance in (zip(found["times"], found["probabilities"], strict=True) if found else ())
            ]
    return {name: DataFrame(table) for name, table in rows.items() if table}


def _flat(values: Mapping[str, Any]) -> dict[str, Any]:
    plain = {key: value for key, value in values.items() if not isinstance(value, dict)}
    return plain | {f"{key}_with_uncertainty": value for key, value in values.get("with_uncertainty", {}).items()}
