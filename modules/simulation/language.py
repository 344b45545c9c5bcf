"""The grammar of the rule language: which words may stand where, and reading triggers and effects."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from modules.errors import Refusal, suggestion
from modules.expressions import Apply, Call, Name, Node, names_in, rewrite
from modules.expressions.parser import MATH_FUNCTIONS
from modules.simulation.rules import Effect, Trigger
from modules.simulation.words import EFFECTS, PRONOUNS, TERMS, TRIGGERS

MAX_MENTIONS = 200_000
STATE_NAMES = ("time", "system_up", *PRONOUNS)
"""A study cannot take these names. It can take any other word's, which it then hides."""
_BARE = [word for word, term in TERMS.items() if term.takes == "nothing"]
_FUNCTIONS = [word for word, term in TERMS.items() if term.takes not in ("nothing", "calendar", "internal")]
_SIMPLEST = {"resource": "1", "stock": "{ level = 1 }"}
_ONLY_IN = {
    "it": "a task whose trigger has a unit behind it (not every, at or random)",
    "each": "an effect, total() or aging_rate",
    "handled": "a task's cost, takes and uses, and the n of restock()",
    "total": "a task's cost, takes and uses, and the n of restock(), and not within another total()",
    "fleet_up": "a task's when, priority and cost, and in averages",
}


@dataclass(frozen=True)
class Place:
    """Somewhere that an expression stands, and the words of the state that it may use there."""

    description: str
    words: frozenset[str]

    def plus(self, *words: str) -> "Place":
        return replace(self, words=self.words | set(words))

    def without(self, *words: str) -> "Place":
        return replace(self, words=self.words - set(words))


CONSTANT = Place("a value that is fixed before the simulation starts", frozenset())
SHIFT = Place("a value that may read only calendars", frozenset({"calendar"}))
WEATHER = Place("a calendar's open, which may read only each.COLUMN", frozenset({"column", "each"}))
STRUCTURE = Place(
    "system.up and system.output, which may read only up(), failed() and calendars",
    frozenset({"up", "failed", "calendar"}),
)
AGING = Place(
    "aging_rate, which may read only up(), failed(), system_up, repairs() and calendars",
    STRUCTURE.words | {"system_up", "repairs", "each"},
)
AVERAGE = Place(
    "an average, which may read only up(), failed(), system_up, fleet_up, stock(), backorders(), busy() and calendars",
    STRUCTURE.words | {"system_up", "fleet_up", "stock", "backorders", "busy"},
)
THRESHOLD = Place("a trigger, which may read only repairs(it) and it.COLUMN", frozenset({"repairs", "column", "it"}))
_TASK = Place("this part of a task", frozenset(TERMS.keys() - _ONLY_IN.keys()))
OF_THE_JOB = ("handled", "total")
"""The words that read which units a job takes."""


def task_place(trigger: Trigger) -> Place:
    return _TASK if trigger.is_timer else _TASK.plus("it")


