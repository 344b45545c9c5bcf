"""The records of lives, repairs and cracks, read from the user's table and refused by row where they make no sense."""

from collections import Counter
from dataclasses import replace

import numpy as np

from framework.context import Context
from framework.errors import Problems
from framework.kinds.fit.covariates import Design
from framework.kinds.fit.dated_lives import read_dated_lives
from framework.kinds.fit.derived import histories_of, lives_of
from framework.kinds.fit.samples import Histories, LifeSample
from framework.kinds.fit.schema import MAX_READINGS, FitData, FitStudy
from framework.kinds.fit.traits import Columns, Traits, read_modes, trait_columns
from framework.kinds.fit.work_orders import read_log
from framework.kinds.fit.working import WatchedFailures, Working
from framework.tables import FAILED, FOUND_FAILED, SUSPENDED, Records, read_table
from framework.tables.labels import Labels
from framework.tables.life_columns import (
    ages,
    amounts,
    counts,
    read_life_table,
    skip_advice,
    statuses,
    without_bad_ages,
)
from framework.tables.likeness import speaks_of
from framework.tables.limits import MAX_ROWS
from framework.tables.roles import ENTRY, LAST_GOOD, STATUS
from framework.tables.unread import Role, are_words
from modules.arrays import Bools, Floats, Ints
from modules.errors import Refusal
from modules.estimation.cracks.model import Readings
from modules.estimation.likelihood import Lives
from modules.estimation.repairs.gaps import Gaps

MAX_REPAIR_ROWS, MAX_STATIONS = 200_000, 100
MAX_CRACK_ROWS, MAX_PARTS = 50_000, 5_000
_ROLES = ("time", "time_between", "last_good", "entry", "unit", "station", "length", "mode", "failed")
_UNNAMED_OF_LIVES = {"entry": ENTRY, "last_good": LAST_GOOD}
_UNNAMED_OF_REPAIRS = {
    "failed": STATUS,
    "station": Role("all repairs count as one station's", are_words, ("workshop", "repairer", "repaired by")),
}
_WHERE_DATES_GO = "Dates go under data.installed and data.removed, or under data.date for a log of work orders."
_OF_GAPS = ("between", "gap", "interval", "tbf", "interarrival", "since last", "since previous")


def read_lives(study: FitStudy, context: Context) -> LifeSample:
    data = study.data
    assert data is not None
    if data.layout == "ages":
        sample = _aged_lives(study, context)
    elif data.layout == "dates":
        sample = lives_of(*read_dated_lives(study, context), study, context)
    else:
        cut, _, working = read_log(study, context)
        sample = lives_of(cut, working, study, context)
    if not sample.lives.failures and (study.shape is None or study.covariates):
        raise Refusal(
            f"'{data.file}' holds {sample.tally}, so no life can be estimated. If the Weibull shape is known from "
            "similar parts, set shape to get a lower bound on the scale",
            "data",
        )
    return sample


def read_histories(study: FitStudy, context: Context) -> Histories:
    data = study.data
    assert data is not None
    if data.layout == "log":
        histories = histories_of(*read_log(study, context), study, context)
    else:
        histories = _aged_histories(study, context)
    if len(histories.rows) > MAX_REPAIR_ROWS:
        raise Refusal(f"gives {len(histories.rows):,} gaps; the limit for repairs is {MAX_REPAIR_ROWS:,}", "data")
    if not histories.evidence:
        raise Refusal(
            f"'{data.file}' holds {histories.tally}, so nothing can be estimated. With a known Weibull shape, "
            'model = "distribution" gives a lower bound on the scale',
            "data",
        )
    if len(histories.gaps.stations) > MAX_STATIONS:
        raise Refusal(f"names {len(histories.gaps.stations):,} stations; the limit is {MAX_STATIONS}", "data.station")
    return histories


def _aged_lives(study: FitStudy, context: Context) -> LifeSample:
    data, records = _read(study, context, MAX_ROWS)
    lives, present = _checked_lives(records, data, context)
    if not lives.observed:
        raise Refusal(f"'{data.file}' holds no item with any time at risk", "data")
    own = records.only(present)
    if "mode" in own:
        own.refuse(lives.found, "time", "must be the exact age of the failure, since data.mode is set")
    traits, failures = Traits.read(study, Columns(own)), np.flatnonzero(lives.failed)
    sample = LifeSample(lives, traits.groups, Working.of(records), read_modes(own, failures, failures, len(own)))
    if study.covariates and lives.failures:
        design, covariates = Design.of(study, traits.covariates, lives.time > lives.entry, lives.failed)
        return replace(sample, design=design, covariates=covariates)
    return sample


