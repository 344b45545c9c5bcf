"""The faults of a study, from its tables and its file, each in its dispatch class."""

from collections import Counter
from dataclasses import dataclass
from typing import get_args

import numpy as np

from framework.context import Context
from framework.errors import Problems
from framework.kinds.tld.schema import MAX_FAULTS, MAX_RATE, FaultsFile, FaultTable, TldStudy
from framework.report.formats import count, listing, number
from framework.report.units import duration, per_time
from framework.tables import Records, read_table
from framework.tables.unread import Cells, Role
from modules.dispatch.markov import Control, Dispatch, classify
from modules.errors import Refusal, suggestion

CLASSES: tuple[Dispatch, ...] = get_args(Dispatch)  # from the most lenient
CLASS_WORDS = {"long": "long-time", "short": "short-time", "none": "no-dispatch"}

_USUAL_HEADERS = {"name": ("name", "fault"), "lotc_rate": ("lotc_rate", "lotc rate"), "dispatch": ("dispatch",)}
_RATES = ("rate", "lotc_rate")
_MOST_HINTS = 5


def _are_classes(cells: Cells) -> bool:
    return {cell.casefold() for cell in cells} <= set(CLASSES) and {cell.casefold() for cell in cells} != {"none"}


_DISPATCH = Role(
    "each fault's class follows from its rates",
    could_hold=lambda cells: len(cells) <= 2 * len(CLASSES),  # in a site's own words, and some of them in two spellings
    names=("class", "category", "tld"),
    gives_away=_are_classes,
    is_found_by_name=True,
)


@dataclass(frozen=True)
class Faults:
    names: list[str]
    control: Control

    def counted(self) -> str:
        sizes = Counter(self.control.dispatch)
        classes = ", ".join(f"{sizes[one]:,} {CLASS_WORDS[one]}" for one in CLASSES if sizes[one])
        return f"{count(len(self.names), 'fault')} ({classes})"


def read_faults(study: TldStudy, context: Context) -> Faults:
    problems, tables = Problems(), {}
    if study.long_limit > study.short_limit:
        problems.add("long_limit", f"must be at most short_limit, {study.short_limit:g}, got {study.long_limit:g}")
    with problems.at():
        tables = _laid_over(_from_file(study.data, context) if study.data else {}, study.faults, context)
    problems.raise_if_any()
    rates, added = (np.array([getattr(one, key) for one in tables.values()], float) for key in _RATES)
    base = study.base_lotc_rate
    limits = study.long_limit, study.short_limit
    earned = {name: classify(base + rise, *limits) for name, rise in zip(tables, added, strict=True)}
    given = {name: one.dispatch or earned[name] for name, one in tables.items()}
    if lenient := [name for name in tables if CLASSES.index(given[name]) < CLASSES.index(earned[name])]:
        names = listing(lenient)
        context.warn(
            f"The dispatch class given to {names} is more lenient than long_limit and short_limit allow. It was kept."
        )
    return Faults(list(tables), Control(base, rates, added, tuple(given.values())))


def describe(study: TldStudy, faults: Faults) -> list[str]:
    """What `run` would do."""
    limit = f"the limit of {number(study.lotc_limit)} {per_time('hour')}"
    if study.long_interval is None:
        task = f"Finds the longest long-time interval that meets {limit}"
    else:
        task = f"Judges a long-time interval of {duration(study.long_interval, default='hours')} against {limit}"
    return [f"Read {faults.counted()}.", f"{task}, then simulates the inspections."]


def _laid_over(rows: dict[str, FaultTable], tables: dict[str, FaultTable], context: Context) -> dict[str, FaultTable]:
    """The file's rows, with the study's tables added or replacing their cells."""
    problems, faults = Problems(), rows | tables
    if not faults:
        problems.add("faults", "needs at least one fault, such as [faults.sensor] with rate and lotc_rate, or [data]")
    elif len(faults) > MAX_FAULTS:
        problems.add("faults", f"may have at most {MAX_FAULTS:,} items, got {len(faults):,} with those in data")
    for name, table in tables.items():
        missing = [key for key in _RATES if getattr(table, key) is None]
        if not name.strip():
            problems.add(f"faults.{name}", "a name cannot be blank")
        elif name in rows:
            faults[name] = rows[name].model_copy(update=table.model_dump(exclude_none=True))
            if not missing:
                context.warn(f"faults.{name} replaces the row of that name in the data file; it is not a second fault.")
        elif missing:
            hint = suggestion(name, rows) if len(problems.lines) < _MOST_HINTS else ""
            why = f" for a fault that has no row in the data file{hint}" if rows else ""
            for key in missing:
                problems.add(f"faults.{name}.{key}", f"is required{why}")
    problems.raise_if_any()
    return faults


def _from_file(spec: FaultsFile, context: Context) -> dict[str, FaultTable]:
    named = {key: header for key in ("rate", *_USUAL_HEADERS) if (header := getattr(spec, key)) is not None}
    usual = {header: header for key, headers in _USUAL_HEADERS.items() if key not in named for header in headers}
    records = read_table(spec, named, context, optional=usual, most_rows=MAX_FAULTS, unnamed={"dispatch": _DISPATCH})
    name, added = (_role(records, key, spec) for key in ("name", "lotc_rate"))
    names = records.texts(name)
    repeats = Counter(names)
    records.refuse([not one for one in names], name, "must name the fault")
    records.refuse([repeats[one] > 1 for one in names], name, "must differ from every other fault's name")
    columns = [records.numbers(role, durations=False) for role in ("rate", added)]
    for role, values in zip(("rate", added), columns, strict=True):
        records.refuse(
            (values < 0) | (values > MAX_RATE), role, f"must be a rate {per_time('hour')}, from 0 to {MAX_RATE:g}"
        )
    classes = [""] * len(names)
    if "dispatch" in records:
        classes = [text.casefold() for text in records.texts("dispatch")]
        records.refuse([one not in ("", *CLASSES) for one in classes], "dispatch", "must be long, short, none or blank")
    return {
        one: FaultTable.model_validate({"rate": float(rate), "lotc_rate": float(rise), "dispatch": dispatch or None})
        for one, rate, rise, dispatch in zip(names, *columns, classes, strict=True)
    }


def _role(records: Records, key: str, spec: FaultsFile) -> str:
    """The role under which a needed column was found."""
    found = [role for role in _USUAL_HEADERS[key] if role in records]
    if len(found) != 1:
        first, second = _USUAL_HEADERS[key]
        has = f"both '{first}' and '{second}'" if found else f"no column '{first}' or '{second}'"
        raise Refusal(f"{spec.file} has {has}; name the column to use", f"data.{key}")
    return found[0]
