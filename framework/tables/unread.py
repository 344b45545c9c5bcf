"""Columns that the study leaves unread, though their header or their cells say that they would change the answer."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from framework.context import Context
from framework.errors import Problems
from framework.report.formats import toml_value
from framework.tables.likeness import further_words
from framework.tables.spelling import folded

Cells = Collection[str]
"""A column's distinct cells, or the first few hundred of them, without the blank."""

_NUMBER = re.compile(r"[$€£]? ?[-+]?[\d.,][\d.,:' ]*([eE][-+]?\d+)?")
_NEAR = 1  # further words. "Dispatch class" can hardly be anything else; "Age at last visit" can


@dataclass(frozen=True)
class Role:
    """What a column would be for, and how to know one."""

    without: str
    """What is assumed for want of it."""
    could_hold: Callable[[Cells], bool]
    """Whether such cells could be read in this role."""
    names: tuple[str, ...] = ()
    """Words that speak of it anywhere in a header, besides its key."""
    whole_names: tuple[str, ...] = ()
    """Words that do so only as the whole header: "number", but not "part number"."""
    gives_away: Callable[[Cells], bool] | None = None
    """Whether the cells show the role under any header."""
    is_found_by_name: bool = False
    """A column headed like the key is read without being named, so a near miss is a slip and is refused."""


@dataclass(frozen=True)
class UnreadColumn:
    header: str
    place: int
    cells: Cells
    has_another_use: bool = False
    """It filters or sorts the rows. Its header then tells nothing, but its cells may."""


def are_numbers(cells: Cells) -> bool:
    """Most are: a stray n/a does not make a column text."""
    return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) > len(cells)


def are_words(cells: Cells) -> bool:
    return not are_numbers(cells)


def judge_unread(
    columns: Sequence[UnreadColumn], roles: Mapping[str, Role], table: str, key: str, context: Context
) -> None:
    """Refuse or warn of each column that seems to play one of `roles`, which are those that have no column."""
    problems = Problems()
    for column in columns:
        doubts = {name: doubt for name, role in roles.items() if (doubt := _doubt(column, name, role)) is not None}
        if not doubts:
            continue
        name = min(doubts, key=doubts.__getitem__)
        role = roles[name]
        if not column.header:
            context.warn(
                f"{table}: column {column.place + 1} has no header and was not read, so {role.without}. Its cells "
                f"look like those of {key}.{name}; if they are, give it a header and name it."
            )
            continue
        header = toml_value(column.header)
        advice = f"To use it, set {key}.{name} = {header}; to leave it out, set {key}.ignore_columns = [{header}]"
        if role.is_found_by_name and not column.has_another_use and _is_a_slip(column, name, role):
            problems.add(f"{key}.{name}", f"{table} has no column '{name}', but has '{column.header}'. {advice}")
        else:
            context.warn(
                f"{table} has a column '{column.header}' that {key}.{name} does not name, so {role.without}. {advice}."
            )
    problems.raise_if_any()


def _doubt(column: UnreadColumn, key: str, role: Role) -> float | None:
    """How far the column is from plainly playing the role: 0 at the nearest, None if there is no sign that it does."""
    if not column.cells:
        return None
    distance = None if column.has_another_use else _distance(column.header, key, role)
    if distance is not None and role.could_hold(column.cells):
        return distance
    if role.gives_away and role.gives_away(column.cells):
        return len(column.header)
    is_the_key = further_words(column.header, key) == 0
    return len(column.header) if is_the_key and role.is_found_by_name and not column.has_another_use else None


def _distance(header: str, key: str, role: Role) -> int | None:
    """The fewest further words, over the role's names."""
    counts = [further_words(header, name) for name in (key, *role.names)]
    counts += [0 for name in role.whole_names if folded(header) == name or further_words(header, name) == 0]
    return min((count for count in counts if count is not None), default=None)


def _is_a_slip(column: UnreadColumn, key: str, role: Role) -> bool:
    """Whether header and cells together leave no real doubt."""
    if role.gives_away:
        distance, cells_agree = _distance(column.header, key, role), role.gives_away(column.cells)
    else:
        distance, cells_agree = further_words(column.header, key), role.could_hold(column.cells)
    return cells_agree and distance is not None and distance <= _NEAR
