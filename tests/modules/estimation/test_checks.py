"""The checks of a fit: against sums made by hand, and by how often they fail a true and a false model."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from modules.estimation.checks import Exposures, check_fit, check_groups, check_trend, check_units, laplace


def exposures(end, failed=True, entry=0.0, count=1.0):
    return Exposures(*np.broadcast_arrays(entry, np.asarray(end, dtype=float), failed, count))


def test_the_cells_are_cut_between_failures():
    levels = np.arange(1, 16) / 10  # cuts at 0.55 and 1.05
    expected = np.array([1.5 + 10 * 0.55, 1.25 + 5 * 0.5, 1.25])
    statistic = 2 * np.sum(5 * np.log(5 / expected) - 5 + expected)
    assert check_fit(exposures(levels))[:2] == approx((statistic, math.exp(-statistic / 2)))


def test_a_count_is_so_many_rows():
    levels, counts = np.random.default_rng(1).exponential(size=12), np.arange(12) % 3 + 1
    assert check_fit(exposures(levels, count=counts)) == approx(check_fit(exposures(np.repeat(levels, counts))))


@pytest.mark.parametrize("levels", [np.arange(1, 15) / 10, np.ones(40)], ids=["too few", "all tied"])
def test_fit_may_be_untested(levels):
    assert check_fit(exposures(levels)) == (None, None, "untested")


def test_a_slight_misfit_of_very_many_lives_passes():
    check = check_fit(exposures(np.random.default_rng(1).exponential(1.05, 100_000)))
    assert (check.p_value < 1e-6, check.verdict) == (True, "pass")


def test_a_true_model_seldom_fails_and_a_false_one_mostly_does():
    rng = np.random.default_rng(2)

    def failing(power, growth):
        began, entry = rng.random(100), rng.exponential(0.2, 100)
        level, cut = entry + rng.exponential(size=100) ** power / np.exp(growth * (began - 0.5)), entry + 2
        watched = exposures(np.minimum(level, cut), level < cut, entry)
        return check_fit(watched).has_failed, check_trend(watched, began).has_failed

    fit, trend = np.mean([failing(1, 0) for _ in range(400)], axis=0)
    assert fit < 0.1 and trend < 0.035
    assert np.mean([failing(3, 0)[0] for _ in range(50)]) > 0.8
    assert np.mean([failing(1, 2)[1] for _ in range(50)]) > 0.8


def test_a_group_without_failures_adds_a_degree_of_freedom():
    assert check_groups(-50, [-20, -26], 2, 1)[:2] == approx((8, stats.chi2.sf(8, 3)))
    assert check_groups(-50, [-50], 2, 0).verdict == "untested"


def test_units_that_never_overlap_differ():
    assert check_units(np.repeat([0, 1], 6), np.arange(12.0))[:1] == approx((12 / (12 * 13) * 6 * 2 * 9,))


def test_laplace_leaves_out_a_failure_that_ends_the_watch():
    found = laplace(np.array([6.0, 9, 10]), np.zeros(3), np.full(3, 10.0))
    assert found["statistic"] == approx(5 / math.sqrt(200 / 12))
