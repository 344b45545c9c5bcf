"""Components from a table: a component for each row, and the numbers that rules read from it."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from framework.context import Context
from framework.errors import Problems
from framework.kinds.policy.columns import Columns
from framework.kinds.policy.schema import MAX_NAMES, ComponentTable, PolicyStudy
from modules.errors import Refusal
from modules.expressions import Node, calls_in, names_in
from modules.simulation.rules import Row, Task, parts_of

_CELL = re.compile(r"(?<![\w.'\"])(?:it|each)\s*\.\s*([^\W\d]\w*)")
_NAMES_A_PART_OF_A_FIT = ("group", "at")
_FILE_KEYS = ("rows", "fit")


class Equipment:
    """`components` has every component's own keys, with a row's numbers written into them."""

    def __init__(self, study: PolicyStudy, context: Context, is_taken: Callable[[str], bool]) -> None:
        self.components: dict[str, ComponentTable] = {}
        self.tables: dict[str, list[str]] = {}
        """The tags of each."""
        self.rows: dict[str, Row] = {}
        self._columns: dict[str, Columns] = {}
        in_tasks = _headers([task.model_dump() for task in study.tasks.values()])
        problems = Problems()
        for name, table in study.components.items():
            if table.rows is None:
                self.components[name] = table
                continue
            with problems.at(f"components.{name}"):
                self._add_table(name, table, in_tasks, context, is_taken)
        problems.raise_if_any()

    def read_for(self, task: Task) -> None:
        """Give each component that the task can meet the numbers that it reads. Refuses one that has none."""
        handled = [target for effect in task.effects for target in effect.targets]
        self._read_cells(task, parts_of(replace(task, effects=()), Node), handled)
        for effect in task.effects:
            self._read_cells(task, parts_of(effect, Node), effect.targets or handled)

    def _read_cells(self, task: Task, formulas: Iterable[Node], each: Sequence[str]) -> None:
        for call in dict.fromkeys(call for call in calls_in(*formulas) if call.header):
            (pronoun,) = names_in(call)
            met = set(task.reach(each if pronoun == "each" else ["it"], self.components))
            if plain := [name for name in self.components if name in met and name not in self.rows]:
                raise Refusal(
                    f"reads {pronoun}.{call.header}, but {pronoun} can be {plain[0]}, which is no row of a table"
                )
            for table, tags in self.tables.items():
                self._fill(table, call.header, [tag in met for tag in tags])

    def _fill(self, table: str, header: str, wanted: list[bool]) -> None:
        if any(wanted):
            tags = [tag for tag, is_wanted in zip(self.tables[table], wanted, strict=True) if is_wanted]
            for tag, value in zip(tags, self._columns[table].numbers(header, np.array(wanted)).tolist(), strict=True):
                self.rows[tag] = replace(self.rows[tag], cells={**self.rows[tag].cells, header: value})

    def _add_table(
        self, name: str, table: ComponentTable, in_tasks: list[str], context: Context, is_taken: Callable[[str], bool]
    ) -> None:
        assert table.rows is not None
        if table.count != 1:
            raise Refusal("cannot be given with rows: each row is one unit", "count")
        keys = table.model_dump(exclude={"rows"}, exclude_unset=True)
        headers, key = [*_headers(keys), *in_tasks], f"components.{name}.rows"
        columns = self._columns[name] = Columns(table.rows, {"name": table.rows.name}, headers, context, key, MAX_NAMES)
        records, tags = columns.records, columns.records.texts("name")
        first_rows = {tag: place for place, tag in reversed(list(enumerate(tags)))}
        records.refuse([not tag for tag in tags], "name", "is no tag", "Every row needs one")
        records.refuse([first_rows[tag] < place for place, tag in enumerate(tags)], "name", "is given twice")
        records.refuse([is_taken(tag) or tag in self.rows for tag in tags], "name", "is already a name in the study")
        if len(self.components) + len(tags) > MAX_NAMES:
            raise Refusal(f"brings the study to more than {MAX_NAMES:,} components", "rows")
        self.tables[name] = tags
        for place, tag in enumerate(tags):
            self.rows[tag] = Row(name, records.rows.place(place), {})
        for header in _headers(keys, numbers_only=True):
            self._fill(name, header, [True] * len(tags))
        for place, tag in enumerate(tags):
            self.components[tag] = ComponentTable.model_validate(self._written_out(keys, tag, place))

    def _written_out(self, given: Any, tag: str, place: int, key: str = "") -> Any:
        row = self.rows[tag]
        if isinstance(given, dict):
            return {name: self._written_out(part, tag, place, _key_in(key, name)) for name, part in given.items()}
        if isinstance(given, list):
            return [self._written_out(part, tag, place, key) for part in given]
        if not isinstance(given, str) or key in _FILE_KEYS:
            return given
        if header := _label_header(given, key):
            return self._columns[row.table].label(header, place)
        return _CELL.sub(lambda found: f"({row.cells[found[1]]!r})", given)


def _key_in(outer: str, name: str) -> str:
    """The names within `at` are the user's own."""
    return outer if outer == "at" else name


def _label_header(text: str, key: str) -> str:
    """Where a fit's group or condition is just one column, its cells may be words."""
    found = _CELL.fullmatch(text.strip())
    return found[1] if found and key in _NAMES_A_PART_OF_A_FIT else ""


def _headers(given: Any, numbers_only: bool = False) -> list[str]:
    texts = [text for text, key in _texts(given) if not (numbers_only and _label_header(text, key))]
    return list(dict.fromkeys(header for text in texts for header in _CELL.findall(text)))


def _texts(given: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(given, dict):
        for name, part in given.items():
            yield from _texts(part, _key_in(key, name))
    elif isinstance(given, list):
        for part in given:
            yield from _texts(part, key)
    elif isinstance(given, str) and key not in _FILE_KEYS:
        yield given, key
