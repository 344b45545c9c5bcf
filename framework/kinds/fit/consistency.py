"""What the keys of a `fit` study must agree on, before any file is read."""

import datetime
from collections.abc import Iterator
from typing import Any

from framework.errors import Problems
from framework.kinds.fit.clock import CALENDAR_UNITS, calendar_unit
from framework.kinds.fit.schema import CRACK_PARAMETERS, MAX_MOMENT_POINTS, FitData, FitStudy
from framework.report.formats import listing
from framework.schema import Table
from framework.tables.dates import seconds_of
from framework.tables.limits import SMALLEST

WITHOUT_COVARIATES = ("weibull3", "weibull_mixture")

_OF_A_LOG = ("meter", "restored", "merge_within", "first_life", "register", "skip_unregistered")
_OF_LIVES = ("failed", "codes", "unit", "entry", "date", "since", "as_of", "usage_per_day", "by", *_OF_A_LOG)

# For each model: the top-level keys, the roles and the keys of a unit that it takes besides the common ones.
_KEYS: dict[str, dict[str, tuple[str, ...]]] = {
    "distribution": {
        "": ("distributions", "shape", "b_lives", "bandwidth", "life", "units", "covariates", "conditions"),
        "data": (*_OF_LIVES, "last_good", "count", "installed", "removed", "mode"),
        "units": ("age", "group"),
    },
    "repairs": {"": ("processes",), "data": (*_OF_LIVES, "station", "time_between"), "units": ()},
    "crack": {
        "": ("limit", "initial_length", "parameter_uncertainty", *CRACK_PARAMETERS, "units"),
        "data": ("unit", "length"),
        "units": ("times", "lengths"),
    },
    "wear": {
        "": ("limit", "new", "resolution", "exponent", "b_lives"),
        "data": ("unit", "reading", "date", "installed", "usage_per_day", "by"),
        "units": (),
    },
}
# For each layout of lives: what it is, and the keys that it does not take.
_LAYOUTS = {
    "ages": ("a table of ages", ("since", "as_of", "usage_per_day", *_OF_A_LOG)),
    "dates": ("lives from installed and removed", ("time", "last_good", "entry", *_OF_A_LOG)),
    "log": ("a log of work orders", ("time", "time_between", "last_good", "entry", "count", "installed", "removed")),
}


def check_keys(study: FitStudy) -> None:
    """Refuse keys that do not go together, all at once."""
    problems = Problems()
    places = [("", "", study), ("data", "data.", study.data)]
    for table, prefix, keys in [*places, *(("units", f"units.{n}.", u) for n, u in (study.units or {}).items())]:
        for key, _ in _given(keys):
            owners = [model for model, own in _KEYS.items() if key in own[table]]
            if owners and study.model not in owners:
                wanted = " or ".join(f'"{owner}"' for owner in owners)
                problems.add(prefix + key, f'belongs to model = {wanted}, but the model is "{study.model}"')
    checks = {
        "distribution": _check_distribution,
        "repairs": _check_repairs,
        "crack": _check_crack,
        "wear": _check_wear,
    }
    checks[study.model](study, problems)
    if study.scenarios and "moment" in study.scenarios.methods and study.scenarios.points > MAX_MOMENT_POINTS:
        message = f"must be at most {MAX_MOMENT_POINTS} for the moment method, got {study.scenarios.points}"
        problems.add("scenarios.points", message)
    problems.raise_if_any()


def _given(table: Table | None) -> Iterator[tuple[str, Any]]:
    """The keys that have a value, as the study spells them."""
    for name, value in table or ():
        if value is not None:
            yield type(table).model_fields[name].alias or name, value  # type: ignore[union-attr]


def _check_distribution(study: FitStudy, problems: Problems) -> None:
    if study.life is None and study.data is None:
        problems.add("data", "is required, unless life gives the distribution")
    for key in ("data", "distributions", "shape", "bandwidth", "covariates", "conditions"):
        if study.life is not None and getattr(study, key) is not None:
            problems.add(key, "cannot go with life: nothing is fitted when the life is given")
    if study.shape is not None and "weibull" not in (study.distributions or ["weibull"]):
        problems.add("shape", "fixes the Weibull's shape, but distributions leaves weibull out")
    for name, unit in (study.units or {}).items():
        if unit.group is not None and not (study.data and study.data.by):
            problems.add(f"units.{name}.group", "needs data.by, the column of groups")
    if data := study.data:
        _check_lives(study, data, problems)
        _check_covariates(study, data, problems)
        if data.layout == "ages" and data.unit is not None:
            problems.add(
                "data.unit", 'belongs to lives from dates, to a log, or to model = "repairs", "crack" or "wear"'
            )
        if data.layout == "dates" and data.unit is not None and data.count is not None:
            problems.add("data.count", "cannot go with data.unit: a row that names its unit is one life")


def _check_covariates(study: FitStudy, data: FitData, problems: Problems) -> None:
    if study.conditions and not study.covariates:
        problems.add("conditions", "needs [covariates], which say how the conditions stretch life")
    if not study.covariates:
        return
    if not study.conditions:
        problems.add("conditions", "is required with covariates: at least one, such as use = { celsius = 130 }")
    for key in ("by", "mode"):
        if getattr(data, key) is not None:
            problems.add(f"data.{key}", "cannot go with covariates")
    if unfit := [name for name in study.distributions or () if name in WITHOUT_COVARIATES]:
        problems.add("distributions", f"{listing(unfit)} cannot go with covariates")


