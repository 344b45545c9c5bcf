"""Searching along lines by simulation alone, with no surface: for other valleys, and for the foot of a step.

This is branch and bound on the gaps between rows (Shubert 1972), with a local slope in place of a Lipschitz constant.
A gap is split while it could hide a policy that is worth finding.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from modules.arrays import Bools, Floats, Ints
from modules.optimization.criteria import Criteria
from modules.optimization.laboratory import Laboratory
from modules.optimization.selection import INDIFFERENCE, SURE, Contender, Standings, select
from modules.problem.space import Space, distinct

_PARTS = 4
"""Into which a gap is split."""
_LEVELS = 12
"""Of splitting or of more effort. Seven splits narrow a gap to a millionth of its line."""
_MOST_GAPS = 12
"""Followed at once. With fewer, the best of many nearly equal steps is lost."""
_FINALISTS = 6
_DIGITS = 6
_RIDGE_REACH, _RIDGE_ROWS = 0.6, 25
"""A ridge is followed until a variable has changed by this share, in steps of 5 %."""


def axis_lines(space: Space, row: Floats, steps: int, axes: Bools) -> list[Floats]:
    """Through `row`, the whole range of each of these variables in turn. Lines bend to follow the space's limits."""
    inner = np.arange(1, steps) / steps
    between = np.clip(_printable(space.from_unit(inner[:, None] * np.ones(len(space)))), space.low, space.high)
    values = space.rounded(np.vstack([space.low, between, space.high]))
    return [space.placed(np.where(axis, values, row)) for axis in np.eye(len(space), dtype=bool)[axes]]


def ridge_lines(space: Space, row: Floats, axes: Bools) -> list[Floats]:
    """For each pair of these variables, lines that keep their ratio and their sum, where a step often lies."""
    lines = []
    for pair in map(list, combinations(np.flatnonzero(axes & ~space.integer), 2)):
        for direction in (row[pair], np.array([1.0, -1.0]) * np.abs(row[pair]).min()):
            line = np.tile(row, (_RIDGE_ROWS, 1))
            line[:, pair] += np.linspace(-_RIDGE_REACH, _RIDGE_REACH, _RIDGE_ROWS)[:, None] * direction
            lines.append(space.placed(line[space.contains(line)]))
    return lines


def best_on_lines(
    lab: Laboratory,
    criteria: Criteria,
    incumbent: Contender,
    lines: list[Floats],
    events: float,
    settled: Space | None = None,
) -> Contender | None:
    """The best policy on the lines, if it beats the incumbent.

    In the `settled` box surfaces have already found the best. With none, the lines are known to have steps, and
    get the effort that it takes to see them.
    """
    has_steps = settled is None
    worth = INDIFFERENCE * lab.problem.precision
    finalists = np.empty((0, len(lab.space)))
    lines = [line for line in lines if len(line)]
    for _ in range(_LEVELS if lines else 0):
        rows = np.vstack([finalists, *lines])
        level = _Level(lab, Standings(lab, criteria, [incumbent, *map(Contender, rows)], events, "scan"), settled)
        ends = np.cumsum([1 + len(finalists), *map(len, lines)])
        gaps = level.open_gaps(ends, worth / 2 if has_steps else worth)
        finalists = level.finalists()
        blur = _blur(gaps, worth) if has_steps else 0.0
        if blur > 1 and (more := lab.raised(events, blur**2, len(rows))) > events:
            lines, events = _trimmed(level.field.rows, gaps, ends), more
            continue
        lines = [gap.split(lab.space) for gap in gaps if gap.depth > max(worth / 4, 0 if has_steps else gap.scatter)][
            :_MOST_GAPS
        ]
        if not lines or not lab.can_afford(events, sum(map(len, lines))):
            break
    # The first wins a tie. Among steps, the incumbent is only where the search began.
    contenders = [*map(Contender, finalists), incumbent] if has_steps else [incumbent, *map(Contender, finalists)]
    winner = select(lab, criteria, contenders, events).winner
    return None if (winner.row == incumbent.row).all() and not has_steps else winner


@dataclass(frozen=True, eq=False)
class _Gap:
    """Between two neighbouring rows of a line."""

    position: int
    """Of the first of them, among the standings."""
    start: Floats
    end: Floats
    hope: float
    """The least loss that it could hide."""
    depth: float
    """How far below its ends that is, or how far below its feasible end."""
    noise: float
    """Of its ends' losses, against the best row."""
    scatter: float
    """By how much its two ends could differ through noise alone."""
    limit_noise: float
    """Of its excess, where that leaves in doubt which side of a limit it is on; otherwise 0."""
    limit_change: float
    """Between its two ends."""

    def split(self, space: Space) -> Floats:
        return space.placed(
            np.vstack([self.start, _printable(np.linspace(self.start, self.end, _PARTS + 1)[1:-1]), self.end])
        )


