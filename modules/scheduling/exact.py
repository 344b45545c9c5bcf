"""The best policy for random lives, by dynamic programming over every part's state (Andréasson, section 5.4)."""

import itertools
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from modules.arrays import Floats
from modules.errors import Refusal
from modules.scheduling.chains import Chain, Moves, chain_of
from modules.scheduling.dismantling import dismantling_of
from modules.scheduling.plans import cutoff_below
from modules.scheduling.problem import Item, Layout, Problem

MOST_STATES = 30_000_000  # at one step; a few arrays of this size stay under 2 GB
MOST_PARTS = 14  # every set of parts is priced at every step


@dataclass(frozen=True)
class Policy:
    """What a policy replaces now, what it is expected to cost, and a bound on the best policy's cost."""

    now: tuple[int, ...]
    cost: float
    bound: float
    first_decisions: dict[tuple[int, ...], float] = field(default_factory=dict)
    """The expected total after each set of parts that could be replaced now; empty if time ran out."""


def state_count(problem: Problem) -> int:
    """The most states at any one step. Refuses a problem that would not fit in memory."""
    advice = 'take a longer time_step, or method = "two_stage"'
    if len(problem.parts) > MOST_PARTS:
        message = f"the exact model takes at most {MOST_PARTS} parts with a life, got {len(problem.parts)}"
        raise Refusal(f'{message}; use method = "two_stage"', "method")
    chains = [chain_of(problem, part) for part in problem.parts]
    count = max(
        math.prod(len(chain.leaving(step)) + bool(chain.part.law) for chain in chains)
        for step in range(problem.horizon + 1)
    )
    if count > MOST_STATES:
        raise Refusal(
            f"the exact model would need {count:.3g} states, and {MOST_STATES:,} fit in memory; {advice}", "method"
        )
    return count


def unserved(problem: Problem) -> list[int]:
    """The parts that may fall due at a closed step whatever is done."""
    return [i for i, cost in enumerate(_costs_alone(problem)) if cost == math.inf]


def best_policy(problem: Problem, seconds: float, on_step: Callable[[int], None] = lambda steps: None) -> Policy:
    """The optimal policy of a problem with no part unserved. If time runs out, the baseline with a weak bound."""
    state_count(problem)
    totals = _first_decisions(problem, time.monotonic() + seconds, on_step)
    if totals is None:
        due = tuple(i for i, part in enumerate(problem.parts) if part.lives[0] == 0)
        cost = baseline(problem)[0]
        if cost == math.inf:
            raise Refusal(
                'ran out before the exact model found a policy; raise it or use "two_stage"', "solver.time_limit"
            )
        return Policy(due, cost, sum(_costs_alone(problem)))
    least = min(totals.values())
    ties = [parts for parts, total in totals.items() if cutoff_below(total, 0.0) <= least]
    now = min(
        ties,
        key=lambda parts: (_visit_cost(problem, 0, parts) + sum(problem.parts[i].prices[0] for i in parts), len(parts)),
    )
    return Policy(now, least, least, totals)


def baseline(problem: Problem) -> tuple[float, float]:
    """The expected cost and visits of replacing each part only when it is due. The parts are then independent."""
    chances, credits = zip(
        *(_renewals(chain_of(problem, part), problem.horizon) for part in problem.parts), strict=True
    )
    due = np.array(chances)
    if due[:, np.isinf(problem.visit_costs)].any():
        return math.inf, math.inf
    total, visits = -sum(credits), 0.0
    for step in problem.open_steps:
        column = due[:, step]
        total += problem.discount[step] * sum(
            p * part.prices[step] for p, part in zip(column, problem.parts, strict=True)
        )
        visit = 1 - np.prod(1 - column)
        visits += visit
        if dismantling_of(problem.layout).is_free:
            total += visit * problem.discounted_visits[step]
            continue
        for chosen in itertools.product(*([False] * (p < 1) + [True] * (p > 0) for p in column.tolist())):
            total += np.where(chosen, column, 1 - column).prod() * _visit_cost(
                problem, step, np.flatnonzero(chosen).tolist()
            )
    return float(total), float(visits)


