"""What the values of a status column mean."""

from itertools import pairwise

from framework.tables.likeness import further_words, speaks_of, words
from framework.tables.spec import StatusCodes
from framework.tables.spelling import code_of

SUSPENDED, FAILED, FOUND_FAILED = 0, 1, 2

_USUAL = {
    FAILED: ("1", "true", "yes", "y", "f", "failed", "failure"),
    SUSPENDED: ("0", "false", "no", "n", "s", "c", "suspended", "suspension", "censored", "running"),
}
_YES_OR_NO = {"1", "true", "yes", "y", "0", "false", "no", "n"}
_FAILING = ("failed", "broken", "breakdown", "dead", "defective", "faulty", "unserviceable", "corrective")
_RUNNING_ON = (
    *("censored", "suspended", "suspension", "survived", "running", "alive", "active", "working", "operating"),
    *("in service", "in use", "on wing", "installed", "serviceable", "ok", "good", "healthy", "intact", "unfailed"),
)
_NO_FAILURE = ("preventive", "planned", "scheduled", "runout")
_NEGATIONS = ("not", "no", "non", "never", "without")
_OF_CENSORING = ("censor", "censoring", "cens")


def meanings(codes: StatusCodes) -> dict[str, int]:
    """The status of each known value. Listing 2 as failed withdraws 1, so that 1 and 2 never both mean failed."""
    given = {FAILED: codes.failed, SUSPENDED: codes.suspended, FOUND_FAILED: codes.found_failed}
    usual = {word: status for status, known in _USUAL.items() if not given[status] for word in known}
    return usual | {code_of(code): status for status, listed in given.items() for code in listed}


def seeming_status(text: str) -> int | None:
    """What a cell seems to say, for warnings only. Records are read by `meanings`, never by this guess."""
    for status, usual in _USUAL.items():
        if code_of(text) in usual:
            return status
    if speaks_of(text, _FAILING):
        return SUSPENDED if speaks_of(text, _NEGATIONS) else FAILED
    return SUSPENDED if says_running(text) or speaks_of(text, _NO_FAILURE) else None


def says_running(text: str) -> bool:
    """Whether a cell says little else than that its unit runs on: "still running", but not "running hot bearing"."""
    return any(further_words(text, name) in (0, 1) for name in _RUNNING_ON) and not speaks_of(text, _FAILING)


def may_be_inverted(header: str, values: set[str], codes: StatusCodes) -> bool:
    """Whether the column answers a question such as "censored?", where yes need not mean a failure."""
    if codes.failed or codes.suspended or not values <= _YES_OR_NO:
        return False
    return speaks_of(header, (*_RUNNING_ON, *_NO_FAILURE, *_OF_CENSORING)) or _denies_failure(header)


def is_inverted(header: str) -> bool:
    """Whether such a header leaves no doubt. "Failed in service" does, and under "Censor" programs differ."""
    if _denies_failure(header):
        return True
    named = words(header)
    return not speaks_of(header, (*_FAILING, *_NEGATIONS, "event", "status", "removed")) and set(named).isdisjoint(
        _OF_CENSORING
    )


def _denies_failure(header: str) -> bool:
    """'Not failed', but not 'Failed (yes/no)'."""
    return any(first in _NEGATIONS and speaks_of(second, _FAILING) for first, second in pairwise(words(header)))
