"""Paths with known life laws, against quadrature and a general optimizer."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import minimize
from scipy.special import gammainc

from modules.distributions import build
from modules.timescales.lives import KnownLife
from modules.timescales.paths import Paths
from modules.timescales.policies import Costs


def paths_of(laws, rates):
    return Paths([KnownLife(law) for law in laws], np.array(rates, float), np.full(len(laws), 1 / len(laws)))


def weibull(scale, shape):
    return build("weibull", {"scale": scale, "shape": shape})


@pytest.mark.parametrize(
    "law",
    [
        weibull(10, 0.3),
        weibull(10, 40),
        build("lognormal", {"mu": 2, "sigma": 2}),
        build("gamma", {"scale": 3, "shape": 4}),
        build("uniform", {"low": 4, "high": 12}),
        build("normal", {"mean": 10, "sd": 0.5}),
    ],
)
def test_mean_life_is_the_area_under_survival(law):
    limits = np.array([0.01, 3.0, 9.7, 11.0, 30.0])
    areas = [quad(law.survival, 0, limit, points=[p for p in (4, 10, 12) if p < limit] or None)[0] for limit in limits]
    assert KnownLife(law).mean_life(limits) == approx(areas, rel=1e-7)


@pytest.mark.parametrize("money", [1e-6, 1, 1e6])
def test_one_path_is_plain_age_replacement_in_any_currency(money):
    paths, costs = paths_of([weibull(1000, 2)], [1]), Costs(money, 5 * money)
    limits = paths.best_limits(costs)
    assert (limits[0], paths.objective(limits, costs) / money) == approx((510.66, 0.0040852), rel=2e-5)


@pytest.mark.parametrize("shape", [0.8, 1])
def test_lives_that_do_not_wear_run_to_failure(shape):
    assert np.isinf(paths_of([weibull(1000, shape), weibull(300, shape)], [1, 2]).best_limits(Costs(1, 5))).all()


def test_limits_sit_on_the_corners_of_fixed_and_uniform_lives():
    paths = paths_of([build("fixed", {"value": 100}), build("uniform", {"low": 30, "high": 40})], [1, 3])
    assert paths.best_limits(Costs(1, 20)) == approx([90, 30], rel=1e-8)
    assert paths.unconstrained_limits(Costs(1, 20)) == approx([100, 30], rel=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_constrained_limits_match_slsqp(seed):
    rng = np.random.default_rng(seed)
    scales, shapes, rates = rng.uniform(0.5, 3, 5), rng.uniform(1.5, 4, 5), np.cumsum(rng.uniform(0.05, 0.6, 5))
    means = np.array([weibull(*pair).expected_life() for pair in zip(scales, shapes, strict=True)])

    def objective(logs):
        hazard = (np.exp(logs) / scales) ** shapes
        return np.mean((1 + 7 * -np.expm1(-hazard)) / (means * gammainc(1 / shapes, hazard)))

    rules = {"type": "ineq", "fun": lambda logs: np.r_[-np.diff(logs), np.diff(logs + np.log(rates))]}
    found = minimize(objective, np.full(5, -1.0), constraints=rules, method="SLSQP", tol=1e-14)
    limits = paths_of(list(map(weibull, scales, shapes)), rates).best_limits(Costs(1, 8))
    assert objective(np.log(limits)) == approx(found.fun, rel=1e-9)
    assert limits == approx(np.exp(found.x), rel=1e-4)
