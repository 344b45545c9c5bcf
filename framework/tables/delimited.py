"""Text files: finding the separator and splitting the rows."""

import csv
import math
import re
from collections import deque
from collections.abc import Generator, Iterator
from itertools import chain, islice
from pathlib import PurePath

from framework.tables import limits
from framework.tables.cells import Plain, Row, Sheet
from framework.tables.header import Wanted
from framework.tables.spec import DataFile
from framework.tables.window import Window
from framework.text import decode, is_in_a_code_page
from modules.errors import Refusal

_BATCH_CELLS = 20_000
_SEPARATORS = (",", ";", "\t", "|")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_ONE_QUOTED_CELL = re.compile(r'"([^"]|"")*"\n')
_MARKUP = re.compile(r"\s*(<(\?xml|!doctype|html|table|head|meta|body)|\[\s*\{|\{\s*\")", re.IGNORECASE)


def open_text(content: bytes, spec: DataFile, wanted: Wanted) -> Sheet:
    text, window = _text(content, spec), Window.of(spec.cells)
    declared = _DECLARED.match(text)
    given = spec.separator or (declared and declared[1])
    if given == '"':
        raise Refusal(f"{spec.file}, row 1: a quotation mark cannot separate cells", "file")
    top = list(islice(_lines(text, spec.file), window.above, window.above + limits.HEADER_WITHIN_ROWS))
    readings = {
        separator: list(window.crop(_top_rows(top, separator, window.above)))
        for separator in ([given] if given else _SEPARATORS)
    }
    headers = {separator: found for separator, rows in readings.items() if (found := wanted.header_among(rows))}
    if not headers:
        raise wanted.not_found(
            spec.file, ((spec.file, row) for rows in readings.values() for row in rows), _advice(top, spec)
        )
    splitting = [separator for separator, (_, cells) in headers.items() if len(cells) > 1]
    if len(splitting) > 1:
        raise Refusal(
            f"the header of {spec.file} could be split at {splitting[0]!r} or at {splitting[1]!r}; say which",
            "separator",
        )
    # In a file of one column a comma belongs to the number. In a range of one column it does not.
    if spec.cells and not splitting and not given:
        splitting = sorted(headers, key=lambda separator: -"".join(top).count(separator))[:1]
    separator = splitting[0] if splitting else given or (";" if ";" in headers else next(iter(headers)))
    last_line, header = headers[separator]
    lines = _lines(text, spec.file)
    deque(islice(lines, last_line), maxlen=0)
    rows = _body(lines, last_line, separator, len(header), spec.file)
    if spec.cells:
        rows = window.crop(_rows(lines, last_line, separator, window.left + len(header), spec.file))
    titles = [row for row in readings[separator] if row[0] < last_line]
    return Sheet(
        spec.file,
        titles,
        header,
        rows,
        separator if splitting or given else "",
        label=PurePath(spec.file).stem,
        is_encoding_guessed=spec.encoding is None and is_in_a_code_page(content),
    )


def _text(content: bytes, spec: DataFile) -> str:
    lines = max(content.count(b"\n"), content.count(b"\r"))
    if lines > limits.MAX_ROWS + 1:
        raise Refusal(f"{spec.file} has {lines:,} rows; the limit is {limits.MAX_ROWS:,}", "file")
    try:
        text = decode(content, spec.encoding)
    except Refusal as refusal:
        raise Refusal(f"{spec.file}: {refusal.message}", "encoding" if spec.encoding else "file") from None
    if _MARKUP.match(text):
        raise Refusal(f"{spec.file} holds HTML, XML or JSON, not a table; save it as CSV or xlsx", "file")
    return text.removesuffix("\x1a")  # the end-of-file mark of DOS


