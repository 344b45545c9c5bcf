"""Each estimator against brute force."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from modules.timescales.combined import coefficient_of_variation, steadiest_weights
from modules.timescales.methods import ByPath, CombinedScale, SingleScale, WhicheverFirst
from modules.timescales.policies import Costs, Rectangle, is_nested, price
from modules.timescales.sample import Units
from modules.timescales.single import Ages
from tests.modules.timescales.plain import age_replacement, random_costs, random_units, yardstick

SEEDS = range(80)


def one_scale(ages, failed, count=None, path=None, shares=(1.0,)):
    count, path = np.array(count or [1] * len(ages)), np.array(path or [0] * len(ages))
    return Units(np.array([ages], float), np.array(failed, bool), count, path, np.array(shares), np.ones(len(shares)))


def test_masses_are_what_each_suspension_hands_to_older_units():
    for seed in SEEDS:
        units = random_units(seed, rows=12)
        age, mass = units.ages[0], units.count / units.count.sum()
        for row in np.argsort(age):
            if not units.failed[row] and (older := age > age[row]).any():
                mass[older] *= 1 + mass[row] / mass[older].sum()
                mass[row] = 0
        sample = units.weighted()
        assert sample.mass == approx(mass[mass > 0])
        assert sample.tail_mass == approx(mass[~units.failed].sum())


def test_masses_are_found_within_each_path():
    sample = one_scale([1, 2, 3, 5, 5 - 1e-12], [0, 1, 1, 1, 0], path=[0, 0, 0, 1, 1], shares=(0.8, 0.2)).weighted()
    assert sample.mass == approx([0.4, 0.4, 0.1, 0.1])
    assert (sample.tail_mass, sample.tail_age) == approx((0.1, 5))


def test_a_failure_at_the_limit_is_prevented():
    sample = one_scale([0.1 + 0.2, 0.3, 0.2], [1, 1, 1]).weighted()
    assert price(Rectangle(np.array([0.1 + 0.2])), sample, Costs(1, 4)).failure_probability == approx(1 / 3)


def test_ties_go_to_the_smallest_limit():
    assert SingleScale(0).fit(one_scale([1, 3], [1, 1]).weighted(), Costs(1, 3))[0].limit == 1  # both cost 1


def test_single_scale_beats_every_limit_and_holds_over_its_range_of_costs():
    for seed in SEEDS:
        sample, costs = random_units(seed, rows=15).weighted(), random_costs(seed)
        ages = sample.ages[1]
        line, objective = SingleScale(1).fit(sample, costs)
        limits = [*ages, *np.linspace(0.01, 1.1, 30) * ages.max()]
        assert objective == approx(min(age_replacement(limit, ages, sample.mass, costs) for limit in limits))
        low, high = Ages(ages, sample.mass).failure_cost_range(line.limit, costs)
        for failure, inside in (
            (low * 1.0001, low < high),
            (low * 0.9999, 0),
            (high * 0.9999, low < high),
            (high * 1.0001, 0),
        ):
            if costs.preventive < failure < np.inf and high > low * 1.001:
                assert (SingleScale(1).fit(sample, Costs(2.0, failure))[0].limit == line.limit) == inside


def test_steadiest_weights_of_two_scales_follow_equation_3_3():
    for seed in range(1, 80, 4):
        sample = random_units(seed, rows=40).weighted()
        if len(sample.mass) > 2:
            (x, y), ((vx, cov), (_, vy)) = sample.mean_ages, np.cov(sample.ages, aweights=sample.mass, ddof=0)
            g = (y * vx - x * cov) / (x * vy - y * cov)
            expected = [1 / (1 + g), g / (1 + g)] if g > 0 else np.eye(2)[np.argmin([vx / x**2, vy / y**2])]
            assert steadiest_weights(sample) == approx(expected)


def test_no_weights_of_four_scales_are_steadier():
    for seed in range(12):
        sample = random_units(seed, rows=20, scales=4).weighted()
        found = minimize(coefficient_of_variation, np.ones(4), args=(sample,), bounds=[(1e-9, None)] * 4)
        assert coefficient_of_variation(steadiest_weights(sample), sample) <= found.fun + 1e-7


def test_best_weights_match_every_line_through_two_units():
    for seed in SEEDS:
        sample, costs = random_units(seed, rows=14).weighted(), random_costs(seed)
        steps = [(a[1] - b[1], b[0] - a[0]) for a, b in combinations(sample.ages.T, 2)]
        objectives = []
        for weights in [(1, 0), (0, 1), (1, 1), *(np.abs(step) for step in steps if step[0] * step[1] > 0)]:
            ages = weights @ sample.ages
            least = min(age_replacement(limit, ages, sample.mass, costs) for limit in ages)
            objectives.append(least * (sample.mass @ ages) / sample.mean_ages[0])
        assert CombinedScale("best").fit(sample, costs)[1] == approx(min(objectives), rel=1e-8)


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize(("scales", "rows"), [(1, 10), (2, 14), (3, 7), (4, 4)])
def test_rectangle_is_the_first_of_the_best_on_the_whole_grid(scales, rows, joint):
    for seed in range(40):
        sample, costs = random_units(seed, rows, scales).weighted(), random_costs(seed)
        objectives = {}
        for limits in product(*map(np.unique, sample.ages)):
            cost, lives = yardstick((sample.ages.T / limits).max(axis=1), sample, costs)
            objectives[limits] = cost / (max(lives / sample.mean_ages) * sample.mean_ages[0] if joint else lives[0])
        least = min(objectives.values())
        first = min(limits for limits, objective in objectives.items() if objective <= least * (1 + 1e-9))
        reach = sample.ages.T / first
        met = [any(unit[j] >= max(1, *unit) * (1 - 1e-9) for unit in reach) for j in range(scales)]
        policy, objective = WhicheverFirst(joint).fit(sample, costs)
        assert objective == approx(least, rel=1e-8)
        assert policy.limits.tolist() == np.where(met, first, np.inf).tolist()


def test_paths_match_frickensteins_enumeration_and_form_a_lower_set():
    for seed in SEEDS:
        units, costs = random_units(seed, rows=12, paths=1 + seed % 5), random_costs(seed)
        sample, rates = units.weighted(), units.usage_rates
        own = [(sample.ages[0, sample.path == i], sample.mass[sample.path == i]) for i in range(len(rates))]
        least = min(
            sum(
                share * age_replacement(min(corner * np.maximum(1, rates / rate)), *lives, costs)
                for share, rate, lives in zip(units.shares, rates, own, strict=True)
            )
            for corner in map(np.array, product(*([*ages, np.inf] for ages, _ in own)))
        )
        policy, objective = ByPath().fit(sample, costs)
        limits = policy.limits[np.argsort(rates)]
        assert objective == approx(least, rel=1e-9)
        assert np.all(np.diff(np.log(limits)) < 1e-12) and np.all(np.diff(np.log(limits * np.sort(rates))) > -1e-12)


@pytest.mark.parametrize("method", [SingleScale(1), CombinedScale("min_cv"), ByPath()])
def test_dearer_failures_never_lengthen_these_limits(method):
    for seed in SEEDS:
        sample = random_units(seed, rows=12, paths=3).weighted()
        assert is_nested([(cost, method.fit(sample, Costs(1, cost))[0]) for cost in (3, 1.5, 2, 11, 5)])


@pytest.mark.parametrize(
    "method",
    [SingleScale(1), CombinedScale("min_cv"), CombinedScale("best"), WhicheverFirst(), WhicheverFirst(True), ByPath()],
)
@pytest.mark.parametrize("factors", [(1 / 60, 1), (1, 1.609344), (1e9, 1e-7)])
def test_changing_a_unit_changes_no_decision(method, factors):
    for seed in range(40):
        units, costs = random_units(seed, rows=15, paths=3), random_costs(seed)
        scaled = replace(
            units, ages=units.ages * np.array(factors)[:, None], usage_rates=units.usage_rates * factors[1] / factors[0]
        )
        before, after = (method.fit(u.weighted(), costs)[0] for u in (units, scaled))
        assert after.limits == approx(
            before.limits * (factors[0] if method == ByPath() else np.array(factors)), rel=1e-6, abs=0
        )
