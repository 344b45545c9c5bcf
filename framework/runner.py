"""From a study to its result: read, override, validate, and hand to the kind."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from framework.context import Context, Listener
from framework.errors import blamed_on
from framework.kinds import kind_of
from framework.output import check_folder
from framework.overrides import with_overrides
from framework.result import Result
from framework.schema import Study
from framework.study_file import Source, label, read_study
from framework.validation import validate
from modules.errors import Refusal

MAX_WORKERS = 256


def run(
    study: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    listener: Listener | None = None,
) -> Result:
    """Answer a study, given as the path of a TOML file or as a dictionary of the same shape.

    `overrides` is `--set`. With `out`, the result is saved there and finished simulation is kept there for a
    later run; without it nothing is written. Bad input raises StudyError.
    """
    with blamed_on(label(study)):
        content, folder = _load(study, overrides, seed)
        context = Context(folder, workers=_workers(workers), scheduler=scheduler, listener=listener or Listener())
        if out is not None:
            context.out = Path(out)
            check_folder(context.out)
        result = solve(content, context)
        if out is not None:
            result.save(out)
        return result


def check(study: Source, overrides: Mapping[str, Any] | None = None) -> tuple[list[str], list[str]]:
    """Validate a study. Returns what would run, and the warnings."""
    with blamed_on(label(study)):
        content, folder = _load(study, overrides, None)
        valid = validated(content)
        context = Context(folder, seed=valid.seed)
        return [
            f"{valid.title}: a valid {valid.kind} study.",
            *kind_of(content).check(valid, context),
        ], context.warnings


def validated(content: Mapping[str, Any]) -> Study:
    return validate(kind_of(content).schema, content)


def solve(content: Mapping[str, Any], context: Context) -> Result:
    """The result of one study, with its own seed and warnings."""
    study = validated(content)
    context = replace(context, seed=study.seed, warnings=[])
    return Result(study, kind_of(content).run(study, context), context.warnings)


def _load(study: Source, overrides: Mapping[str, Any] | None, seed: int | None) -> tuple[dict[str, Any], Path]:
    file = read_study(study)
    content = with_overrides(file.content, overrides or {}, kind_of(file.content).schema.model_fields)
    content.setdefault("title", file.name)
    if seed is not None:
        content["seed"] = seed
    return content, file.folder


def _workers(workers: int | None) -> int:
    if workers is None:
        from joblib import cpu_count

        return min(cpu_count(), MAX_WORKERS)
    if not isinstance(workers, int) or not 1 <= workers <= MAX_WORKERS:
        raise Refusal(f"must be a whole number from 1 to {MAX_WORKERS}, got {workers}", "workers")
    return workers
