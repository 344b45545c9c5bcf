"""The whole method: design, surfaces, optimization, refinement and confirmation."""

from collections.abc import Callable
from typing import Any

from modules.optimization.outcome import Outcome, Settings
from modules.optimization.problem import Problem
from modules.pipeline.interface import Simulator


def search(
    problem: Problem,
    simulator: Simulator | None,
    settings: Settings,
    seed: int,
    progress: Callable[[str], None] = lambda stage: None,
    cache: dict[Any, Any] | None = None,
) -> Outcome:
    """The best policy. `progress` hears each stage's name; `cache` keeps fitted surfaces between runs of a sweep."""
    raise NotImplementedError
