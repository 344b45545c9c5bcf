"""Designs of experiments: which points to simulate. Every row lies in its space and meets that space's limits."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from modules.arrays import Floats
from modules.errors import Refusal
from modules.problem.space import Space, distinct

MAX_ROWS = 5000
_FULL_CUBE = 6
"""With more variables than this, a composite design takes a fraction of the cube's corners."""


@dataclass(frozen=True, eq=False)
class Design:
    method: str = "auto"
    """`auto`, `ccd`, `ccd_inscribed`, `box_behnken`, `factorial`, `lhs` or `table`."""
    levels: int | None = None
    points: int | None = None
    table: Floats | None = None
    """A column for each of the problem's variables that is not pinned, in their order."""


def design_rows(design: Design, space: Space, seed: int, at_least: int = 0) -> Floats:
    """The distinct rows of a design over the whole space. `at_least` enlarges one whose size is not given."""
    count = len(space)
    if design.method == "auto":
        return survey(space, _allowed_size(design.points or max(min(32 * count, 256), at_least), "points"), seed)
    if design.method == "lhs":
        return _latin_hypercube(space, _allowed_size(design.points or max(10 * count + 10, at_least), "points"), seed)
    if design.method == "table":
        return _table(design.table, space)
    unit = _factorial(count, design.levels) if design.method == "factorial" else _classical(design.method, count)
    return space.placed(space.from_unit(unit, linear=True))


