"""A few points that stand for a remaining life (Svensson 2007, Paper D)."""

import numpy as np

from modules.arrays import Floats
from modules.distributions import Distribution
from modules.estimation.remaining import LawAtAge, slice_means


def bracket_means(law: Distribution, age: float, slices: int) -> Floats:
    """The mean remaining life within each of `slices` equally likely slices, rising, for a unit that has reached `age`."""
    return slice_means(LawAtAge(law, age), np.linspace(0.0, 1.0, slices + 1))
