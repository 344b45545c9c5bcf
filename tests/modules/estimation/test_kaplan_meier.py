import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from modules.distributions import Weibull
from modules.estimation.kaplan_meier import kaplan_meier
from modules.estimation.likelihood import Lives
from modules.estimation.turnbull import turnbull
from tests.modules.estimation.oracles import mixed_lives

ROWS = st.lists(st.tuples(st.integers(0, 4), st.integers(1, 5), st.booleans(), st.integers(1, 3)), min_size=1)


@given(ROWS)
def test_it_is_the_product_over_the_risk_sets(rows):
    entry, run, failed, weight = map(np.array, zip(*rows, strict=True))
    time = entry + run
    curve, survival, hazard = kaplan_meier(time, failed, entry, weight), 1.0, 0.0
    for t in range(11):
        share = weight[failed & (time == t)].sum() / max(weight[(entry < t) & (t <= time)].sum(), 1)
        survival, hazard = survival * (1 - share), hazard + share
        assert (curve.survival_at(t), curve.cumulative_hazard_at(t)) == approx((survival, hazard))
    assert curve.shares(time, failed, weight).sum() + curve.tail == approx(1)


def test_limits_agree_with_scipy():
    rng = np.random.default_rng(1)
    time, failed = np.r_[rng.integers(1, 30, 60), 40], np.r_[rng.random(60) < 0.6, False]
    theirs = stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).sf.confidence_interval(0.9, method="log-log")
    curve = kaplan_meier(time, failed)
    low, high = curve.limits_at(curve.times, 0.9)
    assert low == approx(theirs.low.evaluate(curve.times))
    assert high == approx(theirs.high.evaluate(curve.times))
    assert kaplan_meier([1, 2], True).limits_at([0, 2], 0.9)[1].tolist() == [1, 0]


def test_without_censoring_the_mean_is_the_sample_mean():
    time = np.array([3.0, 5, 5, 11, 20])
    assert kaplan_meier(time, True).mean_and_variance() == approx((time.mean(), time.var() / 5))


def test_the_smooth_density_keeps_the_weight_of_the_jumps():
    curve, ages = kaplan_meier([5, 6, 8, 9], [1, 1, 0, 0]), np.linspace(0, 12, 1201)
    assert np.trapezoid(curve.smooth_density(ages, 2.0), ages) == approx(0.5, rel=1e-5)


def test_turnbull_on_single_inspections_is_the_isotonic_regression():
    # 1, 6, 4 and 9 of ten were found failed, so the middle two pool to a half.
    lives = Lives.of([1, 2, 3, 4] * 2, [1] * 4 + [0] * 4, last_good=0, count=[1, 6, 4, 9, 9, 4, 6, 1])
    assert turnbull(lives).survival_at([1, 2, 3, 4]) == approx([0.9, 0.5, 0.5, 0.1], abs=1e-4)


def test_turnbull_recovers_the_life_from_many_mixed_records():
    ages = [40, 80, 120, 160]
    curve = turnbull(mixed_lives(np.random.default_rng(2), 20_000))
    assert curve.survival_at(ages) == approx(Weibull(100, 2).survival(ages), abs=0.02)
