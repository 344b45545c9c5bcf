"""The triggers of one system: when each is due, and which tasks answer it."""

import ast
import math
from collections import Counter
from functools import partial

from tests.reference.formulas import Reader, tree
from tests.reference.jobs import Job
from tests.reference.lives import first_rise
from tests.reference.units import AS_NEW

NO_EVENT = "no event"  # what an action returns if nothing came of it


class Triggers:
    def __init__(self, system):
        self.system, self.history, self.read = system, system.history, system.read
        self.tasks = {}  # each distinct `on`, in file order, with its tasks
        for name, task in self.history.tasks.items():
            self.tasks.setdefault(ast.unparse(tree(task["on"])), []).append(name)
        self.tried = set()  # (trigger, unit): due, and tried in vain since the last event
        self.restart_timers()

    def _of(self, *kinds):
        return [trigger for trigger in self.tasks if trigger.partition("(")[0] in kinds]

    def _fire(self, names, it):
        read, jobs, matched = Reader(self.history, self.system, it), [], False
        for name in names:
            task = self.history.tasks[name]
            also = task.get("also", False)
            if (also or not matched) and read.number(task.get("when", True)):
                jobs.append(Job(self.system, name, it))
                matched = matched or not also
        for job in jobs:
            job.arise()
        return jobs

    # Failures

    def system_failed(self, unit):
        self._fire(self.tasks.get("system_failure", []), unit)

    def unit_failed(self, unit):
        heard = [on for on in self._of("failure") if unit in self.read.units(tree(on).args)]
        self._fire([name for name in self.history.tasks if any(name in self.tasks[on] for on in heard)], unit)

    # Age and hazard

    def ages_to_come(self):
        for trigger in self._of("age", "hazard"):
            for unit in self.read.units(tree(trigger).args[:1]):
                answered = any(job.state != "dropped" for job in unit.answers.get(trigger, ()))
                if unit.state == "working" and not answered and (trigger, unit) not in self.tried:
                    time = self.system.time_of_age(unit, self._age_limit(trigger, unit))
                    yield time, partial(self._come_of_age, trigger, unit)

    def rearm(self, unit, outcome):
        for trigger in list(unit.answers):
            if outcome is AS_NEW or not self.history.reached(unit.age, self._age_limit(trigger, unit)):
                del unit.answers[trigger]

    def _age_limit(self, trigger, unit):
        limit = Reader(self.history, self.system, unit).value(tree(trigger).args[1])
        if trigger.startswith("age"):
            return limit
        return unit.stretch * first_rise(unit.life, (limit + unit.hazard_cut) * unit.stretch)

    def _come_of_age(self, trigger, unit):
        unit.answers[trigger] = self._fire(self.tasks[trigger], unit)
        if not unit.answers[trigger]:
            self.tried.add((trigger, unit))
            return NO_EVENT

    # Timers

    def restart_timers(self):
        self.ticks = Counter()  # how often each has fired since `time` was 0
        self.timers = {trigger: self._next_tick(trigger) for trigger in self._of("every", "at", "random")}

    def ticks_to_come(self):
        return [(time, partial(self._tick, trigger)) for trigger, time in self.timers.items()]

    def _next_tick(self, trigger):
        times, done = sorted({self.read.value(node) for node in tree(trigger).args}), self.ticks[trigger]
        match tree(trigger).func.id:
            case "every":
                return self.system.renewed_at + times[0] * (done + 1)
            case "at":
                return self.system.renewed_at + [*times, math.inf][done]
            case "random":
                return self.history.now + self.history.rng.expovariate(1 / times[0])

    def _tick(self, trigger):
        self.ticks[trigger] += 1
        self.timers[trigger] = self._next_tick(trigger)
        self._fire(self.tasks[trigger], None)
