from dataclasses import replace

import numpy as np
import pytest
from joblib import parallel_config

from modules.scheduling import exact, policies, simulation
from modules.scheduling.policies import State
from modules.scheduling.problem import Item, Layout, Part, Problem
from modules.scheduling.scenarios import Slicing
from modules.scheduling.simulation import judge, tuned
from modules.scheduling.solver import Settings
from tests.modules.scheduling.brute_force import expected_cost
from tests.modules.scheduling.instances import thesis_system, with_random_lives


def expectation(problem, rule):
    """The exact expected cost of a rule that acts only when something is due."""
    return expected_cost(problem, lambda step, clocks, due: [rule.act(State(step, clocks)).replaced if due else ()])


def assert_near(record, expected):
    assert abs(record.costs.mean() - expected) <= 4 * record.costs.std(ddof=1) / len(record.costs) ** 0.5 + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_the_simulated_baseline_matches_the_exact_one(seed):
    problem = with_random_lives(seed)
    problem = replace(problem, visit_costs=np.nan_to_num(problem.visit_costs, posinf=40))
    assert_near(judge(problem, {"due": policies.WhenDue(problem)}, 300, seed)["due"], exact.baseline(problem)[0])


def test_simulated_rules_match_their_exact_expectations_and_none_beats_the_best_policy():
    problem = thesis_system(steps=20)
    rules = {
        "resolve": policies.Resolving(problem, Slicing(2), Settings()),
        "fixed": policies.FixedPartsOnly(problem, Settings()),
        "chance": policies.FixedPartsOnly(problem, Settings(), failure_chance_limit=0.5),
        "age": policies.ByAge(problem, 5),
        "value": policies.ByValue(problem, 4),
    }
    least = exact.best_policy(problem, 60).cost
    for name, record in judge(problem, rules, 200, 1).items():
        expected = expectation(problem, rules[name])
        assert_near(record, expected)
        assert expected >= least - 1e-9


def test_workers_change_nothing(monkeypatch):
    monkeypatch.setattr(simulation, "_SECONDS_ALONE", 0)
    problem = thesis_system(steps=20)
    rules = {"age": policies.ByAge(problem, 3)}
    with parallel_config(backend="threading"):
        alone, together = (judge(problem, rules, 11, 7, workers)["age"].costs for workers in (1, 2))
    assert alone.tolist() == together.tolist()


def shop(*parts):
    built = [Part(f"p{k}", np.full(21, float(price)), (left, life)) for k, (price, left, life) in enumerate(parts)]
    return Problem(built, np.full(21, 100.0), Layout({part.name: Item() for part in built}))


def test_the_value_policy_is_svenssons():
    # Due; dear and worth 100; dear and worth 150; cheap and short-lived; cheap with the least life to keep it.
    problem = shop((10, 0, 10), (500, 2, 10), (500, 3, 10), (50, 3, 10), (50, 4, 10))
    assert policies.ByValue(problem, 4).act(State(5, (0, 2, 3, 3, 4))).replaced == {0, 1, 3}


def test_the_age_policy_waits_for_a_visit_and_is_tuned_to_join_them():
    problem = shop((10, 10, 10), (10, 12, 12))
    assert policies.ByAge(problem, 5).act(State(9, (1, 3))).replaced == set()
    assert tuned(problem, policies.ByAge) == 3


def test_the_hazard_limit_adds_an_old_part_to_a_visit():
    rule = policies.FixedPartsOnly(thesis_system(), Settings(), hazard_limit=0.1)  # reached at age 7.7
    assert [3 in rule.act(State(9, (0, 4, 8, age))).replaced for age in (7, 8)] == [False, True]