@dataclass
class Vocabulary:
    """A study's own names."""

    constants: Collection[str]
    components: Collection[str]
    tables: Mapping[str, Collection[str]] = field(default_factory=dict)
    """The components that each equipment table stands for."""
    shared: Mapping[str, Collection[str]] = field(default_factory=dict)
    """The names of each "stock", "resource" and "calendar"."""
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
        kind, arguments, takes = call.function, call.arguments, TRIGGERS[call.function].takes
        if call.keywords:
            raise Refusal(f"{kind}() takes no keywords")
        if takes == "units":
            return Trigger(kind, self.units(call, CONSTANT))
        if takes == "units and a limit":
            return self._watch(call)
        wanted = {"nothing": 0, "one interval": 1, "one mean time": 1, "one or more times": max(len(arguments), 1)}
        if len(arguments) != wanted[takes]:
            raise Refusal(f"{kind}() takes {takes}")
        return Trigger(kind, (), tuple(self.formula(argument, CONSTANT) for argument in arguments))

    def effect(self, node: Node, trigger: Trigger) -> Effect:
        if not isinstance(node, Call) or node.function not in EFFECTS:
            hint = suggestion(node.function if isinstance(node, Call) else "", EFFECTS)
            raise Refusal(f"must be an effect, such as replace(pump) or renew(), or a list of them{hint}")
        kind, word = node.function, EFFECTS[node.function]
        if word.takes == "nothing" and (node.arguments or node.keywords):
            raise Refusal(f"{kind}() takes nothing: it replaces every unit")
        for keyword, _ in node.keywords:
            if keyword not in word.keywords:
                raise Refusal(f"{kind}() has no keyword '{keyword}'{suggestion(keyword, word.keywords)}")
        if len(dict(node.keywords)) < len(node.keywords):
            raise Refusal(f"{kind}() is given a keyword twice")
        place = task_place(trigger)
        inner = place.plus(*OF_THE_JOB) if word.takes == "stock" else place.plus("each")
        settings = {**word.keywords, **{keyword: self.formula(value, inner) for keyword, value in node.keywords}}
        if word.takes == "stock":
            return Effect(kind, (), stock=self._named("stock", node), **settings)
        return Effect(kind, self.units(node, place), stock=None, **settings)

    def units(self, call: Call, place: Place) -> tuple[str, ...]:
        """The components, `it` or `each` that a call names; with none, every component."""
        names: list[str] = []
        for argument in call.arguments:
            if not isinstance(argument, Name):
                raise Refusal(f"{call.function}() takes the names of components here")
            if argument.name in PRONOUNS:
                _allow(argument.name, place)
            elif argument.name not in self.components and argument.name not in self.tables:
                hint = suggestion(argument.name, [*self.components, *self.tables])
                raise Refusal(f"unknown component '{argument.name}'{hint}")
            names += self.tables.get(argument.name, [argument.name])
        if not (names or self.components):
            raise Refusal(f"{call.function}() needs components, and the study has none")
        self.mentions += len(names or self.components)
        if self.mentions > MAX_MENTIONS:
            raise Refusal(f"the rules name components more than {MAX_MENTIONS:,} times; () names them all")
        return tuple(dict.fromkeys(names or self.components))

    def check_shared(self, kind: str, name: str) -> None:
        """That it names a stock, or a resource."""
        if name not in (known := self.shared.get(kind, ())):
            hint = suggestion(name, known) or f"; add [{kind}s] with {name} = {_SIMPLEST[kind]}"
            raise Refusal(f"unknown {kind} '{name}'{hint}")

    def _watch(self, call: Call) -> Trigger:
        kind, arguments = call.function, call.arguments
        if len(arguments) < 2:
            raise Refusal(f"{kind}() takes a component and a limit, as in {kind}(pump, limit)")
        watched = self.units(Call(kind, arguments[:-1]), CONSTANT)
        limit = self.formula(arguments[-1], THRESHOLD)
        if others := [name for name in names_in(limit) if name in self.components and (name,) != watched]:
            raise Refusal(f"repairs({others[0]}) cannot be read in {THRESHOLD.description}")
        return Trigger(kind, watched, (limit,))

    def _word(self, node: Node, place: Place) -> Node:
        if isinstance(node, Name):
            return self._name(node, place)
        return self._call(node, place) if isinstance(node, Call) else node

    def _name(self, node: Name, place: Place) -> Node:
        name, calendars = node.name, self.shared.get("calendar", ())
        if name in self.constants:
            return node
        if name in calendars:
            if "calendar" not in place.words:
                raise Refusal(f"'{name}' is a calendar, which cannot be read in {place.description}")
            return Call("calendar", (node,))
        if name in self.components or name in self.tables or name in PRONOUNS:
            if "up" not in place.words:
                raise Refusal(f"'{name}' is a unit, which cannot be read in {place.description}")
            return self._call(Call("up", (node,)), place)
        if name in _BARE:
            _allow(name, place)
            return Call(name)
        for kind, function in (("stock", "stock"), ("resource", "busy")):
            if name in self.shared.get(kind, ()):
                raise Refusal(f"'{name}' is a {kind}, which is read as {function}({name})")
        known = [*self.constants, *(self.components if "up" in place.words else ())]
        raise Refusal(f"unknown name '{name}'{suggestion(name, [*known, *calendars])}")

    def _call(self, call: Call, place: Place) -> Node:
        function = call.function
        if call.header:
            _allow("column", place, f"{names_in(call)[0]}.{call.header}")
            _allow(names_in(call)[0], place)
            return call
        if function not in _FUNCTIONS:
            raise Refusal(f"unknown function '{function}'{suggestion(function, (*_FUNCTIONS, *MATH_FUNCTIONS))}")
        _allow(function, place)
        takes = TERMS[function].takes
        if call.keywords or (takes != "units" and len(call.arguments) != 1):
            raise Refusal(f"{function}() takes {'only components' if takes == 'units' else 'one argument'}")
        if takes == "number":
            return Call(function, (self.formula(call.arguments[0], place),))
        if takes == "sum":
            return Call(function, (self.formula(call.arguments[0], place.plus("each").without(function)),))
        if takes in ("stock", "resource"):
            return Call(function, (Name(self._named(takes, call)),))
        units = self.units(call, place)
        if takes == "one unit" and len(units) > 1:
            raise Refusal(f"{function}() takes one unit, and that table has {len(units):,}; use it, each or a tag")
        if set(PRONOUNS) <= set(units):
            raise Refusal(f"{function}() cannot count both it and each, which may be the same unit")
        return _counted_once(function, units)

    def _named(self, kind: str, call: Call) -> str:
        match call.arguments:
            case (Name(name),):
                self.check_shared(kind, name)
                return name
        raise Refusal(f"{call.function}() takes the name of one {kind}")


def _counted_once(function: str, units: tuple[str, ...]) -> Node:
    """`up(it, A)` counts `it` only if it is not one of A."""
    named = tuple(Name(name) for name in units if name not in PRONOUNS)
    pronoun = tuple(Name(name) for name in units if name in PRONOUNS)
    if not (named and pronoun):
        return Call(function, named or pronoun)
    elsewhere = Apply("not", (Call("is_one_of", pronoun + named),))
    return Apply("+", (Call(function, named), Apply("and", (elsewhere, Call(function, pronoun)))))


def _allow(word: str, place: Place, as_written: str = "") -> None:
    if word in place.words:
        return
    if word in _ONLY_IN:
        raise Refusal(f"'{word}' can be used only in {_ONLY_IN[word]}")
    raise Refusal(f"'{as_written or word}' cannot be read in {place.description}")
