"""The records of each model, read from the user's table and refused by row where they make no sense."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from framework.context import Context
from framework.errors import Problems
from framework.kinds.fit.schema import MAX_READINGS, FitData, FitStudy
from framework.report.formats import count
from framework.tables import FAILED, FOUND_FAILED, SUSPENDED, Records, read_table
from framework.tables.life_columns import amounts, counts, read_life_table, statuses
from framework.tables.limits import MAX_ROWS
from modules.arrays import Floats, Ints
from modules.errors import Refusal
from modules.estimation.cracks.model import Readings
from modules.estimation.likelihood import Lives
from modules.estimation.repairs.gaps import Gaps

MAX_REPAIR_ROWS, MAX_STATIONS = 200_000, 100
MAX_CRACK_ROWS, MAX_PARTS = 50_000, 5_000
_ROLES = ("time", "last_good", "entry", "unit", "station", "length")


@dataclass(frozen=True)
class Tally:
    """What was read, as `data` in result.json."""

    units: int
    failures: int
    suspensions: int

    def __str__(self) -> str:
        return f"{count(self.failures, 'failure')} and {count(self.suspensions, 'suspension')}"


@dataclass(frozen=True)
class Histories:
    gaps: Gaps
    units: list[str]
    stations: list[str]
    row_numbers: Ints

    @property
    def tally(self) -> Tally:
        failures = int(self.gaps.failed.sum())
        return Tally(len(self.units), failures, len(self.row_numbers) - failures)


def tally_of(lives: Lives) -> Tally:
    return Tally(round(lives.count.sum()), round(lives.failures), round(lives.suspensions))


def read_lives(study: FitStudy, context: Context) -> Lives:
    data, records = _read(study, context, MAX_ROWS)
    problems, size = Problems(), len(records)
    columns: dict[str, Floats] = {"last_good": np.full(size, np.nan), "entry": np.zeros(size)}
    for role, blank in (("time", None), ("last_good", np.nan), ("entry", 0.0)):
        with problems.at():
            if role in records:
                columns[role] = amounts(records, role, blank)
    with problems.at():
        number = counts(records)
    with problems.at():
        status = statuses(records, data, found_failed=True)
    problems.raise_if_any()
    time, last_good, entry = (columns[role] for role in ("time", "last_good", "entry"))
    failed, age = status != SUSPENDED, f"the age in '{records.headers['time']}'"
    for mask, role, message in (
        (failed & (time == 0), "time", "must be above 0 on a failure"),
        (entry > time, "entry", f"must not be above {age}"),
        (failed & (entry == time) & (time > 0), "entry", f"must be below {age} on a failure"),
        (failed & (last_good > time), "last_good", f"must not be above {age}"),
    ):
        with problems.at():
            records.refuse(mask, role, message)
    problems.raise_if_any()
    last_good = np.where((status == FOUND_FAILED) & np.isnan(last_good), 0.0, last_good)
    lives = Lives.of(time, failed, last_good=last_good, entry=entry, count=number)
    if not lives.observed:
        raise Refusal(f"'{data.file}' holds no item with any time at risk", "data")
    if not lives.failures and study.shape is None:
        raise Refusal(
            f"'{data.file}' holds {tally_of(lives)}, so no life can be estimated. If the Weibull shape is known from "
            "similar parts, set shape to get a lower bound on the scale",
            "data",
        )
    return lives


def read_histories(study: FitStudy, context: Context) -> Histories:
    data, records = _read(study, context, MAX_REPAIR_ROWS)
    problems = Problems()
    with problems.at():
        units, unit = _names(records, "unit", context)
        records.refuse(np.array([not name for name in units])[unit], "unit", "must name the unit")
    with problems.at():
        time = amounts(records, "time")
    with problems.at():
        status = statuses(records, data)
    problems.raise_if_any()
    stations, station = _names(records, "station", context) if "station" in records else (["all"], 0 * unit)
    gaps = Gaps.of(unit, time, status == FAILED, station)
    followed = np.isin(np.arange(len(records)), gaps.row[~gaps.last])
    unnamed = np.array([not name for name in stations])[station]
    for mask, role, message in (
        ((status == FAILED) & (time == 0), "time", "must be above 0 on a failure"),
        ((status == SUSPENDED) & followed, "failed", "may mean 'still running' only on a unit's last row by age"),
        ((status == FAILED) & followed & unnamed, "station", "must name who repaired it, since the unit ran on"),
    ):
        with problems.at():
            records.refuse(mask, role, message)
    problems.raise_if_any()
    histories = Histories(gaps, units, stations, records.row_numbers)
    if not gaps.failed.any():
        raise Refusal(
            f"'{data.file}' holds {histories.tally}, so nothing can be estimated. With a known Weibull shape, "
            'model = "distribution" gives a lower bound on the scale',
            "data",
        )
    if len(gaps.stations) > MAX_STATIONS:
        raise Refusal(f"names {len(gaps.stations):,} stations; the limit is {MAX_STATIONS}", "data.station")
    return histories


def read_parts(study: FitStudy, context: Context) -> dict[str, Readings]:
    data, records = _read(study, context, MAX_CRACK_ROWS)
    problems, initial = Problems(), study.initial_length or 0.0
    with problems.at():
        names, part = _names(records, "unit", context)
        records.refuse(np.array([not name for name in names])[part], "unit", "must name the part")
    with problems.at():
        time = amounts(records, "time")
    with problems.at():
        length = amounts(records, "length")
    problems.raise_if_any()
    records.refuse((time == 0) & (length > initial), "length", f"must be at most initial_length ({initial:g}) at age 0")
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
    if study.model == "crack":
        return data, read_table(data, columns, context, most_rows=most_rows)
    return data, read_life_table(data, columns, context, most_rows)


def _names(records: Records, role: str, context: Context) -> tuple[list[str], Ints]:
    """The distinct names as they first appear, and each row's place among them."""
    places: dict[str, int] = {}
    which = np.array([places.setdefault(name, len(places)) for name in records.texts(role)], dtype=np.int64)
    spellings = Counter(name.casefold() for name in places)
    if alike := sorted((name for name in places if spellings[name.casefold()] > 1), key=str.casefold):
        context.warn(
            f"Column '{records.headers[role]}' has both '{alike[0]}' and '{alike[1]}'. They were taken as different; "
            "spell them alike if they are one."
        )
    return list(places), which
