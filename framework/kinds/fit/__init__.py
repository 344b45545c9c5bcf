"""`kind = "fit"`: from maintenance records to life models. Each `model` has a module here with `check` and `run`."""

from importlib import import_module
from types import ModuleType

from framework.context import Context
from framework.findings import Findings
from framework.kinds import Kind
from framework.kinds.fit.schema import FitStudy


def _module_for(study: FitStudy) -> ModuleType:
    return import_module(f"{__name__}.{'given' if study.life is not None else study.model}")


def _check(study: FitStudy, context: Context) -> list[str]:
    return _module_for(study).check(study.checked(), context)


def _run(study: FitStudy, context: Context) -> Findings:
    return _module_for(study).run(study.checked(), context)


KIND = Kind(FitStudy, _check, _run)
