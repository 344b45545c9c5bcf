"""George's nested families (III.1-2): their likelihood, and the tests that choose among them.

ln L = U + I. U is the censored likelihood of usage removals, I the binomial one of inspections.
"""

import math
from dataclasses import dataclass

import numpy as np

from modules.arrays import Floats
from modules.distributions import Distribution
from modules.estimation.fitting import NoMaximum, fit
from modules.estimation.likelihood import Lives
from modules.forecast.history import IN_USE, History


@dataclass(frozen=True)
class RatioTest:
    """Twice a loss of log-likelihood, referred to chi-square. The statistic is NaN if the test cannot be made."""

    statistic: float
    df: int

    @classmethod
    def of(cls, loss: float, df: int) -> "RatioTest":
        return cls(2 * max(loss, 0.0) if df else 0.0, df)

    @property
    def p_value(self) -> float:
        from scipy.special import chdtrc

        return float(chdtrc(self.df, self.statistic)) if self.df else 1.0

    def rejects(self, significance: float) -> bool:
        return self.p_value < significance


@dataclass(frozen=True)
class Family:
    """`usage` is weibull or exponential. With `common_inspection`, all inspections have one probability."""

    usage: str
    common_inspection: bool

    def log_likelihood(self, history: History) -> float:
        """Raises NoMaximum if usage has no finite estimate."""
        return fit_usage(history, self.usage)[1] + inspection_likelihood(history, self.common_inspection)


def fit_usage(history: History, family: str) -> tuple[Distribution | None, float]:
    """The usage life and U. Without usage removals there is no such life, and U is 0."""
    in_use = history.ending == IN_USE
    if not in_use.any():
        return None, 0.0
    found = fit(family, Lives.of(history.time, in_use, entry=history.entry))
    return found.law, found.log_likelihood


def inspection_removal(history: History, common: bool = False) -> Floats:
    """p_j = n_j / R_j, or 0 where none is at risk; if `common`, the ratio of the sums."""
    if common:
        return np.full(len(history.inspected), history.rejected.sum() / max(history.inspected.sum(), 1))
    return history.rejected / np.maximum(history.inspected, 1)


def inspection_likelihood(history: History, common: bool) -> float:
    from scipy.special import xlogy

    chances = inspection_removal(history, common)
    return float(np.sum(xlogy(history.rejected, chances) + xlogy(history.inspected - history.rejected, 1 - chances)))


def equal_inspections(history: History) -> RatioTest:
    loss = inspection_likelihood(history, common=False) - inspection_likelihood(history, common=True)
    return RatioTest.of(loss, max(int(np.count_nonzero(history.inspected)) - 1, 0))


def constant_rate(history: History) -> RatioTest:
    try:
        return RatioTest.of(fit_usage(history, "weibull")[1] - fit_usage(history, "exponential")[1], 1)
    except NoMaximum:
        return RatioTest(math.nan, 1)


def choose_family(history: History, estimate: str, significance: float) -> Family:
    """`auto` adopts each simplification whose test is made and does not reject it."""
    if estimate != "auto":
        return Family("exponential" if estimate == "exponential" else "weibull", common_inspection=False)
    constant = constant_rate(history).p_value >= significance
    return Family("exponential" if constant else "weibull", not equal_inspections(history).rejects(significance))
