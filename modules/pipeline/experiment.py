"""Monte Carlo for one study: the `Simulator` that a search asks for rows and confirmations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from modules.arrays import Floats
from modules.errors import Refusal
from modules.expressions import Values
from modules.pipeline.bench import Bench
from modules.pipeline.estimator import Estimator
from modules.pipeline.forcing import event_weight
from modules.pipeline.interface import Point
from modules.pipeline.options import Options
from modules.pipeline.precision import worst_factor
from modules.pipeline.sample import Notes, Sample
from modules.pipeline.sampler import Run, Sampler, Style, or_refusal
from modules.pipeline.sizing import Request, least_effort
from modules.problem.statement import Problem
from modules.simulation import layout
from modules.simulation.compiler import compile_program
from modules.simulation.program import Program
from modules.simulation.quantities import DOWNTIME, FAILURES, Quantities
from modules.simulation.review import Review
from modules.simulation.rules import Rules

_FEWEST_GROUPS, _GROUPS, _PILOT_GROUPS = 8, 64, 128
_LEAST_GAIN = 1.5  # below this, a pilot cannot tell a gain from noise
_ROUGH = 0.2  # the relative half-width that about a hundred events give
_BIAS_SHARE = 0.25  # of the precision, which may go to unsettled components; the rest is for the noise
_MOST_STAGES = 20
_RESERVED_SHARE = 0.2  # of max_events, which a confirmation may have even if pilots and designs have used all
# Efforts, in events.
_PILOT = 1e5
_WORTH_PAIRING, _WORTH_FORCING = 1e6, 1e7
_IN_VAIN = 1e7  # after this much with nothing seen, more is not tried
_FOR_RARE_MEASURES = 2e6


@dataclass(frozen=True)
class _Choice:
    style: Style
    needed: float = 0.0
    """The effort that the precision will take."""
    antithetic_gain: float | None = None


class Experiment:
    """See `interface.Simulator`."""

    def __init__(self, rules: Rules, options: Options, bench: Bench) -> None:
        self.rules, self.options, self.bench = rules, options, bench
        self.review, self.quantities = Review(rules), Quantities(rules)
        self.sampler = Sampler(self.review, bench, options.seed, options.max_events)
        self._estimator = Estimator(self.review, self.quantities, options.control_variates)
        self._asked_for: Style = "forced" if options.rare_events else "antithetic" if options.antithetic else "plain"
        self._style = self._asked_for

    @property
    def events_left(self) -> float:
        return self.sampler.events_left

    @property
    def runs(self) -> int | None:
        return self.options.runs

    def program(self, point: Point) -> Program:
        return compile_program(self.review, self.quantities, self.rules.parameters.at(point))

    def rows(self, points: Sequence[Point], events: float, stream: int, groups: int = 32) -> list[Sample | Refusal]:
        if self.options.runs:
            events = self.options.max_events / (4 * len(points))
        request = Request(events, f"rows {stream}", groups, self.options.runs, quick=True)
        runs = self.sampler.many([or_refusal(self.program, point) for point in points], request, self._style)
        return [run if isinstance(run, Refusal) else self._sample(run) for run in runs]

    def tune(self, point: Point, problem: Problem) -> float:
        # The rows that follow will close in on a limit, however far from it this point is.
        choice = self._choose(self.program(point), problem, problem.values(point), at_limits=True)
        self._style = choice.style
        return choice.needed

    def confirm(self, point: Point, problem: Problem, attempt: int = 0) -> Sample:
        program, values, stream = self.program(point), problem.values(point), f"confirmation {attempt}"
        # A search that had to force failures has brought this point to a limit, though a plain pilot cannot see that.
        choice = self._choose(program, problem, values, at_limits=self._style == "forced")
        run, sample = self._in_stages(program, problem, values, stream, choice)
        if not self.options.runs:
            sample = self._with_rare_measures(sample, run, stream)
        return replace(sample, notes=replace(sample.notes, antithetic_gain=choice.antithetic_gain))

    def _in_stages(
        self, program: Program, problem: Problem, values: Values, stream: str, choice: _Choice
    ) -> tuple[Run, Sample]:
        """Add effort until the precision is reached. If that proves far dearer than the pilots said, try forcing."""
        runs, least = self.options.runs, least_effort(self.sampler.pace(program))
        allowance = max(self.events_left, _RESERVED_SHARE * self.options.max_events)
        # Forced estimates are skewed, and need all the groups for a true interval.
        fewest = _GROUPS if choice.style == "forced" else _FEWEST_GROUPS
        groups = int(np.clip(max(allowance, _PILOT / 10) / least / 2, fewest, _GROUPS))
        first = math.inf if runs else np.clip(1.1 * choice.needed, _PILOT, 30 * _PILOT)
        run = self.sampler.one(program, Request(min(first, allowance), stream, groups, runs), choice.style)
        sample = self._sample(run)
        for stage in range(0 if runs or run.plan.pace.ends_down else _MOST_STAGES):
            more = self._more_needed(problem, values, sample)
            if not more or groups * least > self.events_left:
                break
            if more > _WORTH_FORCING and choice.style != "forced":
                needed = sample.events * worst_factor(problem, values, sample)
                if needed > _WORTH_FORCING and (forced := self._forced(program, problem, values, needed, False)):
                    return self._in_stages(program, problem, values, f"{stream} forced", forced)
            request = Request(min(more, self.events_left), f"{stream}.{stage}", groups)
            extra = self.sampler.one(program, request, choice.style)
            alike = (extra.plan.pace, extra.plan.technique) == (run.plan.pace, run.plan.technique)
            run = run.plus(extra) if alike else extra  # a new pace means that the earlier plan was unsound
            sample = self._sample(run)
        return run, sample

    def _more_needed(self, problem: Problem, values: Values, sample: Sample) -> float:
        factor = worst_factor(problem, values, sample)
        if math.isinf(factor) and sample.events >= _IN_VAIN:
            factor = 0.0
        errors = [np.linalg.norm(sample.deviations[name]) / abs(rate) for name, rate in sample.rates.items() if rate]
        others = (2 * float(max(errors, default=0.0)) / (5 * problem.precision)) ** 2
        factor = max(factor, min(others, 0.8 * self.options.for_other_measures / sample.events))
        return sample.events * (min(max(1.15 * factor, 1.25), 40) - 1) if factor > 1 else 0.0

    def _choose(self, program: Program, problem: Problem, values: Values, at_limits: bool = False) -> _Choice:
        """Try each technique that could pay, and keep it if it cuts the effort that the precision takes."""
        self._settle_what_matters(program, problem, values)
        options, pace = self.options, self.sampler.pace(program)
        fixed, budget = (options.runs or 0) * least_effort(pace), self._pilot_effort(program)
        too_dear = least_effort(pace) * (1 if pace.method == "long_run" else _PILOT_GROUPS) > 30 * budget
        if too_dear or not self.review.is_random or not problem.quantities(*problem.formulas):
            return _Choice(self._asked_for)
        choice = self._trial(program, problem, values, self._asked_for, budget, at_limits)
        may_pair = options.antithetic is None and choice.style == "plain" and pace.method != "long_run"
        if may_pair and 0 < choice.needed < math.inf and (fixed or choice.needed) > _WORTH_PAIRING:
            paired = self._trial(program, problem, values, "antithetic", budget, at_limits)
            gain = choice.needed / paired.needed if paired.needed else 1.0
            choice = replace(paired if gain > _LEAST_GAIN else choice, antithetic_gain=gain)
        # With a fixed number of runs, force only where plain simulation would miss by more than a tenth.
        starved = choice.needed > (fixed * (0.1 / problem.precision) ** 2 or min(_WORTH_FORCING, options.max_events))
        return (self._forced(program, problem, values, choice.needed, at_limits) if starved else None) or choice

    def _forced(
        self, program: Program, problem: Problem, values: Values, unforced: float, at_limits: bool
    ) -> _Choice | None:
        """Forcing, if it clearly beats the `unforced` effort."""
        if self.options.rare_events is not None or not self._can_force(program, self.events_left):
            return None
        forced = or_refusal(
            self._trial, program, problem, values, "forced", 10 * self._pilot_effort(program), at_limits
        )
        return forced if isinstance(forced, _Choice) and _LEAST_GAIN * forced.needed < unforced else None

    def _trial(
        self, program: Program, problem: Problem, values: Values, style: Style, effort: float, at_limits: bool
    ) -> _Choice:
        # Pilots compare variances, so they take more groups where those cost nothing.
        is_short = 16 * _PILOT_GROUPS * least_effort(self.sampler.pace(program)) < self._pilot_effort(program)
        groups = 4 * _PILOT_GROUPS if is_short else _PILOT_GROUPS
        run = self.sampler.one(program, Request(effort, "pilot", groups, quick=True), style)
        return _Choice(style, run.effort * worst_factor(problem, values, self._sample(run), at_limits))

    def _pilot_effort(self, program: Program) -> float:
        fixed = (self.options.runs or 0) * least_effort(self.sampler.pace(program))
        return min(_PILOT, self.options.max_events / 50, fixed / 10 or math.inf)

    def _settle_what_matters(self, program: Program, problem: Problem, values: Values) -> None:
        """Lengthen the warm-up until no component that it leaves unsettled can move an objective or constraint."""
        while self.sampler.pace(program).unsettled:
            run = self.sampler.one(program, Request(_PILOT, "pilot", _FEWEST_GROUPS), "plain")
            at_best = self._estimator.bias_alone(self._sample(run), run.totals, self._outages(program))
            if worst_factor(problem, values, at_best) <= _BIAS_SHARE**2:
                return
            self.sampler.wait_longer()

    def _can_force(self, program: Program, effort: float) -> bool:
        """Whether there is anything to force, and the least forced confirmation fits into `effort`."""
        least = _GROUPS * least_effort(self.sampler.pace(program))
        if least * event_weight(program) > effort:
            return False
        technique = self.sampler.technique(program, "forced")
        return technique.forcing is not None and least * technique.overhead <= effort

    def _with_rare_measures(self, sample: Sample, run: Run, stream: str) -> Sample:
        """Where the system's failures or downtime are rough and were not forced, add a short forced run."""
        plan, effort = run.plan, min(_FOR_RARE_MEASURES, self.events_left)

        def width(one: Sample, name: str) -> float:
            return 2 * float(np.linalg.norm(one.deviations[name])) + one.unseen[name]

        is_rough = any(width(sample, name) > _ROUGH * sample.rates[name] for name in (FAILURES, DOWNTIME))
        may_force = self.options.rare_events is not False and self.review.is_random and plan.groups == _GROUPS
        wanted = is_rough and may_force and not plan.technique.forcing
        if not wanted or not self._can_force(plan.program, min(10 * effort, self.events_left)):
            return sample
        extra = or_refusal(self.sampler.one, plan.program, Request(effort, f"{stream} rare", plan.groups), "forced")
        if isinstance(extra, Refusal) or not (forced := self._sample(extra)).rates[FAILURES]:
            return sample
        better = [name for name in sample.rates if forced.rates[name] and width(forced, name) < width(sample, name) / 2]
        rates, deviations, unseen = (
            {**getattr(sample, part), **{name: getattr(forced, part)[name] for name in better}}
            for part in ("rates", "deviations", "unseen")
        )
        notes = replace(sample.notes, rare_events=bool(better))
        return replace(sample, rates=rates, deviations=deviations, unseen=unseen, notes=notes)

    def _sample(self, run: Run) -> Sample:
        plan, plain = run.plan, run.totals[:, 0].sum(axis=0)
        notes = Notes(
            method=plan.pace.method,
            runs=int(plain[layout.STARTED]),
            time=float(plain[layout.ELAPSED]),
            warm_up=plan.warm_up,
            ends_down=plan.pace.ends_down,
            antithetic=plan.technique.antithetic,
            rare_events=plan.technique.forcing is not None,
            unsettled=plan.pace.unsettled,
            in_step=plan.pace.in_step,
        )
        return self._estimator.sample(run.totals, run.effort, notes, self._outages(plan.program))

    def _outages(self, program: Program) -> Floats:
        """As for `Unseen`."""
        units = [upkeep.outage for upkeep in self.sampler.upkeeps(program)]
        longest_job = max((waits.job for waits in program.task_waits), default=0.0)
        return np.minimum([*units, longest_job], program.horizon or math.inf)
