"""The parts that a report is made of. All their text is plain text, which the page escapes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Tile:
    """One headline number."""

    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Grid:
    """A table. Cells are text, numbers or None. The report shows the first rows of a long one and says so."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    caption: str = ""

    @classmethod
    def of(cls, frame: "DataFrame", caption: str = "") -> "Grid":
        columns = [str(column).replace("_", " ") for column in frame.columns]
        return cls(columns, list(frame.itertuples(index=False, name=None)), caption)

    def head(self, most: int) -> "Grid":
        """The first rows, for the terminal, with a row of dots if there are more."""
        more = [["..."] * len(self.columns)] if len(self.rows) > most else []
        return Grid(self.columns, [*self.rows[:most], *more], self.caption)


@dataclass(frozen=True)
class Code:
    """Lines to copy: an equation, or a piece of a study file."""

    text: str
    caption: str = ""


@dataclass(frozen=True)
class Chart:
    """A plotly.js figure, as plain dictionaries; `charts` builds them."""

    traces: Sequence[dict[str, Any]]
    layout: dict[str, Any]
    caption: str = ""


@dataclass(frozen=True)
class Widget:
    """Something interactive: `assets/NAME.js` registers `widgets.NAME`, which is given an element and `data`."""

    name: str
    data: dict[str, Any]


@dataclass(frozen=True)
class Gallery:
    """Charts side by side, as far as the page is wide: two to a row, or if `small` up to four, titled by caption."""

    charts: Sequence[Chart]
    caption: str = ""
    small: bool = False


@dataclass(frozen=True)
class Fold:
    """Detail that stays closed until it is clicked or printed."""

    title: str
    parts: Sequence[str | Grid | Code]


Part = str | Grid | Code | Chart | Widget | Gallery | Fold


@dataclass(frozen=True)
class Section:
    """A heading and its parts; a string is a paragraph."""

    title: str
    parts: Sequence[Part] = field(default_factory=list)
