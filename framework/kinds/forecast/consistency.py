"""What the keys of a forecast study must agree on, before any file is read."""

from framework.context import Context
from framework.errors import Problems
from framework.kinds.forecast import limits
from framework.kinds.forecast.schema import Actuarial, FleetKeys, ForecastStudy, LifeKeys, SparesKeys
from framework.report.formats import count
from framework.schema import Table
from framework.tables.spec import TableFormat
from modules.forecast.life import INSPECTION, MAX_TIME


def check_keys(study: ForecastStudy, context: Context) -> None:
    problems = Problems()
    life = study.life
    if life.max_time is not None and life.inspection_ages and life.inspection_ages[-1] > life.max_time:
        problems.add(
            "life.inspection_ages", f"must be at most max_time ({life.max_time:g}), got {life.inspection_ages[-1]:g}"
        )
    (_check_estimated_life if study.data else _check_given_life)(study, problems)
    _check_fleets(study, problems)
    if study.backtest and not (study.data and study.data.period and study.data.position):
        problems.add("backtest", "needs [data] with its period and position columns")
    if study.backtest and study.data and study.data.count:
        problems.add("backtest", "follows single positions, so it cannot go with data.count")
    problems.raise_if_any()
    _warn_of_idle_keys(study, context)


def _check_given_life(study: ForecastStudy, problems: Problems) -> None:
    life, removal = study.life, study.life.inspection_removal
    if life.usage is None and not life.inspection_ages and life.max_time is None:
        problems.add("life", "needs usage, inspection_ages or max_time, or else [data] to estimate it from")
    if isinstance(life.usage, dict):
        for name in {INSPECTION, MAX_TIME} & set(life.usage):
            problems.add(f"life.usage.{name}", "is the name of a scheduled removal; call the usage cause otherwise")
    if life.inspection_ages and removal is None:
        problems.add("life.inspection_removal", "is required with inspection_ages: one probability, or one for each")
    elif removal and not life.inspection_ages:
        problems.add("life.inspection_ages", "is required with inspection_removal")
    elif isinstance(removal, list) and len(removal) != len(life.inspection_ages):
        wanted = f"one probability for each of the {count(len(life.inspection_ages), 'inspection age')}"
        problems.add("life.inspection_removal", f"needs {wanted}, or one number for all, got {len(removal)}")
    for key in _changed(life, LifeKeys(), ("estimate", "use_periods")):
        problems.add(f"life.{key}", "needs [data] to estimate the life from")


def _check_estimated_life(study: ForecastStudy, problems: Problems) -> None:
    life, interval = study.life, study.actuarial.interval
    for key in _changed(life, LifeKeys(), ("usage", "inspection_removal")):
        problems.add(f"life.{key}", "is estimated from [data]; remove one or the other")
    if life.max_time is None and life.estimate in ("empirical", "actuarial"):
        problems.add("life.max_time", f"is required: the {life.estimate} estimate says nothing beyond the records")
    if life.max_time and interval and not life.max_time / limits.MAX_INTERVALS <= interval <= life.max_time:
        allowed = f"max_time / {limits.MAX_INTERVALS:,} and max_time ({life.max_time:g})"
        problems.add("actuarial.interval", f"must be between {allowed}, got {interval:g}")
    if life.use_periods == "recommended" and study.data and not study.data.period:
        problems.add("life.use_periods", '"recommended" needs the column data.period')


def _check_fleets(study: ForecastStudy, problems: Problems) -> None:
    first = next(iter(study.fleets), "")
    from_records = [name for name, fleet in study.fleets.items() if fleet.ages is None and fleet.file is None]
    for name, fleet in study.fleets.items():
        key, periods = f"fleets.{name}", len(study.fleets[first].hours_per_unit)
        if len(fleet.hours_per_unit) != periods:
            problems.add(
                f"{key}.hours_per_unit",
                f"has {count(len(fleet.hours_per_unit), 'period')} but fleets.{first} has {periods}; programmes "
                "must be of equal length, with 0 for a period without flying",
            )
        if fleet.ages is not None and fleet.file is not None:
            problems.add(key, "takes either ages or file, not both")
        if fleet.file is None:
            plain = FleetKeys(hours_per_unit=[0])
            for unused in _changed(fleet, plain, ("age", "skip_bad_ages", *TableFormat.model_fields)):
                problems.add(f"{key}.{unused}", "describes a file, but the fleet names none")
            if isinstance(fleet.count, str):
                problems.add(
                    f"{key}.count", f"must be a whole number, since the fleet has no file, got {fleet.count!r}"
                )
        if name in from_records and not study.data:
            problems.add(key, "needs ages or file, or else [data] with running units")
        elif name in from_records[1:]:
            problems.add(key, f"needs ages or file: the running units of [data] are in fleets.{from_records[0]}")


def _warn_of_idle_keys(study: ForecastStudy, context: Context) -> None:
    if study.actuarial != Actuarial() and not (study.data and study.life.max_time):
        context.warn("[actuarial] has no effect without both [data] and life.max_time.")
    if not study.fleets and study.spares != SparesKeys():
        context.warn("[spares] has no effect without a fleet.")
    elif study.spares.turnaround is None:
        for key in _changed(study.spares, SparesKeys(), ("service_level", "in_shop")):
            context.warn(f"spares.{key} has no effect: the stock is worked out only with spares.turnaround.")


def _changed(table: Table, default: Table, keys: tuple[str, ...]) -> list[str]:
    """By value, so that a study with its defaults written out is still accepted."""
    return [key for key in keys if getattr(table, key) != getattr(default, key)]
