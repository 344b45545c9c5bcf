"""Simulating policies for a given effort: survey each, plan, carry out, and try again if the plan proves unsound."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

import numpy as np

from modules.arrays import Floats
from modules.errors import Refusal
from modules.pipeline.bench import Bench, Fault, Sums
from modules.pipeline.course import Course
from modules.pipeline.forcing import forced_technique
from modules.pipeline.plan import Pace, Plan, Technique
from modules.pipeline.sizing import Request, sized
from modules.pipeline.survey import NEEDS_HORIZON, is_drifting, survey
from modules.simulation import layout
from modules.simulation.program import Program
from modules.simulation.review import Review
from modules.simulation.upkeep import Upkeep, UpkeepReader

Style = Literal["plain", "antithetic", "forced"]
Value = TypeVar("Value")

_ALWAYS_ALLOWED = 3e6  # events; the least that a policy can be simulated with may pass `max_events` up to this
_ATTEMPTS = 3
_PATIENCES = (1e5, 1e6, math.inf)  # events of one warm-up; the first still lets a search finish in a minute or so


@dataclass(frozen=True)
class Run:
    plan: Plan
    totals: Floats
    """By group, plain or weighted, and column."""
    course: Course | None = None

    @property
    def effort(self) -> float:
        events = self.totals[..., layout.EVENTS].sum() + self.totals[:, 0, layout.STARTED].sum()
        return float(events * self.plan.technique.event_weight)

    def plus(self, other: "Run") -> "Run":
        course = self.course.plus(other.course) if self.course and other.course else None
        return Run(other.plan, self.totals + other.totals, course)


class Sampler:
    def __init__(self, review: Review, bench: Bench, seed: int, max_events: float) -> None:
        self._review, self._bench, self._seed, self._max_events = review, bench, seed, max_events
        self._paces: dict[str, Pace] = {}
        self._patiences = list(_PATIENCES)
        self._upkeep_reader = UpkeepReader(review)
        self._upkeeps: dict[str, list[Upkeep]] = {}
        self._spent: dict[str, float] = {}  # by plan, whether simulated or reused, so that reuse changes no decision

    def share_budget_of(self, other: "Sampler") -> None:
        self._spent = other._spent

    @property
    def events_left(self) -> float:
        return max(self._max_events - sum(self._spent.values()), 0.0)

    def pace(self, program: Program) -> Pace:
        if program.digest not in self._paces:
            self._paces[program.digest] = self._survey(program, cycles=True)
        return self._paces[program.digest]

    def upkeeps(self, program: Program) -> list[Upkeep]:
        if program.digest not in self._upkeeps:
            self._upkeeps[program.digest] = self._upkeep_reader.of(program)
        return self._upkeeps[program.digest]

    def wait_longer(self) -> None:
        """From now on, let slower components set the warm-up. After the last step none is left unsettled."""
        self._patiences.pop(0)
        self._paces = {digest: pace for digest, pace in self._paces.items() if not pace.unsettled}

    def _survey(self, program: Program, cycles: bool) -> Pace:
        return survey(program, self._review, self.upkeeps(program), self._bench, self._patiences[0], cycles)

    def technique(self, program: Program, style: Style) -> Technique:
        pace = self.pace(program)
        forced = forced_technique(program, pace, self._bench) if style == "forced" else None
        return forced or Technique(antithetic=style == "antithetic" and pace.method != "long_run")

    def one(self, program: Program, request: Request, style: Style, kept: int | None = None) -> Run:
        """`kept` is as for `Batch`."""
        (run,) = self.many([program], request, style, kept)
        if isinstance(run, Refusal):
            raise run
        return run

    def many(
        self, programs: Sequence[Program | Refusal], request: Request, style: Style, kept: int | None = None
    ) -> list[Run | Refusal]:
        """On common random numbers. A refusal stands in for a policy that cannot be simulated."""
        results: dict[int, Run | Refusal] = {row: p for row, p in enumerate(programs) if isinstance(p, Refusal)}
        for attempt in range(_ATTEMPTS + 1):
            waiting = {row: p for row, p in enumerate(programs) if row not in results and isinstance(p, Program)}
            planned = self._plans(waiting, request, style, max(self._max_events / len(programs), _ALWAYS_ALLOWED))
            results |= {row: plan for row, plan in planned.items() if isinstance(plan, Refusal)}
            plans = {row: _followed(plan, kept) for row, plan in planned.items() if isinstance(plan, Plan)}
            for (row, plan), sums in zip(plans.items(), self._bench.carry_out(list(plans.values())), strict=True):
                outcome = or_refusal(self._accepted, plan, sums, attempt == _ATTEMPTS)
                if isinstance(outcome, Pace):
                    self._paces[plan.program.digest] = outcome
                else:
                    results[row] = outcome
        return [results[row] for row in range(len(programs))]

    def _plans(
        self, programs: dict[int, Program], request: Request, style: Style, allowed: float
    ) -> dict[int, Plan | Refusal]:
        plans = {row: or_refusal(self._unsized, program, request, style) for row, program in programs.items()}
        for method in ("histories", "cycles", "long_run"):
            peers = {row: plan for row, plan in plans.items() if isinstance(plan, Plan) and plan.pace.method == method}
            if not peers:
                continue
            exact = not self._review.is_random and method != "long_run"  # then one history for each group is plenty
            wanted = replace(request, effort=1e-9, runs=None) if exact else request
            least = sized(list(peers.values()), replace(wanted, effort=1e-9))
            for row, plan, smallest in zip(peers, sized(list(peers.values()), wanted), least, strict=True):
                plans[row] = plan if smallest.effort <= allowed else self._too_dear(smallest)
        return plans

    def _unsized(self, program: Program, request: Request, style: Style) -> Plan:
        seed = f"{self._seed} {request.stream}"
        return Plan(program, self.pace(program), seed, request.groups, technique=self.technique(program, style))

    def _too_dear(self, plan: Plan) -> Refusal:
        remedy = "shorten simulation.horizon" if plan.pace.method == "histories" else NEEDS_HORIZON
        return Refusal(
            f"is {self._max_events:,.0f}, but the least that gives an answer takes about {plan.effort:.2g} events "
            f"for one policy; raise it, or {remedy}",
            "simulation.max_events",
        )

    def _accepted(self, plan: Plan, sums: Sums | Fault, last_attempt: bool) -> Run | Pace:
        """The run, or the pace to try again with."""
        if isinstance(sums, Fault):
            if plan.pace.method == "cycles" and sums.status in (layout.STUCK, layout.TOO_LONG):
                return self._survey(plan.program, cycles=False)
            raise sums
        totals = sums.totals
        run = Run(plan, totals.reshape(plan.groups, -1, *totals.shape[2:]).sum(axis=1))
        if plan.kept is not None:
            times, histories = plan.program.tables["checkpoints"], run.totals[:, 0, layout.STARTED]
            run = replace(run, course=Course(times, histories, sums.course, np.concatenate(sums.outcomes)))
        self._spent[plan.key] = run.effort
        if not (plan.long_histories and is_drifting(totals, plan.program)):
            return run
        if not last_attempt and 4 * plan.effort > self.events_left:
            message = "is too small: the system still keeps changing at the end of the histories that it allows"
            raise Refusal(f"{message}, and may have no long run; raise it, or {NEEDS_HORIZON}", "simulation.max_events")
        if last_attempt:
            message = "the system keeps changing however long it runs, so it has no long run"
            raise Refusal(f"{message}; {NEEDS_HORIZON}", "simulation")
        return replace(plan.pace, settling=max(4 * plan.warm_up, plan.size / plan.long_histories / plan.repeats / 2))


def _followed(plan: Plan, kept: int | None) -> Plan:
    """Only plain histories over a horizon can be."""
    return replace(plan, kept=kept) if plan.pace.method == "histories" and not plan.technique.forcing else plan


def or_refusal(function: Callable[..., Value], *arguments: Any) -> Value | Refusal:
    try:
        return function(*arguments)
    except Refusal as refusal:
        return refusal
