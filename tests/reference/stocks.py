"""A stock of spares, and its orders."""

import math

from tests.reference.crews import amounts


class Stock:
    def __init__(self, history, name, table):
        self.history, self.name, self.table = history, name, table
        self.level = self.shelf = history.read.whole(table["level"])
        self.reorder_at = history.read.whole(table.get("reorder_at", self.level - 1))
        self.owed = []  # the job to which each item is owed, first come first
        self.orders = []  # in the order in which they were placed

    def price(self, key):
        return self.history.read.number(self.table.get(key, 0))

    def request(self, job, amount):
        """Returns the size of the order that this calls for, or 0."""
        self.history.totals["asked", self.name] += amount
        self.history.totals["filled", self.name] += min(amount, self.shelf)
        self.owed += [job] * amount
        self._hand_out()
        position = self.shelf + sum(order.size for order in self.orders) - len(self.owed)
        return self.level - position if self.table.get("orders", True) and position <= self.reorder_at else 0

    def receive(self, amount):
        self.shelf += amount
        self._hand_out()

    def take_back(self, job, amount):
        """A job that asked for this amount is dropped."""
        held = amount - self.owed.count(job)
        self.owed = [other for other in self.owed if other is not job]
        self.receive(held)

    def place_order(self, size):
        order = Order(self, size)
        self.orders.append(order)
        self.history.book(self.name, self.price("order_cost") + size * self.price("item_cost"))
        self.history.crews.start_or_join(order)

    def pass_time(self, span):
        self.history.totals["shelf", self.name] += span * self.shelf
        self.history.totals["owed", self.name] += span * len(self.owed)
        cost_rate = self.shelf * self.price("holding_cost") + len(self.owed) * self.price("backorder_cost")
        self.history.spend(self.name, span * cost_rate)

    def _hand_out(self):
        while self.shelf and self.owed:
            self.shelf -= 1
            self.owed.pop(0)


class Order:
    priority = 0

    def __init__(self, stock, size):
        self.stock, self.size, self.history = stock, size, stock.history
        self.needs = amounts(stock.table.get("needs"), self.history.read)
        self.due = math.inf

    def may_work(self):
        return True

    def start(self):
        history = self.history
        self.due = history.now + history.read.law(self.stock.table.get("lead_time", 0)).draw(history.rng)
        history.crews.hold(self.needs)

    def arrive(self):
        self.stock.orders.remove(self)
        self.stock.receive(self.size)
        self.history.crews.release(self.needs)
