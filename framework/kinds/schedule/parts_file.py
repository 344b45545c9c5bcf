"""The parts of a study: the rows of its [data] table, with its [parts] tables laid over them."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from framework.context import Context
from framework.kinds.schedule.schema import MOST_MONEY, MOST_PARTS, PartsFile, PartTable, ScheduleStudy
from framework.report.formats import count
from framework.tables import SUSPENDED, Records, StatusCodes, read_table
from framework.tables.roles import FAILED_PART
from framework.tables.spelling import folded
from framework.tables.statuses import meanings
from framework.tables.unread import Role, are_numbers, are_words
from modules.errors import Refusal

_TIMES = ("life", "age", "remaining_life", "min_end_life")
_AMOUNTS = ("cost", "end_value", "removal_cost")
_LINKS = ("after_all", "after_any")
_COLUMNS = (*_TIMES, *_AMOUNTS, "failed", "module", *_LINKS)
_CONDITION = ("age", "remaining_life", "failed")
_WITH_SPACES = " "  # ends the role of a default header spelled with spaces for underscores


def _role(without: str, *names: str, of_words: bool = False) -> Role:
    return Role(without, are_words if of_words else are_numbers, names, is_found_by_name=True)


_ROLES = {
    "life": _role("no part of the file has a life", "limit", "interval", "tbo"),
    "age": _role("no part has an age", "tsn", "csn", "since new", "since overhaul", "used"),
    "remaining_life": _role("no part has a remaining life", "remaining", "left", "rul"),
    "min_end_life": _role("no life must be left at the horizon", "end life", "minimum life", "return condition"),
    "cost": _role("no part of the file has a price", "price"),
    "end_value": _role("life left at the horizon earns nothing", "residual", "salvage"),
    "removal_cost": _role("taking a part out costs nothing", "removal", "labour", "labor"),
    "failed": replace(FAILED_PART, is_found_by_name=True),
    "module": _role("no part is in a module", "assembly", of_words=True),
    "after_all": _role("no part waits for all of some others", "after", of_words=True),
    "after_any": _role("no part waits for one of some others", of_words=True),
}


@dataclass(frozen=True)
class PartList:
    tables: dict[str, PartTable]
    rows: dict[str, str] = field(default_factory=dict)
    """Where in the file a part stands."""
    note: str = ""
    """What was read from the file."""

    def key(self, name: str, key: str) -> str:
        """How an error names this key of this part."""
        return f"parts.{name}.{key}" + (f" ({self.rows[name]})" if name in self.rows else "")


def part_list(study: ScheduleStudy, context: Context) -> PartList:
    if study.data is None:
        return PartList(study.parts)
    records, roles = _read(study.data, context)
    names = records.texts("name")
    records.refuse([not name for name in names], "name", "must name the part")
    repeats = Counter(names)
    records.refuse([repeats[name] > 1 for name in names], "name", "must differ from every other part's name")
    columns = {key: _cells(records, key, role, study.data, {*names, *study.parts}) for key, role in roles.items()}
    if "module" in columns:
        columns["module"] = _as_spelled(columns["module"], study.modules)
    for key in columns.keys() & set(_LINKS):
        spelled = iter(_as_spelled([name for cell in columns[key] for name in cell], [*names, *study.parts]))
        columns[key] = [[next(spelled) for _ in cell] for cell in columns[key]]
    given: dict[str, dict[str, Any]] = {
        name: {key: cells[row] for key, cells in columns.items() if cells[row] is not None}
        for row, name in enumerate(names)
    }
    for name in {**given, **study.parts}:
        given[name] = _merged(given.get(name, {}), study.parts.get(name, PartTable()))
    if len(given) > MOST_PARTS:
        raise Refusal(f"may have at most {MOST_PARTS:,} parts, got {len(given):,} with those in data", "parts")
    failed = f", {sum(filter(None, columns['failed']))} of them failed," if "failed" in columns else ""
    headers = ", ".join(records.headers[role] for role in ("name", *roles.values()))
    if roles.keys().isdisjoint(_CONDITION):
        context.warn(f"{study.data.file} has no column age or remaining_life, so its parts were taken to be new.")
    return PartList(
        {name: PartTable(**keys) for name, keys in given.items()},
        {name: f"{study.data.file}, row {row}" for name, row in zip(names, records.row_numbers, strict=True)},
        f"Read {count(len(names), 'part')}{failed} from {study.data.file}, using the columns {headers}.",
    )


def _as_spelled(texts: list[str | None], known: Iterable[str]) -> list[str | None]:
    """Each text as the one known name that it is in another letter case; or else as it stands."""
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(known):
        spellings.setdefault(folded(name), []).append(name)
    only = {key: names[0] for key, names in spellings.items() if len(names) == 1}
    return [text and only.get(folded(text), text) for text in texts]


def _merged(row: dict[str, Any], table: PartTable) -> dict[str, Any]:
    """A row's keys under a table's. The table's word on the part's condition is the only one; else a failure is."""
    keys = {key: getattr(table, key) for key in table.model_fields_set}
    if table.failed or table.age is not None or table.remaining_life is not None:
        row = {key: value for key, value in row.items() if key not in _CONDITION}
    elif keys.get("failed", row.get("failed")):
        row = {key: value for key, value in row.items() if key not in ("age", "remaining_life")}
    return row | keys


def _read(spec: PartsFile, context: Context) -> tuple[Records, dict[str, str]]:
    """The records, and the role under which each key's column was found."""
    named = {key: header for key in ("name", *_COLUMNS) if (header := getattr(spec, key)) is not None}
    taken = {header.strip().casefold().replace(" ", "_") for header in named.values()}
    usual = {key: key for key in _COLUMNS if key not in named and key not in taken}
    spaced = {key + _WITH_SPACES: key.replace("_", " ") for key in usual if "_" in key}
    records = read_table(spec, named, context, optional=usual | spaced, most_rows=MOST_PARTS, unnamed=_ROLES)
    roles = {}
    for key in _COLUMNS:
        found = [role for role in (key, key + _WITH_SPACES) if role in records]
        if len(found) > 1:
            raise Refusal(f"{spec.file} has both '{key}' and '{spaced[found[1]]}'; name the one to use", f"data.{key}")
        if found:
            roles[key] = found[0]
    return records, roles


def _cells(records: Records, key: str, role: str, spec: PartsFile, names: set[str]) -> list[Any]:
    """A column as values of `key`, with None for a blank."""
    texts = records.texts(role)
    if key == "module":
        return [text or None for text in texts]
    if key in _LINKS:
        return [[text] if text in names else re.findall(r"[^,;|\s](?:[^,;|]*[^,;|\s])?", text) for text in texts]
    if key == "failed":
        codes = spec.codes or StatusCodes()
        usual = [word for word, status in meanings(codes).items() if status == SUSPENDED]
        return (records.statuses(role, codes.model_copy(update={"suspended": [*usual, ""]})) != SUSPENDED).tolist()
    numbers = records.numbers(role, blank=np.nan, durations=key in _TIMES)
    records.refuse(numbers < 0, role, "must be 0 or more")
    if key == "life":
        records.refuse(numbers == 0, role, "must be above 0, or blank for a part that is never replaced")
    if key in _AMOUNTS:
        records.refuse(numbers > MOST_MONEY, role, f"must be at most {MOST_MONEY:g}")
    return [None if np.isnan(number) else number for number in numbers.tolist()]
