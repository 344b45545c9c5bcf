"""Names of assets, groups, modes and levels, which are the same whatever their letter case."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from framework.tables.spelling import code_of
from modules.arrays import Bools, Ints

_PIECES = re.compile(r"[^\W\d_]+|\d+|[+<>]")


@dataclass(frozen=True)
class Labels:
    """The distinct `names`, as they were first spelled, and each row's place among them."""

    names: list[str]
    codes: Ints

    @classmethod
    def of(cls, texts: Sequence[str], known: Iterable[str] = ()) -> Self:
        """`known` names come first, and keep their spelling."""
        spellings: dict[str, str] = {}
        keys = {text: code_of(text) for text in dict.fromkeys([*known, *texts])}
        for text, key in keys.items():
            spellings.setdefault(key, text)
        places = dict(zip(spellings, range(len(spellings)), strict=True))
        place_of = {text: places[key] for text, key in keys.items()}
        return cls(list(spellings.values()), np.fromiter(map(place_of.__getitem__, texts), np.int64, len(texts)))

    def __getitem__(self, chosen: Bools | Ints) -> Self:
        return type(self)(self.names, self.codes[chosen])

    @property
    def blank(self) -> Bools:
        return np.array([not name for name in self.names], dtype=bool)[self.codes]

    def near_twins(self) -> tuple[str, str] | None:
        """Two names that differ only in punctuation and spacing, as P-101 and P101 do."""
        first_with: dict[tuple[str, ...], str] = {}
        for name in self.names:
            pieces = tuple(_PIECES.findall(code_of(name)))
            if any(map(str.isalpha, pieces)) and first_with.setdefault(pieces, name) != name:
                return first_with[pieces], name
        return None

    def place(self, name: object) -> int | None:
        key = code_of(name)
        return next((place for place, own in enumerate(self.names) if code_of(own) == key), None)

    def texts(self) -> np.ndarray:
        return np.array(self.names, dtype=object)[self.codes]
