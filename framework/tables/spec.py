"""The study keys that say where a table is and how to read it."""

import codecs
from contextlib import suppress
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from framework.errors import Problems
from framework.schema import Table
from framework.tables.spelling import code_of
from modules.errors import Refusal

Code = str | int | float | bool
_NOT_CHARACTER_SETS = ("unicode-escape", "raw-unicode-escape", "utf-7", "idna", "punycode", "undefined")


def _a_name(file: str) -> str:
    if not file.strip() or "\0" in file:
        raise Refusal(f"must be the name of a file, got {file!r}")
    return file


FileName = Annotated[str, AfterValidator(_a_name)]


class TableFormat(Table):
    """How a table's file is written."""

    sheet: str | None = None
    """The name of the workbook's sheet. Needed only where several sheets have the columns."""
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
        return DataFile(file=self.file, **self.model_dump(include=set(TableFormat.model_fields)))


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

    def check_codes(self, problems: Problems) -> None:
        if self.codes and self.failed is None:
            problems.add("data.codes", "needs data.failed, the column that holds them")
