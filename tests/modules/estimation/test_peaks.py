"""The fits with three or more parameters, against plain likelihoods that scipy maximizes."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from modules.distributions import GammaWear
from modules.estimation.covariates import first_dependent, fit_with_covariates
from modules.estimation.fitting import NoMaximum, fit
from modules.estimation.likelihood import Lives
from modules.estimation.mixture import fit_weibull_mixture
from modules.estimation.threshold import fit_weibull3
from modules.estimation.wear import Steps, WornUnit, fit_wear
from tests.modules.estimation.oracles import life_log_likelihood

CHI_SQUARE = stats.chi2.ppf(0.9, 1)


def best(function, start):
    """The plain maximum near `start`."""
    options = {"xatol": 1e-5, "fatol": 1e-7}
    return -optimize.minimize(lambda x: -function(*x), start, method="Nelder-Mead", options=options).fun


def censored(times, at):
    return Lives.of(np.minimum(times, at), times < at)


def test_weibull3_has_its_peak_and_interval_on_the_plain_likelihood():
    lives = censored(50 + 100 * np.random.default_rng(3).weibull(2.2, 60), 200)
    found = fit_weibull3(lives)
    law = found.law

    def plain(scale, shape, location):
        return life_log_likelihood(lives, "weibull3", scale=scale, shape=shape, location=location)

    assert best(plain, [100, 2.2, 50]) == approx(found.log_likelihood, abs=1e-6)
    for age in found.quantile(0.1, 0.9)[1:]:

        def at_b10(shape, location, age=age):
            return plain((age - location) / (-np.log(0.9)) ** (1 / shape), shape, location)

        assert 2 * (found.log_likelihood - best(at_b10, [law.shape, law.location])) == approx(CHI_SQUARE, abs=1e-3)


def test_weibull3_may_peak_at_a_location_of_0_but_not_at_a_spike():
    skewed_left = Lives.of(200 - 30 * stats.expon.ppf(np.linspace(0.03, 0.97, 25)))
    found = fit_weibull3(skewed_left)
    assert (found.law.location, found.intervals(0.95)["location"].low) == (0, 0)
    assert found.log_likelihood == approx(fit("weibull", skewed_left).log_likelihood)
    with pytest.raises(NoMaximum):
        fit_weibull3(Lives.of(stats.weibull_min.ppf(np.linspace(0.03, 0.97, 25), 0.7)))


def test_a_mixture_has_its_peak_and_interval_on_the_plain_likelihood():
    rng = np.random.default_rng(1)
    lives = censored(np.r_[20 * rng.weibull(1.5, 25), 200 * rng.weibull(5, 55)], 220)
    found = fit_weibull_mixture(lives)

    def plain(share, scale1, shape1, scale2, shape2):
        def part(scale, shape):
            level = (lives.time / scale) ** shape
            return np.where(lives.failed, shape * level / lives.time, 1) * np.exp(-level)

        return np.log(share * part(scale1, shape1) + (1 - share) * part(scale2, shape2)).sum()

    assert best(plain, [0.3, 20, 1.5, 200, 5]) == approx(found.log_likelihood, abs=1e-5)
    for scale2 in found.intervals(0.9)["scale2"]:
        held = best(lambda *x, scale2=scale2: plain(*x[:3], scale2, x[3]), [0.3, 20, 1.5, 5])
        assert 2 * (found.log_likelihood - held) == approx(CHI_SQUARE, abs=1e-3)


def test_two_close_failures_are_no_population():
    with pytest.raises(NoMaximum, match="3 failures"):
        fit_weibull_mixture(Lives.of([1, 1.001, 50, 60, 70]))


@pytest.mark.parametrize(("family", "inspected"), [("weibull", False), ("lognormal", True), ("normal", False)])
def test_covariates_stretch_the_plain_likelihood(family, inspected):
    rng = np.random.default_rng(4)
    load = rng.uniform(1, 3, 40)
    times = 100 * rng.weibull(3, 40) * np.exp(-0.5 * load)
    last_good = np.where(inspected & (np.arange(40) % 2 == 0), 0.7 * times, np.nan)
    lives = Lives.of(times, rng.random(40) < 0.8, entry=times * 0.3 * (np.arange(40) % 3 == 0), last_good=last_good)
    found = fit_with_covariates(family, lives, load[:, None], np.array([2.5]))
    first, second = found.law.parameters().values()

    def plain(first, second, effect):
        stretch = np.exp(effect * (load - 2.5))
        exact = lives.failed & ~lives.found
        law = dict(zip(found.law.parameters(), (first, second), strict=True))
        return life_log_likelihood(lives.stretched(1 / stretch), family, **law) - np.log(stretch[exact]).sum()

    (effect,) = found.coefficients(0.9)
    assert plain(first, second, effect.value) == approx(found.log_likelihood, abs=1e-7)
    assert best(plain, [first * 1.05, second, -0.5]) == approx(found.log_likelihood, abs=1e-5)
    high = next(iter(found.intervals(0.9).values())).high
    for held in (
        best(lambda *x: plain(*x, effect.low), [first, second]),
        best(lambda *x: plain(high, *x), [second, -0.5]),
    ):
        assert 2 * (found.log_likelihood - held) == approx(CHI_SQUARE, abs=1e-3)
    without = 2 * (found.log_likelihood - fit(family, lives).log_likelihood)
    assert effect.p_value == approx(stats.chi2.sf(without, 1), rel=1e-3)


def test_a_covariate_that_parts_failures_from_survivors_has_no_estimate():
    load = np.array([1.0, 1, 1, 2, 2, 2])
    with pytest.raises(NoMaximum):
        fit_with_covariates("weibull", Lives.of([5, 7, 9, 4, 6, 8], load == 2), load[:, None], np.ones(1))


def test_a_covariate_that_follows_from_others_is_found():
    a, b = np.random.default_rng(0).normal(size=(2, 20))
    assert [first_dependent(np.column_stack(x)) for x in ((a, b), (a, b, 3 + a - 2 * b), (a, 0 * b + 0.1))] == [
        None,
        2,
        1,
    ]


def test_draws_fill_the_likelihood_regions():
    rng = np.random.default_rng(7)
    load = rng.uniform(1, 3, 30)
    found = fit_with_covariates("weibull", Lives.of(rng.weibull(2, 30) / load), load[:, None], np.ones(1))
    deviances = [2 * (found.log_likelihood - found.peak.surface.height(point)) for point in found.draws(rng, 300)]
    assert stats.kstest(deviances, stats.chi2(3).cdf).pvalue > 1e-3


@pytest.mark.parametrize("failures", [1, 12])
def test_predictive_draws_of_a_rate_follow_jeffreys(failures):
    found = fit("exponential", Lives.of(np.full(failures, 100 / failures)))
    rates = np.sort([1 / law.mean for law in found.plausible(np.random.default_rng(0), 50, predictive=True)])
    assert rates == approx(stats.gamma.ppf((np.arange(50) + 0.5) / 50, failures + 0.5) / 100, rel=1e-4)


def test_wear_has_its_peak_and_interval_on_the_plain_likelihood():
    end = np.tile(np.arange(100.0, 700, 100), 6)
    spans = end**1.3 - (end - 100) ** 1.3
    rises = np.random.default_rng(5).gamma(0.004 * spans, 0.5)
    steps = Steps(np.repeat(np.arange(6), 6), end - 100, end, np.where(rises < 0.3, 0, rises), 0.3)
    found = fit_wear(steps, 10, None)

    def plain(log_mean, log_sd, power):
        mean, sd = np.exp([log_mean, log_sd])
        shape, scale = (mean / sd) ** 2 * (end**power - (end - 100) ** power), sd**2 / mean
        level, risen = stats.gamma.logcdf(0.3, shape, scale=scale), stats.gamma.logpdf(rises, shape, scale=scale)
        return np.where(rises < 0.3, level, risen).sum()

    start = [np.log(0.002), np.log(0.03), 1.3]
    assert (steps.rise == 0).any()
    assert best(plain, start) == approx(found.log_likelihood, abs=1e-5)
    high = np.log(found.intervals(0.9)["mean"].high)
    held = best(lambda *x: plain(high, *x), start[1:])
    assert 2 * (found.log_likelihood - held) == approx(CHI_SQUARE, abs=1e-3)


def test_a_worn_unit_fails_when_its_next_step_reaches_the_limit():
    unit = WornUnit(GammaWear(0.002, 0.03, 10, 1.3), age=400, wear=6)
    chance = stats.gamma.sf(4, (0.002 / 0.03) ** 2 * (600**1.3 - 400**1.3), scale=0.03**2 / 0.002)
    assert (unit.cdf(200), unit.outlasted(1 - chance)) == approx((chance, 200))
