"""A log with a row for each work order: its events, and the spans between them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from framework.context import Context
from framework.kinds.fit.derived import Cut
from framework.kinds.fit.late_dates import warn_of_late_dates, warn_of_silences
from framework.kinds.fit.register import Watches, assets_of, read_register, watches_of
from framework.kinds.fit.schema import FitData, FitStudy
from framework.kinds.fit.traits import Columns, Traits, read_modes, trait_columns
from framework.kinds.fit.working import WatchedFailures, Working
from framework.report.formats import count, listing
from framework.tables import FAILED, Records, read_table
from framework.tables.date_columns import date_roles
from framework.tables.dates import DAY, seconds_of
from framework.tables.filters import filter_role
from framework.tables.labels import Labels
from framework.tables.life_columns import amounts, skip_rows, warn_of_dates
from framework.tables.roles import STATUS, could_be_dates
from framework.tables.rows import Rows
from framework.tables.spelling import code_of
from framework.tables.unread import Role
from modules.arrays import Bools, Floats, Ints
from modules.estimation.logs import NONE, Events, Spans, cut_watches, merge_orders

_IGNORED = 3  # a status besides those of the reader
_UNNAMED = {
    "failed": replace(STATUS, names=(*STATUS.names, "type")),
    "restored": Role(
        "each life was taken to start at the failure before it",
        could_be_dates,
        ("end", "finish", "completed", "completion", "returned", "back in service"),
    ),
}
_LONG_DOWN = 0.5  # of an asset's watch. To be down for longer than that is more often a slip than a fact


def read_log(study: FitStudy, context: Context) -> tuple[Cut, Labels, Working]:
    """The spans, who did the work at the end of each, and the account of the rows."""
    data = study.data
    assert data is not None
    register = read_register(study, data, context)
    log, assets = assets_of(_read_orders(study, data, register, context), register, data, context)
    status = _statuses(log, data)
    at, restored = _times(log, data, context)
    undated = np.isnan(at) & (status != _IGNORED)
    if data.skip_bad_ages and undated.any():
        log = skip_rows(log, undated, context)
        assets, status, at, restored = assets[~undated], status[~undated], at[~undated], restored[~undated]
    else:
        advice = "To skip such rows, set data.skip_bad_ages = true; that joins the lives on either side"
        log.refuse(undated, _clock_role(data), "must say when the work was done", advice)
    restored = _checked_restorations(log, at, restored, status != _IGNORED, data)
    traits = Traits.read(study, Columns(register, (log, assets)))
    watches = watches_of(register, assets, at, data, context)

    is_ignored = status == _IGNORED
    is_outside = ~is_ignored & ((at < watches.begins[assets.codes]) | (at > watches.ends[assets.codes]))
    renews = ~is_ignored & (status != FAILED) if study.model == "repairs" else ~is_ignored
    _warn_of_earlier_renewals(log.rows[renews], assets[renews], at[renews], watches, context)
    used = np.flatnonzero(~is_ignored & ~is_outside)
    day = at[used] if data.meter else np.floor(at[used] / DAY)
    events = merge_orders(
        assets.codes[used], at[used], restored[used], status[used] == FAILED, day, data.merge_within or 0
    )
    is_merged = np.isin(np.arange(len(log)), np.delete(used, events.first_order))
    _warn_of_long_stops(log.rows[used], events, watches, context)
    if data.meter is None:
        warn_of_silences(events.at, watches.begins, watches.ends, watches.origins != watches.begins, context)

    spans = cut_watches(events, watches.begins, watches.ends, watches.origins)
    failures = np.flatnonzero(spans.failed)
    failure_rows = used[events.first_failure[spans.closed_by[failures]]]
    closing = np.append(used[events.first_order], 0)[spans.closed_by]
    cut = Cut(
        spans,
        assets.names,
        data.meter is None,
        (spans.closed_by == NONE) & watches.is_in_service[spans.asset] & (spans.watched_from <= spans.end),
        traits[spans.asset],
        read_modes(log, failure_rows, failures, len(spans)),
        np.ones(len(spans)),
        log.rows[closing] if len(log) else Rows(closing, closing, log.rows.names),
        _source_rows(log.rows[used], events, spans),
    )
    working = replace(Working.of(log), failures=_watched_failures(events, watches, traits))
    if register is not None:
        working = replace(working, register=Working.of(register))
    for reason, rows in (("ignored", is_ignored), ("outside", is_outside), ("merged", is_merged)):
        working = working.omitting(reason, log.rows[rows], traits.groups.codes[assets.codes[rows]])
    return cut, _stations(log, spans, failure_rows), working


def _clock_role(data: FitData) -> str:
    return "meter" if data.meter else "date"


def _read_orders(study: FitStudy, data: FitData, register: Records | None, context: Context) -> Records:
    """The log, with whatever the register does not hold: the columns of `where`, and those of the traits."""
    in_register = set(register.headers) if register is not None else set()
    columns = {
        role: header for role in ("unit", "failed", "meter", "mode", "station") if (header := getattr(data, role))
    }
    columns |= date_roles("date", data.date or []) | date_roles("restored", data.restored or [])
    columns |= {role: header for role, header in trait_columns(study).items() if role not in in_register}
    where = data.where or {}
    columns |= {filter_role(column): column for column in where if filter_role(column) not in in_register}
    unnamed = {role: one for role, one in _UNNAMED.items() if role == "failed" or data.meter is None}
    return read_table(data.model_copy(update={"where": None}), columns, context, unnamed=unnamed, shared_where=where)


def _statuses(log: Records, data: FitData) -> Ints:
    if "failed" not in log:
        return np.full(len(log), FAILED)
    return log.statuses(
        "failed", data.codes, dict.fromkeys(map(code_of, data.codes.ignored if data.codes else ()), _IGNORED)
    )


def _times(log: Records, data: FitData, context: Context) -> tuple[Floats, Floats]:
    """When each order was raised, and when its asset was restored. NaN for a blank."""
    if data.as_of is None:
        times = {role: amounts(log, role, blank=np.nan) for role in ("meter", "restored") if role in log}
        if len(readings := times["meter"][~np.isnan(times["meter"])]):
            warn_of_dates(log, "meter", readings, context, "Name a column of dates as data.date.")
    else:
        times = log.moments("date", "restored")
        warn_of_late_dates(log, "date", times["date"], seconds_of(data.as_of), context)
    return times[_clock_role(data)], times.get("restored", np.full(len(log), np.nan))


def _checked_restorations(log: Records, at: Floats, restored: Floats, counted: Bools, data: FitData) -> Floats:
    """A date with no time, on the day of an order that has one, means that the work was done at once."""
    if data.meter is None:
        restored = np.where(restored == np.floor(at / DAY) * DAY, at, restored)
    log.refuse(counted & (restored < at), "restored", f"must not be before '{log.headers[_clock_role(data)]}'")
    return restored


def _warn_of_earlier_renewals(rows: Rows, assets: Labels, at: Floats, watches: Watches, context: Context) -> None:
    """Orders before the watch are left out. One that ended the original life shows that "original" is wrong."""
    is_earlier = (at >= watches.origins[assets.codes]) & (at < watches.begins[assets.codes])
    if is_earlier.any():
        names = listing([assets.names[asset] for asset in np.unique(assets.codes[is_earlier])])
        context.warn(
            f'data.first_life is "original", but the log shows a replacement on {names} before the watch began: '
            f"{rows[is_earlier].text()}. Those lives were taken as older than they are."
        )


def _warn_of_long_stops(rows: Rows, events: Events, watches: Watches, context: Context) -> None:
    """A mistyped date of restoration swallows every order up to it."""
    watched = (watches.ends - watches.begins)[events.asset]
    down = np.minimum(events.restored, watches.ends[events.asset]) - events.at
    if (long := down > _LONG_DOWN * watched).any():
        context.warn(
            f"data.restored keeps an asset down for over half of its watch after {count(long.sum(), 'event')}: "
            f"{rows[events.first_order[long]].text()}. Orders in that time were merged into it; check the dates."
        )


def _watched_failures(events: Events, watches: Watches, traits: Traits) -> WatchedFailures:
    asset = events.asset[events.failed]
    return WatchedFailures(
        events.at[events.failed], watches.begins[asset], watches.ends[asset], traits.groups.codes[asset]
    )


def _stations(log: Records, spans: Spans, failure_rows: Ints) -> Labels:
    if "station" not in log:
        return Labels(["all"], np.zeros(len(spans), dtype=np.int64))
    named = log.labels("station", known=[""])
    ran_on = (np.roll(spans.end, -1) > np.roll(spans.start, -1))[spans.failed]
    unnamed = np.isin(np.arange(len(log)), failure_rows[ran_on]) & named.blank
    log.refuse(unnamed, "station", "must name who repaired it, since the unit ran on")
    codes = np.zeros(len(spans), dtype=np.int64)
    codes[spans.failed] = named.codes[failure_rows]
    return Labels(named.names, codes)


def _source_rows(rows: Rows, events: Events, spans: Spans) -> Callable[[Ints], list[str]]:
    """The orders of the event that began a span, and then those of the one that ended it."""

    def texts(chosen: Ints) -> list[str]:
        needed = np.isin(events.of_order, np.r_[spans.opened_by[chosen], spans.closed_by[chosen]])
        of_event = [""] * (len(events.at) + 1)  # the last stands for NONE
        for event, label in zip(events.of_order[needed].tolist(), rows[needed].labels(), strict=True):
            of_event[event] = f"{of_event[event]}+{label}" if of_event[event] else label
        ends = zip(spans.opened_by[chosen].tolist(), spans.closed_by[chosen].tolist(), strict=True)
        return [f"{of_event[opening]} {of_event[closing]}".strip() for opening, closing in ends]

    return texts
