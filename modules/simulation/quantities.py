"""What a simulation counts, and the measures spelled out in those quantities. For a fleet, each is a total."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from modules.errors import Refusal, suggestion
from modules.expressions import Apply, Call, Name, Node, Number, names_in, rewrite, total
from modules.expressions.text import as_text
from modules.simulation import layout
from modules.simulation.measures import MEASURES, RESERVED
from modules.simulation.prices import split_cost
from modules.simulation.reading import reads_state
from modules.simulation.rules import Component, Rules, Stock, Task, Trigger
from modules.simulation.words import ONE, ZERO

DOWNTIME, FAILURES, FIRST_FAILURES = "system.downtime", "system.failures", "system.first_failures"
LOST_OUTPUT, CYCLES = "system.lost_output", "system.cycles"
PRESENT = "present."
"""Before a quantity's name: its present value, spread evenly over `Quantities.span`."""
E_FOLDINGS = 16
"""Present values for ever are gathered until the discount factor is exp(-16), about 1e-7."""
WAITS = {"item_wait": "for items", "resource_wait": "for a resource", "shift_wait": "for the shift"}
"""The parts of a task's wait."""


@dataclass(frozen=True)
class Column:
    """A column of the tally, and the column that counts the events which add to it."""

    position: int
    events: int
    counts: str = ""
    """In words."""
    kind: str = "count"  # or "amount", which alone may be negative
    lasts: bool = False
    """It adds up time, so one event changes it for as long as some outage or wait lasts."""
    less: int | None = None
    """The column of those among its `events` that add nothing to it."""


