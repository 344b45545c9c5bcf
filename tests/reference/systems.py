"""One system of the fleet: its units, whether it is up, and why it went down."""

import math
from functools import partial

from tests.reference.formulas import Reader
from tests.reference.lives import Fixed
from tests.reference.triggers import NO_EVENT, Triggers
from tests.reference.units import new_units


class System:
    def __init__(self, history, study):
        self.history = history
        self.table, self.averages = study.get("system", {}), study.get("averages", {})
        self.read = Reader(history, self)
        self.units = new_units(study.get("components", {}), self.read, history.folder)
        for unit in self.units:
            unit.draw_failure(history.rng)
        self.jobs = []  # in the order in which they arose
        self.failures = []  # the units, by their latest failure
        self.renewal, self.renewed_at = None, 0.0
        self.triggers = Triggers(self)
        self.has_failed = False
        self.is_up, self.stopped, self.failure_during_stop = True, False, False
        self._update(planned=True)

    # What is to come

    def jobs_to_come(self, state):
        """The ends of work, or of delays."""
        jobs = [job for name in self.history.tasks for job in self.jobs if job.name == name and job.state == state]
        return [(job.due, job.end if state == "started" else job.ask) for job in jobs]

    def failures_to_come(self):
        working = [unit for unit in self.units if unit.state == "working"]
        return [(self.time_of_age(unit, unit.fails_at), partial(self._fail, unit)) for unit in working]

    def time_of_age(self, unit, age):
        if self.history.reached(unit.age, age):
            return self.history.now
        rate = self._aging_rate(unit)
        return self.history.now + (age - unit.age) / rate if rate else math.inf

    def _aging_rate(self, unit):
        return self.read.looking_at(unit).number(unit.table.get("aging_rate", 1)) if unit.state == "working" else 0

    def pass_time(self, span):
        history, number = self.history, self.read.number
        output = number(self.table.get("output", "system_up"))
        history.totals["system time"] += span
        history.totals["up"] += span * self.is_up
        history.totals["output"] += span * output
        history.spend("system downtime", span * (not self.is_up) * number(self.table.get("downtime_cost", 0)))
        history.spend("lost output", span * (1 - output) * number(self.table.get("lost_output_cost", 0)))
        for name, formula in self.averages.items():
            history.totals["average", name] += span * number(formula)
        for unit in self.units:
            unit.age += span * self._aging_rate(unit)
            history.totals["unit time", unit.name] += span
            history.totals["down", unit.name] += span * (unit.state != "working")

    # What happens to its units

    def _fail(self, unit):
        history = self.history
        # Thinning: failures are drawn from the uncut hazard, and the share that the cut removes is passed over.
        is_cut = unit.hazard_cut and not isinstance(unit.life, Fixed)
        if is_cut and history.rng.random() * unit.uncut_hazard() < unit.hazard_cut:
            unit.draw_failure(history.rng)
            return NO_EVENT
        unit.state, unit.broken, unit.failed_at = "failed", True, history.now
        self.failures = [*(other for other in self.failures if other is not unit), unit]
        self.failure_during_stop = self.stopped
        history.book(unit.name, self.read.looking_at(unit).number(unit.table.get("failure_cost", 0)))
        if self._update(planned=False):
            self._fail_system()
        if unit.state == "failed":
            self.triggers.unit_failed(unit)

    def take_into_work(self, units):
        for unit in units:
            unit.state = "in work"
        self._update(planned=True)

    def restore(self, unit, outcome):
        vars(unit).update(outcome, state="working", broken=False)
        unit.draw_failure(self.history.rng)
        self.triggers.rearm(unit, outcome)

    def restart(self):
        self.renewal, self.renewed_at = None, self.history.now
        self.triggers.restart_timers()

    # Up or down

    def after_work(self):
        self._update(planned=True)
        self._fail_if_stop_is_over()

    def after_calendars_change(self):
        if not self._update(planned=True):
            self._fail_if_stop_is_over()
        elif self._up_but_for_failures():
            self._fail_system()

    def _update(self, planned):
        """Returns whether it has just gone down."""
        was_up, self.is_up = self.is_up, self._structure_holds()
        went_down = was_up and not self.is_up
        if went_down or self.is_up:
            self.stopped, self.failure_during_stop = went_down and planned, False
        return went_down

    def _fail_if_stop_is_over(self):
        in_work = any(unit.state == "in work" for unit in self.units)
        if self.stopped and self.failure_during_stop and not in_work and self._up_but_for_failures():
            self._fail_system()

    def _fail_system(self):
        self.stopped, self.has_failed = False, True
        self.history.totals["failures"] += 1
        if not self.renewal:
            self.triggers.system_failed([unit for unit in self.failures if unit.broken][-1])

    def _up_but_for_failures(self):
        states = {unit: unit.state for unit in self.units if unit.broken}
        for unit in states:
            unit.state = "working"
        would_be_up = self._structure_holds()
        for unit, state in states.items():
            unit.state = state
        return would_be_up

    def _structure_holds(self):
        working = {name for unit in self.units if unit.state == "working" for name in (unit.name, unit.table_name)}
        if "up" in self.table:
            return bool(self.read.number(self.table["up"]))
        if "cut_sets" in self.table:
            return all(working & set(cut) for cut in self.table["cut_sets"])
        if "path_sets" in self.table:
            return any(working >= set(path) for path in self.table["path_sets"])
        if "output" in self.table:
            return self.read.number(self.table["output"]) > 0
        return all(unit.state == "working" for unit in self.units)
