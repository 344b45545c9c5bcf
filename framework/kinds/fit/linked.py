"""`life = { fit = "records.toml" }`: another study takes its life from a `fit` study."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from framework.context import Context
from framework.errors import StudyError, blamed_on
from framework.kinds.fit import distribution, repairs
from framework.kinds.fit.records import read_histories, read_lives, tally_of
from framework.kinds.fit.schema import FitStudy
from framework.kinds.fit.wording import law_text
from framework.laws import Law, resolve_law
from framework.study_file import read_study
from framework.validation import shown, validate
from modules.distributions import Distribution
from modules.errors import Refusal, suggestion
from modules.estimation.families import FITTED_FAMILIES

MAX_LINKS = 10
_OPEN = "fit studies being read"


@dataclass(frozen=True)
class FittedLife:
    law: Distribution
    failures: int
    """How many the fit rests on; 0 where the linked study simply states a life."""
    note: str
    """One sentence on what was read and fitted."""
    plausible: Callable[[np.random.Generator, int], list[Distribution]]
    """Draws this many laws of the same family that the records could as well have come from."""


def fitted_life(file: str, dist: str | None, context: Context) -> FittedLife:
    """The best life of the `fit` study in `file`, or its fit of the family `dist`. Its warnings become this run's."""
    try:
        path = (context.folder / file).resolve()
    except (OSError, ValueError, RuntimeError):
        raise Refusal(f"{shown(file)} is not the name of a file", "fit") from None
    key = ("fitted life", path, dist)
    if key not in context.shared:
        chain: list[Path] = context.shared.setdefault(_OPEN, [])
        if path in chain or len(chain) >= MAX_LINKS:
            fault = "are circular" if path in chain else f"go more than {MAX_LINKS} deep"
            raise Refusal(f"the links {fault}: {' -> '.join(link.name for link in (*chain, path))}", "fit")
        chain.append(path)
        inner = replace(context, folder=(context.folder / file).parent, warnings=[])
        try:
            with blamed_on(file):
                context.shared[key] = _life(_study(context.folder / file, inner), file, dist, inner), inner.warnings
        except StudyError as error:
            raise Refusal(str(error), "fit") from None
        finally:
            chain.pop()
    life, warnings = context.shared[key]
    for warning in warnings:
        context.warn(f"{file}: {warning}")
    return life


def _study(path: Path, context: Context) -> FitStudy:
    if path.suffix.casefold() in (".csv", ".tsv", ".xlsx"):
        raise Refusal('is a table; name a study with kind = "fit" whose [data] reads it')
    content = read_study(path).content
    if content.get("kind") != "fit":
        raise Refusal(f'must be "fit" for the study to give a life, got {shown(content.get("kind"))}', "kind")
    study = validate(FitStudy, content).checked()
    if study.sweep:
        context.warn("Its [sweep] is ignored here.")
    return study


def _life(study: FitStudy, file: str, dist: str | None, context: Context) -> FittedLife:
    if study.model == "crack":
        raise Refusal('"crack" gives each part a remaining life of its own, not a single life to take', "model")
    if study.life is not None:
        return _given_life(study.life, file, dist, context)
    if dist is not None and dist not in FITTED_FAMILIES:
        raise Refusal(f"cannot fit dist = '{dist}'{suggestion(dist, FITTED_FAMILIES)}")
    if dist not in (None, "weibull") and (study.shape or study.model == "repairs"):
        raise Refusal(f"fits only a weibull, so it cannot give dist = '{dist}'")
    return _first_life(study, file, context) if study.model == "repairs" else _best_life(study, file, dist, context)


def _given_life(life: Law | float, file: str, dist: str | None, context: Context) -> FittedLife:
    if isinstance(life, Law) and life.fit is not None:
        return fitted_life(life.fit, dist or life.dist, context)
    law = resolve_law(life, "life", context)
    if dist not in (None, law.name):
        raise Refusal(f"is given as {law.name}, so it cannot give dist = '{dist}'", "life")
    return FittedLife(law, 0, f"'{file}' states the life as {law_text(law)}.", lambda rng, size: [law] * size)


def _best_life(study: FitStudy, file: str, dist: str | None, context: Context) -> FittedLife:
    lives = read_lives(study, context)
    if not lives.failures:
        raise Refusal(f"holds {tally_of(lives)}, which give a lower bound on the scale but no life", "data")
    ranking, _ = distribution.fit_lives(lives, study, context, only=dist)
    if ranking.rivals:
        context.warn(f"{ranking.verdict()[0]} Set dist beside fit to see whether the answer depends on the family.")
    best = ranking.winner
    note = f"'{file}' fits {law_text(best.law)} to {tally_of(lives)}."
    return FittedLife(best.law, tally_of(lives).failures, note, best.plausible)


def _first_life(study: FitStudy, file: str, context: Context) -> FittedLife:
    histories = read_histories(study, context)
    best = repairs.fit_histories(histories, study, context).winner
    if best.name != "renewal":
        context.warn(
            f"The life is that of a new unit under {best.name}. What a repair does is not carried over: the fit's "
            "report shows the lines that express it."
        )
    note = f"'{file}' fits a first life of {law_text(best.law)}, under {best.name}, to {histories.tally}."
    return FittedLife(best.law, histories.tally.failures, note, best.plausible)
