"""A second opinion on the simulator: the rule language, interpreted as plainly as possible.

It shares no code with the product. At every step it lists all that could happen next, and takes the first.
It trusts its study, which is a dictionary with no variables.
"""

import ast
import math
import random
from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from tests.reference.formulas import Reader, tree
from tests.reference.lives import Fixed, first_rise

MOST_AT_ONE_INSTANT, MOST_JOBS = 500, 100
AS_NEW = {"age": 0.0, "stretch": 1.0, "hazard_cut": 0.0, "repairs": 0}


class Endless(Exception):
    """Time has stopped advancing."""


class Backlog(Exception):
    """Jobs arise faster than they end, and this interpreter would crawl."""


@dataclass(eq=False)
class Unit:
    name: str
    table: dict
    life: Any
    age: float
    state: str = "working"  # or "failed", or "in work"
    stretch: float = 1.0  # the product of the `life` factors of its repairs
    hazard_cut: float = 0.0
    repairs: int = 0
    fails_at: float = math.inf  # an age
    failed_at: float = 0.0  # a time
    answers: dict = field(default_factory=dict)  # for each age or hazard trigger that has fired, the jobs it gave

    def uncut_hazard(self):
        return self.life.hazard(self.age / self.stretch) / self.stretch


@dataclass(eq=False)
class Job:
    task: str
    it: Unit | None
    state: str = "new"  # then "delayed", "queued", "started"; at last "ended", or "dropped" if it never started
    due: float = math.inf
    outcomes: dict = field(default_factory=dict)  # what each unit in its hands will be like


