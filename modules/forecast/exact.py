"""The exact forecast (George IV.1, eq. 6): whole distributions of counts from the renewal equation.

Each count is solved on finer and finer grids until two agree. Positions are independent, so they convolve.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from modules.arrays import Floats
from modules.forecast import windows
from modules.forecast.counts import Count, Forecast, add_counts, convolve_rows
from modules.forecast.fleet import Fleet, Spares, tie_width
from modules.forecast.life import Life
from modules.forecast.lumps import renewal_lumps
from modules.forecast.renewal import Renewal
from modules.forecast.windows import Window

ACCURACY = 1e-3
"""The relative error aimed at, in means."""

_AGREEMENT = ACCURACY / 4
_SHIFT = 0.005  # of the standard deviation, which in a large fleet is a small part of the mean
_NEGLIGIBLE_MEAN = 1e-3  # smaller means are held to the accuracy of one this large
_NEGLIGIBLE_VARIANCE = 0.1  # likewise
_NEGLIGIBLE_TAIL = 1e-13
_NEGLIGIBLE_LEVEL = 1e-11
_FINEST = 64
_MOST_VALUES = 8e6  # cells times counts, of the finest grid tried
_MOST_WORK = 1e10  # that, times the cells in which one life can end, times the units to solve for in turn
_LITTLE_WORK = 1e8  # a grid that costs more is tried only while the last two differ by more than ACCURACY


def has_exact(fleets: Sequence[Fleet], spares: Spares) -> bool:
    """Part-worn spares tie positions together, and a random order of them has no one answer to solve for."""
    return not spares.ages.any() or (not spares.at_random and sum(len(fleet.ages) for fleet in fleets) == 1)


def exact_forecast(
    life: Life, fleets: Sequence[Fleet], spares: Spares, advance: Callable[[int], None] = lambda periods: None
) -> tuple[Forecast, float]:
    """The forecast, and the largest relative change in any count between its last two grids."""
    alike: dict[bytes, list[Fleet]] = {}
    for fleet in fleets:
        alike.setdefault(fleet.hours.tobytes(), []).append(fleet)
    fleets = [Fleet(np.concatenate([fleet.ages for fleet in group]), group[0].hours) for group in alike.values()]
    shelf = np.trim_zeros(spares.ages, "b")
    solvers = [Positions(life, fleet.ages, np.zeros(len(fleet.ages)), fleet.ends[-1], shelf) for fleet in fleets]

    def over_fleets(window_of: Callable[[Fleet, int], Window], period: int) -> Count:
        pairs = zip(solvers, fleets, strict=True)
        return add_counts([solver.count(window_of(fleet, period)) for solver, fleet in pairs])

    last, turnaround = len(fleets[0].hours), spares.turnaround
    total = over_fleets(lambda fleet, period: Window(0.0, fleet.ends[period]), last)
    periods, in_shop = [], []
    for period in range(1, last + 1):
        periods.append(over_fleets(lambda fleet, period: Window(fleet.ends[period - 1], fleet.ends[period]), period))
        if turnaround is not None:
            removed = over_fleets(lambda fleet, period: windows.in_shop(fleet, turnaround, period), period)
            in_shop.append(removed.plus(spares.still_in_shop(period)))
        advance(1)
    return Forecast(periods, total, in_shop), max(solver.uncertainty for solver in solvers)


def removals_within(life: Life, ages: Floats, hours: Floats) -> tuple[Count, float]:
    """Removals from positions that each fly their own hours, with new replacements; and the grids' last change."""
    longest = float(hours.max())
    solver = Positions(life, ages, longest - hours, longest, np.zeros(0))
    return solver.count(Window(0.0, longest)), solver.uncertainty


