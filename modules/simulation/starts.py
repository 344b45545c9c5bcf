"""How each component's units start a long history, and the tables from which `kernel.scatter` draws that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modules.distributions import Distribution
from modules.simulation import layout
from modules.simulation.program import Program

_LEVELS = np.arange(0.0, 100.0)
"""Cumulative hazards at which the bands meet. Steps of 1 keep over a third of the draws from being rejected."""
_NEGLIGIBLE = 1e-12
"""A band with a smaller share than this would never be drawn."""


@dataclass(frozen=True)
class Start:
    """By default, the units start as the study says."""

    oldest: float = 0.0
    """Above 0, each starts at a random age up to this, from the equilibrium distribution of its renewal process."""
    outlives_failure: bool = False
    """Failures leave the age as it is, so that every age is equally likely."""
    stagger: float = 0.0
    """The mean time for which each waits before it starts to age."""


def start_tables(program: Program, starts: Sequence[Start]) -> dict[str, NDArray[Any]]:
    """`starts` has one for each component, or none at all."""
    components = program.tables["component"].copy()
    bands: list[tuple[float, ...]] = []
    for row, life, start in zip(components, program.lives, starts, strict=False):
        row["first_band"] = len(bands)
        if start.outlives_failure:
            bands.append((0.0, start.oldest, math.inf, 1.0))
        elif start.oldest > 0:
            assert isinstance(life, Distribution), "the long-run stages of a life are not known"
            bands += _survival_bands(life, start.oldest)
        row["last_band"], row["stagger"] = len(bands), start.stagger
    return {"component": components, "band": np.array(bands, layout.RECORDS["band"])}


@lru_cache(maxsize=4096)
def _survival_bands(life: Distribution, oldest: float) -> list[tuple[float, ...]]:
    """Steps that lie on or above the survival function, to which the equilibrium density is proportional (Cox 1962)."""
    edges = np.minimum(life.inverse_cumulative_hazard(_LEVELS), oldest)
    edges[0] = 0.0
    areas = np.nan_to_num(np.diff(edges) * np.exp(-_LEVELS[:-1]), posinf=0.0)
    shares = areas / areas.sum()
    bands = np.column_stack([edges[:-1], edges[1:], _LEVELS[:-1], shares])
    return [tuple(band) for band in bands[shares > _NEGLIGIBLE].tolist()]
