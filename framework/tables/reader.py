"""From a study's [data] table to its records."""

import os
from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np

from framework.context import Context
from framework.errors import StudyError
from framework.tables import limits
from framework.tables.block import Block, Origin
from framework.tables.body import SAMPLED, Body, too_many_rows
from framework.tables.cells import Sheet
from framework.tables.column import Column
from framework.tables.delimited import open_text
from framework.tables.filters import filter_role, rows_meeting
from framework.tables.header import Wanted
from framework.tables.records import Records
from framework.tables.spec import DataFile, FurtherTable, OptionalFile, Where
from framework.tables.spelling import folded
from framework.tables.summaries import Summaries
from framework.tables.unread import Role, UnreadColumn, judge_unread
from framework.text import read_bytes
from modules.arrays import Bools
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
    unnamed: Mapping[str, Role] = {},
    shared_where: Where | None = None,
) -> Records:
    """Read the file that `spec`, the study's table at `key`, names.

    `columns` maps each role to the header that the user gave it. Those in `optional` may be absent from the file.
    `unnamed` has the roles that a column could play: one that seems to, and is not read, is pointed out.
    `shared_where` is the `where` of `data` when two tables share it: a condition applies if its column is here.
    More than `most_rows` records are refused.
    """
    try:
        whole = spec if isinstance(spec, DataFile) else spec.required()
        required = {**columns, **{filter_role(column): column for column in whole.where or {}}}
        wanted = Wanted(required, {**optional, **{filter_role(column): column for column in shared_where or {}}}, key)
        most_read = limits.MAX_ROWS if whole.where or shared_where else most_rows
        tables = [_read(one, renamed, wanted, most_read, context) for one, renamed in _stack(whole)]
        _check_alike([table.block for table in tables])
        records = Records([table.block for table in tables])
        kept = rows_meeting(whole.where or {}, records, key, context)
        kept &= rows_meeting(shared_where or {}, records, "data", context)
        if kept.sum() > most_rows:
            raise too_many_rows(records.name, most_rows)
        kept_of = np.split(kept, np.cumsum([len(table.block) for table in tables])[:-1])
        for table, own in zip(tables, kept_of, strict=True):
            table.summaries.check(own, context)
    except Refusal as refusal:
        raise StudyError(str(refusal.under(key))) from None
    ignored = set(map(folded, whole.ignore_columns or ()))
    found = {role.strip() for role in records.headers}  # a role's other spellings differ from it by padding
    missing = {name: role for name, role in unnamed.items() if name not in found}
    for table, own in zip(tables, kept_of, strict=True) if missing else ():
        unread = [
            column
            for column in (*table.unread, *_sorting_columns(table.block, own))
            if folded(column.header) not in ignored
        ]
        judge_unread(unread, missing, table.block.origin.name, key, context)
    return records.without(~kept, "filtered")


class _Table(NamedTuple):
    block: Block
    summaries: Summaries
    unread: list[UnreadColumn]


def _stack(spec: DataFile) -> list[tuple[DataFile, dict[str, str]]]:
    """Each sheet or file by itself, with its own headers for the study's."""
    stack, seen = [], set()
    for further in (FurtherTable(), *(spec.also or ())):
        own = {key: value for key, value in further if value is not None and key != "columns"}
        if further.file not in (None, spec.file):
            own = {"sheet": None, "cells": None} | own  # those belong to the other file
        table = spec.model_copy(update=own)
        for sheet in table.sheet if isinstance(table.sheet, list) else [table.sheet]:
            identity = (os.path.normpath(table.file), sheet and folded(sheet), table.cells)
            if identity in seen:
                name = table.file if sheet is None else f"{table.file}, sheet '{sheet}'"
                raise Refusal(f"stacks {name} twice, so its rows would count twice", "also" if spec.also else "sheet")
            seen.add(identity)
            renamed = {folded(name): header for name, header in (further.columns or {}).items()}
            stack.append((table.model_copy(update={"sheet": sheet}), renamed))
    return stack


def _read(spec: DataFile, renamed: Mapping[str, str], wanted: Wanted, most_rows: int, context: Context) -> _Table:
    source = folded(spec.source_column) if spec.source_column else None

    def own_headers(headers: Mapping[str, str]) -> dict[str, str]:
        return {role: renamed.get(folded(name), name) for role, name in headers.items() if folded(name) != source}

    own = Wanted(own_headers(wanted.required), own_headers(wanted.optional), wanted.key)
    if not own.required:
        raise Refusal("must differ from the headers of the file", "source_column")
    sheet = _open(spec, own, context)
    if source and source in map(folded, sheet.header):
        raise Refusal(f"{sheet.name} already has a column '{spec.source_column}'", "source_column")
    body = Body(sheet, own.positions(sheet.header, sheet.name))
    columns, row_numbers = body.read(context, most_rows)
    summaries = Summaries(sheet.name, columns, row_numbers, body.outline)
    for role, name in {**wanted.optional, **wanted.required}.items():
        if folded(name) == source:
            columns[role] = Column.typed(name, [sheet.label] * len(row_numbers))
    origin = Origin(
        sheet.name,
        wanted.key,
        sheet.separator,
        spec.decimal,
        body.outline.last_is_sparse,
        spec.dates,
        sheet.is_encoding_guessed,
    )
    return _Table(Block(columns, row_numbers, origin, context), summaries, body.unread())


def _sorting_columns(block: Block, kept: Bools) -> list[UnreadColumn]:
    """Those that only filter or group the rows, with the distinct cells of the rows that are kept."""
    sorting = {role for role in block.columns if role in ("by", "mode") or role.startswith(filter_role(""))}
    read = {column.header for role, column in block.columns.items() if role not in sorting}
    columns = {block.columns[role].header: block.columns[role] for role in sorted(sorting)}
    return [
        UnreadColumn(header, 0, set(islice(dict.fromkeys(column.cells[kept].tolist()), SAMPLED)) - {""}, True)
        for header, column in columns.items()
        if header not in read
    ]


def _check_alike(blocks: list[Block]) -> None:
    """A column that may be absent must be in all of the stacked tables, or in none."""
    for block in blocks[1:]:
        for role in sorted(block.columns.keys() ^ blocks[0].columns.keys()):
            has, lacks = (block, blocks[0]) if role in block.columns else (blocks[0], block)
            header = has.columns[role].header
            raise Refusal(f"{has.origin.name} has a column '{header}', and {lacks.origin.name} has not", "also")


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