def _checked_lives(records: Records, data: FitData, context: Context) -> tuple[Lives, Bools]:
    """The lives, and the rows that stand for any."""
    problems, size = Problems(), len(records)
    columns: dict[str, Floats] = {"last_good": np.full(size, np.nan), "entry": np.zeros(size)}
    with problems.at():
        time = ages(records, "time", context, _WHERE_DATES_GO)
    for role, blank in (("last_good", np.nan), ("entry", 0.0)):
        with problems.at():
            if role in records:
                columns[role] = amounts(records, role, blank)
    with problems.at():
        number = counts(records)
    with problems.at():
        status = statuses(records, data, found_failed=True)
    problems.raise_if_any()
    last_good, entry = columns["last_good"], columns["entry"]
    failed, age = status != SUSPENDED, f"the age in '{records.headers['time']}'"
    with problems.at():
        records.refuse(failed & (time == 0), "time", "must be above 0 on a failure", skip_advice(records))
    for mask, role, message in (
        (entry > time, "entry", f"must not be above {age}"),
        (failed & (entry == time) & (time > 0), "entry", f"must be below {age} on a failure"),
        (failed & (last_good > time), "last_good", f"must not be above {age}"),
    ):
        with problems.at():
            records.refuse(mask, role, message)
    problems.raise_if_any()
    last_good = np.where((status == FOUND_FAILED) & np.isnan(last_good), 0.0, last_good)
    return Lives.of(time, failed, last_good=last_good, entry=entry, count=number), number > 0


def _aged_histories(study: FitStudy, context: Context) -> Histories:
    data, records = _read(study, context, MAX_REPAIR_ROWS)
    problems, role = Problems(), "time" if data.time else "time_between"
    with problems.at():
        units = _names(records, "unit", context)
        records.refuse(units.blank, "unit", "must name the unit")
    with problems.at():
        time = ages(records, role, context, _WHERE_DATES_GO)
    with problems.at():
        failed = statuses(records, data) == FAILED
    problems.raise_if_any()
    if data.time:
        _warn_of_gaps_as_ages(records, units.codes, time, failed, context)
    else:
        time = _running_totals(units.codes, time)
    stations = _names(records, "station", context) if "station" in records else Labels(["all"], 0 * units.codes)
    entry = _first_entries(records, units, time, failed)
    gaps = Gaps.of(units.codes, time, failed, stations.codes, entry)
    followed = np.isin(np.arange(len(records)), gaps.row[~gaps.last])
    with problems.at():
        records.refuse(failed & (time == 0), role, "must be above 0 on a failure", skip_advice(records))
    for mask, column, message in (
        (~failed & followed, "failed", "may mean 'still running' only on a unit's last row by age"),
        (failed & followed & stations.blank, "station", "must name who repaired it, since the unit ran on"),
    ):
        with problems.at():
            records.refuse(mask, column, message)
    problems.raise_if_any()
    groups, ends = Traits.read(study, Columns(None, (records, units))).groups[units.codes], gaps.end[gaps.last]
    watched = WatchedFailures(time[failed], entry[failed], ends[units.codes[failed]], groups.codes[failed])
    working, running = replace(Working.of(records), failures=watched), np.where(failed, "", units.texts())
    return Histories(gaps, units.names, stations.names, records.rows, groups, working, running)


def _running_totals(unit: Ints, between: Floats) -> Floats:
    from pandas import Series

    return Series(between).groupby(unit).cumsum().to_numpy()


