"""Reading a user's file and decoding it, however it was saved."""

import codecs
import re
from pathlib import Path

from modules.errors import Refusal, suggestion

GARBLED = re.compile("[ÃÂ][^\\x00-\\x7fÀ-ÿ]|[¨¹¸¯¶¤¦¬][¡-ÿ]|[¡-ÿ]{4}|\\ufffd")  # other encodings read as Windows-1252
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
        if "\0" not in text:
            return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    raise Refusal(f"is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}; save it as UTF-8")


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    start = content[:2000]
    if b"\0" in start:
        return ["utf-16-le" if start[1::2].count(0) >= start[::2].count(0) else "utf-16-be"]
    return ["utf-8", "windows-1252"]
