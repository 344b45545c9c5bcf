"""A plant and its maintenance rules, as checked expression trees. Variables are still open."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from typing import Any

from modules.arrays import Floats
from modules.expressions import Node, Parameters, names_in
from modules.simulation.prices import split_cost
from modules.simulation.reading import for_row
from modules.simulation.words import EFFECTS, ONE, TRIGGERS, ZERO, EffectKind, TriggerKind

Amounts = tuple[tuple[str, Node], ...]
"""Formulas by name, such as so many of each resource."""

_PRICE = {"is_price": True}
"""Marks a field that prices what is simulated, and changes none of it."""


@dataclass(frozen=True)
class LawRule:
    dist: str
    parameters: Mapping[str, Node]


NO_TIME = LawRule("fixed", {"value": ZERO})


@dataclass(frozen=True)
class Row:
    """The row of an equipment table that a component comes from."""

    table: str
    place: str
    """As its user would find it: "pumps.csv, row 3"."""
    cells: Mapping[str, float]


@dataclass(frozen=True)
class Component:
    name: str
    life: LawRule
    count: Node = ONE
    aging_rate: Node = ONE
    initial_age: Node = ZERO
    failure_cost: Node = field(default=ZERO, metadata=_PRICE)
    row: Row | None = None

    @property
    def key(self) -> str:
        """Where the study states it."""
        return f"components.{self.row.table if self.row else self.name}"

    def of_row(self, node: Node) -> Node:
        """The formula with this component as the `it` of each `it.COLUMN`."""
        return for_row(node, self.row.cells) if self.row else node


@dataclass(frozen=True)
class Trigger:
    """`kind` is one of `words.TRIGGERS`. Equal triggers are one trigger."""

    kind: str
    components: tuple[str, ...] = ()
    values: tuple[Node, ...] = ()

    @property
    def word(self) -> TriggerKind:
        return TRIGGERS[self.kind]

    @property
    def is_timer(self) -> bool:
        return self.word.source == "timer"

    @property
    def is_watch(self) -> bool:
        return self.word.source == "watch"

    def sources(self) -> list["Trigger"]:
        """The trigger taken apart by component, as it fires."""
        return [Trigger(self.kind, (name,), self.values) for name in self.components] or [self]


@dataclass(frozen=True)
class Effect:
    """`kind` is one of `words.EFFECTS`. `targets` are the components, or `it`, that it may take into work."""

    kind: str
    targets: tuple[str, ...]
    where: Node = ONE
    age: Node = ZERO
    life: Node = ONE
    hazard_cut: Node = ZERO
    stock: str | None = None
    n: Node = ONE

    @property
    def word(self) -> EffectKind:
        return EFFECTS[self.kind]


REPLACE_IT = Effect("replace", ("it",))


@dataclass(frozen=True)
class Task:
    name: str
    trigger: Trigger
    effects: tuple[Effect, ...]
    when: Node = ONE
    delay: LawRule = NO_TIME
    also: bool = False
    takes: LawRule = NO_TIME
    needs: Amounts = ()
    cost: Node = field(default=ZERO, metadata=_PRICE)
    uses: Amounts = ()
    priority: Node = ZERO
    during: Node = ONE

    @property
    def renews(self) -> bool:
        return any(effect.kind == "renew" for effect in self.effects)

    @property
    def restocks(self) -> Amounts:
        return tuple((effect.stock, effect.n) for effect in self.effects if effect.stock is not None)

    @property
    def can_wait(self) -> bool:
        """Once its delay is over."""
        return not sets_only(self, "when", "delay", "also", "takes", "cost")

    def formulas(self) -> Iterator[Node]:
        return parts_of(self, Node)

    def reach(self, targets: Sequence[str], everything: Iterable[str]) -> list[str]:
        """The components, among `everything`, that these targets can stand for."""
        behind_it = (self.trigger.components or everything) if "it" in targets else ()
        return list(dict.fromkeys((*behind_it, *(name for name in targets if name != "it"))))


@dataclass(frozen=True)
class Stock:
    name: str
    level: Node
    reorder_at: Node | None = None
    """None if it never orders."""
    lead_time: LawRule = NO_TIME
    needs: Amounts = ()
    holding_cost: Node = field(default=ZERO, metadata=_PRICE)
    backorder_cost: Node = field(default=ZERO, metadata=_PRICE)
    order_cost: Node = field(default=ZERO, metadata=_PRICE)
    item_cost: Node = field(default=ZERO, metadata=_PRICE)


@dataclass(frozen=True, eq=False)
class Calendar:
    """Open during its `spans`; or, with a `step`, for each row of its `columns` at which `open` holds."""

    name: str
    spans: tuple[tuple[Node, Node], ...] = ()
    period: Node | None = None
    step: Node | None = None
    open: Node = ONE
    columns: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Rules:
    parameters: Parameters
    components: tuple[Component, ...]
    up: Node
    tasks: tuple[Task, ...]
    resources: Mapping[str, Node]
    downtime_cost: Node = field(default=ZERO, metadata=_PRICE)
    horizon: Node | None = None
    count: Node = ONE
    """Of systems."""
    stocks: tuple[Stock, ...] = ()
    calendars: tuple[Calendar, ...] = ()
    output: Node | None = None
    """None where it is `system_up`, and has no price."""
    lost_output_cost: Node = field(default=ZERO, metadata=_PRICE)
    averages: Amounts = ()
    hidden: frozenset[str] = frozenset()
    """The built-in measures whose names the study has taken."""

    @property
    def is_simulated(self) -> bool:
        return bool(self.components or self.stocks)

    def formulas(self, with_prices: bool = True) -> Iterator[Node]:
        return parts_of(self, Node, with_prices)

    def simulated_names(self) -> set[str]:
        """The parameters and variables that some simulated quantity depends on."""
        amounts = [amount for task in self.tasks for amount in split_cost(task.cost)]
        return self.parameters.behind(names_in(*self.formulas(with_prices=False), *amounts))

    def prices(self) -> Iterator[tuple[str, Node]]:
        """With their study keys. A task's may still read the state."""
        owners: list[tuple[str, Any]] = [("system", self), *((one.key, one) for one in self.components)]
        owners += [(f"tasks.{one.name}", one) for one in self.tasks]
        owners += [(f"stocks.{one.name}", one) for one in self.stocks]
        for key, owner in owners:
            for part in fields(owner):
                if part.metadata == _PRICE:
                    yield f"{key}.{part.name}", getattr(owner, part.name)

    def listeners(self) -> dict[Trigger, list[int]]:
        """The numbers of the tasks that listen for each source, in file order."""
        found: dict[Trigger, list[int]] = {}
        for number, task in enumerate(self.tasks):
            for source in task.trigger.sources():
                found.setdefault(source, []).append(number)
        return found


def parts_of(rule: Any, kind: Any, with_prices: bool = True) -> Iterator[Any]:
    """All that is of this kind in a rule, in whatever field: one that is added later cannot be forgotten."""
    if isinstance(rule, kind):
        yield rule
    elif isinstance(rule, tuple | Mapping):
        for part in rule.values() if isinstance(rule, Mapping) else rule:
            yield from parts_of(part, kind, with_prices)
    elif is_dataclass(rule) and not isinstance(rule, Node):
        for part in fields(rule):
            if with_prices or part.metadata != _PRICE:
                yield from parts_of(getattr(rule, part.name), kind, with_prices)


def sets_only(rule: Any, *names: str) -> bool:
    """Whether all its other optional fields have their defaults.

    A shortcut lists the fields that it allows for, so a field that is added later turns it off.
    """
    optional = [part for part in fields(rule) if part.default is not MISSING and part.name not in names]
    return all(getattr(rule, part.name) == part.default for part in optional)
