"""The simulated forecast (George IV.3-4): event by event, in antithetic pairs of runs.

Every random number is a hash of the seed, the pair, the position and the installation. So a twin finds its partner's
number whatever the order of events, and the result does not depend on how the runs are shared among threads.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from modules.arrays import Floats, Ints
from modules.compiled import compiled
from modules.distributions import Fixed
from modules.forecast.counts import Count, Forecast
from modules.forecast.fleet import Fleet, Spares, calendar_rank, tie_width
from modules.forecast.inversion import GUIDE_PER_LEVEL, Inverse, invert
from modules.forecast.life import USAGE, Life

Tallies = NDArray[np.int32]

_LIFE, _CAUSE, _TURNAROUND, _DRAWS = 0, 1, 2, 3  # the random numbers of one installation
_POSITION_RUNS_IN_A_BATCH = 500_000


class _Flying(NamedTuple):
    """For each position its fleet and its unit's age and level; for each fleet its `ends` and tie width."""

    fleets: Ints
    ages: Floats
    levels: Floats
    ends: Floats
    ties: Floats
    shelf_ages: Floats
    shelf_levels: Floats


class _Shop(NamedTuple):
    """The turnaround, if one `exists`: its `fixed` length, or NaN if it is drawn from the `table`."""

    exists: bool
    fixed: float
    table: Inverse


class _Units(NamedTuple):
    """For each position in a run: its random stream, which installation it holds, and that unit's removal.

    The removal is `due` at a flying time, in one of the `periods`, and from one of the `pieces` of the life's table.
    """

    streams: NDArray[np.uint64]
    installed: Ints
    due: Floats
    periods: Ints
    pieces: Ints


