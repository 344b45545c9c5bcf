"""Reading a forecast's [data]: how each record ended, and in which period."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from framework.context import Context
from framework.errors import Problems
from framework.kinds.forecast import limits
from framework.kinds.forecast.periods import Periods, check_order, read_periods
from framework.kinds.forecast.schema import CauseCodes, Data, LifeKeys
from framework.report.formats import count, listing, number
from framework.tables import Records, life_columns, read_table
from framework.tables.roles import COUNT, ENTRY
from framework.tables.spelling import code_of, folded
from framework.tables.statuses import says_running
from framework.tables.unread import Role
from modules.arrays import Bools, Floats, Ints
from modules.errors import Refusal
from modules.forecast.history import AT_INSPECTION, AT_MAX_TIME, IN_USE, RUNNING, History

_ENDINGS = {"inspection": AT_INSPECTION, "max_time": AT_MAX_TIME, "running": RUNNING}
_HARDLY_USAGE = re.compile(r"0|false|no|none|n/?a|-+|[sc]|suspen.*|censor.*|run.*|in.service|insp.*|max.*|tbo")
_FAR_MOVE = 0.1  # of the scheduled age
_UNNAMED = {
    "entry": ENTRY,
    "count": COUNT,
    "period": Role(
        "all records count as one period, and every running record as a unit in service today",
        could_hold=lambda cells: len(cells) > 1,
        whole_names=("quarter", "month", "week", "year"),
    ),
}


@dataclass(frozen=True, eq=False)
class Logbook:
    """The records. `entry` and `time` are as written; `history` has scheduled removals moved to their ages."""

    records: Records
    history: History
    entry: Floats
    time: Floats
    periods: Periods
    usage_codes: dict[str, int]
    row: Ints
    """Each record's place in `records`. A row with a count stands for several."""

    def refuse(self, mask: Bools, role: str, message: str) -> None:
        self.records.refuse(np.bincount(self.row[mask], minlength=len(self.records)) > 0, role, message)

    def positions(self) -> Ints:
        names = [folded(text) for text in self.records.texts("position")]
        self.records.refuse([not name for name in names], "position", "must name the position, for the back-test")
        return np.unique(names, return_inverse=True)[1][self.row]

    def running(self) -> Bools:
        """The units in service at the end of the records."""
        return (self.history.ending == RUNNING) & (self.history.period == self.history.last_period)


def read_logbook(data: Data, life: LifeKeys, context: Context) -> Logbook:
    roles = ("time", "cause", "entry", "period", "position", "count")
    columns = {role: getattr(data, role) for role in roles if getattr(data, role) is not None}
    records = read_table(data, columns, context, most_rows=limits.MAX_RECORDS, unnamed=_UNNAMED)
    if data.skip_bad_ages:
        records = life_columns.without_bad_ages(records, ["time"], context)
    time = records.numbers("time", advice=life_columns.skip_advice(records))
    life_columns.warn_of_dates(records, "time", time, context)
    entry, counts, causes = _entries(records, context), _counts(records), records.texts("cause")
    ending, usage_codes = _endings(causes, counts, data.codes, context)
    _check_ages(records, entry, time, ending, life)
    periods, period = read_periods(records, context)
    position = records.labels("position").codes if "position" in records else np.zeros(len(records), dtype=np.int64)
    if len(periods) > 1 and "entry" in records:
        check_order(periods, period, position, entry, time, ending == RUNNING)
        _warn_of_units_that_run_on(np.column_stack([position, period]), entry, time, ending, causes, context)
    row = np.repeat(np.arange(len(records)), counts)
    schedule = np.array(life.inspection_ages, dtype=float), life.max_time
    history = History.of(entry[row], time[row], ending[row], period[row], *schedule)
    logbook = Logbook(records, history, entry[row], time[row], periods, usage_codes, row)
    _warn_of_odd_records(logbook, context)
    return logbook


def _counts(records: Records) -> Ints:
    counts = life_columns.counts(records)
    if not 0 < counts.sum() <= limits.MAX_RECORDS:
        raise Refusal(f"must add up to between 1 and {limits.MAX_RECORDS:,}, got {counts.sum():,}", "data.count")
    return counts


