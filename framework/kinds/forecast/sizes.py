"""Refusing a forecast that is past its limits, before any of it is worked out."""

from collections.abc import Mapping

from framework.kinds.forecast import limits
from framework.report.formats import number
from framework.report.units import duration
from modules.errors import Refusal
from modules.forecast.fleet import Fleet, Spares
from modules.forecast.life import Life


def check_forecast(life: Life, fleets: Mapping[str, Fleet], spares: Spares, runs: int) -> None:
    positions, periods = sum(len(fleet.ages) for fleet in fleets.values()), len(next(iter(fleets.values())).hours)
    check_positions(positions, "fleets")
    shelf, most = len(spares.ages), limits.MAX_REMOVALS_PER_POSITION
    if positions == 1 and shelf > most:
        raise Refusal(f"may have at most {most} items for a single position, got {shelf:,}", "spares.ages")
    removals = sum(
        len(fleet.ages) * lives_in(life, float(fleet.ends[-1]), f"fleets.{name}.hours_per_unit")
        for name, fleet in fleets.items()
    )
    check_removals(removals, "fleets")
    most = int(min(limits.MAX_SIMULATED_LIVES / (positions + removals + shelf), limits.MAX_RUN_PERIODS / periods))
    if runs > most:
        raise Refusal(f"must be at most {most:,} for this fleet and programme, got {runs:,}", "simulation.runs")


def lives_in(life: Life, hours: float, key: str) -> float:
    """About how many units one position uses up."""
    lives = hours / max(life.mean_within(hours), 1e-290)
    if lives > limits.MAX_REMOVALS_PER_POSITION:
        raise Refusal(
            f"{duration(hours, default='hours')} use up about {number(lives, 3)} units in each position; the limit is "
            f"{limits.MAX_REMOVALS_PER_POSITION}. Are the life and the hours in the same unit?",
            key,
        )
    return lives


def check_positions(positions: int, key: str) -> None:
    if positions > limits.MAX_POSITIONS:
        raise Refusal(f"has {positions:,} positions; the limit is {limits.MAX_POSITIONS:,}", key)


def check_removals(removals: float, key: str) -> None:
    if removals > limits.MAX_REMOVALS:
        raise Refusal(f"would have about {removals:,.0f} removals; the limit is {limits.MAX_REMOVALS:,}", key)
