"""Reading a saved result back. The files are JSON and CSV: nothing in them is ever run or unpickled."""

import json
import os
import re
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from framework.errors import StudyError, blamed_on
from framework.findings import Findings, Predictor
from framework.output import write_files, written_before
from framework.result import EQUATIONS_FILE, FORMAT, METAMODEL_FILE, Result

if TYPE_CHECKING:
    from pandas import DataFrame

_DAMAGE = (ValueError, TypeError, LookupError, RecursionError)


def load(folder: str | os.PathLike[str]) -> Result:
    """The result that a run saved in this folder. It reads like result.json, and has its tables and predictions."""
    path = Path(folder)
    return _Saved(path.parent if path.name == "result.json" else path)


class _Saved(Result):
    """All its files are read at once, so a later run in the folder cannot mix two results."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files = _files_in(folder)
        self._values = self._json("result.json")
        if not {"format", "kind", "title"} <= set(self._values):
            raise StudyError("is not a result of maintopt", str(folder / "result.json"))
        if self._values["format"] != FORMAT:
            message = f"has format {self._values['format']}, which only a later maintopt reads"
            raise StudyError(message, str(folder / "result.json"))
        predictor = cache(self._read_predictor) if METAMODEL_FILE in self._files else None
        self.findings = Findings(self._values, [], predictor=predictor, equations=self._read_equations)

    def __repr__(self) -> str:
        return f"<Result of '{self['title']}', loaded from '{self._folder}'>"

    @cached_property
    def tables(self) -> dict[str, "DataFrame"]:
        return {name.removesuffix(".csv"): _table(text) for name, text in self._files.items() if name.endswith(".csv")}

    def save(self, folder: str | os.PathLike[str]) -> None:
        write_files(Path(folder), self._files)

    def _json(self, name: str) -> dict[str, Any]:
        try:
            data = json.loads(self._files[name].removeprefix("\ufeff"))
        except _DAMAGE as error:
            raise StudyError(f"is damaged ({error}); run the study again", str(self._folder / name)) from None
        return data if isinstance(data, dict) else {}

    def _read_equations(self) -> dict[str, Any]:
        return self._json(EQUATIONS_FILE) if EQUATIONS_FILE in self._files else {}

    def _read_predictor(self) -> Predictor:
        from framework.kinds.policy.predictor import Predictor
        from modules.errors import Refusal

        with blamed_on(str(self._folder / METAMODEL_FILE)):
            data = self._json(METAMODEL_FILE)
            try:
                predictor = Predictor.of_data(data)
                predictor.predict({})
            except Refusal:
                raise
            except _DAMAGE:
                raise Refusal("is damaged; run the study again") from None
        return predictor


def _files_in(folder: Path) -> dict[str, str]:
    """By their usual names: one that a user's file had taken was saved with `.maintopt` in it."""
    if not (folder / "result.json").is_file():
        raise StudyError(f"'{folder}' holds no result.json; give the folder that a run wrote its results to")
    # A folder that was copied by hand may have lost the hidden list of its files.
    usual = {METAMODEL_FILE, EQUATIONS_FILE, "report.html", *(path.name for path in folder.glob("*.csv"))}
    names = written_before(folder) or usual
    paths = [folder / name for name in sorted({"result.json", *names}) if (folder / name).is_file()]
    try:
        return {path.name.replace(".maintopt", ""): path.read_bytes().decode("utf-8", "replace") for path in paths}
    except OSError as error:
        raise StudyError(f"cannot read '{error.filename}': {error.strerror}") from None


def _table(text: str) -> "DataFrame":
    """Without the apostrophes that keep a spreadsheet from running text as a formula."""
    from io import StringIO

    from pandas import read_csv

    def unguarded(cell: Any) -> Any:
        return re.sub(r"^'(?=\s*[=+@-]|[\t\r])", "", cell) if isinstance(cell, str) else cell

    options: dict[str, Any] = {"keep_default_na": False, "na_values": [""]}
    table = read_csv(StringIO(text.removeprefix("\ufeff")), **options)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biuf":
            table.isetitem(position, table.iloc[:, position].map(unguarded))
    return table.rename(columns=unguarded)
