"""`life = { fit = "records.toml" }`: another study takes its life from a `fit` study."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from framework.context import Context
from framework.errors import StudyError, blamed_on
from framework.kinds.fit.clock import are_one_unit, time_unit
from framework.kinds.fit.fitted_life import FittedLife
from framework.kinds.fit.picking import Pick, picked_life
from framework.kinds.fit.schema import FitStudy
from framework.kinds.fit.wording import law_text, unit_sentence
from framework.laws import Law, LawTable, resolve_law, uncertainty_of
from framework.study_file import read_study
from framework.validation import shown, validate
from modules.errors import Refusal

MAX_LINKS = 10
_OPEN = "fit studies being read"


def linked_life(law: LawTable[Any], context: Context, is_open: bool = False) -> FittedLife:
    """The life that a table with `fit` picks. With `is_open`, the numbers of its `at` may be expressions."""
    assert law.fit is not None
    return _follow(law.fit, Pick(law.dist, law.group, law.mode, law.at, is_open), context)


def fitted_life(file: str, dist: str | None, context: Context) -> FittedLife:
    """The best life of the `fit` study in `file`, or its fit of the family `dist`."""
    return _follow(file, Pick(dist), context)


def _follow(file: str, pick: Pick, context: Context) -> FittedLife:
    """The linked study's warnings become this run's."""
    try:
        path = (context.folder / file).resolve()
    except (OSError, ValueError, RuntimeError):
        raise Refusal(f"{shown(file)} is not the name of a file", "fit") from None
    key = ("fitted life", path, repr(pick))
    if key not in context.shared:
        chain: list[Path] = context.shared.setdefault(_OPEN, [])
        if path in chain or len(chain) >= MAX_LINKS:
            fault = "are circular" if path in chain else f"go more than {MAX_LINKS} deep"
            raise Refusal(f"the links {fault}: {' -> '.join(link.name for link in (*chain, path))}", "fit")
        chain.append(path)
        inner = replace(context, folder=(context.folder / file).parent, warnings=[])
        try:
            with blamed_on(file):
                context.shared[key] = _life(_study(context.folder / file, inner), file, pick, inner), inner.warnings
        except StudyError as error:
            raise Refusal(str(error), "fit") from None
        finally:
            chain.pop()
    life, warnings = context.shared[key]
    if context.time_unit and life.time_unit and not are_one_unit(context.time_unit, life.time_unit):
        raise Refusal(f"{file} has its ages in {life.time_unit}, but time_unit here is {context.time_unit}", "fit")
    if life.is_unit_assumed and context.time_unit is None:
        context.warn(
            f"{file} states no time_unit, so its ages are in {life.time_unit}. Every time in this study must be so "
            "too; "
            "state time_unit in both to have that checked."
        )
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


def _life(study: FitStudy, file: str, pick: Pick, context: Context) -> FittedLife:
    if study.model == "crack":
        raise Refusal('"crack" gives each part a remaining life of its own, not a single life to take', "model")
    context.time_unit = unit = time_unit(study)
    life = (
        picked_life(study, file, pick, context) if study.life is None else _given_life(study.life, file, pick, context)
    )
    life = replace(life, file=file)
    if unit is None:
        return life
    return replace(life, time_unit=unit, is_unit_assumed=study.time_unit is None, note=life.note + unit_sentence(unit))


def _given_life(life: Law | float, file: str, pick: Pick, context: Context) -> FittedLife:
    given = {key: value for key in ("dist", "group", "mode", "at") if (value := getattr(pick, key)) is not None}
    if isinstance(life, Law) and life.fit is not None:
        return linked_life(life.model_copy(update=given), context, pick.is_open)
    law = resolve_law(life, "life", context)
    for key, value in given.items():
        if (key, value) != ("dist", law.name):
            raise Refusal(f"is given as {law.name}, so it cannot give {key} = {value!r}", "life")
    failures, plausible = uncertainty_of(life, context)
    return FittedLife(law, failures, f"'{file}' states the life as {law_text(law)}.", plausible)
