"""Reading a user's file and decoding it, however it was saved."""

import codecs
import re
from pathlib import Path

from modules.errors import Refusal, suggestion

GARBLED = re.compile("[ÃÂ][^\\x00-\\x7fÀ-ÿ]|[¨¹¸¯¶¤¦¬][¡-ÿ]|[¡-ÿ]{4}|\\ufffd")  # other encodings read as Windows-1252
BACKSLASH_ADVICE = "a backslash between double quotes starts an escape; write a path with / or in single quotes"
_ESCAPES = re.compile("[\b\f\n\r\t]")  # what \b, \f, \n, \r and \t in a Windows path turn into
_UTF16_NULS = 1 / 8  # of the bytes, at least: every digit, separator and line end has one
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's content, refused if it is missing, unreadable or over `limit` bytes."""
    try:
        if not path.exists():
            if _ESCAPES.search(str(path)):
                raise Refusal(f"there is no file {str(path)!r}: {BACKSLASH_ADVICE}")
            neighbours = [other.name for other in path.parent.glob("*") if other.suffix == path.suffix]
            raise Refusal(f"there is no file '{path}'{suggestion(path.name, sorted(neighbours))}")
        if not path.is_file():
            raise Refusal(f"'{path}' is not a file")
        if path.stat().st_size > limit:
            raise Refusal(f"'{path}' has {path.stat().st_size / 1e6:,.1f} MB; the limit is {limit / 1e6:,.0f} MB")
        return path.read_bytes()
    except OSError as error:
        raise Refusal(f"cannot read '{path}': {error.strerror}") from None


def decode(content: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends. Unless `encoding` says: UTF-8 or UTF-16, marked or not, else Windows-1252."""
    for candidate in [encoding] if encoding else _likely_encodings(content):
        try:
            text = content.decode(candidate)
        except LookupError:
            raise Refusal(f"unknown encoding '{candidate}'; try utf-8, utf-16 or windows-1252") from None
        except UnicodeError:
            continue
        text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
        if "\0" not in text:
            return text
        row = 1 + text.count("\n", 0, text.index("\0"))
        raise Refusal(f"is not text in {candidate}: row {row} holds a NUL character; delete it, or save it as UTF-8")
    raise Refusal(f"is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}; save it as UTF-8")


def is_in_a_code_page(content: bytes) -> bool:
    """Whether `decode` has to guess at Windows-1252, since the content is in no form of Unicode."""
    if content.isascii() or "windows-1252" not in _likely_encodings(content):
        return False
    try:
        content.decode("utf-8")
    except UnicodeError:
        return True
    return False


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    start = content[:2000].rstrip(b"\0")
    if start.count(0) > max(1, _UTF16_NULS * len(start)):
        return ["utf-16-le" if start[1::2].count(0) >= start[::2].count(0) else "utf-16-be"]
    return ["utf-8", "windows-1252"]
