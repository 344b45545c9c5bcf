"""Remaining lives and their scenarios, alike for every model: their values and CSV tables."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from framework.context import Context
from framework.errors import Problems
from framework.kinds.fit.schema import FitStudy
from framework.report.formats import count
from modules.distributions import Distribution
from modules.errors import Refusal
from modules.estimation.remaining import LawAtAge, RemainingLife, mean_life
from modules.estimation.scenarios import discretize

if TYPE_CHECKING:
    from pandas import DataFrame

Units = dict[str, dict[str, Any]]

MAX_SCENARIO_POINTS = 20_000  # over all units
_UNREACHABLE = 1e9  # a cumulative hazard past which rounding would swamp the remaining life


def check_scenarios(study: FitStudy, units: int, context: Context) -> None:
    if study.scenarios and not units:
        context.warn("There is no unit with a remaining life, so [scenarios] has no effect.")
    if study.scenarios and units * study.scenarios.points > MAX_SCENARIO_POINTS:
        message = f"{count(units, 'unit')} with {study.scenarios.points} points each"
        raise Refusal(f"{message} is past the limit of {MAX_SCENARIO_POINTS:,} points in all", "scenarios.points")


def quantile_values(life: RemainingLife, horizon: float | None) -> dict[str, Any]:
    values = dict(zip(("b10", "median", "b90"), life.outlasted([0.9, 0.5, 0.1]).tolist(), strict=True))
    return values if horizon is None else values | {"failure_probability": float(life.cdf(horizon))}


def unit_values(name: str, age: float, life: RemainingLife, study: FitStudy, context: Context) -> dict[str, Any]:
    """What `units.NAME` holds under every model."""
    values = {"age": age, "mean": mean_life(life), **quantile_values(life, study.horizon)}
    if settings := study.scenarios:
        values["scenarios"] = {}
        for method in settings.methods:
            try:
                values["scenarios"][method] = discretize(life, method, settings.points, settings.step)._asdict()
            except Refusal as reason:
                values["scenarios"][method] = None
                context.warn(f"No {method} scenarios for '{name}': {reason}.")
    return values


def named_units(law: Distribution, study: FitStudy, context: Context) -> Units:
    """Each `[units.NAME]`, at its age under one law."""
    ages = {name: unit.age or 0.0 for name, unit in (study.units or {}).items()}
    problems = Problems()
    for name, age in ages.items():
        if law.cumulative_hazard(age) > _UNREACHABLE:
            problems.add(f"units.{name}.age", f"no unit with this {law.name} life can reach {age:g}")
    problems.raise_if_any()
    return {name: unit_values(name, age, LawAtAge(law, age), study, context) for name, age in ages.items()}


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
