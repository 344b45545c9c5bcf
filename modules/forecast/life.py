"""George's life model (section II): a unit is removed in use, at an inspection, or at the maximum time.

S(t) = S1(t) * prod(1 - p_j for a_j <= t) below the maximum time, and 0 from there. Everything is worked in the
level -ln S, so a unit whose survival underflows still has its residual life.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from modules.arrays import Bools, Floats, Ints
from modules.distributions import Distribution, Fixed
from modules.errors import Refusal

USAGE, INSPECTION, MAX_TIME = "usage", "inspection", "max_time"

_HIGHEST_LEVEL = 1e12  # past this, floats no longer resolve the level that a unit has still to gather
_ENDLESS = 1e300  # stands for an infinite level, so that differences stay numbers
_OLDEST = 1e290  # no mark lies later, so that sums of ages stay numbers
_LEVELS_CHECKED = np.array([1e-3, 1.0, 10.0])
_LEVELS_FROM_NEW = np.concatenate([np.geomspace(1e-12, 1, 69), np.arange(1.5, 8, 0.5), np.arange(8.0, 101)])
_LEVELS_AHEAD = np.arange(41.0)


@dataclass(frozen=True, eq=False)
class Steps:
    """A usage life that can end only at `ages`, each with its chance for a unit that gets there."""

    ages: Floats
    chances: Floats


@dataclass(frozen=True, eq=False)
class Marks:
    """Rising ages, between which the life is smooth and gathers little hazard.

    `levels` has a row for each continuous law. A lump of probability has its `chance` and `cause`; other marks have
    chance 0. Lumps at one age follow each other in the order in which they act.
    """

    ages: Floats
    levels: Floats
    chances: Floats
    causes: Ints

    def lump_levels(self) -> Floats:
        """What each mark's lump adds to -ln S. A certain one adds more than any unit can outlast."""
        return -np.log(np.maximum(1 - self.chances, 1e-300))


