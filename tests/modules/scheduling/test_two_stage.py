import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from modules.distributions import Weibull
from modules.scheduling.scenarios import Scenario, Slicing, slice_means
from modules.scheduling.solver import Settings
from modules.scheduling.two_stage import TwoStage
from tests.modules.scheduling.brute_force import first_decisions
from tests.modules.scheduling.instances import random_part, small, thesis_system


def with_scenarios(seed):
    problem, rng = small(seed, most_parts=4, most_steps=6), np.random.default_rng([seed, 2])
    scenarios = [
        Scenario(
            "",
            chance,
            {
                part.name: (int(rng.integers(rng.random() < 0.9, 7)), *rng.integers(1, 6, rng.integers(2)).tolist())
                for part in problem.parts
                if rng.random() < 0.7
            },
        )
        for chance in rng.dirichlet(np.ones(3))
    ]
    return problem, scenarios


@pytest.mark.parametrize("seed", range(50))
def test_the_decision_and_every_alternative_match_brute_force(seed):
    problem, scenarios = with_scenarios(seed)
    each = [first_decisions(scenario.applied_to(problem)) for scenario in scenarios]
    weights = np.array([scenario.probability for scenario in scenarios])
    totals = {chosen: weights @ [one[chosen] for one in each] for chosen in each[0]}
    model = TwoStage(problem, scenarios, Settings(gap=0))
    assert bool(model.unserved) == (min(totals.values()) == math.inf)
    if model.unserved:
        return
    decision = model.decide(60)
    now = tuple(np.flatnonzero(decision.plans[0][:, 0]))
    assert (decision.cost, totals[now], decision.gap) == pytest.approx((min(totals.values()),) * 2 + (0,), abs=1e-7)
    assert model.with_foresight(60).cost == pytest.approx(weights @ [min(one.values()) for one in each], abs=1e-7)
    for i, other in enumerate(model.alternatives(decision, 60)):
        least = min(total for chosen, total in totals.items() if (i in chosen) != (i in now))
        assert (other.cost, other.gap) == pytest.approx((least, 0), abs=1e-7)

    hurried = TwoStage(problem, scenarios, Settings()).decide(0)
    assert hurried.bound - 1e-7 <= decision.cost <= hurried.cost + 1e-7 < math.inf
    assert all((plan[:, 0] == hurried.plans[0][:, 0]).all() for plan in hurried.plans)


def test_slice_means_of_example_5_5():
    assert slice_means(Weibull(300, 2), 0.0, 4) == pytest.approx([104, 206, 299, 455.2], abs=0.7)


def test_a_sample_uses_each_slice_equally_often_and_follows_the_seed():
    system = thesis_system()
    problem = replace(system, parts=[random_part(f"r{k}", system.parts[0].prices, Weibull(30, 2)) for k in range(40)])
    sample = Slicing(4, most=20, seed=5).scenarios(problem)
    assert sum(scenario.probability for scenario in sample) == pytest.approx(1)
    assert Counter(scenario.lives["r7"] for scenario in sample) == {(10,): 5, (21,): 5, (30,): 5, (46,): 5}
    assert sample == Slicing(4, 20, 5).scenarios(problem) != Slicing(4, 20, 6).scenarios(problem)