def simulate(
    life: Life,
    fleets: Sequence[Fleet],
    spares: Spares,
    runs: int,
    antithetic: bool,
    seed: int,
    workers: int = 1,
    advance: Callable[[int], None] = lambda runs: None,
) -> Forecast:
    """The forecast from `runs` runs, which must be even if `antithetic`."""
    ages = np.concatenate([fleet.ages for fleet in fleets])
    every_age = np.append(ages, spares.ages)
    table = invert(life, every_age)
    fixed = float(spares.turnaround.value) if isinstance(spares.turnaround, Fixed) else math.nan
    shop = _Shop(spares.turnaround is not None, fixed, invert(Life({USAGE: spares.turnaround}), np.zeros(0)))
    flying = _Flying(
        np.repeat(np.arange(len(fleets)), [len(fleet.ages) for fleet in fleets]),
        ages,
        table.level_at(ages),
        np.array([fleet.ends for fleet in fleets]),
        np.array([tie_width(fleet.ends[-1], every_age) for fleet in fleets]),
        spares.ages,
        table.level_at(spares.ages),
    )
    periods = len(fleets[0].hours)
    removals = np.zeros((runs, periods), dtype=np.int32)
    in_shop = np.zeros((runs, periods + 1), dtype=np.int32)  # the last column takes the returns after the programme
    key = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
    batch = max(_POSITION_RUNS_IN_A_BATCH // len(every_age), 1)

    def fly(first: int) -> Ints:
        rows = slice(first, first + batch)
        arrays = removals[rows], in_shop[rows]
        return _fly(table, shop, flying, key, first, antithetic, spares.at_random, *arrays)

    causes = np.zeros((periods, len(life.causes)))
    pool = ThreadPoolExecutor(workers)
    try:
        for first, found in zip(range(0, runs, batch), pool.map(fly, range(0, runs, batch)), strict=True):
            causes += found
            advance(min(batch, runs - first))
    finally:
        pool.shutdown(cancel_futures=True)
    return Forecast(
        [_tally(removals[:, period], causes[period] / runs, antithetic) for period in range(periods)],
        _tally(removals.sum(axis=1), causes.sum(axis=0) / runs, antithetic),
        [
            Count(np.bincount(in_shop[:, period]) / runs, np.zeros(0)).plus(spares.still_in_shop(period + 1))
            for period in range(periods if shop.exists else 0)
        ],
    )


def _tally(counts: Tallies, by_cause: Floats, antithetic: bool) -> Count:
    independent = counts.reshape(-1, 2).mean(axis=1) if antithetic else counts
    variance = float(np.var(independent, ddof=1)) if len(independent) > 1 else math.nan
    single = float(np.var(counts, ddof=1))
    ratio = (2 * variance / single if single else math.nan) if antithetic else None
    return Count(np.bincount(counts) / len(counts), by_cause, math.sqrt(variance / len(independent)), ratio)


_calendar_rank = compiled(calendar_rank)


@compiled
def _fly(
    table: Inverse,
    shop: _Shop,
    flying: _Flying,
    key: np.uint64,
    first_run: int,
    antithetic: bool,
    at_random: bool,
    removals: Tallies,
    in_shop: Tallies,
) -> Ints:
    """Fill a row of `removals` and `in_shop` for each run, and return the removals by period and cause."""
    positions, periods = len(flying.ages), removals.shape[1]
    causes = np.zeros((periods, table.shares.shape[1]), dtype=np.int64)
    new = np.zeros(positions)
    for row in range(len(removals)):
        run = first_run + row
        twin = antithetic and run % 2 == 1
        pair_key = _hash(key, run // 2 if antithetic else run)
        streams, whole = np.empty(positions, dtype=np.uint64), np.zeros((3, positions), dtype=np.int64)
        for position in range(positions):
            streams[position] = _hash(pair_key, position)
        units = _Units(streams, whole[0], np.zeros(positions), whole[1], whole[2])
        due = _fit(table, flying, units, twin, np.arange(positions), flying.ages, flying.levels)
        if len(flying.shelf_ages):  # while part-worn spares last, the order of removals matters
            queue = [_turn(flying, units, position) for position in due]
            heapq.heapify(queue)
            shelf, shelf_key = np.arange(len(flying.shelf_ages)), _hash(pair_key, positions + twin)
            for taken in range(len(shelf)):
                if not queue:
                    break
                due[0] = heapq.heappop(queue)[1]
                _remove(table, shop, flying, units, twin, due[:1], removals[row], in_shop[row], causes)
                pick = taken + int(_uniform(shelf_key, taken) * (len(shelf) - taken)) if at_random else taken
                spare, shelf[pick] = shelf[pick], shelf[taken]
                ages, levels = flying.shelf_ages[spare:], flying.shelf_levels[spare:]
                if len(_fit(table, flying, units, twin, due[:1], ages, levels)):
                    heapq.heappush(queue, _turn(flying, units, due[0]))
            due = due[: len(queue)]
            for place in range(len(queue)):
                due[place] = queue[place][1]
        while len(due):
            _remove(table, shop, flying, units, twin, due, removals[row], in_shop[row], causes)
            due = _fit(table, flying, units, twin, due, new, new)
        for period in range(1, periods):
            in_shop[row, period] += in_shop[row, period - 1]
    return causes


@compiled
def _fit(
    table: Inverse, flying: _Flying, units: _Units, twin: bool, positions: Ints, ages: Floats, levels: Floats
) -> Ints:
    """Fit units of these ages and levels. Returns, in the space of `positions`, those removed within the programme."""
    _, _, due, periods, pieces = units
    fleets, ends, ties = flying.fleets, flying.ends, flying.ties
    found, last_ages = _invert(table, levels[: len(positions)] - np.log(_draw(units, positions, _LIFE, twin)))
    kept = 0
    for place in range(len(positions)):
        position = positions[place]
        time, fleet = due[position] + max(last_ages[place] - ages[place], 0.0), fleets[position]
        latest = max(time - ties[fleet], 1e-300)  # above 0, so that a period without flying has no removal
        period, choices = 0, ends.shape[1] - 1
        while choices > 1:  # bisection without a branch to mispredict
            half = choices >> 1
            period += half * (latest > ends[fleet, period + half])
            choices -= half
        due[position], periods[position], pieces[position] = time, period, found[place]
        positions[kept] = position
        kept += latest <= ends[fleet, -1]
    return positions[:kept]


@compiled
def _remove(
    table: Inverse,
    shop: _Shop,
    flying: _Flying,
    units: _Units,
    twin: bool,
    positions: Ints,
    removals: Tallies,
    shop_changes: Tallies,
    causes: Ints,
) -> None:
    """Count the removal that is due in each of these positions, its cause, and its stay in the shop."""
    _, installed, due, periods, pieces = units
    fleets, ends, ties, shares = flying.fleets, flying.ends, flying.ties, table.shares
    if shop.exists:
        if math.isnan(shop.fixed):
            stays = _invert(shop.table, -np.log(_draw(units, positions, _TURNAROUND, twin)))[1]
        else:
            stays = np.full(len(positions), shop.fixed)
        for place, position in enumerate(positions):
            fleet, period = fleets[position], periods[position]
            removed = _calendar(due[position] - ties[fleet], period, ends[fleet, period], ends[fleet, period + 1])
            first_without = math.ceil(min(removed + stays[place], len(removals) + 1.0)) - 1
            shop_changes[period] += 1
            shop_changes[max(first_without, period)] -= 1
    picks = _draw(units, positions, _CAUSE, twin)
    for place, position in enumerate(positions):
        cause = 0
        for other in range(shares.shape[1] - 1):
            cause += picks[place] > shares[pieces[position], other]
        removals[periods[position]] += 1
        causes[periods[position], cause] += 1
        installed[position] += 1


@compiled
def _turn(flying: _Flying, units: _Units, position: int) -> tuple[float, int]:
    """Sorts removals in calendar order, and ties in listed order."""
    fleet, period = flying.fleets[position], units.periods[position]
    time = _calendar(units.due[position], period, flying.ends[fleet, period], flying.ends[fleet, period + 1])
    return _calendar_rank(time), position


@compiled
def _calendar(flown: float, period: int, begin: float, end: float) -> float:
    return period + (flown - begin) / (end - begin)


@compiled
def _invert(table: Inverse, targets: Floats) -> tuple[Ints, Floats]:
    """The piece of the table in which each level is reached, and the age. Past the table's end that is infinite."""
    levels, ages, _, guide = table
    pieces, found = np.empty(len(targets), dtype=np.int64), np.full(len(targets), np.inf)
    for place, level in enumerate(targets):
        step = int(min(level * GUIDE_PER_LEVEL, len(guide) - 2.0))
        low, high = guide[step], guide[step + 1]
        while low < high:
            middle = (low + high) >> 1
            if levels[middle] < level:
                low = middle + 1
            else:
                high = middle
        pieces[place] = low
        if low < len(levels):
            along = (level - levels[low - 1]) / (levels[low] - levels[low - 1])
            found[place] = ages[low - 1] + along * (ages[low] - ages[low - 1])
    return pieces, found


@compiled
def _draw(units: _Units, positions: Ints, purpose: int, twin: bool) -> Floats:
    """A uniform number for the installation in each position; the twin's is 1 minus its partner's."""
    streams, installed, numbers = units.streams, units.installed, np.empty(len(positions))
    for place, position in enumerate(positions):
        u = _uniform(streams[position], _DRAWS * installed[position] + purpose)
        numbers[place] = 1 - u if twin else u
    return numbers


@compiled
def _hash(key: np.uint64, counter: int) -> np.uint64:
    """Output number `counter` of the SplitMix64 generator (Steele, Lea and Flood 2014) seeded with `key`."""
    bits = key + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@compiled
def _uniform(key: np.uint64, counter: int) -> float:
    """Strictly between 0 and 1, as is 1 minus it."""
    return (float(np.int64(_hash(key, counter) >> np.uint64(12))) + 0.5) * 2.0**-52