class History:
    def __init__(self, study, seed=0):
        self.rng = random.Random(seed)
        self.parameters = study.get("parameters", {})
        self.system = study.get("system", {})
        self.tasks = study.get("tasks", {})
        self.read = Reader(self)
        self.free = {name: self.read.number(count) for name, count in study.get("resources", {}).items()}
        self.units = [
            Unit(name, table, self.read.law(table["life"]), self.read.number(table.get("initial_age", 0)))
            for name, table in study["components"].items()
            for _ in range(round(self.read.number(table.get("count", 1))))
        ]
        self.triggers = {}  # each distinct `on`, in file order, with its tasks
        for name, task in self.tasks.items():
            self.triggers.setdefault(ast.unparse(tree(task["on"])), []).append(name)
        self.now = self.renewed_at = 0.0
        self.system_up, self.stopped, self.renewal = True, False, None
        self.jobs, self.queue = [], []  # in the order in which they arose; in the order in which they queued
        self.failures = []  # the units, by their latest failure
        self.ticks = Counter()  # how often each timer has fired since `time` was 0
        self.tried = set()  # (trigger, unit): due, and tried in vain since the last event
        self.totals = Counter()
        self.events = 0
        self.close_call = False  # two values lay so near the tolerance that rounding may have decided
        for unit in self.units:
            self._draw_failure(unit)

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
            rates = {unit: self._aging_rate(unit) for unit in self.units}
            agenda = list(self._agenda(rates))
            soonest = min([time for time, _ in agenda], default=math.inf)
            if self.reached(soonest, until):
                self._pass_time(until, rates)
                totals, self.totals = self.totals, Counter()
                return totals
            if not self.reached(self.now, soonest):
                self._pass_time(soonest, rates)
                at_this_instant = 0
            happen = next(action for time, action in agenda if self.reached(self.now, time))
            if happen() != "no event":
                self.tried.clear()
                self.events += 1
                at_this_instant += 1
            if at_this_instant > MOST_AT_ONE_INSTANT:
                raise Endless
            if len(self.jobs) > MOST_JOBS:
                raise Backlog

    def _agenda(self, rates):
        """All that is to come, as (time, action), in the order that holds within one instant."""
        for state, action in (("started", self._end), ("delayed", self._ask_for_resource)):
            for name in self.tasks:
                for job in self.jobs:
                    if job.task == name and job.state == state:
                        yield job.due, partial(action, job)
        if self.renewal:
            return
        working = [unit for unit in self.units if unit.state == "working"]
        for unit in working:
            yield self._time_of_age(unit, unit.fails_at, rates[unit]), partial(self._fail, unit)
        for trigger in self._triggers_of("age", "hazard"):
            for unit in self.read.units(tree(trigger).args[:1]):
                answered = any(job.state != "dropped" for job in unit.answers.get(trigger, ()))
                if unit in working and not answered and (trigger, unit) not in self.tried:
                    time = self._time_of_age(unit, self._age_limit(trigger, unit), rates[unit])
                    yield time, partial(self._come_of_age, trigger, unit)
        for trigger in self._triggers_of("every", "at"):
            times, done = sorted({self.read.value(node) for node in tree(trigger).args}), self.ticks[trigger]
            time = times[0] * (done + 1) if trigger.startswith("every") else [*times, math.inf][done]
            yield self.renewed_at + time, partial(self._tick, trigger)

    def _triggers_of(self, *kinds):
        return [trigger for trigger in self.triggers if trigger.partition("(")[0] in kinds]

    def _aging_rate(self, unit):
        return self.read.looking_at(unit).number(unit.table.get("aging_rate", 1)) if unit.state == "working" else 0

    def _time_of_age(self, unit, age, rate):
        if self.reached(unit.age, age):
            return self.now
        return self.now + (age - unit.age) / rate if rate else math.inf

    def _age_limit(self, trigger, unit):
        limit = Reader(self, unit).value(tree(trigger).args[1])
        if trigger.startswith("age"):
            return limit
        return unit.stretch * first_rise(unit.life, (limit + unit.hazard_cut) * unit.stretch)

    def _pass_time(self, time, rates):
        span, self.now = time - self.now, time
        self.totals["time"] += span
        if not self.system_up:
            self.totals["down"] += span
            self.totals["cost"] += span * self.read.number(self.system.get("downtime_cost", 0))
        for unit in self.units:
            unit.age += rates[unit] * span
            if unit.state != "working":
                self.totals["down", unit.name] += span / sum(other.name == unit.name for other in self.units)

    def _book(self, name, cost):
        self.totals["count", name] += 1
        self.totals["cost", name] += cost
        self.totals["cost"] += cost

    # The system

    def _structure_holds(self):
        working = {unit.name for unit in self.units if unit.state == "working"}
        if "up" in self.system:
            return bool(self.read.number(self.system["up"]))
        if "cut_sets" in self.system:
            return all(working & set(cut) for cut in self.system["cut_sets"])
        if "path_sets" in self.system:
            return any(working >= set(path) for path in self.system["path_sets"])
        return all(unit.state == "working" for unit in self.units)

    def _update_system(self, by_work):
        """Returns whether it has just gone down."""
        was_up, self.system_up = self.system_up, self._structure_holds()
        went_down = was_up and not self.system_up
        if went_down or self.system_up:
            self.stopped = went_down and by_work
        return went_down

    def _fail_system(self, unit):
        self.stopped = False
        self.totals["failures"] += 1
        self._fire(self.triggers.get("system_failure", []), unit)

    # Triggers

    def _draw_failure(self, unit):
        unit.fails_at = unit.stretch * unit.life.draw(self.rng, unit.age / unit.stretch)

    def _fail(self, unit):
        # Thinning: failures are drawn from the uncut hazard, and the share that the cut removes is passed over.
        is_cut = unit.hazard_cut and not isinstance(unit.life, Fixed)
        if is_cut and self.rng.random() * unit.uncut_hazard() < unit.hazard_cut:
            self._draw_failure(unit)
            return "no event"
        unit.state, unit.failed_at = "failed", self.now
        self.failures = [*(other for other in self.failures if other is not unit), unit]
        self._book(unit.name, self.read.number(unit.table.get("failure_cost", 0)))
        if self._update_system(by_work=False):
            self._fail_system(unit)
        if unit.state == "failed":
            heard = [on for on in self._triggers_of("failure") if unit in self.read.units(tree(on).args)]
            self._fire([name for name in self.tasks if any(name in self.triggers[on] for on in heard)], unit)

    def _come_of_age(self, trigger, unit):
        unit.answers[trigger] = self._fire(self.triggers[trigger], unit)
        if not unit.answers[trigger]:
            self.tried.add((trigger, unit))
            return "no event"

    def _tick(self, trigger):
        self.ticks[trigger] += 1
        self._fire(self.triggers[trigger], None)

    def _fire(self, names, it):
        read, jobs, matched = Reader(self, it), [], False
        for name in names:
            also = self.tasks[name].get("also", False)
            if (also or not matched) and read.number(self.tasks[name].get("when", True)):
                jobs.append(Job(name, it))
                matched = matched or not also
        for job in jobs:
            self.jobs.append(job)
            if delay := read.law(self.tasks[job.task].get("delay", 0)).draw(self.rng):
                job.state, job.due = "delayed", self.now + delay
            else:
                self._ask_for_resource(job)
        return jobs

    # Jobs

    def _needs(self, job):
        return self.tasks[job.task].get("needs")

    def _effects(self, job):
        task = self.tasks[job.task]
        effects = task.get("do", "replace(it)" if task["on"].startswith(("failure", "age", "hazard")) else [])
        return [tree(effect) for effect in ([effects] if isinstance(effects, str) else effects)]

    def _ask_for_resource(self, job):
        needs = self._needs(job)
        if needs and (not self.free[needs] or any(self._needs(other) == needs for other in self.queue)):
            job.state = "queued"
            self.queue.append(job)
        else:
            self._start(job)

    def _start(self, job):
        task, effects = self.tasks[job.task], self._effects(job)
        renews = any(effect.func.id == "renew" for effect in effects)
        job.outcomes = dict.fromkeys(self.units, AS_NEW) if renews else self._outcomes(effects, Reader(self, job.it))
        read = Reader(self, job.it, handled=job.outcomes)
        job.state, job.due = "started", self.now + read.law(task.get("takes", 0)).draw(self.rng)
        self._book(job.task, read.number(task.get("cost", 0)))
        if self._needs(job):
            self.free[self._needs(job)] -= 1
        for other in [other for other in self.jobs if other is not job]:
            if other.state == "started" and renews:
                self._close(other, "ended")
            elif other.state != "started" and (renews or other.it in job.outcomes):
                self.totals["dropped", other.task] += 1
                self._close(other, "dropped")
        if renews:
            self.renewal = job
        for unit in job.outcomes:
            unit.state = "in work"
        self._update_system(by_work=True)

    def _outcomes(self, effects, reader):
        outcomes = {}
        for effect in effects:
            given = {"where": tree("1"), "age": tree("age(each)"), "life": tree("1"), "hazard_cut": tree("0")}
            given |= {keyword.arg: keyword.value for keyword in effect.keywords}
            for unit in reader.units(effect.args):
                value = reader.looking_at(unit).value
                if unit.state == "in work" or unit in outcomes or not value(given["where"]):
                    continue
                if effect.func.id == "replace":
                    outcomes[unit] = AS_NEW
                else:
                    outcomes[unit] = {
                        "age": value(given["age"]),
                        "stretch": unit.stretch * value(given["life"]),
                        "hazard_cut": unit.hazard_cut + value(given["hazard_cut"]),
                        "repairs": unit.repairs + 1,
                    }
        return outcomes

    def _close(self, job, state):
        if job.state == "started" and self._needs(job):
            self.free[self._needs(job)] += 1
        if job.state == "queued":
            self.queue.remove(job)
        self.jobs.remove(job)
        job.state = state

    def _end(self, job):
        self._close(job, "ended")
        for unit, outcome in job.outcomes.items():
            vars(unit).update(outcome, state="working")
            self._draw_failure(unit)
            for trigger in list(unit.answers):
                if outcome is AS_NEW or not self.reached(unit.age, self._age_limit(trigger, unit)):
                    del unit.answers[trigger]
        if job is self.renewal:
            self.renewal, self.renewed_at = None, self.now
            self.ticks.clear()
        self._update_system(by_work=True)
        if self.stopped and not any(unit.state == "in work" for unit in self.units):
            self._fail_system([unit for unit in self.failures if unit.state == "failed"][-1])
        while ready := [waiting for waiting in self.queue if self.free[self._needs(waiting)]]:
            self.queue.remove(ready[0])
            self._start(ready[0])


def measures(study, totals):
    """The measures of one stretch of a history, by their paths in result.json."""
    amounts = {
        ("measures", "cost_rate"): totals["cost"],
        ("measures", "availability"): totals["time"] - totals["down"],
        ("measures", "failure_rate"): totals["failures"],
    }
    for name in study.get("tasks", {}):
        for key, total in (("rate", "count"), ("cost_rate", "cost"), ("dropped_rate", "dropped")):
            amounts["tasks", name, key] = totals[total, name]
    for name in study["components"]:
        for key, total in (("failure_rate", "count"), ("cost_rate", "cost"), ("unavailability", "down")):
            amounts["components", name, key] = totals[total, name]
    return {path: amount / totals["time"] for path, amount in amounts.items()}
