"""Reading a study's calendars: spans of time, or the rows of a file."""

from collections.abc import Callable

import numpy as np

from framework.context import Context
from framework.errors import StudyError
from framework.kinds.policy.columns import Columns
from framework.kinds.policy.schema import CalendarTable, Expression
from modules.errors import Refusal
from modules.expressions import Node, calls_in
from modules.simulation.language import CONSTANT, WEATHER, Place
from modules.simulation.rules import Calendar

MAX_ROWS = 1_000_000

Formula = Callable[[Expression, str, Place], Node]


def read_calendar(name: str, table: CalendarTable, has_horizon: bool, formula: Formula, context: Context) -> Calendar:
    """`formula` reads an expression that stands at a key."""
    key = f"calendars.{name}"
    if table.rows is not None:
        return _from_rows(name, table, formula, context)
    if isinstance(table.open, str):
        raise Refusal("must be a list of spans, such as [[8, 16]]; a condition needs rows and step", f"{key}.open")
    if table.step is not None:
        raise Refusal("needs rows, the file whose rows it is the length of", f"{key}.step")
    if table.period is None and not has_horizon:
        raise Refusal("has no period, so it does not repeat; give it one, or set simulation.horizon", key)
    spans = tuple((formula(a, f"{key}.open", CONSTANT), formula(b, f"{key}.open", CONSTANT)) for a, b in table.open)
    return Calendar(name, spans, None if table.period is None else formula(table.period, f"{key}.period", CONSTANT))


def _from_rows(name: str, table: CalendarTable, formula: Formula, context: Context) -> Calendar:
    assert table.rows is not None
    key = f"calendars.{name}"
    if table.period is not None:
        raise Refusal("cannot be given with rows, which repeat after the last", f"{key}.period")
    if table.step is None:
        raise Refusal("is required with rows: how long each row lasts", f"{key}.step")
    is_open = formula(table.open, f"{key}.open", WEATHER) if isinstance(table.open, str) else None
    headers = list(dict.fromkeys(call.header for call in calls_in(is_open))) if is_open else []
    if is_open is None or not headers:
        raise Refusal('must be a condition on the columns of the file, such as "each.wave < 1.5"', f"{key}.open")
    columns = _columns(table, headers, context, f"{key}.rows")
    cells = {header: columns.numbers(header) for header in headers}
    rows = columns.records.row_numbers
    if not table.rows.where and len(gaps := np.flatnonzero(np.diff(rows) > 1)):
        context.warn(
            f"{key}: {columns.records.name} has no record in row {rows[gaps[0]] + 1:,}. Each record is taken to follow "
            "the one before, so all later ones come a step early. Fill in the row if it stands for a time."
        )
    return Calendar(name, step=formula(table.step, f"{key}.step", CONSTANT), open=is_open, columns=cells)


def _columns(table: CalendarTable, headers: list[str], context: Context, key: str) -> Columns:
    """The reader finds the header row by a column that must be there: the first, in one of its spellings."""
    assert table.rows is not None
    first = headers[0]
    try:
        return Columns(table.rows, {f"each.{first}": first}, headers, context, key, MAX_ROWS)
    except StudyError as error:
        try:
            return Columns(table.rows, {f"each.{first} ": first.replace("_", " ")}, headers, context, key, MAX_ROWS)
        except StudyError:
            raise error from None
