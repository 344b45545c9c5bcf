"""Dates that lie beyond the end of the records, where the user may not expect them to."""

import numpy as np

from framework.context import Context
from framework.tables import Records
from framework.tables.dates import DAY
from modules.arrays import Floats

_FAR_AHEAD = 20 * 365.25 * DAY  # as_of may well be set back some years, to try the method on the past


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
