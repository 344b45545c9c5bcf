"""One suite for every law, against scipy.stats and against integration."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from framework.context import Context
from framework.laws import Law, resolve_law
from framework.validation import validate
from modules.distributions import (
    IDB,
    Competing,
    Exponential,
    Fixed,
    Gamma,
    GammaWear,
    Gompertz,
    Loglogistic,
    Lognormal,
    Normal,
    Uniform,
    Weibull,
    Weibull3,
    WeibullMixture,
    build,
)
from modules.errors import Refusal

WITH_SCIPY = [
    (Exponential(8), stats.expon(scale=8)),
    (Weibull(10, 0.6), stats.weibull_min(0.6, scale=10)),
    (Weibull(1e9, 4), stats.weibull_min(4, scale=1e9)),
    (Gamma(100, 2), stats.gamma(2, scale=100)),
    (Gamma(3, 0.4), stats.gamma(0.4, scale=3)),
    (Lognormal(4.5, 0.8), stats.lognorm(0.8, scale=math.exp(4.5))),
    (Normal(3, 2), stats.truncnorm(-1.5, math.inf, 3, 2)),
    (Uniform(15, 20), stats.uniform(15, 5)),
    (IDB(0.02, 0, 0), stats.rayleigh(scale=math.sqrt(1 / 0.02))),
    (IDB(0, 0.5, 3), stats.lomax(6, scale=2)),
    (Loglogistic(9, 3.5), stats.fisk(3.5, scale=9)),
    (Gompertz(30, 0.02), stats.gompertz(0.02, scale=30)),
    (Weibull3(6, 1.5, 3), stats.weibull_min(1.5, 3, 6)),
    (WeibullMixture(0.3, 10, 2, 10, 2), stats.weibull_min(2, scale=10)),
    (Competing((Weibull(10, 2), Weibull(20, 2))), stats.weibull_min(2, scale=(10**-2 + 20**-2) ** -0.5)),
]
SHARES = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 0.9999])


@pytest.mark.parametrize(("law", "peer"), WITH_SCIPY, ids=[repr(law) for law, _ in WITH_SCIPY])
class TestAgainstScipy:
    def test_functions(self, law, peer):
        ages = peer.ppf(SHARES)
        assert law.quantile(SHARES) == pytest.approx(ages, rel=1e-7)
        assert law.cdf(ages) == pytest.approx(SHARES, rel=1e-7)
        assert law.density(ages) == pytest.approx(peer.pdf(ages), rel=1e-7)
        assert law.hazard(ages) == pytest.approx(peer.pdf(ages) / peer.sf(ages), rel=1e-7)

    def test_moments(self, law, peer):
        assert (law.expected_life(), law.standard_deviation()) == pytest.approx((peer.mean(), peer.std()), rel=1e-7)

    def test_remaining_life_is_conditional_on_age(self, law, peer):
        age = peer.median()
        lives = law.sample(np.random.default_rng(1), 2000, age)
        assert stats.kstest(lives, lambda t: 1 - peer.sf(age + t) / 0.5).pvalue > 1e-3

    def test_a_study_file_can_hold_it(self, law, peer):
        assert build(law.family, law.parameters()) == law
        assert resolve_law(validate(Law, law.as_table()), "life", Context()) == law


def test_the_bathtub_gathers_its_stated_hazard():
    law = IDB(delta=1e-4, kappa=0.5, gamma=0.1)
    level = quad(lambda t: 1e-4 * t + 0.1 / (1 + 0.5 * t), 0, 120)[0]
    assert law.cumulative_hazard(120) == pytest.approx(level)
    assert law.inverse_cumulative_hazard(level) == pytest.approx(120)


def test_a_very_old_part_has_a_failure_probability_though_its_survival_underflows():
    assert Weibull(100, 3).survival(1000) == 0
    assert Weibull(100, 3).cdf(1, age=1000) == pytest.approx(0.95036, abs=1e-5)
    assert Gamma(1, 2).cdf(1, age=5000) == pytest.approx(1 - math.exp(-1) * 5002 / 5001)


def test_a_fixed_life_ends_exactly_then():
    assert Fixed(5).survival([4.9, 5]).tolist() == [1, 0]
    assert Fixed(5).quantile(0.3, age=2) == 3


def test_a_rate_is_the_reciprocal_of_mean_or_scale():
    assert build("exponential", {"rate": 0.25}) == Exponential(4)
    assert build("gamma", {"shape": 2, "rate": 0.25}) == Gamma(4, 2)


@pytest.mark.parametrize(
    ("dist", "parameters", "words"),
    [
        ("weibul", {}, "did you mean 'weibull'"),
        ("weibull", {"scale": 1}, "takes scale and shape, got scale"),
        ("weibull", {"scale": 1, "shape": -2}, "shape: must be above 0, got -2"),
        ("exponential", {"mean": 1, "rate": 1}, "either mean or rate"),
        ("uniform", {"low": 2, "high": 2}, "high: must be above low"),
        ("idb", {"delta": 0, "kappa": 1, "gamma": 0}, "cannot both be 0"),
        ("normal", {"mean": math.inf, "sd": 1}, "finite"),
    ],
)
def test_what_is_no_law_is_refused(dist, parameters, words):
    with pytest.raises(Refusal, match=words):
        build(dist, parameters)


def test_a_tail_too_heavy_for_a_moment_gives_infinity():
    assert IDB(0, 1, 0.9).expected_life() == IDB(0, 1, 1.5).standard_deviation() == math.inf
    assert IDB(0, 1, 1.5).expected_life() == pytest.approx(2)


def test_a_mixture_weighs_its_parts():
    law, ages = WeibullMixture(0.2, 8, 0.9, 1200, 14), np.array([0.01, 8, 300, 1100, 1400])
    first, second = stats.weibull_min(0.9, scale=8), stats.weibull_min(14, scale=1200)
    assert law.survival(ages) == pytest.approx(0.2 * first.sf(ages) + 0.8 * second.sf(ages), rel=1e-12)
    assert law.hazard(ages) * law.survival(ages) == pytest.approx(0.2 * first.pdf(ages) + 0.8 * second.pdf(ages))
    assert law.expected_life() == pytest.approx(0.2 * first.mean() + 0.8 * second.mean())


def test_each_competitor_ends_its_share_of_lives():
    assert Competing((Exponential(1), Exponential(3))).shares() == pytest.approx([0.75, 0.25])
    law = Competing((Weibull3(5, 2, 4), Lognormal(2, 1)))
    first = quad(lambda t: float(law.of[0].hazard(t) * law.survival(t)), 4, 60)[0]
    assert law.shares()[0] == pytest.approx(first, abs=1e-6)


def test_wear_reaches_its_limit_when_a_simulated_path_does():
    law, ages = GammaWear(mean=0.02, sd=0.1, limit=10, exponent=1.1), np.arange(1.0, 700)
    steps = np.random.default_rng(2).gamma(0.04 * np.diff(ages**1.1, prepend=0), 0.5, (4000, len(ages)))
    assert np.abs((steps.cumsum(axis=1) >= 10).mean(axis=0) - law.cdf(ages)).max() < 1.95 / math.sqrt(4000)
    assert quad(lambda t: float(law.hazard(t)), 0, 400)[0] == pytest.approx(law.cumulative_hazard(400), rel=1e-7)
    assert law.cumulative_hazard(1e5) < law.cumulative_hazard(1e6) < math.inf


@pytest.mark.parametrize(
    "law",
    [WeibullMixture(0.2, 8, 0.9, 1200, 14), Competing((Weibull3(5, 2, 4), Gamma(9, 3))), GammaWear(0.002, 0.012, 10)],
    ids=repr,
)
def test_many_levels_are_inverted_at_once(law):
    levels = np.append(np.geomspace(1e-9, 500, 5000), [0, math.inf])
    assert law.cumulative_hazard(law.inverse_cumulative_hazard(levels)) == pytest.approx(levels, rel=1e-9)


def test_a_heavy_tail_has_no_mean():
    assert (Loglogistic(1, 1).expected_life(), Loglogistic(1, 2).standard_deviation()) == (math.inf, math.inf)
