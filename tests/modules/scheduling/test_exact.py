import math
from dataclasses import replace

import numpy as np
import pytest

from modules.distributions import Exponential, Weibull
from modules.errors import Refusal
from modules.scheduling import exact
from modules.scheduling.problem import Item, Layout, Problem
from tests.modules.scheduling.brute_force import any_choice, expected_cost, only_due
from tests.modules.scheduling.instances import random_part, thesis_system, with_random_lives


@pytest.mark.parametrize("seed", range(60))
def test_the_policy_and_the_baseline_match_plain_recursion(seed):
    problem = with_random_lives(seed)
    least = expected_cost(problem, any_choice)
    assert bool(exact.unserved(problem)) == (least == math.inf)
    assert exact.baseline(problem)[0] == pytest.approx(expected_cost(problem, only_due), abs=1e-8)
    if math.isfinite(least):
        assert exact.best_policy(problem, 60).cost == pytest.approx(least, abs=1e-8)


def test_a_part_that_does_not_age_is_left_until_it_fails():
    problem = Problem([random_part("a", np.full(21, 3.0), Exponential(8))], np.full(21, 7.0), Layout({"a": Item()}))
    failures = 19 * (1 - math.exp(-1 / 8))  # at steps 1 to 19: one at the horizon needs no visit
    assert exact.best_policy(problem, 60).cost == pytest.approx(10 * failures)
    assert exact.baseline(problem) == pytest.approx((10 * failures, failures))


def test_at_the_time_limit_the_baseline_comes_with_a_true_bound():
    policy = exact.best_policy(thesis_system(), -1)
    assert 0 < policy.bound < 2460.50
    assert policy.cost == pytest.approx(3088.72, abs=0.01)


def test_a_state_space_too_large_is_refused():
    system = thesis_system()
    parts = [random_part(f"r{k}", system.parts[0].prices, Weibull(30, 2)) for k in range(6)]
    with pytest.raises(Refusal, match=r"states.*two_stage"):
        exact.state_count(replace(system, parts=parts))
