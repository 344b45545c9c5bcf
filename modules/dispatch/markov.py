"""The single-fault Markov model of loss of thrust control, LOTC (Sung 2008, eq. 55).

With base rate b, a fault of rate r that adds a to the LOTC rate and stays for a mean time t has the weight
x = r / (1/t + a + b), and the fleet-average LOTC rate is (b + sum x (a + b)) / (1 + sum x).
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from modules.arrays import Floats

Dispatch = Literal["long", "short", "none"]

_ROUNDING = 1e-12  # 5e-6 + 70e-6 is not above 75e-6, whatever binary fractions say


def is_within(rate: float, limit: float) -> bool:
    return rate <= limit * (1 + _ROUNDING)


def classify(rate_with_fault: float, long_limit: float, short_limit: float) -> Dispatch:
    if is_within(rate_with_fault, long_limit):
        return "long"
    return "short" if is_within(rate_with_fault, short_limit) else "none"


@dataclass(frozen=True)
class Control:
    """An engine control. Stays are mean hours, and may be 0 or infinite."""

    base_rate: float
    rates: Floats
    added_rates: Floats
    dispatch: tuple[Dispatch, ...]

    def members(self, dispatch: Dispatch) -> Floats:
        """1 for each fault of the class, and 0 for the others."""
        return np.array([one == dispatch for one in self.dispatch], float)

    def total_rate(self, dispatch: Dispatch) -> float:
        return float(self.rates @ self.members(dispatch))

    def weights(self, short_stay: float, long_stay: float) -> Floats:
        weights = np.zeros(len(self.rates))
        stays: dict[Dispatch, float] = {"short": short_stay, "long": long_stay}
        for dispatch, stay in stays.items():
            if stay > 0:
                leaving = 1 / float(stay) + self.added_rates + self.base_rate  # a Python float overflows quietly
                weights += self.members(dispatch) * self.rates / leaving
        return weights

    def rises(self, short_stay: float, long_stay: float) -> Floats:
        """What each fault adds to the average LOTC rate."""
        weights = self.weights(short_stay, long_stay)
        return weights * self.added_rates / (1 + weights.sum())

    def lotc_rate(self, short_stay: float, long_stay: float) -> float:
        return self.base_rate + float(self.rises(short_stay, long_stay).sum())

    def longest_stay(self, short_stay: float, limit: float) -> float:
        """The long-time stay at which the rate first reaches the limit: 0 if at once, infinite if never.

        The rate need not rise for ever, since in this model a mild fault shuts out worse ones. But in
        u = limit t / (1 + limit t), which runs from 0 to 1, sum x (a + b - limit) is concave, so it has one peak.
        """
        from scipy.optimize import brentq

        excesses = (self.added_rates + self.base_rate) / limit - 1
        start = self.base_rate / limit - 1 + float(self.weights(short_stay, 0) @ excesses)
        slopes = self.members("long") * self.rates / limit * excesses

        def excess(u: float) -> float:
            return start + float(slopes @ (u / (1 + excesses * u)))

        def slope(u: float) -> float:
            return float(slopes @ (1 + excesses * u) ** -2)

        if start > _ROUNDING or (start >= -_ROUNDING and slope(0) > 0):
            return 0.0
        if slope(0) <= 0:
            return math.inf
        end = 1 - _ROUNDING
        peak = end if slope(end) >= 0 else brentq(slope, 0, end, xtol=1e-300, maxiter=1000)
        if excess(peak) <= 0:
            return math.inf
        u = brentq(excess, 0, peak, xtol=1e-300, maxiter=1000)
        return u / (1 - u) / limit
