"""From a valid study to what the mathematics takes: the life, the fleets and the spares, within the limits."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from framework.context import Context
from framework.errors import Problems
from framework.kinds.forecast import limits, sizes
from framework.kinds.forecast.consistency import check_keys
from framework.kinds.forecast.evidence import Evidence, weigh_records
from framework.kinds.forecast.records import Logbook, read_logbook
from framework.kinds.forecast.schema import FleetKeys, ForecastStudy, LifeKeys, SparesKeys
from framework.laws import Law, resolve_law
from framework.report.formats import number
from framework.tables import life_columns, read_table
from framework.tables.roles import COUNT
from modules.arrays import Floats, Ints
from modules.distributions import Distribution
from modules.errors import Refusal
from modules.forecast.backtest import PastPeriod, past_period
from modules.forecast.fleet import Fleet, Spares
from modules.forecast.life import USAGE, Life, check_workable


@dataclass(frozen=True)
class Inputs:
    """The life comes from the `usage` laws given, or from the `evidence` of records. `past` is what to back-test."""

    study: ForecastStudy
    life: Life
    usage: dict[str, Distribution]
    evidence: Evidence | None
    fleets: list[Fleet]
    spares: Spares
    runs: int
    past: dict[int | str, PastPeriod]

    @property
    def positions(self) -> int:
        return sum(len(fleet.ages) for fleet in self.fleets)

    def usage_table(self) -> dict[str, Any] | None:
        """The usage life as a study file would write it, if it is a given or fitted distribution."""
        if self.evidence:
            fit = self.evidence.estimate.parametric
            return fit.usage.as_table() if fit and fit.usage else None
        tables = {name: law.as_table() for name, law in self.usage.items()}
        return tables if isinstance(self.study.life.usage, dict) else tables.get(USAGE)


def prepare(study: ForecastStudy, context: Context) -> Inputs:
    check_keys(study, context)
    logbook = read_logbook(study.data, study.life, context) if study.data else None
    evidence = weigh_records(logbook, study, context) if logbook else None
    usage = _given_usage(study.life, context)
    life = evidence.estimate.life if evidence else _given_life(study.life, usage)
    problems, fleets, spares, past = Problems(), [], Spares(), {}
    for name, keys in study.fleets.items():
        with problems.at():
            fleets.append(_fleet(keys, f"fleets.{name}", life, logbook, context))
    with problems.at():
        spares = _spares(study.spares, life, context)
    if study.backtest and evidence:
        with problems.at():
            past = _past_periods(evidence, study.backtest.periods)
    problems.raise_if_any()
    runs = study.simulation.runs + (study.simulation.antithetic and study.simulation.runs % 2)
    if fleets:
        sizes.check_forecast(life, dict(zip(study.fleets, fleets, strict=True)), spares, runs)
    return Inputs(study, life, usage, evidence, fleets, spares, runs, past)


def _given_usage(keys: LifeKeys, context: Context) -> dict[str, Distribution]:
    until = keys.max_time or math.inf
    for law in keys.usage.values() if isinstance(keys.usage, dict) else [keys.usage]:
        _warn_of_another_unit(law, context)
    if isinstance(keys.usage, dict):
        return {name: _workable(law, until, f"life.usage.{name}", context) for name, law in keys.usage.items()}
    return {USAGE: _workable(keys.usage, until, "life.usage", context)} if keys.usage else {}


def _warn_of_another_unit(law: Law | float | None, context: Context) -> None:
    """The programme's key says hours, so a life in days or miles is more likely a slip here than elsewhere."""
    if not isinstance(law, Law) or law.fit is None or context.time_unit is not None:
        return
    from framework.kinds.fit.clock import are_one_unit
    from framework.kinds.fit.linked import linked_life

    with suppress(Refusal):  # it is reported under its own key
        if (unit := linked_life(law, context).time_unit) and not are_one_unit(unit, "hours"):
            context.warn(
                f"{law.fit} has its ages in {unit}, so hours_per_unit and every age here were taken as {unit} too. If "
                f'they are, set time_unit = "{unit}".'
            )


def _workable(given: Law | float, until: float, key: str, context: Context) -> Distribution:
    law = resolve_law(given, key, context)
    try:
        check_workable(law, until)
    except Refusal as refusal:
        raise refusal.under(key) from None
    return law


def _given_life(keys: LifeKeys, usage: dict[str, Distribution]) -> Life:
    life = Life(usage or {USAGE: None}, keys.inspection_ages, keys.inspection_removal or 0.0, keys.max_time)
    if life.unreachable(0.0):
        raise Refusal("must be a life above 0", "life.usage")
    return life


