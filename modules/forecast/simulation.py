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
    shop = invert(Life({USAGE: spares.turnaround}), np.zeros(0))
    flying = _Flying(
        np.repeat(np.arange(len(fleets)), [len(fleet.ages) for fleet in fleets]),
        ages,
        table.level_at(ages),
        np.array([fleet.ends for fleet in fleets]),
        np.array([tie_width(fleet.ends[-1], every_age) for fleet in fleets]),
        spares.ages,
        table.level_at(spares.ages),
    )
    periods, has_shop = len(fleets[0].hours), spares.turnaround is not None
    removals, in_shop = np.zeros((2, runs, periods), dtype=np.int32)
    key = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
    batch = max(_POSITION_RUNS_IN_A_BATCH // len(every_age), 1)

    def fly(first: int) -> Ints:
        rows = slice(first, first + batch)
        arrays = removals[rows], in_shop[rows]
        return _fly(table, shop, flying, key, first, antithetic, spares.at_random, has_shop, *arrays)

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
            for period in range(periods if has_shop else 0)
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
    shop: Inverse,
    flying: _Flying,
    key: np.uint64,
    first_run: int,
    antithetic: bool,
    at_random: bool,
    has_shop: bool,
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
                _remove(table, shop, flying, units, twin, due[:1], has_shop, removals[row], in_shop[row], causes)
                pick = taken + int(_uniform(shelf_key, taken) * (len(shelf) - taken)) if at_random else taken
                spare, shelf[pick] = shelf[pick], shelf[taken]
                ages, levels = flying.shelf_ages[spare:], flying.shelf_levels[spare:]
                if len(_fit(table, flying, units, twin, due[:1], ages, levels)):
                    heapq.heappush(queue, _turn(flying, units, due[0]))
            due = due[: len(queue)]
            for place in range(len(queue)):
                due[place] = queue[place][1]
        while len(due):
            _remove(table, shop, flying, units, twin, due, has_shop, removals[row], in_shop[row], causes)
            due = _fit(table, flying, units, twin, due, new, new)
        for period in range(1, periods):
            in_shop[row, period] += in_shop[row, period - 1]
    return causes


@compiled
def _fit(
    table: Inverse, flying: _Flying, units: _Units, twin: bool, positions: Ints, ages: Floats, levels: Floats
) -> Ints:
    """Fit units of these ages and levels. Returns, in the space of `positions`, those removed within the programme."""
    table_levels, table_ages, _, guide = table
    streams, installed, due, periods, pieces = units
    fleets, ends, ties = flying.fleets, flying.ends, flying.ties
    kept = 0
    for place in range(len(positions)):
        position = positions[place]
        level = levels[place] - math.log(_draw(streams[position], installed[position], _LIFE, twin))
        piece, age = _invert(table_levels, table_ages, guide, level)
        time = due[position] + max(age - ages[place], 0.0)
        fleet, period = fleets[position], periods[position]
        latest = max(time - ties[fleet], 1e-300)  # above 0, so that a period without flying has no removal
        if latest <= ends[fleet, -1]:
            while latest > ends[fleet, period + 1]:
                period += 1
            due[position], periods[position], pieces[position] = time, period, piece
            positions[kept] = position
            kept += 1
    return positions[:kept]


@compiled
def _remove(
    table: Inverse,
    shop: Inverse,
    flying: _Flying,
    units: _Units,
    twin: bool,
    positions: Ints,
    has_shop: bool,
    removals: Tallies,
    shop_changes: Tallies,
    causes: Ints,
) -> None:
    """Count the removal that is due in each of these positions, its cause, and its stay in the shop."""
    shop_levels, shop_stays, _, shop_guide = shop
    streams, installed, due, periods, pieces = units
    fleets, ends, ties, shares = flying.fleets, flying.ends, flying.ties, table.shares
    for position in positions:
        period, cause = periods[position], 0
        u = _draw(streams[position], installed[position], _CAUSE, twin)
        for other in range(shares.shape[1] - 1):
            cause += u > shares[pieces[position], other]
        removals[period] += 1
        causes[period, cause] += 1
        if has_shop:
            level = -math.log(_draw(streams[position], installed[position], _TURNAROUND, twin))
            fleet = fleets[position]
            removed = _calendar(due[position] - ties[fleet], period, ends[fleet, period], ends[fleet, period + 1])
            back = removed + _invert(shop_levels, shop_stays, shop_guide, level)[1]
            shop_changes[period] += 1
            if back <= len(removals):
                shop_changes[max(math.ceil(back) - 1, period)] -= 1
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
def _invert(levels: Floats, ages: Floats, guide: Ints, level: float) -> tuple[int, float]:
    """The piece of the table in which the level is reached, and the age. Past the table's end that is infinite."""
    low, high = guide[-1], len(levels)
    if level * GUIDE_PER_LEVEL < len(guide) - 1:
        step = int(level * GUIDE_PER_LEVEL)
        low, high = guide[step], guide[step + 1]
    low = max(low, 1)
    while low < high:
        middle = (low + high) >> 1
        if levels[middle] < level:
            low = middle + 1
        else:
            high = middle
    age = math.inf
    if low < len(levels):
        age = ages[low - 1] + (level - levels[low - 1]) / (levels[low] - levels[low - 1]) * (ages[low] - ages[low - 1])
    return low, age


@compiled
def _draw(stream: np.uint64, installation: int, purpose: int, twin: bool) -> float:
    u = _uniform(stream, _DRAWS * installation + purpose)
    return 1 - u if twin else u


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
