"""Writing a table as a user might, and reading it back."""

import io
import zipfile

import openpyxl

from framework.context import Context
from framework.tables import DataFile, read_table

COLUMNS = {"time": "hours", "failed": "status"}


def read(folder, content, columns=COLUMNS, name="records.csv", optional=None, **keys):
    """The records, and the list that warnings go to."""
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    context = Context(folder)
    return read_table(DataFile(file=name, **keys), columns, context, optional=optional or {}), context.warnings


def lives(folder, content, **keys):
    records, _ = read(folder, content, **keys)
    return records.numbers("time").tolist(), records.statuses("failed").tolist()


def workbook(rows, change=lambda sheet: None, **other_sheets):
    book = openpyxl.Workbook()
    book.active.title = "Pumps"
    for title, sheet_rows in {"Pumps": rows, **other_sheets}.items():
        sheet = book[title] if title in book else book.create_sheet(title)
        for row in sheet_rows:
            sheet.append(row)
    change(book["Pumps"])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def repacked(content, replacements):
    """A workbook with pieces of its XML replaced, as other programs would have written them."""
    source, saved = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    parts = {name: source.read(name) for name in source.namelist()}
    for old, new in replacements.items():
        assert any(old in part for part in parts.values()), old
        parts = {name: part.replace(old, new) for name, part in parts.items()}
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return saved.getvalue()
