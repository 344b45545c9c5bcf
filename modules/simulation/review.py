"""What can be told about a system from its rules alone."""

from collections import defaultdict
from collections.abc import Iterator

from modules.errors import Refusal
from modules.expressions import Call, Name, Node, Number, Values, calls_in, evaluate, names_in, rewrite
from modules.simulation.reach import first_triggers, predecessors
from modules.simulation.reading import draws, words_in
from modules.simulation.rules import NO_TIME, Component, Effect, LawRule, Rules, Task, Trigger, parts_of, sets_only
from modules.simulation.shifts import Shifts
from modules.simulation.words import ONE, PRESENT_AGE, TERMS, ZERO

_ONLY_WATCHING: tuple[str, ...] = ("downtime_cost", "horizon", "output", "lost_output_cost", "averages", "hidden")
_ONLY_WATCHING += ("importance", "discount_rate", "times")
"""The fields of `Rules` that change nothing of what happens."""


class Review:
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.listeners = rules.listeners()
        self.task_numbers = {task.name: number for number, task in enumerate(rules.tasks)}
        self.words = words_in(*rules.formulas())
        self.is_random = (
            draws(*rules.formulas())
            or any(law.dist != "fixed" for law in parts_of(rules, LawRule))
            or any(task.trigger.word.is_random for task in rules.tasks)
        )
        self.has_dependent_failures = bool(rules.common_causes) or any(task.fails for task in rules.tasks)
        self._triggers = {task.name: task.trigger for task in rules.tasks}
        self.predecessors = {name: predecessors(name, self._triggers) for name in self._triggers}
        leading_to_failures = {
            one for task in rules.tasks if task.fails for one in (task.name, *self.predecessors[task.name])
        }
        self._harmful = {name for name in leading_to_failures if name not in self.predecessors[name]}
        self._components = {component.name: component for component in rules.components}
        self.work: dict[str, list[tuple[Task, Effect]]] = defaultdict(list)
        """For each component, the tasks and effects that can take its units into work."""
        for task in rules.tasks:
            for effect in task.work:
                for name in task.reach(effect.targets, self._components):
                    self.work[name].append((task, effect))
        self._history_read = set(self._components_with_history_read())
        self._calendar_names = names_in(*parts_of(rules.calendars, Node))
        self._shifts: tuple[list[float | None], Shifts] | None = None

    @property
    def has_timers_or_clock(self) -> bool:
        return "time" in self.words or any(task.trigger.is_timer for task in self.rules.tasks)

    @property
    def may_regenerate(self) -> bool:
        """Whether units, jobs and timers of one system are all of the state, so that the kernel can end a cycle."""
        return sets_only(self.rules, "common_causes", *_ONLY_WATCHING)

    @property
    def has_phases(self) -> bool:
        """Whether renewals restart timers whose phase matters: against a calendar, or against other systems'."""
        rules = self.rules
        meets_others = rules.count != ONE and bool(rules.resources or rules.stocks or "fleet_up" in self.words)
        has_clock = any(task.trigger.word.has_clock for task in rules.tasks)
        renews = any(task.renews for task in rules.tasks)
        return self.is_random and has_clock and renews and (meets_others or bool(rules.calendars))

    def followers(self, task: Task) -> list[int]:
        """The numbers of the tasks that are on `after` it."""
        return self.listeners.get(Trigger("after", tasks=(task.name,)), [])

    def harms(self, task: Task) -> bool:
        """Whether its jobs fail units, or lead to one that does. A chain that goes on for ever is left aside."""
        return task.name in self._harmful

    def shifts(self, values: Values) -> Shifts:
        """The last ones are kept, since one policy asks again and again."""
        key = [values.get(name) for name in self._calendar_names]
        if self._shifts is None or self._shifts[0] != key:
            self._shifts = key, Shifts(self.rules.calendars, values)
        return self._shifts[1].at(values)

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
        for name in self._triggers:
            if not first_triggers(name, self._triggers):
                yield Refusal(
                    "can never run: nothing but after() sets off its chain; start it with at(0)", f"tasks.{name}"
                )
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
        return any(effect.word.makes_new for _, effect in self.work[name])

    def ages_for_ever(self, name: str) -> bool:
        """Whether it is repaired, and only ever minimally."""
        effects = [effect for _, effect in self.work[name]]
        is_minimal = [(effect.kind, effect.age, effect.wear) == ("repair", PRESENT_AGE, None) for effect in effects]
        return bool(effects) and all(is_minimal) and not self._components[name].stages

    def is_restorable(self, name: str) -> bool:
        """Whether any task could take a failed unit of it."""
        return any(
            task.trigger.word.meets_failed_units or (name in effect.targets and not self._answers_only(task, name))
            for task, effect in self.work[name]
        )

    def is_looked_after(self, name: str, values: Values) -> bool:
        """Whether a failed unit of it is sure to be taken, on failing or by a recurring timer."""
        tasks = [task for task, _ in self.work[name]]
        if any(task.name in self.predecessors[task.name] for task in tasks):  # it sets its own next time
            return True
        triggers = [trigger for task in tasks for trigger in self._sure_triggers(task)]
        if any(one.word.recurs or (one.kind == "failure" and name in one.components) for one in triggers):
            return True
        return Trigger("system_failure") in triggers and self.is_single(name) and not self.is_up(values, [name])

    def is_found_later(self, name: str) -> bool:
        """Whether some task could take a failed unit of it that is not that task's `it`."""
        return any(name in effect.targets and not self._answers_only(task, name) for task, effect in self.work[name])

    def _answers_only(self, task: Task, name: str) -> bool:
        return self.is_single(name) and task.trigger.components == (name,)

    def _sure_triggers(self, task: Task) -> list[Trigger]:
        """Those that set it off, at once or through a chain, with no `when` in the way but that of an inspection."""
        chain = [task, *(self.rules.tasks[self.task_numbers[name]] for name in self.predecessors[task.name])]
        is_sure = all(is_always(one.when) for one in chain)
        return [first for first in first_triggers(task.name, self._triggers) if is_sure or first.word.recurs]

    def is_never_down(self) -> bool:
        """Whether all work is instant and every failure is put right at once."""

        def puts_right(task: Task, name: str) -> bool:
            takes_it = any(is_always(effect.where) and {"it", name} & set(effect.targets) for effect in task.work)
            return takes_it and task.delay == NO_TIME

        for component in self.rules.components:
            numbers = self.listeners.get(Trigger("failure", (component.name,)), [])
            tasks = [task for number in numbers if not (task := self.rules.tasks[number]).also]
            if not any(is_always(task.when) for task in tasks) or not all(puts_right(t, component.name) for t in tasks):
                return False
        is_instant = all(sets_only(task, "when", "delay", "also", "needs", "cost") for task in self.rules.tasks)
        is_plain = sets_only(self.rules, "count", "common_causes", *_ONLY_WATCHING)
        return not self.rules.components or (is_instant and is_plain and words_in(self.rules.up) <= {"up", "failed"})

    def never_restored(self, values: Values) -> list[str]:
        """The components that no task restores, if their failures can hold the system down."""
        lost = [component.name for component in self.rules.components if not self.is_restorable(component.name)]
        return lost if lost and not self.is_up(values, lost) else []

    def is_up(self, values: Values, lost: list[str]) -> bool:
        """Whether the system is up with all units of the `lost` components failed, and all others working.

        With calendars: at some time, and whenever it would be up with none lost.
        """
        _, (whole, damaged) = self.shifts(values).read(self._up_without([], values), self._up_without(lost, values))
        return bool(whole.any() and damaged[whole != 0].all())

    def _up_without(self, lost: list[str], values: Values) -> Node:
        counts = {component.name: float(evaluate(component.count, values)) for component in self.rules.components}
        gone = set(lost)

        def count(part: Node) -> Node:
            if not isinstance(part, Call) or part.function == "calendar":
                return part
            if part.function == "stage":
                return Number(sum(len(self._components[name].stages) for name in names_in(part) if name in gone))
            return Number(sum(counts[name] for name in names_in(part) if (name in gone) == (part.function == "failed")))

        return rewrite(self.rules.up, count)

    def is_single(self, name: str) -> bool:
        return self._components[name].count == ONE

    def behind_it(self, task: Task) -> list[Component]:
        return [self._components[name] for name in task.reach(["it"], self._components)]

    def _components_with_history_read(self) -> Iterator[str]:
        for component in self.rules.components:
            yield from (component.name if name == "each" else name for name in _history_of(component.aging_rate))
        for task in self.rules.tasks:
            if task.trigger.is_watch:
                yield from task.trigger.components
            # Minimal repair reads age(each) by default, but only to keep it.
            read = [name for formula in task.formulas() if formula is not PRESENT_AGE for name in _history_of(formula)]
            targets = [target for effect in task.effects for target in effect.targets] if "each" in read else []
            yield from task.reach([*read, *targets], self._components)


def _history_of(node: Node) -> list[str]:
    calls = [call for call in calls_in(node) if TERMS[call.function].reads_history]
    return [argument.name for call in calls for argument in call.arguments if isinstance(argument, Name)]


def is_always(condition: Node) -> bool:
    return isinstance(condition, Number) and condition.value != 0
