"""The life that a sample gives: the best family, or with failure modes the best for each, and its checks."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from framework.context import Context
from framework.kinds.fit.candidates import NoFit, Ranking, rank
from framework.kinds.fit.covariates import named_conditions
from framework.kinds.fit.samples import LifeSample
from framework.kinds.fit.schema import FitStudy
from framework.kinds.fit.verdicts import Checks, check_lives
from framework.kinds.fit.wording import p_text
from framework.report.formats import percent
from framework.report.units import duration
from modules.distributions import Competing, Distribution
from modules.estimation.checks import Exposures
from modules.estimation.covariates import CovariateFit, fit_with_covariates
from modules.estimation.fitting import LifeFit, fit
from modules.estimation.kaplan_meier import KaplanMeier, kaplan_meier
from modules.estimation.likelihood import Lives
from modules.estimation.mixture import fit_weibull_mixture
from modules.estimation.threshold import fit_weibull3

_POOR_FIT = 0.05  # in survival, beyond Kaplan-Meier's 99.9 % limits
_REJECTED_BELOW = (
    0.01  # p-value. With a handful of lives AICc's correction outweighs any evidence against one parameter
)
_WITH_THE_EXPONENTIAL = ("weibull", "gamma", "gompertz", "normal", "weibull3", "weibull_mixture")  # or as their limit


@dataclass(frozen=True)
class LifeModel:
    """`ranking` ignores the failure modes, and `law` follows them."""

    sample: LifeSample
    ranking: Ranking[LifeFit]
    law: Distribution
    lives: Lives
    """With covariates, rescaled to the first conditions."""
    curve: KaplanMeier | None
    checks: Checks
    modes: dict[str, "LifeModel"] = field(default_factory=dict)


def families(study: FitStudy) -> list[str]:
    return ["weibull"] if study.shape else list(study.distributions or [])


def fit_family(name: str, sample: LifeSample, study: FitStudy) -> LifeFit:
    """Raises NoMaximum if the family has no peak."""
    if sample.design is not None and sample.covariates is not None:
        first = next(iter(named_conditions(sample.design, study).values()))
        return fit_with_covariates(name, sample.lives, sample.covariates, first, study.shape)
    if name == "weibull3":
        return fit_weibull3(sample.lives)
    return fit_weibull_mixture(sample.lives) if name == "weibull_mixture" else fit(name, sample.lives, study.shape)


def fit_life(sample: LifeSample, study: FitStudy, context: Context, only: str | None = None) -> LifeModel:
    """The ranked fits, with every warning about how far they can be trusted. `only` is the one family to try."""
    modes = fit_modes(sample, sample.mode_names, study, context, only)
    ranking = _ranking(sample, study, context, only)
    law = Competing(tuple(mode.law for mode in modes.values())) if modes else ranking.winner.law
    lives = sample.lives
    if isinstance(best := ranking.winner, CovariateFit) and sample.covariates is not None:
        lives = lives.stretched(1 / best.stretch(sample.covariates))
    curve, checks = judge(law, lives, sample, study, context)
    return LifeModel(sample, ranking, law, lives, curve, checks, modes)


def fit_modes(
    sample: LifeSample, names: list[str], study: FitStudy, context: Context, only: str | None = None
) -> dict[str, LifeModel]:
    """Each of these modes, with the failures of the others as suspensions."""
    modes = {}
    for name in names:
        own = replace(sample.of_modes([name]), modes=None)
        with warnings_under(f"Mode '{name}'", context) as inner:
            try:
                modes[name] = fit_life(own, study, inner, only)
            except NoFit as error:  # to leave the mode out would make the life too long
                inner.warn(f"{error.problems[0].split('. ')[0]}. It was given a constant rate instead.")
                modes[name] = fit_life(own, study.model_copy(update={"shape": None}), inner, "exponential")
    return modes


def judge(
    law: Distribution, lives: Lives, sample: LifeSample, study: FitStudy, context: Context
) -> tuple[KaplanMeier | None, Checks]:
    """Kaplan-Meier's curve and the checks, which both need every failure time."""
    if lives.found.any():
        return None, check_lives(None, None, "", study, context)
    curve = kaplan_meier(lives.time, lives.failed, lives.entry, lives.count)
    emptied = curve.times[:-1][curve.survival[:-1] == 0]
    if len(emptied):
        context.warn(
            f"Every item then under observation failed at age {duration(emptied[0])}, so Kaplan-Meier is 0 from there "
            "on and ignores the items that entered later. The fitted lives use them all."
        )
    else:
        _warn_of_poor_fit(law, curve, lives, context)
    exposures = Exposures(
        law.cumulative_hazard(lives.entry), law.cumulative_hazard(lives.time), lives.failed, lives.count
    )
    return curve, check_lives(exposures, sample.began, f"{law.name} life", study, context)


@contextmanager
def warnings_under(label: str, context: Context) -> Iterator[Context]:
    """A context whose warnings become this one's, each with the label in front."""
    inner = replace(context, warnings=[])
    yield inner
    for warning in inner.warnings:
        context.warn(f"{label}: {warning}")


def _ranking(sample: LifeSample, study: FitStudy, context: Context, only: str | None) -> Ranking[LifeFit]:
    advice = "" if study.shape else "If the Weibull shape is known from similar parts, set shape."
    lives, names = sample.lives, [only] if only else families(study)
    ranking = rank(names, lambda name: fit_family(name, sample, study), lives.observed, lives.failures, advice, context)
    return _without_a_rejected_exponential(ranking, context) if ranking.best == "exponential" else ranking


def _without_a_rejected_exponential(ranking: Ranking[LifeFit], context: Context) -> Ranking[LifeFit]:
    """It goes behind the families that contain it and reject it by the likelihood-ratio test."""
    from scipy.special import chdtrc

    constant = ranking.winner
    p_values = {
        name: float(
            chdtrc(
                wider.parameter_count - constant.parameter_count, 2 * (wider.log_likelihood - constant.log_likelihood)
            )
        )
        for name, wider in ranking.fits.items()
        if name in _WITH_THE_EXPONENTIAL
    }
    rejecting = [name for name, p_value in p_values.items() if p_value < _REJECTED_BELOW]
    if not rejecting:
        return ranking
    context.warn(
        f"AICc favours the exponential, but only because the lives are few: against the {rejecting[0]}, they reject a "
        f"constant rate ({p_text(p_values[rejecting[0]])}). It was ranked behind."
    )
    order = list(ranking.fits)[1:]
    order.insert(order.index(rejecting[-1]) + 1, "exponential")
    return Ranking({name: ranking.fits[name] for name in order}, ranking.aicc, rejected="exponential")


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
            f"{duration(curve.times[worst])}, where the records show {percent(curve.survival[worst])}. Look at the "
            "probability plot; the records may mix failure modes or populations."
        )