def _check_repairs(study: FitStudy, problems: Problems) -> None:
    if study.data is None:
        problems.add("data", "is required")
        return
    if study.data.unit is None:
        problems.add("data.unit", "is required: the column that says which unit each row belongs to")
    if study.data.time_between is not None and (study.data.time is not None or study.data.entry is not None):
        problems.add("data.time_between", "cannot go with time or entry, which are total ages")
    _check_lives(study, study.data, problems)


def _check_lives(study: FitStudy, data: FitData, problems: Problems) -> None:
    layout, foreign = _LAYOUTS[data.layout]
    for key, _ in _given(data):
        if key in foreign:
            problems.add(f"data.{key}", f"cannot go with {layout}")
    data.check_codes(problems)
    if data.codes and data.codes.ignored and data.layout != "log":
        problems.add("data.codes.ignored", f"cannot go with {layout}; leave rows out with data.where")
    if data.codes and data.codes.found_failed and data.layout != "ages":
        problems.add("data.codes.found_failed", f"cannot go with {layout}")
    if data.layout == "ages":
        if data.time is None and data.time_between is None:
            problems.add("data.time", "is required, unless dates give the ages: installed and removed, or a log's date")
    elif data.meter is None:
        _check_dated(study, data, problems)
    else:
        for key in ("date", "as_of", "usage_per_day"):
            if getattr(data, key) is not None:
                problems.add(f"data.{key}", "cannot go with meter, whose readings give the ages")
        if isinstance(data.since, datetime.date):
            problems.add("data.since", "must be a reading, since the log has a meter")
    if data.layout == "log":
        _check_log(data, problems)


def _check_dated(study: FitStudy, data: FitData, problems: Problems) -> None:
    _check_time_unit(study, data, problems)
    for key in ("installed", "removed") if data.layout == "dates" else ():
        if getattr(data, key) is None:
            problems.add(f"data.{key}", "is required: installed and removed go together")
    if data.as_of is None:
        problems.add("data.as_of", "is required with dates: the day on which the records end, such as 2024-12-31")
    if data.since is not None and not isinstance(data.since, datetime.date):
        problems.add("data.since", f"must be a date such as 2019-01-01, got {data.since:g}")
    elif data.since is not None and data.as_of is not None and seconds_of(data.since) >= seconds_of(data.as_of):
        problems.add("data.since", f"must be before as_of ({data.as_of}), got {data.since}")


def _check_log(data: FitData, problems: Problems) -> None:
    register = data.asset_register
    if data.unit is None:
        problems.add("data.unit", "is required: the column that says which unit each row belongs to")
    if data.meter is None and data.since is None and not (register and register.since):
        problems.add("data.since", "is required with date: the day from which the log is complete, such as 2019-01-01")
    if data.first_life == "original" and not (register and register.commissioned):
        problems.add("data.first_life", '"original" needs data.register with its column commissioned')
    if data.skip_unregistered and not register:
        problems.add("data.skip_unregistered", "needs data.register")
    columns = {"restored": data.restored} | {f"register.{key}": value for key, value in _given(register)}
    for key in ("restored", "register.commissioned", "register.since", "register.until") if data.meter else ():
        if isinstance(columns.get(key), list):
            problems.add(f"data.{key}", "must be one column of readings, since the log has a meter")


def _check_time_unit(study: FitStudy, data: FitData, problems: Problems) -> None:
    if data.usage_per_day is None and study.time_unit is not None and calendar_unit(study.time_unit) is None:
        units = ", ".join(f'"{unit}"' for unit in CALENDAR_UNITS)
        message = f'must be one of {units} for ages from dates, got "{study.time_unit}"; or set data.usage_per_day'
        problems.add("time_unit", message)


def _check_crack(study: FitStudy, problems: Problems) -> None:
    initial = study.initial_length or 0
    if study.limit is None:
        problems.add("limit", "is required: the length at which a part counts as failed")
    elif study.limit <= initial:
        problems.add("limit", f"must be above initial_length ({initial:g}), got {study.limit:g}")
    missing = [name for name in CRACK_PARAMETERS if getattr(study, name) is None]
    if study.data is None and missing:
        problems.add("data", f"is required to estimate {', '.join(missing)}")
    if study.data is None and not missing and not study.units:
        problems.add("units", "is required when there is no data: there is no part to predict")
    for role in ("time", "unit", "length"):
        if study.data is not None and getattr(study.data, role) is None:
            problems.add(f"data.{role}", 'is required for model = "crack"')
    for name, unit in (study.units or {}).items():
        times, lengths = unit.times or [], unit.lengths or []
        if len(times) != len(lengths):
            problems.add(f"units.{name}.lengths", f"needs one for each of {len(times)} times, got {len(lengths)}")
        elif any(t < SMALLEST and a > initial for t, a in zip(times, lengths, strict=True)):
            problems.add(f"units.{name}.lengths", "must be at most initial_length at age 0")


def _check_wear(study: FitStudy, problems: Problems) -> None:
    if study.limit is None:
        problems.add("limit", "is required: the reading at which a unit counts as failed")
    elif abs(study.limit - (study.new or 0)) < SMALLEST:
        problems.add("limit", f"must differ from new ({study.new:g}), the reading of a new unit")
    if not (data := study.data):
        problems.add("data", "is required")
        return
    for role in ("unit", "reading"):
        if getattr(data, role) is None:
            problems.add(f"data.{role}", 'is required for model = "wear"')
    if data.time is None and (data.date is None or data.installed is None):
        problems.add("data.time", "is required, or else date with installed")
    elif data.time is None:
        _check_time_unit(study, data, problems)
    for key in ("date", "installed", "usage_per_day") if data.time is not None else ():
        if getattr(data, key) is not None:
            problems.add(f"data.{key}", "cannot go with time, which gives the ages")
