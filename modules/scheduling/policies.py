"""Rules that decide what to replace at a visit: re-solving, and its rivals.

The rivals are those of Andréasson (2004), section 5.3, and Svensson (2007), Paper A, section 5.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from modules.arrays import Bools
from modules.scheduling.plans import relative_gap
from modules.scheduling.problem import Problem
from modules.scheduling.scenarios import Scenario, Slicing, mean_steps
from modules.scheduling.solver import Settings, solve
from modules.scheduling.two_stage import Decision, TwoStage

FAILED = -1


class State(NamedTuple):
    """What can be seen at a step. A clock is a fixed part's steps left, or a random part's age in steps or FAILED."""

    step: int
    clocks: tuple[int, ...]


class Action(NamedTuple):
    replaced: Collection[int]
    return_by: int | None = None
    """The step of a visit that is planned even if nothing falls due."""
    proven: bool = True


@dataclass
class Rule(ABC):
    problem: Problem

    @abstractmethod
    def act(self, state: State) -> Action: ...

    def due(self, state: State) -> set[int]:
        at_end = state.step == self.problem.horizon
        return {
            i
            for i, (part, clock) in enumerate(zip(self.problem.parts, state.clocks, strict=True))
            if ((clock == FAILED and not at_end) if part.law else clock < (part.min_end_life if at_end else 1))
        }

    def seen_from(self, state: State) -> Problem:
        """The problem that remains, with mean lives for random parts."""
        problem, parts = self.problem, []
        for part, clock in zip(problem.parts, state.clocks, strict=True):
            left, age = clock, clock * problem.time_step
            if part.law:
                left = 0 if clock == FAILED else mean_steps(part.law, age, problem.time_step)
            parts.append(replace(part, prices=part.prices[state.step :], lives=(left, part.lives[-1]), age=age))
        return replace(problem, parts=parts, visit_costs=problem.visit_costs[state.step :])


class WhenDue(Rule):
    """The baseline."""

    def act(self, state: State) -> Action:
        return Action(self.due(state))


@dataclass
class Following(Rule):
    """Keeps to a plan, which is all that re-solving comes to when no life is random."""

    plan: Bools

    def act(self, state: State) -> Action:
        return _first_of(self.plan[:, state.step :], state.step, proven=True)


@dataclass
class _Opportunist(Rule):
    """Adds parts to a visit that is needed or free anyway, before the horizon."""

    threshold: int

    def act(self, state: State) -> Action:
        replaced = self.due(state)
        in_shop = state.step == 0 and self.problem.visit_costs[0] == 0
        if (replaced or in_shop) and state.step < self.problem.horizon:
            for i, (part, clock) in enumerate(zip(self.problem.parts, state.clocks, strict=True)):
                time_step = self.problem.time_step
                left = mean_steps(part.law, max(clock, 0) * time_step, time_step) if part.law else clock
                if left < part.lives[-1] and self._is_spent(i, left, state.step):
                    replaced.add(i)
        return Action(replaced)

    @abstractmethod
    def _is_spent(self, i: int, left: int, step: int) -> bool: ...


class ByAge(_Opportunist):
    """Replaces a part that has less than `threshold` steps left."""

    def _is_spent(self, i: int, left: int, step: int) -> bool:
        return left < self.threshold


class ByValue(_Opportunist):
    """Replaces a part whose life left is worth no more than a visit, unless it is cheap and has `threshold` left."""

    def _is_spent(self, i: int, left: int, step: int) -> bool:
        part, visit = self.problem.parts[i], self.problem.visit_costs[max(step, 1)]  # the one at 0 may be paid for
        price = part.prices[step]
        return left < self.threshold if price <= visit else left * price / part.lives[-1] <= visit


@dataclass
class Resolving(Rule):
    """Solves the two-stage model afresh, and does what it says now."""

    slicing: Slicing
    settings: Settings
    _known: dict[State, Action] = field(default_factory=dict)

    def act(self, state: State) -> Action:
        if state not in self._known:
            problem = self.seen_from(state)
            if problem.horizon == 0:
                self._known[state] = _plan_for_fixed_parts(problem, state.step, self.settings)
            else:
                scenarios = self.slicing.scenarios(problem)
                self.learn(
                    state, scenarios, TwoStage(problem, scenarios, self.settings).decide(self.settings.time_limit)
                )
        return self._known[state]

    def learn(self, state: State, scenarios: Sequence[Scenario], decision: Decision) -> None:
        """Act on this decision in this state.

        A later visit is planned only if every scenario makes it, and none for a failure that it foresees.
        """
        actions = [_first_of(plan, state.step, decision.gap <= self.settings.gap) for plan in decision.plans]
        action, returns = actions[0], {action.return_by for action in actions}
        foreseen = {
            state.step + (part.lives[-1] if i in action.replaced else scenario.lives[part.name][0])
            for i, part in enumerate(self.problem.parts)
            if part.law
            for scenario in scenarios
        }
        self._known[state] = action if len(returns) == 1 and not returns & foreseen else action._replace(return_by=None)


@dataclass
class FixedPartsOnly(Rule):
    """Plans for the fixed parts alone. A random part goes when it fails, or at a visit if it passes a limit."""

    settings: Settings
    hazard_limit: float = np.inf
    failure_chance_limit: float = np.inf
    _plans: dict[tuple[int, ...], Action] = field(default_factory=dict)

    def act(self, state: State) -> Action:
        problem, step = self.problem, state.step
        random = {i: part.law for i, part in enumerate(problem.parts) if part.law}
        failed = self.due(state) & set(random)
        seen = (step, bool(failed), *(clock for i, clock in enumerate(state.clocks) if i not in random))
        if seen not in self._plans:
            rest = self.seen_from(state)
            if failed:  # the visit is paid for
                rest = replace(rest, visit_costs=np.append(0.0, rest.visit_costs[1:]))
            self._plans[seen] = _plan_for_fixed_parts(rest, step, self.settings)
        action = self._plans[seen]
        replaced = {*action.replaced, *failed}
        if (replaced or (step == 0 and problem.visit_costs[0] == 0)) and step < problem.horizon:
            wait = (min(action.return_by or problem.horizon, problem.horizon - 1) - step) * problem.time_step
            for i, law in random.items():
                age = state.clocks[i] * problem.time_step
                if age > 0 and (law.hazard(age) > self.hazard_limit or law.cdf(wait, age) > self.failure_chance_limit):
                    replaced.add(i)
        return action._replace(replaced=replaced)


def _plan_for_fixed_parts(problem: Problem, step: int, settings: Settings) -> Action:
    fixed = [i for i, part in enumerate(problem.parts) if not part.law]
    if not fixed:
        return Action(())
    found = solve(replace(problem, parts=[problem.parts[i] for i in fixed]), settings)
    assert found.plan is not None
    action = _first_of(found.plan, step, relative_gap(found.cost, found.bound) <= settings.gap)
    return action._replace(replaced=[fixed[k] for k in action.replaced])


def _first_of(plan: Bools, step: int, proven: bool) -> Action:
    """The action of a plan that starts at `step`."""
    later = np.flatnonzero(plan[:, 1:].any(axis=0))
    return Action(np.flatnonzero(plan[:, 0]).tolist(), step + 1 + int(later[0]) if later.size else None, proven)
