"""Choosing among a few policies by simulating them together: valleys, whole numbers and bounds alike.

This is indifference-zone selection (Kim and Nelson 2001) on common random numbers, with feasibility judged alongside
(Andradottir and Kim 2010). A policy drops out once it is shown to be worse than another. Nothing is spent on telling
apart policies that differ by less than the indifference zone: the one that is listed first wins.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from modules.arrays import Bools, Floats
from modules.optimization.criteria import Criteria
from modules.optimization.laboratory import Laboratory
from modules.problem.space import SLACK, distinct

SURE = 2.0
"""Standard errors by which a difference counts as shown."""
_BEATEN = 3.0
"""Standard errors behind the leader at which a policy drops out. The leader is the luckiest of many, at many looks."""
INDIFFERENCE = 0.5
"""Of the precision: a loss that is not worth avoiding."""
_FINE, _RISK = 0.75, 0.25
"""Of the zone. A difference with less noise than the first is taken as it is, and an expected loss below the second
is accepted."""
_GROWTH = 4.0
"""Of the effort from one look to the next. Smaller steps drop the losers sooner, but set their rows up more often."""
_AT_LIMIT = 0.1
"""Within this scaled excess a policy is at its limit."""
_PRICED_FACTOR = 3.0
"""A multiplier prices a measure that lies within this factor of its limit."""


@dataclass(frozen=True, eq=False)
class Contender:
    row: Floats
    excess: Floats | None = None
    """Each constraint's, where it is known better than one row would show it."""
    multipliers: Floats | None = None
    """Where it lies on limits that other variables can be moved to meet: what that costs for each unit of excess."""
    head_start: float = 0.0
    """The share of the objective that it may yet gain by being refined."""


class Standings:
    """Policies simulated together, and measured against the first. Arrays run over the policies.

    `losses` are relative to the first one's objective, and NaN where a policy cannot be simulated. If none meets the
    constraints, they measure by how much these are broken instead. `excess` is that of the worst constraint.
    """

    def __init__(
        self, lab: Laboratory, criteria: Criteria, contenders: Sequence[Contender], events: float, purpose: str
    ) -> None:
        self.rows = np.array([one.row for one in contenders])
        scores, errors, hidden = _simulated(lab, criteria, self.rows, events, purpose)
        count = len(criteria.constraints)
        prices = np.array([np.zeros(count) if one.multipliers is None else one.multipliers for one in contenders])
        if (known := contenders[0].excess) is not None and np.isfinite(scores[0]).all():
            # Common random numbers give the differences from the first far better than the level. But between
            # policies that each lie on a limit of their own, the level is just what the comparison has to find.
            is_levelled = (np.abs(known) < _AT_LIMIT) & ((prices > 0).sum(axis=0) <= _repeats(self.rows))
            levelled = np.concatenate([[False], is_levelled])
            scores = scores + np.where(levelled, np.concatenate([[0.0], known]) - scores[0], 0.0)
            errors, hidden = errors - errors[0] * levelled, np.maximum(hidden - hidden[0] * levelled, 0.0)
        self.scores = scores
        values = priced(scores, prices)
        first = int(np.isfinite(values).argmax())
        self.size = float(criteria.size(scores[first, 0]))
        self.losses = (values - values[first]) / self.size - [one.head_start for one in contenders]
        self.errors = (errors[..., 0] + (prices[:, None] * errors[..., 1:]).sum(axis=2)) / self.size
        beyond_repair = scores[:, 1:] - (_PRICED_FACTOR - 1) * (prices > 0)
        self.excess, self.excess_noise = _worst(beyond_repair, errors[..., 1:], hidden[:, 1:])
        self.is_any_feasible = bool((self.excess <= SLACK).any())
        if not self.is_any_feasible:
            broken = scores[:, 1:] > 0
            violation = np.maximum(scores[:, 1:], 0).sum(axis=1)
            self.losses = np.log1p(violation)
            self.errors = (broken[:, None] * errors[..., 1:]).sum(axis=2) / (1 + violation[:, None])
            self.excess, self.excess_noise = np.where(np.isnan(violation), np.nan, -1.0), np.zeros(len(violation))

    @property
    def is_feasible(self) -> Bools:
        return np.asarray((self.excess <= SLACK) & np.isfinite(self.losses))

    @property
    def is_surely_feasible(self) -> Bools:
        return self.is_feasible & (self.excess + SURE * self.excess_noise <= SLACK)

    @property
    def may_be_feasible(self) -> Bools:
        return np.asarray((self.excess - SURE * self.excess_noise <= SLACK) & np.isfinite(self.losses))

    def best(self, among: Bools) -> int:
        """The first if there is none."""
        return int(np.argmin(np.where(among, self.losses, np.inf)))

    def noise_from(self, position: int) -> Floats:
        """The standard error of each policy's difference from this one."""
        return np.linalg.norm(self.errors - self.errors[position], axis=1)


@dataclass(frozen=True, eq=False)
class Selected:
    position: int
    winner: Contender
    """With its excess as the last comparison showed it, unless it knew that before."""


