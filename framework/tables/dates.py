"""Dates as people and programs write them. A moment is held as seconds since 1970, which floats count exactly."""

import datetime
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from framework.tables.spelling import folded
from modules.arrays import Bools, Floats, Ints

DAY = 86_400.0
BLANK = math.inf
"""Stands for a cell that is empty or says "no date". NaN stands for one that cannot be read."""

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SERIAL_ZERO = datetime.date(1899, 12, 30).toordinal() - _EPOCH
_LAST_SERIAL = 2_958_101  # the first day of the year 9999, which means "no date"
_CENTURY_TURNS = 69  # a year of two digits is 1969 to 2068, as in POSIX
_MONTH_NAMES = (
    "january jan januar janv janvier ene",
    "february feb februar févr fév février",
    "march mar märz mär mrz mars",
    "april apr avr avril abr",
    "may mai",
    "june jun juni juin",
    "july jul juli juil juillet",
    "august aug août ago",
    "september sep sept septembre",
    "october oct oktober okt octobre",
    "november nov novembre",
    "december dec dezember dez déc décembre dic",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

_CLOCK = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? *(?:([ap])\.?m\.?)? *(?:z|utc|gmt)?(?:([-+])(\d\d):?(\d\d)?)?", re.ASCII
)
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_NO_DATE = re.compile(r"|0+([-/.]0+){2}|0{8}")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)\.?z?", re.ASCII)
_COMPACT = re.compile(r"(\d{4})()(\d\d)(\d\d)", re.ASCII)
_TWO_WAYS = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d\d|\d{4})", re.ASCII)
_NAME, _DAY, _YEAR = r"(?P<month>[^\W\d]+)\.?", r"(?P<day>[0-9][0-9]?)(?:st|nd|rd|th)?", r"(?P<year>[0-9]{4}|[0-9]{2})"
_NAMED_MONTH = (
    re.compile(rf"{_DAY}[-/. ]*{_NAME}[-/, ]*{_YEAR}"),
    re.compile(rf"{_NAME}[-/ ]*{_DAY}[-/, ]+{_YEAR}"),
    re.compile(rf"(?P<year>[0-9]{{4}})[-/ ]{_NAME}[-/ ]{_DAY}"),
)
_BARE_YEAR = re.compile(r"1[89]\d\d|2[01]\d\d|9999", re.ASCII)
_BARE_MONTH = (
    re.compile(r"(?P<year>[0-9]{4})[-/](?P<month>[0-9][0-9]?)"),
    re.compile(r"(?P<month>[0-9][0-9]?|[^\W\d]+)[-/. ]+(?P<year>[0-9]{4})"),
)
_SERIAL = re.compile(r"\d{1,7}([.,]\d+)?", re.ASCII)


class Reading(NamedTuple):
    """A cell's moment if the day comes first, and if the month does. They differ only for the likes of 05/03/2024."""

    day_first: float
    month_first: float
    has_two_ways: bool = False
    is_rough: bool = False
    """It names only a year or a month, and stands for the middle of it."""


@dataclass(frozen=True)
class Readings:
    """The `Reading` of each cell of a column."""

    day_first: Floats
    month_first: Floats
    has_two_ways: Bools
    is_rough: Bools

    def shown(self) -> dict[str, int]:
        """Each order that some cell needs in order to be a date at all, with the first such cell."""
        needs = {
            "dmy": np.isfinite(self.day_first) & np.isnan(self.month_first),
            "mdy": np.isfinite(self.month_first) & np.isnan(self.day_first),
        }
        return {order: int(cells.argmax()) for order, cells in needs.items() if cells.any()}

    @property
    def in_doubt(self) -> Bools:
        return np.isfinite(self.day_first) & np.isfinite(self.month_first) & (self.day_first != self.month_first)


