"""Confidence intervals, as every estimator here returns them."""

from statistics import NormalDist
from typing import NamedTuple

FEW_FAILURES = 10  # an estimate from fewer comes with a warning that the evidence is thin


class Interval(NamedTuple):
    """An end that does not exist is infinite, or 0 below a positive quantity."""

    low: float
    high: float


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def normal_score(confidence: float) -> float:
    """The z of a two-sided interval. Its square is the chi-square quantile with one degree of freedom."""
    return -NormalDist().inv_cdf((1 - confidence) / 2)
