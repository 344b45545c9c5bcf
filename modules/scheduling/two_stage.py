"""The two-stage model: one decision now, and then a plan for each scenario. Fixed lives are one scenario.

Scenarios are solved apart. Where they disagree about a part now, branch and bound decides it for all of them.
"""

import heapq
import itertools
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from modules.arrays import Bools, Floats
from modules.scheduling.plans import Solution, baseline_plan, cutoff_below, plan_cost, relative_gap
from modules.scheduling.problem import Problem
from modules.scheduling.scenarios import Scenario
from modules.scheduling.solver import Hints, Settings, solve, unserved

_MEMORY = 2e8  # bytes of plans kept for reuse
_MOST_KEPT = 100
_PASSES = 3


@dataclass(frozen=True)
class Choices:
    """What has been decided for step 0, as sets of parts."""

    replaced: frozenset[int] = frozenset()
    kept: frozenset[int] = frozenset()

    def plus(self, part: int, replaced: bool) -> "Choices":
        return Choices(self.replaced | {part}, self.kept) if replaced else Choices(self.replaced, self.kept | {part})

    def includes(self, other: "Choices") -> bool:
        return self.replaced >= other.replaced and self.kept >= other.kept


@dataclass(frozen=True)
class Decision:
    """A plan for each scenario, all alike at step 0; their expected cost; and a bound. No plans: there are none."""

    plans: Sequence[Bools] = ()
    cost: float = math.inf
    bound: float = math.inf

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.bound)


class _Future:
    """One scenario, which remembers its solutions: one that happens to obey further choices needs no new solve."""

    def __init__(self, problem: Problem, most_kept: int) -> None:
        self.problem, self._most_kept = problem, most_kept
        self._solved: list[tuple[Choices, Choices, Solution]] = []  # what was imposed, what the plan does, the plan

    def known(self, choices: Choices) -> Solution:
        bound = max((found.bound for imposed, _, found in self._solved if choices.includes(imposed)), default=-math.inf)
        obeying = (found for _, made, found in self._solved if made.includes(choices))
        return replace(min(obeying, key=lambda found: found.cost, default=Solution()), bound=bound)

    def solve(self, choices: Choices, known: Solution, settings: Settings, hints: Hints) -> Solution:
        if known.plan is not None and known.bound >= cutoff_below(known.cost, settings.gap):
            return known
        if self._solved:
            hints.plan = self._solved[0][2].plan
        found = solve(self.problem.deciding(choices.replaced, choices.kept), settings, known, hints)
        if found.plan is not None:
            hints.plan = found.plan
            if len(self._solved) >= self._most_kept:
                del self._solved[1]
            self._solved.append((choices, _choices_in(found.plan[:, 0]), found))
        return found


