"""The grammar of the rule language: which words may stand where, and reading triggers and effects."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from modules.errors import Refusal, suggestion
from modules.expressions import Apply, Call, Name, Node, names_in, rewrite, walk
from modules.expressions.parser import MATH_FUNCTIONS
from modules.simulation.rules import Effect, Trigger

MAX_MENTIONS = 200_000
COUNTS = ("up", "failed", "handled")
UNIT_TERMS = ("age", "repairs", "hazard", "failed_for")
PRONOUNS = ("it", "each")
STATE_NAMES = ("time", "system_up", *PRONOUNS)
TRIGGERS = ("failure", "system_failure", "age", "hazard", "every", "at")
_EFFECT_KEYWORDS = {"replace": ("where",), "repair": ("where", "age", "life", "hazard_cut"), "renew": ()}
_FUNCTIONS = (*COUNTS, *UNIT_TERMS, "chance")
_ONLY_IN = {
    "it": "a task whose trigger has a unit behind it (not every or at)",
    "each": "an effect or aging_rate",
    "handled": "a task's cost and takes",
}


@dataclass(frozen=True)
class Place:
    """Somewhere that an expression stands, and the words of the state that it may use there."""

    description: str
    words: frozenset[str]

    def plus(self, *words: str) -> "Place":
        return replace(self, words=self.words | set(words))


CONSTANT = Place("a value that is fixed before the simulation starts", frozenset())
STRUCTURE = Place("system.up, which may read only up() and failed()", frozenset({"up", "failed"}))
AGING = Place(
    "aging_rate, which may read only up(), failed(), system_up and repairs()",
    frozenset({"up", "failed", "system_up", "repairs", "each"}),
)
THRESHOLD = Place("a trigger, which may read only repairs(it)", frozenset({"repairs", "it"}))
_TASK = Place("this part of a task", frozenset({"up", "failed", *UNIT_TERMS, "time", "system_up", "chance"}))


def task_place(trigger: Trigger) -> Place:
    return _TASK if trigger.is_timer else _TASK.plus("it")


def reads_state(node: Node) -> bool:
    """For a tree that `Vocabulary.formula` returned, where every word of the state is a call."""
    return any(isinstance(part, Call) for part in walk(node))


@dataclass
class Vocabulary:
    """A study's own names."""

    constants: Collection[str]
    components: Collection[str]
    mentions: int = 0
    """Of components, so far. A call with no names mentions them all."""

    def formula(self, node: Node, place: Place) -> Node:
        """The checked tree, in which the only names left outside calls are parameters and variables."""
        return rewrite(node, lambda part: self._word(part, place))

    def trigger(self, node: Node) -> Trigger:
        call = Call(node.name) if isinstance(node, Name) else node
        if not isinstance(call, Call) or call.function not in TRIGGERS:
            hint = suggestion(call.function if isinstance(call, Call) else "", TRIGGERS)
            raise Refusal(f"must be one trigger, such as failure(pump) or every(T){hint}")
        kind, arguments = call.function, call.arguments
        if call.keywords:
            raise Refusal(f"{kind}() takes no keywords")
        if kind == "failure":
            return Trigger(kind, self._units(call, CONSTANT))
        if kind in ("age", "hazard"):
            if len(arguments) < 2:
                raise Refusal(f"{kind}() takes a component and a limit, as in {kind}(pump, limit)")
            watched = self._units(Call(kind, arguments[:-1]), CONSTANT)
            limit = self.formula(arguments[-1], THRESHOLD)
            if others := [name for name in names_in(limit) if name in self.components and (name,) != watched]:
                raise Refusal(f"repairs({others[0]}) cannot be read in {THRESHOLD.description}")
            return Trigger(kind, watched, (limit,))
        wanted = {"system_failure": "nothing", "every": "one interval", "at": "one or more times"}[kind]
        if len(arguments) != {"system_failure": 0, "every": 1, "at": max(len(arguments), 1)}[kind]:
            raise Refusal(f"{kind}() takes {wanted}")
        return Trigger(kind, (), tuple(self.formula(argument, CONSTANT) for argument in arguments))

    def effect(self, node: Node, trigger: Trigger) -> Effect:
        if not isinstance(node, Call) or node.function not in _EFFECT_KEYWORDS:
            hint = suggestion(node.function if isinstance(node, Call) else "", _EFFECT_KEYWORDS)
            raise Refusal(f"must be an effect, such as replace(pump) or renew(), or a list of them{hint}")
        kind, allowed = node.function, _EFFECT_KEYWORDS[node.function]
        if kind == "renew" and (node.arguments or node.keywords):
            raise Refusal("renew() takes nothing: it replaces every unit")
        for keyword, _ in node.keywords:
            if keyword not in allowed:
                raise Refusal(f"{kind}() has no keyword '{keyword}'{suggestion(keyword, allowed)}")
        if len(dict(node.keywords)) < len(node.keywords):
            raise Refusal(f"{kind}() is given a keyword twice")
        place = task_place(trigger)
        settings = {keyword: self.formula(value, place.plus("each")) for keyword, value in node.keywords}
        return Effect(kind, self._units(node, place), **settings)

    def _word(self, node: Node, place: Place) -> Node:
        if isinstance(node, Name):
            if node.name in self.constants:
                return node
            if node.name in ("time", "system_up"):
                _allow(node.name, place)
                return Call(node.name)
            if node.name not in self.components and node.name not in PRONOUNS:
                known = [*self.constants, *(self.components if "up" in place.words else ())]
                raise Refusal(f"unknown name '{node.name}'{suggestion(node.name, known)}")
            if "up" not in place.words:
                raise Refusal(f"'{node.name}' is a unit, which cannot be read in {place.description}")
            node = Call("up", (node,))
        return self._call(node, place) if isinstance(node, Call) else node

    def _call(self, call: Call, place: Place) -> Node:
        function = call.function
        if function not in _FUNCTIONS:
            raise Refusal(f"unknown function '{function}'{suggestion(function, (*_FUNCTIONS, *MATH_FUNCTIONS))}")
        _allow(function, place)
        if call.keywords or (function not in COUNTS and len(call.arguments) != 1):
            raise Refusal(f"{function}() takes {'only components' if function in COUNTS else 'one argument'}")
        if function == "chance":
            return Call(function, (self.formula(call.arguments[0], place),))
        units = self._units(call, place)
        if set(PRONOUNS) <= set(units):
            raise Refusal(f"{function}() cannot count both it and each, which may be the same unit")
        return _counted_once(function, units)

    def _units(self, call: Call, place: Place) -> tuple[str, ...]:
        """The components, `it` or `each` that a call names; with none, every component."""
        names = []
        for argument in call.arguments:
            if not isinstance(argument, Name):
                raise Refusal(f"{call.function}() takes the names of components here")
            if argument.name in PRONOUNS:
                _allow(argument.name, place)
            elif argument.name not in self.components:
                raise Refusal(f"unknown component '{argument.name}'{suggestion(argument.name, self.components)}")
            names.append(argument.name)
        self.mentions += len(names or self.components)
        if self.mentions > MAX_MENTIONS:
            raise Refusal(f"the rules name components more than {MAX_MENTIONS:,} times; () names them all")
        return tuple(dict.fromkeys(names or self.components))


def _counted_once(function: str, units: tuple[str, ...]) -> Node:
    """`up(it, A)` counts `it` only if it is not one of A."""
    named = tuple(Name(name) for name in units if name not in PRONOUNS)
    pronoun = tuple(Name(name) for name in units if name in PRONOUNS)
    if not (named and pronoun):
        return Call(function, named or pronoun)
    elsewhere = Apply("not", (Call("is_one_of", pronoun + named),))
    return Apply("+", (Call(function, named), Apply("and", (elsewhere, Call(function, pronoun)))))


def _allow(word: str, place: Place) -> None:
    if word in place.words:
        return
    if word in _ONLY_IN:
        raise Refusal(f"'{word}' can be used only in {_ONLY_IN[word]}")
    raise Refusal(f"'{word}' cannot be read in {place.description}")
