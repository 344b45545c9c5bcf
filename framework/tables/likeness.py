"""How like a header is to a name: by its words, whatever the punctuation, unit, ending or slip of the finger."""

import re
from collections.abc import Iterable

from framework.tables.spelling import folded, tidy

_WORD = re.compile(r"[^\W\d_]+")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_ENDING = re.compile(r"(?<=\w{4})(ures?|ings?|ed|als?|ors?|es|e)$|(?<=\w{3})s$")
_FILLERS = {"is", "has", "was", "of", "the", "at", "in", "or", "a"}
_SHORTEST_WITH_A_SLIP = 6  # below this, one other letter makes another word: count and mount, state and stage
_LONGEST_HEADER = 200  # more is a paragraph


def words(text: str) -> list[str]:
    """'RemovalCost ($)' has the words removal and cost."""
    return _WORD.findall(folded(_CAMEL_HUMP.sub(" ", tidy(text[:_LONGEST_HEADER]))))


def further_words(header: str, name: str) -> int | None:
    """How many words the header has besides those of `name`, a unit in brackets aside. None if it lacks one."""
    wanted, outside_brackets = words(name), words(_BRACKETS.sub(" ", header[:_LONGEST_HEADER]))
    if _alike("".join(outside_brackets), "".join(wanted)):
        return 0
    if not all(any(_alike(word, known) for word in words(header)) for known in wanted):
        return None
    return sum(word not in _FILLERS and not any(_alike(word, known) for known in wanted) for word in outside_brackets)


def speaks_of(header: str, names: Iterable[str]) -> bool:
    """Whether one of the names is in the header."""
    return any(further_words(header, name) is not None for name in names)


def _alike(word: str, known: str) -> bool:
    if _ENDING.sub("", word) == _ENDING.sub("", known):
        return True
    if word[:1] != known[:1]:
        return False
    return _two_letters_swapped(word, known) or (len(known) >= _SHORTEST_WITH_A_SLIP and _one_letter_off(word, known))


def _two_letters_swapped(word: str, known: str) -> bool:
    return any(word[:at] + word[at + 1] + word[at] + word[at + 2 :] == known for at in range(1, len(word) - 1))


def _one_letter_off(word: str, known: str) -> bool:
    """One letter more, fewer or other."""
    shorter, longer = sorted((word, known), key=len)
    if len(shorter) == len(longer):
        return sum(one != other for one, other in zip(shorter, longer, strict=True)) == 1
    return any(longer[:at] + longer[at + 1 :] == shorter for at in range(len(longer)))
