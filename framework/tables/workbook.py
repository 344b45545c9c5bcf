"""xlsx workbooks: choosing the sheet and turning its cells into text."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from framework.context import Context
from framework.tables import limits
from framework.tables.cells import UNCALCULATED, Row, Sheet, StoredNumber
from framework.tables.header import Wanted
from framework.tables.spec import DataFile
from framework.tables.spelling import folded
from modules.errors import Refusal, suggestion

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"mergeCell ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_RECALCULATE = re.compile(rb"fullCalcOnLoad=[\"'](?:1|true)")
_HIDDEN_ROW = re.compile(rb"row [^<>]*hidden=[\"'](?:1|true)")


@dataclass
class _Layout:
    """What openpyxl does not tell of a sheet when it streams it."""

    formulas: bool = False
    hidden_rows: bool = False
    merged: list[str] = field(default_factory=list)


def open_workbook(content: bytes, spec: DataFile, wanted: Wanted, context: Context) -> Sheet:
    with _reading(spec.file):
        archive = zipfile.ZipFile(io.BytesIO(content))
        _check_archive(archive, spec.file)
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        sheets = _candidates(book.worksheets, spec)
    names = {title: f"{spec.file}, sheet '{title}'" for title in sheets}
    tops = {title: list(islice(_rows(sheets[title], spec.file), limits.HEADER_WITHIN_ROWS)) for title in sheets}
    headers = {title: found for title, rows in tops.items() if (found := wanted.header_among(rows))}
    if not headers:
        raise wanted.not_found((names[title], row) for title, rows in tops.items() for row in rows)
    if len(headers) > 1:
        raise Refusal(f"{spec.file} has the columns on several sheets; name one of {_listed(headers)}", "sheet")
    [(title, (header_row, header))] = headers.items()
    with _reading(spec.file):
        layout = _layout(archive, sheets[title]._worksheet_path)
        written = load_workbook(io.BytesIO(content), read_only=True)[title] if layout.formulas else None
        blocks = [(address, *range_boundaries(address)) for address in layout.merged]
    if layout.hidden_rows:
        context.warn(f"{names[title]} has hidden or filtered rows. They were read like the others.")
    merged = [(address, range(left - 1, right)) for address, left, top, right, _ in blocks if top > header_row]
    return Sheet(names[title], header, islice(_rows(sheets[title], spec.file, written), header_row, None), None, merged)


@contextmanager
def _reading(file: str) -> Iterator[None]:
    """A damaged workbook raises errors of every type, from zipfile, zlib, the XML parser and openpyxl."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, which are not read
            yield
    except (Refusal, MemoryError):
        raise
    except Exception as error:
        raise Refusal(
            f"{file} is damaged or is not an xlsx workbook ({str(error)[:100]}); open it and save it again", "file"
        ) from None


def _check_archive(archive: zipfile.ZipFile, file: str) -> None:
    members = archive.namelist()
    if "[Content_Types].xml" not in members or "xl/workbook.bin" in members:
        raise Refusal(f"{file} is a zip, ods, xlsb or Numbers file; save the table as xlsx or CSV", "file")
    size = sum(member.file_size for member in archive.infolist())
    if size > limits.MAX_UNPACKED_BYTES:
        raise Refusal(
            f"{file} unpacks to {size / 1e6:,.0f} MB; the limit is {limits.MAX_UNPACKED_BYTES / 1e6:,.0f} MB. "
            "Save the table as CSV",
            "file",
        )


def _candidates(worksheets: list[Any], spec: DataFile) -> dict[str, Any]:
    """The sheet that the study names, or else every visible one."""
    if spec.sheet is None:
        return {sheet.title: sheet for sheet in worksheets if sheet.sheet_state == "visible"}
    sheets = {sheet.title: sheet for sheet in worksheets}
    if spec.sheet in sheets:
        return {spec.sheet: sheets[spec.sheet]}
    named = {title: sheet for title, sheet in sheets.items() if folded(title) == folded(spec.sheet)}
    if not named:
        raise Refusal(f"{spec.file} has no sheet '{spec.sheet}'{suggestion(spec.sheet, sheets)}", "sheet")
    return named


def _listed(titles: dict[str, Any]) -> str:
    return ", ".join(f"'{title}'" for title in titles)


def _layout(archive: zipfile.ZipFile, path: str) -> _Layout:
    layout, rest = _Layout(), b""
    with archive.open(path) as source:
        while block := source.read(1 << 22):
            whole_tags, _, rest = (rest + block).rpartition(b">")
            whole_tags += b">"
            layout.formulas = layout.formulas or bool(_FORMULA.search(whole_tags))
            layout.hidden_rows = layout.hidden_rows or (b"hidden" in block and bool(_HIDDEN_ROW.search(whole_tags)))
            layout.merged += [address.decode() for address in _MERGED.findall(whole_tags)]
    return layout


def _rows(sheet: Any, file: str, written: Any = None) -> Iterator[Row]:
    """The sheet's rows. `written` is the same sheet with formulas in place of their values."""
    rows = enumerate(_values(sheet) if written is None else _calculated(sheet, written), start=1)
    while True:
        with _reading(file):
            batch = [(number, [_text(value) for value in values]) for number, values in islice(rows, 200)]
        if not batch:
            return
        if batch[-1][0] > limits.MAX_SHEET_ROWS:
            raise Refusal(f"{file} has more rows than a sheet can hold, {limits.MAX_SHEET_ROWS:,}", "file")
        yield from batch


def _values(sheet: Any, values_only: bool = True) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs record a size that leaves rows out
    return sheet.iter_rows(values_only=values_only)


def _calculated(sheet: Any, written: Any) -> Iterator[list[Any]]:
    """Values, with a mark for formulas that no spreadsheet has worked out: programs store nothing for those, or 0."""
    never_calculated = _RECALCULATE.search(written.parent._archive.read("xl/workbook.xml"))
    placeholders = (None, 0) if never_calculated else (None,)
    for cells, sources in zip(_values(sheet, False), _values(written, False), strict=True):
        yield [
            UNCALCULATED
            if source.data_type == "f" and cell.value in placeholders and cell.data_type != "str"
            else cell.value
            for cell, source in zip(cells, sources, strict=True)
        ]


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return StoredNumber(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value)
