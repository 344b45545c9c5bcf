"""The keys of result.json for one fitted life: that of a whole study, a group or a failure mode."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from framework.context import Context
from framework.kinds.fit.covariates import Design, named_conditions
from framework.kinds.fit.life_model import LifeModel
from framework.kinds.fit.schema import FitStudy
from framework.kinds.fit.units import Units, aged_units, named_units
from framework.kinds.fit.verdicts import check_values
from modules.arrays import Floats
from modules.distributions import Competing
from modules.estimation.covariates import CovariateFit
from modules.estimation.fitting import LifeFit
from modules.estimation.kaplan_meier import KaplanMeier


def life_values(model: LifeModel, study: FitStudy, context: Context) -> dict[str, Any]:
    sample, ranking, law = model.sample, model.ranking, model.law
    fits = {name: _fit_values(model, name, study) for name in ranking.fits}
    values = {
        "data": asdict(sample.tally),
        "ranking": list(fits),
        "best": ranking.best,
        "life": law.as_table(),
        "mean": law.expected_life(),
        "sd": law.standard_deviation(),
        "b_lives": fits[ranking.best]["b_lives"],
        "fits": fits,
        "kaplan_meier": model.curve and curve_values(model.curve, study),
        "units": _units(model, study, context),
        "checks": check_values(model.checks),
        **sample.working.values(sample.exposure),
    }
    if isinstance(law, Competing):
        values["b_lives"] = {key: {"value": float(law.quantile(share))} for key, share in study.b_life_shares().items()}
        quiet = replace(context, warnings=[])  # what they would say of the units has been said of the whole life
        values["modes"] = {
            name: life_values(mode, study, quiet) | {"share": share}
            for (name, mode), share in zip(model.modes.items(), law.shares().tolist(), strict=True)
        }
    if sample.design and isinstance(ranking.winner, CovariateFit):
        values["conditions"] = _conditions(ranking.winner, sample.design, values["b_lives"], study, context)
    return values


def b_life_values(found: LifeFit, study: FitStudy) -> dict[str, dict[str, float]]:
    return {key: found.quantile(share, study.confidence)._asdict() for key, share in study.b_life_shares().items()}


def curve_columns(curve: KaplanMeier, times: Floats, confidence: float) -> dict[str, Floats]:
    low, high = curve.limits_at(times, confidence)
    survival, hazard = curve.survival_at(times), curve.cumulative_hazard_at(times)
    return {"time": times, "survival": survival, "low": low, "high": high, "cumulative_hazard": hazard}


def curve_values(curve: KaplanMeier, study: FitStudy) -> dict[str, Any]:
    columns = curve_columns(curve, np.array(study.times, dtype=float), study.confidence)
    at = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return {"mean": curve.mean(study.confidence)._asdict(), "at": at}


def _fit_values(model: LifeModel, name: str, study: FitStudy) -> dict[str, Any]:
    found, design = model.ranking.fits[name], model.sample.design
    values = model.ranking.summary(name, found.intervals(study.confidence))
    values |= {"mean": found.law.expected_life(), "b_lives": b_life_values(found, study)}
    if design and isinstance(found, CovariateFit):
        values["coefficients"] = coefficients = {}
        for term, coefficient in zip(design.terms, found.coefficients(study.confidence), strict=True):
            if term.level is None:
                coefficients[term.covariate] = coefficient._asdict()
            else:
                coefficients.setdefault(term.covariate, {})[term.level] = coefficient._asdict()
    return values


def _conditions(
    best: CovariateFit, design: Design, first_b_lives: dict[str, Any], study: FitStudy, context: Context
) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, covariates in named_conditions(design, study).items():
        own, beyond = best.under(covariates), design.beyond_the_records(covariates)
        if beyond:
            context.warn(
                f"The life at conditions.{name} is extrapolated: {beyond}. It holds only if the same law does."
            )
        values[name] = {
            "life": own.law.as_table(),
            "mean": own.law.expected_life(),
            "b_lives": b_life_values(own, study) if values else first_b_lives,
            "extrapolated": bool(beyond),
        }
    return values


def _units(model: LifeModel, study: FitStudy, context: Context) -> Units:
    """The assets of the records, each at its own covariates, and the units that the study names."""
    running, best = model.sample.running, model.ranking.winner
    units: Units = {name: {} for name in running.names.tolist()}  # in the order of the records
    if isinstance(best, CovariateFit) and len(running.ages):
        distinct, which = np.unique(running.covariates, axis=0, return_inverse=True)
        order = np.argsort(which, kind="stable")
        for covariates, own in zip(distinct, np.split(order, np.cumsum(np.bincount(which))[:-1]), strict=True):
            units |= aged_units(
                best.under(covariates).law, running.names[own].tolist(), running.ages[own], study, context
            )
    else:
        units |= aged_units(model.law, running.names.tolist(), running.ages, study, context)
    named = named_units(model.law, study, context, model.sample.group)
    if older := [name for name, values in named.items() if values["age"] > model.lives.time.max()]:
        context.warn(f"Unit '{older[0]}' is older than any item in the records: its remaining life is extrapolated.")
    return units | named
