"""From the rows of the data file to units on their paths."""

import numpy as np

from framework.context import Context
from framework.errors import Problems, StudyError
from framework.kinds.timescales.schema import MAX_PATHS, AgeRecords, TimescalesStudy, UsagePath
from framework.report.formats import count, number
from framework.tables import FAILED, Records, life_columns
from framework.tables.spelling import folded
from modules.arrays import Bools, Floats, Ints
from modules.errors import suggestion
from modules.timescales.sample import Units

MAX_ROWS, MAX_AGES = 1_000_000, 2_000_000  # ages are rows times scales


def read_units(
    study: TimescalesStudy, data: AgeRecords, problems: Problems, context: Context
) -> tuple[Units, list[str]]:
    """The units, and the names of their paths."""
    scales = {f"scales.{place}": scale for place, scale in enumerate(data.scales)}
    columns = scales if data.path is None else scales | {"path": data.path}
    records = life_columns.read_life_table(data, columns, context, min(MAX_ROWS, MAX_AGES // len(scales)))
    if data.skip_bad_ages:
        records = life_columns.without_bad_ages(records, list(scales), context)
    ages, failed, counts = _read_columns(records, list(scales), data, context)
    unused = (ages.min(axis=0) == 0) & (counts > 0)
    if unused.any():
        context.warn(
            f"Dropped {count(counts[unused].sum(), 'suspended unit')} with an age of 0 ({records.rows[unused].text()})."
        )
    kept = ~unused & (counts > 0)
    if not failed[kept].any():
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


def _read_columns(
    records: Records, scales: list[str], data: AgeRecords, context: Context
) -> tuple[Floats, Bools, Ints]:
    problems = Problems()
    ages, failed = [], np.zeros(len(records), dtype=bool)  # until statuses are understood, an age of 0 is no fault
    with problems.at():
        failed = life_columns.statuses(records, data) == FAILED
    for role in scales:
        with problems.at():
            ages.append(age := life_columns.ages(records, role, context))
            records.refuse((age == 0) & failed, role, "must be above 0 on a failure", life_columns.skip_advice(records))
    with problems.at():
        counts = life_columns.counts(records)
    problems.raise_if_any()
    return np.array(ages), failed, counts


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
