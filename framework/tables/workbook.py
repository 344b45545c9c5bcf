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
from framework.tables.cells import UNCALCULATED, Merged, Row, Sheet, StoredDate, StoredNumber
from framework.tables.header import Wanted
from framework.tables.spec import DataFile
from framework.tables.spelling import folded
from framework.tables.window import Window
from modules.errors import Refusal, suggestion

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"mergeCell ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_RECALCULATE = re.compile(rb"fullCalcOnLoad=[\"'](?:1|true)")
_MANUAL = re.compile(rb"calcMode=[\"']manual")
_STRICT = b"purl.oclc.org/ooxml"  # the namespace of Strict Open XML, in which openpyxl finds no sheets
_ESCAPED = re.compile("_x(00[01][0-9A-Fa-f])_")  # how a workbook stores a control character
_HIDDEN_ROW = re.compile(rb"row [^<>]*hidden=[\"'](?:1|true)")


@dataclass
class _Layout:
    """What openpyxl does not tell of a sheet when it streams it."""

    formulas: bool = False
    hidden_rows: bool = False
    merged: list[Merged] = field(default_factory=list)


def open_workbook(content: bytes, spec: DataFile, wanted: Wanted, context: Context) -> Sheet:
    window = Window.of(spec.cells)
    with _reading(spec.file):
        archive = zipfile.ZipFile(io.BytesIO(content))
        _check_archive(archive, spec.file)
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        sheets = _candidates(book.worksheets, spec)
        for sheet in sheets.values():
            sheet.reset_dimensions()  # some programs record a size that leaves rows out
    names = {title: f"{spec.file}, sheet '{title}'" for title in sheets}
    tops = {
        title: list(window.crop(_rows(islice(sheet.values, window.above + limits.HEADER_WITHIN_ROWS), spec.file)))
        for title, sheet in sheets.items()
    }
    headers = {title: found for title, rows in tops.items() if (found := wanted.header_among(rows))}
    if not headers:
        raise wanted.not_found(spec.file, ((names[title], row) for title, rows in tops.items() for row in rows))
    if len(headers) > 1:
        listed = ", ".join(f"'{title}'" for title in headers)
        raise Refusal(f"{spec.file} has the columns on several sheets; name one of {listed}, or a list", "sheet")
    [(title, found)] = headers.items()
    with _reading(spec.file):
        layout = _layout(archive, sheets[title]._worksheet_path, window)
        header_row, header = _whole_header(found, tops[title], layout.merged, wanted)
        width = window.left + len(header)
        if layout.formulas:
            values = _calculated(sheets[title], content, width, archive)
        else:
            values = sheets[title].iter_rows(max_col=width, values_only=True)
        is_stale = layout.formulas and _MANUAL.search(archive.read("xl/workbook.xml"))
    if layout.hidden_rows:
        context.warn(f"{names[title]} has hidden or filtered rows. They were read like the others.")
    if is_stale:
        context.warn(
            f"{names[title]} has formulas, and the workbook is set to manual calculation, so their stored values may "
            "be out of date. Recalculate it (F9) and save it."
        )
    return Sheet(
        names[title],
        [row for row in tops[title] if row[0] < header_row],
        header,
        window.crop(islice(_rows(values, spec.file), header_row, None)),
        merged=[block for block in layout.merged if header_row < block.first_row <= window.last_row],
        label=title,
    )


def _whole_header(found: Row, top: list[Row], merged: list[Merged], wanted: Wanted) -> Row:
    """The header down to its last row, where cells are merged into the row below, and up to its last name."""
    number, header = found
    if any(block.first_row == number < block.last_row for block in merged):
        joined = wanted.joined(header, dict(top).get(number + 1, []))
        if wanted.is_met_by(joined):
            number, header = number + 1, joined
    return number, header[: 1 + max(place for place, cell in enumerate(header) if cell)]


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
    if "xl/workbook.xml" in members and _STRICT in archive.read("xl/workbook.xml"):
        raise Refusal(f"{file} is in the Strict Open XML format; save it as a plain Excel workbook (xlsx)", "file")


def _candidates(worksheets: list[Any], spec: DataFile) -> dict[str, Any]:
    """The sheet that the study names, or else every visible one."""
    if spec.sheet is None:
        return {sheet.title: sheet for sheet in worksheets if sheet.sheet_state == "visible"}
    assert isinstance(spec.sheet, str)  # a list is read one sheet at a time
    sheets = {sheet.title: sheet for sheet in worksheets}
    if spec.sheet in sheets:
        return {spec.sheet: sheets[spec.sheet]}
    named = {title: sheet for title, sheet in sheets.items() if folded(title) == folded(spec.sheet)}
    if not named:
        raise Refusal(f"{spec.file} has no sheet '{spec.sheet}'{suggestion(spec.sheet, sheets)}", "sheet")
    return named


def _layout(archive: zipfile.ZipFile, path: str, window: Window) -> _Layout:
    layout, rest = _Layout(), b""
    with archive.open(path) as source:
        while block := source.read(1 << 22):
            block = rest + block
            end = block.rfind(b">") + 1 or len(block)
            whole_tags, rest = block[:end], block[end:]
            layout.formulas = layout.formulas or bool(_FORMULA.search(whole_tags))
            layout.hidden_rows = layout.hidden_rows or (b"hidden" in block and bool(_HIDDEN_ROW.search(whole_tags)))
            for address in map(bytes.decode, _MERGED.findall(whole_tags)):
                left, top, right, bottom = range_boundaries(address)
                layout.merged.append(Merged(address, top, bottom, range(left - 1 - window.left, right - window.left)))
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
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}" + (f":{seconds % 60:02}" if seconds % 60 else "")
    if isinstance(value, datetime.date):
        return StoredDate(str(value).removesuffix(" 00:00:00"))
    if isinstance(value, datetime.time):  # with AM or PM, so that it cannot pass for a duration
        return f"{value.hour % 12 or 12}:{value:%M:%S} {'AM' if value.hour < 12 else 'PM'}"
    return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), str(value))
