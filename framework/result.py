"""The result of a study: result.json as a mapping, its tables, and saving it."""

import datetime
import json
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from framework.errors import StudyError
from framework.findings import Findings, Predictor
from framework.output import csv_text, write_files
from framework.schema import Study
from framework.version import __version__

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1
METAMODEL_FILE, EQUATIONS_FILE = "metamodel.json", "equations.json"


class Result(Mapping[str, Any]):
    """Reads like result.json: `result["measures"]["cost_rate"]["value"]`."""

    def __init__(self, study: Study, findings: Findings, warnings: list[str]) -> None:
        self.findings = findings
        self._values: dict[str, Any] = strict_json(
            {
                "format": FORMAT,
                "kind": study.kind,
                "title": study.title,
                "seed": study.seed,
                "version": __version__,
                "warnings": warnings,
                **findings.values,
                "study": (findings.study or study).model_dump(exclude_none=True, by_alias=True),
            }
        )

    def __getitem__(self, key: str) -> Any:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"<Result of '{self['title']}': {' '.join(self.findings.decision)}>"

    @property
    def tables(self) -> dict[str, "DataFrame"]:
        """The CSV tables, as data frames."""
        return self.findings.tables

    @property
    def equations(self) -> dict[str, Any]:
        """Of a policy study that was searched by simulation: a short formula for each objective and constraint."""
        return self.findings.equations()

    def predict(self, points: "Mapping[str, Any] | DataFrame | None" = None) -> "DataFrame":
        """The objective and the measures of a policy study at other policies and prices, each with its 95 % band.

        `points` gives numbers or arrays for variables and prices; what is missing takes the chosen value.
        """
        return self._predictor().predict({} if points is None else points)

    def _predictor(self) -> Predictor:
        if self.findings.predictor is None:
            raise StudyError(self._why_no_predictions())
        return self.findings.predictor()

    def _why_no_predictions(self) -> str:
        if self["kind"] != "policy":
            return f"only a policy study predicts, and this is a {self['kind']} study"
        if "sweep" in self:
            return "a sweep does not predict; run one of its points, with --set NAME=VALUE"
        return "this result was saved with no metamodel; run the study again before predicting"

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write result.json, report.html and the tables. If any cannot be made, the folder stays as it was."""
        from framework.report.page import render

        files = {f"{name}.csv": csv_text(table) for name, table in self.tables.items()} | self.findings.files
        if self.findings.predictor:
            files[METAMODEL_FILE] = json.dumps(self.findings.predictor().as_data(), separators=(",", ":")) + "\n"
        if self.equations:
            files[EQUATIONS_FILE] = json.dumps(self.equations, indent=2, ensure_ascii=False) + "\n"
        files["report.html"] = render(self._values, self.findings)
        files["result.json"] = json.dumps(self._values, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
        write_files(Path(folder), files)


def strict_json(node: Any) -> Any:
    """A copy that strict JSON can hold: numpy values become Python's, and what is not finite becomes None."""
    if type(node) is float:  # nearly all of a long array
        return node if math.isfinite(node) else None
    if hasattr(node, "tolist"):
        node = node.tolist()
    if isinstance(node, Mapping):
        return {str(key): strict_json(value) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [strict_json(item) for item in node]
    if isinstance(node, datetime.date):  # a sweep may vary one
        return node.isoformat()
    return None if isinstance(node, float) and not math.isfinite(node) else node