def _first_entries(records: Records, units: Labels, time: Floats, failed: Bools) -> Floats:
    """For each row, the age at which its unit came in sight. A later row's entry may be the age of the row before."""
    if "entry" not in records:
        return np.zeros(len(records))
    given = amounts(records, "entry", blank=np.nan)
    gaps = Gaps.of(units.codes, time, failed, units.codes)
    first = np.nan_to_num(given[gaps.row[gaps.repairs == 0]])[units.codes]
    before = np.empty(len(records))
    before[gaps.row] = gaps.start
    agrees = np.isnan(given) | (given == first) | np.isclose(given, before, rtol=1e-9, atol=0)
    records.refuse(~agrees, "entry", "must be blank, the unit's first entry, or the age in its row before")
    too_late = (first > time) | (failed & (first == time) & (first > 0))
    records.refuse(too_late, "entry", f"must be below the age in '{records.headers['time']}'")
    return first


def _warn_of_gaps_as_ages(records: Records, unit: Ints, time: Floats, failed: Bools, context: Context) -> None:
    """Total ages are nearly always listed in order. Times between failures are not, but would be sorted like them."""
    order = np.argsort(unit, kind="stable")
    steps, within = np.diff(time[order]), np.diff(unit[order]) == 0
    rises, falls = (
        np.bincount(unit[order][1:], within & moves, unit.max() + 1) > 0 for moves in (steps > 0, steps < 0)
    )
    long_enough = np.bincount(unit) > 2
    ends_running = np.bincount(unit, ~failed) > 0  # at its greatest age, or it is refused: so those are totals
    is_unordered = 2 * np.sum(rises & falls & ~ends_running) > long_enough.sum()
    header = records.headers["time"]
    if is_unordered or (speaks_of(header, _OF_GAPS) and (falls.any() or not ends_running.any())):
        sign = "they both rise and fall within most units" if is_unordered else "the header says otherwise"
        context.warn(
            f"{records.name}, column '{header}' was read as each unit's total age, but {sign}. If it holds the times "
            "between failures, name it as data.time_between in place of data.time."
        )


def read_parts(study: FitStudy, context: Context) -> dict[str, Readings]:
    data, records = _read(study, context, MAX_CRACK_ROWS)
    problems, initial = Problems(), study.initial_length or 0.0
    with problems.at():
        parts = _names(records, "unit", context)
        records.refuse(parts.blank, "unit", "must name the part")
    with problems.at():
        time = ages(records, "time", context, keep_zero=True)
    with problems.at():
        length = amounts(records, "length")
    problems.raise_if_any()
    records.refuse((time == 0) & (length > initial), "length", f"must be at most initial_length ({initial:g}) at age 0")
    names, part = parts.names, parts.codes
    sizes = np.bincount(part)
    if len(names) > MAX_PARTS:
        raise Refusal(f"'{data.file}' has {len(names):,} parts; the limit is {MAX_PARTS:,}", "data")
    if sizes.max() > MAX_READINGS:
        raise Refusal(f"'{names[sizes.argmax()]}' has {sizes.max():,} readings; the limit is {MAX_READINGS}", "data")
    rows = np.split(np.argsort(part, kind="stable"), np.cumsum(sizes)[:-1])
    return {name: Readings.of(time[own], length[own], initial) for name, own in zip(names, rows, strict=True)}


def _read(study: FitStudy, context: Context, most_rows: int) -> tuple[FitData, Records]:
    data = study.data
    assert data is not None
    columns = {role: header for role in _ROLES if (header := getattr(data, role)) is not None}
    columns |= trait_columns(study)
    if study.model == "distribution":
        records = read_life_table(data, columns, context, most_rows, _UNNAMED_OF_LIVES)
    else:
        unnamed = _UNNAMED_OF_REPAIRS if study.model == "repairs" else {}
        records = read_table(data, columns, context, most_rows=most_rows, unnamed=unnamed)
    if data.skip_bad_ages:
        role = "time" if data.time else "time_between"
        records = without_bad_ages(records, [role], context, keep_zero=study.model == "crack")
    return data, records


def _names(records: Records, role: str, context: Context) -> Labels:
    """The distinct names as they first appear, and each row's place among them. Letter case tells them apart."""
    places: dict[str, int] = {}
    which = np.array([places.setdefault(name, len(places)) for name in records.texts(role)], dtype=np.int64)
    spellings = Counter(name.casefold() for name in places)
    if alike := sorted((name for name in places if spellings[name.casefold()] > 1), key=str.casefold):
        context.warn(
            f"Column '{records.headers[role]}' has both '{alike[0]}' and '{alike[1]}'. They were taken as different; "
            "spell them alike if they are one."
        )
    return Labels(list(places), which)
