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
from framework.tables.cells import UNCALCULATED, Merged, Row, Sheet, StoredNumber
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
    merged: list[Merged] = field(default_factory=list)


def open_workbook(content: bytes, spec: DataFile, wanted: Wanted, context: Context) -> Sheet:
    with _reading(spec.file):
        archive = zipfile.ZipFile(io.BytesIO(content))
        _check_archive(archive, spec.file)
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        sheets = _candidates(book.worksheets, spec)
        for sheet in sheets.values():
            sheet.reset_dimensions()  # some programs record a size that leaves rows out
    names = {title: f"{spec.file}, sheet '{title}'" for title in sheets}
    tops = {
        title: list(_rows(islice(sheet.values, limits.HEADER_WITHIN_ROWS), spec.file))
        for title, sheet in sheets.items()
    }
    headers = {title: found for title, rows in tops.items() if (found := wanted.header_among(rows))}
    if not headers:
        raise wanted.not_found(spec.file, ((names[title], row) for title, rows in tops.items() for row in rows))
    if len(headers) > 1:
        listed = ", ".join(f"'{title}'" for title in headers)
        raise Refusal(f"{spec.file} has the columns on several sheets; name one of {listed}", "sheet")
    [(title, (header_row, header))] = headers.items()
    header = header[: 1 + max(place for place, cell in enumerate(header) if cell)]
    with _reading(spec.file):
        layout = _layout(archive, sheets[title]._worksheet_path)
        if layout.formulas:
            values = _calculated(sheets[title], content, len(header), archive)
        else:
            values = sheets[title].iter_rows(max_col=len(header), values_only=True)
    if layout.hidden_rows:
        context.warn(f"{names[title]} has hidden or filtered rows. They were read like the others.")
    return Sheet(
        names[title],
        tops[title][: header_row - 1],
        header,
        islice(_rows(values, spec.file), header_row, None),
        merged=[block for block in layout.merged if block.first_row > header_row],
    )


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


def _layout(archive: zipfile.ZipFile, path: str) -> _Layout:
    layout, rest = _Layout(), b""
    with archive.open(path) as source:
        while block := source.read(1 << 22):
            block = rest + block
            end = block.rfind(b">") + 1 or len(block)
            whole_tags, rest = block[:end], block[end:]
            layout.formulas = layout.formulas or bool(_FORMULA.search(whole_tags))
            layout.hidden_rows = layout.hidden_rows or (b"hidden" in block and bool(_HIDDEN_ROW.search(whole_tags)))
            for address in map(bytes.decode, _MERGED.findall(whole_tags)):
                left, top, right, _ = range_boundaries(address)
                layout.merged.append(Merged(address, top, range(left - 1, right)))
    return layout


def _rows(values: Iterator[Any], file: str) -> Iterator[Row]:
    rows = enumerate(values, start=1)
    while True:
        with _reading(file):
            batch = [(number, [_text(value) for value in row]) for number, row in islice(rows, 200)]
        if not batch:
            return
        if batch[-1][0] > limits.MAX_SHEET_ROWS:
            raise Refusal(f"{file} has more rows than a sheet can hold, {limits.MAX_SHEET_ROWS:,}", "file")
        yield from batch


def _calculated(sheet: Any, content: bytes, width: int, archive: zipfile.ZipFile) -> Iterator[list[Any]]:
    """Values, with a mark for formulas that no spreadsheet has worked out: programs store nothing for those, or 0."""
    written = load_workbook(io.BytesIO(content), read_only=True, keep_links=False)[sheet.title]
    written.reset_dimensions()
    placeholders = (None, 0) if _RECALCULATE.search(archive.read("xl/workbook.xml")) else (None,)
    for cells, sources in zip(sheet.iter_rows(max_col=width), written.iter_rows(max_col=width), strict=True):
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