class TwoStage:
    def __init__(self, problem: Problem, scenarios: Sequence[Scenario], settings: Settings) -> None:
        self._settings, self._count = settings, len(problem.parts)
        self._hints = Hints()
        self._prices = np.array([part.prices[0] for part in problem.parts])
        most_kept = int(np.clip(_MEMORY / (len(scenarios) * self._count * (problem.horizon + 200)), 2, _MOST_KEPT))
        self._futures: list[_Future] = []
        self._position = []  # of each scenario's future; those with the same lives share one
        positions: dict[tuple, int] = {}
        for scenario in scenarios:
            foreseen = scenario.applied_to(problem)
            self._position.append(positions.setdefault(tuple(part.lives for part in foreseen.parts), len(positions)))
            if len(positions) > len(self._futures):
                self._futures.append(_Future(foreseen, most_kept))
        self._weights = np.bincount(self._position, [scenario.probability for scenario in scenarios])
        everything = frozenset(range(self._count))
        self._forced = Choices(self._unserved(Choices(kept=everything)), self._unserved(Choices(replaced=everything)))

    @property
    def unserved(self) -> list[int]:
        """The parts that can be neither kept nor replaced now, in a way that serves every scenario."""
        return sorted(self._forced.replaced & self._forced.kept)

    def decide(self, seconds: float) -> Decision:
        """The best decision found in the time, and a true bound."""
        return self._decide(self._forced, time.monotonic() + seconds)

    def alternatives(self, decision: Decision, seconds: float) -> Iterator[Decision]:
        """For each part in turn, the best decision that does the opposite with it."""
        deadline = time.monotonic() + seconds
        for part, replaced in enumerate(decision.plans[0][:, 0]):
            now = time.monotonic()
            share = min(3 / (self._count - part + 2), 1.0)  # more than is fair, since most need far less
            yield self._decide(self._forced.plus(part, not replaced), now + share * (deadline - now))

    def with_foresight(self, seconds: float) -> Solution:
        """The expected cost, and a bound on it, if each scenario chose its own first decision."""
        found = self._solve_all(Choices(), math.inf, self._settings.gap, time.monotonic() + seconds)
        return Solution(None, self._expected([one.cost for one in found]), self._expected([one.bound for one in found]))

    def _decide(self, choices: Choices, deadline: float) -> Decision:
        if choices.replaced & choices.kept:
            return Decision()
        best = Decision(bound=-math.inf)
        for attempt in range(_PASSES):
            best = self._branch(choices, best, deadline, attempt)
            if best.gap <= self._settings.gap or time.monotonic() >= deadline or len(self._futures) == 1:
                break
        if best.gap > self._settings.gap and best.cost > self._baseline_cost:  # do no more now than must be done
            least = Choices(choices.replaced, frozenset(range(self._count)) - choices.replaced)
            best = self._better(best, self._solve_all(least, math.inf, self._settings.gap, deadline))
        return best

    def _branch(self, root: Choices, best: Decision, deadline: float, attempt: int) -> Decision:
        """One best-first pass. If it leaves a gap, the next gives its solves less slack and more of the time."""
        gap, share = self._settings.gap, 1.0
        if len(self._futures) > 1:
            gap, share = gap / 4 / 100**attempt, (attempt + 1) / _PASSES
        order = itertools.count()
        pending, closed = [(best.bound, next(order), root)], math.inf
        for visited in itertools.count(1):
            if not pending or pending[0][0] >= (cutoff := cutoff_below(best.cost, self._settings.gap)):
                break
            if best.plans and time.monotonic() >= deadline:
                break
            inherited, _, choices = heapq.heappop(pending)
            found = self._solve_all(choices, cutoff, gap, deadline, share)
            bound = max(inherited, self._expected([one.bound for one in found]))
            votes = self._votes(found)
            if votes is None or bound >= cutoff or not (split := np.minimum(votes, 1 - votes)).any():
                best, closed = self._better(best, found), min(closed, bound)
                continue
            if visited.bit_count() == 1:  # now and then, follow the majority
                best = self._better(best, self._solve_all(_choices_in(votes > 0.5), cutoff, gap, deadline, share))
            part = int(np.argmax(split * (self._prices + self._prices.mean() + 1e-300)))
            for replaced in (votes[part] > 0.5, votes[part] <= 0.5):
                heapq.heappush(pending, (bound, -next(order), choices.plus(part, replaced)))
        return replace(best, bound=min([closed, *(node[0] for node in pending)]))

    def _solve_all(
        self, choices: Choices, cutoff: float, gap: float, deadline: float, share: float = 1.0
    ) -> list[Solution]:
        """Each scenario under these choices, in a share of the time left, or until the bound reaches `cutoff`."""
        deadline -= (1 - share) * (deadline - time.monotonic())
        found = [future.known(choices) for future in self._futures]
        bounds = np.array([one.bound for one in found])
        for k, future in enumerate(self._futures):
            if self._weights @ bounds >= cutoff:
                break
            seconds = max(deadline - time.monotonic(), 0.0) / (len(found) - k)
            found[k] = future.solve(choices, found[k], Settings(seconds, gap, self._settings.algorithm), self._hints)
            bounds[k] = found[k].bound
        return found

    def _votes(self, found: list[Solution]) -> Floats | None:
        """For each part, the chance of the scenarios that replace it now: exactly 0 or 1 where all agree."""
        now = np.array([one.plan[:, 0] for one in found if one.plan is not None])
        if len(now) < len(found):
            return None
        return np.where((now == now[0]).all(axis=0), now[0], np.clip(self._weights @ now, 1e-9, 1 - 1e-9))

    def _better(self, best: Decision, found: list[Solution]) -> Decision:
        votes, cost = self._votes(found), self._expected([one.cost for one in found])
        if votes is None or np.minimum(votes, 1 - votes).any() or cost >= cutoff_below(best.cost, 0.0):
            return best
        return Decision([plan for k in self._position if (plan := found[k].plan) is not None], cost, best.bound)

    @cached_property
    def _baseline_cost(self) -> float:
        plans = [(future.problem, baseline_plan(future.problem)) for future in self._futures]
        return self._expected([math.inf if plan is None else plan_cost(problem, plan) for problem, plan in plans])

    def _expected(self, values: list[float]) -> float:
        return float(self._weights @ values)

    def _unserved(self, choices: Choices) -> frozenset[int]:
        problems = (future.problem.deciding(choices.replaced, choices.kept) for future in self._futures)
        return frozenset(part for problem in problems for part in unserved(problem))


def _choices_in(replaced: Bools) -> Choices:
    return Choices(frozenset(np.flatnonzero(replaced).tolist()), frozenset(np.flatnonzero(~replaced).tolist()))
