"""Present values for ever.

They count from the state at time 0, which the long run is made to forget. So they get histories of their own, each
until the discount factor is negligible, and every other quantity keeps its long run.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from modules.arrays import Floats
from modules.errors import Refusal
from modules.pipeline.bench import Bench
from modules.pipeline.course import CONFIDENCE
from modules.pipeline.experiment import Experiment
from modules.pipeline.interface import Point
from modules.pipeline.options import Options
from modules.pipeline.sample import Sample
from modules.pipeline.sampler import Run
from modules.problem.statement import Problem
from modules.simulation.program import Program
from modules.simulation.quantities import E_FOLDINGS, PRESENT
from modules.simulation.rules import Rules

_ROUGH_EFFORT = 2e4
"""Events, for the values of one part that the other needs in order to judge its precision."""
_MINOR_SHARE = 0.1
"""Of a row's effort, for a part that no objective or constraint reads."""


def experiment_for(rules: Rules, options: Options, bench: Bench) -> Experiment:
    is_for_ever = rules.discount_rate is not None and rules.horizon is None
    return (_ForEver if is_for_ever else Experiment)(rules, options, bench)


class _PresentValues(Experiment):
    """Its samples hold nothing else."""

    def _sample(self, run: Run) -> Sample:
        whole = super()._sample(run)
        sample = _present_only(whole)
        # What lies beyond the end is about this, even for an amount that grows nearly as fast as it is discounted.
        tails = {name: abs(whole.rates[name.removeprefix(PRESENT)]) * math.exp(-E_FOLDINGS) for name in sample.rates}
        unseen = {name: sample.unseen[name] + tail for name, tail in tails.items()}
        return replace(sample, unseen=unseen, plain=whole.plain and _present_only(whole.plain))

    def _with_rare_measures(self, sample: Sample, run: Run, stream: str) -> Sample:
        return sample

    def _kept(self, program: Program, groups: int) -> int | None:
        return None


class _ForEver(Experiment):
    def __init__(self, rules: Rules, options: Options, bench: Bench) -> None:
        super().__init__(rules, options, bench)
        self._long = Experiment(replace(rules, discount_rate=None), options, bench)
        self._present = _PresentValues(replace(rules, horizon=self.quantities.span), options, bench)
        self._shares = (1.0, 1.0)
        for part in (self._long, self._present):
            part.sampler.share_budget_of(self.sampler)

    def rows(self, points: Sequence[Point], events: float, stream: int, groups: int = 32) -> list[Sample | Refusal]:
        long, present = (
            part.rows(points, share * events, stream, groups)
            for part, share in zip((self._long, self._present), self._shares, strict=True)
        )
        return [_joined(*pair) for pair in zip(long, present, strict=True)]

    def tune(self, point: Point, problem: Problem) -> float:
        reads_long, reads_present = _parts_read(problem.quantities(*problem.formulas))
        self._shares = (1.0 if reads_long else _MINOR_SHARE, 1.0 if reads_present else _MINOR_SHARE)
        rough = self._rough(point)
        parts = [part for part, is_read in ((self._long, reads_long), (self._present, reads_present)) if is_read]
        return max((part.tune({**point, **rough.rates}, problem) for part in parts), default=0.0)

    def confirm(self, point: Point, problem: Problem, attempt: int = 0) -> Sample:
        """To each part, the other's rates are constants. Where both add to one formula, each has half its variance."""
        formulas = [*(one.formula for one in problem.objectives), *(one.difference for one in problem.constraints)]
        if any(all(_parts_read(problem.quantities(formula))) for formula in formulas):
            limit = problem.limit_precision and problem.limit_precision / math.sqrt(2)
            problem = replace(problem, precision=problem.precision / math.sqrt(2), limit_precision=limit)
        present = self._present.confirm({**point, **self._rough(point).rates}, problem, attempt)
        sample = _joined(self._long.confirm({**point, **present.rates}, problem, attempt), present)
        assert isinstance(sample, Sample)
        return sample

    def _rough(self, point: Point) -> Sample:
        (sample,) = self.rows([point], _ROUGH_EFFORT, stream=-1)
        if isinstance(sample, Refusal):
            raise sample
        return sample


def _parts_read(quantities: Sequence[str]) -> tuple[bool, bool]:
    """Whether some are of the long run, and whether some are present values."""
    are_present = [name.startswith(PRESENT) for name in quantities]
    return not all(are_present), any(are_present)


def _present_only(sample: Sample) -> Sample:
    parts = {
        part: {name: value for name, value in getattr(sample, part).items() if name.startswith(PRESENT)}
        for part in ("rates", "deviations", "unseen")
    }
    return Sample(parts["rates"], parts["deviations"], parts["unseen"], sample.events, sample.notes)


def _joined(long: Sample | Refusal, present: Sample | Refusal) -> Sample | Refusal:
    if isinstance(long, Refusal) or isinstance(present, Refusal):
        return long if isinstance(long, Refusal) else present
    return replace(_union(long, present), plain=_union(long.plain or long, present.plain or present))


def _union(long: Sample, present: Sample) -> Sample:
    deviations = {**long.deviations, **present.deviations}
    groups = max(map(len, deviations.values()))
    controls = max(long.notes.controls, present.notes.controls, key=len)
    return Sample(
        {**long.rates, **present.rates},
        {name: _padded(errors, groups) for name, errors in deviations.items()},
        {**long.unseen, **present.unseen},
        long.events + present.events,
        replace(long.notes, controls=controls),
    )


def _padded(errors: Floats, groups: int) -> Floats:
    """A part with fewer groups keeps the wider interval that Student's t gives it."""
    from scipy.special import stdtrit

    if len(errors) == groups:
        return errors
    few, many = stdtrit([max(len(errors) - 1, 1), groups - 1], (1 + CONFIDENCE) / 2)
    return np.pad(errors * few / many, (0, groups - len(errors)))
