"""Readings of wear, as the steps between each unit's inspections."""

import numpy as np

from framework.context import Context
from framework.kinds.fit.clock import seconds_in_a_unit
from framework.kinds.fit.samples import WearSample
from framework.kinds.fit.schema import FitData, FitStudy
from framework.kinds.fit.traits import Columns, Traits, trait_columns
from framework.kinds.fit.working import Working
from framework.report.formats import number
from framework.tables import Records, read_table
from framework.tables.date_columns import date_roles
from framework.tables.labels import Labels
from framework.tables.life_columns import ages, skip_rows, without_bad_ages
from framework.tables.limits import LARGEST
from modules.arrays import Floats
from modules.errors import Refusal
from modules.estimation.wear import Steps

MAX_WEAR_ROWS, MAX_WORN_UNITS = 200_000, 10_000
_ROUNDING = 1e-12  # of the readings, so that one which falls short by just the resolution is within it


def wear_limit(study: FitStudy) -> float:
    assert study.limit is not None
    return abs(study.limit - (study.new or 0.0))


def read_wear(study: FitStudy, context: Context) -> WearSample:
    data = study.data
    assert data is not None and study.limit is not None
    columns = {role: header for role in ("unit", "reading", "time") if (header := getattr(data, role)) is not None}
    columns |= (
        date_roles("date", data.date or []) | date_roles("installed", data.installed or []) | trait_columns(study)
    )
    records = _usable(read_table(data, columns, context, most_rows=MAX_WEAR_ROWS), data, context)
    units = records.labels("unit")
    records.refuse(units.blank, "unit", "must name the unit")
    if len(units.names) > MAX_WORN_UNITS:
        raise Refusal(f"'{data.file}' has {len(units.names):,} units; the limit is {MAX_WORN_UNITS:,}", "data")
    of_units = Columns(None, (records, units))
    traits = Traits.read(study, of_units)
    if data.time is None:
        age = _elapsed(records, of_units) * traits.usage[units.codes] / seconds_in_a_unit(study)
    else:
        age = ages(records, "time", context, "Dates go under data.date, with data.installed.", keep_zero=True)
    readings = records.numbers("reading", durations=False)
    records.refuse(np.abs(readings) > LARGEST, "reading", f"must be at most {LARGEST:g}")
    new = study.new or 0.0
    steps, last_age, last_wear = _steps(records, units, age, (readings - new) * np.sign(study.limit - new), study)
    if not len(steps):
        raise Refusal(f"'{data.file}' holds no reading at an age above 0", "data")
    every_unit = np.arange(len(units.names))
    return WearSample(steps, units.names, traits.groups, last_age, last_wear, every_unit, Working.of(records))


def _usable(records: Records, data: FitData, context: Context) -> Records:
    if not data.skip_bad_ages:
        return records
    if data.time is not None:
        return without_bad_ages(records, ["time"], context, keep_zero=True)
    date, installed = records.moments("date", "installed").values()
    return skip_rows(records, ~(date >= installed), context)


def _elapsed(records: Records, of_units: Columns) -> Floats:
    moments, advice = records.moments("date", "installed"), "To skip such rows, set data.skip_bad_ages = true"
    for role, values in moments.items():
        records.refuse(np.isnan(values), role, "must be a date", advice)
    of_units.one_each("installed", moments["installed"])  # a part that was replaced is another unit
    elapsed = moments["date"] - moments["installed"]
    records.refuse(elapsed < 0, "date", f"must not be before the date in '{records.headers['installed']}'", advice)
    return elapsed


def _steps(records: Records, units: Labels, age: Floats, wear: Floats, study: FitStudy) -> tuple[Steps, Floats, Floats]:
    """The steps, and each unit's age and wear at its last reading."""
    from pandas import Series

    order = np.lexsort((age, units.codes))
    unit, age, wear = units.codes[order], age[order], wear[order]
    in_file = np.argsort(order)
    is_first = np.diff(unit, prepend=-1) != 0
    start = np.where(is_first, 0.0, np.roll(age, 1))
    role = "time" if "time" in records else "date"
    records.refuse((~is_first & (age == start))[in_file], role, "must differ from the age at the unit's other readings")
    from_new = np.where(is_first & (age > 0), np.maximum(wear, 0.0), wear)
    highest = Series(from_new).groupby(unit).cummax().to_numpy()
    before = np.where(is_first, 0.0, np.roll(highest, 1))
    is_step, slack = age > 0, _ROUNDING * max(np.abs(wear).max(), abs(study.new or 0.0))
    if study.resolution is None:
        message = "must show more wear than the unit's highest reading so far, or than new"
        advice = "If the gauge is coarse, set resolution; if the part was replaced, give the new one another name"
        records.refuse((is_step & (wear <= before))[in_file], "reading", message, advice)
    else:
        message = (
            f"shows less wear than the unit's highest so far, by more than the resolution ({number(study.resolution)})"
        )
        advice = "If the part was replaced, give the new one another name"
        records.refuse((is_step & (before - wear > study.resolution + slack))[in_file], "reading", message, advice)
    steps = Steps(unit, start, age, highest - before, study.resolution or 0.0)
    is_last = np.roll(is_first, -1)
    return steps[is_step], age[is_last], highest[is_last]
