import math

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import chi2_contingency

from modules.forecast.actuarial import Rules, rate_table
from modules.forecast.change import find_change
from modules.forecast.estimates import Method, empirical_life, estimate_life
from modules.forecast.families import Family, choose_family, constant_rate, equal_inspections
from modules.forecast.history import AT_INSPECTION, AT_MAX_TIME, IN_USE, RUNNING, History


def history(time, ending, entry=0, period=0, inspections=(), max_time=None):
    time = np.array(time, dtype=float)
    whole = (np.zeros(len(time), dtype=int) + column for column in (ending, period))
    return History.of(np.zeros(len(time)) + entry, time, *whole, np.array(inspections, dtype=float), max_time)


def sample(seed, size, scale=1000, shape=2, removal=(0.1, 0.3), period=0):
    rng = np.random.default_rng(seed)
    scheduled = np.argmax(rng.random((size, 3)) < [*removal, 1], axis=1)
    due, usage = np.array([300, 600, 900])[scheduled], np.ceil(scale * rng.weibull(shape, size) / 10) * 10
    ending = np.where(usage <= due, IN_USE, np.where(scheduled < 2, AT_INSPECTION, AT_MAX_TIME))
    return history(np.minimum(usage, due), ending, 0, period, [300, 600], 900)


@pytest.mark.parametrize("seed", range(5))
def test_the_empirical_life_of_a_complete_sample_is_its_own_survival_curve(seed):
    records, ages = sample(seed, 150), np.arange(0, 950, 5)
    life = empirical_life(records)
    assert life.survival(ages) == pytest.approx((records.time > ages[:, None]).mean(axis=1))
    assert list(life.shares().values()) == pytest.approx(np.bincount(records.ending)[1:] / 150)
    assert life.mean == pytest.approx(records.time.mean())


def test_who_is_at_risk_at_an_inspection():
    ending = [IN_USE, AT_INSPECTION, RUNNING, RUNNING, RUNNING, AT_INSPECTION]
    records = history([300, 307, 300, 500, 299, 590], ending, [0, 0, 0, 300, 0, 100], inspections=[300, 600, 900])
    assert records.time.tolist() == [300, 300, 300, 500, 299, 600]
    assert (records.inspected.tolist(), records.rejected.tolist()) == ([3, 1, 0], [1, 1, 0])
    assert records.first_gap(1000) == (600, 1000)


def test_the_parametric_fit_is_the_direct_maximum():
    whole = sample(1, 200)
    entry = np.where(np.arange(200) % 3, 0, whole.time * 0.4)
    records = history(whole.time, whole.ending, entry, 0, [300, 600], 900)

    def loss(x):
        scale, shape, failed = math.exp(x[0]), x[1], records.time[records.ending == IN_USE]
        usage = np.log(shape / scale * (failed / scale) ** (shape - 1)).sum()
        usage -= np.sum((records.time / scale) ** shape - (entry / scale) ** shape)
        passed = np.array([np.sum((entry < age) & (records.time > age)) for age in (300, 600)])
        return -usage - records.rejected @ np.log(x[2:]) - passed @ np.log(1 - x[2:])

    best = minimize(loss, [7, 2, 0.1, 0.3], bounds=[(5, 9), (1, 4), (0.01, 0.9), (0.01, 0.9)], tol=1e-13)
    estimate = estimate_life(records, Method("weibull", 0.05, False, None), None)
    law = estimate.parametric.usage
    assert [math.log(law.scale), law.shape, *estimate.life.inspection_removal] == pytest.approx(best.x, rel=1e-3)
    assert estimate.parametric.log_likelihood == pytest.approx(-best.fun, abs=1e-5)


def test_equal_inspections_is_the_g_test_of_their_table():
    records = sample(2, 300)
    table = [records.rejected, records.inspected - records.rejected]
    expected, test = chi2_contingency(table, False, "log-likelihood"), equal_inspections(records)
    assert (test.statistic, test.df, test.p_value) == pytest.approx((expected.statistic, 1, expected.pvalue))


def test_auto_takes_the_simplest_family_that_the_records_allow():
    assert choose_family(sample(3, 400), "auto", 0.01) == Family("weibull", False)
    assert choose_family(sample(3, 400, shape=1, removal=(0.2, 0.2)), "auto", 0.01) == Family("exponential", True)


def test_without_usage_removals_or_inspections_nothing_is_rejected():
    records = history([100, 200], RUNNING)
    assert constant_rate(records).p_value == equal_inspections(records).p_value == 1


@pytest.mark.parametrize(
    ("scales", "first", "newest", "oldest"),
    [([1000] * 4, 0, 1, 1), ([2000, 500, 500, 500], 1, 2, 1), ([1000, 1000, 1000, 400], 3, 3, 0)],
)
def test_the_search_finds_a_planted_change(scales, first, newest, oldest):
    parts = [sample(period, 400, scale, period=period) for period, scale in enumerate(scales)]
    time, ending, period = (np.concatenate([getattr(p, name) for p in parts]) for name in ("time", "ending", "period"))
    change = find_change(history(time, ending, 0, period, [300, 600], 900), Family("weibull", True), 0.001)
    assert (change.first_period, change.review) == (first, first == 3)
    assert (len(change.newest), len(change.oldest), change.newest[0].test.df) == (newest, oldest, 3)


def test_a_period_with_no_finite_weibull_is_compared_by_its_rate():
    records = history([100, 250, 400, 100, 300], [IN_USE, IN_USE, IN_USE, RUNNING, IN_USE], period=[0, 0, 0, 1, 1])
    made = find_change(records, Family("weibull", False), 0.05).newest[0]
    statistic = 2 * (3 * math.log(3 / 750) + math.log(1 / 400) - 4 * math.log(4 / 1150))
    assert (made.usage, made.test.df, made.test.statistic) == ("exponential", 1, pytest.approx(statistic, abs=1e-6))


@pytest.mark.parametrize("unit", [1, 0.001, 0.007])
def test_actuarial_rates_by_hand(unit):
    time, entry = np.array([100, 150, 300, 250, 400]) * unit, np.array([0, 0, 0, 50, 200]) * unit
    records = history(time, [IN_USE, IN_USE, IN_USE, RUNNING, AT_MAX_TIME], entry, max_time=400 * unit)
    table = rate_table(records, 400 * unit, Rules(100 * unit, 3, 2))
    assert table.removed.tolist() == [1, 1, 1, 0]
    assert table.exposure == pytest.approx([3.5, 3, 2.5, 1])
    crude = np.array([1 / 3.5, 1 / 3, 1 / 2.5])
    smoothed = [crude[:2].mean(), crude.mean(), crude[1:].mean()]
    assert table.smoothed == pytest.approx([*smoothed, np.mean(smoothed) + smoothed[2] - smoothed[0]])
    assert table.life(records).survival(150 * unit) == pytest.approx((1 - smoothed[0]) * (1 - smoothed[1]) ** 0.5)
