"""A system and its maintenance rules, as checked expression trees. Variables are still open."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from modules.expressions import Call, Name, Node, Number, Parameters

ZERO, ONE = Number(0.0), Number(1.0)
PRESENT_AGE = Call("age", (Name("each"),))


@dataclass(frozen=True)
class LawRule:
    dist: str
    parameters: Mapping[str, Node]


NO_TIME = LawRule("fixed", {"value": ZERO})


@dataclass(frozen=True)
class Component:
    name: str
    life: LawRule
    count: Node = ONE
    aging_rate: Node = ONE
    initial_age: Node = ZERO
    failure_cost: Node = ZERO


@dataclass(frozen=True)
class Trigger:
    """`kind` is failure, system_failure, age, hazard, every or at. Equal triggers are one trigger."""

    kind: str
    components: tuple[str, ...] = ()
    values: tuple[Node, ...] = ()

    @property
    def is_timer(self) -> bool:
        """A timer has no unit behind it, so no `it`."""
        return self.kind in ("every", "at")

    def sources(self) -> list["Trigger"]:
        """The trigger taken apart by component, as it fires."""
        return [Trigger(self.kind, (name,), self.values) for name in self.components] or [self]


@dataclass(frozen=True)
class Effect:
    """`kind` is replace, repair or renew. `targets` are components, or `it`."""

    kind: str
    targets: tuple[str, ...]
    where: Node = ONE
    age: Node = PRESENT_AGE
    life: Node = ONE
    hazard_cut: Node = ZERO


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
    needs: str | None = None
    cost: Node = ZERO

    @property
    def renews(self) -> bool:
        return any(effect.kind == "renew" for effect in self.effects)

    def formulas(self) -> Iterator[Node]:
        yield from (self.when, self.cost, *self.trigger.values)
        yield from (*self.delay.parameters.values(), *self.takes.parameters.values())
        for effect in self.effects:
            yield effect.where
            if effect.kind == "repair":
                yield from (effect.age, effect.life, effect.hazard_cut)


@dataclass(frozen=True)
class Rules:
    parameters: Parameters
    components: tuple[Component, ...]
    up: Node
    tasks: tuple[Task, ...]
    resources: Mapping[str, Node]
    downtime_cost: Node = ZERO
    horizon: Node | None = None

    def formulas(self) -> Iterator[Node]:
        yield from (self.up, self.downtime_cost, *self.resources.values(), self.horizon or ZERO)
        for component in self.components:
            yield from component.life.parameters.values()
            yield from (component.count, component.aging_rate, component.initial_age, component.failure_cost)
        for task in self.tasks:
            yield from task.formulas()

    def listeners(self) -> dict[Trigger, list[int]]:
        """The numbers of the tasks that listen for each source, in file order."""
        found: dict[Trigger, list[int]] = {}
        for number, task in enumerate(self.tasks):
            for source in task.trigger.sources():
                found.setdefault(source, []).append(number)
        return found
