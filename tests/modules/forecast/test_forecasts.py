"""The exact forecast, the simulation and the approximations, against closed forms and a plain enumeration."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from modules.distributions import Exponential, Fixed, Gamma, Lognormal, Normal, Uniform, Weibull
from modules.forecast import approximations
from modules.forecast.counts import Count, convolve_rows
from modules.forecast.exact import ACCURACY, exact_forecast, has_exact, removals_within
from modules.forecast.fleet import Fleet, Spares
from modules.forecast.life import Life, Steps
from modules.forecast.simulation import simulate
from tests.modules.forecast import plain_fleet


def fleet(ages, hours):
    return Fleet(np.array(ages, dtype=float), np.array(hours, dtype=float))


def solve(life, fleets, spares=None):
    forecast, uncertainty = exact_forecast(life, fleets, spares or Spares())
    assert uncertainty < ACCURACY
    return forecast


def counts_of(forecast):
    return [*forecast.periods, forecast.total, *forecast.in_shop]


def gap(first, second):
    size = max(len(first), len(second))
    return np.abs(np.pad(first, (0, size - len(first))) - np.pad(second, (0, size - len(second)))).max()


@pytest.mark.parametrize("shape", [0.3, 0.6, 2, 25])
def test_gamma_lives_add_up_to_gamma_times(shape):
    forecast = solve(Life({"usage": Gamma(400 / shape, shape)}), [fleet([0], [333.3, 777.7])])
    first, both = (stats.gamma.cdf(t, shape * np.arange(1, 200), scale=400 / shape) for t in (333.3, 1111))
    assert forecast.periods[0].mean == pytest.approx(first.sum(), rel=ACCURACY)
    assert forecast.periods[1].mean == pytest.approx(both.sum() - first.sum(), rel=ACCURACY)
    assert gap(forecast.total.probabilities, -np.diff(both, prepend=1)) < 5e-4


def test_a_narrow_life_is_not_smeared():
    forecast = solve(Life({"usage": Normal(100, 0.5)}), [fleet([0], [300.5])])
    assert forecast.total.mean == pytest.approx(2 + stats.norm.cdf(0.5 / (0.5 * 3**0.5)), rel=ACCURACY)


def test_narrow_lives_of_listed_spares_add_up():
    forecast = solve(Life({"usage": Normal(100, 1)}), [fleet([30], [211])], Spares(np.array([10.0, 50.0])))
    assert forecast.total.mean == pytest.approx(2 + stats.norm.cdf(211, 70 + 90 + 50, 3**0.5), rel=ACCURACY)


def test_many_short_lives_give_a_poisson_count():
    total = solve(Life({"usage": Exponential(10.3)}), [fleet([5, 50], [618])]).total
    assert gap(total.probabilities, stats.poisson.pmf(np.arange(300), 120)) < 1e-4


def test_units_in_the_shop_follow_palms_theorem_through_idle_periods():
    hours, law = [100, 0, 250.5, 0], Lognormal(0, 0.6)
    spares = Spares(turnaround=law, in_shop=np.array([1.0, 2.5]))
    forecast = solve(Life({"usage": Exponential(80)}), [fleet([0, 10, 20], hours)], spares)
    for end, (in_shop, old) in enumerate(zip(forecast.in_shop, [1, 1, 0, 0], strict=True), 1):
        mean = sum(3 * hours[i] / 80 * quad(law.survival, end - i - 1, end - i)[0] for i in range(end))
        assert in_shop.mean - old == pytest.approx(mean, rel=ACCURACY)
        assert gap(in_shop.probabilities[old:], stats.poisson.pmf(np.arange(60), mean)) < 3e-4


def random_lumps(seed, positions):
    """Multiples of 0.1 or 0.7, which tie often and round badly; or, every third time, numbers with no common step."""
    rng = np.random.default_rng(seed)
    step = rng.choice([0.1, 0.7])

    def draw(low, high, size):
        return np.round(rng.uniform(low, high, size) if seed % 3 == 0 else step * rng.integers(low, high, size), 6)

    ages = np.unique(draw(3, 9, 3)).tolist()
    last = float(draw(9, 12, 1)[0])
    chances = rng.uniform(0.1, 0.6, len(ages)).tolist()
    places = [
        (draw(0, 9, 1)[0], (draw(1, 7 - positions, 3) * (rng.random(3) < 0.85)).tolist()) for _ in range(positions)
    ]
    life = Life({"usage": None}, ages, chances, last)
    return life, [*zip(ages, chances, strict=True), (last, 1.0)], places, draw(0, 9, 3), rng.choice([0, 0.5, 1, 1.5])


def enumerated(removal, places, shelf, turnaround):
    outcomes = plain_fleet.histories(removal, places, shelf.tolist())
    spans = [(0, 1), (1, 2), (2, 3), (0, 3), *((end - turnaround, end) for end in (1, 2, 3))]
    return [plain_fleet.distribution(outcomes, *span) for span in spans]


@pytest.mark.parametrize("seed", range(30))
def test_lumps_and_ties_are_exact(seed):
    life, removal, places, shelf, turnaround = random_lumps(seed, positions=1 + seed % 2)
    shelf = shelf if len(places) == 1 else shelf[:0]
    forecast = solve(life, [fleet([age], hours) for age, hours in places], Spares(shelf, turnaround=Fixed(turnaround)))
    for count, expected in zip(counts_of(forecast), enumerated(removal, places, shelf, turnaround), strict=True):
        assert gap(count.probabilities, expected) < 1e-9
    assert forecast.total.by_cause.sum() == pytest.approx(forecast.total.mean)


@pytest.mark.parametrize("seed", range(12))
def test_the_simulation_shares_the_shelf_in_calendar_order(seed):
    life, removal, places, shelf, turnaround = random_lumps(seed, positions=2)
    fleets = [fleet([age], hours) for age, hours in places]
    forecast = simulate(life, fleets, Spares(shelf, turnaround=Fixed(turnaround)), 8000, seed % 2 == 0, seed)
    for count, expected in zip(counts_of(forecast), enumerated(removal, places, shelf, turnaround), strict=True):
        assert gap(count.probabilities, expected) < 0.03
        assert all(expected[removals] > 0 for removals in np.flatnonzero(count.probabilities))


def test_tied_removals_take_spares_in_listed_order():
    life, spares = Life({"usage": None}, max_time=0.9), Spares(np.array([0.8]))
    busy, idle = fleet([0.7], [0.2, 0.1]), fleet([0.6], [0.3, 0])
    for fleets, second in (([busy, idle], 1), ([idle, busy], 0)):
        assert [count.mean for count in simulate(life, fleets, spares, 4, True, 1).periods] == [2, second]
        assert approximations.mean_life(life, fleets, spares.ages).tolist() == [2, second]


def test_spares_drawn_at_random_are_hypergeometric():
    spares = Spares(np.array([990.0, 990.0, 0.0, 0.0]), at_random=True)
    fleets = [fleet([950, 950], [50, 10])]
    second = simulate(Life({"usage": None}, max_time=1000), fleets, spares, 20000, True, 1).periods[1]
    assert second.probabilities == pytest.approx([1 / 6, 4 / 6, 1 / 6], abs=0.015)
    assert not has_exact(fleets, spares)


@pytest.mark.parametrize(
    ("usage", "turnaround"),
    [
        ({"wear": Weibull(700, 3), "infancy": Weibull(3000, 0.5)}, Exponential(0.1)),
        ({"usage": Uniform(250, 800)}, Uniform(0.5, 2)),
        ({"usage": Steps(np.linspace(1.3, 990.7, 400), np.full(400, 0.003))}, Fixed(1.25)),
    ],
)
def test_the_two_methods_agree_on_mixed_lives(usage, turnaround):
    life, spares = Life(usage, [300.3, 600.6], [0.2, 0.3], 1000), Spares(turnaround=turnaround)
    fleets = [fleet([0, 150.15, 300.3, 712.9], [150.15, 0, 450.45]), fleet([33.3], [500, 400.1, 17])]
    exact, simulated = solve(life, fleets, spares), simulate(life, fleets, spares, 100_000, False, 3)
    for first, second in zip(counts_of(exact), counts_of(simulated), strict=True):
        assert abs(first.mean - second.mean) < 4 * first.sd / 100_000**0.5
        assert gap(first.probabilities, second.probabilities) < 0.007
    assert simulated.total.by_cause == pytest.approx(exact.total.by_cause, abs=0.02)


def test_the_unit_of_time_changes_nothing():
    def totals(unit):
        life = Life({"usage": Weibull(1800 * unit, 1.6)}, [300 * unit, 600 * unit], 0.2, 900 * unit)
        forecast = solve(life, [fleet(np.array([0, 150, 600]) * unit, np.array([150, 150, 450]) * unit)])
        return [count.mean for count in counts_of(forecast)]

    for unit in (1e-7, 1 / 3, 1e7):
        assert totals(unit) == pytest.approx(totals(1), rel=1e-6)


def test_the_seed_alone_decides_the_simulation():
    life, fleets = Life({"usage": Weibull(500, 2)}), [fleet(np.arange(700), [100, 100])]
    one, two, other = (simulate(life, fleets, Spares(), 2000, True, *how).total for how in ((0, 1), (0, 2), (1, 1)))
    assert np.array_equal(one.probabilities, two.probabilities) and one.standard_error == two.standard_error
    assert one.mean != other.mean


def test_positions_may_each_fly_their_own_hours():
    life = Life({"usage": Weibull(500, 2)}, [300], 0.4, 700)
    ages, hours = np.array([0, 150, 299.5, 650]), np.array([300, 150, 812.3, 49.9])
    apart = solve(life, [fleet([age], [flown]) for age, flown in zip(ages, hours, strict=True)]).total
    assert gap(removals_within(life, ages, hours)[0].probabilities, apart.probabilities) < 2e-4


def test_the_mean_life_rule_keeps_a_removal_at_the_end_of_a_period():
    life, fleets = Life({"usage": Uniform(0, 1000)}), [fleet([0, 400], [300, 200, 500])]
    assert approximations.mean_life(life, fleets, np.zeros(0)).tolist() == [1, 1, 2]
    assert approximations.steady_state(life, fleets) == pytest.approx([1.2, 0.8, 2])


def test_a_large_sum_of_counts_is_binomial():
    total = Count(convolve_rows(np.tile([0.7, 0.3], (5001, 1))), np.zeros(0))
    assert (total.mean, total.sd) == pytest.approx((1500.3, math.sqrt(5001 * 0.21)), rel=1e-9)
    assert total.interval(0.9) == tuple(stats.binom.ppf([0.05, 0.95], 5001, 0.3))


def test_a_level_that_is_just_reached_counts_as_reached():
    count = Count(np.array([0.7, 0.1, 0.1, 0.1]), np.zeros(0))
    assert [count.quantile(level) for level in (0.7, 0.8, 0.9, 0.901)] == [0, 1, 2, 3]
    assert count.excess(1) == pytest.approx(0.3)


def test_a_large_fleet_is_right_to_a_small_part_of_its_scatter():
    total = solve(Life({"usage": Gamma(500, 0.7)}), [fleet(np.zeros(20_000), [1111])]).total
    expected = 20_000 * stats.gamma.cdf(1111, 0.7 * np.arange(1, 200), scale=500).sum()
    assert abs(total.mean - expected) < 0.005 * total.sd
