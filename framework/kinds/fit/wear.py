"""`model = "wear"`: a gamma process from readings at inspections."""

from dataclasses import asdict
from typing import Any

import numpy as np

from framework.context import Context
from framework.findings import Findings
from framework.kinds.fit import wear_report, working_report
from framework.kinds.fit.candidates import Ranking, estimates, rank
from framework.kinds.fit.clock import time_unit
from framework.kinds.fit.groups import Analysis, with_groups
from framework.kinds.fit.life_values import b_life_values
from framework.kinds.fit.samples import WearSample
from framework.kinds.fit.schema import FitStudy
from framework.kinds.fit.units import Units, check_scenarios, unit_tables, unit_values
from framework.kinds.fit.units_report import unit_figures, unit_grid, unit_sections, unit_sentences
from framework.kinds.fit.verdicts import Checks, check_section, check_sentences, check_values
from framework.kinds.fit.wear_records import read_wear, wear_limit
from framework.kinds.fit.wording import b_life_label, law_text, p_text, span_text, unit_sentence
from framework.report.formats import listing, number, percent
from framework.report.parts import Tile
from framework.report.units import duration
from modules.distributions import GammaWear
from modules.estimation.checks import check_units
from modules.estimation.intervals import FEW_FAILURES
from modules.estimation.peaks import PeakFit
from modules.estimation.wear import WornUnit, fit_wear


def check(study: FitStudy, context: Context) -> list[str]:
    sample = _sample(study, context)
    return [*sample.working.sentences(), f"Read {sample.tally}. Would fit {', '.join(_candidates(study))}."]


def run(study: FitStudy, context: Context) -> Findings:
    from pandas import DataFrame

    sample = _sample(study, context)
    pooled = _analyse(sample, study, context, with_units=study.data is not None and study.data.by is None)
    groups = with_groups(pooled, sample, lambda own, inner: _analyse(own, study, inner), context)
    values, ranking, units = groups.values, pooled.ranking, groups.units
    level, b_lives = percent(study.confidence), values["b_lives"]
    worn_out = [sample.units[unit] for unit in np.flatnonzero(sample.wear >= wear_limit(study))]
    others = {name: own for name, own in units.items() if name not in set(worn_out)}
    return Findings(
        values=values | {"time_unit": time_unit(study)},
        decision=[
            f"From {sample.tally}, the life is {law_text(ranking.winner.law)}: a new unit reaches the limit at a mean "
            f"age of {number(values['mean'])}.{unit_sentence(time_unit(study))}",
            *check_sentences(values["checks"]),
            *ranking.verdict(),
            *groups.sentences(),
            *([f"Past the limit already: {listing(worn_out)}."] if worn_out else []),
            *unit_sentences(others, study.horizon, others=bool(worn_out)),
            *sample.working.sentences(),
        ],
        tiles=[
            Tile("Mean life", duration(values["mean"]), f"{ranking.best} wear"),
            *(
                Tile(b_life_label(key), duration(age["value"]), f"{level}: {span_text(age)}")
                for key, age in list(b_lives.items())[:3]
            ),
        ],
        summary=unit_grid(units, study.horizon, brief=True) if units else None,
        key_figures={"best": ranking.best, "mean_life": values["mean"]}
        | {key: age["value"] for key, age in b_lives.items()}
        | estimates(values["fits"][ranking.best])
        | unit_figures(units, study),
        tables={
            "candidates": DataFrame([ranking.row(name, own) for name, own in values["fits"].items()]),
            **groups.tables(),
            **unit_tables(units),
            **sample.working.tables(),
        },
        sections=lambda: [
            *wear_report.sections(pooled, groups, study),
            check_section(values),
            *unit_sections(units, study),
            *working_report.sections(sample.working),
        ],
    )


def fit_candidate(name: str, sample: WearSample, study: FitStudy) -> PeakFit:
    return fit_wear(sample.steps, wear_limit(study), 1.0 if name == "linear" else study.exponent)


def fit_steps(sample: WearSample, study: FitStudy, context: Context) -> tuple[Ranking[PeakFit], Checks]:
    """The ranked fits, with every warning about how far they can be trusted."""
    steps = sample.steps
    ranking = rank(_candidates(study), lambda name: fit_candidate(name, sample, study), len(steps), None, "", context)
    if len(steps) < FEW_FAILURES:
        context.warn(f"The evidence is thin: {sample.tally}. Go by the intervals, not by the estimates.")
    law = ranking.winner.law
    assert isinstance(law, GammaWear)
    check = check_units(steps.unit, steps.ranks(law))
    if check.has_failed:
        context.warn(
            f"The units check fails ({p_text(check.p_value)}): some units wear faster than others, and the model gives "
            "all one rate. A fast unit has less life left than it says, and new units scatter more. Try data.by, if "
            'something tells them apart; or model = "crack", which gives each its own rate.'
        )
    return ranking, {"units": check}


def _sample(study: FitStudy, context: Context) -> WearSample:
    sample = read_wear(study, context)
    check_scenarios(study, len(sample.units), context)
    return sample


def _candidates(study: FitStudy) -> list[str]:
    return ["linear", "power"] if study.exponent is None else ["power"]


def _analyse(sample: WearSample, study: FitStudy, context: Context, with_units: bool = True) -> Analysis[WearSample]:
    ranking, checks = fit_steps(sample, study, context)
    fits: dict[str, Any] = {
        name: ranking.summary(name, found.intervals(study.confidence))
        | {"mean": found.law.expected_life(), "b_lives": b_life_values(found, study)}
        for name, found in ranking.fits.items()
    }
    law = ranking.winner.law
    assert isinstance(law, GammaWear)
    values = {
        "data": asdict(sample.tally),
        "ranking": list(fits),
        "best": ranking.best,
        "life": law.as_table(),
        "mean": fits[ranking.best]["mean"],
        "sd": law.standard_deviation(),
        "b_lives": fits[ranking.best]["b_lives"],
        "fits": fits,
        "units": _units(law, sample, study, context) if with_units else {},
        "checks": check_values(checks),
        **sample.working.values(None),
    }
    return Analysis(values, ranking, sample)


def _units(law: GammaWear, sample: WearSample, study: FitStudy, context: Context) -> Units:
    units = {}
    for unit in sample.present:
        name, age, wear = sample.units[unit], float(sample.ages[unit]), float(sample.wear[unit])
        units[name] = {"wear": wear, **unit_values(name, age, WornUnit(law, age, wear), study, context)}
    return units
