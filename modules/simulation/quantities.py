"""What a simulation counts, and the measures spelled out in those quantities."""

from dataclasses import dataclass

from modules.errors import Refusal, suggestion
from modules.expressions import Apply, Call, Name, Node, rewrite, total
from modules.simulation import layout
from modules.simulation.prices import split_cost
from modules.simulation.rules import ONE, ZERO, Rules

MEASURES = ("cost_rate", "availability", "failure_rate", "mtbf", "reliability")
DOWNTIME, FAILURES, FIRST_FAILURES = "system.downtime", "system.failures", "system.first_failures"
CYCLES = "system.cycles"


@dataclass(frozen=True)
class Column:
    """A column of the tally, and the column that counts the events which add to it."""

    position: int
    events: int
    kind: str = "count"  # or "downtime", or "amount", which alone may be negative


class Quantities:
    """The same for every policy of a study."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.columns = {
            DOWNTIME: Column(layout.DOWNTIME, layout.OUTAGES, "downtime"),
            FAILURES: Column(layout.FAILURES, layout.FAILURES),
        }
        if rules.horizon is not None:
            self.columns[FIRST_FAILURES] = Column(layout.FIRST_FAILURES, layout.FIRST_FAILURES)
        self.controls: dict[str, Column] = {}
        self.first_column: dict[str, int] = {}  # of each task and component
        self.amounts: dict[str, list[Node]] = {}  # what each task's jobs add up for its cost
        self.task_costs: dict[str, Node] = {}
        self.width = layout.SYSTEM_COLUMNS
        for task in rules.tasks:
            self._add_task(task.name, split_cost(task.cost))
        for component in rules.components:
            self._add_component(component.name)
        self.failure_costs = {c.name: _priced(c.failure_cost, component_failures(c.name)) for c in rules.components}
        self.downtime_cost = _priced(rules.downtime_cost, Name(DOWNTIME))

    def measures(self) -> dict[str, Node]:
        costs = [*self.task_costs.values(), *self.failure_costs.values(), self.downtime_cost]
        availability = _complement(Name(DOWNTIME))
        found = {
            "cost_rate": total(cost for cost in costs if cost != ZERO),
            "availability": availability,
            "failure_rate": Name(FAILURES),
            "mtbf": Apply("/", (availability, Name(FAILURES))),
        }
        if self.rules.horizon is not None:
            found["reliability"] = _complement(Apply("*", (Name(FIRST_FAILURES), self.rules.horizon)))
        return found

    def unavailability(self, name: str) -> Node:
        count = next(component.count for component in self.rules.components if component.name == name)
        downtime = Name(f"components.{name}.downtime")
        return downtime if count == ONE else Apply("/", (downtime, count))

    def spelled_out(self, node: Node, constants: list[str]) -> Node:
        """An objective or one side of a constraint, with its measures replaced by formulas of quantities."""
        measures = self.measures()

        def word(part: Node) -> Node:
            if isinstance(part, Call):
                return self._measure_of(part)
            if not isinstance(part, Name) or part.name in constants:
                return part
            if part.name in MEASURES and not self.rules.components:
                raise Refusal(f"'{part.name}' needs a system to simulate, and the study has no components")
            if part.name == "reliability" and part.name not in measures:
                raise Refusal("'reliability' needs simulation.horizon, the time to get through without a failure")
            if part.name not in measures:
                raise Refusal(f"unknown name '{part.name}'{suggestion(part.name, [*measures, *constants])}")
            return measures[part.name]

        return rewrite(node, word)

    def _measure_of(self, call: Call) -> Node:
        functions = {"rate": [*self.task_costs, *self.failure_costs], "unavailability": list(self.failure_costs)}
        if call.function not in functions:
            raise Refusal(f"unknown measure '{call.function}()'{suggestion(call.function, functions)}")
        takes = f"{call.function}() takes one {'task or ' if call.function == 'rate' else ''}component"
        if call.keywords or len(call.arguments) != 1 or not isinstance(call.arguments[0], Name):
            raise Refusal(takes)
        name = call.arguments[0].name
        if name not in functions[call.function]:
            raise Refusal(f"{takes}, got '{name}'{suggestion(name, functions[call.function])}")
        if call.function == "unavailability":
            return self.unavailability(name)
        return task_rate(name) if name in self.task_costs else component_failures(name)

    def _add_task(self, name: str, prices: dict[Node, Node]) -> None:
        first = self.first_column[name] = self.width
        starts = first + layout.STARTS
        self.columns[task_rate(name).name] = Column(starts, starts)
        self.columns[dropped_rate(name).name] = Column(first + layout.DROPS, first + layout.DROPS)
        self.controls[f"{name} (takes)"] = Column(first + layout.TAKES_CONTROL, starts)
        self.controls[f"{name} (delay)"] = Column(first + layout.DELAY_CONTROL, starts)
        self.controls[f"{name} (chance)"] = Column(first + layout.CHANCE_CONTROL, starts)
        self.amounts[name] = [quantity for quantity in prices if quantity != ONE]
        costs = [_priced(prices[ONE], task_rate(name))] if ONE in prices else []
        self.width += layout.TASK_COLUMNS
        for number, quantity in enumerate(self.amounts[name], 1):
            self.columns[f"tasks.{name}.quantity_{number}"] = Column(self.width, starts, "amount")
            costs.append(_priced(prices[quantity], Name(f"tasks.{name}.quantity_{number}")))
            self.width += 1
        self.task_costs[name] = total(costs)

    def _add_component(self, name: str) -> None:
        first = self.first_column[name] = self.width
        failures = first + layout.UNIT_FAILURES
        self.columns[component_failures(name).name] = Column(failures, failures)
        self.columns[f"components.{name}.downtime"] = Column(
            first + layout.UNIT_DOWNTIME, first + layout.SERVICES, "downtime"
        )
        self.controls[f"{name} (life)"] = Column(first + layout.LIFE_CONTROL, failures)
        self.width += layout.COMPONENT_COLUMNS


def task_rate(name: str) -> Name:
    return Name(f"tasks.{name}.rate")


def dropped_rate(name: str) -> Name:
    return Name(f"tasks.{name}.dropped_rate")


def component_failures(name: str) -> Name:
    return Name(f"components.{name}.failure_rate")


def _priced(price: Node, quantity: Node) -> Node:
    return ZERO if price == ZERO else quantity if price == ONE else Apply("*", (price, quantity))


def _complement(share: Node) -> Node:
    return Apply("+", (ONE, Apply("negate", (share,))))
