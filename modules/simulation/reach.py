"""Which components a task's words can meet, and which tasks follow from which."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from modules.expressions import Call, Name, Node, calls_in
from modules.simulation.rules import Task, Trigger, parts_of
from modules.simulation.words import TERMS

Reading = tuple[Call, list[str]]


def readings(task: Task, everything: Collection[str]) -> Iterator[Reading]:
    """Each word of the task that reads one unit, with the components that the unit can be of."""
    handled = [target for effect in task.work for target in effect.targets]
    for call, names in unit_words(parts_of(replace(task, effects=()), Node), handled):
        yield call, task.reach(names, everything)
    for effect in task.effects:
        for call, names in unit_words(parts_of(effect, Node), effect.targets or handled):
            yield call, task.reach(names, everything)


def unit_words(formulas: Iterable[Node], each: Sequence[str]) -> Iterator[Reading]:
    """`each` is what that word stands for in these formulas."""
    for call in dict.fromkeys(calls_in(*formulas)):
        match call.arguments:
            case (Name(name),) if call.header or TERMS[call.function].takes == "one unit":
                yield call, list(each) if name == "each" else [name]


def predecessors(name: str, triggers: Mapping[str, Trigger]) -> list[str]:
    """The tasks whose jobs lead to this one's through any chain of `after`. It is among them if it leads to itself."""
    found = dict.fromkeys(triggers[name].tasks)
    pending = list(found)
    while pending:
        for earlier in triggers[pending.pop()].tasks:
            if earlier not in found:
                found[earlier] = None
                pending.append(earlier)
    return list(found)


def first_triggers(name: str, triggers: Mapping[str, Trigger]) -> list[Trigger]:
    """What sets off the chains that end in this task."""
    return [triggers[one] for one in (name, *predecessors(name, triggers)) if not triggers[one].tasks]


def with_its(name: str, triggers: Mapping[str, Trigger]) -> Trigger:
    """The task's trigger, with what `it` can be if that is handed down through `after`."""
    if not triggers[name].tasks:
        return triggers[name]
    firsts = first_triggers(name, triggers)
    components = [component for first in firsts for component in first.components]
    is_any = any(not first.components for first in firsts)
    follows_timer = any(first.is_timer for first in firsts)
    return replace(
        triggers[name], components=() if is_any else tuple(dict.fromkeys(components)), follows_timer=follows_timer
    )
