"""From the rows of the data file to units on their paths."""

import numpy as np

from framework.context import Context
from framework.errors import Problems, StudyError
from framework.kinds.timescales.schema import LARGEST, MAX_PATHS, SMALLEST, AgeRecords, TimescalesStudy, UsagePath
from framework.report.formats import count, number
from framework.tables import FAILED, FOUND_FAILED, Records, read_table
from framework.tables.spelling import folded
from modules.arrays import Bools, Floats, Ints
from modules.errors import suggestion
from modules.timescales.sample import Units

MAX_COUNT = 1_000_000_000


def read_units(
    study: TimescalesStudy, data: AgeRecords, problems: Problems, context: Context
) -> tuple[Units, list[str]]:
    """The units, and the names of their paths."""
    scales = {f"scales.{place}": scale for place, scale in enumerate(data.scales)}
    others = {"failed": data.failed, "count": data.count, "path": data.path}
    columns = scales | {role: name for role, name in others.items() if name is not None}
    records = read_table(data, columns, context, optional={} if data.failed else {"unnamed": "failed"})
    if "unnamed" in records:
        context.warn(f"data.failed does not name the column 'failed' of {data.file}, so every row counts as a failure.")
    ages, failed, counts = _read_columns(records, list(scales), data)
    kept = ages.min(axis=0) > 0
    if not kept.all():
        context.warn(
            f"Dropped {count(counts[~kept].sum(), 'suspended unit')} with an age of 0 "
            f"({data.file}, first in row {records.row_numbers[~kept][0]})."
        )
    if not failed.any():
        raise StudyError(f"data.failed: {data.file} has no failures, only {count(counts.sum(), 'suspension')}")
    names, path = _read_paths(records, kept, study, problems) if "path" in records else ([], np.zeros(kept.sum(), int))
    ages, failed, counts = ages[:, kept], failed[kept], counts[kept]
    settings = [study.paths.get(name, UsagePath()) for name in names]
    shares = path_shares(names, settings, np.bincount(path, counts).astype(float), problems)
    rates = np.bincount(path, counts * ages[min(1, len(ages) - 1)]) / np.bincount(path, counts * ages[0])
    for place, (name, given) in enumerate(zip(names, settings, strict=True)):
        if given.usage_rate is not None:
            if len(ages) > 1 and not 2 / 3 < given.usage_rate / rates[place] < 3 / 2:
                context.warn(
                    f"paths.{name}.usage_rate is {number(given.usage_rate)}, but the path's records show "
                    f"{number(rates[place])} {data.scales[1]} per unit of {data.scales[0]}."
                )
            rates[place] = given.usage_rate
    return Units(ages, failed, counts, path, shares, rates), names


def _read_columns(records: Records, scales: list[str], data: AgeRecords) -> tuple[Floats, Bools, Ints]:
    problems = Problems()
    ages, failed, counts = [], np.ones(len(records), dtype=bool), np.ones(len(records))
    if "failed" in records:
        failed[:] = False  # until the column is understood, an age of 0 is no fault
        with problems.at():
            statuses = records.statuses("failed", data.codes)
            failed = statuses == FAILED
            records.refuse(statuses == FOUND_FAILED, "failed", "must be a failure at a known age or a suspension")
    for role in scales:
        with problems.at():
            ages.append(age := records.numbers(role))
            records.refuse((age < 0) | ((age == 0) & failed), role, "must be above 0")
            extreme = (age > LARGEST) | ((age > 0) & (age < SMALLEST))
            records.refuse(extreme, role, f"must lie between {SMALLEST:g} and {LARGEST:g}")
    if "count" in records:
        with problems.at():
            counts = records.numbers("count")
            unusable = (counts < 1) | (counts > MAX_COUNT) | (counts % 1 != 0)
            records.refuse(unusable, "count", f"must be a whole number from 1 to {MAX_COUNT:,}")
    problems.raise_if_any()
    return np.array(ages), failed, counts.astype(np.int64)


def _read_paths(records: Records, kept: Bools, study: TimescalesStudy, problems: Problems) -> tuple[list[str], Ints]:
    """The paths' names, as the study spells them or else as the file first does, and each kept row's path."""
    texts = records.texts("path")
    records.refuse(kept & np.array([not text for text in texts]), "path", "must name the unit's path")
    texts = [text for text, keep in zip(texts, kept, strict=True) if keep]
    spelling = {folded(name): name for name in study.paths}
    name_of = {text: spelling.setdefault(folded(text), text) for text in dict.fromkeys(texts)}
    places = {name: place for place, name in enumerate(dict.fromkeys(name_of.values()))}
    header = records.headers["path"]
    if len(places) > MAX_PATHS:
        raise StudyError(f"data.path: column '{header}' names {len(places):,} paths; the limit is {MAX_PATHS:,}")
    for name in study.paths:
        if name not in places:
            problems.add(f"paths.{name}", f"no unit has this path in column '{header}'{suggestion(name, places)}")
    return list(places), np.array([places[name_of[text]] for text in texts])


def path_shares(names: list[str], paths: list[UsagePath], default: Floats, problems: Problems) -> Floats:
    lacking = [name for name, path in zip(names, paths, strict=True) if path.share is None]
    if len(lacking) < len(names):
        for name in lacking:
            problems.add(f"paths.{name}.share", "is required, since other paths have one; give all or none")
    shares = default if lacking or not names else np.array([path.share for path in paths])
    return shares / shares.sum()
