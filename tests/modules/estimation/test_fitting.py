import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, special, stats

from modules.distributions import Gamma, Lognormal, Weibull
from modules.estimation.families import FITTED_FAMILIES
from modules.estimation.fitting import NoMaximum, aicc, fit, least_scale
from modules.estimation.likelihood import Lives
from modules.estimation.search import FINE, climb
from tests.modules.estimation.oracles import SCIPY, highest, life_log_likelihood, mixed_lives

CHI_SQUARE = stats.chi2.ppf(0.9, 1)
LIVES = mixed_lives(np.random.default_rng(5), 14)


@pytest.mark.parametrize("family", FITTED_FAMILIES)
def test_the_fit_is_the_maximum_of_the_plain_likelihood(family):
    found = fit(family, LIVES)
    _, *names = table = found.law.as_table()
    assert found.log_likelihood == approx(life_log_likelihood(LIVES, **table), abs=1e-9)

    def loss(logs):
        return -life_log_likelihood(LIVES, family, **dict(zip(names, np.exp(logs), strict=True)))

    start = np.log([table[name] for name in names]) + 0.2
    assert optimize.minimize(loss, start, method="Nelder-Mead").fun >= -found.log_likelihood - 1e-9


@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal", "loglogistic", "gompertz", "normal"])
def test_interval_ends_lie_on_the_profile_likelihood(family):
    found = fit(family, LIVES)
    table, intervals = found.law.as_table(), found.intervals(0.9)
    for (name, ends), other in zip(intervals.items(), list(intervals)[::-1], strict=True):
        assert ends.low < table[name] < ends.high
        for end in ends:

            def along(x, held={name: end}, other=other):  # noqa: B006
                return life_log_likelihood(LIVES, family, **held, **{other: table[other] * math.exp(x)})

            assert 2 * (found.log_likelihood - highest(along, -2, 2)) == approx(CHI_SQUARE, abs=1e-4)


def test_a_b_life_takes_the_place_of_the_scale():
    found = fit("gamma", LIVES)
    for end in found.quantile(0.01, 0.9)[1:]:

        def along(shape, end=end):
            return life_log_likelihood(LIVES, "gamma", scale=end / stats.gamma.ppf(0.01, shape), shape=shape)

        assert 2 * (found.log_likelihood - highest(along, 0.5, 20)) == approx(CHI_SQUARE, abs=1e-4)


def test_a_complete_lognormal_sample_has_closed_forms():
    logs = np.random.default_rng(1).normal(3, 0.002, 9)
    found = fit("lognormal", Lives.of(np.exp(logs)))
    assert (found.law.mu, found.law.sigma) == approx((logs.mean(), logs.std()), rel=1e-6)
    margin = logs.std() * math.sqrt(math.expm1(CHI_SQUARE / 9))
    assert np.subtract(found.intervals(0.9)["mu"], logs.mean()) == approx([-margin, margin], rel=1e-4)


@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal"])
@pytest.mark.parametrize(
    "lives",
    [
        Lives.of([10, 20], last_good=0),
        Lives.of([30, 40], last_good=[10, 20]),
        Lives.of([10, 10], [1, 0], last_good=0),
        Lives.of([10, 10, 20, 20], [1, 0, 1, 0], last_good=0, count=[6, 4, 4, 6]),
        Lives.of([20, 20], [1, 0], count=[5, 5]),
    ],
    ids=["all found failed", "overlapping intervals", "one inspection age", "fewer fail with age", "all at one age"],
)
def test_records_without_a_peak(family, lives):
    with pytest.raises(NoMaximum):
        fit(family, lives)


def test_a_local_peak_below_the_limit_is_no_estimate():
    lives = Lives.of([80, 120, 78.9], [1, 1, 0], last_good=[40, 80, 0], entry=[27.6, 59.9, 0], count=[1, 3, 1])
    with pytest.raises(NoMaximum):
        fit("weibull", lives)


