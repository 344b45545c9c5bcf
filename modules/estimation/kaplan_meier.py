"""The Kaplan-Meier and Nelson-Aalen estimators, with late entry and weights."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from modules.arrays import Floats
from modules.estimation.intervals import Estimate, normal_score


@dataclass(frozen=True)
class KaplanMeier:
    """At each distinct failure time, `failures` fail among `at_risk`. `end` is the largest time of any row."""

    times: Floats
    failures: Floats
    at_risk: Floats
    end: float

    @cached_property
    def survival(self) -> Floats:
        """Survival just after each of `times`."""
        return np.cumprod(1 - self.failures / self.at_risk, dtype=np.float64)

    @property
    def jumps(self) -> Floats:
        """The probability placed on each of `times`."""
        return np.r_[1.0, self.survival][:-1] * self.failures / self.at_risk

    @property
    def tail(self) -> float:
        """The probability left beyond the last failure."""
        return float(self.survival_at(self.end))

    def survival_at(self, t: ArrayLike) -> Floats:
        return self._steps(1.0, self.survival, t)

    def cumulative_hazard_at(self, t: ArrayLike) -> Floats:
        """Nelson-Aalen. On the gaps of repaired units, in total age, it is the mean number of repairs."""
        return self._steps(0.0, np.cumsum(self.failures / self.at_risk), t)

    def limits_at(self, t: ArrayLike, confidence: float) -> tuple[Floats, Floats]:
        """Pointwise limits of survival, from Greenwood's variance on the log-log scale."""
        survival = self.survival_at(t)
        deviation = np.sqrt(self._steps(0.0, np.cumsum(self._greenwood), t))
        with np.errstate(all="ignore"):
            inside = (survival > 0) & (survival < 1)
            power = np.exp(np.where(inside, normal_score(confidence) * deviation / -np.log(survival), 0.0))
            return survival**power, survival ** (1 / power)

    def mean_and_variance(self) -> tuple[float, float]:
        """The area under the curve up to `end`, and its variance (Svensson 2007, Paper B, equations 13 to 15)."""
        areas = np.r_[1.0, self.survival] * np.diff(np.r_[0.0, self.times, self.end])
        beyond = np.cumsum(areas[::-1])[::-1]
        return float(beyond[0]), float(self._greenwood @ beyond[1:] ** 2)

    def mean(self, confidence: float) -> Estimate:
        mean, variance = self.mean_and_variance()
        margin = normal_score(confidence) * variance**0.5
        return Estimate(mean, mean - margin, mean + margin)

    def shares(self, time: ArrayLike, failed: ArrayLike, weight: ArrayLike = 1.0) -> Floats:
        """Each row's share of the jump at its time, for the rows that made the curve. Suspensions get 0."""
        return np.where(failed, np.multiply(weight, self._steps(0.0, self.jumps / self.failures, time)), 0.0)

    def smooth_density(self, t: Floats, bandwidth: float) -> Floats:
        """The jumps, each spread over `bandwidth` to either side by the biweight kernel."""
        jumps = self.jumps
        first, last = np.searchsorted(self.times, [t - bandwidth, t + bandwidth])
        sums = [
            jumps[i:j] @ (1 - ((at - self.times[i:j]) / bandwidth) ** 2) ** 2
            for at, i, j in zip(t, first, last, strict=True)
        ]
        return 15 / 16 / bandwidth * np.array(sums)

    @property
    def _greenwood(self) -> Floats:
        left = self.at_risk - self.failures
        return np.divide(self.failures, self.at_risk * left, out=np.zeros_like(left), where=left > 0)

    def _steps(self, before: float, values: Floats, t: ArrayLike) -> Floats:
        return np.r_[before, values][np.searchsorted(self.times, np.asarray(t, dtype=float), side="right")]


def kaplan_meier(time: ArrayLike, failed: ArrayLike, entry: ArrayLike = 0.0, weight: ArrayLike = 1.0) -> KaplanMeier:
    """The curve of rows at risk over (entry, time]. At equal ages failures come before suspensions.

    An entry of 0 means watched from new, so such a row is at risk at age 0 too.
    """
    times, entries, weights = np.broadcast_arrays(*(np.asarray(v, dtype=float) for v in (time, entry, weight)))
    counted = np.asarray(failed, dtype=bool) & (weights > 0)
    ages, which = np.unique(times[counted], return_inverse=True)
    failures = np.bincount(which, weights[counted], len(ages)).astype(float)

    def reaching(values: Floats, amounts: Floats) -> Floats:
        """The weight with a value at or above each failure age."""
        passed = np.bincount(np.searchsorted(ages, values, side="right"), amounts, len(ages) + 1)
        return np.cumsum(passed[::-1], dtype=float)[::-1][1:]

    late = entries > 0
    at_risk = reaching(times, weights) - reaching(entries[late], weights[late])
    at_risk = np.where(at_risk < failures * (1 + 1e-13), failures, at_risk)  # rounding of fractional weights
    return KaplanMeier(ages, failures, at_risk, float(times[weights > 0].max(initial=0.0)))
