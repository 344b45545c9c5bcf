"""The assets of a log, and from when to when each was watched."""

import datetime
import math
from dataclasses import dataclass

import numpy as np

from framework.context import Context
from framework.kinds.fit.late_dates import warn_of_late_dates
from framework.kinds.fit.schema import FitData, FitStudy
from framework.kinds.fit.traits import trait_columns
from framework.report.formats import count, listing
from framework.tables import Records, read_table
from framework.tables.date_columns import date_roles
from framework.tables.dates import seconds_of
from framework.tables.labels import Labels
from framework.tables.life_columns import amounts
from framework.tables.roles import could_be_dates
from framework.tables.spelling import code_of, tidy
from framework.tables.unread import Role
from modules.arrays import Bools, Floats
from modules.errors import suggestion

_ENDS = ("commissioned", "since", "until")
_UNNAMED = {
    "commissioned": Role(
        "no asset is known to have started new",
        could_be_dates,
        ("start up", "startup", "installed", "install", "installation", "in service", "acquired", "built", "delivered"),
    ),
    "since": Role("the log was taken as complete from data.since", could_be_dates, ("logged", "first order", "from")),
    "until": Role(
        "every asset was taken as in service to the end",
        could_be_dates,
        ("scrapped", "retired", "decommissioned", "disposed", "disposal", "sold", "removed", "end", "last", "to"),
    ),
}
_MOST_COMPARED = 2000  # names, when seeking the one that a mistyped tag meant


@dataclass(frozen=True)
class Watches:
    """Each asset is watched from `begins` to `ends`. The life then in hand began at `origins`; NaN if unknown."""

    begins: Floats
    ends: Floats
    origins: Floats
    is_in_service: Bools
    """At the end of the records."""


def read_register(study: FitStudy, data: FitData, context: Context) -> Records | None:
    if (spec := data.asset_register) is None:
        return None
    columns = {"unit": spec.unit}
    for role in _ENDS:
        columns |= date_roles(role, getattr(spec, role) or [])
    register = read_table(
        spec, columns, context, "data.register", trait_columns(study), unnamed=_UNNAMED, shared_where=data.where
    )
    names = register.labels("unit")
    register.refuse(names.blank, "unit", "must name the asset")
    register.refuse(np.bincount(names.codes)[names.codes] > 1, "unit", "is in the register twice")
    return register


def assets_of(log: Records, register: Records | None, data: FitData, context: Context) -> tuple[Records, Labels]:
    """The log's rows whose asset counts, and each one's place among all of the assets."""
    if register is None:
        assets = log.labels("unit")
        log.refuse(assets.blank, "unit", "must name the asset")
        context.warn(
            "There is no data.register, so assets with no work order are missing. If there are any, the life is too "
            "short."
        )
        return log, assets
    names = register.texts("unit")
    assets = log.labels("unit", known=names)
    filtered = register.left_out["filtered"].cells("unit") if "filtered" in register.left_out else []
    gone = {code_of(tidy(name)) for name in filtered} - {""}
    is_listed = assets.codes < len(names)
    has_left = ~is_listed & np.array([code_of(name) in gone for name in assets.names])[assets.codes]
    unknown = ~is_listed & ~has_left
    if unknown.any() and not data.skip_unregistered:
        hint = suggestion(assets.names[assets.codes[unknown][0]], names[:_MOST_COMPARED])
        advice = (
            "To skip such rows, set data.skip_unregistered = true; that joins two lives if the tag is only mistyped"
        )
        nearest = f"For the first, {hint[2:]} " if hint.endswith("?") else ""
        log.refuse(unknown, "unit", f"is not in the register, {register.name}", nearest + advice)
    if unknown.any():
        tags = listing([f"'{assets.names[code]}'" for code in np.unique(assets.codes[unknown])])
        context.warn(
            f"Skipped {count(unknown.sum(), 'row')} of {tags}, not in the register: {log.rows[unknown].text(most=20)}."
        )
    kept = log.without(has_left, "filtered").without(unknown[~has_left], "unregistered")
    return kept, Labels(names, assets.codes[is_listed])


def watches_of(register: Records | None, assets: Labels, at: Floats, data: FitData, context: Context) -> Watches:
    """`at` has each row's date or reading, which is NaN where it is blank."""
    given = _ends(register, data, context)
    commissioned, since, until = (given.get(role, np.full(len(assets.names), np.nan)) for role in _ENDS)
    common = seconds_of(data.since) if isinstance(data.since, datetime.date) else data.since
    if data.meter is None and common is None and register is not None:
        register.refuse(np.isnan(since), "since", "must be a date, unless data.since gives one for all assets")
    begins = np.fmax(np.fmax(commissioned, since), _earliest(data) if common is None else common)
    if data.as_of is not None:
        as_of = seconds_of(data.as_of)
        ends, is_in_service = np.fmin(until, as_of), ~(until < as_of)
    else:
        ends, is_in_service = _highest_readings(until, assets, at, context), np.ones(len(begins), dtype=bool)
    origins = {"drop": np.full(len(begins), np.nan), "original": commissioned, "new": begins}[data.first_life or "drop"]
    if data.first_life == "original" and register is not None:
        needed = np.isnan(commissioned) & (begins <= ends)
        register.refuse(needed, "commissioned", 'is required, since data.first_life is "original"')
    return Watches(begins, ends, np.where(commissioned == begins, begins, origins), is_in_service)


def _earliest(data: FitData) -> float:
    return 0.0 if data.meter else -math.inf


def _ends(register: Records | None, data: FitData, context: Context) -> dict[str, Floats]:
    if register is None:
        return {}
    if data.as_of is None:
        given = {role: amounts(register, role, blank=np.nan) for role in _ENDS if role in register}
    else:
        given = register.moments(*_ENDS)
        if "commissioned" in given:
            warn_of_late_dates(register, "commissioned", given["commissioned"], seconds_of(data.as_of), context)
    if "commissioned" in given and "until" in given:
        message = f"must not be before '{register.headers['commissioned']}'"
        register.refuse(given["until"] < given["commissioned"], "until", message)
    return given


def _highest_readings(until: Floats, assets: Labels, at: Floats, context: Context) -> Floats:
    """Where a meter's watch ends. An asset with no reading at all was never watched."""
    highest = np.full(len(until), -np.inf)
    np.fmax.at(highest, assets.codes, at)
    if (unstated := np.isnan(until)).any():
        names = listing([assets.names[asset] for asset in np.flatnonzero(unstated)])
        context.warn(
            f"The watch of {names} ends at the highest reading in the log, so any running since then is missing, and "
            "the life is too short. Give today's readings in the register, as data.register.until."
        )
    return np.where(unstated, highest, until)