class Quantities:
    """The same for every policy of a study."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.columns = {
            DOWNTIME: Column(layout.DOWNTIME, layout.OUTAGES, "time that the system is down", lasts=True),
            FAILURES: Column(layout.FAILURES, layout.FAILURES, "system failures"),
        }
        if rules.horizon is not None:
            self.columns[FIRST_FAILURES] = Column(layout.FIRST_FAILURES, layout.FIRST_FAILURES, "first system failures")
        self.controls: dict[str, Column] = {}
        self.first_column: dict[str | Trigger | tuple[str, str], int] = {}
        """Of the block of each named thing or random trigger; and of a further block of it, by name and part."""
        self.amounts: dict[str, list[Node]] = {}  # what each task's jobs add up for its cost
        self.width = layout.SYSTEM_COLUMNS
        self.task_costs = {task.name: self._add_task(task) for task in rules.tasks}
        self.failure_costs = {component.name: self._add_component(component) for component in rules.components}
        self.stock_costs = {stock.name: self._add_stock(stock) for stock in rules.stocks}
        for name, size in rules.resources.items():
            self._add_resource(name, size)
        self._add_gauges()
        self._add_random_triggers()
        self.downtime_cost = _priced(rules.downtime_cost, Name(DOWNTIME))
        self.lost_output_cost = _priced(rules.lost_output_cost, Name(LOST_OUTPUT))
        self._components = {component.name: component for component in rules.components}
        costs = [*self.task_costs.values(), *self.failure_costs.values(), self.downtime_cost]
        costs += [*self.stock_costs.values(), self.lost_output_cost]
        self.cost_rate = total(cost for cost in costs if cost != ZERO)
        self.priced = [name for name in names_in(self.cost_rate) if name in self.columns]
        self.present_values = self.width
        """Where the second tally starts, if there is one."""
        if rules.discount_rate is not None:
            self._add_present_values()

    @property
    def span(self) -> Node:
        """The time over which present values are gathered."""
        return self.rules.horizon or Apply("/", (Number(E_FOLDINGS), self.rules.discount_rate or ZERO))

    def watched(self) -> list[str]:
        """The quantities that are followed through a history."""
        if self.rules.horizon is None:
            return []
        lost = [] if self.rules.output is None else [LOST_OUTPUT]
        return list(dict.fromkeys([FAILURES, FIRST_FAILURES, DOWNTIME, *lost, *self.priced]))

    def system_measures(self) -> dict[str, Node]:
        found = {
            "cost_rate": self.cost_rate,
            "availability": _complement(self.per_system(Name(DOWNTIME))),
            "failure_rate": Name(FAILURES),
            "mtbf": Apply("/", (_less(self.rules.count, Name(DOWNTIME)), Name(FAILURES))),
        }
        if self.rules.horizon is not None:
            first_failures = Apply("*", (Name(FIRST_FAILURES), self.rules.horizon))
            found["reliability"] = _complement(self.per_system(first_failures))
        found["output"] = _complement(self.per_system(Name(DOWNTIME if self.rules.output is None else LOST_OUTPUT)))
        if self.rules.discount_rate is not None:
            found["present_cost"] = Apply("*", (self.span, self.at_present(self.cost_rate)))
        return found

    def at_present(self, cost: Node) -> Node:
        priced = {Name(name): Name(PRESENT + name) for name in self.priced}
        return rewrite(cost, lambda part: priced.get(part, part) if isinstance(part, Name) else part)

    def averages(self) -> dict[str, Node]:
        return {name: Name(f"averages.{name}") for name, _ in self.rules.averages}

    def measures(self) -> dict[str, Node]:
        """All that a bare name can stand for."""
        built_in = {name: node for name, node in self.system_measures().items() if name not in self.rules.hidden}
        return built_in | self.averages()

    def per_system(self, fleet_total: Node) -> Node:
        return fleet_total if self.rules.count == ONE else Apply("/", (fleet_total, self.rules.count))

    def unavailability(self, *names: str) -> Node:
        """The mean over all their units."""
        downtime = total(Name(f"components.{name}.downtime") for name in names)
        count = total(self._components[name].count for name in names)
        return self.per_system(downtime if count == ONE else Apply("/", (downtime, count)))

    def wait(self, task: str, parts: Collection[str] = WAITS) -> Node:
        """The mean over the jobs that start."""
        waited = total(Name(name) for part in parts if (name := f"tasks.{task}.{part}") in self.columns)
        return Apply("/", (waited, task_rate(task)))

    def spelled_out(self, node: Node, constants: list[str]) -> Node:
        """An objective or one side of a constraint, with its measures replaced by formulas of quantities."""
        measures = self.measures()

        def word(part: Node) -> Node:
            if isinstance(part, Call):
                return self.measure_of(part)
            if not isinstance(part, Name) or part.name in constants:
                return part
            if (part.name in RESERVED or part.name in measures) and not self.rules.is_simulated:
                raise Refusal(f"'{part.name}' needs a system to simulate, and the study has no components")
            if part.name == "reliability" and part.name not in measures:
                raise Refusal("'reliability' needs simulation.horizon, the time to get through without a failure")
            if part.name == "present_cost" and self.rules.discount_rate is None:
                raise Refusal("'present_cost' needs discount_rate, beside the study's title")
            if part.name in self.rules.hidden:
                raise Refusal(f"'{part.name}' is a name of this study, which hides the measure; rename it")
            if part.name not in measures:
                raise Refusal(f"unknown name '{part.name}'{suggestion(part.name, [*measures, *constants])}")
            return measures[part.name]

        return rewrite(node, word)

    def measure_of(self, call: Call) -> Node:
        """A measure of one task, component, stock or resource."""
        functions = [word for word, measure in MEASURES.items() if measure.of]
        if call.function not in functions:
            raise Refusal(f"unknown measure '{call.function}()'{suggestion(call.function, functions)}")
        kinds = MEASURES[call.function].of
        takes = f"{call.function}() takes one {' or '.join(kinds)}"
        if call.keywords or len(call.arguments) != 1 or not isinstance(call.arguments[0], Name):
            raise Refusal(takes)
        name = call.arguments[0].name
        known = {known: kind for kind in kinds for known in self._names(kind)}
        if name not in known:
            raise Refusal(f"{takes}, got '{name}'{suggestion(name, known)}")
        match call.function, known[name]:
            case "rate", "task":
                return task_rate(name)
            case "rate", "component":
                return total(map(component_failures, self._components_of(name)))
            case "rate", "common cause":
                return Name(f"common_causes.{name}.rate")
            case "unavailability", "component":
                return self.unavailability(*self._components_of(name))
            case "wait", "task":
                return self.wait(name)
            case "fill_rate", "stock":
                return _complement(Apply("/", (Name(f"stocks.{name}.not_on_shelf"), Name(f"stocks.{name}.asked"))))
            case _, kind:
                quantity = f"{kind}s.{name}.{call.function}"
                return Name(quantity) if quantity in self.columns else ZERO

    def _names(self, kind: str) -> Collection[str]:
        if kind == "component":
            return [*self._components, *(one.row.table for one in self.rules.components if one.row)]
        if kind == "common cause":
            return [cause.name for cause in self.rules.common_causes]
        return {"task": self.task_costs, "stock": self.stock_costs, "resource": self.rules.resources}[kind]

    def _components_of(self, name: str) -> list[str]:
        """An equipment table stands for all its rows."""
        if name in self._components:
            return [name]
        return [one.name for one in self.rules.components if one.row and one.row.table == name]

    def _block(self, owner: str | Trigger | tuple[str, str], width: int) -> int:
        self.first_column[owner] = self.width
        self.width += width
        return self.first_column[owner]

    def _add_task(self, task: Task) -> Node:
        """Like the others of its kind, it returns the cost rate."""
        name, prices = task.name, split_cost(task.cost)
        self.amounts[name] = [quantity for quantity in prices if quantity != ONE]
        first = self._block(name, layout.TASK_COLUMNS + len(self.amounts[name]))
        starts, drops = first + layout.STARTS, first + layout.DROPS
        self.columns[task_rate(name).name] = Column(starts, starts, f"jobs of '{name}'")
        self.columns[dropped_rate(name).name] = Column(drops, drops, f"dropped jobs of '{name}'")
        self.controls[f"{name} (takes)"] = Column(first + layout.TAKES_CONTROL, starts)
        self.controls[f"{name} (delay)"] = Column(first + layout.DELAY_CONTROL, starts)
        self.controls[f"{name} (chance)"] = Column(first + layout.CHANCE_CONTROL, starts)
        costs = [_priced(prices[ONE], task_rate(name))] if ONE in prices else []
        for number, quantity in enumerate(self.amounts[name]):
            key, counts = f"tasks.{name}.quantity_{number + 1}", f"{as_text(quantity)}, summed over jobs of '{name}'"
            self.columns[key] = Column(first + layout.TASK_COLUMNS + number, starts, counts, "amount")
            costs.append(_priced(prices[quantity], Name(key)))
        if task.can_wait:
            self._add_waits(task)
        return total(costs)

    def _add_waits(self, task: Task) -> None:
        """Only those that the task can have."""
        first, key = self._block((task.name, "wait"), layout.WAIT_COLUMNS), f"tasks.{task.name}"
        has_shifts = any(
            map(reads_state, [task.during, *(self.rules.resources.get(name, ONE) for name, _ in task.needs)])
        )
        parts = (
            ("item_wait", layout.ITEM_WAIT, task.uses),
            ("resource_wait", layout.RESOURCE_WAIT, task.needs),
            ("shift_wait", layout.SHIFT_WAIT, has_shifts),
        )
        for part, column, is_possible in parts:
            if is_possible:
                counts = f"time that jobs of '{task.name}' wait {WAITS[part]}"
                self.columns[f"{key}.{part}"] = Column(first + column, first + layout.WAITS, counts, lasts=True)
        if reads_state(task.during):
            counts, starts = f"time that jobs of '{task.name}' are paused", self.first_column[task.name] + layout.STARTS
            self.columns[f"{key}.pause"] = Column(first + layout.PAUSE, starts, counts, lasts=True)

    def _add_component(self, component: Component) -> Node:
        name, first = component.name, self._block(component.name, layout.COMPONENT_COLUMNS)
        failures, services = first + layout.UNIT_FAILURES, first + layout.SERVICES
        self.columns[component_failures(name).name] = Column(failures, failures, f"failures of {name}")
        self.columns[f"components.{name}.downtime"] = Column(
            first + layout.UNIT_DOWNTIME, services, f"time that units of {name} are down", lasts=True
        )
        self.controls[f"{name} (life)"] = Column(first + layout.LIFE_CONTROL, failures, less=first + layout.STRUCK)
        if self.rules.importance:
            blamed = self._block((name, "blame"), 1)
            self.columns[f"components.{name}.system_failures"] = Column(blamed, blamed, f"system failures by {name}")
        return _priced(component.failure_cost, component_failures(name))

    def _add_stock(self, stock: Stock) -> Node:
        name, first = stock.name, self._block(stock.name, layout.STOCK_COLUMNS)
        asked, shortages, orders = first + layout.ASKED, first + layout.SHORTAGES, first + layout.ORDERS
        columns = {
            "stock": Column(first + layout.SHELF_TIME, asked, f"items of {name} on the shelf", lasts=True),
            "backorders": Column(first + layout.OWED_TIME, shortages, f"items of {name} owed", lasts=True),
            "asked": Column(asked, asked, f"items of {name} asked for"),
            "not_on_shelf": Column(
                first + layout.NOT_ON_SHELF, shortages, f"items of {name} that had to be waited for"
            ),
        }
        prices = {"stock": stock.holding_cost, "backorders": stock.backorder_cost}
        if stock.reorder_at is not None:
            columns["rate"] = Column(orders, orders, f"orders of {name}")
            columns["ordered"] = Column(first + layout.ORDERED, orders, f"items of {name} ordered")
            prices |= {"rate": stock.order_cost, "ordered": stock.item_cost}
            jobs = self._block((name, "orders"), layout.TASK_COLUMNS)
            self.controls[f"{name} (lead_time)"] = Column(jobs + layout.TAKES_CONTROL, jobs + layout.STARTS)
        self.columns |= {f"stocks.{name}.{part}": column for part, column in columns.items()}
        return total(_priced(price, Name(f"stocks.{name}.{part}")) for part, price in prices.items() if price != ZERO)

    def _add_resource(self, name: str, size: Node) -> None:
        first = self._block(name, layout.RESOURCE_COLUMNS)
        seizures = first + layout.SEIZURES
        self.columns[f"resources.{name}.busy"] = Column(
            first + layout.BUSY_TIME, seizures, f"use of {name}", lasts=True
        )
        if reads_state(size):
            self.columns[f"resources.{name}.size"] = Column(
                first + layout.SIZE_TIME, seizures, f"size of {name}", lasts=True
            )

    def _add_gauges(self) -> None:
        gauges = []
        if self.rules.output is not None:
            gauges.append((LOST_OUTPUT, "output lost", "count"))
            names = [component.name for component in self.rules.components]
            gauges += [(f"components.{name}.lost_output", f"output lost to {name}", "count") for name in names]
        if self.rules.importance:
            for name in (component.name for component in self.rules.components):
                gauges.append((f"components.{name}.birnbaum", f"time that {name} is critical", "amount"))
                gauges.append((f"components.{name}.improvement", f"downtime that hangs on {name}", "amount"))
        gauges += [(f"averages.{name}", f"the average {name}", "amount") for name, _ in self.rules.averages]
        for key, counts, kind in gauges:
            first = self._block((key, "gauge"), layout.GAUGE_COLUMNS)
            self.columns[key] = Column(first + layout.GAUGE_TIME, first + layout.CHANGES, counts, kind, lasts=True)

    def _add_random_triggers(self) -> None:
        for task in self.rules.tasks:
            if task.trigger.word.is_random and task.trigger not in self.first_column:
                first = self._block(task.trigger, layout.POISSON_COLUMNS)
                self.controls[f"{task.name} (on)"] = Column(first + layout.GAP_CONTROL, first + layout.FIRINGS)
        for cause in self.rules.common_causes:
            firings = self._block(cause.name, layout.POISSON_COLUMNS) + layout.FIRINGS
            self.columns[f"common_causes.{cause.name}.rate"] = Column(firings, firings, f"strikes of {cause.name}")
            self.controls[f"{cause.name} (strikes)"] = Column(firings - layout.FIRINGS + layout.GAP_CONTROL, firings)

    def _add_present_values(self) -> None:
        for name in self.priced:
            column = self.columns[name]
            position, counts = self.present_values + column.position, f"{column.counts}, discounted"
            self.columns[PRESENT + name] = replace(column, position=position, counts=counts)
        self.width *= 2


def task_rate(name: str) -> Name:
    return Name(f"tasks.{name}.rate")


def dropped_rate(name: str) -> Name:
    return Name(f"tasks.{name}.dropped_rate")


def component_failures(name: str) -> Name:
    return Name(f"components.{name}.failure_rate")


def _priced(price: Node, quantity: Node) -> Node:
    return ZERO if price == ZERO else quantity if price == ONE else Apply("*", (price, quantity))


def _less(whole: Node, part: Node) -> Node:
    return Apply("+", (whole, Apply("negate", (part,))))


def _complement(share: Node) -> Node:
    return _less(ONE, share)
