"""Working out the forecast, its approximations and its back-test."""

from dataclasses import dataclass

import numpy as np

from framework.context import Context
from framework.kinds.forecast.inputs import Inputs
from framework.kinds.forecast.uncertainty import Uncertain, allow_for_error
from framework.report.formats import percent
from modules.arrays import Floats, Ints
from modules.forecast import approximations
from modules.forecast.counts import Forecast
from modules.forecast.exact import ACCURACY, exact_forecast, has_exact, removals_within
from modules.forecast.simulation import simulate

_RUNS_IN_A_TAIL = 10


@dataclass(frozen=True)
class Trial:
    """A past period's removals, beside what would have been forecast."""

    period: int | str
    actual: int
    mean: float
    low: int
    high: int


@dataclass(frozen=True)
class Forecasts:
    exact: Forecast | None
    simulation: Forecast
    approximations: dict[str, Floats | Ints]
    uncertain: Uncertain | None
    """The same, allowing for the error of the life, if that rests on records."""

    @property
    def best(self) -> Forecast:
        return self.exact or self.simulation


@dataclass(frozen=True)
class Answer:
    """`forecasts` is None without a fleet."""

    inputs: Inputs
    forecasts: Forecasts | None
    trials: list[Trial]

    def backtest_scores(self) -> dict[str, float]:
        errors = np.array([trial.mean - trial.actual for trial in self.trials])
        return {
            "bias": float(errors.mean()),
            "mean_absolute_error": float(np.abs(errors).mean()),
            "coverage": float(np.mean([trial.low <= trial.actual <= trial.high for trial in self.trials])),
        }


def answer(inputs: Inputs, context: Context) -> Answer:
    trials = []
    for period, past in inputs.past.items():
        removals, uncertainty = removals_within(past.life, past.ages, past.hours)
        _warn_if_rough(uncertainty, f"back-test of {period}", context)
        trials.append(Trial(period, past.actual, removals.mean, *removals.interval(inputs.study.prediction_level)))
    return Answer(inputs, _forecasts(inputs, context) if inputs.fleets else None, trials)


def _forecasts(inputs: Inputs, context: Context) -> Forecasts:
    life, fleets, spares, study = inputs.life, inputs.fleets, inputs.spares, inputs.study
    exact = None
    if has_exact(fleets, spares):
        with context.listener.progress("Solving each period", len(fleets[0].hours)) as advance:
            exact, uncertainty = exact_forecast(life, fleets, spares, advance)
        _warn_if_rough(uncertainty, "exact forecast", context)
    else:
        tail = min((1 - study.prediction_level) / 2, 1 - study.spares.service_level if spares.turnaround else 1)
        if inputs.runs * tail < _RUNS_IN_A_TAIL:
            context.warn(
                f"{inputs.runs:,} runs are too few to place the intervals and the stock at these levels; raise "
                f"simulation.runs to {_RUNS_IN_A_TAIL / tail:,.0f} or more."
            )
    with context.listener.progress("Simulating", inputs.runs) as advance:
        settings = inputs.runs, study.simulation.antithetic, context.seed, context.workers
        simulation = simulate(life, fleets, spares, *settings, advance)
    rules_of_thumb: dict[str, Floats | Ints] = {
        "mean_life": approximations.mean_life(life, fleets, spares.ages),
        "steady_state": approximations.steady_state(life, fleets),
    }
    return Forecasts(exact, simulation, rules_of_thumb, allow_for_error(inputs, exact or simulation, context))


def _warn_if_rough(uncertainty: float, what: str, context: Context) -> None:
    if uncertainty > ACCURACY:
        context.warn(
            f"The {what} still changed by {percent(uncertainty, 2)} on its finest grid, against an aim of "
            f"{percent(ACCURACY)}: the life is very narrow or very short for this programme."
        )
