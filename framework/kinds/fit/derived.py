"""From spans on a calendar or a meter to the lives, or the repair histories, that are fitted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from framework.context import Context
from framework.kinds.fit.clock import seconds_in_a_unit
from framework.kinds.fit.covariates import Design
from framework.kinds.fit.samples import Histories, LifeSample, Running
from framework.kinds.fit.schema import FitStudy
from framework.kinds.fit.traits import Traits
from framework.kinds.fit.working import Working
from framework.report.formats import count, listing
from framework.tables.dates import date_texts
from framework.tables.labels import Labels
from framework.tables.limits import LARGEST
from framework.tables.rows import Rows
from modules.arrays import Bools, Floats, Ints
from modules.errors import Refusal
from modules.estimation.likelihood import Lives
from modules.estimation.logs import Spans
from modules.estimation.repairs.gaps import Gaps

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Cut:
    """The records, cut into spans. All but `assets` and `is_dated` have an entry for each span."""

    spans: Spans
    assets: list[str]
    is_dated: bool
    """Whether the clock is in seconds since 1970, or is a meter."""
    is_running: Bools
    traits: Traits
    modes: Labels | None
    count: Floats
    closing_rows: Rows
    """The row that ends it. It means nothing for a span that is still open."""
    source_rows: Callable[[Ints], list[str]]
    """For these spans, the numbers of all the rows that they were derived from."""

    @property
    def names(self) -> np.ndarray:
        return np.array(self.assets, dtype=object)[self.spans.asset]

    def ages(self, elapsed: Floats, study: FitStudy) -> Floats:
        """Times on the clock, in the unit of the ages."""
        ages = elapsed * self.traits.usage / seconds_in_a_unit(study) if self.is_dated else elapsed
        if np.any(ages > LARGEST):
            raise Refusal(f"gives ages above {LARGEST:g}", "data")
        return ages

    def clock_texts(self, moments: Floats) -> np.ndarray:
        return date_texts(moments) if self.is_dated else moments


def lives_of(cut: Cut, working: Working, study: FitStudy, context: Context) -> LifeSample:
    """Each span is a life."""
    spans = cut.spans
    entry, time = (cut.ages(moment - spans.start, study) for moment in (spans.watched_from, spans.end))
    fitted, running = _fitted(cut, entry, time, context), cut.is_running & ~np.isnan(time)
    if not fitted.any():
        raise Refusal(f"{working.source} gives no life with any time at risk{_why_none(time)}", "data")
    design, covariates = None, np.zeros((len(spans), 0))
    if study.covariates:
        used = fitted | running
        design, matrix = Design.of(study, cut.traits[used].covariates, fitted[used], spans.failed[used])
        covariates = np.zeros((len(spans), len(design.terms)))
        covariates[used] = matrix

    def table(most: int | None) -> "DataFrame":
        shown = np.flatnonzero(fitted)[:most]
        frame = _table(cut, shown, cut.names, entry, time)
        extra = {"count": cut.count[shown].astype(int)} if study.data and study.data.count else {}
        for name, values in cut.traits[shown].covariates.items():
            extra[f"covariate_{name}"] = values.texts() if isinstance(values, Labels) else values
        return frame.assign(**extra)

    groups = cut.traits.groups
    return LifeSample(
        Lives.of(time[fitted], spans.failed[fitted], entry=entry[fitted], count=cut.count[fitted]),
        groups[fitted],
        replace(working, unknown_age=_unknown_ages(cut, np.isnan(time), context), cut=cut, lives=table),
        cut.modes and cut.modes[fitted],
        spans.start[fitted],
        design,
        covariates[fitted] if design else None,
        Running(cut.names[running], time[running], groups.codes[running], covariates[running]),
    )


def histories_of(cut: Cut, stations: Labels, working: Working, study: FitStudy, context: Context) -> Histories:
    """Each span is a gap between repairs. `stations` has who did the repair at the end of each."""
    spans = cut.spans
    history, *on_the_clock = spans.histories()
    entry, time = (cut.ages(elapsed, study) for elapsed in on_the_clock)
    fitted, running = _fitted(cut, entry, time, context), cut.is_running & ~np.isnan(time)
    if not fitted.any():
        raise Refusal(f"{working.source} gives no history with any time at risk{_why_none(time)}", "data")
    kept = fitted | running  # an asset that has just been repaired has no time at risk, but has a remaining life
    firsts, unit = np.unique(history[kept], return_index=True, return_inverse=True)[1:]
    names = _history_names(cut.names[kept][firsts].tolist())
    unit_names = np.empty(len(spans), dtype=object)
    unit_names[kept] = np.array(names, dtype=object)[unit]

    def table(most: int | None) -> "DataFrame":
        shown = np.flatnonzero(fitted)[:most]
        frame = _table(cut, shown, unit_names, entry, time)
        return frame.assign(station=stations[shown].texts()) if study.data and study.data.station else frame

    return Histories(
        Gaps.of(unit, time[kept], spans.failed[kept], stations.codes[kept], entry[kept][firsts][unit]),
        names,
        stations.names,
        cut.closing_rows[kept],
        cut.traits.groups[kept],
        replace(working, unknown_age=_unknown_ages(cut, np.isnan(time), context), cut=cut, lives=table),
        np.where(running, cut.names, "")[kept],
        spans.start[kept],
    )


def _fitted(cut: Cut, entry: Floats, time: Floats, context: Context) -> Bools:
    """The spans with a known age and some time at risk."""
    if (lost := cut.spans.failed & (time <= entry)).any():
        context.warn(
            f"Left out {count(cut.count[lost].sum(), 'failure')} with no time at risk: "
            f"{cut.closing_rows[lost].text()}. The fitted life says nothing of failures at the very start. In a log, "
            "such an order is often part of the event before it: see data.merge_within."
        )
    return (time > entry) & (cut.count > 0)


def _why_none(time: Floats) -> str:
    return "; the age of each is unknown, so see data.first_life" if len(time) and np.isnan(time).all() else ""


def _unknown_ages(cut: Cut, unknown: Bools, context: Context) -> Ints:
    """The group of each life that is dropped for want of an age."""
    if unknown.any():
        names, unjudged = listing(list(dict.fromkeys(cut.names[unknown]))), cut.names[unknown & cut.is_running].tolist()
        context.warn(
            f"Left out {count(unknown.sum(), 'life', 'lives')} of unknown age, since {names} came into the log already "
            "in service. That costs precision, and adds no bias. If the parts were then the original ones, set "
            'data.first_life = "original"; if they were new, "new".'
            + (f" Until then there is no remaining life for {listing(unjudged)}." if unjudged else "")
        )
    return cut.traits.groups.codes[unknown]


def _history_names(assets: list[str]) -> list[str]:
    """'K01' for an asset's first history, and 'K01 (2)' for the one after an overhaul."""
    names: dict[str, None] = {}
    numbers: dict[str, int] = {}
    for asset in assets:
        name = asset
        while name in names:
            numbers[asset] = numbers.get(asset, 1) + 1
            name = f"{asset} ({numbers[asset]})"
        names[name] = None
    return list(names)


def _table(cut: Cut, shown: Ints, units: np.ndarray, entry: Floats, time: Floats) -> "DataFrame":
    from pandas import DataFrame

    spans = cut.spans[shown]
    start, end = np.split(cut.clock_texts(np.r_[spans.start, spans.end]), 2)
    return DataFrame(
        {
            "unit": units[shown],
            "start": start,
            "end": end,
            "entry": entry[shown],
            "time": time[shown],
            "failed": spans.failed.astype(int),
            "mode": cut.modes[shown].texts() if cut.modes else "",
            "group": cut.traits.groups[shown].texts(),
            "rows": cut.source_rows(shown),
        }
    )
