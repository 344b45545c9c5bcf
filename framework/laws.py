"""A distribution in a study file: `{ dist = "weibull", ... }`, `{ fit = "records.toml" }` or a bare number."""

from collections.abc import Callable
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from framework.context import Context
from framework.schema import Table
from modules import distributions
from modules.distributions import Competing, Distribution, GammaWear
from modules.distributions.catalogue import check_competitor, parameter_names
from modules.errors import Refusal, suggestion

Value = TypeVar("Value")
Plausible = Callable[..., list[Distribution]]

MAX_COMPETING = 100
_OF_A_LINK = ("group", "mode", "at")
_NO_PARAMETERS = ("dist", "process", "fit", "of", "stages", *_OF_A_LINK)


class LawTable(Table, Generic[Value]):
    """A distribution: `dist` with its parameters, or `fit`."""

    dist: str | None = None
    """The family: exponential, weibull, gamma, lognormal, normal, uniform, fixed, idb, loglogistic, gompertz, weibull3,
    weibull_mixture or competing."""
    process: Literal["gamma"] | None = None
    """In place of `dist`: the life ends when wear that grows as this process reaches `limit`."""
    fit: str | None = None
    """A `fit` study, whose best life is taken; with `dist`, its fit of that family."""
    group: str | float | None = None
    """With `fit`, the group whose life is taken."""
    mode: str | Annotated[list[str], Field(min_length=1)] | None = None
    """With `fit`, the failure modes that are taken: the life once the others are designed out."""
    at: str | dict[str, float | str] | None = None
    """With `fit`, the name of its conditions, or a value for each column that its covariates use."""
    of: Annotated[list[Self], Field(min_length=1, max_length=MAX_COMPETING)] | None = None
    """The lives that compete."""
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
    location: Value | None = None
    share: Value | None = None
    scale1: Value | None = None
    shape1: Value | None = None
    scale2: Value | None = None
    shape2: Value | None = None
    limit: Value | None = None
    exponent: Value | None = None

    @property
    def family(self) -> str:
        """What `build` calls it, where it is not taken from a fit."""
        return GammaWear.name if self.process else str(self.dist)

    def parameters(self) -> dict[str, Value]:
        given: dict[str, Any] = {
            name: value for name, value in self if value is not None and name not in _NO_PARAMETERS
        }
        if self.process:
            given.setdefault("exponent", 1.0)
        return given

    @model_validator(mode="before")
    @classmethod
    def _has_keys_that_belong(cls, content: Any) -> Any:
        """For eta and beta, the nearest of all keys would be those of some other law."""
        if not isinstance(content, dict):
            return content
        if content.get("fit") is None and (picks := [key for key in _OF_A_LINK if content.get(key) is not None]):
            raise Refusal("needs fit, the study to pick from", picks[0])
        dist = content.get("dist")
        if isinstance(dist, str) and dist in distributions.FAMILIES and "fit" not in content:
            own = [*parameter_names(dist), "rate"]
            if any(key not in cls.model_fields and not suggestion(key, own).endswith("?") for key in content):
                distributions.check_names(dist, [key for key in content if key != "dist"])
        return content

    @model_validator(mode="after")
    def _describes_one_law(self) -> Self:
        self.check_law()
        return self

    def check_law(self) -> None:
        given = self.parameters()
        others = [key for key in ("process", "of") if getattr(self, key) is not None]
        if self.fit is not None:
            if given or others:
                raise Refusal(f"with fit, the parameters come from the records; remove {', '.join(others or given)}")
        elif (self.dist is None) == (self.process is None):
            raise Refusal(f"needs dist (one of {', '.join(distributions.FAMILIES)}) or fit, or else process alone")
        elif self.dist is not None and self.dist not in distributions.FAMILIES:
            raise Refusal(f"unknown distribution '{self.dist}'{suggestion(self.dist, distributions.FAMILIES)}", "dist")
        else:
            distributions.check_names(self.family, [*given, *(["of"] if self.of else [])])
            numbers = {name: value for name, value in given.items() if isinstance(value, int | float)}
            for name, value in numbers.items():
                distributions.check_value(self.family, name, value)
            if len(numbers) == len(given) and not self.of:
                distributions.build(self.family, numbers)


class Law(LawTable[float]):
    """A distribution: `dist` with its parameters, or `fit`."""


def resolve_law(law: Law | float, key: str, context: Context) -> Distribution:
    """The distribution that stands at `key`, running its `fit` study if it names one."""
    try:
        if not isinstance(law, LawTable):
            return distributions.build("fixed", {"value": law})
        if law.fit is not None:
            from framework.kinds.fit.linked import linked_life

            return linked_life(law, context).law
        if law.of is None:
            return distributions.build(law.family, law.parameters())
        parts = [resolve_law(part, f"of.{place}", context) for place, part in enumerate(law.of)]
        for part in parts:
            check_competitor(part.family)
        return Competing.among(parts)
    except Refusal as refusal:
        raise refusal.under(key) from None


def uncertainty_of(law: Law | float, context: Context) -> tuple[int, Plausible]:
    """The failures that a law which has been resolved rests on, and `FittedLife.plausible` for it.

    A law that is simply stated rests on none, and every draw of it is the law itself.
    """
    if isinstance(law, LawTable) and law.fit is not None:
        from framework.kinds.fit.linked import linked_life

        life = linked_life(law, context)
        return life.failures, life.plausible
    stated = resolve_law(law, "", context)
    parts = [uncertainty_of(part, context) for part in law.of or ()] if isinstance(law, LawTable) else []

    def plausible(rng: np.random.Generator, size: int, predictive: bool = False) -> list[Distribution]:
        if not parts:
            return [stated] * size
        return list(map(Competing.among, zip(*(draw(rng, size, predictive) for _, draw in parts), strict=True)))

    return sum(failures for failures, _ in parts), plausible
