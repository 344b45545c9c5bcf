"""The renewal equation for one window on one grid of flying time.

An *outlook* is what follows the fitting of a unit: the probabilities that 0, 1, 2, ... later removals count (the
coefficients of the generating function G, the last standing for "that many or more"), then the mean for each cause.

    G(x) = S(T - x) + integral of [1 - w(x + v) + z w(x + v)] G(x + v) dF(v)

The integrand is taken as straight within each cell of the grid, but may jump from one cell to the next. The
probability that F gives each cell is exact, and its lumps land where they fall.
"""

import math

import numpy as np

from modules.arrays import Floats, Ints
from modules.compiled import compiled
from modules.forecast.life import Life, Marks
from modules.forecast.windows import Window

_NOBODY_LEFT = 1e-14
_NOBODY_YET = 2e-12  # just above the level of a law's first mark
_BLOCK = 64


class Renewal:
    """Solves the equation on `edges`, which run from 0 to the window's end, for counts below `counts`."""

    def __init__(self, life: Life, marks: Marks, window: Window, edges: Floats, counts: int, tie: float) -> None:
        self._life, self._marks, self._edges, self._counts, self._tie = life, marks, edges, counts, tie
        first, last = window.weights(edges)
        # Index 0 is just after a cell's start and 1 is its end. The cell added last is all that lies past the window.
        self._weights = np.vstack([np.column_stack([first, last]), np.zeros(2)])
        self._levels = marks.levels.sum(axis=0) + np.cumsum(marks.lump_levels())
        self._integrand = self._empty_integrand()
        self._fit_everywhere(0.0, self._integrand)

    def fit_first(self, age: float) -> None:
        """Put a part-worn spare of this age ahead of the replacements so far."""
        integrand = self._empty_integrand()
        self._fit_everywhere(age, integrand)
        self._integrand = integrand

    def outlooks(self, ages: Floats, starts: Floats) -> Floats:
        """The outlook of each unit of this age that starts at this flying time."""
        blocks = [slice(row, row + 4 * _BLOCK) for row in range(0, len(ages), 4 * _BLOCK)]
        return np.vstack([self._walk(ages[rows], starts[rows], self._integrand, -1) for rows in blocks])

    def _empty_integrand(self) -> Floats:
        integrand = np.zeros((len(self._edges), 2, self._counts + len(self._life.causes)))
        integrand[-1, 0, 0] = 1.0
        integrand[-2, 1, :2] = 1 - self._weights[-2, 1], self._weights[-2, 1]
        return integrand

    def _fit_everywhere(self, age: float, integrand: Floats) -> None:
        for end in range(len(self._edges) - 1, 0, -_BLOCK):
            first = max(end - _BLOCK, 0)
            self._walk(np.full(end - first, age), self._edges[first:end], integrand, first)

    def _walk(self, ages: Floats, starts: Floats, integrand: Floats, first_node: int) -> Floats:
        marks, edges = self._marks, self._edges
        levels, births = self._life.level(ages), starts - ages
        safe = np.searchsorted(self._levels, levels + _NOBODY_YET) - 1
        gone = np.searchsorted(self._levels, levels - math.log(_NOBODY_LEFT))
        nearest = np.min(np.maximum(births + marks.ages[np.maximum(safe, 0)] - 2 * self._tie, starts))
        farthest = np.max(births + np.append(marks.ages, np.inf)[gone])
        low = max(int(np.searchsorted(edges, nearest, side="right")) - 1, 0)
        high = int(np.searchsorted(edges, farthest + self._tie)) + 2
        return _walk(
            ages,
            starts,
            self._life.law_levels(ages),
            self._life.law_levels(edges[low:high] - births[:, None]),
            low,
            self._life.law_causes,
            (marks.ages, marks.levels, marks.chances, marks.causes),
            edges,
            self._weights,
            self._integrand,
            integrand,
            integrand is self._integrand,
            first_node,
            self._counts,
            self._tie,
        )


