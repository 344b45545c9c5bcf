"""Remaining lives and their scenarios in the terminal, the report and a sweep, the most urgent first."""

from framework.kinds.fit.schema import FitStudy
from framework.kinds.fit.units import Units
from framework.kinds.fit.wording import chance_text
from framework.report.formats import count, number
from framework.report.parts import Grid, Section
from framework.report.units import duration, time_label

_MOST_FOLLOWED = 3


def unit_sentences(units: Units, horizon: float | None, others: bool = False) -> list[str]:
    """The unit that needs attention first. `others` says that worse ones have been named already."""
    if not units:
        return []
    name, values = next(iter(most_urgent(units).items()))
    among = count(len(units), "other unit" if others else "unit")
    subject = f"Of {among}, '{name}' is the most urgent. It" if len(units) > 1 else f"Unit '{name}'"
    sentence = f"{subject} has a median of {duration(values['median'])} left, and a 10 % chance of less than "
    sentence += duration(values["b10"])
    if horizon is not None:
        chance = chance_text(values["failure_probability"])
        sentence += f"; the chance that it fails within {duration(horizon)} is {chance}"
    if uncertain := values.get("with_uncertainty"):
        sentence += f". Allowing for the uncertainty of the fit, the 10 % point is {duration(uncertain['b10'])}"
    return [sentence + "."]


def unit_grid(units: Units, horizon: float | None, caption: str = "", brief: bool = False) -> Grid:
    """The most urgent first. A `brief` one fits a terminal."""
    columns = {"age": "Age", "wear": "Wear", "b10": "B10", "median": "Median", "b90": "B90", "mean": "Mean"}
    columns = {key: title if key == "wear" else time_label(title) for key, title in columns.items()}
    columns |= {
        "over_limit_probability": "Over the limit now",
        "failure_probability": f"Fails within {duration(horizon)}",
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


def unit_figures(units: Units, study: FitStudy) -> dict[str, float]:
    """For a sweep's row: the first few units that the study names, or else whichever is the most urgent."""
    followed = {f"units.{name}": units[name] for name in list(study.units or {})[:_MOST_FOLLOWED] if name in units}
    if units and not followed:
        (followed["most_urgent"],) = most_urgent(units, 1).values()
    keys = ("failure_probability", "b10", "median")
    return {f"{place}.{key}": values[key] for place, values in followed.items() for key in keys if key in values}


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
            Section(
                "Scenarios", [Grid(["Unit", "Method", time_label("Times"), "Probabilities", "Distance"], rows, caption)]
            )
        )
    return sections


def most_urgent(units: Units, most: int | None = None) -> Units:
    ordered = sorted(units.items(), key=lambda item: (-item[1].get("failure_probability", 0.0), item[1]["b10"]))
    return dict(ordered[:most])
