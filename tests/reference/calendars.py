"""A calendar: open or closed now, and the time of its next change."""

import itertools
import math
from types import SimpleNamespace

from tests.reference.tables import rows


class Calendar:
    def __init__(self, table, read, folder):
        if "rows" in table:
            step, records = read.number(table["step"]), rows(folder / table["rows"]["file"])
            opens = [read.looking_at(SimpleNamespace(row=row)).number(table["open"]) for row in records]
            spans = [(number * step, (number + 1) * step) for number, is_open in enumerate(opens) if is_open]
            period = len(records) * step
        else:
            spans = [(read.number(opening), read.number(closing)) for opening, closing in table["open"]]
            period = read.number(table.get("period", math.inf))
        self.is_open = any(opening == 0 for opening, _ in spans)
        self._changes = _changes(spans, period)
        self.changes_at = next(self._changes, math.inf)

    def change(self):
        self.is_open = not self.is_open
        self.changes_at = next(self._changes, math.inf)


def _changes(spans, period):
    """The times after 0 at which it opens or closes. Where one span ends as the next begins, nothing changes."""
    openings = {opening or period for opening, _ in spans}
    closings = {closing for _, closing in spans}
    times = sorted(openings ^ closings)
    yield from times
    if times and period < math.inf:
        for turn in itertools.count(1):
            yield from (turn * period + time for time in times)
