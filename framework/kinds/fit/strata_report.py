"""The report on what divides a sample of lives: its failure modes, its groups and its covariates."""

from collections.abc import Mapping
from typing import Any

from framework.kinds.fit.groups import Groups, summary_row
from framework.kinds.fit.life_model import LifeModel
from framework.kinds.fit.paper import comparison_plot
from framework.kinds.fit.plots import MOST_PANELS, panels_note
from framework.kinds.fit.schema import FitStudy
from framework.kinds.fit.wording import b_life_label, estimate_text, table_text
from framework.report.charts import COLOURS
from framework.report.formats import percent
from framework.report.parts import Gallery, Grid, Part, Section
from framework.report.units import time_label

_PANEL_HEIGHT = 340


def sections(model: LifeModel, groups: Groups[LifeModel], study: FitStudy) -> list[Section]:
    found = []
    if model.modes:
        found.append(_modes(model, groups.values["modes"]))
    if "groups" in groups.values:
        found.append(_groups(groups))
    if model.sample.design:
        found.append(_covariates(groups.values, study))
    return found


def coefficient_rows(values: Mapping[str, Any]) -> list[dict[str, Any]]:
    rows = []
    for candidate, fit in values["fits"].items():
        for name, found in fit["coefficients"].items():
            is_category = all(isinstance(level, dict) for level in found.values())
            levels = found if is_category else {"": found}
            rows += [
                {"candidate": candidate, "covariate": name, "level": level, **own} for level, own in levels.items()
            ]
    return rows


def _modes(model: LifeModel, values: Mapping[str, Any]) -> Section:
    from pandas import DataFrame

    rows = [{"mode": name, "share": percent(own["share"]), **summary_row(own)} for name, own in values.items()]
    caption = (
        "Each mode is fitted with the other modes' failures as suspensions, so its life is the one that would be left "
        "if they were designed out. The share is the chance that it ends a life that is run to failure. The modes are "
        "taken to be independent."
    )
    grid = Grid.of(DataFrame(rows).drop(columns=["units", "suspensions", "best"]), caption)
    return Section("Failure modes", [grid, *_plots(model.modes, "mode")])


def _groups(groups: Groups[LifeModel]) -> Section:
    models = {name: own.detail for name, own in groups.fitted.items()}
    parts: list[Part] = [groups.grid(), *_plots(models, "group")]
    if by_mode := [(name, own.modes) for name, own in models.items() if own.modes]:
        panels = [comparison_plot(modes, f"Group '{name}'", _PANEL_HEIGHT) for name, modes in by_mode[:MOST_PANELS]]
        parts.append(Gallery(panels, f"The failure modes within each group.{panels_note(len(by_mode))}"))
    return Section("Groups", parts)


def _plots(models: Mapping[str, LifeModel], what: str) -> list[Part]:
    """Together while each can have a colour of its own, and else one by one."""
    caption = f"The records and the fitted life of each {what}, on Weibull paper."
    if len(models) <= len(COLOURS):
        return [comparison_plot(models, caption)] if models else []
    shown = list(models.items())[:MOST_PANELS]
    panels = [comparison_plot({name: own}, f"{what.capitalize()} '{name}'", _PANEL_HEIGHT) for name, own in shown]
    return [Gallery(panels, caption + panels_note(len(models)))]


def _covariates(values: Mapping[str, Any], study: FitStudy) -> Section:
    level = percent(study.confidence)
    coefficients = Grid(
        ["Covariate", "Level", "Coefficient", "p"],
        [
            [row["covariate"], row["level"], estimate_text(row["value"], row), row["p_value"]]
            for row in coefficient_rows(values)
            if row["candidate"] == values["best"]
        ],
        f"Under the {values['best']} life, with {level} intervals. One more unit of a covariate, or a level in place "
        "of "
        "the reference, multiplies life by exp(coefficient). A large p means that the records show no effect.",
    )
    conditions = Grid(
        ["Conditions", "Life", *map(time_label, ["Mean", *map(b_life_label, values["b_lives"])]), "Extrapolated"],
        [
            [name, table_text(own["life"]), own["mean"]]
            + [estimate_text(age["value"], age) for age in own["b_lives"].values()]
            + [own["extrapolated"]]
            for name, own in values["conditions"].items()
        ],
        "Every other life in this report is at the first of these.",
    )
    return Section("Covariates", [coefficients, conditions])
