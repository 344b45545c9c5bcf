"""A distribution in a study file: `{ dist = "weibull", ... }`, `{ fit = "records.toml" }` or a bare number."""

from typing import Generic, Self, TypeVar

from pydantic import model_validator

from framework.context import Context
from framework.schema import Table
from modules import distributions
from modules.distributions import Distribution
from modules.errors import Refusal

Value = TypeVar("Value")


class LawTable(Table, Generic[Value]):
    """A distribution: `dist` with its parameters, or `fit`."""

    dist: str | None = None
    """The family: exponential, weibull, gamma, lognormal, normal, uniform, fixed or idb."""
    fit: str | None = None
    """A `fit` study, whose best life is taken; with `dist`, its fit of that family."""
    mean: Value | None = None
    rate: Value | None = None
    scale: Value | None = None
    shape: Value | None = None
    mu: Value | None = None
    sigma: Value | None = None
    sd: Value | None = None
    low: Value | None = None
    high: Value | None = None
    value: Value | None = None
    delta: Value | None = None
    kappa: Value | None = None
    gamma: Value | None = None

    def parameters(self) -> dict[str, Value]:
        return {name: value for name, value in self if value is not None and name not in ("dist", "fit")}

    @model_validator(mode="after")
    def _describes_one_law(self) -> Self:
        given = self.parameters()
        if self.fit is not None:
            if given:
                raise Refusal(f"with fit, the parameters come from the records; remove {', '.join(given)}")
        elif self.dist is None:
            raise Refusal(f"needs dist (one of {', '.join(distributions.FAMILIES)}) or fit")
        else:
            distributions.check_names(self.dist, given)
            numbers = {name: value for name, value in given.items() if isinstance(value, int | float)}
            for name, value in numbers.items():
                distributions.check_value(self.dist, name, value)
            if len(numbers) == len(given):
                distributions.build(self.dist, numbers)
        return self


class Law(LawTable[float]):
    """A distribution: `dist` with its parameters, or `fit`."""


def resolve_law(law: Law | float, key: str, context: Context) -> Distribution:
    """The distribution that stands at `key`, running its `fit` study if it names one."""
    try:
        if not isinstance(law, LawTable):
            return distributions.build("fixed", {"value": law})
        if law.fit is not None:
            from framework.kinds.fit.linked import fitted_life

            return fitted_life(law.fit, law.dist, context).law
        return distributions.build(str(law.dist), law.parameters())
    except Refusal as refusal:
        raise refusal.under(key) from None