class _Level:
    """One batch of the search. The incumbent is its first row."""

    def __init__(self, lab: Laboratory, field: Standings, settled: Space | None) -> None:
        self.space, self.field, self.has_steps = lab.space, field, settled is None
        self.is_open = np.ones(len(field.rows), bool) if settled is None else ~settled.contains(field.rows)
        self.is_open[0] = True
        # A row that may meet the constraints only by luck is no reason to close a gap.
        is_sure = self.is_open & field.is_surely_feasible
        self.pacemaker = field.best(is_sure if is_sure.any() else self.is_open & field.is_feasible)
        self.noise = field.noise_from(self.pacemaker)

    def open_gaps(self, ends: Ints, worth: float) -> list[_Gap]:
        """Those that could beat the pacemaker by `worth`, the most hopeful first. `ends` marks off the lines."""
        bar = self.field.losses[self.pacemaker] - worth
        gaps = [gap for first, last in pairwise(ends) for gap in self._gaps(np.arange(first, last))]
        return sorted((gap for gap in gaps if gap.hope - SURE * gap.noise < bar), key=lambda gap: gap.hope)

    def finalists(self) -> Floats:
        """The best rows that could beat the pacemaker, and that one too; but not the incumbent."""
        field = self.field
        is_hopeful = (
            self.is_open & field.is_feasible & (field.losses - SURE * self.noise <= field.losses[self.pacemaker])
        )
        order = np.argsort(field.losses, kind="stable")
        rows = distinct(field.rows[[*order[is_hopeful[order]][:_FINALISTS], self.pacemaker]])
        return rows[(rows != field.rows[0]).any(axis=1)]

    def _gaps(self, line: Ints) -> list[_Gap]:
        """Those of one line that may hold a feasible policy outside the settled box."""
        field, is_open = self.field, self.is_open[line]
        rows, losses, excess = field.rows[line], field.losses[line], field.excess[line]
        steps = np.abs(np.diff(rows, axis=0))
        is_wide = np.where(self.space.integer, steps > 1, steps > 0).any(axis=1)
        slack = _slack(losses, self.has_steps) * is_wide
        hopes = _lower_end(losses, is_open) - slack
        safest = _lower_end(excess - SURE * field.excess_noise[line], is_open) - _slack(excess, False) * is_wide
        attained = _lower_end(losses, is_open & field.is_feasible[line])
        depths = np.where(np.isnan(attained), slack, attained - hopes) * is_wide
        noises = np.maximum(self.noise[line][:-1], self.noise[line][1:])
        scatters = SURE * np.linalg.norm(np.diff(field.errors[line], axis=0), axis=1) * np.isfinite(np.diff(losses))
        in_doubt = np.where(np.abs(excess) < SURE * field.excess_noise[line], field.excess_noise[line], 0.0)
        limits = np.column_stack([np.maximum(in_doubt[:-1], in_doubt[1:]), np.nan_to_num(np.abs(np.diff(excess)))])
        return [
            _Gap(int(line[at]), rows[at], rows[at + 1], hopes[at], depths[at], noises[at], scatters[at], *limits[at])
            for at in np.flatnonzero((safest <= 0) & np.isfinite(hopes))
        ]


def _blur(gaps: Sequence[_Gap], worth: float) -> float:
    """Above 1, noise hides which gaps are worth splitting, or which of them a limit runs through."""
    of_losses = [SURE * gap.noise / max(gap.depth, SURE * worth) for gap in gaps]
    of_limits = [gap.limit_noise / max(gap.limit_change, SURE * worth) for gap in gaps if gap.limit_noise]
    return max((float(np.median(blurs)) for blurs in (of_losses, of_limits) if blurs), default=0.0)


def _lower_end(values: Floats, counts: Bools) -> Floats:
    """For each gap, of those of its ends that count; NaN if neither does."""
    values = np.where(counts, values, np.nan)
    return np.fmin(values[:-1], values[1:])


def _slack(values: Floats, has_steps: bool) -> Floats:
    """How far below its ends each gap may reach: as far as the gentler of its two neighbours changes.

    A step inside a gap hides a stretch of the slope beside it. The steeper neighbour may be a step itself, but where
    steps are known to come thick, the gentler one may have a step that just offsets its slope.
    """
    changes = np.pad(np.abs(np.diff(values)), 1, constant_values=np.nan)
    return np.nan_to_num((np.fmax if has_steps else np.fmin)(changes[:-2], changes[2:]), posinf=0.0)


def _printable(rows: Floats) -> Floats:
    """Rounded as the report would round them, which could otherwise carry an answer over its step."""
    return np.array([[float(f"{value:.{_DIGITS}g}") for value in row] for row in rows]).reshape(rows.shape)


def _trimmed(rows: Floats, gaps: Sequence[_Gap], ends: Ints) -> list[Floats]:
    """Each line, from just before its first open gap to just after its last."""
    lines = []
    for first, last in pairwise(ends):
        if inside := [gap.position for gap in gaps if first <= gap.position < last]:
            lines.append(rows[max(min(inside) - 1, first) : min(max(inside) + 3, last)])
    return lines
