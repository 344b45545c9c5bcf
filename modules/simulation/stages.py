"""A life in stages, as far as the planning of a simulation has to know it."""

import math
from dataclasses import dataclass

from modules.distributions import Distribution


@dataclass(frozen=True)
class Stages:
    stays: tuple[Distribution, ...]

    @property
    def name(self) -> str:
        return "fixed" if all(stay.name == "fixed" for stay in self.stays) else "stages"

    def expected_life(self, stage: int = 0) -> float:
        """From the start of this stage."""
        return sum(stay.expected_life() for stay in self.stays[stage:])

    def standard_deviation(self) -> float:
        return math.hypot(*(stay.standard_deviation() for stay in self.stays))


Life = Distribution | Stages


def can_end_before(life: Life, age: float) -> bool:
    """For stages: whether the first can."""
    return bool((life.stays[0] if isinstance(life, Stages) else life).cumulative_hazard(age) > 0)
