"""What can be told about a system from its rules alone."""

from collections import defaultdict
from collections.abc import Iterator

from modules.errors import Refusal
from modules.expressions import Call, Name, Node, Number, Values, evaluate, names_in, rewrite, walk
from modules.simulation.rules import NO_TIME, ONE, PRESENT_AGE, ZERO, Effect, Rules, Task, Trigger


class Review:
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.listeners = rules.listeners()
        self.task_numbers = {task.name: number for number, task in enumerate(rules.tasks)}
        calls = [part for formula in rules.formulas() for part in walk(formula) if isinstance(part, Call)]
        self.words = {call.function for call in calls}
        self.work: dict[str, list[tuple[Task, Effect]]] = defaultdict(list)
        """For each component, the tasks and effects that can take its units into work."""
        for task in rules.tasks:
            for effect in task.effects:
                for name in self._reach(task, effect.targets):
                    self.work[name].append((task, effect))
        self._singles = {component.name for component in rules.components if component.count == ONE}
        self._history_read = set(self._components_with_history_read())

    @property
    def is_random(self) -> bool:
        laws = [c.life for c in self.rules.components] + [law for t in self.rules.tasks for law in (t.delay, t.takes)]
        return "chance" in self.words or any(law.dist != "fixed" for law in laws)

    @property
    def has_timers_or_clock(self) -> bool:
        return "time" in self.words or any(task.trigger.is_timer for task in self.rules.tasks)

    def unreachable_tasks(self) -> Iterator[Refusal]:
        reached, blockers = set(), {}
        for numbers in self.listeners.values():
            blocker = None
            for task in (self.rules.tasks[number] for number in numbers):
                if task.also or blocker is None:
                    reached.add(task.name)
                    blocker = task.name if not task.also and is_always(task.when) else blocker
                else:
                    blockers[task.name] = blocker
        for name in blockers:
            if name not in reached:
                yield Refusal(
                    f"can never run: tasks.{blockers[name]} always answers the same trigger first. "
                    "Set also = true to run both, or give the first a when",
                    f"tasks.{name}",
                )

    def remembers(self, name: str, dist: str) -> bool:
        """False if a working unit of the component is in every way as good as new."""
        weakened = any(e.kind == "repair" and (e.life != ONE or e.hazard_cut != ZERO) for _, e in self.work[name])
        return dist != "exponential" or weakened or name in self._history_read

    def is_replaced(self, name: str) -> bool:
        return any(effect.kind != "repair" for _, effect in self.work[name])

    def ages_for_ever(self, name: str) -> bool:
        """Whether it is repaired, and only ever minimally."""
        effects = [effect for _, effect in self.work[name]]
        return bool(effects) and all(effect.kind == "repair" and effect.age == PRESENT_AGE for effect in effects)

    def is_restorable(self, name: str) -> bool:
        """Whether any task could take a failed unit of it."""
        return any(
            task.trigger.kind not in ("age", "hazard")
            or (name in effect.targets and not (self.is_single(name) and task.trigger.components == (name,)))
            for task, effect in self.work[name]
        )

    def is_looked_after(self, name: str, values: Values) -> bool:
        """Whether a failed unit of it is sure to be taken, on failing or by a recurring timer."""
        triggers = [task.trigger for task, _ in self.work[name] if task.trigger.kind == "every" or is_always(task.when)]
        if any(one.kind == "every" or (one.kind == "failure" and name in one.components) for one in triggers):
            return True
        return Trigger("system_failure") in triggers and self.is_single(name) and not self.is_up(values, [name])

    def is_never_down(self) -> bool:
        """Whether all work is instant and every failure is put right at once."""

        def puts_right(task: Task, name: str) -> bool:
            takes_it = any(is_always(effect.where) and {"it", name} & set(effect.targets) for effect in task.effects)
            return takes_it and task.delay == NO_TIME

        for component in self.rules.components:
            numbers = self.listeners.get(Trigger("failure", (component.name,)), [])
            tasks = [task for number in numbers if not (task := self.rules.tasks[number]).also]
            if not any(is_always(task.when) for task in tasks) or not all(puts_right(t, component.name) for t in tasks):
                return False
        return all(task.takes == NO_TIME for task in self.rules.tasks)

    def never_restored(self, values: Values) -> list[str]:
        """The components that no task restores, if their failures can hold the system down."""
        lost = [component.name for component in self.rules.components if not self.is_restorable(component.name)]
        return lost if lost and not self.is_up(values, lost) else []

    def is_up(self, values: Values, lost: list[str]) -> bool:
        """Whether the system is up with all units of the `lost` components failed, and all others working."""
        counts = {component.name: float(evaluate(component.count, values)) for component in self.rules.components}
        gone = set(lost)

        def count(part: Node) -> Node:
            if not isinstance(part, Call):
                return part
            return Number(sum(counts[name] for name in names_in(part) if (name in gone) == (part.function == "failed")))

        return bool(evaluate(rewrite(self.rules.up, count), values) != 0)

    def is_single(self, name: str) -> bool:
        return name in self._singles

    def _reach(self, task: Task, targets: tuple[str, ...]) -> list[str]:
        """The components that these targets can stand for in the task."""
        everything = tuple(component.name for component in self.rules.components) if "it" in targets else ()
        behind_it = (task.trigger.components or everything) if "it" in targets else ()
        return list(dict.fromkeys((*behind_it, *(name for name in targets if name != "it"))))

    def _components_with_history_read(self) -> Iterator[str]:
        for component in self.rules.components:
            yield from (component.name if name == "each" else name for name in _history_of(component.aging_rate))
        for task in self.rules.tasks:
            if task.trigger.kind in ("age", "hazard"):
                yield from task.trigger.components
            # Minimal repair reads age(each) by default, but only to keep it.
            read = [name for formula in task.formulas() if formula is not PRESENT_AGE for name in _history_of(formula)]
            targets = [target for effect in task.effects for target in effect.targets] if "each" in read else []
            yield from self._reach(task, (*read, *targets))


def _history_of(node: Node) -> list[str]:
    calls = [part for part in walk(node) if isinstance(part, Call) and part.function in ("age", "repairs")]
    return [argument.name for call in calls for argument in call.arguments if isinstance(argument, Name)]


def is_always(condition: Node) -> bool:
    return isinstance(condition, Number) and condition.value != 0
