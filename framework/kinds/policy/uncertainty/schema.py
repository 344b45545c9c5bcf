"""The keys of `[sensitivity]`."""

from collections.abc import Collection, Mapping
from typing import Any, Self

from pydantic import model_validator

from framework.laws import Law
from modules.errors import Refusal, suggestion
from modules.expressions import Parameters, parse

MAX_UNCERTAIN = 20


class UncertainTable(Law):
    """A range, `low` and `high`, or a distribution."""

    @property
    def is_range(self) -> bool:
        return self.dist is None and self.fit is None

    @model_validator(mode="after")
    def _describes_one_law(self) -> Self:
        if not self.is_range:
            as_law: Any = Law._describes_one_law
            return as_law(self)
        if self.low is None or self.high is None or len(self.parameters()) > 2:
            raise Refusal(f"needs low and high, or dist; got {', '.join(self.parameters()) or 'nothing'}")
        if not self.low < self.high:
            raise Refusal(f"must be above low ({self.low:g}), got {self.high:g}", "high")
        return self


def check_uncertain(names: Collection[str], parameters: Mapping[str, float | str], variables: Collection[str]) -> None:
    """Refuse a name that is no parameter, or whose value the search itself sets."""
    for name in names:
        if name in variables:
            raise Refusal("is a variable, which the search chooses; only parameters can be uncertain", name)
        if name not in parameters:
            hint = suggestion(name, parameters) or "; name the number under [parameters] first"
            raise Refusal(f"is not a parameter{hint}", name)
    try:
        formulas = Parameters({name: parse(source) for name, source in parameters.items()})
    except Refusal:  # it is reported under the parameter's own key
        return
    for name in names:
        if read := sorted(formulas.behind([name]).intersection(variables)):
            raise Refusal(f"depends on the variable {read[0]}; give the range to a parameter that it is made of", name)
