"""`model = "repairs"`: successive failures of repaired units."""

from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from framework.context import Context
from framework.findings import Findings
from framework.kinds.fit import repairs_report, working_report
from framework.kinds.fit.candidates import Ranking, estimates, interval_values, rank
from framework.kinds.fit.clock import time_unit
from framework.kinds.fit.groups import Analysis, with_groups
from framework.kinds.fit.records import read_histories
from framework.kinds.fit.samples import Histories
from framework.kinds.fit.schema import FitStudy
from framework.kinds.fit.units import Units, check_scenarios, unit_tables, unit_values
from framework.kinds.fit.units_report import unit_figures, unit_sections, unit_sentences
from framework.kinds.fit.verdicts import Checks, check_lives, check_section, check_sentences, check_values
from framework.kinds.fit.wording import law_text, span_text, tenths, unit_sentence
from framework.report.formats import count, listing, number, percent
from framework.report.parts import Grid, Tile
from framework.report.units import duration
from modules.distributions import Weibull
from modules.estimation.checks import Exposures
from modules.estimation.fitting import NoMaximum, fit
from modules.estimation.remaining import LawAtAge
from modules.estimation.repairs.gaps import NEW
from modules.estimation.repairs.processes import Process, fit_process
from modules.estimation.repairs.stations import ageing, equal_means_p_value

_TABULATED_REPAIRS = 20


def check(study: FitStudy, context: Context) -> list[str]:
    histories = _histories(study, context)
    read = f"Read {histories.tally} of {count(histories.tally.units, 'unit')}."
    return [*histories.working.sentences(), f"{read} Would fit {', '.join(study.processes or [])}."]


def run(study: FitStudy, context: Context) -> Findings:
    from pandas import DataFrame

    histories = _histories(study, context)
    has_groups = study.data is not None and study.data.by is not None
    pooled = _analyse(
        replace(histories, running=np.full_like(histories.running, "")) if has_groups else histories, study, context
    )
    groups = with_groups(pooled, histories, lambda own, inner: _analyse(own, study, inner), context)
    ranking, fits, units = pooled.ranking, pooled.values["fits"], groups.units
    best, law = ranking.best, ranking.winner.law
    counts, stations = histories.gaps.repair_counts(), _stations(histories, study.confidence)
    rows = [
        ranking.row(name, values) | {"prediction_error": values["prediction_error"]} for name, values in fits.items()
    ]
    curve = {"time": counts.times, "value": counts.cumulative_hazard_at(counts.times)}
    intervals = fits[best]["intervals"]
    return Findings(
        values=groups.values | {"time_unit": time_unit(study)},
        decision=[
            f"From {histories.tally} of {count(histories.tally.units, 'unit')}, the best process is {best}: "
            f"{repairs_report.meaning(best, fits[best])}.",
            f"A new unit's life is {law_text(law)}.{unit_sentence(time_unit(study))}",
            *check_sentences(groups.values["checks"]),
            *ranking.verdict(),
            *groups.sentences(),
            *unit_sentences(units, study.horizon),
            *histories.working.sentences(),
        ],
        tiles=[
            Tile("Process", best.replace("_", " "), f"mean first life {duration(law.expected_life())}"),
            *(
                Tile(
                    name.replace("_", " ").capitalize(),
                    number(value),
                    f"{percent(study.confidence)}: {span_text(intervals[name])}",
                )
                for name, value in estimates(fits[best]).items()
            ),
        ],
        summary=Grid(
            ["Process", "AICc above best", "Scale", "Shape", "Effect"],
            [
                [name, tenths(ranking.behind(name)), *[*estimates(values).values(), None][:3]]
                for name, values in fits.items()
            ],
        ),
        key_figures={"best": best, **estimates(fits[best]), **unit_figures(units, study)},
        tables={
            "candidates": DataFrame(rows),
            "mean_repairs": DataFrame(curve | {"units_observed": counts.at_risk.astype(int)}),
            "stations": DataFrame(stations),
            **groups.tables(),
            **unit_tables(units),
            **histories.working.tables(),
        },
        sections=lambda: [
            check_section(groups.values),
            *repairs_report.sections(ranking, fits, histories, stations, study),
            *repairs_report.group_sections(groups),
            *unit_sections(units, study),
            *working_report.sections(histories.working),
        ],
    )


