"""A forecast that allows for the error of a life which was estimated from records.

The programme is flown under many lives that the records could as well have come from, and the counts are pooled.
Within a run every position has the same life, so the error does not average out over a large fleet.
"""

from collections.abc import Callable, Sequence

import numpy as np

from modules.arrays import Floats
from modules.distributions import Distribution, Exponential
from modules.estimation.fitting import fit
from modules.estimation.kaplan_meier import kaplan_meier
from modules.estimation.likelihood import Lives
from modules.estimation.scores import even_shares
from modules.forecast.actuarial import rate_table
from modules.forecast.counts import Count, Forecast
from modules.forecast.estimates import Estimate, Method
from modules.forecast.fleet import Fleet, Spares
from modules.forecast.history import IN_USE, History
from modules.forecast.life import USAGE, Life, Steps
from modules.forecast.simulation import simulate

_PRIOR = 0.5  # Jeffreys's rule adds half an event to a count, and half to either side of a proportion


def plausible_lives(estimate: Estimate, method: Method, rng: np.random.Generator, size: int) -> list[Life]:
    """Lives of the estimate's own sort, drawn from their posterior under Jeffreys's rule."""
    history = estimate.history
    if method.estimate == "actuarial":
        assert history.max_time is not None and method.rules is not None
        table = rate_table(history, history.max_time, method.rules)
        prior = _PRIOR * table.exposure / table.exposure.sum()
        return [table.with_removals(rng.gamma(table.removed + prior), method.rules).life(history) for _ in range(size)]
    is_common = estimate.parametric is not None and estimate.parametric.family.common_inspection
    pairs = zip(_usage_lives(estimate, rng, size), _inspection_removals(history, is_common, rng, size), strict=True)
    return [Life({USAGE: usage}, history.inspection_ages, removal, history.max_time) for usage, removal in pairs]


def pooled_forecast(
    lives: Sequence[Life],
    fleets: Sequence[Fleet],
    spares: Sequence[Spares],
    runs_each: int,
    rng: np.random.Generator,
    workers: int = 1,
    advance: Callable[[int], None] = lambda lives: None,
) -> Forecast:
    """The forecast if each life, with its own `spares`, is equally likely. `runs_each` is even."""
    pooled: list[Count] = []
    for life, own_spares in zip(lives, spares, strict=True):
        flown = simulate(life, fleets, own_spares, runs_each, True, int(rng.integers(2**63)), workers)
        counts = [flown.total, *flown.periods, *flown.in_shop]
        pooled = [_added(*pair) for pair in zip(pooled, counts, strict=True)] if pooled else counts
        advance(1)
    total, *others = (Count(count.probabilities / len(lives), count.by_cause / len(lives)) for count in pooled)
    periods = len(fleets[0].hours)
    return Forecast(others[:periods], total, others[periods:])


def _added(first: Count, second: Count) -> Count:
    shorter, longer = sorted((first.probabilities, second.probabilities), key=len)
    return Count(longer + np.pad(shorter, (0, len(longer) - len(shorter))), first.by_cause + second.by_cause)


def _usage_lives(estimate: Estimate, rng: np.random.Generator, size: int) -> Sequence[Distribution | Steps]:
    from scipy.special import gammaincinv

    history = estimate.history
    in_use = history.ending == IN_USE
    if not in_use.any():  # the estimate has no such removal at all, but the records only bound their rate
        expected = gammaincinv(_PRIOR, even_shares(rng, 1, size)[0])
        return [Exponential(mean) for mean in np.sum(history.time - history.entry) / expected]
    if estimate.parametric is not None:
        found = fit(estimate.parametric.family.usage, Lives.of(history.time, in_use, entry=history.entry))
        return found.plausible(rng, size, predictive=True)
    curve = kaplan_meier(history.time, in_use, history.entry)
    prior = _PRIOR / len(curve.times)
    return [
        Steps(curve.times, rng.beta(curve.failures + prior, curve.at_risk - curve.failures + prior))
        for _ in range(size)
    ]


def _inspection_removals(history: History, is_common: bool, rng: np.random.Generator, size: int) -> Floats:
    """A row for each life. An inspection that no unit has reached stays at 0, as in the estimate."""
    from scipy.special import betaincinv

    removed, inspected = history.rejected, history.inspected
    if is_common:
        removed, inspected = removed.sum(keepdims=True), inspected.sum(keepdims=True)
    chances = betaincinv(removed + _PRIOR, inspected - removed + _PRIOR, even_shares(rng, len(removed), size).T)
    return np.broadcast_to(np.where(inspected > 0, chances, 0.0), (size, len(history.inspection_ages)))
