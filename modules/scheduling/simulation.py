"""Judging rules on simulated histories (Andréasson, section 7.3). Every rule meets the same lives.

Time passes as in the exact model: ages are rounded up at the start, and a failure is found at the end of its step.
"""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from modules.arrays import Floats
from modules.scheduling.audit import audit
from modules.scheduling.plans import visit_for
from modules.scheduling.policies import FAILED, Rule, State
from modules.scheduling.problem import Problem
from modules.scheduling.search import compile_search
from modules.scheduling.steps import steps_up

_MOST_THRESHOLDS = 200
_SECONDS_ALONE = 8.0  # a shorter job is not worth starting other processes for


@dataclass(frozen=True)
class Record:
    """How one rule did, history by history. A history that needs a closed step costs infinity."""

    costs: Floats
    visits: Floats
    failures: Floats
    unproven: Floats
    """Decisions that were taken at the solver's time limit."""


def judge(
    problem: Problem,
    rules: Mapping[str, Rule],
    runs: int,
    seed: int,
    workers: int = 1,
    on_runs: Callable[[int], None] = lambda runs: None,
) -> dict[str, Record]:
    """Each history has its own random stream, so the number of workers changes nothing."""
    outcomes: list[Floats] = []
    started = time.monotonic()
    while len(outcomes) < runs and (workers == 1 or time.monotonic() - started < _SECONDS_ALONE):
        outcomes += _outcomes(problem, rules, seed, [len(outcomes)])
        on_runs(1)
    if len(outcomes) < runs:
        from joblib import Parallel, delayed

        batches = np.array_split(np.arange(len(outcomes), runs), 4 * workers)
        tasks = (delayed(_outcomes)(problem, rules, seed, batch.tolist()) for batch in batches if len(batch))
        for batch in Parallel(workers, return_as="generator")(tasks):
            outcomes += batch
            on_runs(len(batch))
    return {name: Record(*rows) for name, rows in zip(rules, np.stack(outcomes, axis=-1), strict=True)}


def tuned(problem: Problem, rule_with: Callable[[Problem, int], Rule]) -> int:
    """The threshold, in steps, that does best if every life is its mean. This is Svensson's way to choose it."""
    certain = replace(problem, parts=[replace(part, law=None) for part in problem.parts])
    longest = min(problem.horizon, max(part.lives[-1] for part in problem.parts))
    thresholds = np.unique(np.linspace(0, longest, _MOST_THRESHOLDS).round().astype(int)).tolist()
    return min(thresholds, key=lambda threshold: _live_through(certain, rule_with(certain, threshold))[0])


def first_state(problem: Problem) -> State:
    ages = [steps_up(part.age, problem.time_step) if part.lives[0] else FAILED for part in problem.parts]
    return State(0, tuple(age if part.law else part.lives[0] for part, age in zip(problem.parts, ages, strict=True)))


def _outcomes(problem: Problem, rules: Mapping[str, Rule], seed: int, runs: list[int]) -> list[Floats]:
    compile_search()
    histories = (_drawn(problem, np.random.default_rng([seed, run])) for run in runs)
    return [np.array([_live_through(history, rule) for rule in rules.values()]) for history in histories]


def _drawn(problem: Problem, rng: np.random.Generator) -> Problem:
    """The problem with a drawn life for every specimen that a random part could use."""
    parts, time_step = [], problem.time_step
    for part, clock in zip(problem.parts, first_state(problem).clocks, strict=True):
        if part.law:
            ages = np.append(max(clock, 0) * time_step, np.zeros(problem.horizon + 1))
            times = part.law.sample(rng, len(ages), ages)
            lives = np.clip(np.ceil(times / time_step), 1, problem.horizon + 1).astype(int).tolist()
            part = replace(part, lives=(0 if clock == FAILED else lives[0], *lives[1:]))
        parts.append(part)
    return replace(problem, parts=parts)


def _live_through(history: Problem, rule: Rule) -> tuple[float, int, int, int]:
    """The audited cost, the visits, the failures and the unproven decisions."""
    parts, horizon = history.parts, history.horizon
    specimens, expiries = [0] * len(parts), [part.lives[0] for part in parts]
    fitted = [-clock for clock in first_state(history).clocks]  # of random parts
    visits, failures, unproven, step = [], 0, 0, 0
    while True:
        clocks = tuple(
            expiry - step if not part.law else FAILED if expiry == step else step - start
            for part, expiry, start in zip(parts, expiries, fitted, strict=True)
        )
        action = rule.act(State(step, clocks))
        unproven += not action.proven
        failures += clocks.count(FAILED) if 0 < step < horizon else 0
        if action.replaced:
            if math.isinf(history.visit_costs[step]):
                return math.inf, 0, 0, 0
            visits.append(visit_for(history, step, [parts[i].name for i in action.replaced]))
        for i in action.replaced:
            specimens[i] += 1
            fitted[i], expiries[i] = step, step + parts[i].life_of(specimens[i])
        if step == horizon:
            return audit(history, visits).total, len(visits), failures, unproven
        step = max(min(*expiries, action.return_by or horizon, horizon), step + 1)
