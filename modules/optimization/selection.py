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
        is_in = field.may_be_feasible & (np.arange(len(field.rows)) > 0)
        if not (is_in & field.is_feasible).any():
            return selected(default)
        # So near to a limit, more rows would not settle it: that is left to the confirmation.
        is_judged = is_in & (field.is_surely_feasible | (field.excess_noise <= (_AT_LIMIT if indifference else zone)))
        leader = field.best(is_in & field.is_feasible)
        gaps, noise = field.losses - field.losses[leader], field.noise_from(leader)
        is_in &= field.is_feasible | ~is_judged
        if is_judged[leader]:
            is_in &= (gaps - _BEATEN * noise <= 0) | (gaps + SURE * noise <= zone)
        favourite = int((is_in & field.is_feasible).argmax())
        leads, noise = field.losses[favourite] - field.losses, field.noise_from(favourite)
        threats = is_in & (leads + SURE * noise > zone)
        if not threats.any() and (is_judged[favourite] or is_in.sum() == 1):
            return selected(alive[favourite - 1], field.scores[favourite, 1:])
        factor = (SURE * noise[threats] / np.maximum(np.abs(leads[threats]), zone)).max(initial=2.0) ** 2
        if (more := lab.raised(events, factor, int(is_in.sum()))) == events:
            likeliest = favourite if leads[leader] <= min(_BEATEN * noise[leader], zone) else leader
            if lab.is_short_of_effort and default in alive and gaps[1 + alive.index(default)] <= noise[leader]:
                return selected(default)
            return selected(alive[likeliest - 1], field.scores[likeliest, 1:])
        alive, events = [at for at, stays in zip(alive, is_in[1:], strict=True) if stays], more
    return selected(alive[0])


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
