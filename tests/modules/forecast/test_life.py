import math

import numpy as np
import pytest
from scipy.integrate import quad

from modules.distributions import IDB, Exponential, Fixed, Gamma, Lognormal, Uniform, Weibull
from modules.forecast.inversion import invert
from modules.forecast.life import Life

LAWS = [Weibull(900, 0.4), Weibull(900, 7), Gamma(300, 2.5), Lognormal(6, 1.5), Uniform(200, 1500), Exponential(700)]


def test_a_unit_aged_exactly_an_inspection_has_passed_it():
    life = Life({"usage": Exponential(1000)}, [300, 600], [0.1, 0.2], 900)
    expected = [math.exp(-0.2999), 0.9 * math.exp(-0.3), 0.72 * math.exp(-0.6), 0]
    assert life.survival([299.9, 300, 600, 900]) == pytest.approx(expected)
    assert life.usage_survival(900) == pytest.approx(math.exp(-0.9))
    lives, chances = life.lumps(300)
    assert lives.tolist() == [300, 600]
    assert chances == pytest.approx([0.2 * math.exp(-0.3), 0.8 * math.exp(-0.6)])


def test_at_equal_ages_usage_acts_first_then_inspection_then_maximum_time():
    assert Life({"usage": Fixed(500)}, [500], 0.3, 500).shares() == {"usage": 1, "inspection": 0, "max_time": 0}
    assert Life({"usage": None}, [500], 0.3, 500).shares() == {"usage": 0, "inspection": 0.3, "max_time": 0.7}


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_the_mean_of_usage_alone_is_that_of_its_law(law):
    assert Life({"usage": law}).mean == pytest.approx(law.expected_life(), rel=1e-10)


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_mean_residual_life_and_shares_match_direct_integration(law):
    life = Life({"first": law, "second": Weibull(2000, 2)}, [400], 0.25, 1200)

    def survival(t):
        return float(law.survival(t)) * math.exp(-((t / 2000) ** 2)) * (0.75 if t >= 400 else 1)

    for age in (0, 400, 777.7):
        area = quad(survival, age, 1200, points=[200, 400])[0]
        assert life.mean_residual(np.array([age], dtype=float))[0] == pytest.approx(area / survival(age), rel=1e-7)
    second = quad(lambda t: 2 * t / 2000**2 * survival(t), 0, 1200, points=[200, 400])[0]
    assert life.shares()["second"] == pytest.approx(second, rel=1e-6)
    assert sum(life.shares().values()) == pytest.approx(1)


def test_a_life_of_inspections_alone_may_never_end():
    life = Life({"usage": None}, [100], 0.5)
    assert life.mean == life.end == math.inf
    assert life.mean_within(300) == pytest.approx(200)


def test_an_age_whose_survival_underflows_is_still_reachable():
    life = Life({"usage": Weibull(100, 3)})
    assert life.survival(1000) == 0 and not life.unreachable(1000)
    area = quad(lambda v: math.exp(1000 - (10 + v / 100) ** 3), 0, 20)[0]
    assert life.mean_residual(np.array([1000.0]))[0] == pytest.approx(area, rel=1e-8)


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_the_inversion_table_follows_the_life(law):
    life = Life({"usage": law}, [400], 0.25, 1400)
    ages = np.append(np.random.default_rng(0).uniform(0, 1400, 500), [0, 400])
    assert invert(life, ages).level_at(ages) == pytest.approx(life.level(ages), abs=2e-6)


@pytest.mark.parametrize(("powers", "mean"), [([0.5], math.inf), ([1], math.inf), ([1.01], 1e4), ([0.6, 0.6], 500)])
def test_a_tail_that_falls_as_a_power_has_its_mean_or_none(powers, mean):
    """Survival is (1 + t / 100) ** -sum(powers)."""
    life = Life({str(at): IDB(0, 0.01, power / 100) for at, power in enumerate(powers)})
    assert life.mean == pytest.approx(mean, rel=1e-6)


def test_a_maximum_time_gives_a_heavy_tail_a_mean():
    assert Life({"usage": IDB(0, 0.01, 0.005)}, max_time=300).mean == pytest.approx(200)
