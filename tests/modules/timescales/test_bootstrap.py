from itertools import product

import numpy as np
from pytest import approx

from modules.timescales import bootstrap as module
from modules.timescales.bootstrap import bootstrap
from modules.timescales.methods import ByPath, CombinedScale, SingleScale, WhicheverFirst
from modules.timescales.policies import Costs
from modules.timescales.sample import Units
from tests.modules.timescales.plain import age_replacement, random_units


def test_resamples_keep_each_paths_size_share_and_rate():
    units = random_units(1, rows=30, paths=3)
    again = units.resampled(np.random.default_rng(0))
    assert np.bincount(again.path, again.count).tolist() == np.bincount(units.path, units.count).tolist()
    assert np.bincount(again.weighted().path, again.weighted().mass) == approx(units.shares)
    assert again.usage_rates.tolist() == units.usage_rates.tolist()


def test_the_correction_matches_the_list_of_all_resamples():
    ages, costs, quarter = np.array([2.0, 5.0, 5.0, 9.0]), Costs(1, 4), np.full(4, 0.25)
    gaps, limits = [], []
    for drawn in map(np.array, product(ages, repeat=4)):
        rate, limit = min((age_replacement(limit, drawn, quarter, costs), limit) for limit in drawn)
        limits.append(limit)
        gaps.append(age_replacement(limit, ages, quarter, costs) - rate)
    counted = Units(np.array([[2.0, 5, 9]]), np.ones(3, bool), np.array([1, 2, 1]), np.zeros(3, int), *np.ones((2, 1)))
    [resamples] = bootstrap(counted, [SingleScale(0)], costs, 2000, seed=0).values()
    assert abs(resamples.corrected_cost_rate(0) - np.mean(gaps)) < 4 * np.std(gaps) / 2000**0.5 < np.mean(gaps) / 4
    assert resamples.limit_intervals(0.9)[0].tolist() == [sorted(limits)[12], sorted(limits)[-13]]  # 5% of 256


def test_any_number_of_processes_gives_the_same_numbers(monkeypatch):
    monkeypatch.setattr(module, "_WORTH_PROCESSES", 0)
    monkeypatch.setattr(module, "_BATCH_SECONDS", 0.02)
    units, methods = random_units(2, rows=30, paths=3), [CombinedScale("best"), WhicheverFirst(), ByPath()]
    one, two, other = (bootstrap(units, methods, Costs(1, 5), 20, *run) for run in ((0, 1), (0, 2), (1, 1)))
    for method in methods:
        assert len(one[method].limits) == 20
        assert all(map(np.array_equal, vars(one[method]).values(), vars(two[method]).values()))
        assert not np.array_equal(one[method].on_resample, other[method].on_resample)
