"""One job, from its trigger to the end of its work."""

import math

from tests.reference.crews import amounts
from tests.reference.effects import Effects
from tests.reference.formulas import Reader


class Job:
    """Its state goes "new", "delayed", "asking", "queued", "started", "ended"; or "dropped" if it never starts."""

    def __init__(self, system, name, it):
        self.system, self.history, self.name, self.it = system, system.history, name, it
        self.task = self.history.tasks[name]
        self.effects = Effects(self.task)
        self.read = Reader(self.history, system, it)
        self.needs = amounts(self.task.get("needs"), self.read)
        self.state = "new"
        self.due = math.inf  # the end of its delay, or of its work
        self.work_left = None  # while it is paused
        self.asked_at = self.priority = None
        self.items, self.outcomes, self.shipments = {}, {}, []

    def arise(self):
        self.system.jobs.append(self)
        if delay := self.read.law(self.task.get("delay", 0)).draw(self.history.rng):
            self.state, self.due = "delayed", self.history.now + delay
        else:
            self.ask()

    # Waiting

    def ask(self):
        history = self.history
        history.queue_supplied_jobs()
        self.state, self.asked_at = "asking", history.now
        if "uses" in self.task:
            self.items = amounts(self.task["uses"], self.read.handling(self.effects.outcomes(self.read)))
        order_sizes = {name: history.stocks[name].request(self, amount) for name, amount in self.items.items()}
        if self.has_its_items():
            self.get_in_line()
            history.crews.start_or_join(self)
        else:
            history.short_of_items.append(self)
        for name, size in order_sizes.items():
            if size:
                history.stocks[name].place_order(size)

    def has_its_items(self):
        return not any(self in self.history.stocks[name].owed for name in self.items)

    def get_in_line(self):
        self.state, self.priority = "queued", self.read.number(self.task.get("priority", 0))

    def may_work(self):
        return bool(self.read.number(self.task.get("during", True)))

    def drop(self):
        self.history.totals["dropped", self.name] += 1
        if self.state == "asking":
            self.history.short_of_items.remove(self)
        if self.state == "queued":
            self.history.crews.queue.remove(self)
        for name, amount in self.items.items():
            self.history.stocks[name].take_back(self, amount)
        self.system.jobs.remove(self)
        self.state = "dropped"

    # Work

    def start(self):
        history = self.history
        self.outcomes, self.shipments = self.effects.outcomes(self.read), self.effects.shipments(self.read)
        read = self.read.handling(self.outcomes)
        self.state, self.due = "started", history.now + read.law(self.task.get("takes", 0)).draw(history.rng)
        history.book(self.name, read.number(self.task.get("cost", 0)))
        history.totals["wait", self.name] += history.now - self.asked_at
        history.crews.hold(self.needs)
        self._displace_others()
        if self.effects.renews:
            self.system.renewal = self
        self.system.take_into_work(self.outcomes)

    def _displace_others(self):
        for other in list(self.system.jobs):
            if other is self or other.effects.only_restock:
                continue
            if other.state == "started":
                if self.effects.renews:
                    other.leave_work()
            elif self.effects.renews or other.it in self.outcomes:
                other.drop()

    def pause_or_resume(self):
        """The calendars have changed while it is in work."""
        now = self.history.now
        if self.may_work():
            if self.work_left is not None:
                self.due, self.work_left = now + self.work_left, None
        elif self.work_left is None and not self.history.reached(now, self.due):
            self.due, self.work_left = math.inf, self.due - now

    def leave_work(self):
        self.history.crews.release(self.needs)
        self.system.jobs.remove(self)
        self.state = "ended"

    def end(self):
        self.leave_work()
        for unit, outcome in self.outcomes.items():
            self.system.restore(unit, outcome)
        for name, amount in self.shipments:
            self.history.stocks[name].receive(amount)
        if self is self.system.renewal:
            self.system.restart()
        self.system.after_work()
