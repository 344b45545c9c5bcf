"""Picking one life from a `fit` study's records: a family, a group, some failure modes, or certain conditions."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar, get_args

import numpy as np

from framework.context import Context
from framework.kinds.fit import repairs, wear
from framework.kinds.fit.candidates import NoFit, Ranking
from framework.kinds.fit.consistency import WITHOUT_COVARIATES
from framework.kinds.fit.covariates import Conditions, Design, named_conditions
from framework.kinds.fit.fitted_life import Estimates, FittedLife, OpenConditions
from framework.kinds.fit.groups import warn_if_groups_differ
from framework.kinds.fit.life_model import fit_family, fit_life, fit_modes, judge, warnings_under
from framework.kinds.fit.records import read_histories, read_lives
from framework.kinds.fit.samples import LifeSample, Sample
from framework.kinds.fit.schema import FamilyName, FitStudy
from framework.kinds.fit.wear_records import read_wear
from framework.kinds.fit.wording import law_text
from framework.report.formats import listing, toml_value
from framework.tables.labels import Labels
from modules.distributions import Competing, Distribution
from modules.errors import Refusal, suggestion
from modules.estimation.covariates import CovariateFit
from modules.estimation.fitting import LifeFit
from modules.estimation.repairs.processes import fit_process
from modules.expressions import Apply, Number, evaluate, names_in

S = TypeVar("S", bound=Sample)


@dataclass(frozen=True)
class Pick:
    """The keys that stand beside `fit`. With `is_open`, the numbers of `at` may be expressions."""

    dist: str | None = None
    group: str | float | None = None
    mode: str | list[str] | None = None
    at: str | Conditions | None = None
    is_open: bool = False


def picked_life(study: FitStudy, file: str, pick: Pick, context: Context) -> FittedLife:
    _check_pick(study, pick)
    try:
        return {"distribution": _best_life, "repairs": _first_life, "wear": _worn_life}[study.model](
            study, file, pick, context
        )
    except NoFit as error:
        if pick.group is None:
            raise
        raise Refusal(
            f"'{pick.group}' has no fit. {error.problems[0]} Without group, the pooled life is taken", "group"
        ) from None


def _check_pick(study: FitStudy, pick: Pick) -> None:
    assert study.data is not None
    dist, known = pick.dist, get_args(FamilyName)
    if dist is not None and study.model == "wear":
        raise Refusal(f"fits a process of wear, so it cannot give dist = '{dist}'")
    if dist is not None and dist not in known:
        raise Refusal(f"cannot fit dist = '{dist}'{suggestion(dist, known)}")
    if dist not in (None, "weibull") and (study.shape or study.model == "repairs"):
        raise Refusal(f"fits only a weibull, so it cannot give dist = '{dist}'")
    if dist in WITHOUT_COVARIATES and study.covariates:
        raise Refusal(f"has covariates, which cannot go with dist = '{dist}'")
    for key, needed, has in (
        ("group", "data.by", study.data.by),
        ("mode", "data.mode", study.data.mode),
        ("at", "[covariates]", study.covariates),
    ):
        if getattr(pick, key) is not None and not has:
            raise Refusal(f"has no {needed}, so {key} picks nothing")


def _of_group(sample: S, pick: Pick) -> S:
    if pick.group is None:
        return sample
    names = sample.groups.names
    place = sample.groups.place(pick.group)
    if place is None or not sample.of_group(place).evidence:
        usable = listing([f"'{name}'" for own, name in enumerate(names) if sample.of_group(own).evidence], 20)
        fault = "is unknown" if place is None else "has no fit, for want of a failure"
        raise Refusal(f"'{pick.group}' {fault}; the groups that would do are {usable}", "group")
    return sample.of_group(place)


def _of(pick: Pick) -> str:
    return "" if pick.group is None else f" of group '{pick.group}'"


def _best_life(study: FitStudy, file: str, pick: Pick, context: Context) -> FittedLife:
    whole = read_lives(study, context)
    if not whole.evidence:
        raise Refusal(f"holds {whole.tally}, which give a lower bound on the scale but no life", "data")
    sample = _of_group(whole, pick)
    if sample.modes is not None:
        return _life_of_modes(sample, study, file, pick, context)
    ranking = fit_life(sample, study, context, pick.dist).ranking
    _warn_of_rivals(ranking, context)
    best = ranking.winner
    if pick.group is None:
        warn_if_groups_differ(best, sample, lambda own: fit_family(ranking.best, own, study), context)
    conditions = None
    if isinstance(best, CovariateFit) and sample.design:
        best, conditions = _under_conditions(best, sample.design, study, pick, context)
    where = ""
    if study.conditions:
        is_given = isinstance(pick.at, Mapping) and conditions is None
        name = pick.at if isinstance(pick.at, str) else next(iter(study.conditions))
        where = f" at {toml_value(pick.at if is_given else name)}"
    note = f"'{file}' fits {law_text(best.law)}{where} to {sample.tally}{_of(pick)}."
    return FittedLife(best.law, sample.evidence, note, best.plausible, conditions=conditions)


def _life_of_modes(sample: LifeSample, study: FitStudy, file: str, pick: Pick, context: Context) -> FittedLife:
    """The modes' lives are estimated from different failures, so their errors are independent."""
    known = Labels.of(sample.mode_names)
    names = []
    for name in known.names if pick.mode is None else [pick.mode] if isinstance(pick.mode, str) else pick.mode:
        if (place := known.place(name)) is None:
            modes = listing([f"'{own}'" for own in known.names], 20)
            raise Refusal(f"no failure{_of(pick)} has the mode '{name}'; the modes that would do are {modes}", "mode")
        names.append(known.names[place])
    models, own = fit_modes(sample, list(dict.fromkeys(names)), study, context, pick.dist), sample.of_modes(names)
    for name, model in models.items():
        with warnings_under(f"Mode '{name}'", context) as inner:
            _warn_of_rivals(model.ranking, inner)
    fits = [model.ranking.winner for model in models.values()]

    def joined(laws: list[Distribution] | tuple[Distribution, ...]) -> Distribution:
        return Competing(tuple(laws)) if len(laws) > 1 else laws[0]

    def plausible(rng: np.random.Generator, size: int, predictive: bool = False) -> list[Distribution]:
        return list(map(joined, zip(*(fit.plausible(rng, size, predictive) for fit in fits), strict=True)))

    law = joined([fit.law for fit in fits])
    if len(fits) > 1:
        judge(law, own.lives, own, study, context)
    if pick.group is None and study.data and study.data.by:
        _warn_if_groups_differ_in_modes(own, study, pick, context)
    return FittedLife(law, own.evidence, f"'{file}' fits {law_text(law)} to {own.tally}{_of(pick)}.", plausible)


