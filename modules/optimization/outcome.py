"""What a search is told, and what it hands back."""

from dataclasses import dataclass, field

from modules.pipeline.designs import Design
from modules.pipeline.sample import Sample
from modules.regression import Surfaces


@dataclass(frozen=True)
class Settings:
    design: Design = field(default_factory=Design)
    model: str = "auto"
    """`auto`, `linear`, `quadratic`, `cubic` or `gaussian_process`."""
    refine: bool = True
    method: str = "auto"
    """`auto`, `slsqp`, `ga` or `nsga2`."""


@dataclass(frozen=True)
class Row:
    """One simulated point of a design."""

    point: dict[str, float]
    sample: Sample
    round: int
    """Rows of one round were simulated together. The first design is round 1."""
    purpose: str
    """`design` (the whole range), `scan` (lines through a point), `window` (refinement), `comparison`,
    `limit` (fresh samples that place a limit), `front` (fresh samples along one) or `range` (near-optimal ranges)."""


@dataclass(frozen=True)
class Choice:
    """A policy, with the fresh simulation that confirms it."""

    point: dict[str, float]
    """Every variable, pinned ones too."""
    sample: Sample | None
    """None where there is no simulator."""
    predicted: dict[str, float] = field(default_factory=dict)
    """The quantities that the surfaces gave there. Empty where none was fitted."""
    limit_precision: float | None = None
    """How finely its limits had to be measured, where that is not the study's precision."""
    gap: float | None = None
    """On a simulated front: by what share, at most, another policy may beat it in every objective at once."""


@dataclass(frozen=True)
class Outcome:
    status: str
    """`evaluated` (no variable is free), `optimal`, `at_bound` or `infeasible`."""
    best: Choice
    """The nearest miss if infeasible. With several objectives, the front's most balanced point."""
    warnings: tuple[str, ...] = ()
    rows: tuple[Row, ...] = ()
    whole: Surfaces | None = None
    """Over the whole range of the free variables. None where the formulas were optimized directly."""
    window: Surfaces | None = None
    """Over the last window, round the answer. Without refinement it is `whole` itself."""
    pareto: tuple[Choice, ...] = ()
    """In order of the first objective, best first."""
    regret: float | None = None
    """By what fraction the best policy may still beat this one, where that was estimated."""
    near_optimal: dict[str, tuple[float, float]] = field(default_factory=dict)
    """For each free variable, how far it can move alone at little cost. Empty where no one policy is best."""
