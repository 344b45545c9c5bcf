"""What another study gets from a `fit` study: a law, and all that is needed to vary it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from modules.distributions import Distribution
from modules.expressions import Apply, Node, total

_STRETCHED = ("scale", "mean", "sd")  # in the families that take covariates; the lognormal's mu is shifted instead

Estimates = dict[str, float]


@dataclass(frozen=True)
class OpenConditions:
    """Conditions that are expressions of another study's parameters, so that the life follows them."""

    expressions: Mapping[str, str]
    """As the study wrote them, by column."""
    shifts: Mapping[str, Node]
    """For each coefficient, how far its covariate then lies from where `law` is stated."""
    coefficients: Estimates
    draw: Callable[[np.random.Generator, int], list[Estimates]]
    """Plausible parameters and coefficients together."""
    beyond_the_records: Callable[[Mapping[str, float]], str]
    """At these values of the parameters, the covariates that are extrapolated, in words."""


@dataclass(frozen=True)
class FittedLife:
    law: Distribution
    failures: int
    """How many the fit rests on, or steps of wear; 0 where the linked study simply states a life."""
    note: str
    """One sentence on what was read and fitted."""
    plausible: Callable[..., list[Distribution]]
    """(rng, size, predictive=False) draws laws of the same family that the records could as well have come from."""
    file: str = ""
    """The `fit` study, as the link names it."""
    time_unit: str | None = None
    is_unit_assumed: bool = False
    """The ages came from dates, and the study states no unit for them."""
    conditions: OpenConditions | None = None

    def estimates(self) -> Estimates:
        """The numbers that came from the records."""
        return self.law.parameters() | (self.conditions.coefficients if self.conditions else {})

    def plausible_estimates(self, rng: np.random.Generator, size: int) -> list[Estimates]:
        if self.conditions:
            return self.conditions.draw(rng, size)
        return [law.parameters() for law in self.plausible(rng, size)]

    def formulas(self, estimates: Mapping[str, Node]) -> dict[str, Node]:
        """The law's parameters, given a formula for each of the `estimates`."""
        parameters = {name: estimates[name] for name in self.law.parameters()}
        if self.conditions is None:
            return parameters
        log_stretch = total(Apply("*", (estimates[name], shift)) for name, shift in self.conditions.shifts.items())
        for name, formula in parameters.items():
            if name == "mu":
                parameters[name] = Apply("+", (formula, log_stretch))
            elif name in _STRETCHED:
                parameters[name] = Apply("*", (formula, Apply("exp", (log_stretch,))))
        return parameters
