"""A second opinion on the simulator: the rule language, interpreted as plainly as possible.

It shares no code with the product. At every step it lists all that could happen next, and takes the first.
It trusts its study, which is a dictionary with no variables.
"""

import math
import random
from collections import Counter
from pathlib import Path

from tests.reference.calendars import Calendar
from tests.reference.crews import Crews
from tests.reference.formulas import Reader
from tests.reference.stocks import Stock
from tests.reference.systems import System
from tests.reference.triggers import NO_EVENT

MOST_AT_ONE_INSTANT, MOST_JOBS = 500, 100


class Endless(Exception):
    """Time has stopped advancing."""


class Backlog(Exception):
    """Jobs or orders arise faster than they end, and this interpreter would crawl."""


class History:
    """The clock, and all that the systems of a fleet share."""

    def __init__(self, study, seed=0, folder=Path()):
        self.rng, self.folder = random.Random(seed), folder
        self.parameters, self.tasks = study.get("parameters", {}), study.get("tasks", {})
        self.now = 0.0
        self.totals = Counter()
        self.close_call = False  # two values lay so near the tolerance that rounding may have decided
        self.read = read = Reader(self)
        self.calendars = {name: Calendar(table, read, folder) for name, table in study.get("calendars", {}).items()}
        self.crews = Crews(study.get("resources", {}), read)
        self.stocks = {name: Stock(self, name, table) for name, table in study.get("stocks", {}).items()}
        self.short_of_items = []  # jobs, in the order in which they asked
        self.systems = [System(self, study) for _ in range(read.whole(study.get("system", {}).get("count", 1)))]

    def same(self, a, b):
        if a != b and math.isclose(a, b, rel_tol=1e-7, abs_tol=1e-9) and not math.isclose(a, b, rel_tol=1e-11):
            self.close_call = True
        return math.isclose(a, b, rel_tol=1e-9)

    def reached(self, value, limit):
        return self.same(value, limit) or value > limit

    def run(self, until):
        """Go on to a time, and return the totals since the last call."""
        at_this_instant = 0
        while True:
            agenda = list(self._agenda())
            soonest = min([time for time, _ in agenda], default=math.inf)
            if self.reached(soonest, until):
                self._pass_time(until)
                totals, self.totals = self.totals, Counter()
                return totals
            if not self.reached(self.now, soonest):
                self._pass_time(soonest)
                at_this_instant = 0
            happen = next(action for time, action in agenda if self.reached(self.now, time))
            if happen() != NO_EVENT:
                self._after_event()
                at_this_instant += 1
            if at_this_instant > MOST_AT_ONE_INSTANT:
                raise Endless
            if max(len(self.crews.queue), *(len(system.jobs) for system in self.systems)) > MOST_JOBS:
                raise Backlog

    def _agenda(self):
        """All that is to come, as (time, action), in the order that holds within one instant."""
        for calendar in self.calendars.values():
            yield calendar.changes_at, self._change_calendars
        for stock in self.stocks.values():
            for order in stock.orders:
                yield order.due, order.arrive
        for state in ("started", "delayed"):
            for system in self.systems:
                yield from system.jobs_to_come(state)
        running = [system for system in self.systems if not system.renewal]
        for system in running:
            yield from system.failures_to_come()
        for system in running:
            yield from system.triggers.ages_to_come()
        for system in running:
            yield from system.triggers.ticks_to_come()

    def _change_calendars(self):
        for calendar in self.calendars.values():
            if self.reached(self.now, calendar.changes_at):
                calendar.change()
        for system in self.systems:
            for job in system.jobs:
                if job.state == "started":
                    job.pause_or_resume()
        for system in self.systems:
            system.after_calendars_change()

    def _after_event(self):
        self.queue_supplied_jobs()
        while self.crews.start_best():
            self.queue_supplied_jobs()
        for system in self.systems:
            system.triggers.tried.clear()

    def queue_supplied_jobs(self):
        for job in [job for job in self.short_of_items if job.has_its_items()]:
            self.short_of_items.remove(job)
            job.get_in_line()
            self.crews.join(job)

    def _pass_time(self, time):
        span, self.now = time - self.now, time
        self.totals["time"] += span
        for part in (*self.systems, *self.stocks.values()):
            part.pass_time(span)
        for name, number in self.crews.busy.items():
            self.totals["busy", name] += span * number

    def spend(self, name, cost):
        self.totals["cost", name] += cost
        self.totals["cost"] += cost

    def book(self, name, cost):
        """Count a job, a failure or an order."""
        self.totals["count", name] += 1
        self.spend(name, cost)
