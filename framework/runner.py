"""From a study to its result: read, override, and solve it once or at every point of its sweep."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from framework.cleanup import cleanup
from framework.context import Context, Listener
from framework.errors import blamed_on
from framework.kinds import kind_of
from framework.output import check_folder
from framework.overrides import with_overrides
from framework.result import Result
from framework.solving import examine, solve
from framework.study_file import Source, label, plain_input, read_study
from framework.sweep.grid import Sweep, split_study
from framework.sweep.solving import examine_sweep, solve_sweep
from modules.compiled import on_compiling
from modules.errors import Refusal

MAX_WORKERS = 256
_COMPILING = "Compiling. This happens once on a machine for each kind of study, and takes under a minute."


def run(
    study: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Any] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    listener: Listener | None = None,
) -> Result:
    """Answer a study, given as the path of a TOML file or as a dictionary of the same shape.

    `overrides` is `--set`, and `sweep` takes the place of the study's `[sweep]`. With `out`, the result is saved there
    and finished simulation is kept there for a later run; without it nothing is written. Bad input raises StudyError.
    """
    with blamed_on(label(study)):
        loaded, folder = _load(study, overrides or {}, sweep, seed)
        context = Context(folder, workers=_workers(workers), scheduler=scheduler, listener=listener or Listener())
        if out is not None:
            context.out = Path(out)
            check_folder(context.out)
        with cleanup(context), on_compiling(lambda: context.listener.say(_COMPILING)):
            result = solve_sweep(loaded, context) if loaded.axes else solve(loaded.base, context)
            if out is not None:
                result.save(out)
        return result


def check(study: Source, overrides: Mapping[str, Any] | None = None) -> tuple[list[str], list[str]]:
    """Validate a study, and every point of its sweep. Returns what would run, and the warnings."""
    with blamed_on(label(study)):
        loaded, folder = _load(study, overrides or {}, None, None)
        context = Context(folder)
        return examine_sweep(loaded, context) if loaded.axes else examine(loaded.base, context)


def _load(
    study: Source, overrides: Mapping[str, Any], sweep: Mapping[str, Any] | None, seed: int | None
) -> tuple[Sweep, Path]:
    file = read_study(study)
    content = with_overrides(file.content, overrides, kind_of(file.content).schema.model_fields)
    if content.get("title", "") == "":
        content["title"] = file.name
    pinned = list(map(str, overrides))
    if seed is not None:
        content["seed"] = seed
        pinned.append("seed")
    return split_study(content, plain_input(sweep), pinned), file.folder


def _workers(workers: int | None) -> int:
    if workers is None:
        from joblib import cpu_count

        return min(cpu_count(), MAX_WORKERS)
    if not isinstance(workers, int) or not 1 <= workers <= MAX_WORKERS:
        raise Refusal(f"must be a whole number from 1 to {MAX_WORKERS}, got {workers}", "workers")
    return workers
