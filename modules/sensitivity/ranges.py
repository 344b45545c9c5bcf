"""Parameters that are known only as a range or a distribution, and cases drawn from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from modules.arrays import Floats
from modules.distributions import Distribution
from modules.distributions.laws import Uniform


@dataclass(frozen=True)
class Range:
    """Every value between the two is as likely as any other. Unlike a life, it may be negative."""

    low: float
    high: float

    def quantile(self, probability: Floats) -> Floats:
        return self.low + probability * (self.high - self.low)


Spread = Range | Distribution


def cases_at(spreads: Sequence[Spread], unit: Floats) -> Floats:
    """From rows of probabilities, a column for each parameter."""
    unit = np.clip(unit, 1e-12, 1 - 1e-12)
    return np.column_stack([spread.quantile(column) for spread, column in zip(spreads, unit.T, strict=True)])


def ends(spread: Spread, tail: float) -> tuple[float, float]:
    """A range's own ends, or where a distribution leaves this probability on either side."""
    if isinstance(spread, Range | Uniform):
        return spread.low, spread.high
    return float(spread.quantile(tail)), float(spread.quantile(1 - tail))


def one_at_a_time(spreads: Sequence[Spread], nominal: Floats, tail: float) -> Floats:
    """Each parameter in turn at its low end and then its high end, with the others as the study has them."""
    cases = np.tile(nominal, (2 * len(spreads), 1))
    for column, spread in enumerate(spreads):
        cases[2 * column : 2 * column + 2, column] = ends(spread, tail)
    return cases
