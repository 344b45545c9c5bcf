"""A life as a table that compiled code can invert: from the level -ln S to the age, and to the cause."""

from typing import NamedTuple

import numpy as np

from modules.arrays import Floats, Ints
from modules.forecast.life import Life

GUIDE_PER_LEVEL = 4096
_GUIDED_LEVELS = 8
_LEVEL_ERROR = 1e-6


class Inverse(NamedTuple):
    """Straight pieces through (levels[k], ages[k]); a lump is a piece whose age does not change.

    `shares[k]` accumulates the causes' shares of the piece that ends at k. A level that lies between
    i / GUIDE_PER_LEVEL and the next such step is in a piece that ends between `guide[i]` and `guide[i + 1]`. The
    last step has no upper end.
    """

    levels: Floats
    ages: Floats
    shares: Floats
    guide: Ints

    def level_at(self, ages: Floats) -> Floats:
        """The level that units of these ages have gathered."""
        piece = np.searchsorted(self.ages, ages, side="right") - 1
        following = np.minimum(piece + 1, len(self.ages) - 1)
        width = self.ages[following] - self.ages[piece]
        along = np.divide(ages - self.ages[piece], width, out=np.zeros(len(ages)), where=width > 0)
        return self.levels[piece] + along * (self.levels[following] - self.levels[piece])


def invert(life: Life, ages: Floats) -> Inverse:
    """The table for new units and units of these ages, true to a millionth in the level."""
    marks = life.marks(ages, extra=_straightened(life, np.unique(life.marks(ages).ages)))
    by_cause = np.zeros((len(marks.ages), 2, len(life.causes)))  # up to each mark, then at it
    by_cause[1:, 0, life.law_causes] = np.diff(marks.levels).T
    by_cause[np.arange(len(marks.ages)), 1, marks.causes] = marks.lump_levels()
    kept = np.column_stack([np.ones(len(marks.ages), dtype=bool), marks.chances > 0]).ravel()
    accumulated = np.cumsum(np.maximum(by_cause.reshape(-1, len(life.causes))[kept], 0.0), axis=1)
    levels = np.cumsum(accumulated[:, -1])
    shares = accumulated / np.maximum(accumulated[:, -1:], 1e-300)
    guide = np.searchsorted(levels, np.arange(_GUIDED_LEVELS * GUIDE_PER_LEVEL + 1) / GUIDE_PER_LEVEL)
    return Inverse(levels, np.repeat(marks.ages, 2)[kept], shares, np.append(guide, len(levels)))


def _straightened(life: Life, knots: Floats) -> Floats:
    """The knots, with pieces halved until each law's cumulative hazard is straight along them."""
    found, lows, highs = [knots], knots[:-1], knots[1:]
    for _ in range(16):
        middles = lows / 2 + highs / 2
        low, middle, high = (life.law_levels(ages) for ages in (lows, middles, highs))
        bent = np.abs(middle - (low + high) / 2) > _LEVEL_ERROR * np.minimum(1, 1000 * (high - low)) + 1e-14 * high
        # Marks lie at most one level apart wherever a unit can get to.
        split = bent.any(axis=0) & (high - low < 1.5).all(axis=0) & (high.sum(axis=0) > 1e-7)
        found.append(middles[split])
        lows, highs = np.append(lows[split], middles[split]), np.append(middles[split], highs[split])
    return np.concatenate(found)
