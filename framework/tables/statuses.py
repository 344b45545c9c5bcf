"""What the values of a status column mean."""

from framework.tables.spec import StatusCodes
from framework.tables.spelling import code_of

SUSPENDED, FAILED, FOUND_FAILED = 0, 1, 2

_USUAL = {
    FAILED: ("1", "true", "yes", "f", "failed", "failure"),
    SUSPENDED: ("0", "false", "no", "s", "c", "suspended", "suspension", "censored", "running"),
}
_YES_OR_NO = {"1", "true", "yes", "0", "false", "no"}
_OPPOSITES_OF_FAILED = ("censored", "suspended", "running", "survived")


def meanings(codes: StatusCodes) -> dict[str, int]:
    """The status of each known value. Listing 2 as failed withdraws 1, so that 1 and 2 never both mean failed."""
    given = {FAILED: codes.failed, SUSPENDED: codes.suspended, FOUND_FAILED: codes.found_failed}
    usual = {word: status for status, words in _USUAL.items() if not given[status] for word in words}
    return usual | {code_of(code): status for status, listed in given.items() for code in listed}


def may_be_inverted(header: str, values: set[str], codes: StatusCodes) -> bool:
    """Whether the column answers a question such as "censored?", where yes does not mean a failure."""
    question = code_of(header).rstrip("?").removeprefix("is").strip(" _")
    return question in _OPPOSITES_OF_FAILED and values <= _YES_OR_NO and not (codes.failed or codes.suspended)
