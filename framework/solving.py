"""One study with no sweep: validating it, saying what would run, and handing it to its kind."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from framework.context import Context
from framework.kinds import kind_of
from framework.report.units import in_units
from framework.result import Result
from framework.schema import Study
from framework.validation import validate


def validated(content: Mapping[str, Any]) -> Study:
    return validate(kind_of(content).schema, content)


def examine(content: Mapping[str, Any], context: Context) -> tuple[list[str], list[str]]:
    """What would run, and the warnings. Refuses all that can be refused without solving."""
    study = validated(content)
    context = replace(context, seed=study.seed, warnings=[], time_unit=study.time_unit)
    with in_units(study.time_unit, study.currency):
        lines = kind_of(content).check(study, context)
    return [f"{study.title}: a valid {study.kind} study.", *lines], context.warnings


def solve(content: Mapping[str, Any], context: Context) -> Result:
    """The result of one study, with its own seed and warnings."""
    study = validated(content)
    context = replace(context, seed=study.seed, warnings=[], time_unit=study.time_unit)
    kind = kind_of(content)
    if context.scheduler is not None and not kind.uses_cluster:
        context.warn(f"--scheduler was not used: a {study.kind} study runs on this machine.")
    with in_units(study.time_unit, study.currency):
        return Result(study, kind.run(study, context), context.warnings)
