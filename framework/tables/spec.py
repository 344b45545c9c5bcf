"""The study keys that say where a table is and how to read it."""

import codecs
import datetime
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, field_validator, model_validator

from framework.errors import Problems
from framework.schema import Table
from framework.tables.limits import MAX_LISTED, MAX_STACKED
from framework.tables.spelling import code_of
from framework.tables.window import Window
from modules.errors import Refusal

Code = str | int | float | bool
_NOT_CHARACTER_SETS = ("unicode-escape", "raw-unicode-escape", "utf-7", "idna", "punycode", "undefined")


def _a_name(file: str) -> str:
    if not file.strip() or "\0" in file:
        raise Refusal(f"must be the name of a file, got {file!r}")
    return file


FileName = Annotated[str, AfterValidator(_a_name)]


def _a_range(cells: str) -> str:
    Window.of(cells)
    return cells


def _a_moment(value: Any) -> Any:
    """A TOML date or date and time, or the same in quotes, as result.json holds it."""
    if isinstance(value, str):
        try:
            return datetime.datetime.fromisoformat(value) if ":" in value else datetime.date.fromisoformat(value)
        except ValueError:
            raise Refusal(f"must be a date, written like 2024-12-31, got {value!r}") from None
    return value


def _as_json(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime.date) else value


Moment = Annotated[datetime.datetime | datetime.date, BeforeValidator(_a_moment), PlainSerializer(_as_json)]
MomentOrNumber = Annotated[
    float | datetime.datetime | datetime.date, BeforeValidator(_a_moment), PlainSerializer(_as_json)
]
DateColumns = str | Annotated[list[str], Field(min_length=1, max_length=4)]
"""A column of dates; or a list: date and time, or year, month and day, with or without a time."""
CodeList = Annotated[list[Code], Field(min_length=1, max_length=MAX_LISTED)]


class Condition(Table):
    """What a cell must meet for its row to be kept."""

    low: MomentOrNumber | None = None
    """The least number or earliest date."""
    high: MomentOrNumber | None = None
    """The greatest number or latest date."""
    contains: str | Annotated[list[str], Field(min_length=1, max_length=MAX_LISTED)] | None = None
    """Text of which the cell must hold at least one."""
    other_than: Code | CodeList | None = Field(default=None, alias="not")
    """Values that the cell must not have."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if all(value is None for _, value in self):
            raise Refusal("needs low, high, contains or not")
        if len({isinstance(bound, float | int) for bound in (self.low, self.high) if bound is not None}) > 1:
            raise Refusal("low and high must both be numbers, or both dates")
        return self


Where = dict[str, Code | CodeList | Condition]


class Spelling(Table):
    """How a table's file is written."""

    sheet: str | Annotated[list[str], Field(min_length=1, max_length=MAX_STACKED)] | None = None
    """The name of the workbook's sheet, or a list to stack. Needed only where several sheets have the columns."""
    cells: Annotated[str, AfterValidator(_a_range)] | None = None
    """The range that holds the header and the records, such as "B4:F200", or "B4:F" down to the last row."""
    dates: Literal["dmy", "mdy", "excel"] | None = None
    """Whether 05/03/2024 has the day or the month first, or that dates are a spreadsheet's serial days."""
    separator: str | None = None
    """The character between cells, or "tab". Commas, semicolons, tabs and bars are found without it."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Needed only where numbers such as 1,234 could be read two ways."""
    encoding: str | None = None
    """The text encoding. UTF-8, UTF-16 and Windows-1252 are found without it."""

    @field_validator("encoding")
    @classmethod
    def _a_character_set(cls, encoding: str | None) -> str | None:
        with suppress(LookupError, ValueError):
            if encoding is None or codecs.lookup(encoding).name not in _NOT_CHARACTER_SETS:
                return encoding
        raise Refusal(f"unknown encoding {encoding!r}; try utf-8, utf-16 or windows-1252")

    @field_validator("separator")
    @classmethod
    def _one_character(cls, separator: str | None) -> str | None:
        if separator is not None and separator.casefold() in ("tab", r"\t"):
            return "\t"
        if separator is not None and (len(separator) != 1 or separator.isalnum() or separator in '"\r\n\0'):
            raise Refusal(f'must be one character such as ";", or "tab", got {separator!r}')
        return separator


class FurtherTable(Spelling):
    """A table that is stacked below the first. It takes the first one's keys where it has none of its own."""

    file: FileName | None = None
    """A CSV, TSV or xlsx file, relative to the study file."""
    columns: dict[str, str] | None = None
    """Its own headers: the header as the study names it = the header in this table."""


class TableFormat(Spelling):
    """How a table is written, and which of it to read."""

    also: Annotated[list[FurtherTable], Field(max_length=MAX_STACKED)] | None = None
    """Further sheets or files, whose rows follow."""
    source_column: str | None = None
    """The header of a column that is added, and holds each row's sheet name, or its file's name without the ending."""
    where: Annotated[Where, Field(max_length=MAX_LISTED)] | None = None
    """Only rows that meet every condition are read: column = value, list, or a table of low, high, contains or not."""
    ignore_columns: list[str] | None = None
    """Columns that are left out on purpose, however much they look as if they matter."""


class DataFile(TableFormat):
    """A table of records. A kind adds a key for each column that it needs."""

    file: FileName
    """A CSV, TSV or xlsx file, relative to the study file."""


class OptionalFile(TableFormat):
    """A part of a study that may take its values from a file, or do without one."""

    file: FileName | None = None
    """A CSV, TSV or xlsx file, relative to the study file."""

    def required(self) -> DataFile:
        """The file, where the study has turned out to need it."""
        if self.file is None:
            raise Refusal("is required", "file")
        return DataFile(file=self.file, **{key: getattr(self, key) for key in TableFormat.model_fields})


class Codes(Table):
    """A list of a site's own words under each meaning."""

    @model_validator(mode="after")
    def _one_meaning_each(self) -> Self:
        meanings: dict[str, str] = {}
        for status, codes in self:
            for code in codes:
                if (other := meanings.setdefault(code_of(code), status)) != status:
                    raise Refusal(f"'{code_of(code)}' is listed under both {other} and {status}")
        return self


class StatusCodes(Codes):
    """A site's own words for how a record ended. A list that is given replaces the usual words for its status."""

    failed: list[Code] = Field(default=[])
    """Values that mean a failure at the recorded age."""
    suspended: list[Code] = Field(default=[])
    """Values that mean still working at the recorded age."""
    found_failed: list[Code] = Field(default=[])
    """Values that mean a failure at some time before the recorded age."""


class LifeFile(DataFile):
    """A table of lives, each ended by a failure or a suspension."""

    failed: str | None = None
    """The column that says whether the row is a failure or a suspension. Without it, every row is a failure."""
    codes: StatusCodes | None = None
    """The site's own words in the `failed` column."""
    count: str | None = None
    """The column with the number of identical items that the row stands for."""
    skip_bad_ages: bool | None = None
    """Skip and list the rows whose age is blank, NA, zero or negative, in place of refusing them."""

    def check_codes(self, problems: Problems) -> None:
        if self.codes and self.failed is None:
            problems.add("data.codes", "needs data.failed, the column that holds them")
