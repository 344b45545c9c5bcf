"""The compiled loop against the plain interpreter of tests/reference, on random studies.

To explore further, widen the ranges of seeds. `random_study(seed, ...)` gives back a study that failed.
"""

import numpy as np
import pytest

import framework
from tests.reference.comparison import Undecided, exact_differences, sampled, scores, simulated
from tests.reference.interpreter import Backlog, Endless
from tests.reference.studies import random_study

TECHNIQUES = (
    {"rare_events": False, "antithetic": False},
    {"rare_events": False, "antithetic": True},
    {"rare_events": True, "antithetic": False},
)


def assert_exact(seeds, stretch=1):
    compared = 0
    for seed in seeds:
        study = random_study(seed)
        study["simulation"]["horizon"] *= stretch
        try:
            assert exact_differences(study) == {}, f"seed {seed}"
            compared += 1
        except Endless:
            with pytest.raises(framework.StudyError, match=r"without end|faster than they end"):
                simulated(study, runs=2)
        except (Backlog, Undecided):
            pass
    assert compared >= 0.7 * len(seeds)


def assert_alike(seeds, size, recurrent):
    found = []
    for seed in seeds:
        study = random_study(seed, chancy=True, recurrent=recurrent)
        try:
            sample = sampled(study, size)
        except (Backlog, Endless):
            continue
        for technique in TECHNIQUES:
            effort = 1e7 if recurrent and technique["rare_events"] else 1e6
            off = scores(sample, simulated(study, precision=0.03, max_events=effort, **technique))
            assert {path: score for path, score in off.items() if abs(score) > 5} == {}, f"seed {seed}, {technique}"
            found += off.values()
    assert len(found) > 10 * len(seeds)
    assert np.sqrt(np.mean(np.square(found))) < 1.5


@pytest.mark.parametrize("first", [0, 100, 200])
def test_fixed_lives_agree_exactly(first):
    assert_exact(range(first, first + 100))


def test_fixed_lives_agree_exactly_over_thousands_of_events():
    assert_exact(range(1000, 1010), stretch=40)


def test_random_lives_agree_over_a_horizon():
    assert_alike(range(12), size=150, recurrent=False)


def test_random_lives_agree_in_the_long_run():
    assert_alike(range(100, 106), size=5000, recurrent=True)
