"""Words that do not suit the life of a unit that they can meet."""

from collections.abc import Callable, Iterable, Iterator

from modules.errors import Refusal
from modules.simulation.reach import readings, unit_words
from modules.simulation.rules import Component, Rules, Task
from modules.simulation.words import ONE, ZERO

INSTEAD = "for other dependent failures, use a task on random() that does fail()"


def _has_hazard(component: Component) -> bool:
    return not (component.stages or component.wears)


_NEEDS: dict[str, tuple[Callable[[Component], bool], str]] = {
    "stage": (lambda component: bool(component.stages), "has no stages"),
    "wear": (lambda component: component.wears, "is no process of wear"),
    **dict.fromkeys(("hazard", "hazard_cut", "life"), (_has_hazard, "has stages or wear, and so no hazard of its own")),
}


def unsuitable_words(rules: Rules) -> Iterator[Refusal]:
    components = {component.name: component for component in rules.components}
    uses = [(f"tasks.{task.name}", *use) for task in rules.tasks for use in _uses_in(task, components)]
    formulas = [("system", rules.up, ""), ("system", rules.output or ONE, "")]
    formulas += [(f"averages.{name}", node, "") for name, node in rules.averages]
    formulas += [(f"{one.key}.aging_rate", one.aging_rate, one.name) for one in rules.components]
    for key, formula, each in formulas:
        uses += [(key, call.function, "()", names) for call, names in unit_words([formula], [each])]
    for key, word, ending, names in uses:
        suits, lack = _NEEDS.get(word, (lambda _: True, ""))
        if unsuited := [name for name in names if not suits(components[name])]:
            yield Refusal(f"{word}{ending} cannot be used on {unsuited[0]}, whose life {lack}", key)
    for component in rules.components:
        if component.stages and component.initial_age != ZERO:
            yield Refusal("cannot be given for a life in stages, which starts new", f"{component.key}.initial_age")
        if component.initial_wear != ZERO and not component.wears:
            yield Refusal('needs a life with process = "gamma"', f"{component.key}.initial_wear")
    yield from _unsuitable_common_causes(rules, components)


def _uses_in(task: Task, everything: dict[str, Component]) -> Iterator[tuple[str, str, Iterable[str]]]:
    yield task.trigger.kind, "()", task.trigger.components
    for call, names in readings(task, everything):
        yield call.function, "()", names
    for effect in task.effects:
        for keyword, default in effect.word.keywords.items():
            if getattr(effect, keyword) != default:
                yield keyword, "=", task.reach(effect.targets, everything)


def _unsuitable_common_causes(rules: Rules, components: dict[str, Component]) -> Iterator[Refusal]:
    """The model splits one constant rate, so nothing may change that rate."""
    weakened = {
        name
        for task in rules.tasks
        for effect in task.work
        if (effect.life, effect.hazard_cut) != (ONE, ZERO)
        for name in task.reach(effect.targets, components)
    }
    groups: dict[str, str] = {}
    for cause in rules.common_causes:
        for name in cause.components:
            component, fault = components[name], ""
            if component.stages or component.life.dist != "exponential":
                fault = "has a life that is not exponential"
            elif component.aging_rate != ONE:
                fault = "has an aging_rate"
            elif name in weakened:
                fault = "is repaired with life= or hazard_cut"
            elif groups.setdefault(name, cause.name) != cause.name:
                fault = f"is also in common_causes.{groups[name]}"
            if fault:
                yield Refusal(
                    f"{name} {fault}, which this model does not allow; {INSTEAD}", f"common_causes.{cause.name}"
                )
                break