def _check_ages(records: Records, entry: Floats, time: Floats, ending: Ints, life: LifeKeys) -> None:
    too_short = "must be above 0, the age of entry"
    if "entry" in records:
        too_short = f"must be above the record's entry, in '{records.headers['entry']}'"
    is_parked = (ending == RUNNING) & (time == entry)  # it adds no exposure, and stays in the fleet
    problems = Problems()
    with problems.at():
        advice = life_columns.skip_advice(records) if np.any((time <= 0) & ~is_parked) else ""
        records.refuse((time <= entry) & ~is_parked, "time", too_short, advice)
    for faulty, role, message in (
        (entry < 0, "entry", "must be 0 or more"),
        (time > limits.MAX_HOURS, "time", f"must be at most {limits.MAX_HOURS:g}"),
        ((ending == AT_INSPECTION) & (not life.inspection_ages), "cause", "needs life.inspection_ages"),
        ((ending == AT_MAX_TIME) & (life.max_time is None), "cause", "needs life.max_time"),
    ):
        with problems.at():
            records.refuse(faulty, role, message)
    problems.raise_if_any()
    if is_parked.all():
        raise Refusal(f"{records.name} holds no unit that has flown", "data")


def _entries(records: Records, context: Context) -> Floats:
    entry = records.numbers("entry", blank=np.nan) if "entry" in records else np.zeros(len(records))
    _warn_of_rows(np.flatnonzero(np.isnan(entry)), "with a blank entry, taken as watched from new", records, context)
    return np.nan_to_num(entry)


def _endings(texts: list[str], counts: Ints, codes: CauseCodes, context: Context) -> tuple[Ints, dict[str, int]]:
    """How each record ended; and the codes pooled as usage, as first spelled, with their counts."""
    known = {"": RUNNING, **_ENDINGS} | {code_of(code): _ENDINGS[name] for name, listed in codes for code in listed}
    meaning: dict[str, int] = {}
    spelled: dict[str, str] = {}
    pooled: Counter[str] = Counter()
    totals: Counter[str] = Counter()
    for text, records in zip(texts, counts.tolist(), strict=True):
        totals[text] += records
    for text, records in totals.items():
        code = code_of(text)
        meaning[text] = known.get(code, IN_USE)
        if meaning[text] == IN_USE:
            pooled[spelled.setdefault(code, text)] += records
    if doubtful := [
        f"'{text}'" for code, text in spelled.items() if _HARDLY_USAGE.fullmatch(code) or says_running(code)
    ]:
        context.warn(
            f"Records with the cause {', '.join(doubtful[:5])} were counted as usage removals. If they are not, "
            "list the code in data.codes under running, inspection or max_time."
        )
    return np.array([meaning[text] for text in texts], dtype=np.int64), dict(pooled.most_common())


def _warn_of_units_that_run_on(
    places: Ints, entry: Floats, time: Floats, ending: Ints, causes: list[str], context: Context
) -> None:
    """A unit that starts the next period in its position at the age of its "removal" was not removed."""
    entered = {
        (position, period - 1, age) for (position, period), age in zip(places.tolist(), entry.tolist(), strict=True)
    }
    removed: Counter[str] = Counter()
    ran_on: Counter[str] = Counter()
    for row in np.flatnonzero((ending == IN_USE) & (places[:, 1] < places[:, 1].max())):
        removed[causes[row]] += 1
        ran_on[causes[row]] += (*places[row], time[row]) in entered
    if doubtful := [f"'{cause}'" for cause, records in removed.items() if 2 * ran_on[cause] > records]:
        context.warn(
            f"Records with the cause {listing(doubtful)} were counted as usage removals, but most of those units run "
            "on from the same age in the next period. If they were not removed, list the code in data.codes under "
            "running."
        )


def _warn_of_odd_records(logbook: Logbook, context: Context) -> None:
    moved_to, max_time = logbook.history.time, logbook.history.max_time
    running = logbook.history.ending == RUNNING
    if logbook.usage_codes and not running.any():
        context.warn(
            f"No record of {logbook.records.name} is running, so every unit counts as removed. If units are still in "
            "service, add them, or list their cause in data.codes under running; without them the life is too short."
        )
    if "entry" not in logbook.records and len(np.unique(logbook.history.period[running])) > 1:
        context.warn(
            "Units run on in several periods, but data.entry names no column, so each record counts from age 0 again. "
            "If a unit has a record in each period, name the column of its ages at the start."
        )
    for odd, what in (
        (
            np.abs(moved_to - logbook.time) > _FAR_MOVE * moved_to,
            "moved by over a tenth to a scheduled age. Check life.inspection_ages, life.max_time and the cause",
        ),
        (
            (moved_to <= logbook.entry) & ~running,
            "moved to a scheduled age not above the entry, and at risk at that age alone",
        ),
        (moved_to > (max_time or np.inf), f"beyond life.max_time ({number(max_time)}), which no forecast unit passes"),
    ):
        _warn_of_rows(logbook.row[odd], what, logbook.records, context)


def _warn_of_rows(odd: Ints, what: str, records: Records, context: Context) -> None:
    if len(odd):
        file, row = records.rows.names[records.rows.tables[odd[0]]], records.row_numbers[odd[0]]
        context.warn(f"{file} has {count(len(odd), 'record')}, from row {row}, {what}.")