def _warn_if_groups_differ_in_modes(sample: LifeSample, study: FitStudy, pick: Pick, context: Context) -> None:
    """As in the study itself, the test takes the failures together, whatever their mode."""
    with suppress(NoFit):
        ranking = fit_life(replace(sample, modes=None), study, replace(context, warnings=[]), pick.dist).ranking
        warn_if_groups_differ(ranking.winner, sample, lambda own: fit_family(ranking.best, own, study), context)


def _warn_of_rivals(ranking: Ranking[LifeFit], context: Context) -> None:
    if ranking.rivals:
        context.warn(f"{ranking.verdict()[0]} Set dist beside fit to see whether the answer depends on the family.")


def _under_conditions(
    best: CovariateFit, design: Design, study: FitStudy, pick: Pick, context: Context
) -> tuple[CovariateFit, OpenConditions | None]:
    named = named_conditions(design, study)
    at = next(iter(named)) if pick.at is None else pick.at
    try:
        if isinstance(at, str) and at not in named:
            raise Refusal(f"names no conditions of the study; those that would do are {listing(list(named), 20)}")
        if not isinstance(at, str) and pick.is_open and names_in(*design.formulas(at)):
            return best, _open_conditions(best, design, at)
        covariates = named[at] if isinstance(at, str) else design.numbers(at)
    except Refusal as refusal:
        raise refusal.under("at") from None
    if beyond := design.beyond_the_records(covariates):
        context.warn(f"The life is extrapolated: {beyond}. It holds only if the same law does.")
    return best.under(covariates), None


def _open_conditions(best: CovariateFit, design: Design, at: Conditions) -> OpenConditions:
    formulas, keys = design.formulas(at), [f"coefficients.{term.key}" for term in design.terms]

    def coefficients(point: np.ndarray) -> Estimates:
        return dict(zip(keys, best.effects_at(point).tolist(), strict=True))

    def draw(rng: np.random.Generator, size: int) -> list[Estimates]:
        return [best.law_at(point).parameters() | coefficients(point) for point in best.draws(rng, size)]

    def beyond_the_records(values: Mapping[str, float]) -> str:
        return design.beyond_the_records(np.array([evaluate(formula, values) for formula in formulas], dtype=float))

    shifts = [
        Apply("+", (formula, Number(-stated))) for formula, stated in zip(formulas, best.at.tolist(), strict=True)
    ]
    expressions = {
        column: value for column, value in at.items() if isinstance(value, str) and design.is_numeric(column)
    }
    return OpenConditions(
        expressions, dict(zip(keys, shifts, strict=True)), coefficients(best.peak.point), draw, beyond_the_records
    )


def _first_life(study: FitStudy, file: str, pick: Pick, context: Context) -> FittedLife:
    histories = _of_group(read_histories(study, context), pick)
    best = repairs.fit_histories(histories, study, context)[0].winner
    if pick.group is None:
        warn_if_groups_differ(best, histories, lambda own: fit_process(best.name, own.gaps), context)
    if best.name != "renewal":
        context.warn(
            f"The life is that of a new unit under {best.name}. What a repair does is not carried over: the fit's "
            "report shows the lines that express it."
        )
    note = f"'{file}' fits a first life of {law_text(best.law)}, under {best.name}, to {histories.tally}{_of(pick)}."
    return FittedLife(best.law, histories.evidence, note, best.plausible)


def _worn_life(study: FitStudy, file: str, pick: Pick, context: Context) -> FittedLife:
    sample = _of_group(read_wear(study, context), pick)
    ranking, _ = wear.fit_steps(sample, study, context)
    best = ranking.winner
    if pick.group is None:
        warn_if_groups_differ(best, sample, lambda own: wear.fit_candidate(ranking.best, own, study), context)
    return FittedLife(
        best.law, sample.evidence, f"'{file}' fits {law_text(best.law)} to {sample.tally}{_of(pick)}.", best.plausible
    )