def select(
    lab: Laboratory,
    criteria: Criteria,
    contenders: Sequence[Contender],
    events: float,
    indifference: float = 0.0,
    default: int = 0,
) -> Selected:
    """The first contender that is shown to lose less than the indifference zone to every other.

    `indifference` widens the zone, as a share of the objective, for a start. That need only be near its limits.
    `default` wins if there is no effort to tell.
    """

    def selected(position: int, excess: Floats | None = None) -> Selected:
        winner = contenders[position]
        return Selected(position, replace(winner, excess=excess) if winner.excess is None else winner)

    zone = max(indifference, INDIFFERENCE * lab.problem.precision)
    alive = list(range(len(contenders)))
    # Levels are taken from the contender that knows its own, so it is simulated even once it has dropped out.
    anchor = next((at for at, one in enumerate(contenders) if one.excess is not None), 0)
    if len(alive) > 1 and not lab.can_afford(events, len(alive)):
        return selected(default)
    while len(alive) > 1:
        field = Standings(lab, criteria, [contenders[at] for at in (anchor, *alive)], events, "comparison")
        if not field.is_feasible[1:].any():
            return selected(default)
        stage = _Stage(field, zone, _AT_LIMIT if indifference else zone)
        if stage.is_decided:
            return selected(alive[stage.favourite - 1], field.scores[stage.favourite, 1:])
        if (more := lab.raised(events, _GROWTH, int(stage.stays.sum()))) == events:
            if lab.is_short_of_effort and default in alive and stage.may_be_best(1 + alive.index(default)):
                return selected(default)
            return selected(alive[stage.likeliest - 1], field.scores[stage.likeliest, 1:])
        alive, events = [at for at, stays in zip(alive, stage.stays[1:], strict=True) if stays], more
    return selected(alive[0])


class _Stage:
    """One look at the contenders. The first row of the standings is only there for its level."""

    def __init__(self, field: Standings, zone: float, limit_noise: float) -> None:
        """With no more than `limit_noise`, a policy's side of a limit is left to the confirmation."""
        self._zone, positions = zone, np.arange(len(field.rows))
        is_judged = field.is_surely_feasible | (field.excess_noise <= limit_noise)
        stays = (positions > 0) & field.may_be_feasible & (field.is_feasible | ~is_judged)
        self._leader = leader = field.best(stays & field.is_feasible)
        self._gaps, self._noise = gaps, noise = field.losses - field.losses[leader], field.noise_from(leader)
        is_fine = noise <= _FINE * zone
        is_tied = (gaps + SURE * noise <= zone) | (is_fine & (gaps <= zone / 2))
        if is_judged[leader]:
            is_beaten = (gaps > 0) & ~is_tied & (is_fine | (gaps > _BEATEN * noise))
            stays &= ~is_beaten
        self.favourite = favourite = int((stays & field.is_feasible).argmax())
        is_acceptable = bool(is_tied[favourite] and is_judged[favourite])
        if is_acceptable:  # the others stay only while passing them over risks a loss that is worth avoiding
            risks = _expected_loss(field.losses[favourite] - field.losses, field.noise_from(favourite))
            is_threat = (risks > _RISK * zone) & ~(is_fine & is_judged)
            stays &= is_threat | (positions <= favourite)
        self.stays: Bools = stays
        self.is_decided = stays.sum() == 1 or (is_acceptable and not stays[favourite + 1 :].any())

    @property
    def likeliest(self) -> int:
        """The choice, if no more can be simulated."""
        is_close = self._gaps[self.favourite] <= min(_BEATEN * self._noise[self.favourite], self._zone)
        return self.favourite if is_close else self._leader

    def may_be_best(self, position: int) -> bool:
        return bool(self.stays[position] and self._gaps[position] <= self._noise[position])


def _expected_loss(leads: Floats, noise: Floats) -> Floats:
    """The mean of each normal difference where it is above 0, and of 0 elsewhere."""
    from scipy.special import ndtr

    scores = np.nan_to_num(leads) / np.maximum(noise, 1e-12)
    return np.asarray(np.nan_to_num(leads) * ndtr(scores) + noise * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi))


def priced(scores: Floats, multipliers: Floats) -> Floats:
    """The objective once other variables have brought each limit's measure back to it.

    A cost tends to go as a power of its limit, so it is the logarithm that has a price.
    """
    ratios = np.clip(1 + scores[:, 1:], 1 / _PRICED_FACTOR, _PRICED_FACTOR)
    return scores[:, 0] + (multipliers * np.log(ratios)).sum(axis=1)


def _repeats(rows: Floats) -> int:
    """How many rows equal the first, itself included."""
    return int((rows == rows[0]).all(axis=1).sum())


def _simulated(
    lab: Laboratory, criteria: Criteria, rows: Floats, events: float, purpose: str
) -> tuple[Floats, Floats, Floats]:
    """As `Judged`, for rows that may repeat. The scores of one that cannot be simulated are NaN."""
    wanted = distinct(rows)
    batch = lab.run(wanted, lab.affordable(events, len(wanted)), purpose)
    judged = criteria.judge(batch)
    found = {row.tobytes(): position for position, row in enumerate(batch.rows)}
    at = np.array([found.get(row.tobytes(), -1) for row in rows])
    return np.where(at[:, None] < 0, np.nan, judged.scores[at]), judged.errors[at], judged.hidden[at]


def _worst(excess: Floats, errors: Floats, hidden: Floats) -> tuple[Floats, Floats]:
    """For each policy, the excess and its standard error, of the constraint that is the likeliest to be broken."""
    if not excess.shape[1]:
        return np.full(len(excess), -1.0), np.zeros(len(excess))
    noise = np.linalg.norm(errors, axis=1) + hidden / SURE
    worst = np.where((excess > SLACK).any(axis=1), excess.argmax(axis=1), (excess + SURE * noise).argmax(axis=1))
    each = np.arange(len(excess))
    return excess[each, worst], noise[each, worst]
