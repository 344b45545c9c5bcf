"""A table with a row for each life, and the dates on which it began and ended."""

import datetime
import math

import numpy as np

from framework.context import Context
from framework.errors import Problems
from framework.kinds.fit.derived import Cut
from framework.kinds.fit.late_dates import warn_of_late_dates, warn_of_silences
from framework.kinds.fit.schema import FitData, FitStudy
from framework.kinds.fit.traits import Columns, Traits, read_modes, trait_columns
from framework.kinds.fit.working import Working
from framework.report.formats import count
from framework.tables import FAILED, Records
from framework.tables.date_columns import date_roles
from framework.tables.dates import seconds_of
from framework.tables.labels import Labels
from framework.tables.life_columns import counts, read_life_table, skip_rows, statuses
from framework.tables.limits import MAX_ROWS
from framework.tables.spec import StatusCodes
from framework.tables.spelling import code_of
from framework.tables.statuses import meanings
from modules.arrays import Bools, Floats
from modules.estimation.logs import NONE, Spans


def read_dated_lives(study: FitStudy, context: Context) -> tuple[Cut, Working]:
    data = study.data
    assert data is not None and data.installed and data.removed and data.as_of
    columns = date_roles("installed", data.installed) | date_roles("removed", data.removed) | trait_columns(study)
    columns |= {role: header for role in ("unit", "mode") if (header := getattr(data, role)) is not None}
    records, installed, removed = _dates(read_life_table(data, columns, context, MAX_ROWS), data, context)
    as_of, since = (
        seconds_of(data.as_of),
        seconds_of(data.since) if isinstance(data.since, datetime.date) else -math.inf,
    )
    warn_of_late_dates(records, "installed", installed, as_of, context)
    warn_of_late_dates(records, "removed", removed, as_of, context)
    inside = (installed <= as_of) & ~(removed < since)
    is_removed = inside & (removed <= as_of)
    units = _units(records, installed, removed, inside & ~is_removed, context)
    failed = np.zeros(len(records), dtype=bool)
    if is_removed.any():
        failed[is_removed] = statuses(records.only(is_removed), data) == FAILED
    _warn_of_failures_without_a_date(records, inside & np.isnan(removed), data, context)
    traits, rows = Traits.read(study, Columns(records)), np.arange(len(records))
    spans = Spans(
        units.codes,
        installed,
        np.maximum(installed, since),
        np.where(is_removed, removed, as_of),
        np.full(len(records), NONE),
        np.where(is_removed, rows, NONE),
        failed,
    )
    watches = spans.watched_from[inside], spans.end[inside]
    warn_of_silences(removed[is_removed], *watches, (installed < since)[inside], context)
    modes, own_rows = read_modes(records, rows[failed], rows[failed], len(records)), records.rows[inside]
    cut = Cut(
        spans[inside],
        units.names,
        True,
        (~is_removed & ("unit" in records))[inside],
        traits[inside],
        modes and modes[inside],
        counts(records)[inside].astype(float),
        own_rows,
        lambda chosen: own_rows[chosen].labels(),
    )
    return cut, Working.of(records).omitting("outside", records.rows[~inside], traits.groups.codes[~inside])


def _dates(records: Records, data: FitData, context: Context) -> tuple[Records, Floats, Floats]:
    installed, removed = records.moments("installed", "removed").values()
    if data.skip_bad_ages:
        bad = np.isnan(installed) | (removed <= installed)
        return skip_rows(records, bad, context), installed[~bad], removed[~bad]
    problems, advice = Problems(), "To skip such rows, set data.skip_bad_ages = true"
    with problems.at():
        records.refuse(np.isnan(installed), "installed", "must be the date on which the life began", advice)
    with problems.at():
        before = f"must not be before the date in '{records.headers['installed']}'"
        records.refuse(removed < installed, "removed", before, advice)
    problems.raise_if_any()
    return records, installed, removed


def _units(records: Records, installed: Floats, removed: Floats, running: Bools, context: Context) -> Labels:
    """Each row's unit, which has one life at a time. Without the column, all have the blank name."""
    if "unit" not in records:
        return Labels([""], np.zeros(len(records), dtype=np.int64))
    units = records.labels("unit")
    records.refuse(units.blank, "unit", "must name the unit")
    for is_open in (np.isnan(removed), running):
        twice = np.bincount(units.codes[is_open], minlength=len(units.names)) > 1
        advice = (
            "Give the earlier one its removal date. If the unit has several positions, name each, or leave out "
            "data.unit"
        )
        records.refuse(is_open & twice[units.codes], "unit", "has two running lives", advice)
    order = np.lexsort((np.nan_to_num(removed, nan=np.inf), installed, units.codes))
    earlier, later = order[:-1], order[1:]
    overlapping = later[(units.codes[earlier] == units.codes[later]) & ~(removed[earlier] <= installed[later])]
    if len(overlapping):
        context.warn(
            f"Found {count(len(overlapping), 'life', 'lives')} beginning before the same unit's last one ended: "
            f"{records.rows[overlapping].text()}. Each was counted; check for repeated rows and wrong dates."
        )
    return units


def _warn_of_failures_without_a_date(records: Records, undated: Bools, data: FitData, context: Context) -> None:
    if "failed" not in records:
        return
    known, cells = meanings(data.codes or StatusCodes()), records.only(undated).cells("failed")
    failing = {cell for cell in set(cells) if cell and known.get(code_of(cell)) == FAILED}
    if failing:
        rows = records.rows[undated][np.array([cell in failing for cell in cells])]
        context.warn(
            f"Marked as failed, but with no date in '{records.headers['removed']}', and so taken as still running: "
            f"{rows.text()}. Give the dates, or the life is too long."
        )