def _renewals(chain: Chain, horizon: int) -> tuple[list[float], float]:
    """The chance that the part is due at each step if it is never replaced early, and its expected end credit."""
    arriving, chances = np.ones(1), []
    for step in range(horizon + 1):
        due, if_kept, if_replaced = chain.moves(step)
        chances.append(min(float(arriving[due].sum()), 1.0))
        leaving = np.bincount(np.where(due, if_replaced, if_kept), arriving, len(chain.leaving(step))).astype(float)
        failing = chain.failure_chances(step)
        arriving = leaving if failing is None else np.append(leaving * (1 - failing), leaving @ failing)
    return chances, float(leaving @ chain.end_credits())


def _costs_alone(problem: Problem) -> list[float]:
    """What each part would cost at best with an equal share of every visit, and free access."""
    free = Layout(dict.fromkeys(problem.names, Item()))
    shared = replace(problem, visit_costs=problem.visit_costs / len(problem.parts), layout=free)
    alone = (_first_decisions(replace(shared, parts=[part]), math.inf, lambda steps: None) for part in problem.parts)
    return [min(totals.values()) for totals in alone if totals]


def _first_decisions(
    problem: Problem, deadline: float, on_step: Callable[[int], None]
) -> dict[tuple[int, ...], float] | None:
    chains = [chain_of(problem, part) for part in problem.parts]
    prices = problem.discounted_prices()
    values = -sum(np.ix_(*(chain.end_credits() for chain in chains)), np.zeros(()))  # by state on leaving the step
    for step in range(problem.horizon, 0, -1):
        if time.monotonic() > deadline:
            return None
        values = _Choice(problem, step, prices[:, step], [chain.moves(step) for chain in chains]).best(values)
        for axis, chain in enumerate(chains):
            if (failing := chain.failure_chances(step - 1)) is not None:
                values = _over_failures(values, axis, failing)
        on_step(1)
    moves = [chain.moves(0) for chain in chains]
    totals = {}
    for chosen in itertools.product(*([True] if move.due[0] else [False, True] for move in moves)):
        state = tuple(move.if_replaced if new else move.if_kept[0] for move, new in zip(moves, chosen, strict=True))
        parts = np.flatnonzero(chosen).tolist()
        totals[tuple(parts)] = float(_visit_cost(problem, 0, parts) + prices[parts, 0].sum() + values[state])
    return totals


@dataclass(frozen=True)
class _Choice:
    """The decision at one step, in every state at once."""

    problem: Problem
    step: int
    prices: Floats
    moves: list[Moves]

    def best(self, values: Floats, axis: int = 0, replaced: tuple[int, ...] = ()) -> Floats:
        """From values by state on leaving to values by state on arriving, along the axes from `axis` on.

        A replaced part's axis shrinks to one state, so all the sets together cost little more than one of them.
        """
        if axis == len(self.moves):
            return values + (_visit_cost(self.problem, self.step, replaced) + self.prices[list(replaced)].sum())
        due, if_kept, if_replaced = self.moves[axis]
        renewing = self.best(values.take([if_replaced], axis), axis + 1, (*replaced, axis))
        keeping = self.best(values, axis + 1, replaced).take(if_kept, axis, mode="clip")
        keeping[(slice(None),) * axis + (due,)] = np.inf
        return np.minimum(keeping, renewing, out=keeping)


def _over_failures(values: Floats, axis: int, failing: Floats) -> Floats:
    """The expectation along one axis, whose last state is "failed". What cannot happen costs nothing at all."""
    values = np.moveaxis(values, axis, -1)
    alive, failed = values[..., :-1], values[..., -1:]
    expected = np.multiply(alive, 1 - failing, out=np.zeros_like(alive), where=failing < 1)
    expected += np.multiply(failed, failing, out=np.zeros_like(alive), where=failing > 0)
    return np.moveaxis(expected, -1, axis)


def _visit_cost(problem: Problem, step: int, parts: Sequence[int]) -> float:
    """Of a visit that replaces these parts, without their prices."""
    if not parts:
        return 0.0
    access = dismantling_of(problem.layout).cost(problem.parts[i].name for i in parts)
    return float(problem.discount[step] * (problem.visit_costs[step] + access))
