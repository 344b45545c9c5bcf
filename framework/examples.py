"""The bundled studies: listing them, and copying one out with the files that it needs."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from modules.errors import Refusal, suggestion

_PACKAGED = Path(__file__).parent / "studies"  # where a wheel puts them; a checkout has them beside the package
FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[1] / "studies"


def catalogue() -> list[tuple[str, str, str]]:
    """Name, kind and title of each bundled study."""
    studies = {path.stem: _read(path.name) for path in FOLDER.glob("*.toml")}
    return sorted(
        ((name, study["kind"], study["title"]) for name, study in studies.items()), key=lambda row: row[1::-1]
    )


def copy_example(name: str, destination: Path) -> list[str]:
    """Copy a study and all that it names, and return the files' names. Nothing of the user's is overwritten."""
    name, known = name.removesuffix(".toml"), sorted(path.stem for path in FOLDER.glob("*.toml"))
    if name not in known:
        raise Refusal(f"there is no example '{name}'{suggestion(name, known)}")
    files = {file: (FOLDER / file).read_bytes() for file in _with_its_files(f"{name}.toml")}
    try:
        for file, content in files.items():
            if (destination / file).exists() and (destination / file).read_bytes() != content:
                raise Refusal(f"'{file}' is already here and differs from the example; move it away first")
        for file, content in files.items():
            (destination / file).write_bytes(content)
    except OSError as error:
        raise Refusal(f"cannot write '{error.filename}': {error.strerror}") from None
    return list(files)


def _read(file: str) -> dict[str, Any]:
    return tomllib.loads((FOLDER / file).read_text(encoding="utf-8"))


def _with_its_files(file: str) -> Iterator[str]:
    yield file
    if file.endswith(".toml"):
        for named in _files_named(_read(file)):
            yield from _with_its_files(named)


def _files_named(table: dict[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _files_named(value)
        elif key in ("file", "fit") and isinstance(value, str):
            yield value