def read_dates(cells: list[str], serials: bool = False) -> Readings:
    """With `serials`, a plain number counts days as a spreadsheet does."""
    # In a long log nearly every moment differs, but the text before the first colon, and the text after it, repeat.
    heads, head = _distinct(cell.partition(":")[0] + ":" * (":" in cell) for cell in cells)
    tails, tail = _distinct(cell.partition(":")[2] for cell in cells)
    days, hours = zip(*(_split(folded(text)) for text in heads), strict=True) if heads else ((), ())
    readings = np.array(
        [_day_with(hour, day, serials) for day, hour in zip(days, hours, strict=True)], dtype=float
    ).reshape(-1, len(Reading._fields))
    hour_texts, hour = _distinct(hours)
    clocks, clock = np.unique(hour[head] * len(tails) + tail, return_inverse=True)
    seconds = np.array(
        [_seconds(hour_texts[both // len(tails)] + tails[both % len(tails)]) for both in clocks.tolist()]
    )
    day_first, month_first, has_two_ways, is_rough = (column[head] for column in readings.T)
    return Readings(day_first + seconds[clock], month_first + seconds[clock], has_two_ways > 0, is_rough > 0)


def seconds_of(moment: datetime.date) -> float:
    """A study's date, or date and time."""
    if not isinstance(moment, datetime.datetime):
        return (moment.toordinal() - _EPOCH) * DAY
    return (moment if moment.tzinfo else moment.replace(tzinfo=datetime.UTC)).timestamp()


def date_texts(moments: Floats) -> np.ndarray:
    """ISO dates, with the time if any of them has one."""
    stamps = np.round(moments).astype("datetime64[s]")
    unit: Literal["s", "D"] = "s" if np.any(moments % DAY) else "D"
    batches = np.array_split(stamps, 1 + len(stamps) // 100_000)  # numpy's own strings take 150 bytes each
    return np.concatenate([np.datetime_as_string(batch, unit=unit).astype(object) for batch in batches])


def month_named(name: str) -> int | None:
    return _MONTHS.get(folded(name).rstrip("."))


def why_no_date(text: str, order: str | None) -> str:
    """What to tell the user about a cell that could not be read."""
    day = _split(folded(text))[0]
    if _SERIAL.fullmatch(day):
        return 'must be a date; if it is a spreadsheet\'s serial day, set dates = "excel"'
    reading = _day(day, False)
    has_a_reading = bool(day) and not (math.isnan(reading.day_first) and math.isnan(reading.month_first))
    if has_a_reading and math.isnan(reading.month_first if order == "mdy" else reading.day_first):
        return f'is a day that does not exist in the order "{order}"'
    if has_a_reading:
        return "must have a time such as 14:30, 14:30:05 or 2:30 PM"
    if any(pattern.fullmatch(day) for pattern in (_YEAR_FIRST, _COMPACT, _TWO_WAYS, *_NAMED_MONTH)):
        return "is a day that does not exist"
    return "must be a date, such as 2024-03-05 or 5 Mar 2024"


def _distinct(texts: Iterable[str]) -> tuple[list[str], Ints]:
    """The distinct texts, and each one's place among them."""
    places: dict[str, int] = {}
    which = np.fromiter((places.setdefault(text, len(places)) for text in texts), np.int64)
    return list(places), which


def _day_with(hour: str, day: str, serials: bool) -> Reading:
    """A time of day needs a whole date before it."""
    reading = _day(day, serials)
    return _one_way(math.nan) if hour and (reading.is_rough or not day) else reading


def _split(text: str) -> tuple[str, str]:
    """The day and the time of day."""
    colon = text.find(":")
    if colon < 0:
        return text, ""
    start = max(colon - (2 if text[colon - 2 : colon].isdigit() else 1), 0)
    day = text[:start]
    return (day[:-1] if day.endswith("t") else day.rstrip(", ")), text[start:]


def _seconds(clock: str) -> float:
    """Since midnight; in UTC, if it has a zone."""
    if not clock:
        return 0.0
    found = _CLOCK.fullmatch(clock.lower() if clock.isascii() else folded(clock))
    if not found:
        return math.nan
    hour, minute, second = int(found[1]), int(found[2]), float((found[3] or "0").replace(",", "."))
    if found[4]:
        if not 1 <= hour <= 12:
            return math.nan
        hour = hour % 12 + (12 if found[4] == "p" else 0)
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second >= 61 or seconds > DAY:  # a leap second and 24:00 exist
        return math.nan
    offset = 3600 * int(found[6] or 0) + 60 * int(found[7] or 0)
    return seconds + (offset if found[5] == "-" else -offset)


@lru_cache(maxsize=20_000)  # a day comes back with each of its hours
def _day(text: str, serials: bool) -> Reading:
    if found := _WEEKDAY.match(text):
        text = text[found.end() :]
    if _NO_DATE.fullmatch(text):
        return _one_way(BLANK)
    if found := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        return _one_way(_midnight(found[1], int(found[3]), int(found[4])))
    if found := _TWO_WAYS.fullmatch(text):
        first, second = int(found[1]), int(found[3])
        if found[4] == "9999":
            return _one_way(BLANK)
        return Reading(_midnight(found[4], second, first), _midnight(found[4], first, second), has_two_ways=True)
    if serials and _SERIAL.fullmatch(text):
        days = float(text.replace(",", "."))
        return _one_way(round((days + _SERIAL_ZERO) * DAY) if 0 < days < _LAST_SERIAL else BLANK)
    if _BARE_YEAR.fullmatch(text):
        return _one_way(_midnight(text, 7, 1), is_rough=True)
    for pattern in _BARE_MONTH:
        if found := pattern.fullmatch(text):
            month = int(found["month"]) if found["month"].isdecimal() else _MONTHS.get(found["month"], 0)
            return _one_way(_midnight(found["year"], month, 15), is_rough=True)
    for pattern in _NAMED_MONTH:
        if found := pattern.fullmatch(text):
            return _one_way(_midnight(found["year"], _MONTHS.get(found["month"], 0), int(found["day"])))
    return _one_way(math.nan)


def _one_way(moment: float, is_rough: bool = False) -> Reading:
    return Reading(moment, moment, is_rough=is_rough and moment != BLANK)


def _midnight(written_year: str, month: int, day: int) -> float:
    year = int(written_year)
    if len(written_year) == 2:
        year += 1900 if year >= _CENTURY_TURNS else 2000
    if year == datetime.MAXYEAR:
        return BLANK
    try:
        return seconds_of(datetime.date(year, month, day))
    except ValueError:
        return math.nan
