"""Filling the tables of what a fleet shares: calendars, resources and stocks, and what each task asks of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from modules.errors import Refusal
from modules.expressions import Node
from modules.simulation.builder import Builder
from modules.simulation.language import OF_THE_JOB
from modules.simulation.layout import NONE, TOLERANCE
from modules.simulation.reading import reads_state, words_in
from modules.simulation.rules import Amounts, Stock, Task
from modules.simulation.words import ONE, ZERO

_MOST_MULTIPLES = 24
"""Of the longest period. That covers whole hours against a day; a longer joint period would make the warm-up crawl."""


@dataclass(frozen=True)
class Access:
    """What calendars alone allow a task's jobs."""

    longest_wait: float = 0.0
    """For a moment at which one may start; infinite if there is none."""
    open_share: float = 1.0
    """Of the time, in which work advances."""


class Logistics:
    def __init__(self, builder: Builder) -> None:
        self._builder, self._rules = builder, builder.rules
        self._shifts = builder.review.shifts(builder.values)
        self._largest: dict[str, int] = {}
        self.lead_times: dict[str, float] = {}
        """The mean for each stock that orders, with the wait for its shop to open."""
        for changes in self._shifts.changes.values():
            first = len(builder.moments)
            builder.moments += changes.moments
            places = {"first_moment": first, "last_moment": len(builder.moments)}
            builder.add("calendar", starts_open=changes.starts_open, period=changes.period, **places)
        for name, size in self._rules.resources.items():
            self._add_resource(name, size)

    def longest_period(self, timers: Sequence[float]) -> float:
        """Of the calendars, or of all that they and the timers repeat in together, which a start must spread over."""
        calendars = [one.period for one in self._shifts.changes.values() if one.moments and one.period]
        if not calendars:
            return 0.0
        periods = [*calendars, *timers]
        for multiple in range(1, _MOST_MULTIPLES + 1):
            cycles = multiple * max(periods) / np.array(periods)
            if np.allclose(cycles, np.round(cycles), rtol=TOLERANCE, atol=0):
                return multiple * max(periods)
        return max(calendars)

    def of_task(self, task: Task) -> dict[str, int]:
        """The fields of its row."""
        builder, key = self._builder, f"tasks.{task.name}"
        uses = builder.added("use", self._items(task.uses, f"{key}.uses"))
        restocks = builder.added("use", self._items(task.restocks, f"{key}.do (n)"))
        is_open = reads_state(task.during) or builder.constant(task.during, f"{key}.during") != 0
        return {
            **uses,
            **self._needs(task.needs, key),
            "last_restock": restocks["last_use"],
            "reads_handled": not words_in(*(amount for _, amount in task.uses)).isdisjoint(OF_THE_JOB),
            "priority": builder.assembler.add(task.priority, f"{key}.priority"),
            "during": builder.assembler.add(task.during, f"{key}.during") if reads_state(task.during) else NONE,
            "is_open": is_open,
            "is_on_shift": is_open,
            "is_lasting": bool(task.effects) and len(task.restocks) == len(task.effects),
            "wait_tally": builder.quantities.first_column.get((task.name, "wait"), NONE),
            "orders_for": NONE,
        }

    def access(self, needs: Amounts, during: Node = ONE) -> Access:
        sizes = [self._rules.resources[name] for name, _ in needs]
        if during == ONE and not any(map(reads_state, sizes)):
            return Access()
        stretches, (is_open, *have) = self._shifts.read(during, *sizes)
        may_start = is_open != 0
        for (_, amount), size in zip(needs, have, strict=True):
            may_start &= np.round(size) >= round(self._builder.constant(amount, ""))
        return Access(stretches.longest_gap(may_start), stretches.share(is_open != 0))

    def add_stocks(self) -> None:
        """After the study's tasks, since the orders of each are a task too."""
        for stock in self._rules.stocks:
            builder, key = self._builder, f"stocks.{stock.name}"
            level = builder.whole(stock.level, f"{key}.level", least=0)
            row = {"level": level, "order_task": NONE, "tally": builder.quantities.first_column[stock.name]}
            if stock.reorder_at is not None:
                row["reorder_at"] = builder.whole(stock.reorder_at, f"{key}.reorder_at", least=-1)
                if row["reorder_at"] >= level:
                    message = f"must be from -1 to level - 1, which is {level - 1}, got {row['reorder_at']}"
                    raise Refusal(message, f"{key}.reorder_at")
                row["order_task"] = self._add_orders(stock)
            builder.add("stock", **row)

    def _add_orders(self, stock: Stock) -> int:
        builder, key = self._builder, f"stocks.{stock.name}"
        lead_time, needs = builder.law(stock.lead_time, f"{key}.lead_time"), self._needs(stock.needs, key)
        closed = self.access(stock.needs).longest_wait
        if math.isinf(closed):
            raise Refusal("are never all there at one time, so no order could start", f"{key}.needs")
        self.lead_times[stock.name] = lead_time.expected_life() + closed
        return builder.add(
            "task",
            orders_for=builder.numbers[stock.name],
            takes=builder.add_law(lead_time),
            priority=builder.assembler.add(ZERO, key),
            tally=builder.quantities.first_column[stock.name, "orders"],
            **needs,
            **dict.fromkeys(("is_lasting", "is_open", "is_on_shift"), 1),
            **dict.fromkeys(("delay", "during", "wait_tally"), NONE),
        )

    def _add_resource(self, name: str, size: Node) -> None:
        builder, key = self._builder, f"resources.{name}"
        if reads_state(size):
            _, (sizes,) = self._shifts.read(size)
            for value in np.unique(sizes).tolist():
                if not (0 <= value < math.inf and math.isclose(value, round(value), rel_tol=TOLERANCE)):
                    raise Refusal(f"must be a whole number, 0 or more, at all times, but comes to {value:g}", key)
            self._largest[name] = round(sizes.max())
        else:
            self._largest[name] = builder.whole(size, key)
        capacity, tally = builder.count_formula(size, key), builder.quantities.first_column[name]
        builder.add("resource", capacity=capacity, size=self._largest[name], tally=tally)

    def _needs(self, needs: Amounts, key: str) -> dict[str, int]:
        rows = []
        for name, formula in needs:
            amount = self._builder.whole(formula, f"{key}.needs.{name}", least=0)
            if amount > self._largest[name]:
                message = f"asks for {amount:,} of {name}, which never has more than {self._largest[name]:,}"
                raise Refusal(message, f"{key}.needs")
            if amount:
                rows.append({"source": self._builder.numbers[name], "amount": amount})
        return self._builder.added("need", rows)

    def _items(self, amounts: Amounts, key: str) -> list[dict[str, int]]:
        builder = self._builder
        return [{"source": builder.numbers[name], "amount": builder.count_formula(n, key)} for name, n in amounts]
