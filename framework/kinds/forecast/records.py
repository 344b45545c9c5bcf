"""Reading a forecast's [data]: how each record ended, and in which period."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from framework.context import Context
from framework.errors import Problems
from framework.kinds.forecast import limits
from framework.kinds.forecast.schema import CauseCodes, Data, LifeKeys
from framework.report.formats import count, number
from framework.tables import Records, read_table
from framework.tables.spelling import code_of, folded
from modules.arrays import Bools, Floats, Ints
from modules.errors import Refusal
from modules.forecast.history import AT_INSPECTION, AT_MAX_TIME, IN_USE, RUNNING, History

_ENDINGS = {"inspection": AT_INSPECTION, "max_time": AT_MAX_TIME, "running": RUNNING}
_HARDLY_USAGE = re.compile(r"0|false|no|none|n/?a|-+|[sc]|suspen.*|censor.*|run.*|in.service|insp.*|max.*|tbo")
_FAR_MOVE = 0.1  # of the scheduled age


@dataclass(frozen=True, eq=False)
class Logbook:
    """The records. `entry` and `time` are as written; `history` has scheduled removals moved to their ages."""

    records: Records
    history: History
    entry: Floats
    time: Floats
    periods: list[int] | list[str]
    usage_codes: dict[str, int]

    def positions(self) -> Ints:
        names = [folded(text) for text in self.records.texts("position")]
        self.records.refuse([not name for name in names], "position", "must name the position, for the back-test")
        return np.unique(names, return_inverse=True)[1]

    def running(self) -> Bools:
        """The units in service at the end of the records."""
        return (self.history.ending == RUNNING) & (self.history.period == self.history.last_period)


def read_logbook(data: Data, life: LifeKeys, context: Context) -> Logbook:
    roles = ("time", "cause", "entry", "period", "position")
    records = read_table(
        data,
        {role: getattr(data, role) for role in roles if getattr(data, role) is not None},
        context,
        most_rows=limits.MAX_RECORDS,
    )
    time = records.numbers("time")
    entry = _entries(records, data.file, context)
    ending, usage_codes = _endings(records.texts("cause"), data.codes, context)
    too_short = f"must be above the record's entry, in '{records.headers['entry']}'" if "entry" in records else ""
    problems = Problems()
    for faulty, role, message in (
        (entry < 0, "entry", "must be 0 or more"),
        (time <= entry, "time", too_short or "must be above 0, the age of entry"),
        (time > limits.MAX_HOURS, "time", f"must be at most {limits.MAX_HOURS:g}"),
        ((ending == AT_INSPECTION) & (not life.inspection_ages), "cause", "needs life.inspection_ages"),
        ((ending == AT_MAX_TIME) & (life.max_time is None), "cause", "needs life.max_time"),
    ):
        with problems.at():
            records.refuse(faulty, role, message)
    problems.raise_if_any()
    periods, period = _periods(records, context)
    history = History.of(entry, time, ending, period, np.array(life.inspection_ages, dtype=float), life.max_time)
    logbook = Logbook(records, history, entry, time, periods, usage_codes)
    _warn_of_odd_records(logbook, data.file, context)
    return logbook


def _entries(records: Records, file: str, context: Context) -> Floats:
    entry = records.numbers("entry", blank=np.nan) if "entry" in records else np.zeros(len(records))
    _warn_of_rows(np.isnan(entry), "with a blank entry, taken as watched from new", records, file, context)
    return np.nan_to_num(entry)


def _endings(texts: list[str], codes: CauseCodes, context: Context) -> tuple[Ints, dict[str, int]]:
    """How each record ended; and the codes pooled as usage, as first spelled, with their counts."""
    known = {"": RUNNING, **_ENDINGS} | {code_of(code): _ENDINGS[name] for name, listed in codes for code in listed}
    meaning: dict[str, int] = {}
    spelled: dict[str, str] = {}
    pooled: Counter[str] = Counter()
    for text, records in Counter(texts).items():
        code = code_of(text)
        meaning[text] = known.get(code, IN_USE)
        if meaning[text] == IN_USE:
            pooled[spelled.setdefault(code, text)] += records
    if doubtful := [f"'{text}'" for code, text in spelled.items() if _HARDLY_USAGE.fullmatch(code)]:
        context.warn(
            f"Records with the cause {', '.join(doubtful[:5])} were counted as usage removals. If they are not, "
            "list the code in data.codes under running, inspection or max_time."
        )
    return np.array([meaning[text] for text in texts], dtype=np.int64), dict(pooled.most_common())


def _periods(records: Records, context: Context) -> tuple[list[int] | list[str], Ints]:
    """The periods in order, and each record's place among them."""
    if "period" not in records:
        return [], np.zeros(len(records), dtype=np.int64)
    texts = records.texts("period")
    records.refuse([not text for text in texts], "period", "must name the period")
    codes = {text: code_of(text) for text in dict.fromkeys(texts)}
    periods: list[int] | list[str]
    if all(re.fullmatch(r"[+-]?[0-9]{1,18}", code) for code in codes.values()):
        periods = sorted({int(code) for code in codes.values()})
        places = dict(zip(periods, range(len(periods)), strict=True))
        place_of = {text: places[int(code)] for text, code in codes.items()}
    else:
        spelled = {code: text for text, code in reversed(codes.items())}
        ordered = {code: place for place, code in enumerate(sorted(spelled))}
        periods = [spelled[code] for code in ordered]
        place_of = {text: ordered[code] for text, code in codes.items()}
        met = list(dict.fromkeys(place_of.values()))
        if met not in (sorted(met), sorted(met, reverse=True)):
            context.warn(
                f"Periods are sorted as text, from '{periods[0]}' to '{periods[-1]}', which is not their order in the "
                "file. If it is not their order in time, number them or write them like 2024-03."
            )
    if len(periods) > limits.MAX_PERIODS:
        raise Refusal(f"has {len(periods):,} periods; the limit is {limits.MAX_PERIODS}", "data.period")
    return periods, np.array([place_of[text] for text in texts], dtype=np.int64)


def _warn_of_odd_records(logbook: Logbook, file: str, context: Context) -> None:
    moved_to, max_time = logbook.history.time, logbook.history.max_time
    for odd, what in (
        (
            np.abs(moved_to - logbook.time) > _FAR_MOVE * moved_to,
            "moved by over a tenth to a scheduled age. Check life.inspection_ages, life.max_time and the cause",
        ),
        (moved_to <= logbook.entry, "moved to a scheduled age not above the entry, and at risk at that age alone"),
        (moved_to > (max_time or np.inf), f"beyond life.max_time ({number(max_time)}), which no forecast unit passes"),
    ):
        _warn_of_rows(odd, what, logbook.records, file, context)


def _warn_of_rows(odd: Bools, what: str, records: Records, file: str, context: Context) -> None:
    if odd.any():
        context.warn(f"{file} has {count(odd.sum(), 'record')}, from row {records.row_numbers[odd][0]}, {what}.")