def _lines(text: str, file: str) -> Iterator[str]:
    """The lines, split a block at a time so that the text is never held twice."""
    start = 0
    while start < len(text):
        stop = start + limits.MAX_LINE_CHARACTERS
        end = len(text) if stop >= len(text) else text.rfind("\n", start, stop + 1)
        if end < 0:
            row = text.count("\n", 0, start) + 1
            raise Refusal(f"{file}, row {row}: a row may have {limits.MAX_LINE_CHARACTERS:,} characters", "file")
        yield from [line + "\n" for line in text[start:end].split("\n")]
        start = end + 1


def _top_rows(lines: list[str], separator: str, above: int) -> list[Row]:
    """The first rows, each numbered by its last line. A title's stray quotation mark spoils only its own line."""
    rows: list[Row] = []
    start = size = 0
    while start < len(lines) and size < limits.MAX_LINE_CHARACTERS:
        reader = csv.reader(lines[start:], delimiter=separator, skipinitialspace=True, strict=True)
        try:
            cells, taken = next(reader), reader.line_num
        except csv.Error:
            cells, taken = [cell.strip().strip('"') for cell in lines[start].split(separator)], 1
        size += len(lines[start])
        start += taken
        rows.append((above + start, cells))
    return rows


def _body(lines: Iterator[str], above: int, separator: str, width: int, file: str) -> Iterator[Row | Plain]:
    """Batches of lines that need no more than splitting are split at once, and the others are read row by row."""
    while batch := list(islice(lines, 1 + _BATCH_CELLS // width)):
        if columns := _plain_columns(batch, separator, width):
            yield Plain(above + 1, columns)
            above += len(batch)
        else:
            above += yield from _rows(chain(batch, lines), above, separator, width, file, len(batch))


def _plain_columns(lines: list[str], separator: str, width: int) -> list[list[str]] | None:
    """None unless the lines have no quotation mark, and each is as wide as the header."""
    text = separator.join(lines)
    if '"' in text or separator == " " or max(map(len, lines)) > csv.field_size_limit():
        return None
    cells = text.split(separator)
    last = "".join(cells[width - 1 :: width]).split("\n")[:-1]  # it has every line end only if all lines are that wide
    if len(cells) != width * len(lines) or len(last) != len(lines):
        return None
    return [*(cells[place::width] for place in range(width - 1)), last]


def _rows(
    lines: Iterator[str], above: int, separator: str, width: int, file: str, enough: float = math.inf
) -> Generator[Row, None, int]:
    """Rows, until they have taken `enough` lines. Returns how many they took."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num > done + 1 and _swallows_a_row(cells, separator, width):
                raise csv.Error
            yield above + done + 1, cells
            done = reader.line_num
            if done >= enough:
                break
    except csv.Error as error:
        if "field limit" in str(error) and reader.line_num == done + 1:
            fault = f"a cell may have {csv.field_size_limit():,} characters"
        else:
            fault = (
                'a quotation mark (") opens a cell but does not close right before a separator or the end of the row'
            )
        raise Refusal(f"{file}, row {above + done + 1}: {fault}", "file") from None
    return done


def _swallows_a_row(cells: list[str], separator: str, width: int) -> bool:
    """Whether a cell of several lines is really the text between two stray quotation marks, such as ditto marks."""
    for place, cell in enumerate(cells):
        first, *others = cell.split("\n")
        if others and first.count(separator) == width - 1 - place and others[-1].count(separator) == place:
            return place == 0 or any(map(str.isdigit, others[-1]))
    return False


def _advice(lines: list[str], spec: DataFile) -> str:
    text = "".join(lines)
    if spec.separator and spec.separator not in text:
        return f"Check `separator`: the file has no {spec.separator!r}"
    if not spec.separator and " " in text and not any(separator in text for separator in _SEPARATORS):
        return 'Set separator = " " if spaces divide the columns'
    if all(_ONE_QUOTED_CELL.fullmatch(line) for line in lines if line.strip()):
        return "Each whole row is in quotation marks, so it counts as one cell"
    if not text.isascii():
        return "Set `encoding` if the names look garbled"
    return ""
