"""`data.by`: each group fitted by itself, alike for every model, and the test of whether they differ."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from framework.context import Context, Listener
from framework.kinds.fit.candidates import NoFit, Ranking
from framework.kinds.fit.samples import Sample
from framework.kinds.fit.units import Units
from framework.kinds.fit.wording import p_text, table_text
from framework.report.formats import count, listing
from framework.report.parts import Grid
from framework.report.units import duration
from modules.estimation.checks import Check, check_groups
from modules.estimation.fitting import Fitted, NoMaximum

if TYPE_CHECKING:
    from pandas import DataFrame

S = TypeVar("S", bound=Sample)
Detail = TypeVar("Detail")

ENDS = {"value": "", "low": "_low", "high": "_high"}
"""What each key of an estimate adds to the name of its column."""


@dataclass(frozen=True)
class Analysis(Generic[Detail]):
    """One sample's keys of result.json, its candidates, and what the model's report needs besides."""

    values: dict[str, Any]
    ranking: Ranking[Any]
    detail: Detail


@dataclass(frozen=True)
class Groups(Generic[Detail]):
    """`values` is the whole result, with the groups in it. `fitted` has those that have a fit."""

    values: dict[str, Any]
    fitted: dict[str, Analysis[Detail]]

    @property
    def units(self) -> Units:
        """Those that have a remaining life."""
        return {name: values for name, values in self.values["units"].items() if values is not None}

    def sentences(self) -> list[str]:
        groups = self.values.get("groups", {})
        means = {name: mean for name, values in groups.items() if (mean := values.get("mean")) is not None}
        if len(means) < 2:
            return []
        worst, best = min(means, key=means.__getitem__), max(means, key=means.__getitem__)
        return [
            f"That pools {count(len(groups), 'group')}. By themselves, their mean lives run from "
            f"{duration(means[worst])} "
            f"in '{worst}' to {duration(means[best])} in '{best}'."
        ]

    def tables(self) -> dict[str, "DataFrame"]:
        from pandas import DataFrame

        rows = [{"group": name, **summary_row(values)} for name, values in self.values.get("groups", {}).items()]
        rows.sort(key=lambda row: row["life"] is None)
        return {"groups": DataFrame(rows)} if rows else {}

    def grid(self) -> Grid:
        caption = "Each group's own best model. The assets of a group without one have no remaining life."
        return Grid.of(self.tables()["groups"].drop(columns=["units", "suspensions", "best"], errors="ignore"), caption)


def summary_row(values: Mapping[str, Any]) -> dict[str, Any]:
    """A group's or a mode's result, as one row of a table."""
    first_b_life = list(values.get("b_lives", {}).items())[:1]
    failed = [name for name, check in values.get("checks", {}).items() if check["verdict"] == "fail"]
    return {
        **values["data"],
        "best": values.get("best"),
        "life": values["life"] and table_text(values["life"]),
        "mean": values.get("mean"),
        **{key + suffix: age.get(end) for key, age in first_b_life for end, suffix in ENDS.items()},
        "failed_checks": ", ".join(failed),
    }


def with_groups(
    pooled: Analysis[Detail], sample: S, analyse: Callable[[S, Context], Analysis[Detail]], context: Context
) -> Groups[Detail]:
    """The pooled result with `groups`, their check, and each asset's remaining life under its own group's model."""
    names = sample.groups.names
    if names == [""]:
        return Groups(pooled.values, {})
    groups: dict[str, Any] = {}
    fitted: dict[str, Analysis[Detail]] = {}
    units, warned, evidence = dict.fromkeys(sample.assets), dict[str, list[str]](), {}
    with context.listener.progress("Groups", len(names)) as advance:
        for place, name in enumerate(names):
            own, inner = sample.of_group(place), replace(context, warnings=[], listener=Listener())
            evidence[name] = own.evidence
            if analysis := _analysis_or_none(own, analyse, inner):
                fitted[name] = analysis
                units |= {
                    unit: found
                    for unit, found in analysis.values["units"].items()
                    if unit not in pooled.values["units"]
                }
            groups[name] = analysis.values if analysis else {"data": asdict(own.tally), "life": None}
            for warning in inner.warnings:
                warned.setdefault(warning, []).append(f"'{name}'")
            advance(1)
    for warning, alike in warned.items():
        context.warn(f"{'Group' if len(alike) == 1 else 'Groups'} {listing(alike)}: {warning}")
    best = pooled.ranking.best
    own_fits = [fitted[name].ranking.fits.get(best) if name in fitted else None for name in names if evidence[name]]
    check = _check(pooled.ranking.winner, own_fits, len(names), context)
    checks = pooled.values["checks"] | {"groups": check._asdict()}
    return Groups(pooled.values | {"groups": groups, "units": units | pooled.values["units"], "checks": checks}, fitted)


def warn_if_groups_differ(pooled: Fitted, sample: S, fit: Callable[[S], Fitted], context: Context) -> None:
    """The check alone, for a study that takes the pooled life. `fit` fits the pooled model's family."""
    own_fits: list[Fitted | None] = []
    for place in range(len(sample.groups.names)) if sample.groups.names != [""] else ():
        if (own := sample.of_group(place)).evidence:
            try:
                own_fits.append(fit(own))
            except NoMaximum:
                return
    if own_fits:
        _check(pooled, own_fits, len(sample.groups.names), context)


def _analysis_or_none(
    sample: S, analyse: Callable[[S, Context], Analysis[Detail]], context: Context
) -> Analysis[Detail] | None:
    if not sample.evidence:
        context.warn(f"With {sample.tally}, there is no fit and no remaining life.")
        return None
    try:
        return analyse(sample, context)
    except NoFit as error:
        context.warnings[:] = error.problems
        return None


def _check(pooled: Fitted, own_fits: list[Fitted | None], size: int, context: Context) -> Check:
    """`own_fits` has the fit of each group with failures, in the pooled model's family."""
    heights = [own.log_likelihood for own in own_fits if own is not None]
    if len(heights) < len(own_fits):
        return Check()
    check = check_groups(pooled.log_likelihood, heights, pooled.parameter_count, size - len(heights))
    if check.has_failed:
        context.warn(
            f"The groups check fails ({p_text(check.p_value)}): the groups differ, so the pooled life is too long for "
            'some and too short for others. Use each group\'s own, as in { fit = "FILE.toml", group = "NAME" }.'
        )
    return check
