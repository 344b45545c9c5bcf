"""A non-parametric survival curve for lives known only to intervals, to plot beside the fitted ones."""

import numpy as np

from modules.estimation.kaplan_meier import KaplanMeier
from modules.estimation.likelihood import Lives

_MOST_AGES = 300
_MOST_ROUNDS = 2000


def turnbull(lives: Lives) -> KaplanMeier:
    """Turnbull's self-consistent estimate: share each interval's failures over its ages, redo Kaplan-Meier, repeat.

    With many distinct ages, times are rounded up to a few hundred of them. The curve's limits do not apply.
    """
    ages = np.unique(np.r_[lives.time[lives.failed], lives.entry[lives.entry > 0]])
    ages = ages[np.unique(np.linspace(0, len(ages) - 1, _MOST_AGES).astype(int))]
    size, failed = len(ages), lives.failed
    last = np.searchsorted(ages, lives.time[failed])
    first = np.minimum(np.searchsorted(ages, lives.last_good[failed], side="right"), last)
    spans, which = np.unique(first * size + last, return_inverse=True)
    first, last, counts = spans // size, spans % size + 1, np.bincount(which, lives.count[failed])

    def beyond(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return weights.sum() - np.bincount(np.searchsorted(ages, values, side="right"), weights, size + 1).cumsum()[:-1]

    others = beyond(lives.time[~failed], lives.count[~failed]) - beyond(lives.entry, lives.count)
    jumps = np.full(size, 1 / size)
    for _ in range(_MOST_ROUNDS):
        tail = np.r_[np.cumsum(jumps[::-1])[::-1], 0.0]
        rate = counts / np.maximum(tail[first] - tail[last], 1e-12)
        covering = np.cumsum(np.bincount(first, rate, size + 1) - np.bincount(last, rate, size + 1))[:-1]
        failures = np.maximum(jumps * covering, 0.0)
        at_risk = np.maximum(others + np.cumsum(failures[::-1])[::-1], failures * (1 + 1e-6) + 1e-9)
        curve = KaplanMeier(ages, failures, at_risk, float(lives.time.max()))
        jumps, before = curve.jumps, jumps
        if abs(jumps - before).max() < 1e-8:
            break
    return curve
