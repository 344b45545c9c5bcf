"""Writing into the output folder: whole files or none, and never over a file that someone else put there."""

import json
import os
import re
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from framework.errors import StudyError

if TYPE_CHECKING:
    from pandas import DataFrame

_LEDGER = ".maintopt-files.json"  # the names that the product wrote here, so that a later run may replace them
_MAIN_FILES = ("result.json", "report.html")


def check_folder(folder: Path) -> None:
    """Refuse, before any work is done, a folder that the results could not go to."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    except OSError as error:
        raise StudyError(f"cannot write to '{folder}': {error.strerror}; choose another --out") from None
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise StudyError(f"cannot write to '{folder}': '{nearest}' is not a writable folder; choose another --out")
    ours = written_before(folder)
    for name in _MAIN_FILES:
        if (folder / name).exists() and name not in ours:
            raise StudyError(f"'{folder / name}' was not written by maintopt; move it or choose another --out")


def write_files(folder: Path, files: Mapping[str, str]) -> None:
    """Replace the last run's files with these. A name that the user has taken gets `.maintopt` before its ending."""
    check_folder(folder)
    before = written_before(folder)
    texts = {_free_name(folder, name, before): text for name, text in files.items()}
    staged: dict[str, Path] = {}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            staged[name] = _stage(folder / name, text.encode("utf-8", "replace"))
        write_atomically(folder / _LEDGER, json.dumps(sorted({*before, *texts})).encode())
        for name, path in staged.items():
            path.replace(folder / name)
        for name in before - set(texts):
            (folder / name).unlink(missing_ok=True)
        write_atomically(folder / _LEDGER, json.dumps(sorted(texts)).encode())
    except OSError as error:
        raise StudyError(f"cannot write the results to '{folder}': {error.strerror}") from None
    finally:
        for path in staged.values():
            path.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes) -> None:
    """A reader sees the old file or the new one, never a part."""
    _stage(path, content).replace(path)


def csv_text(table: "DataFrame") -> str:
    """The table as CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front.

    Beyond ASCII it starts with a byte order mark, without which Excel takes it to be in the local code page.
    """
    guarded = table.rename(columns=_as_text)
    for position, dtype in enumerate(guarded.dtypes):
        if dtype.kind not in "biuf" and _may_hold_a_formula(guarded.iloc[:, position].tolist()):
            guarded.isetitem(position, guarded.iloc[:, position].astype(object).map(_as_text))
    text = guarded.to_csv(index=False, lineterminator="\n")
    return text if text.isascii() else "\ufeff" + text


def _may_hold_a_formula(cells: list[Any]) -> bool:
    """A quick look at a whole column, which spares most long ones a look at each cell."""
    return bool(re.search(r"\0(\s*[=+@-]|[\t\r])", "\0" + "\0".join(map(str, cells))))


def _as_text(cell: Any) -> Any:
    if isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))):
        return "'" + cell
    return cell


def _stage(path: Path, content: bytes) -> Path:
    staged = path.with_name(f".{path.name}.{uuid.uuid4().hex}.part")
    try:
        staged.write_bytes(content)
    except BaseException:
        staged.unlink(missing_ok=True)
        raise
    return staged


def written_before(folder: Path) -> set[str]:
    with suppress(OSError, ValueError, TypeError):
        names = json.loads((folder / _LEDGER).read_bytes())
        return {name for name in names if Path(name).name == name and (folder / name).is_file()}
    return set()


def _free_name(folder: Path, name: str, ours: set[str]) -> str:
    while (folder / name).exists() and name not in ours:
        name = f"{Path(name).stem}.maintopt{Path(name).suffix}"
    return name
