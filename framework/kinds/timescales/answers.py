"""Solving a study: every policy at every failure cost, and the bootstrap."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from framework.context import Context
from framework.kinds.timescales.evidence import Evidence, Recorded
from framework.kinds.timescales.schema import ReplacementPolicy, TimescalesStudy
from modules.timescales.bootstrap import Resamples, bootstrap
from modules.timescales.methods import ByPath, CombinedScale, Method, SingleScale, WhicheverFirst, run_to_failure
from modules.timescales.policies import Costs, PathLimits, Policy, Price, Rectangle, is_nested, price, shortens_no_life
from modules.timescales.sample import TOLERANCE

Group = Literal["run_to_failure", "single_scale", "policies"]


@dataclass(frozen=True)
class Candidate:
    """A way to choose a policy, and where result.json files it."""

    group: Group
    name: str
    method: Method

    @property
    def label(self) -> str:
        return {"run_to_failure": "Run to failure", "single_scale": f"{self.name} alone"}.get(self.group, self.name)


@dataclass(frozen=True)
class Answer:
    candidate: Candidate
    policy: Policy
    objective: float
    price: Price
    no_evidence: bool
    """Whether the policy replaces no unit before the age at which it failed, so that any saving is an artefact."""


@dataclass(frozen=True)
class Round:
    """The answers at one failure cost. The first is running to failure."""

    costs: Costs
    answers: list[Answer]

    def saving(self, answer: Answer) -> float:
        return 1 - answer.price.cost_rate / self.answers[0].price.cost_rate

    @cached_property
    def ranked(self) -> list[Answer]:
        """Cheapest first. Of equals, the simpler policy leads."""
        rates = np.array([answer.price.cost_rate for answer in self.answers])
        cheaper = (rates[None, :] < rates[:, None] * (1 - TOLERANCE)).sum(axis=1)
        return [self.answers[place] for place in np.argsort(cheaper, kind="stable")]

    @property
    def advised(self) -> Answer:
        """The cheapest policy, unless nothing speaks for it."""
        return self.answers[0] if self.ranked[0].no_evidence else self.ranked[0]


@dataclass(frozen=True)
class Solution:
    evidence: Evidence
    main: Round
    comparisons: list[Round]
    resamples: dict[Method, Resamples]
    confidence: float

    def corrected(self, answer: Answer) -> float:
        return self.resamples[answer.candidate.method].corrected_cost_rate(answer.price.cost_rate)

    def interval(self, answer: Answer) -> list[float]:
        resamples = self.resamples[answer.candidate.method]
        return resamples.cost_rate_interval(answer.price.cost_rate, self.confidence).tolist()

    def nested(self, answer: Answer) -> bool:
        return is_nested(
            [
                (solved.costs.failure, other.policy)
                for solved in (self.main, *self.comparisons)
                for other in solved.answers
                if other.candidate == answer.candidate
            ]
        )


def solve(study: TimescalesStudy, evidence: Evidence, context: Context) -> Solution:
    candidates = _candidates(study, evidence)
    rounds = []
    failure_costs = [study.failure_cost, *study.compare_failure_costs]
    with context.listener.progress("Searching", len(failure_costs) * len(candidates)) as advance:
        for failure_cost in failure_costs:
            rounds.append(solved := Round(Costs(study.preventive_cost, failure_cost), []))
            for candidate in candidates:
                solved.answers.append(_answer(candidate, evidence, solved.costs))
                advance(1)
    resamples = {}
    if study.bootstrap and isinstance(evidence, Recorded):
        methods = list(dict.fromkeys(candidate.method for candidate in candidates))
        with context.listener.progress("Resampling", study.bootstrap) as advance:
            resamples = bootstrap(
                evidence.units, methods, rounds[0].costs, study.bootstrap, context.seed, context.workers, advance
            )
    return Solution(evidence, rounds[0], rounds[1:], resamples, study.confidence)


def _candidates(study: TimescalesStudy, evidence: Evidence) -> list[Candidate]:
    scales = evidence.scales
    return [
        Candidate("run_to_failure", "run_to_failure", run_to_failure(len(scales))),
        *(Candidate("single_scale", scale, SingleScale(place)) for place, scale in enumerate(scales) if study.data),
        *(Candidate("policies", name, _method(policy, scales)) for name, policy in study.policies.items()),
    ]


def _method(policy: ReplacementPolicy, scales: list[str]) -> Method:
    if policy.method == "paths":
        return ByPath()
    if policy.method == "rectangle":
        limits = tuple(policy.limits.get(scale, np.inf) for scale in scales) if policy.limits else None
        return WhicheverFirst(policy.objective == "joint", limits)
    if isinstance(policy.weights, dict):
        return CombinedScale(tuple(policy.weights.get(scale, 0.0) for scale in scales))
    return CombinedScale(policy.weights or "min_cv")


def _answer(candidate: Candidate, evidence: Evidence, costs: Costs) -> Answer:
    if isinstance(evidence, Recorded):
        sample = evidence.sample
        policy, objective = candidate.method.fit(sample, costs)
        no_evidence = candidate.group != "run_to_failure" and shortens_no_life(policy, sample)
        return Answer(candidate, policy, objective, price(policy, sample, costs), no_evidence)
    paths = evidence.paths
    if candidate.group == "run_to_failure":
        priced = paths.price(np.full(len(paths.lives), np.inf), costs)
        return Answer(candidate, Rectangle(np.full(2, np.inf)), priced.cost_rate, priced, False)
    limits = paths.best_limits(costs)
    return Answer(candidate, PathLimits(limits), paths.objective(limits, costs), paths.price(limits, costs), False)