@compiled
def _walk(
    ages: Floats,
    starts: Floats,
    start_levels: Floats,
    edge_levels: Floats,
    low: int,
    law_causes: Ints,
    marks: tuple[Floats, Floats, Floats, Ints],
    edges: Floats,
    weights: Floats,
    known: Floats,
    filled: Floats,
    renewing: bool,
    first_node: int,
    counts: int,
    tie: float,
) -> Floats:
    """The outlook of each unit, found by following its life through the cells and marks ahead of it.

    No unit is removed before edge `low`. `edge_levels[law, unit, k]` is the cumulative hazard at edge `low + k`, and
    `known` the integrand. Unless `first_node` is -1, the units start at consecutive nodes from that one, and the
    integrand for a removal that fits them goes into `filled`. `renewing` says that it is `known` itself.
    """
    mark_ages, mark_levels, chances, causes = marks
    laws, columns = len(law_causes), known.shape[2]
    outlooks = np.zeros((len(ages), columns))
    reached, gathered = np.empty(laws), np.empty(laws)
    jump = np.empty(columns)  # how the outlook changes if the unit starts a moment later
    for unit in range(len(ages) - 1, -1, -1):
        outlook, now, alive, own_share = outlooks[unit], starts[unit], 1.0, 0.0
        birth = now - ages[unit]
        jump[:] = 0.0
        reached[:] = start_levels[:, unit]
        mark = np.searchsorted(mark_ages, ages[unit], side="right")
        first_cell = np.searchsorted(edges, now, side="right") - 1
        if first_cell < low:
            now = edges[low]
            mark = max(mark, np.searchsorted(mark_ages, now - birth))
        for cell in range(max(first_cell, low), low + edge_levels.shape[2] - 1):
            begin, end = edges[cell], edges[cell + 1]
            per_hour = 1 / (end - begin)
            weight, rise = weights[cell, 0], weights[cell, 1] - weights[cell, 0]
            entering, late, tied = alive, 0.0, 0.0  # `late` is the share of the cell's probability given to its end
            while True:
                at_mark = mark < len(mark_ages) and birth + mark_ages[mark] <= end + tie
                then = min(birth + mark_ages[mark], end) if at_mark else end
                level = 0.0
                for law in range(laws):
                    target = mark_levels[law, mark] if at_mark else edge_levels[law, unit, cell + 1 - low]
                    gathered[law] = max(target - reached[law], 0.0)
                    reached[law] += gathered[law]
                    level += gathered[law]
                if level > 0:
                    if level < 0.01:
                        chance = level * (1 - level / 2 * (1 - level / 3 * (1 - level / 4 * (1 - level / 5))))
                        centre = 0.5 - level / 12
                    else:
                        chance = 1 - math.exp(-level)
                        centre = 1 / level - (1 - chance) / chance  # of the removals, at a steady hazard
                    place = (now + centre * (then - now) - begin) * per_hour
                    removed = alive * chance
                    late += removed * place
                    alive -= removed
                    for law in range(laws):
                        outlook[counts + law_causes[law]] += removed * (weight + rise * place) * gathered[law] / level
                now = then
                if not at_mark:
                    break
                if chances[mark] > 0:
                    removed, place = alive * chances[mark], (now - begin) * per_hour
                    if now >= end - tie:
                        place = 1.0
                        tied += removed
                        jump[counts + causes[mark]] += removed * (weights[cell + 1, 0] - weights[cell, 1])
                    late += removed * place
                    alive -= removed
                    outlook[counts + causes[mark]] += removed * (weight + rise * place)
                mark += 1
            early = max(entering - alive - late, 0.0)
            if cell == first_cell and renewing:
                own_share = early
            if early + late > 0:
                at_begin, at_end = known[cell, 0], known[cell, 1]
                for column in range(columns):
                    outlook[column] += early * at_begin[column] + late * at_end[column]
            if tied > 0:
                for column in range(columns):
                    jump[column] += tied * (known[cell + 1, 0, column] - known[cell, 1, column])
            if alive < _NOBODY_LEFT:
                break
        outlook[0] += alive
        if first_node >= 0:
            _store(outlook, jump, own_share, weights, filled, first_node + unit, counts)
    return outlooks


@compiled
def _store(
    outlook: Floats, jump: Floats, own_share: float, weights: Floats, filled: Floats, node: int, counts: int
) -> None:
    """Set the integrand on both sides of a node. The outlook still lacks `own_share` of the value just after it."""
    before, after = weights[node - 1, 1], weights[node, 0]
    fewer_after = fewer_at = 0.0  # the outlooks' entries for one removal fewer
    for column in range(len(outlook)):
        moves = column < counts - 1  # a counted removal moves probability to the next column, where there is one
        stays = 1 - after if moves else 1.0
        just_after = (outlook[column] + jump[column] + own_share * after * fewer_after) / (1 - own_share * stays)
        at = just_after - jump[column]
        filled[node, 0, column] = _flushed(stays * just_after + after * fewer_after)
        if node > 0:
            filled[node - 1, 1, column] = _flushed((1 - before if moves else 1.0) * at + before * fewer_at)
        fewer_after, fewer_at = (just_after, at) if moves else (0.0, 0.0)


@compiled
def _flushed(value: float) -> float:
    """Far tails would sink into subnormal numbers, which are very slow."""
    return value if value > 1e-100 else 0.0
