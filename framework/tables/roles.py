"""The roles that columns play in several kinds of study, as `unread` needs to know them."""

import re
from dataclasses import replace

from framework.tables.spelling import code_of
from framework.tables.statuses import FAILED, SUSPENDED, seeming_status
from framework.tables.unread import Cells, Role, are_numbers

_MOST_STATUSES = 30  # a site's list of outcomes or failure modes is short; more is free text
_MOST_NUMBERED_STATUSES = 4  # such as -1, 0, 1 and 2
_WHOLE = re.compile(r"\d{1,3}([ ,.']\d{3})*|\d+")
_DATE = re.compile(r"\d.*[-/. ].*\d.*|\d{4,8}")


def could_be_statuses(cells: Cells) -> bool:
    return len(cells) <= (_MOST_NUMBERED_STATUSES if are_numbers(cells) else _MOST_STATUSES)


def show_survivors(cells: Cells) -> bool:
    """Whether some cell says that its unit had not failed, where every row is taken for a failure."""
    return _show(SUSPENDED, cells)


def show_failures(cells: Cells) -> bool:
    """Whether some cell says that its unit has failed, where none is taken to have."""
    return _show(FAILED, cells)


def _show(status: int, cells: Cells) -> bool:
    if not could_be_statuses(cells):
        return False
    seeming = {code_of(cell): seeming_status(cell) for cell in cells}
    if any(meaning == status and len(code) > len("yes") for code, meaning in seeming.items()):
        return True  # a word such as "running" tells among any others; a letter or digit only among its like
    is_constant_number = len(seeming) == 1 and are_numbers(cells)
    return None not in seeming.values() and status in seeming.values() and not is_constant_number


def could_be_counts(cells: Cells) -> bool:
    """Whole numbers that are not all 1, and do not just number the rows."""
    codes = {code_of(cell) for cell in cells}
    numbers_the_rows = len(codes) > _MOST_NUMBERED_STATUSES and codes == {str(row + 1) for row in range(len(codes))}
    return all(_WHOLE.fullmatch(code) for code in codes) and codes != {"1"} and not numbers_the_rows


def could_be_ages(cells: Cells) -> bool:
    return are_numbers(cells) and {code_of(cell) for cell in cells} != {"0"}


def could_be_dates(cells: Cells) -> bool:
    return any(_DATE.search(cell) for cell in cells)


STATUS = Role(
    "every row was read as a failure",
    could_be_statuses,
    ("status", "state", "event", "outcome", "censored", "suspended", "suspension", "survived", "still running"),
    ("f/s", "s/f", "cens", "result", "reason", "cause", "type", "order type", "work type", "running", "condition"),
    show_survivors,
)
FAILED_PART = replace(STATUS, without="no part was taken to have failed", gives_away=show_failures)
COUNT = Role(
    "every row was read as one item",
    could_be_counts,
    ("quantity", "qty", "frequency", "freq", "number of", "no of", "number in", "how many", "anzahl", "menge"),
    ("n", "number", "num", "units", "items", "pieces", "pcs", "weight", "multiplicity", "cnt"),
)
ENTRY = Role(
    "every record was taken as watched from new",
    could_be_ages,
    ("entered", "start", "begin", "truncation", "truncated", "initial age", "age from", "first seen"),
    ("from", "since", "t0", "hours in", "age in"),
)
LAST_GOOD = Role(
    "every failure was taken to be at exactly its time",
    could_be_ages,
    ("last inspection", "last inspected", "last ok", "last seen", "previous inspection", "lower", "interval start"),
    ("left",),
)
