"""What simulating one policy yields: the rate of every quantity, and how far each could be off."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from modules.arrays import Floats
from modules.expressions import Apply, Node, Values, evaluate, names_in

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """A value with its 95 % interval."""

    value: float
    low: float
    high: float

    @property
    def half_width(self) -> float:
        return max(self.high - self.value, self.value - self.low) if math.isfinite(self.value) else math.inf


@dataclass(frozen=True)
class Unsettled:
    """A component or a stock that is too slow to reach its long run in the warm-up."""

    name: str
    doubt: float
    """By how much the rate of its failures, and of work on it, may be off for that. For a stock, of deliveries."""
    items: float = 0.0
    """By how much a stock's shelf may be off."""


@dataclass(frozen=True)
class InStep:
    """Units that have the same cycle, and that stay in step for long if they start together."""

    names: tuple[str, ...]
    cycles: float
    cycle_time: float
    is_simulated_apart: bool
    """Otherwise the simulation has them in step too."""
    are_systems: bool = False
    """It is whole systems that stay in step, by their timers."""


@dataclass(frozen=True)
class Notes:
    """How a sample was simulated."""

    method: str = "histories"
    runs: int = 0
    time: float = 0.0
    warm_up: float = 0.0
    ends_down: bool = False
    antithetic: bool = False
    antithetic_gain: float | None = None
    rare_events: bool = False
    controls: tuple[str, ...] = ()
    """Each costs the intervals a degree of freedom."""
    unsettled: tuple[Unsettled, ...] = ()
    in_step: InStep | None = None
    unseen_chances: tuple[str, ...] = ()
    """The tasks with a `chance` that came out the same way every time."""
    unseen_shortages: tuple[str, ...] = ()
    """The stocks that ran out too seldom to show what that costs."""


@dataclass(frozen=True)
class Sample:
    """The estimates at one point, made from independent groups of histories."""

    rates: Mapping[str, float]
    """Each quantity per unit of time."""
    deviations: Mapping[str, Floats]
    """Each group's part in each rate's error, scaled so that sum(a * b) is the covariance of two rates.

    Rows that were simulated together share random numbers group by group, so the same sum over two rows gives the
    covariance between them, and sum((a - b) ** 2) is the variance of their difference.
    """
    unseen: Mapping[str, float]
    """What each rate could still gain from events too rare to have shown in the deviations."""
    events: int
    """The effort that it took."""
    notes: Notes = Notes()
    plain: "Sample | None" = None
    """The same histories, estimated with neither control variates nor forced failures."""

    def errors(self, formula: Node, values: Values) -> Floats:
        """Each group's part in the formula's error. `values` holds the variables and parameters."""
        names = [name for name in names_in(formula) if name in self.rates]
        if not names:
            return np.zeros(len(next(iter(self.deviations.values()), [0.0])))
        step = 0.05  # small enough to give the slope, large enough to show in an availability of 1 - 1e-11
        moved = {name: self.rates[name] + step * self.deviations[name] for name in names}
        with np.errstate(invalid="ignore"):
            return (evaluate(formula, {**values, **moved}) - self.value(formula, values)) / step

    def value(self, formula: Node, values: Values) -> float:
        return float(evaluate(formula, {**values, **self._rates_in(formula)}))

    def estimate(self, formula: Node, values: Values, confidence: float = CONFIDENCE) -> Estimate:
        """The formula's value and interval: the delta method, widened by what may have gone unseen."""
        from scipy.special import stdtrit

        rates, value = self._rates_in(formula), self.value(formula, values)
        if not rates:
            return Estimate(value, value, value)
        if isinstance(formula, Apply) and formula.operation == "/" and self._divisor_is_noisier(formula, values):
            inverse = self.estimate(Apply("/", formula.operands[::-1]), values, confidence)
            return Estimate(value, 1 / inverse.high, 1 / inverse.low if inverse.low > 0 else math.inf)
        errors = self.errors(formula, values)
        freedom = len(errors) - 1 - len(self.notes.controls)
        if freedom < 1:
            return Estimate(value, -math.inf, math.inf)
        spread = float(stdtrit(freedom, (1 + confidence) / 2) * np.linalg.norm(errors))
        moved = evaluate(formula, {**values, **self._one_at_a_time(rates)})
        if not math.isfinite(value):  # such as the time between failures when there were none: a bound is all we have
            return Estimate(value, float(np.min(moved)), float(np.max([value, *moved])))
        below, above = (float(np.linalg.norm(side(moved - value, 0.0))) for side in (np.minimum, np.maximum))
        return Estimate(value, value - spread - below, value + spread + above)

    def upper_bound(self, formula: Node, values: Values) -> float:
        """One-sided, with the usual confidence."""
        return self.estimate(formula, values, 2 * CONFIDENCE - 1).high

    def _divisor_is_noisier(self, ratio: Apply, values: Values) -> bool:
        """Then the ratio is skewed, as mtbf is with few failures, and its reciprocal has the better interval."""
        sizes = [self.value(side, values) for side in ratio.operands]
        if not all(0 < size < math.inf for size in sizes):
            return False
        above, below = (float(np.linalg.norm(self.errors(side, values))) for side in ratio.operands)
        return below / sizes[1] > above / sizes[0]

    def _one_at_a_time(self, rates: Mapping[str, float]) -> dict[str, Floats]:
        """Each rate in turn raised by what may be unseen, and lowered likewise if its own spread is too small to."""
        turn, moved = np.arange(2 * len(rates)), {}
        for position, (name, rate) in enumerate(rates.items()):
            fall = min(max(self.unseen[name] - float(np.linalg.norm(self.deviations[name])), 0.0), abs(rate))
            moved[name] = rate + self.unseen[name] * (turn == 2 * position) - fall * (turn == 2 * position + 1)
        return moved

    def _rates_in(self, formula: Node) -> dict[str, float]:
        return {name: self.rates[name] for name in names_in(formula) if name in self.rates}
