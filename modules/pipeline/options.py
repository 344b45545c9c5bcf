"""The settings of a study's simulation."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """`[simulation]`. A technique that is None is used where pilot runs show that it helps."""

    seed: int = 1
    runs: int | None = None
    max_events: float = 1e9
    antithetic: bool | None = None
    control_variates: bool = True
    rare_events: bool | None = None
    for_other_measures: float = 0.0
    """The effort up to which a confirmation goes on, so that every other rate is within five times the precision."""
