"""A study as plain data, from a TOML file or a Python dictionary."""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from framework.text import BACKSLASH_ADVICE, GARBLED, decode, read_bytes
from modules.errors import Refusal

MAX_STUDY_BYTES = 2_000_000
MAX_NESTING = 20
_VERY_DEEP_KEY = re.compile(r"^[ \t\[]*(?:[\w\"'-]+[ \t]*\.[ \t]*){100}", re.MULTILINE)  # tomllib is quadratic in it

Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class StudyFile:
    """`content` is not validated yet. Files that it names are relative to `folder`."""

    content: dict[str, Any]
    folder: Path
    name: str


def label(source: Source) -> str:
    """What messages call the study."""
    return "" if isinstance(source, Mapping) else os.fspath(source)


def read_study(source: Source) -> StudyFile:
    if isinstance(source, Mapping):
        return StudyFile(plain_input(source), Path.cwd(), "study")
    path = Path(source)
    saved = read_bytes(path, MAX_STUDY_BYTES)
    text = decode(saved)
    try:
        if _VERY_DEEP_KEY.search(text):
            raise RecursionError
        content = tomllib.loads(text)
    except ValueError as error:
        raise Refusal(f"is not valid TOML: {error}{_line_at_fault(text, str(error))}") from None
    except RecursionError:
        raise Refusal(f"is nested more than {MAX_NESTING} deep") from None
    content = plain_input(content)
    garbled = GARBLED.search(json.dumps(content, ensure_ascii=False, default=str))
    if garbled and garbled[0].encode("windows-1252", "xmlcharrefreplace") in saved:
        raise Refusal(f"seems to be in another encoding, since it reads as '{garbled[0]}'; save it as UTF-8")
    return StudyFile(content, path.parent, path.stem)


def plain_input(node: Any, depth: int = 0) -> Any:
    """A copy made of dictionaries, lists and Python scalars, so that tuples, arrays and paths are welcome too."""
    if depth > MAX_NESTING:
        raise Refusal(f"is nested more than {MAX_NESTING} deep")
    if isinstance(node, Mapping):
        return {str(key): plain_input(value, depth + 1) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [plain_input(item, depth + 1) for item in node]
    if isinstance(node, os.PathLike):
        return os.fspath(node)
    return node.tolist() if hasattr(node, "tolist") else node


def _line_at_fault(text: str, message: str) -> str:
    found = re.search(r"line (\d+)", message)
    if not found:
        return ""
    whole = text.split("\n")[int(found[1]) - 1]
    line = whole.strip()[:120]
    if "\u00a0" in whole:
        return f": {line} (it holds a no-break space; type a plain one)"
    if re.search("[“”‘’]", line):
        return f": {line} (use straight quotes)"
    if re.search(r'"[^"]*\\', whole):
        return f": {line} ({BACKSLASH_ADVICE})"
    if re.search(r"=\s*-?\d+,\d", line):
        return f": {line} (write numbers with a decimal point and no thousands separator)"
    return f": {line}"
