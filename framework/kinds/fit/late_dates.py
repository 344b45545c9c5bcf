"""Signs that `since` or `as_of` is not where the records really begin or end."""

import numpy as np

from framework.context import Context
from framework.tables import Records
from framework.tables.dates import DAY, date_texts
from modules.arrays import Bools, Floats

_FAR_AHEAD = 20 * 365.25 * DAY  # as_of may well be set back some years, to try the method on the past
_TELLING_SILENCE = 10.0  # events expected at the average rate. Chance leaves so long a gap once in 20,000 times


def warn_of_late_dates(records: Records, role: str, moments: Floats, as_of: float, context: Context) -> None:
    header = records.headers[role]
    if (same_day := (moments > as_of) & (np.floor(moments / DAY) == np.floor(as_of / DAY))).any() and not as_of % DAY:
        context.warn(
            f"data.as_of is the start of its day, so later times of that day in '{header}' count as after the records: "
            f"{records.rows[same_day].text()}. To count them, give as_of the next day, or a time."
        )
    if (far := moments > as_of + _FAR_AHEAD).any():
        context.warn(
            f"'{header}' has dates over 20 years after data.as_of, which count as not yet come: "
            f"{records.rows[far].text()}. Check their years; one of two digits is read as 1969 to 2068."
        )


def warn_of_silences(events: Floats, begins: Floats, ends: Floats, were_in_service: Bools, context: Context) -> None:
    """A watch that runs on beyond the export counts as time without failures, and makes the life too long.

    Each unit is watched from `begins` to `ends`. New units fail little, so only those that `were_in_service` as their
    watch began are expected to have events at once.
    """
    watched = np.maximum(ends - begins, 0.0).sum()
    if not len(events) or not watched:
        return
    first, last = events.min(), events.max()
    before = np.maximum(np.minimum(ends, first) - begins, 0.0)[were_in_service].sum()
    after = np.maximum(ends - np.maximum(begins, last), 0.0).sum()
    days = date_texts(np.floor(np.array([first, last]) / DAY) * DAY)
    for silent, when, key in ((before, f"before {days[0]}", "since"), (after, f"after {days[1]}", "as_of")):
        if (expected := len(events) * silent / (watched - silent or watched)) > _TELLING_SILENCE:
            context.warn(
                f"The records have no event {when}, where their own rate would give about {expected:,.0f}. If they do "
                f"not cover that time, correct data.{key}; as it stands, the life is too long."
            )
