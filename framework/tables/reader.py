"""From a study's [data] table to its records."""

from collections.abc import Mapping

from framework.context import Context
from framework.errors import StudyError
from framework.tables import limits
from framework.tables.body import Body
from framework.tables.cells import Sheet
from framework.tables.delimited import open_text
from framework.tables.header import Wanted
from framework.tables.records import Origin, Records
from framework.tables.spec import DataFile, OptionalFile
from framework.text import read_bytes
from modules.errors import Refusal

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls workbook or one locked by a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "a rich-text document",
    b"SQLite format": "a database",
}


def read_table(
    spec: DataFile | OptionalFile,
    columns: Mapping[str, str],
    context: Context,
    key: str = "data",
    optional: Mapping[str, str] = {},
    most_rows: int = limits.MAX_ROWS,
) -> Records:
    """Read the file that `spec`, the study's table at `key`, names.

    `columns` maps each role to the header that the user gave it. Those in `optional` may be absent from the file.
    Reading stops, with a refusal, once there are more than `most_rows` records.
    """
    wanted = Wanted(columns, optional, key)
    try:
        sheet = _open(spec if isinstance(spec, DataFile) else spec.required(), wanted, context)
        body = Body(sheet, wanted.positions(sheet.header, sheet.name))
        found, row_numbers = body.read(context, most_rows)
    except Refusal as refusal:
        raise StudyError(str(refusal.under(key))) from None
    origin = Origin(sheet.name, key, sheet.separator, spec.decimal, body.last_is_sparse)
    return Records(found, row_numbers, origin, context)


def _open(spec: DataFile, wanted: Wanted, context: Context) -> Sheet:
    """The table, told by its content: a file's ending is often wrong."""
    try:
        content = read_bytes(context.folder / spec.file, limits.MAX_FILE_BYTES)
    except Refusal as refusal:
        raise refusal.under("file") from None
    for signature, what in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise Refusal(f"{spec.file} is {what}; save the table as plain xlsx or CSV", "file")
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        from framework.tables.workbook import open_workbook

        return open_workbook(content, spec, wanted, context)
    if spec.sheet is not None:
        context.warn(f"{wanted.key}.sheet was ignored: {spec.file} is a text file, which has no sheets.")
    return open_text(content, spec, wanted)
