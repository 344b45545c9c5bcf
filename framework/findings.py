"""What a kind of study hands back, before the frame adds what every result has."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from framework.report.parts import Grid, Section, Tile
from framework.schema import Study

if TYPE_CHECKING:
    from pandas import DataFrame


class Predictor(Protocol):
    def predict(self, points: "Mapping[str, Any] | DataFrame") -> "DataFrame": ...

    def as_data(self) -> dict[str, Any]:
        """What `framework.load` needs to predict the same, as plain JSON data."""


@dataclass
class Findings:
    values: dict[str, Any]
    """The kind's keys of result.json. Numpy values and infinities are fine; `status = "infeasible"` exits with 3."""
    decision: list[str]
    """The answer in a few plain sentences. They open the report and the terminal summary."""
    tiles: list[Tile] = field(default_factory=list)
    """The few numbers shown large under the decision."""
    summary: Grid | None = None
    """A small table for the terminal."""
    key_figures: dict[str, Any] = field(default_factory=dict)
    """The decision as one flat row, most important first, which a sweep tabulates and plots."""
    tables: dict[str, "DataFrame"] = field(default_factory=dict)
    """Each is saved as NAME.csv."""
    sections: Callable[[], list[Section]] = list
    """Builds the body of the report, only when one is written."""
    files: dict[str, str] = field(default_factory=dict)
    """Further text files to save, by name."""
    predictor: Callable[[], Predictor] | None = None
    """Builds the model behind `Result.predict`, only when that is called or the result is saved."""
    equations: Callable[[], dict[str, Any]] = dict
    """Builds `Result.equations`, likewise."""
    study: Study | None = None
    """The study as result.json should show it, where some defaults are known only once it has been read."""