def _fleet(keys: FleetKeys, key: str, life: Life, logbook: Logbook | None, context: Context) -> Fleet:
    counts: int | Ints = keys.count if isinstance(keys.count, int) else 1
    if keys.ages is not None:
        ages = _listed_ages(keys.ages, f"{key}.ages", life)
    elif keys.file is not None:
        ages, counts = _fleet_file(keys, key, life, context)
    else:
        assert logbook is not None
        running = logbook.running()
        if not running.any():
            when = f" in its last period, {logbook.periods[-1]}" if logbook.periods else ""
            raise Refusal(f"needs ages or file: [data] has no running unit{when}", key)
        logbook.refuse(running & life.unreachable(logbook.time), "time", f"is in {key}, so {_reachable(life)}")
        ages = logbook.time[running]
    sizes.check_positions(int(np.broadcast_to(counts, len(ages)).sum()), key)
    return Fleet(np.repeat(ages, counts), np.array(keys.hours_per_unit, dtype=float))


def _fleet_file(keys: FleetKeys, key: str, life: Life, context: Context) -> tuple[Floats, int | Ints]:
    """The ages, and how many units there are at each."""
    columns = {"age": keys.age} | ({"count": keys.count} if isinstance(keys.count, str) else {})
    records = read_table(keys, columns, context, key, most_rows=limits.MAX_POSITIONS, unnamed={"count": COUNT})
    if keys.skip_bad_ages:
        records = life_columns.without_bad_ages(records, ["age"], context, keep_zero=True)
    advice = life_columns.skip_advice(records, keep_zero=True)
    ages = records.numbers("age", advice=advice)
    records.refuse(ages < 0, "age", f"must be from 0 to {limits.MAX_HOURS:g}", advice)
    records.refuse(ages > limits.MAX_HOURS, "age", f"must be from 0 to {limits.MAX_HOURS:g}")
    life_columns.warn_of_dates(records, "age", ages, context)
    records.refuse(life.unreachable(ages), "age", _reachable(life))
    if isinstance(keys.count, int):
        return ages, keys.count
    counts = life_columns.counts(records)
    if not counts.any():
        raise Refusal(f"column '{keys.count}' counts no unit at all", f"{key}.count")
    return ages, counts


def _spares(keys: SparesKeys, life: Life, context: Context) -> Spares:
    turnaround = None
    if keys.turnaround is not None:
        turnaround = _workable(keys.turnaround, limits.MAX_PERIODS, "spares.turnaround", context)
    ages = _listed_ages(keys.ages, "spares.ages", life)
    return Spares(ages, keys.order == "random", turnaround, np.array(keys.in_shop, dtype=float))


def _listed_ages(listed: Sequence[float], key: str, life: Life) -> Floats:
    ages, problems = np.array(listed, dtype=float), Problems()
    for place in np.flatnonzero(life.unreachable(ages))[:100]:
        problems.add(f"{key}.{place}", f"{_reachable(life)}, got {ages[place]:g}")
    problems.raise_if_any()
    return ages


def _reachable(life: Life) -> str:
    return f"must be an age that a unit can reach: survival is 0 from {number(life.end, 6)}"


def _past_periods(evidence: Evidence, wanted: int) -> dict[int | str, PastPeriod]:
    logbook, past = evidence.logbook, {}
    periods, positions = logbook.periods, logbook.positions()
    if wanted >= len(periods):
        message = f"must be below the number of periods in the records ({len(periods)}), got {wanted}"
        raise Refusal(message, "backtest.periods")
    for place in range(len(periods) - wanted, len(periods)):
        name: int | str = periods[place]
        try:
            found = past_period(logbook.history, evidence.method, place, positions, logbook.entry, logbook.time)
        except Refusal as refusal:
            raise Refusal(f"before period {name}, {refusal.message}; or test fewer", "backtest.periods") from None
        too_old = np.isin(np.arange(len(positions)), found.rows[found.life.unreachable(found.ages)])
        role = "entry" if "entry" in logbook.records else "time"
        logbook.refuse(too_old, role, f"starts the back-test of {name}, so {_reachable(found.life)}")
        sizes.check_positions(len(found.ages), "backtest")
        sizes.check_removals(
            len(found.ages) * sizes.lives_in(found.life, float(found.hours.max()), "backtest"), "backtest"
        )
        past[name] = found
    return past
