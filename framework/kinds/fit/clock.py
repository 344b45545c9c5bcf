"""The unit of the ages, and how dates turn into them."""

from framework.kinds.fit.schema import FitStudy
from framework.tables.dates import DAY
from framework.tables.spelling import folded

_YEAR = 365.25 * DAY
CALENDAR_UNITS = {"hours": DAY / 24, "days": DAY, "weeks": 7 * DAY, "months": _YEAR / 12, "years": _YEAR}  # in seconds


def calendar_unit(name: str) -> str | None:
    """'Day' is days."""
    plural = folded(name).removesuffix("s") + "s"
    return plural if plural in CALENDAR_UNITS else None


def time_unit(study: FitStudy) -> str | None:
    """The unit of the study's ages, where it is known."""
    data = study.data
    is_calendar = data is not None and data.layout != "ages" and data.meter is None and data.usage_per_day is None
    return study.time_unit or ("days" if is_calendar else None)


def seconds_in_a_unit(study: FitStudy) -> float:
    """Of calendar time. With `usage_per_day`, the unit is a day of that usage."""
    assert study.data is not None
    if study.data.usage_per_day is not None:
        return DAY
    return CALENDAR_UNITS[calendar_unit(study.time_unit or "days") or "days"]


def are_one_unit(first: str, second: str) -> bool:
    """'Flight hours' and 'hour' are, as far as names can tell; 'hours' and 'days' are not."""
    own, other = ({word.removesuffix("s") for word in folded(name).split()} for name in (first, second))
    return own <= other or other <= own
