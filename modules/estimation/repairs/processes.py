"""The six repair processes. Each gives every gap a Weibull life and a virtual age at which to start it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from modules.arrays import Floats
from modules.distributions import Distribution, Gamma, Weibull
from modules.estimation.fitting import Fit, NoMaximum, fit
from modules.estimation.intervals import Interval, normal_score
from modules.estimation.likelihood import Lives
from modules.estimation.repairs.effect import EffectFit
from modules.estimation.repairs.gaps import NEW, Gaps

_AGE_FACTORS = [0.0, 0.001, 0.003, 0.01, 0.02, 0.04, 0.07, *(i / 10 for i in range(1, 10)), 0.95, 0.99, 1.0]


@dataclass(frozen=True)
class Process:
    """A fitted process. `first` is the fit of a new unit's life, at the best effect if the process has one."""

    name: str
    first: Fit
    effect: EffectFit | None = None
    repaired: Mapping[int, Fit] = field(default_factory=dict)
    """The life after each station's repairs, where the process tells stations apart."""

    @property
    def law(self) -> Distribution:
        return self.first.law

    @property
    def log_likelihood(self) -> float:
        return sum(part.log_likelihood for part in (self.first, *self.repaired.values()))

    @property
    def parameter_count(self) -> int:
        return 2 + 2 * len(self.repaired) + (self.effect is not None)

    @property
    def effects(self) -> dict[str, float]:
        """`alpha` or `age_factor`, where the process has one."""
        if self.effect is None:
            return {}
        value = self.effect.value
        return {"alpha": math.exp(value)} if self.name == "quasi_renewal" else {"age_factor": value}

    def intervals(self, confidence: float) -> dict[str, Interval]:
        """Profile-likelihood intervals of the first life's scale and shape, and of the effect."""
        if self.effect is None:
            return self.first.intervals(confidence)
        z = normal_score(confidence)
        found = {name: Interval(self.effect.end(name, -z), self.effect.end(name, z)) for name in self.first.parameters}
        return found | self.effect_intervals(confidence)

    def effect_intervals(self, confidence: float) -> dict[str, Interval]:
        if self.effect is None:
            return {}
        ends = self.effect.interval(normal_score(confidence))
        return {name: Interval(*map(math.exp, ends)) if name == "alpha" else ends for name in self.effects}

    def plausible(self, rng: np.random.Generator, size: int, predictive: bool = False) -> list[Distribution]:
        """Plausible first lives."""
        return (self.effect or self.first).plausible(rng, size, predictive)

    def lives_of(self, gaps: Gaps) -> tuple[Floats, Floats, Floats]:
        """The scale, the shape and the starting virtual age of every gap."""
        scale, shape = np.empty((2, len(gaps.row)))
        for station, part in {NEW: self.first, **self.repaired}.items():
            law, after = part.law, slice(None) if station == NEW else gaps.station == station
            assert isinstance(law, Weibull)
            scale[after], shape[after] = law.scale, law.shape
        factor = self.effects.get("age_factor", 1.0 if self.name == "minimal_repair" else 0.0)
        return scale * self.effects.get("alpha", 1.0) ** gaps.repairs, shape, virtual_ages(gaps, self.name, factor)

    def prediction_error(self, gaps: Gaps) -> float:
        """The mean squared miss of the expected gap, over the gaps that ended in failure (section 2.5)."""
        scale, shape, age = (values[gaps.failed] for values in self.lives_of(gaps))
        expected = np.empty_like(scale)
        with np.errstate(over="ignore"):
            for value in np.unique(shape):
                alike = shape == value
                level = (age[alike] / scale[alike]) ** value
                beyond = np.exp(level - Gamma(1.0, 1 / value).cumulative_hazard(level))  # an incomplete gamma function
                expected[alike] = scale[alike] * Weibull(1.0, value).expected_life() * beyond
            return float(np.mean((expected - gaps.length[gaps.failed]) ** 2))

    def expected_failures(self, gaps: Gaps, ages: Floats) -> Floats:
        """The mean number of repairs by each age that the process expects of these units, given their pasts."""
        scale, shape, virtual = self.lives_of(gaps)
        totals, exposure = [], []
        for age in ages:
            run = np.clip(age - gaps.start, 0.0, gaps.length)
            totals.append(np.sum(((virtual + run) / scale) ** shape - (virtual / scale) ** shape))
            exposure.append(run.sum())
        return np.r_[0.0, np.cumsum(np.diff(totals) * np.diff(ages) / np.maximum(np.diff(exposure), 1e-300))]


def virtual_ages(gaps: Gaps, process: str, factor: float) -> Floats:
    """The age that a unit acts at the start of each gap. Kijima's second model needs whole histories."""
    if process != "kijima2":
        return factor * gaps.start
    ages = np.where(gaps.repairs > 0, factor * np.roll(gaps.length, 1), 0.0)
    shift = 1
    while shift < gaps.repairs.max():  # v = q (v + x), unrolled by doubling the reach back
        ages = ages + np.where(gaps.repairs >= shift, factor**shift * np.roll(ages, shift), 0.0)
        shift *= 2
    return ages


def fit_process(name: str, gaps: Gaps, station_name: Callable[[int], str] = str) -> Process:
    """The maximum-likelihood fit of one process. Only minimal_repair allows a failed gap of no length.

    Raises NoMaximum if there is no finite estimate.
    """
    if name in ("renewal", "minimal_repair"):
        return Process(name, _fit_aged(gaps, virtual_ages(gaps, name, float(name == "minimal_repair"))))
    if not gaps.length[gaps.repairs > 0].any():
        raise NoMaximum("no unit has run after a repair")
    if name == "non_stationary":
        fits = {}
        for station in (NEW, *gaps.stations):
            try:
                fits[station] = fit("weibull", gaps[gaps.station == station].lives())
            except NoMaximum as reason:
                lives = "first lives" if station == NEW else f"lives after station '{station_name(station)}'"
                raise NoMaximum(f"for {lives}, {reason}") from None
        return Process(name, fits.pop(NEW), repaired=fits)
    if name == "quasi_renewal":
        most = float(gaps.repairs.max())
        limit, step = min(10.0, 200 / most), 1 / (most * math.sqrt(gaps.failed.sum() + 1))
        effect = EffectFit(lambda log_alpha: _fit_shrunk(gaps, log_alpha), [0.0], step, (-limit, limit), closed=False)
    else:
        effect = EffectFit(
            lambda factor: _fit_aged(gaps, virtual_ages(gaps, name, factor)), _AGE_FACTORS, 0.002, (0.0, 1.0), True
        )
    return Process(name, effect.fit, effect)


def _fit_aged(gaps: Gaps, ages: Floats) -> Fit:
    return fit("weibull", Lives.of(ages + gaps.length, gaps.failed, entry=ages))


def _fit_shrunk(gaps: Gaps, log_alpha: float) -> Fit:
    """Gap j divided by alpha**j is a first life. Its density gains that factor."""
    found = fit("weibull", Lives.of(gaps.length * np.exp(-log_alpha * gaps.repairs), gaps.failed))
    return replace(found, log_likelihood=found.log_likelihood - log_alpha * gaps.repairs[gaps.failed].sum())
