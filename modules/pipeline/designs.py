"""Designs of experiments: which points to simulate."""

from dataclasses import dataclass

from modules.arrays import Floats


@dataclass(frozen=True, eq=False)
class Design:
    method: str = "auto"
    """`auto`, `ccd`, `ccd_inscribed`, `box_behnken`, `factorial`, `lhs` or `table`."""
    levels: int | None = None
    points: int | None = None
    table: Floats | None = None
    """A column for each of the problem's variables that is not pinned, in their order."""
