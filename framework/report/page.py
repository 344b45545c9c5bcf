"""Rendering a result as one HTML file that works offline."""

import json
from collections.abc import Mapping
from importlib.util import find_spec
from numbers import Real
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from framework.findings import Findings
from framework.report.formats import cell_text, toml_text
from framework.report.parts import Chart, Gallery, Grid, Widget
from framework.report.units import in_units, stated_units
from framework.result import strict_json

ASSETS = Path(__file__).parent / "assets"
MOST_ROWS = 200


def render(result: Mapping[str, Any], findings: Findings) -> str:
    with in_units(*stated_units(result["study"])):
        sections = findings.sections()
    parts = [part for section in sections for part in section.parts]
    widgets = list(dict.fromkeys(part.name for part in parts if isinstance(part, Widget)))
    scripts = [ASSETS / f"{name}.js" for name in ("report", *widgets)]
    styles = [ASSETS / f"{name}.css" for name in ("report", *widgets)]
    if any(isinstance(part, Chart | Gallery | Widget) for part in parts):
        scripts.insert(0, _plotly_script())
    environment = Environment(loader=FileSystemLoader(ASSETS), autoescape=True, undefined=StrictUndefined)
    environment.filters |= {"cell": cell_text, "embedded": _embedded, "numeric_columns": _numeric_columns}
    environment.filters["part_type"] = lambda part: type(part).__name__
    return environment.get_template("report.html").render(
        result=result,
        findings=findings,
        sections=sections,
        study=toml_text(result["study"]),
        most_rows=MOST_ROWS,
        style="".join(path.read_text(encoding="utf-8") for path in styles if path.exists()),
        scripts=[path.read_text(encoding="utf-8") for path in scripts],
    )


def _plotly_script() -> Path:
    package = find_spec("plotly")
    assert package is not None and package.origin is not None
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


def _embedded(data: Any) -> str:
    """JSON that is safe inside a script element: no text in it can close the element."""
    return json.dumps(strict_json(data), separators=(",", ":")).replace("<", "\\u003c")


def _numeric_columns(grid: Grid) -> list[bool]:
    def is_figure(cell: Any) -> bool:
        return isinstance(cell, Real) or cell_text(cell).lstrip("-+")[:1] in tuple("0123456789∞–")

    return [all(is_figure(row[i]) for row in grid.rows[:MOST_ROWS]) for i in range(len(grid.columns))]
