"""What one batch of a scan says of each stretch of line between two rows: closed, to be split, or too noisy."""

from dataclasses import dataclass

import numpy as np

from modules.arrays import Bools, Floats, Ints
from modules.optimization.criteria import Criteria
from modules.optimization.laboratory import Batch
from modules.optimization.solver import violation
from modules.problem.space import Space

_MOST_STRETCHES = 14
_COMPRESSED = 0.15
"""Merit beyond this is put on a logarithmic scale, or the steep walls of a valley would seem to hide anything."""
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


class Stretches:
    """The first row is the reference. Merit is the objective's relative difference from it, or else violation."""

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
        self.excess_noise = np.linalg.norm(errors[..., 1 : 1 + self.excess.shape[1]], axis=1)
        self.merit_errors = self._merit(judged.scores[:, None] + errors)[0] - self.merit[:, None]

        open_rows = (~self._is_settled(batch.rows) | (np.arange(len(batch.rows)) == 0)) & (self.excess <= 0).all(axis=1)
        self.any_feasible = bool(open_rows.any())
        self.champion = int(np.argmin(np.where(open_rows, self.merit, np.inf)))
        self.gain = float(self.merit[0] - self.merit[self.champion])
        self.gain_noise = float(np.linalg.norm(self.merit_errors[self.champion] - self.merit_errors[0]))
        # A row that may meet the constraints only by luck is no reason to close a stretch.
        sure = open_rows & (self.excess + 3 * self.excess_noise <= 0).all(axis=1)
        sure[0] |= bool(settled)
        self.pacemaker = int(np.argmin(np.where(sure, self.merit, np.inf))) if sure.any() else self.champion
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

        between, shares = self._between(starts, ends, splittable)
        rates = {
            name: rate[first, None] + shares * (rate[last] - rate[first])[:, None]
            for name, rate in self.batch.rates.items()
        }
        merit, excess = self._merit(self.criteria(between, rates))
        merit[self._is_settled(between) | ~self.space.allows(between) | (first < 0)[:, None]] = np.inf
        excess -= 2 * bends[:, None, 1:]
        excess_noise = np.maximum(self.excess_noise[first], self.excess_noise[last])
        likely = np.where((excess <= 0).all(axis=2), merit, np.inf)
        hope = np.where((excess <= 2 * excess_noise[:, None]).all(axis=2), merit, np.inf).min(axis=1)
        best, where = likely.min(axis=1), between[np.arange(len(likely)), likely.argmin(axis=1)]

        spread = np.linalg.norm(self.merit_errors - self.merit_errors[self.pacemaker], axis=1)
        noise = np.maximum(spread[first], spread[last])
        unknown = 3 * bends[:, 0] + np.where(cut & splittable, 10 * self.precision, 0.0)
        bound = hope - unknown - 2 * noise - self.merit[self.pacemaker] + _WORTH_FINDING * self.precision
        alive = np.argsort(bound, kind="stable")[: _MOST_STRETCHES + 2 * len(self.space)]
        if excess.shape[2]:  # those that may lie beyond a constraint are not to crowd out those safely within it
            safe = np.where((excess <= -2 * excess_noise[:, None]).all(axis=2), merit, np.inf).min(axis=1)
            alive = np.union1d(alive, np.argsort(safe, kind="stable")[:3])
        alive = alive[bound[alive] < 0]
        # What splitting could reveal, against what only longer simulation can.
        shape = np.where(splittable, np.maximum(unknown, self._ends_merit(first, last) - best), 0.0)
        noise = np.maximum(noise, excess_noise.max(axis=1, initial=0.0) / 2 * (hope < best))
        if not self.settled and len(alive) < (bound < 0).sum() and np.median(noise[bound < 0]) > self.precision / 2:
            return self._unsplit(bound < 0), 2.0  # too many to follow, and too noisy to choose among
        bent = shape > self.precision / 2
        noisy = noise[alive][(~bent | (noise > shape))[alive]]
        too_noisy = float(np.median(noisy)) / (self.precision / 3) if 2 * len(noisy) > len(alive) else 0.0
        if not bent[alive].any() and too_noisy <= 1:
            return [], 0.0

        lines = []
        for one in alive:
            parts = np.linspace(0, 1, 5 if bent[one] else 3 if splittable[one] else 2)[1:-1, None]
            line = np.vstack([starts[one], starts[one] + parts * (ends[one] - starts[one]), where[one], ends[one]])
            lines.append(self.space.placed(line[np.argsort(_share(line, starts[one], ends[one]), kind="stable")]))
        return lines, min(too_noisy, 2.0)

    def _unsplit(self, is_open: Bools) -> list[Floats]:
        """Each line from just before its first open stretch to just after its last."""
        parts = np.split(is_open, np.cumsum([len(line) - 1 for line in self.lines])[:-1])
        spans = ((line, np.flatnonzero(part)) for line, part in zip(self.lines, parts, strict=True))
        return [line[max(at[0] - 1, 0) : at[-1] + 3] for line, at in spans if len(at)]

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
        merit = _COMPRESSED * np.arcsinh(merit / _COMPRESSED)
        return np.where(np.isfinite(merit), merit, 1e100), moved[..., 1:] - 0.1 * (prices > 0)

    def _ends_merit(self, first: Ints, last: Ints) -> Floats:
        merit = np.where((self.excess <= 0).all(axis=1), self.merit, 1e100)
        return np.minimum(merit[first], merit[last])

    def _bends(self, line: Floats, at: Ints) -> Floats:
        """For each stretch, how far beyond noise its ends lie from the chords of their neighbours: merit, excesses."""
        at_start, at_end = np.full((2, len(line) - 1, 1 + self.excess.shape[1]), np.nan)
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
            # With nothing settled, the line is already known to be rough, so a bend gets the benefit of the doubt.
            by_chance = (2.0 if self.settled else 0.7) * np.linalg.norm(chord_errors - errors[here], axis=1)
            gaps = np.maximum(np.abs(gaps) - by_chance, 0.0)
            # A step in a long stretch shows only faintly at an end whose other neighbour is close.
            at_start[middle] = gaps / np.maximum(2 * share, 0.05)[:, None]
            at_end[middle - 1] = gaps / np.maximum(2 - 2 * share, 0.05)[:, None]
        return np.nan_to_num((np.fmin(at_start, at_end) + np.fmax(at_start, at_end)) / 2)

    def _between(self, starts: Floats, ends: Floats, splittable: Bools) -> tuple[Floats, Floats]:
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
        nearer_end = np.where(shares[..., None] < 0.5, starts[:, None], ends[:, None])
        between = np.where(splittable[:, None, None], self.space.rounded(between), nearer_end)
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