class Positions:
    """Positions that fly from their `starts` until `hours`, fitting the `shelf` in turn and then new units."""

    def __init__(self, life: Life, ages: Floats, starts: Floats, hours: float, shelf: Floats) -> None:
        distinct, self._repeats = np.unique(np.column_stack([ages, starts]), axis=0, return_counts=True)
        self._ages, self._starts = (np.ascontiguousarray(column) for column in distinct.T)
        self._life, self._shelf = life, shelf[: _spares_in_reach(life, shelf, hours)]
        every_age = np.append(self._ages, self._shelf)
        self._tie = tie_width(hours, every_age)
        self._marks = life.marks(every_age)
        self._lumps = renewal_lumps(life, self._shelf, hours, self._tie)
        middles = [law.quantile([0.16, 0.84]) for law in life.laws]
        self._scale = max(min([life.mean, *(high - low for low, high in middles if high < math.inf)]), self._tie)
        levels = life.level(self._marks.ages)
        shortest = self._marks.ages[levels < _NEGLIGIBLE_LEVEL].max(initial=0.0)
        self._range_of_lives = self._marks.ages[levels > -math.log(_NEGLIGIBLE_TAIL)].min(initial=math.inf) - shortest
        self.uncertainty = 0.0

    def count(self, window: Window) -> Count:
        if window.end - window.start <= self._tie:
            return Count(np.ones(1), np.zeros(len(self._life.causes)))
        fineness, counts = 1, 8
        outlooks, counts = self._solve(window, self._edges(window, fineness), counts)
        while True:
            fineness *= 2
            edges, coarse = self._edges(window, fineness), self._moments(outlooks, counts)
            outlooks, counts = self._solve(window, edges, counts)
            fine = self._moments(outlooks, counts)
            change = _change(coarse, fine)
            values = 2 * len(edges) * (counts + 30)
            work = values * 2 * len(edges) * min(self._range_of_lives / window.end, 0.5) * (1 + len(self._shelf))
            agreed = change <= (_AGREEMENT if work < _LITTLE_WORK else ACCURACY)
            settled = agreed and abs(np.sum(coarse[0] - fine[0])) <= _SHIFT * max(fine[1], 1.0)
            if settled or fineness >= _FINEST or values > _MOST_VALUES or work > _MOST_WORK:
                break
        self.uncertainty = max(self.uncertainty, change)
        probabilities = convolve_rows(np.repeat(outlooks[:, :counts], self._repeats, axis=0))
        return Count(probabilities, self._repeats @ outlooks[:, counts:])

    def _solve(self, window: Window, edges: Floats, counts: int) -> tuple[Floats, int]:
        """The positions' outlooks, with as few columns of counts as hold all of their probability."""
        while True:
            renewal = Renewal(self._life, self._marks, window, edges, counts, self._tie)
            for age in self._shelf[::-1]:
                renewal.fit_first(age)
            outlooks = renewal.outlooks(self._ages, self._starts)
            if outlooks[:, counts - 1].max() < _NEGLIGIBLE_TAIL:
                break
            counts *= 2
        needed = min(int(np.flatnonzero(outlooks[:, :counts].max(axis=0) > _NEGLIGIBLE_TAIL / 100)[-1]) + 3, counts)
        return np.delete(outlooks, slice(needed, counts), axis=1), needed

    def _edges(self, window: Window, fineness: int) -> Floats:
        """An even grid, with further nodes wherever the count jumps or bends sharply."""
        cells = fineness * int(np.clip(8 * window.end / self._scale, 16, 1000))
        times, probabilities = self._lumps
        jumps, plain = window.jumps(), [np.linspace(0, window.end, cells + 1), window.nodes(fineness)]
        sharp = [jumps]
        for jump in jumps:
            ahead = times < jump + self._tie
            kept = max(64 * fineness // len(jumps), int(np.sum(probabilities[ahead] > 0.02 / fineness)))
            sharp.append(jump - times[ahead][:kept])
            if any(np.isinf(law.hazard(0.0)) for law in self._life.laws):  # new units fail at an unbounded rate
                graded = 4 * window.end / cells * np.linspace(0, 1, 12 + 2 * fineness) ** 4
                plain.append(np.subtract.outer(sharp[-1][:4], graded).ravel())
        edges = np.array([0.0, window.end])
        for nodes, clearance in ((np.concatenate(sharp), self._tie), (np.concatenate(plain), 100 * self._tie)):
            edges = _with_nodes(edges, nodes, clearance)
        return edges

    def _moments(self, outlooks: Floats, counts: int) -> tuple[Floats, float]:
        """The mean for each cause, and the standard deviation, over all positions."""
        probabilities, removals = outlooks[:, :counts], np.arange(counts)
        variances = np.sum(probabilities * (removals - (probabilities @ removals)[:, None]) ** 2, axis=1)
        return self._repeats @ outlooks[:, counts:], math.sqrt(max(self._repeats @ variances, 0.0))


def _change(coarse: tuple[Floats, float], fine: tuple[Floats, float]) -> float:
    means = np.abs(coarse[0] - fine[0]).sum() / max(fine[0].sum(), _NEGLIGIBLE_MEAN)
    variances = abs(coarse[1] ** 2 - fine[1] ** 2) / max(fine[1] ** 2, _NEGLIGIBLE_VARIANCE)
    return max(float(means), variances / 8)  # so a standard deviation may be four times as far off as a mean


def _with_nodes(edges: Floats, nodes: Floats, clearance: float) -> Floats:
    """The edges, and those of the nodes that lie among them and are clear of them and of each other."""
    nodes = np.sort(nodes[(nodes > 0) & (nodes < edges[-1])])
    following = np.searchsorted(edges, nodes)
    nodes = nodes[np.minimum(edges[following] - nodes, nodes - edges[following - 1]) > clearance]
    return np.union1d(edges, nodes[np.diff(nodes, prepend=-np.inf) > clearance])


def _spares_in_reach(life: Life, shelf: Floats, hours: float) -> int:
    """How many of the spares one position could ever fit, by rounding their residual lives down to a coarse grid."""
    steps = np.linspace(0, hours * (1 + 1e-6), 2001)
    used = np.eye(1, len(steps) - 1)[0]
    for fitted, age in enumerate(shelf):
        if used.sum() < _NEGLIGIBLE_TAIL:
            return fitted
        lasting = np.exp(life.level(age) - life.level(age + steps))
        used = np.convolve(used, -np.diff(lasting))[: len(used)]
    return len(shelf)
