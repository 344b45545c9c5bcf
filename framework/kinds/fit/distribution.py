"""`model = "distribution"`: one life per item."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from framework.context import Context
from framework.findings import Findings
from framework.kinds.fit import distribution_report
from framework.kinds.fit.candidates import Ranking, estimates, rank
from framework.kinds.fit.records import read_lives, tally_of
from framework.kinds.fit.schema import FitStudy
from framework.kinds.fit.units import check_scenarios, named_units, unit_tables
from framework.kinds.fit.units_report import unit_figures, unit_sections, unit_sentences
from framework.kinds.fit.wording import b_life_label, estimate_text, law_text, span_text, tenths
from framework.report.formats import number, percent
from framework.report.parts import Grid, Tile
from modules.arrays import Floats
from modules.distributions import Distribution, Weibull
from modules.estimation.fitting import Fit, fit, least_scale
from modules.estimation.kaplan_meier import KaplanMeier, kaplan_meier
from modules.estimation.likelihood import Lives
from modules.estimation.turnbull import turnbull

if TYPE_CHECKING:
    from pandas import DataFrame

_POOR_FIT = 0.05  # in survival, beyond Kaplan-Meier's 99.9 % limits


def check(study: FitStudy, context: Context) -> list[str]:
    lives = _lives(study, context)
    return [f"Read {tally_of(lives)}. Would fit {', '.join(_families(study))}."]


def run(study: FitStudy, context: Context) -> Findings:
    from pandas import DataFrame

    lives = _lives(study, context)
    if not lives.failures:
        return _bound_only(lives, study, context)
    ranking, curve = fit_lives(lives, study, context)
    law, best = ranking.winner.law, ranking.best
    fits = {name: _fit_values(ranking, name, study) for name in ranking.fits}
    units = named_units(law, study, context)
    if older := [name for name, values in units.items() if values["age"] > lives.time.max()]:
        context.warn(f"Unit '{older[0]}' is older than any item in the records: its remaining life is extrapolated.")
    level, b_lives = percent(study.confidence), fits[best]["b_lives"]
    labels = {key: b_life_label(key) for key in b_lives}
    observed = curve or turnbull(lives)
    rows = [ranking.row(name, values) | _life_columns(values) for name, values in fits.items()]
    return Findings(
        values={
            "data": asdict(tally_of(lives)),
            "ranking": list(fits),
            "best": best,
            "life": law.as_table(),
            "mean": law.expected_life(),
            "sd": law.standard_deviation(),
            "fits": fits,
            "kaplan_meier": curve and _curve_values(curve, study),
            "units": units,
        },
        decision=[
            f"From {tally_of(lives)}, the {'best' if len(fits) > 1 else 'fitted'} life is {law_text(law)}.",
            *(
                f"{number(100 * share)} % fail by age {number(b_lives[key]['value'])} "
                f"({level} interval: {span_text(b_lives[key])})."
                for key, share in list(study.b_life_shares().items())[:1]
            ),
            *ranking.verdict(),
            *unit_sentences(units, study.horizon),
        ],
        tiles=[
            Tile("Life", best, f"mean {number(law.expected_life())}"),
            *(
                Tile(labels[key], number(b_lives[key]["value"]), f"{level}: {span_text(b_lives[key])}")
                for key in labels
            ),
        ][:4],
        summary=Grid(
            ["Life", "AICc", *list(labels.values())[:1]],
            [
                [law_text(ranking.fits[name].law), tenths(values["aicc"])]
                + [estimate_text(age["value"], age) for age in list(values["b_lives"].values())[:1]]
                for name, values in fits.items()
            ],
        ),
        key_figures={"best": best, **_life_columns(fits[best]), **estimates(fits[best]), **unit_figures(units, study)},
        tables={
            "candidates": DataFrame(rows),
            **_curve_table(observed, curve is not None, study),
            **unit_tables(units),
        },
        sections=lambda: [
            *distribution_report.sections(ranking, fits, lives, observed, study),
            *unit_sections(units, study),
        ],
    )


def fit_lives(
    lives: Lives, study: FitStudy, context: Context, only: str | None = None
) -> tuple[Ranking[Fit], KaplanMeier | None]:
    """The ranked fits and the Kaplan-Meier curve, with every warning about how far they can be trusted."""
    advice = "" if study.shape else "If the Weibull shape is known from similar parts, set shape."
    names: Iterable[str] = [only] if only else _families(study)
    ranking = rank(names, lambda name: fit(name, lives, study.shape), lives.observed, lives.failures, advice, context)
    if lives.found.any():
        return ranking, None
    curve = kaplan_meier(lives.time, lives.failed, lives.entry, lives.count)
    emptied = curve.times[:-1][curve.survival[:-1] == 0]
    if len(emptied):
        context.warn(
            f"Every item then under observation failed at age {number(emptied[0])}, so Kaplan-Meier is 0 from there "
            "on and ignores the items that entered later. The fitted lives use them all."
        )
    else:
        _warn_of_poor_fit(ranking.winner.law, curve, lives, context)
    return ranking, curve


def _lives(study: FitStudy, context: Context) -> Lives:
    check_scenarios(study, len(study.units or {}), context)
    return read_lives(study, context)


def _families(study: FitStudy) -> list[str]:
    return ["weibull"] if study.shape else list(study.distributions or [])


def _fit_values(ranking: Ranking[Fit], name: str, study: FitStudy) -> dict[str, Any]:
    found = ranking.fits[name]
    b_lives = {key: found.quantile(share, study.confidence)._asdict() for key, share in study.b_life_shares().items()}
    values = ranking.summary(name, found.intervals(study.confidence))
    return values | {"mean": found.law.expected_life(), "b_lives": b_lives}


def _life_columns(values: dict[str, Any]) -> dict[str, float]:
    ends = {"value": "", "low": "_low", "high": "_high"}
    b_lives = {key + suffix: age[end] for key, age in values["b_lives"].items() for end, suffix in ends.items()}
    return b_lives | {"mean": values["mean"]}


def _curve_columns(curve: KaplanMeier, times: Floats, confidence: float) -> dict[str, Floats]:
    low, high = curve.limits_at(times, confidence)
    survival, hazard = curve.survival_at(times), curve.cumulative_hazard_at(times)
    return {"time": times, "survival": survival, "low": low, "high": high, "cumulative_hazard": hazard}


def _curve_values(curve: KaplanMeier, study: FitStudy) -> dict[str, Any]:
    columns = _curve_columns(curve, np.array(study.times, dtype=float), study.confidence)
    at = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return {"mean": curve.mean(study.confidence)._asdict(), "at": at}


def _curve_table(curve: KaplanMeier, exact: bool, study: FitStudy) -> dict[str, "DataFrame"]:
    from pandas import DataFrame

    if not exact:
        return {"turnbull": DataFrame({"time": curve.times, "survival": curve.survival})}
    counts = {"at_risk": curve.at_risk.astype(int), "failures": curve.failures.astype(int)}
    return {"kaplan_meier": DataFrame(_curve_columns(curve, curve.times, study.confidence) | counts)}


def _warn_of_poor_fit(law: Distribution, curve: KaplanMeier, lives: Lives, context: Context) -> None:
    """AICc picks the best candidate even when all are wrong, as they are for a mixture of failure modes."""
    first = lives.entry.min()
    low, high = curve.limits_at(curve.times, 0.999)
    fitted = law.survival(curve.times - first, first)
    misses = np.maximum(low - fitted, fitted - np.r_[1.0, high[:-1]])
    if misses.max() > _POOR_FIT:
        worst = misses.argmax()
        context.warn(
            f"The {law.name} life fits poorly: it has {percent(fitted[worst])} surviving age "
            f"{number(curve.times[worst])}, where the records show {percent(curve.survival[worst])}. Look at the "
            "probability plot; the records may mix failure modes or populations."
        )


def _bound_only(lives: Lives, study: FitStudy, context: Context) -> Findings:
    """No failure and a known shape: all that can be said is that the scale is not below some value."""
    assert study.shape is not None
    bound = Weibull(least_scale(lives, study.shape, study.confidence), study.shape)
    level = percent(study.confidence)
    context.warn("Nothing failed, so there is no estimate of the life or of any remaining life: only a lower bound.")
    curve = kaplan_meier(lives.time, lives.failed, lives.entry, lives.count)
    fits = {"weibull": {"intervals": {"scale": {"low": bound.scale, "high": None}}}}
    unknown = dict.fromkeys(("best", "life", "mean", "sd"))
    return Findings(
        values={"data": asdict(tally_of(lives)), "ranking": [], **unknown, "fits": fits, "units": {}}
        | {"kaplan_meier": _curve_values(curve, study)},
        decision=[
            f"From {tally_of(lives)}, and if the Weibull shape is {number(study.shape)}, the scale is above "
            f"{number(bound.scale, 5)} with {level} confidence."
        ],
        tiles=[Tile("Scale, at least", number(bound.scale, 5), f"one-sided, {level}")],
        key_figures={"scale_low": bound.scale},
        sections=lambda: distribution_report.bound_sections(bound, study),
    )
