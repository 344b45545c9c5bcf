"""Predicting a policy study's measures at other policies and prices, from its metamodel."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from framework.errors import Problems, StudyError
from modules.arrays import Floats
from modules.errors import Refusal, suggestion
from modules.expressions import Node, Parameters
from modules.expressions.text import as_data, of_data
from modules.metamodel import Band, Metamodel
from modules.problem.statement import Variable

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1


@dataclass(frozen=True)
class Output:
    formula: Node
    floor: float | None = None
    ceiling: float | None = None


@dataclass(frozen=True)
class Predictor:
    metamodel: Metamodel
    variables: tuple[Variable, ...]
    chosen: Mapping[str, float]
    parameters: Parameters
    simulated: frozenset[str]
    """The parameters that change the simulation. All others are prices."""
    outputs: Mapping[str, Output]

    def predict(self, points: "Mapping[str, Any] | DataFrame") -> "DataFrame":
        from pandas import DataFrame

        given, count = self._checked(points)
        columns: dict[str, Floats] = {}
        for name, band in zip(self.outputs, self.bands(list(self.outputs.values()), given, count), strict=True):
            columns |= {name: band.value, f"{name}_low": band.low, f"{name}_high": band.high}
        return DataFrame(columns, index=points.index if isinstance(points, DataFrame) else None)

    def bands(self, outputs: Sequence[Output], given: Mapping[str, Any], count: int) -> list[Band]:
        """`given` is not checked."""
        bands = self.metamodel.bands([one.formula for one in outputs], self.values(given), count)
        return [_within(band, output) for band, output in zip(bands, outputs, strict=True)]

    def values(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return self.parameters.at({**self.chosen, **given})

    def as_data(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "variables": [{**vars(one), "chosen": self.chosen[one.name]} for one in self.variables],
            "parameters": {name: as_data(formula) for name, formula in self.parameters.formulas.items()},
            "simulated": sorted(self.simulated),
            "outputs": {name: {**vars(one), "formula": as_data(one.formula)} for name, one in self.outputs.items()},
            "metamodel": self.metamodel.as_data(),
        }

    @classmethod
    def of_data(cls, data: Mapping[str, Any]) -> "Predictor":
        if data["format"] != FORMAT:
            raise Refusal(f"has format {data['format']}, which only a later maintopt reads")
        return cls(
            Metamodel.of_data(data["metamodel"]),
            tuple(Variable(one["name"], one["low"], one["high"], one["integer"]) for one in data["variables"]),
            {one["name"]: float(one["chosen"]) for one in data["variables"]},
            Parameters({name: of_data(formula) for name, formula in data["parameters"].items()}),
            frozenset(data["simulated"]),
            {
                name: Output(of_data(one["formula"]), one["floor"], one["ceiling"])
                for name, one in data["outputs"].items()
            },
        )

    def _checked(self, points: Any) -> tuple[dict[str, Floats], int]:
        """The values by name, and how many points they make."""
        if not hasattr(points, "items"):
            raise StudyError(f"points must be a dictionary or a data frame, got {type(points).__name__}")
        problems, given = Problems(), {}
        for name, values in points.items():
            with problems.at(str(name)):
                if name in given:
                    raise Refusal("is given twice")
                given[name] = _numbers(values)
                self._check(str(name), given[name])
        problems.raise_if_any()
        lengths = {name: len(values) for name, values in given.items() if values.ndim}
        if len(set(lengths.values()) - {1}) > 1:
            counts = ", ".join(f"{length:,} of {name}" for name, length in lengths.items())
            raise StudyError(f"each name needs one value, or as many as the others; got {counts}")
        return given, next((length for length in lengths.values() if length != 1), len(getattr(points, "index", [0])))

    def _check(self, name: str, values: Floats) -> None:
        variables = {one.name: one for one in self.variables}
        if name in variables:
            _check_variable(variables[name], values)
        elif name not in self.parameters.formulas:
            raise Refusal(f"is no variable or parameter{suggestion(name, [*variables, *self.parameters.formulas])}")
        elif name in self.simulated:
            raise Refusal(f"changes the simulation, so it cannot be predicted; run the study with --set {name}=VALUE")


def _check_variable(variable: Variable, values: Floats) -> None:
    outside = np.extract((values < variable.low) | (values > variable.high), values)
    if len(outside):
        allowed = f"from {variable.low:g} to {variable.high:g}" if variable.is_free else f"{variable.low:g}, as pinned"
        raise Refusal(f"must be {allowed}, got {outside[0]:.12g}; nothing was simulated there")
    if variable.integer and len(broken := np.extract(values % 1 != 0, values)):
        raise Refusal(f"must be a whole number, got {broken[0]:.12g}")


def _numbers(values: Any) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufO" or array.ndim > 1 or any(isinstance(one, str) for one in array.flat):
            raise TypeError
        numbers = array.astype(float)
    except (TypeError, ValueError):
        raise Refusal(f"must be a number or a list of numbers, got {str(values)[:40]!r}") from None
    if not np.isfinite(numbers).all():
        raise Refusal("must be finite, with no value missing")
    return numbers


def _within(band: Band, output: Output) -> Band:
    floor = -math.inf if output.floor is None else output.floor
    ceiling = math.inf if output.ceiling is None else output.ceiling
    return Band(*(np.clip(part, floor, ceiling) for part in (band.value, band.low, band.high)))