def survey(space: Space, size: int, seed: int) -> Floats:
    """About `size` rows that fill the space, most of them on the variables' own scales and the rest evenly."""
    if (every := every_point(space, size)) is not None:
        return every
    if len(space) == 1:
        even = np.linspace(0, 1, size // 4 + 1)[1:-1, None]
        rows = space.from_unit(np.linspace(0, 1, size + 1)[:, None])
        gap = np.abs(space.from_unit(even, linear=True) - rows.T).min(axis=1) / (space.high - space.low)
        rows = np.vstack([rows, space.from_unit(even[gap > 1 / size], linear=True)])
        return np.sort(space.placed(rows), axis=0)
    corners = space.from_unit(np.array([[0.0], [1.0], [0.5]]) * np.ones(len(space)))
    return space.placed(np.vstack([corners, _filling(space, size - 3, seed, even_share=3)]))


def window_rows(space: Space, size: int, seed: int) -> Floats:
    """About `size` rows for fitting polynomials in a window: five along each axis, and the rest filling it."""
    if (every := every_point(space, size)) is not None:
        return every
    moving = np.eye(len(space))[space.high > space.low]
    if len(moving) == 1:
        return space.placed(space.from_unit(np.linspace(0, 1, size)[:, None] * moving))
    axes = 0.5 + np.vstack([step * moving for step in (0.0, -0.5, -0.25, 0.25, 0.5)])
    rows = space.placed(space.from_unit(axes))
    return distinct(np.vstack([rows, _filling(space, size - len(rows), seed)]))


def every_point(space: Space, most: int) -> Floats | None:
    """All the allowed points of a space of whole numbers, if its box has at most `most`."""
    counts = np.round(space.high - space.low + 1)
    if not (space.integer | (space.high == space.low)).all() or math.prod(counts.tolist()) > most:
        return None
    rows = space.low + np.stack(np.unravel_index(np.arange(int(counts.prod())), counts.astype(int)), axis=1)
    return rows[space.allows(rows)]


@lru_cache(maxsize=32)
def sobol(count: int, size: int, seed: int) -> Floats:
    """The first `size` points of a scrambled Sobol sequence in the unit cube. Not to be written to."""
    from scipy.stats import qmc

    return qmc.Sobol(count, rng=np.random.default_rng(seed)).random_base2((size - 1).bit_length())[:size]


def _filling(space: Space, size: int, seed: int, even_share: int = 0) -> Floats:
    """Sobol points, a few pushed onto the faces. One in `even_share` ignores the logarithmic scales.

    Of those that break a limit, some are moved onto it, because the optimum often lies there, and the rest replaced.
    """
    if size <= 0:
        return np.empty((0, len(space)))
    unit = 1.16 * sobol(len(space), 8 * size, seed) - 0.08
    rows = space.from_unit(unit)
    if even_share:
        rows[::even_share] = space.from_unit(unit[::even_share], linear=True)
    rows = distinct(space.rounded(rows))
    allowed = space.allows(rows)
    moved = space.placed(rows[~allowed][: 2 * size])
    on_limits = min(int((~allowed[:size]).sum()) // 2, size // 4)
    return distinct(np.vstack([moved[:on_limits], rows[allowed], moved[on_limits:]]))[:size]


def _classical(method: str, count: int) -> Floats:
    import pydoe

    if count == 1:
        return np.linspace(0, 1, 5)[:, None]
    if method == "box_behnken":
        return (pydoe.bbdesign(count, center=1) + 1) / 2 if count > 2 else _factorial(count, 3)
    if count <= _FULL_CUBE:
        face = "inscribed" if method == "ccd_inscribed" else "faced"
        return (pydoe.ccdesign(count, center=(0, 1), alpha="rotatable", face=face) + 1) / 2
    corners = _resolution_five(count)
    if method == "ccd_inscribed":
        corners /= len(corners) ** 0.25
    return (np.vstack([corners, np.eye(count), -np.eye(count), np.zeros(count)]) + 1) / 2


def _resolution_five(count: int) -> Floats:
    """Corners of the cube on which no two terms of a quadratic are confounded.

    Each column is a Walsh function: the lowest whose index is not the exclusive-or of three or fewer earlier ones.
    """
    indices: list[int] = []
    reached = [{0}, {0}, {0}, {0}]
    while len(indices) < count:
        index = next(number for number in range(1, 2**30) if number not in reached[3])
        reached = [{0}, *(reached[k + 1] | {index ^ other for other in reached[k]} for k in range(3))]
        indices.append(index)
        _allowed_size(2 ** index.bit_length(), "method")
    runs = np.arange(2 ** max(indices).bit_length())
    return 1.0 - 2.0 * (np.bitwise_count(runs[:, None] & np.array(indices)) % 2)


def _factorial(count: int, levels: int | None) -> Floats:
    import pydoe

    levels = levels or (5 if count <= 2 else 3)
    _allowed_size(levels**count, "levels")
    return pydoe.fullfact([levels] * count) / max(levels - 1, 1)


def _latin_hypercube(space: Space, size: int, seed: int) -> Floats:
    """Rows that break a limit give way to those of further hypercubes. Each whole number has an equal chance."""
    from scipy.stats import qmc

    sampler = qmc.LatinHypercube(len(space), rng=np.random.default_rng(seed))
    unit = np.vstack([sampler.random(size) for _ in range(10)])
    rows = space.low + unit * (space.high - space.low + space.integer)
    rows = np.minimum(np.where(space.integer, np.floor(rows), rows), space.high)
    allowed = space.allows(rows)
    return distinct(np.vstack([rows[allowed], space.placed(rows[~allowed][:size])]))[:size]


def _table(table: Floats | None, space: Space) -> Floats:
    if table is None or table.ndim != 2 or table.shape[1] != len(space):
        raise Refusal("needs a table with a column for each variable", "design.file")
    _allowed_size(len(table), "file")
    for source, column in zip(space.inputs, table.T, strict=True):
        wrong = ~((column >= source.low) & (column <= source.high)) | (source.integer & (column != np.round(column)))
        if wrong.any():
            row, kind = int(wrong.argmax()), "a whole number" if source.integer else "a number"
            allowed = f"must be {kind} from {source.low:g} to {source.high:g}"
            raise Refusal(f"{source.name} {allowed}, got {column[row]:g} in point {row + 1}", "design.file")
    allowed_rows = table[space.allows(table)]
    if not len(allowed_rows):
        raise Refusal("has no point that meets the constraints on the variables", "design.file")
    return distinct(allowed_rows)


def _allowed_size(size: int, key: str) -> int:
    if size > MAX_ROWS:
        raise Refusal(f"asks for {size:,} points; the limit is {MAX_ROWS:,}", f"design.{key}")
    return size