class Life:
    """Independent usage causes, inspections and a maximum time. `bends` are ages at which a usage hazard jumps."""

    def __init__(
        self,
        usage: Mapping[str, Distribution | Steps | None],
        inspection_ages: ArrayLike = (),
        inspection_removal: ArrayLike = 0.0,
        max_time: float | None = None,
        bends: ArrayLike = (),
    ) -> None:
        self.causes = (*usage, INSPECTION, MAX_TIME)
        self.inspection_ages = np.asarray(inspection_ages, dtype=float)
        self.inspection_removal = np.zeros_like(self.inspection_ages) + inspection_removal
        self.max_time = math.inf if max_time is None else float(max_time)
        self._bends = np.asarray(bends, dtype=float)
        parts = [_certain(law.value) if isinstance(law, Fixed) else law for law in usage.values()]
        parts += [Steps(self.inspection_ages, self.inspection_removal), _certain(self.max_time)]
        self.laws = [part for part in parts if isinstance(part, Distribution)]
        self.law_causes = np.flatnonzero([isinstance(part, Distribution) for part in parts])
        steps = {cause: part for cause, part in enumerate(parts) if isinstance(part, Steps)}
        ages = np.concatenate([part.ages for part in steps.values()])
        chances = np.concatenate([part.chances for part in steps.values()])
        causes = np.repeat(list(steps), [len(part.ages) for part in steps.values()])
        order = np.argsort(ages, kind="stable")
        order = order[(chances[order] > 0) & np.isfinite(ages[order]) & (ages[order] <= self.max_time)]
        self._lump_ages, self._lump_chances, self._lump_causes = ages[order], chances[order], causes[order]

    def law_levels(self, ages: Floats) -> Floats:
        """The cumulative hazard of each continuous law, along a new first axis."""
        levels = np.empty((len(self.laws), *np.shape(ages)))
        for row, law in enumerate(self.laws):
            levels[row] = np.minimum(law.cumulative_hazard(ages), _ENDLESS)
        return levels

    def level(self, ages: ArrayLike) -> Floats:
        """-ln S. A unit aged exactly a_j has passed that inspection."""
        return self._level(np.asarray(ages, dtype=float), self._lump_chances)

    def survival(self, ages: ArrayLike) -> Floats:
        return np.exp(-self.level(ages))

    def usage_survival(self, ages: ArrayLike) -> Floats:
        """S1: survival if usage were the only cause."""
        in_use = self._lump_causes < self.causes.index(INSPECTION)
        return np.exp(-self._level(np.asarray(ages, dtype=float), self._lump_chances * in_use))

    def unreachable(self, ages: ArrayLike) -> Bools:
        """Where S = 0: no unit can be that old."""
        return self.level(ages) > _HIGHEST_LEVEL

    @cached_property
    def end(self) -> float:
        """The age from which S = 0."""
        ends = [float(law.inverse_cumulative_hazard(_HIGHEST_LEVEL)) for law in self.laws]
        return min([*ends, *self._lump_ages[self._lump_chances == 1][:1].tolist(), math.inf])

    def lumps(self, age: float = 0.0) -> tuple[Floats, Floats]:
        """The residual lives that have a probability of their own at this age, and those probabilities."""
        ahead = self._lump_ages > age
        ages, chances = self._lump_ages[ahead], self._lump_chances[ahead]
        in_use = (self.law_levels(ages) - self.law_levels(np.array([age]))).sum(axis=0)
        return ages - age, np.exp(-in_use) * np.cumprod(np.append(1.0, 1 - chances))[:-1] * chances

    def marks(self, ages: ArrayLike = (), extra: ArrayLike = ()) -> Marks:
        """Marks that cover the life of a new unit and the rest of the life of units at `ages`, with `extra` added."""
        plain = [np.zeros(1), self._bends, np.asarray(extra, dtype=float)]
        for law, reached in zip(self.laws, self.law_levels(np.asarray(ages, dtype=float)), strict=True):
            ahead = np.unique(np.floor(reached[reached > 50]))[:, None] + _LEVELS_AHEAD
            plain.append(law.inverse_cumulative_hazard(np.union1d(_LEVELS_FROM_NEW, ahead)))
        smooth = np.unique(np.concatenate(plain))
        smooth = smooth[smooth <= min(self.max_time, _OLDEST)]
        order = np.argsort(np.append(smooth, self._lump_ages), kind="stable")
        at, chances, causes = (
            np.append(first, second)[order]
            for first, second in (
                (smooth, self._lump_ages),
                (np.zeros(len(smooth)), self._lump_chances),
                (np.zeros(len(smooth), dtype=np.int64), self._lump_causes),
            )
        )
        return Marks(at, self.law_levels(at), chances, causes)

    @cached_property
    def mean(self) -> float:
        return float(self.mean_residual(np.zeros(1))[0])

    def mean_residual(self, ages: Floats) -> Floats:
        """The mean of the life left at each age."""
        marks = self.marks(ages, extra=ages)
        flown, passing = self._flown(marks).tolist(), self._passing(marks).tolist()
        left = [self._mean_beyond(float(marks.ages[-1]))]
        for hours, chance in zip(reversed(flown), reversed(passing), strict=True):
            left.append(hours + (chance * left[-1] if chance else 0.0))
        return np.array(left[::-1])[np.searchsorted(marks.ages, ages, side="right") - 1]

    def mean_within(self, hours: float) -> float:
        """E[min(life, hours)] of a new unit."""
        marks = self.marks(extra=[hours])
        reaching = np.cumprod(np.append(1.0, self._passing(marks)))[:-1]
        return float(np.sum((reaching * self._flown(marks))[marks.ages[1:] <= hours]))

    def shares(self) -> dict[str, float]:
        """The probability that a new unit ends by each cause."""
        marks = self.marks()
        reaching = np.cumprod(np.append(1.0, self._passing(marks)))[:-1]
        in_use = -np.expm1(-np.diff(marks.levels).sum(axis=0))
        shares = np.bincount(marks.causes[1:], reaching * (1 - in_use) * marks.chances[1:], len(self.causes))
        shares = shares.astype(float)
        if self.laws:
            nodes, weights = self._quadrature(marks)
            # A law that ends within a piece, as a uniform one does, has an infinite hazard where nobody is left.
            split = np.array([(weights * np.minimum(law.hazard(nodes), 1e200)).sum(axis=1) for law in self.laws])
            shares[self.law_causes] += split / np.maximum(split.sum(axis=0), 1e-300) @ (reaching * in_use)
        return dict(zip(self.causes, shares.tolist(), strict=True))

    def _mean_beyond(self, age: float) -> float:
        """The mean life left at the last mark, taking survival to fall as a power of age from there."""
        level, later = self.level([age, 2 * age]).tolist()
        if level > _HIGHEST_LEVEL:
            return 0.0
        power = (later - level) / math.log(2)
        return age / (power - 1) if power > 1 + 1e-9 else math.inf

    def _level(self, ages: Floats, chances: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            passed = np.append(0.0, np.cumsum(-np.log1p(-chances)))
        return self.law_levels(ages).sum(axis=0) + passed[np.searchsorted(self._lump_ages, ages, side="right")]

    def _passing(self, marks: Marks) -> Floats:
        """The chance of getting from just after each mark to just after the next."""
        return np.exp(-np.diff(marks.levels).sum(axis=0)) * (1 - marks.chances[1:])

    def _flown(self, marks: Marks) -> Floats:
        """The mean hours flown between each mark and the next, by a unit that has passed the first."""
        return self._quadrature(marks)[1].sum(axis=1)

    def _quadrature(self, marks: Marks) -> tuple[Floats, Floats]:
        """Gauss-Legendre nodes between the marks, and their weights times the survival since the mark before."""
        points, weights = np.polynomial.legendre.leggauss(8)
        half = np.diff(marks.ages)[:, None] / 2
        nodes = marks.ages[:-1, None] + half * (1 + points)
        gathered = np.maximum(self.law_levels(nodes) - marks.levels[:, :-1, None], 0.0).sum(axis=0)
        return nodes, half * weights * np.exp(-gathered)


def check_workable(law: Distribution, until: float) -> None:
    """Refuse a law that floating-point numbers cannot follow up to the age `until`, which may be infinite."""
    if isinstance(law, Fixed):
        return
    ages = law.inverse_cumulative_hazard(_LEVELS_CHECKED)
    if not ages[0] < _OLDEST or not min(ages[-1], until) < _OLDEST:
        raise Refusal(f"too many of its times lie beyond {_OLDEST:g} to be worked with; check its parameters")
    needed = ages < until
    if not np.allclose(law.cumulative_hazard(ages[needed]), _LEVELS_CHECKED[needed], rtol=1e-3, atol=0):
        raise Refusal("its times lie too close together, or to 0, to be told apart; for one exact time give a number")


def _certain(age: float) -> Steps:
    return Steps(np.array([age]), np.ones(1))
