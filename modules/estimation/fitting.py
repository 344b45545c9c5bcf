"""Maximum likelihood for one life law, with profile-likelihood intervals and draws of plausible parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from modules.distributions import Distribution, Normal
from modules.errors import Refusal
from modules.estimation.families import FITTED_FAMILIES, LOCATIONS, Family, normal_coordinates, weibull_of_shape
from modules.estimation.intervals import Estimate, Interval, normal_score
from modules.estimation.likelihood import Lives
from modules.estimation.scores import draw_scores
from modules.estimation.search import COARSE, FINE, Curve, Point, Profile, climb, descend

FLAT = 1e-5  # a log-likelihood that falls by less than this on the way to a limit has no peak
_DEEPEST_DIP = 10.0


class NoMaximum(Refusal):
    """The likelihood rises, or stays level, all the way to a limit of the parameters."""


class Fitted(Protocol):
    """What ranking needs of a candidate."""

    @property
    def law(self) -> Distribution: ...

    @property
    def log_likelihood(self) -> float: ...

    @property
    def parameter_count(self) -> int: ...

    def intervals(self, confidence: float) -> dict[str, Interval]: ...

    def plausible(self, rng: np.random.Generator, size: int, predictive: bool = False) -> list[Distribution]: ...


class LifeFit(Fitted, Protocol):
    """A candidate that also gives intervals of its B-lives."""

    def quantile(self, probability: float, confidence: float) -> Estimate: ...


@dataclass(frozen=True)
class Fit:
    """The peak of `likelihood` over a family. `step` is a rough standard error of the spread."""

    family: Family
    likelihood: Callable[[Distribution], float]
    location: float
    spread: float
    step: float
    log_likelihood: float
    best_location: Curve | None = None
    """The best location at each spread, where a formula gives it."""

    @property
    def law(self) -> Distribution:
        return self.family.law(self.location, self.spread)

    @property
    def parameter_count(self) -> int:
        return len(self.parameters)

    @property
    def parameters(self) -> list[str]:
        """The names of those that were estimated."""
        return [name for name in (self.family.scale, self.family.shape) if name]

    def intervals(self, confidence: float) -> dict[str, Interval]:
        """The profile-likelihood interval of each estimated parameter."""
        z = normal_score(confidence)
        return {name: Interval(self.end(name, -z), self.end(name, z)) for name in self.parameters}

    def end(self, parameter: str, score: float) -> float:
        """The value, above the estimate for a positive `score`, at which the profile deviance is score**2."""
        if isinstance(self.law, Normal) and parameter == "mean":
            return self._normal_mean_at(self.law, score)
        if parameter == self.family.shape and parameter != "sd":
            before, after = (getattr(self.family.law(0.0, spread), parameter) for spread in (0.0, 1.0))
            spread = self._spread_at(score if after > before else -score)
            return float(getattr(self.family.law(0.0, spread), parameter))
        if parameter == "mu":
            return self._log_age_at(lambda law: 1.0, score)
        runs_off = score > 0 and self.family.tends_to_exponential and self._spread_at(score) == math.inf
        return math.inf if runs_off else math.exp(self._log_age_at(lambda law: getattr(law, parameter), score))

    def quantile(self, probability: float, confidence: float) -> Estimate:
        """The age by which this share has failed, with its profile-likelihood interval."""

        def age(law: Distribution) -> float:
            return float(law.quantile(probability))

        z = normal_score(confidence)
        return Estimate(age(self.law), math.exp(self._log_age_at(age, -z)), math.exp(self._log_age_at(age, z)))

    def plausible(self, rng: np.random.Generator, size: int, predictive: bool = False) -> list[Distribution]:
        """Laws drawn so that each likelihood region holds its nominal share of them, whatever its shape.

        Two normal scores give the signed root of the deviance: of the spread's profile, then of the location
        at that spread. So 95 % of the shapes lie in the shape's 95 % profile interval.
        `predictive` draws are for a forecast: see `draw_scores`.
        """
        from scipy.interpolate import PchipInterpolator

        scores = draw_scores(rng, 2, size, self.step**-2 if predictive else None)
        spreads = np.full(size, self.spread)
        if self.family.shape:
            knots = np.linspace(-4.0, 4.0, 17)
            spreads = PchipInterpolator(knots, np.clip([self._spread_at(z) for z in knots], *self.family.spreads))(
                scores[0]
            )
        ridge = self._over_locations()
        laws = {}
        for i in np.argsort(abs(scores[0])):  # outwards, so that each climb starts near its crest
            spread = float(spreads[i])
            along = self._at_spread(spread)
            location = descend(along, ridge.crest(spread), scores[1, i], self.step * math.exp(spread), LOCATIONS)
            laws[i] = self.family.law(float(np.clip(location, *LOCATIONS)), spread)
        return [laws[i] for i in range(size)]

    def _at_peak(self) -> "Fit":
        """Climb from here to the maximum, and make sure that the likelihood falls on every side of it."""
        profile, spread = self._over_locations(FINE), self.spread
        if self.family.shape:
            spread, height = climb(profile, spread, 0.3, self.family.spreads, FINE)
            for limit, trend in zip(self.family.spreads, self.family.extremes, strict=True):
                way = np.linspace(spread, limit, 7)[1:].tolist()  # in steps, to follow the ridge through any dip
                if all(profile(x) > height - (FLAT if x == limit else _DEEPEST_DIP) for x in way):
                    raise NoMaximum(f"the likelihood has no peak: it is as high or higher for lives with {trend}")
        location, height = profile.crest(spread)
        if _at_limit(location) or any(self._height(limit, spread) >= height - FLAT for limit in LOCATIONS):
            raise NoMaximum(f"the likelihood has no peak: the {self.family.scale} runs off without limit")
        return replace(self, location=location, spread=spread)

    def _height(self, location: float, spread: float) -> float:
        inside = LOCATIONS[0] <= location <= LOCATIONS[1]
        return self.likelihood(self.family.law(location, spread)) if inside else -math.inf

    def _at_spread(self, spread: float) -> Callable[[float], float]:
        return lambda location: self._height(location, spread)

    def _over_locations(self, tolerance: float = COARSE) -> Profile:
        """The profile of the spread."""
        start, step = (self.spread, self.location), self.step * math.exp(self.spread)
        return Profile(
            lambda spread, at: self._height(at, spread), start, step, LOCATIONS, tolerance, self.best_location
        )

    def _spread_at(self, score: float) -> float:
        profile, peak = self._over_locations(), Point(self.spread, self.likelihood(self.law))
        end = descend(profile, peak, score, self.step, self.family.spreads)
        if math.isfinite(end) and _at_limit(profile.crest(end).x):
            return math.copysign(math.inf, score)
        return end

    def _normal_mean_at(self, law: Normal, score: float) -> float:
        """The mean of the unconditioned normal may be 0 or less, so its profile is not that of a logarithm."""

        def surface(mean: float, log_sd: float) -> float:
            location, spread = normal_coordinates(mean * law.sd, math.exp(log_sd) * law.sd)
            return self._height(location, spread) if spread < self.family.spreads[1] + 1 else -math.inf

        peak = Point(law.mean / law.sd, self.likelihood(law))  # in units of the fitted sd
        profile = Profile(surface, (peak.x, 0.0), self.step, (-30.0, 30.0))
        farthest = 1e4 * math.exp(self.location) / law.sd  # so far below 0, the law is an exponential one
        return law.sd * descend(profile, peak, score, self.step, (-farthest, 1e3 * farthest))

    def _log_age_at(self, age: Callable[[Distribution], float], score: float) -> float:
        """One end of the interval of ln(age(law)), where `age` stretches with time, as a scale or a quantile does."""

        def offset(spread: float) -> float:
            unit = age(self.family.law(0.0, spread))
            return math.log(unit) if unit > 0 else -math.inf

        def surface(log_age: float, spread: float) -> float:
            return self._height(log_age - offset(spread), spread)

        peak = Point(self.location + offset(self.spread), self.likelihood(self.law))
        if not LOCATIONS[0] < peak.x < LOCATIONS[1]:
            return math.copysign(math.inf, score)
        spreads = self.family.spreads if self.family.shape else (self.spread, self.spread)
        profile = Profile(surface, (peak.x, self.spread), self.step, spreads)
        end = descend(profile, peak, score, self.step * math.exp(self.spread), LOCATIONS)
        if math.isfinite(end):
            spread = profile.crest(end).x
            if _at_limit(end - offset(spread)) or self._is_at_widest(spread):
                return math.copysign(math.inf, score)  # the search's own limit made the profile fall, not the data
        return end

    def _is_at_widest(self, spread: float) -> bool:
        """A family that tends to the exponential has a real law at that limit; the others have none."""
        return spread > self.family.spreads[1] - 0.01 and not self.family.tends_to_exponential


def fit(family: str, lives: Lives, shape: float | None = None) -> Fit:
    """The maximum-likelihood fit of one of FITTED_FAMILIES. `shape` fixes the Weibull's.

    Raises NoMaximum, a Refusal, if there is no finite estimate.
    """
    if not lives.failures:
        raise NoMaximum("there is no failure to fit")
    chosen = FITTED_FAMILIES[family] if shape is None else weibull_of_shape(shape)
    location = math.log(lives.count @ (lives.time - lives.entry) / lives.failures)
    spread = 0.0
    if shape is not None:
        spread = -math.log(shape)
        location = math.log(lives.time.max()) if shape > 1 else location
    likelihood = lives.likelihood.condensed()
    start = Fit(chosen, likelihood, location, spread, 1 / math.sqrt(lives.failures), -math.inf)
    if family in ("weibull", "exponential") and not lives.found.any():  # the exponential keeps a spread of 0
        start = replace(start, best_location=lambda spread: likelihood.best_log_scale(math.exp(-spread)))
    found = start._at_peak()
    return replace(found, log_likelihood=lives.likelihood(found.law))


def aicc(log_likelihood: float, parameters: int, lives: float) -> float | None:
    """Akaike's criterion, corrected for small samples. None where there are too few lives for it."""
    if lives <= parameters + 1:
        return None
    return -2 * log_likelihood + 2 * parameters + 2 * parameters * (parameters + 1) / (lives - parameters - 1)


def least_scale(lives: Lives, shape: float, confidence: float) -> float:
    """The one-sided lower bound on the scale of a Weibull of known shape, when nothing has failed."""
    longest = float(lives.time.max())
    exposure = lives.count @ ((lives.time / longest) ** shape - (lives.entry / longest) ** shape)
    with np.errstate(over="ignore"):  # a bound that is cut short is still a bound
        return min(float(longest * (exposure / -math.log1p(-confidence)) ** (1 / shape)), math.exp(LOCATIONS[1]))


def _at_limit(location: float) -> bool:
    return not LOCATIONS[0] + 1 < location < LOCATIONS[1] - 1
