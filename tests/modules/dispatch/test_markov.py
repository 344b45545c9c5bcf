import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from modules.dispatch.inspection import inspection_interval, mean_stay
from modules.dispatch.markov import Control, classify


def random_control(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 7)
    classes = tuple(rng.choice(["long", "long", "short", "none"], size).tolist())
    return Control(rng.uniform(1e-6, 9e-6), 10 ** rng.uniform(-6, -3, size), 10 ** rng.uniform(-7, -4, size), classes)


@given(st.integers(0, 10_000))
def test_the_sum_is_the_stationary_rate_of_its_markov_chain(seed):
    control, stays = random_control(seed), {"short": 250, "long": 1700, "none": 1e-30}
    hazards = control.base_rate + np.r_[0, control.added_rates]
    jumps = np.zeros((len(hazards),) * 2)
    jumps[0, 1:] = control.rates
    jumps[1:, 0] = hazards[1:] + [1 / stays[one] for one in control.dispatch]
    balance = (jumps - np.diag(jumps.sum(axis=1))).T
    balance[0] = 1
    shares = np.linalg.solve(balance, np.eye(len(hazards))[0])
    assert control.lotc_rate(250, 1700) == pytest.approx(shares @ hazards, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(60))
def test_the_longest_stay_is_the_first_to_reach_the_limit(seed):
    control = random_control(seed)
    stay = control.longest_stay(250, 1e-5)
    if stay == 0:
        assert control.lotc_rate(250, 0) > 1e-5
        return
    assert all(control.lotc_rate(250, one) < 1e-5 for one in np.geomspace(1e-3, 0.999 * min(stay, 1e12), 60))
    assert math.isinf(stay) or control.lotc_rate(250, stay) == pytest.approx(1e-5, rel=1e-11, abs=0)


def test_a_rate_that_passes_the_limit_and_falls_back_is_stopped_at_its_first_crossing():
    control = Control(5e-6, np.array([2e-4, 1.5e-4]), np.array([7e-5, 0.0]), ("long", "long"))
    assert control.lotc_rate(0, 5000) > 2e-5 > control.lotc_rate(0, math.inf)
    assert control.longest_stay(0, 2e-5) < 5000


def test_a_rate_on_a_class_limit_is_inside_the_class():
    assert all(classify(base * 1e-6 + (75 - base) * 1e-6, 75e-6, 100e-6) == "long" for base in range(1, 20))
    assert [classify(rate, 75e-6, 100e-6) for rate in (75.001e-6, 100e-6, 100.001e-6)] == ["short", "short", "none"]


@pytest.mark.parametrize("rate", [1e-18, 1e-9, 0.99e-6, 1.01e-6, 1e-3, 0.05])
def test_the_mean_stay_is_the_integral_and_the_interval_its_inverse(rate):
    stay = quad(lambda t: (1000 - t) * rate * math.exp(-rate * t), 0, 1000)[0] / -math.expm1(-rate * 1000)
    assert mean_stay(1000, rate) == pytest.approx(stay, rel=1e-10)
    assert inspection_interval(stay, rate) == pytest.approx(1000, rel=1e-10)
