"""`where`: keeping the rows that meet every condition."""

import datetime
from collections.abc import Callable

import numpy as np

from framework.context import Context
from framework.errors import StudyError
from framework.report.formats import count, listing
from framework.tables.dates import DAY, seconds_of
from framework.tables.garbling import is_error_value
from framework.tables.records import Records
from framework.tables.spec import Code, Condition, Where
from framework.tables.spelling import code_of, folded
from modules.arrays import Bools
from modules.errors import suggestion

_MOST_COMPARED = 2000  # distinct cells, when seeking the one that a mistyped value meant


def filter_role(column: str) -> str:
    return f"where.{column}"


def rows_meeting(where: Where, records: Records, key: str, context: Context) -> Bools:
    """The rows that meet every condition whose column the table has. `key` is the study's table that holds `where`."""
    kept = np.ones(len(records), dtype=bool)
    present = {filter_role(column): one for column, one in where.items() if filter_role(column) in records}
    hints = []
    for role, condition in present.items():
        kept &= _meets_text(condition, records, role)
        hints += _errors(records, role)
        hints += _unmet_values(condition, records, role, key)
    for role, condition in present.items():  # last, so that only the rows that are left need to hold numbers
        if isinstance(condition, Condition) and (condition.low, condition.high) != (None, None) and kept.any():
            kept[kept] = _within_bounds(condition, records.only(kept.copy()), role, context)
    if not kept.any():
        raise StudyError([f"{key}.where: leaves none of the {count(len(records), 'row')} of {records.name}", *hints])
    for hint in hints:
        context.warn(hint if hint.endswith("?") else f"{hint}.")
    return kept


def _meets_text(condition: Code | list[Code] | Condition, records: Records, role: str) -> Bools:
    if not isinstance(condition, Condition):
        return _is_one_of(_listed(condition), records, role)
    meets = np.ones(len(records), dtype=bool)
    if condition.other_than is not None:
        meets &= ~_is_one_of(_listed(condition.other_than), records, role)
    if condition.contains is not None:
        pieces = [folded(str(piece)) for piece in _listed(condition.contains)]
        meets &= _holds(lambda cell: any(piece in folded(cell) for piece in pieces), records.cells(role))
    return meets


def _is_one_of(values: list[Code], records: Records, role: str) -> Bools:
    codes = set(map(code_of, values))
    found = _holds(lambda cell: code_of(cell) in codes, records.cells(role))
    numbers = [value for value in values if isinstance(value, int | float) and not isinstance(value, bool)]
    return found | np.isin(records.numbers_or_nan(role), numbers) if numbers else found


def _holds(test: Callable[[str], bool], cells: list[str]) -> Bools:
    verdicts = {cell: test(cell) for cell in set(cells)}
    return np.fromiter(map(verdicts.__getitem__, cells), bool, len(cells))


def _within_bounds(condition: Condition, records: Records, role: str, context: Context) -> Bools:
    low, high = condition.low, condition.high
    if isinstance(low, datetime.date) or isinstance(high, datetime.date):
        values = records.moments(role)[role]
    else:
        values = records.numbers(role, blank=np.nan)
    if (blank := np.isnan(values)).any():
        context.warn(
            f"A blank in '{records.headers[role]}' meets no bound of where, so {count(blank.sum(), 'row')} went out: "
            f"{records.rows[blank].text()}."
        )
    meets = ~blank
    if low is not None:
        meets &= values >= (seconds_of(low) if isinstance(low, datetime.date) else low)
    if type(high) is datetime.date:  # the whole of that day
        meets &= values < seconds_of(high) + DAY
    elif high is not None:
        meets &= values <= (seconds_of(high) if isinstance(high, datetime.date) else high)
    return meets


def _errors(records: Records, role: str) -> list[str]:
    """Nobody knows whether such a row meets the condition."""
    errors = _holds(is_error_value, records.cells(role))
    if not errors.any():
        return []
    return [f"A formula's error in '{records.headers[role]}' was filtered like any text: {records.rows[errors].text()}"]


def _unmet_values(condition: Code | list[Code] | Condition, records: Records, role: str, key: str) -> list[str]:
    """A value that no cell has may be mistyped, and would then keep or drop the wrong rows in silence."""
    is_exclusion = isinstance(condition, Condition)
    values = condition.other_than if isinstance(condition, Condition) else condition
    if values is None:
        return []
    cells = list(dict.fromkeys(records.cells(role)))
    codes = set(map(code_of, cells))
    unmet = [value for value in _listed(values) if isinstance(value, str) and code_of(value) not in codes]
    hint = suggestion(unmet[0], cells[:_MOST_COMPARED]) if unmet else ""
    if not unmet or (is_exclusion and not hint.endswith("?")):  # to exclude what is not there is usual
        return []
    return [f"{key}.{role}: no row of {records.name} has {listing([repr(value) for value in unmet])}{hint}"]


def _listed(values: Code | list[Code] | list[str]) -> list[Code]:
    return list(values) if isinstance(values, list) else [values]
