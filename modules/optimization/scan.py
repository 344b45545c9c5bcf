"""Searching along lines by simulation alone, with no surface: for other valleys, plateaus, steps and kinks."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from modules.arrays import Bools, Floats, Ints
from modules.optimization.criteria import Criteria
from modules.optimization.laboratory import Batch, Laboratory
from modules.optimization.solver import violation
from modules.optimization.space import Space, distinct

_LEVELS = 10
_MOST_STRETCHES = 14
_NARROWEST = 5e-5
_BETWEEN = np.linspace(0, 1, 17)
_WORTH_FINDING = 0.75
"""A gain of this many times the precision is not to be missed."""


@dataclass(frozen=True, eq=False)
class Reference:
    """The point to beat."""

    row: Floats
    excess: Floats
    """What each constraint's excess is believed to be there."""
    multipliers: Floats

    @property
    def feasible(self) -> bool:
        return bool(violation(self.excess) == 0)


def axis_lines(space: Space, row: Floats, steps: int, axes: Bools | None = None) -> list[Floats]:
    """Through `row`, the whole range of each variable in turn. Lines bend to follow the space's limits."""
    grid = np.linspace(0, 1, steps + 1)[:, None] * np.ones(len(space))
    values = np.vstack([space.from_unit(grid), space.from_unit(grid[:: max(steps // 4, 1)], linear=True), row])
    values = np.vstack([values, *(np.clip(row + step * space.integer, space.low, space.high) for step in (-1, 1))])
    values = np.sort(space.rounded(values), axis=0)
    wanted = (space.high > space.low) & (True if axes is None else axes)
    return [space.placed(np.where(axis, values, row)) for axis in np.eye(len(space), dtype=bool)[wanted]]


def ridge_lines(space: Space, row: Floats, axes: Bools) -> list[Floats]:
    """For each pair of these variables, lines that keep their ratio and their sum, where a step often lies."""
    lines = []
    for first, second in combinations(np.flatnonzero(axes & ~space.integer), 2):
        for direction in ((row[first], row[second]), np.array([1.0, -1.0]) * min(abs(row[first]), abs(row[second]))):
            line = np.tile(row, (25, 1))
            line[:, [first, second]] += np.linspace(-0.6, 0.6, 25)[:, None] * np.array(direction)
            lines.append(space.placed(line[((line >= space.low) & (line <= space.high)).all(axis=1)]))
    return lines


def slide(lab: Laboratory, criteria: Criteria, row: Floats, events: float) -> Floats:
    """A coarse descent, one variable at a time over its whole range. It takes a start off a plateau."""
    space = lab.space
    for _ in range(3):
        lines = axis_lines(space, row, 16)
        batch = lab.run(distinct(np.vstack([row, *lines])), events, "scan")
        order = _ranking(criteria, batch)
        place = {one.tobytes(): rank for rank, one in enumerate(batch.rows[order])}
        bests = sorted(min(place.get(one.tobytes(), len(order) - 1) for one in line) for line in lines if len(line))
        trials = [row]
        for better in batch.rows[order[[rank for rank in bests if rank < place.get(row.tobytes(), len(order))]]]:
            trials.append(np.where(better != row, better, trials[-1]))
        if len(trials) == 1:
            break
        together = lab.run(space.placed(np.array(trials)), events, "scan")
        row, before = together.rows[_ranking(criteria, together)[0]], row
        if np.abs(space.to_unit(row) - space.to_unit(before)).max() < 0.1:
            break
    return row


def scan(
    lab: Laboratory,
    criteria: Criteria,
    reference: Reference,
    lines: list[Floats],
    events: float,
    settled: list[Space],
) -> Floats | None:
    """The best point on the lines outside the `settled` boxes, if it beats the reference.

    A stretch between two rows is split, or simulated for longer, while it could still hide a better point: by the
    way the scores bend at its ends, by their noise, or by what the formulas make of the quantities in between.
    """
    champion, gain = reference.row, 0.0
    for level in range(_LEVELS):
        lines = [line for line in lines if len(line)]
        if not lines:
            break
        rows = distinct(np.vstack(lines))
        if level == 0 and len(lab.space) == 1:  # kept apart, so that the line is a batch that was simulated before
            batch = lab.run(reference.row[None], events, "scan").joined(lab.run(rows, events, "scan"))
        else:
            batch = lab.run(distinct(np.vstack([reference.row, champion, rows])), events, "scan")
        stage = _Stage(criteria, reference, batch, lines, settled)
        champion, gain = batch.rows[stage.champion], stage.gain
        lines, noise = stage.next_lines()
        if noise > 1:
            more = lab.raised(events, noise**2, sum(map(len, lines)) + 2)
            if more == events:
                break
            events = more
    return champion if gain > (0 if not settled else lab.problem.precision / 3) else None


class _Stage:
    """One batch of a scan. Merit is the objective's relative difference from the reference's, or else violation."""

    def __init__(
        self, criteria: Criteria, reference: Reference, batch: Batch, lines: list[Floats], settled: list[Space]
    ) -> None:
        self.criteria, self.reference, self.batch, self.settled = criteria, reference, batch, settled
        self.space, self.precision = criteria.space, criteria.problem.precision
        self.judged = judged = criteria.judge(batch)
        self.size = float(criteria.size(judged.scores[0, 0]))
        # Where the reference lies on a constraint, only the difference from it is known well enough to use.
        self.binding = np.concatenate([[True], np.abs(reference.excess) < 1e-4])
        self.origin = np.where(self.binding, judged.scores[0], 0.0)
        self.merit, self.excess = self._merit(judged.scores)
        errors = judged.errors - judged.errors[0] * self.binding
        self.excess_noise = np.linalg.norm(errors[..., 1:], axis=1)
        self.merit_errors = self._merit(judged.scores[:, None] + errors)[0] - self.merit[:, None]

        open_rows = ~self._is_settled(batch.rows) & (self.excess <= 0).all(axis=1)
        open_rows[0] = True
        self.champion = int(np.argmin(np.where(open_rows, self.merit, np.inf)))
        self.gain = float(self.merit[0] - self.merit[self.champion])
        index = {row.tobytes(): position for position, row in enumerate(batch.rows)}
        self.lines = [np.repeat(line, 2, axis=0) if len(line) == 1 else line for line in lines]
        self.positions = [np.array([index.get(row.tobytes(), -1) for row in line]) for line in self.lines]

    def next_lines(self) -> tuple[list[Floats], float]:
        """The stretches that are still open, split, and by what factor their noise is too great."""
        starts, ends = (np.vstack([line[part] for line in self.lines]) for part in (np.s_[:-1], np.s_[1:]))
        first, last = (np.concatenate([at[part] for at in self.positions]) for part in (np.s_[:-1], np.s_[1:]))
        bends = np.vstack([self._bends(line, at) for line, at in zip(self.lines, self.positions, strict=True)])
        cut = (first < 0) != (last < 0)
        first, last = np.where(first < 0, last, first), np.where(last < 0, first, last)
        steps = np.abs(ends - starts)
        wide = np.abs(self.space.to_unit(ends) - self.space.to_unit(starts)) > _NARROWEST
        splittable = np.asarray(np.where(self.space.integer, steps > 1, wide).any(axis=1))
        bends[~splittable] = 0.0

        between, shares = self._between(starts, ends)
        between = np.where(
            splittable[:, None, None], between, np.where(shares[..., None] < 0.5, starts[:, None], ends[:, None])
        )
        shares = np.where(splittable[:, None], shares, shares >= 0.5)
        rates = {
            name: rate[first, None] + shares * (rate[last] - rate[first])[:, None]
            for name, rate in self.batch.rates.items()
        }
        merit, excess = self._merit(self.criteria(between, rates))
        doubt = 2 * (bends[:, 1:] + np.maximum(self.excess_noise[first], self.excess_noise[last]))
        possible = (excess <= doubt[:, None]).all(axis=2) & ~self._is_settled(between) & self.space.allows(between)
        merit = np.where(possible & (first >= 0)[:, None], merit, np.inf)
        hope, where = merit.min(axis=1), between[np.arange(len(merit)), merit.argmin(axis=1)]

        spread = np.linalg.norm(self.merit_errors - self.merit_errors[self.champion], axis=1)
        noise = np.maximum(spread[first], spread[last])
        inside = np.where(np.isfinite(hope), self._ends_merit(first, last) - np.nan_to_num(hope), 0.0)
        unknown = 3 * bends[:, 0] + np.where(cut & splittable, 10 * self.precision, 0.0)
        bound = hope - unknown - 2 * noise - self.merit[self.champion] + _WORTH_FINDING * self.precision
        alive = [one for one in np.argsort(bound, kind="stable")[:_MOST_STRETCHES] if bound[one] < 0]
        bent = splittable & (np.maximum(unknown, inside) > self.precision / 2)

        lines = []
        for one in alive:
            parts = np.linspace(0, 1, 5 if bent[one] else 3 if splittable[one] else 2)[1:-1, None]
            line = np.vstack([starts[one], starts[one] + parts * (ends[one] - starts[one]), where[one], ends[one]])
            order = np.argsort(_share(line, starts[one], ends[one]), kind="stable")
            lines.append(self.space.placed(line[order]))
        noisy = [noise[one] for one in alive if not bent[one] or noise[one] > max(unknown[one], inside[one])]
        too_noisy = float(np.median(noisy)) / (self.precision / 3) if 2 * len(noisy) > len(alive) else 0.0
        if not bent[alive].any() and too_noisy <= 1:
            return [], 0.0
        return lines, min(too_noisy, 2.0)

    def _merit(self, scores: Floats) -> tuple[Floats, Floats]:
        """Merit, and the excesses that must not be above 0.

        With several variables, others can make up for a constraint that binds, at the price of its multiplier.
        """
        with np.errstate(invalid="ignore"):
            moved = scores - self.origin
            if not self.reference.feasible:
                return np.log(violation(scores[..., 1:]) + self.precision), moved[..., :0]
            prices = self.reference.multipliers * (len(self.space) > 1)
            merit = (moved[..., 0] + np.maximum(moved[..., 1:], -0.1) @ prices) / self.size
        return np.where(np.isfinite(merit), merit, 1e100), moved[..., 1:] - 0.1 * (prices > 0)

    def _ends_merit(self, first: Ints, last: Ints) -> Floats:
        merit = np.where((self.excess <= 0).all(axis=1), self.merit, 1e100)
        return np.minimum(merit[first], merit[last])

    def _bends(self, line: Floats, at: Ints) -> Floats:
        """For each stretch, how far beyond noise its ends lie from the chords of their neighbours: merit, excesses."""
        bends = np.full((len(line), 1 + self.excess.shape[1]), np.nan)
        if len(middle := 1 + np.flatnonzero((at[:-2] >= 0) & (at[1:-1] >= 0) & (at[2:] >= 0))):
            before, here, after = at[middle - 1], at[middle], at[middle + 1]
            share = _share(line[middle], line[middle - 1], line[middle + 1])
            chords = {
                name: rate[before] + share * (rate[after] - rate[before]) for name, rate in self.batch.rates.items()
            }
            gaps = np.column_stack(self._merit(self.criteria(line[middle], chords)))
            gaps -= np.column_stack([self.merit, self.excess])[here]
            errors = np.concatenate([self.merit_errors[..., None], self.judged.errors[..., 1 : gaps.shape[1]]], axis=2)
            chord_errors = errors[before] + share[:, None, None] * (errors[after] - errors[before])
            bends[middle] = np.maximum(np.abs(gaps) - 2 * np.linalg.norm(chord_errors - errors[here], axis=1), 0.0)
        low, high = np.fmin(bends[:-1], bends[1:]), np.fmax(bends[:-1], bends[1:])
        return np.nan_to_num((low + high) / 2)

    def _between(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """Points along each stretch, with the formulas' landmarks among them, and how far along each is."""
        each, steps = np.arange(len(starts)), ends - starts
        axis = np.abs(self.space.to_unit(ends) - self.space.to_unit(starts)).argmax(axis=1)
        start, end = starts[each, axis, None], ends[each, axis, None]
        marks = np.clip(np.array([self.criteria.landmarks]), np.minimum(start, end), np.maximum(start, end))
        shares = np.hstack(
            [np.tile(_BETWEEN, (len(starts), 1)), (marks - start) / np.where(end == start, 1, end - start)]
        )
        between = starts[:, None] + shares[..., None] * steps[:, None]
        between[:, len(_BETWEEN) - 1] = ends
        between[each, len(_BETWEEN) :, axis] = marks
        between = self.space.rounded(between)
        return between, _share(between, starts[:, None], ends[:, None])

    def _is_settled(self, rows: Floats) -> Bools:
        inside = np.zeros(rows.shape[:-1], bool)
        for box in self.settled:
            inside |= box.contains(rows)
        return inside


def _share(rows: Floats, starts: Floats, ends: Floats) -> Floats:
    """How far each row is from its start to its end, averaged over the variables that move."""
    moving = ends != starts
    shares = np.clip((rows - starts) / np.where(moving, ends - starts, 1.0), 0, 1) * moving
    return shares.sum(axis=-1) / np.maximum(moving.sum(axis=-1), 1)


def _ranking(criteria: Criteria, batch: Batch) -> Ints:
    scores = criteria.judge(batch).scores
    return np.lexsort([scores[:, 0], violation(scores[:, 1:])])