@pytest.mark.parametrize(("family", "name", "ends"), [("weibull", "scale", (0, math.inf)), ("lognormal", "mu", None)])
def test_an_end_that_does_not_exist_is_open(family, name, ends):
    # A half failed at every age fits nearly as well, and that is any scale with endless scatter.
    lives = Lives.of([10, 10, 20, 20], [1, 0, 1, 0], last_good=0, count=[4, 6, 6, 4])
    assert fit(family, lives).intervals(0.95)[name] == (ends or (-math.inf, math.inf))


@pytest.mark.parametrize("law", [Weibull(110, 2.2), Gamma(30, 3), Lognormal(4.3, 0.6)])
def test_condensing_many_rows_keeps_the_likelihood(law):
    lives = mixed_lives(np.random.default_rng(1), 30_000)
    condensed = lives.likelihood.condensed()
    assert len(condensed.exact.ages) <= 1000 < len(lives.likelihood.exact.ages)
    assert condensed(law) == approx(life_log_likelihood(lives, **law.as_table()), rel=1e-9)


def test_a_large_sample_with_an_outlier_solves_the_score_equation():
    time = np.r_[1000 * np.random.default_rng(4).weibull(80, 20_000), 0.001]
    logs = np.log(time / 1000)
    shape = optimize.brentq(lambda b: 1 / b + logs.mean() - np.average(logs, weights=np.exp(b * logs)), 1, 100)
    assert fit("weibull", Lives.of(time)).law.shape == approx(shape, rel=1e-6)


@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal"])
@pytest.mark.parametrize("last_good", [np.nan, 0, 0.9999999])
def test_a_failure_far_too_early_is_no_wall(family, last_good):
    time, count = np.array([1, 990, 1000, 1010]), [1, 1e7, 2e7, 1e7]
    found = fit(family, Lives.of(time, last_good=[last_good, *[np.nan] * 3], count=count))
    assert found.law.cumulative_hazard(1) == 0
    table = found.law.as_table()
    exact = life_log_likelihood(Lives.of(time[1:], count=count[1:]), **table)
    law, arguments = SCIPY[table.pop("dist")](**table)
    at_one = found.law.log_density(np.array(1.0))
    edges = np.linspace(last_good if last_good > 0 else 0.8, 1, 800_001)  # further down, the density is nothing
    between = special.logsumexp(found.law.log_density((edges[1:] + edges[:-1]) / 2)) + np.log(np.diff(edges).mean())
    assert found.log_likelihood - exact == approx(at_one if np.isnan(last_good) else between, abs=0.01)
    if family != "weibull":  # whose density underflows in scipy too
        assert at_one == approx(law.logpdf(1, *arguments))
    without = fit(family, Lives.of(time[1:], count=count[1:]))
    assert found.law.standard_deviation() == approx(without.law.standard_deviation(), rel=0.02)


def test_plausible_laws_follow_the_likelihood_with_six_failures():
    lives = Lives.of([230, 334, 423, 990, 1009, 1510, 1600], [1] * 6 + [0], count=[1] * 6 + [400])
    found = fit("weibull", lives)
    laws = found.plausible(np.random.default_rng(1), 600)
    deviances = [2 * (found.log_likelihood - life_log_likelihood(lives, **law.as_table())) for law in laws]
    assert stats.kstest(deviances, stats.chi2(2).cdf).pvalue > 0.01
    low, high = found.intervals(0.8)["shape"]
    assert np.mean([low < law.shape < high for law in laws]) == approx(0.8, abs=0.05)


def test_the_bound_without_failures_leaves_that_chance_of_seeing_none():
    lives = Lives.of([100, 300], False, entry=[0, 200], count=[2, 1])
    assert math.exp(lives.likelihood(Weibull(least_scale(lives, 3, 0.9), 3))) == approx(0.1)


def test_aicc():
    assert aicc(-10, 2, 7) == 20 + 4 + 3
    assert aicc(-10, 2, 3) is None


@given(st.floats(-50, 50), st.floats(-4, 2), st.floats(-60, 60))
def test_climb_finds_a_lopsided_peak_of_any_width(peak, power, start):
    def curve(x):
        z = (x - peak) / 10**power
        return z - math.exp(z) if z < 700 else -math.inf

    assert climb(curve, start, 0.5, (-600, 600), FINE).height == approx(-1, abs=1e-7)
