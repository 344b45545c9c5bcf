"""maintopt: what the user touches. `run` answers a study, `load` reads a result back, and `StudyError` is bad input."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from framework.version import __version__

if TYPE_CHECKING:
    from framework.errors import StudyError
    from framework.loading import load
    from framework.result import Result
    from framework.runner import run

__all__ = ["Result", "StudyError", "__version__", "load", "run"]

_HOMES = {
    "Result": "framework.result",
    "StudyError": "framework.errors",
    "run": "framework.runner",
    "load": "framework.loading",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `--help` answers at once."""
    if name not in _HOMES:
        raise AttributeError(f"module 'framework' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)
