"""The forecast again, allowing for the error of whatever was estimated from records."""

import math
from dataclasses import dataclass, replace

import numpy as np

from framework.context import Context
from framework.kinds.forecast import limits
from framework.kinds.forecast.inputs import Inputs
from framework.laws import Law, uncertainty_of
from framework.report.formats import percent
from modules.errors import Refusal
from modules.forecast.counts import Forecast
from modules.forecast.fleet import Spares
from modules.forecast.history import IN_USE
from modules.forecast.life import USAGE, Life, check_workable
from modules.forecast.predictive import plausible_lives, pooled_forecast

_LEAST_LIVES, _MOST_LIVES = 200, 2000
_LIVES_IN_A_TAIL = 10
_SMALL_FORECAST = 5e6  # simulated lives, a fraction of a second. So small a forecast gets more runs than it asks for
_MOST_RUNS_EACH = 1000  # the service level is then right to about 0.001


@dataclass(frozen=True)
class Uncertain:
    """`forecast` pools `runs` runs under `lives` plausible lives, which rest on `failures`."""

    forecast: Forecast
    failures: int
    lives: int
    runs: int
    stock: int | None
    """Never less than if the life were exact: where the error is slight, the noise of the runs could make it so."""


def allow_for_error(inputs: Inputs, exact: Forecast, context: Context) -> Uncertain | None:
    """None if nothing rests on records. `exact` is the forecast that takes the life as exact."""
    study, rng = inputs.study, np.random.default_rng([context.seed, 1])
    tail = min((1 - study.prediction_level) / 2, 1 - study.spares.service_level if inputs.spares.turnaround else 1)
    size = min(max(_LEAST_LIVES, math.ceil(_LIVES_IN_A_TAIL / tail - 1e-9)), _MOST_LIVES)
    failures, lives = _lives(inputs, rng, size, context)
    stays, spares = _spares(inputs, rng, size, context)
    if not (failures or stays or inputs.evidence):
        return None
    lives, replaced = _workable(lives, inputs)
    if replaced > tail / _LIVES_IN_A_TAIL or size * tail < 1:
        why = (
            f"{percent(replaced)} of the plausible lives are too short to fly"
            if replaced
            else "the levels are so near 1"
        )
        context.warn(f"The upper ends and the stock that allow for the error of the life may be too low, since {why}.")
    work = size * (inputs.positions + exact.total.mean + len(inputs.spares.ages) + len(exact.periods))
    pairs = math.ceil(max(inputs.runs / size, min(_SMALL_FORECAST / work, _MOST_RUNS_EACH)) / 2)
    with context.listener.progress("Allowing for the error of the life", size) as advance:
        forecast = pooled_forecast(lives, inputs.fleets, spares, 2 * pairs, rng, context.workers, advance)
    level = study.spares.service_level
    stock = max(forecast.stock(level), exact.stock(level)) if forecast.in_shop else None
    return Uncertain(forecast, failures, size, 2 * pairs * size, stock)


def _lives(inputs: Inputs, rng: np.random.Generator, size: int, context: Context) -> tuple[int, list[Life]]:
    """The failures that the life rests on, and plausible lives."""
    if evidence := inputs.evidence:
        removals = int(np.sum(evidence.estimate.history.ending == IN_USE))
        return removals, plausible_lives(evidence.estimate, evidence.method, rng, size)
    keys = inputs.study.life
    given = keys.usage if isinstance(keys.usage, dict) else {USAGE: keys.usage} if keys.usage else {}
    sources = {cause: uncertainty_of(law, context) for cause, law in given.items()}
    failures = sum(own for own, _ in sources.values())
    if not failures:
        return 0, [inputs.life] * size
    draws = zip(*(plausible(rng, size, True) for _, plausible in sources.values()), strict=True)
    schedule = keys.inspection_ages, keys.inspection_removal or 0.0, keys.max_time
    return failures, [Life(dict(zip(sources, laws, strict=True)), *schedule) for laws in draws]


def _spares(inputs: Inputs, rng: np.random.Generator, size: int, context: Context) -> tuple[int, list[Spares]]:
    """The stays in the shop that the turnaround rests on, and the spares under plausible turnarounds."""
    turnaround = inputs.study.spares.turnaround
    stays, plausible = uncertainty_of(turnaround, context) if isinstance(turnaround, Law) else (0, None)
    if not (stays and plausible):
        return 0, [inputs.spares] * size
    return stays, [replace(inputs.spares, turnaround=law) for law in plausible(rng, size, True)]


def _workable(lives: list[Life], inputs: Inputs) -> tuple[list[Life], float]:
    """The lives, and the share of them that were too short to fly. The shortest that can be flown stands in for those.

    A few failures allow for lives that would use up thousands of units, or that the oldest unit could not have reached.
    """
    hours = max(float(fleet.ends[-1]) for fleet in inputs.fleets)
    oldest = max(
        float(ages.max(initial=0.0)) for ages in (inputs.spares.ages, *(fleet.ages for fleet in inputs.fleets))
    )
    most = min(limits.MAX_REMOVALS_PER_POSITION, limits.MAX_REMOVALS / inputs.positions) * 2

    def units_used(life: Life) -> float:
        try:
            for law in life.laws:
                check_workable(law, min(life.max_time, oldest + hours))
        except Refusal:
            return math.nan if life.survival(oldest + hours) > 0.5 else math.inf
        return math.inf if life.unreachable(oldest) else hours / max(life.mean_within(hours), 1e-290)

    used = np.array(list(map(units_used, lives)))
    can_fly = used <= most
    if not can_fly.any():
        return [inputs.life] * len(lives), 1.0
    longest, shortest = (lives[np.flatnonzero(can_fly)[pick(used[can_fly])]] for pick in (np.argmin, np.argmax))
    flown = [
        life if ok else longest if math.isnan(own) else shortest
        for life, ok, own in zip(lives, can_fly, used, strict=True)
    ]
    return flown, float(np.mean(used > most))
