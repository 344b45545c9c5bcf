"""How long a fault stays when only a periodic inspection finds it (Sung 2008, eq. 22)."""

import math


def mean_stay(interval: float, rate: float) -> float:
    """T / (1 - exp(-L T)) - 1 / L: from the first fault, at total rate L, to the next inspection."""
    return interval * _share_of_interval(rate * interval)


def inspection_interval(stay: float, rate: float) -> float:
    """The interval with this mean stay. It lies between the stay and twice the stay."""
    from scipy.optimize import brentq

    if stay == 0 or math.isinf(stay):
        return stay
    return stay * brentq(lambda ratio: mean_stay(ratio, rate * stay) - 1, 1, 2, xtol=1e-15)


def _share_of_interval(faults: float) -> float:
    if faults < 1e-3:  # the series, where the formula would cancel
        return 1 / 2 + faults / 12 - faults**3 / 720
    return -1 / math.expm1(-faults) - 1 / faults