def _analyse(histories: Histories, study: FitStudy, context: Context) -> Analysis[Histories]:
    ranking, checks = fit_histories(histories, study, context)
    fits, law, gaps = {}, ranking.winner.law, histories.gaps
    with context.listener.progress("Intervals", len(ranking.fits)) as advance:
        for name in ranking.fits:
            fits[name] = _fit_values(ranking, name, histories, study.confidence)
            advance(1)
    counts = gaps.repair_counts()
    values = {
        "data": asdict(histories.tally),
        "ranking": list(fits),
        "best": ranking.best,
        "life": law.as_table(),
        "mean": law.expected_life(),
        "fits": fits,
        "mean_repairs": [{"time": time, "value": counts.cumulative_hazard_at(time)} for time in study.times],
        "units": _running_units(ranking.winner, histories, study, context),
        "checks": check_values(checks),
        **histories.working.values(float(gaps.length.sum())),
    }
    return Analysis(values, ranking, histories)


def fit_histories(histories: Histories, study: FitStudy, context: Context) -> tuple[Ranking[Process], Checks]:
    gaps = histories.gaps
    repeats = np.flatnonzero(gaps.failed & (gaps.length == 0))
    rows = [" and ".join(histories.rows[gaps.row[i - 1 : i + 1]].labels()) for i in repeats[:5]]
    late = [f"'{histories.units[unit]}'" for unit in np.unique(gaps.unit[gaps.entered_late])]

    def fit_named(name: str) -> Process:
        if late and name != "minimal_repair":
            raise NoMaximum(f"the earlier repairs of {listing(late)} are unknown, which only minimal_repair allows")
        if rows and name != "minimal_repair":
            raise NoMaximum(
                f"a unit fails twice at one age (rows {'; '.join(rows)}{'; ...' if len(repeats) > 5 else ''}), which "
                "only minimal_repair allows. If those rows are one repair, delete the second"
            )
        return fit_process(name, gaps, histories.stations.__getitem__)

    ranking = rank(study.processes or [], fit_named, int((gaps.length > 0).sum()), histories.evidence, "", context)
    scale, shape, virtual = ranking.winner.lives_of(gaps)
    levels = (virtual / scale) ** shape, ((virtual + gaps.length) / scale) ** shape
    exposures = Exposures(*levels, gaps.failed, np.ones(len(scale)))
    began = gaps.start if histories.began is None else histories.began[gaps.row]
    return ranking, check_lives(exposures, began, f"{ranking.best} process", study, context)


def _histories(study: FitStudy, context: Context) -> Histories:
    histories = read_histories(study, context)
    check_scenarios(study, len(histories.assets), context)
    return histories


def _fit_values(ranking: Ranking[Process], name: str, histories: Histories, confidence: float) -> dict[str, Any]:
    process, gaps = ranking.fits[name], histories.gaps
    values = ranking.summary(name, process.intervals(confidence)) | process.effects
    values["prediction_error"] = process.prediction_error(gaps)
    repaired = {}
    for station, found in process.repaired.items():
        after = gaps[gaps.station == station]
        trend = ageing(after, confidence)
        repaired[histories.stations[station]] = {
            "life": found.law.as_table(),
            "intervals": interval_values(found.intervals(confidence)),
            "observed_mean": after.survival().mean(confidence)._asdict(),
            "ageing": trend._asdict() if trend else dict.fromkeys(("value", "low", "high")),
            "equal_means_p_value": equal_means_p_value(after),
        }
    return values | {"repaired": repaired} if repaired else values


def _running_units(process: Process, histories: Histories, study: FitStudy, context: Context) -> Units:
    gaps, units = histories.gaps, {}
    scale, shape, virtual = process.lives_of(gaps)
    ages = virtual + gaps.length
    for i in np.flatnonzero(histories.running[gaps.row] != ""):
        name, life = histories.running[gaps.row[i]], LawAtAge(Weibull(scale[i], shape[i]), ages[i])
        units[name] = unit_values(name, gaps.end[i], life, study, context)
    return units


def _stations(histories: Histories, confidence: float) -> list[dict[str, Any]]:
    """For first lives, and for each station and repair number: the observed mean and a Weibull (Paper B, Table 4)."""
    gaps, rows = histories.gaps[~histories.gaps.entered_late], []
    for station in (NEW, *gaps.stations):
        after = gaps[(gaps.station == station) & (gaps.repairs <= _TABULATED_REPAIRS)]
        for repairs in np.unique(after.repairs).tolist():
            group = after[after.repairs == repairs]
            failures, mean = int(group.failed.sum()), group.survival().mean(confidence)
            row = {"station": "" if station == NEW else histories.stations[station], "repair": repairs}
            row |= {"failures": failures, "suspensions": len(group.row) - failures}
            row |= dict.fromkeys(("observed_mean", "low", "high", "scale", "shape", "weibull_mean"))
            if failures:
                row |= {"observed_mean": mean.value, "low": mean.low, "high": mean.high}
            with suppress(NoMaximum):
                if group.length[group.failed].all():
                    law = fit("weibull", group.lives()).law
                    row |= asdict(law) | {"weibull_mean": law.expected_life()}
            rows.append(row)
    return rows
