"""How the rules keep up each component: what renews its units, what times that, and how long a unit can be out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from modules.distributions import Distribution
from modules.expressions import Call, Name, Node, evaluate
from modules.simulation.program import Program
from modules.simulation.reading import reads_state, words_in
from modules.simulation.review import Review, is_always
from modules.simulation.rules import NO_TIME, Component, Effect, Task
from modules.simulation.words import ONE, PRESENT_AGE, ZERO

_IS_FAILED = Call("failed", (Name("each"),))


@dataclass(frozen=True)
class Upkeep:
    """Of one component, under one policy."""

    outage: float
    """The longest mean time for which a task leaves a unit out, queues aside. Infinite if none is sure to come."""
    age_limit: float
    """The age at which a unit is replaced whatever else holds; infinite if there is none."""
    is_renewal: bool
    """Only a unit's own failure or age limit changes its age, so its ages in the long run are known beforehand."""
    outlives_failure: bool
    """Its failures are repaired minimally."""
    is_self_timed: bool
    """Work on a unit falls due by its age, so units that start together can stay in step."""
    drifts: bool
    """Chance can shift a unit's cycle by any amount, so that in the long run every phase is equally likely.

    Not so where one unit's job can take others too, which may bring them into step for good.
    """
    is_coupled: bool
    """Other units or calendars can shift its cycle, through a wait or its aging rate."""


class UpkeepReader:
    """Reads what the rules alone can tell once, and the rest for each policy."""

    def __init__(self, review: Review) -> None:
        joined = _joined(review)
        self._components = [_Rules(review, component, joined) for component in review.rules.components]

    def of(self, program: Program) -> list[Upkeep]:
        return [rules.upkeep(program, life) for rules, life in zip(self._components, program.lives, strict=True)]


class _Rules:
    """Those that take one component's units into work."""

    def __init__(self, review: Review, component: Component, joined: set[str]) -> None:
        self._review, self._component, self._name = review, component, component.name
        work = review.work[component.name]
        self._tasks = [task for task, _ in work]
        self._numbers = [review.task_numbers[task.name] for task in self._tasks]
        self._at_age_limit = [task for task, effect in work if self._is_age_limit(task, effect)]
        after_failure = [(task, effect) for task, effect in work if self._takes_failed_only(task, effect)]
        self._after_failure = [task for task, _ in after_failure]
        self._outlives_failure = bool(after_failure) and all(_is_minimal(effect) for _, effect in after_failure)
        replaces = all(effect.kind == "replace" for _, effect in after_failure)
        is_all = len(after_failure) + len(self._at_age_limit) == len(work)
        self._is_own_affair = is_all and (replaces or (self._outlives_failure and bool(self._at_age_limit)))
        self._is_self_timed = any(map(_goes_by_age, self._tasks)) and not any(_resets_all(*pair) for pair in work)
        self._is_joined = self._is_self_timed and component.name in joined
        self._failure_shifts = any(_shifts_cycle(*pair) for pair in work if pair[0].trigger.kind == "failure")

    def upkeep(self, program: Program, life: Distribution) -> Upkeep:
        limits = [float(evaluate(self._threshold(task), program.values)) for task in self._at_age_limit]
        age_limit = min(limits, default=math.inf)
        is_looked_after = self._review.is_looked_after(self._name, program.values)
        can_fail = math.isinf(age_limit) or bool(life.cumulative_hazard(age_limit) > 0)
        done = self._tasks if can_fail else self._at_age_limit
        fails_at_random = can_fail and life.name != "fixed"
        drifts = _has_random_times(done) or (fails_at_random and (self._failure_shifts or not self._is_self_timed))
        drifts = drifts and not self._is_joined
        return Upkeep(
            outage=self._outage(program) if is_looked_after else math.inf,
            age_limit=age_limit,
            is_renewal=self._is_own_affair and is_looked_after and drifts,
            outlives_failure=self._outlives_failure,
            is_self_timed=self._is_self_timed,
            drifts=drifts,
            is_coupled=reads_state(self._component.aging_rate) or any(task.can_wait for task in self._tasks),
        )

    def _outage(self, program: Program) -> float:
        is_noticed = any(task.trigger.kind == "failure" and is_always(task.when) for task in self._after_failure)
        waits = [program.task_waits[number] for number in self._numbers]
        return max(one.job + (0.0 if is_noticed else one.timer) for one in waits)

    def _takes_its_unit(self, task: Task, effect: Effect) -> bool:
        """Whether the only unit of this component that it takes is the one that set it off."""
        is_named_source = task.trigger.components == (self._name,) and self._review.is_single(self._name)
        return is_always(effect.where) and (self._name not in effect.targets or is_named_source)

    def _takes_failed_only(self, task: Task, effect: Effect) -> bool:
        answers_failure = task.trigger.kind in ("failure", "system_failure") and self._takes_its_unit(task, effect)
        return effect.kind != "renew" and (answers_failure or effect.where == _IS_FAILED)

    def _threshold(self, task: Task) -> Node:
        return self._component.of_row(task.trigger.values[0])

    def _is_age_limit(self, task: Task, effect: Effect) -> bool:
        if task.trigger.kind != "age" or reads_state(self._threshold(task)) or not is_always(task.when):
            return False
        first_listeners = [self._review.listeners[source][0] for source in task.trigger.sources()]
        is_unshadowed = task.also or set(first_listeners) == {self._review.task_numbers[task.name]}
        return effect.kind == "replace" and is_unshadowed and self._takes_its_unit(task, effect)


def _joined(review: Review) -> set[str]:
    """The components that set off, or are taken by, a job on working units other than its own."""
    names: set[str] = set()
    for name, work in review.work.items():
        for task, effect in work:
            is_own = name not in effect.targets or (task.trigger.components == (name,) and review.is_single(name))
            takes_others = effect.kind == "renew" or not (is_own or effect.where == _IS_FAILED)
            if takes_others and not task.trigger.is_timer:
                names |= {name, *(task.trigger.components or review.work)}
    return names


def _is_minimal(effect: Effect) -> bool:
    return (effect.kind, effect.age, effect.life, effect.hazard_cut) == ("repair", PRESENT_AGE, ONE, ZERO)


def _shifts_cycle(task: Task, effect: Effect) -> bool:
    return not _is_minimal(effect) or task.takes != NO_TIME or task.delay != NO_TIME or task.can_wait


def _has_random_times(tasks: Sequence[Task]) -> bool:
    return any(law.dist != "fixed" for task in tasks for law in (task.delay, task.takes))


def _goes_by_age(task: Task) -> bool:
    if task.trigger.is_watch:
        return True
    conditions = [task.when, *(effect.where for effect in task.effects)]
    return task.trigger.is_timer and any(map(_reads_age, conditions))


def _reads_age(condition: Node) -> bool:
    return not words_in(condition).isdisjoint(("age", "hazard"))


def _resets_all(task: Task, effect: Effect) -> bool:
    """Whether a timer makes all the units new together, again and again."""
    return task.trigger.kind == "every" and is_always(task.when) and is_always(effect.where) and effect.word.makes_new
