import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, special

from modules.distributions import IDB, Exponential, Fixed, Gamma, Lognormal, Uniform, Weibull
from modules.errors import Refusal
from modules.estimation.remaining import LawAtAge, mean_life
from modules.estimation.scenarios import bracket_means, discretize

METHODS = ["sup", "wasserstein", "bracket", "moment"]
EXPONENTIAL = LawAtAge(Exponential(1), 7)
LAWS = st.sampled_from([Weibull(9, 0.7), Weibull(9, 5), Gamma(3, 2), Lognormal(2, 0.6), Uniform(4, 30), Fixed(12)])


@given(LAWS, st.floats(0, 10), st.sampled_from(METHODS), st.integers(1, 6), st.sampled_from([None, 0.5, 7]))
def test_scenarios_are_a_distribution_at_the_stated_distance(law, age, method, points, step):
    life = LawAtAge(law, age)
    times, probabilities, distance = discretize(life, method, points, step)
    assert (np.diff(times) > 0).all() and (probabilities >= 0).all() and probabilities.sum() == approx(1)
    if step:
        assert len(times) == points and times / step == approx(np.maximum(np.round(times / step), 1))
    grid = np.r_[np.linspace(0, 2 * times[-1], 500), times * (1 - 1e-12), times]
    assert abs(life.cdf(grid) - (times <= grid[:, None]) @ probabilities).max() == approx(distance, abs=1e-6)


@given(LAWS, st.integers(1, 30))
def test_slice_means_average_to_the_mean(law, slices):
    assert bracket_means(law, 0, slices).mean() == approx(law.expected_life(), rel=1e-9)


def test_slice_means_of_an_exponential():
    assert bracket_means(Exponential(1), 50, 2) == approx([1 - math.log(2), 1 + math.log(2)])


def test_a_long_tail_keeps_its_mean():
    assert mean_life(LawAtAge(Lognormal(0, 6), 0)) == approx(math.exp(18))


@pytest.mark.parametrize("points", [1, 3, 10, 20])
def test_matching_an_exponentials_moments_is_gauss_laguerre(points):
    times, probabilities, _ = discretize(EXPONENTIAL, "moment", points)
    nodes, weights = special.roots_laguerre(points)
    assert times == approx(nodes, rel=1e-4)
    assert probabilities == approx(weights, abs=1e-5)


def test_a_life_without_a_mean_has_no_brackets():
    life = LawAtAge(IDB(0, 1, 1), 0)  # survival 1 / (1 + t)
    assert mean_life(life) == math.inf
    with pytest.raises(Refusal, match="too long"):
        discretize(life, "bracket", 3, 1)


def test_moments_out_of_reach_are_refused():
    with pytest.raises(Refusal, match="fewer points"):
        discretize(LawAtAge(Lognormal(0, 3), 0), "moment", 10)


def test_on_a_grid_the_highest_moments_are_dropped_until_the_rest_can_be_met():
    times, probabilities, _ = discretize(EXPONENTIAL, "moment", 3, 0.1)
    assert np.linalg.solve(np.vander(times, increasing=True).T, [1, 1, 2]).min() < 0
    assert probabilities == approx(np.linalg.pinv([np.ones(3), times]) @ [1, 1])
    assert discretize(EXPONENTIAL, "moment", 3, 5).probabilities == approx([1 / 3] * 3)  # even the mean is too low


def test_brackets_on_a_grid_beat_every_other_cut():
    times, probabilities, _ = discretize(EXPONENTIAL, "bracket", 2, 0.25)

    def miss(share):
        cut = -math.log1p(-share)
        return (1 - cut * (1 - share) / share - times[0]) ** 2 + (1 + cut - times[1]) ** 2

    assert probabilities[0] == approx(optimize.minimize_scalar(miss, bounds=(0, 1)).x, abs=1e-4)


def test_ties_take_the_earlier_node():
    assert discretize(LawAtAge(Uniform(0, 5), 0), "sup", 1, 1).times.tolist() == [2]
