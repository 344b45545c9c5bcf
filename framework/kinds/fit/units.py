"""Remaining lives and their scenarios, alike for every model: the values, the tables and the report's section."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from framework.context import Context
from framework.errors import Problems
from framework.kinds.fit.schema import FitStudy
from framework.report.formats import count, number, percent
from framework.report.parts import Grid, Section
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


def unit_sentences(units: Units, horizon: float | None, others: bool = False) -> list[str]:
    """The unit that needs attention first. `others` says that worse ones have been named already."""
    if not units:
        return []
    name, values = next(iter(most_urgent(units).items()))
    among = count(len(units), "other unit" if others else "unit")
    subject = f"Of {among}, '{name}' is the most urgent. It" if len(units) > 1 else f"Unit '{name}'"
    sentence = f"{subject} has a median of {number(values['median'])} left, and a 10 % chance of less than "
    sentence += number(values["b10"])
    if horizon is not None:
        chance = chance_text(values["failure_probability"])
        sentence += f"; the chance that it fails within {number(horizon)} is {chance}"
    if uncertain := values.get("with_uncertainty"):
        sentence += f". Allowing for the uncertainty of the fit, the 10 % point is {number(uncertain['b10'])}"
    return [sentence + "."]


def unit_grid(units: Units, horizon: float | None, caption: str = "", brief: bool = False) -> Grid:
    """The most urgent first. A `brief` one fits a terminal."""
    columns = {"age": "Age", "b10": "B10", "median": "Median", "b90": "B90", "mean": "Mean"}
    columns |= {
        "over_limit_probability": "Over the limit now",
        "failure_probability": f"Fails within {number(horizon)}",
    }
    columns |= {"length_median": "Length then, median", "length_p90": "Length then, 90 %"}
    keys = [key for key in columns if all(key in values for values in units.values())]
    if brief:
        keys = [key for key in keys if key in ("age", "b10", "median", "b90", "failure_probability")]
    rows = [
        [name, *(chance_text(values[key]) if key.endswith("probability") else values[key] for key in keys)]
        for name, values in most_urgent(units, 8 if brief else None).items()
    ]
    return Grid(["Unit", *(columns[key] for key in keys)], rows, caption)


def chance_text(probability: float) -> str:
    return "0.0001 % or less" if probability < 1e-6 else percent(probability)


def unit_sections(units: Units, study: FitStudy) -> list[Section]:
    if not units:
        return []
    caption = "Counted from now, most urgent first. The life model is taken as exact here."
    sections = [Section("Remaining life", [unit_grid(units, study.horizon, caption)])]
    if study.scenarios:
        rows = [
            [
                name,
                method,
                *(", ".join(map(number, found[key])) for key in ("times", "probabilities")),
                found["distance"],
            ]
            for name, values in units.items()
            for method, found in values["scenarios"].items()
            if found
        ]
        caption = (
            "A few times that stand for each remaining life. The distance is the largest error in the probability "
            "of failing by any time."
        )
        sections.append(
            Section("Scenarios", [Grid(["Unit", "Method", "Times", "Probabilities", "Distance"], rows, caption)])
        )
    return sections


def most_urgent(units: Units, most: int | None = None) -> Units:
    ordered = sorted(units.items(), key=lambda item: (-item[1].get("failure_probability", 0.0), item[1]["b10"]))
    return dict(ordered[:most])


def _flat(values: Mapping[str, Any]) -> dict[str, Any]:
    plain = {key: value for key, value in values.items() if not isinstance(value, dict)}
    return plain | {f"{key}_with_uncertainty": value for key, value in values.get("with_uncertainty", {}).items()}
