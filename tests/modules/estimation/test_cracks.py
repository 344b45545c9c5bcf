import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from modules.distributions import Lognormal
from modules.errors import Refusal
from modules.estimation.cracks.fitting import fit_cracks
from modules.estimation.cracks.integrals import UNPINNED, log_likelihood, parameters
from modules.estimation.cracks.model import CrackModel, Readings
from modules.estimation.cracks.posterior import CrackLife, Posterior
from modules.estimation.cracks.predictive import predicted_life
from modules.estimation.remaining import mean_life

MODEL = CrackModel(Lognormal(6, 0.5), Lognormal(-1, 0.4), 0.6, 1.5)
PARTS = {
    "new": Readings((), ()),
    "sound": Readings((200, 400, 600), (0, 0, 0)),
    "faint": Readings((200, 400), (0, 1)),
    "growing": Readings((200, 400, 600, 800), (0, 7, 13, 19)),
    "missed once": Readings((300, 400, 400, 500), (2, 0, 3, 6)),
}


def weighted_cracks(part, size=400_000):
    """Starts and growth factors drawn from the model, each weighted by the chance of the readings."""
    rng = np.random.default_rng(1)
    start, growth = rng.lognormal(6, 0.5, size), rng.lognormal(-1, 0.4, size)
    weight = np.ones(size)
    for time, rise in zip(part.times, part.rises, strict=True):
        grown = growth * np.maximum(time - start, 0) ** 0.6
        chance = stats.norm.pdf(rise, grown, 1.5) if rise else stats.norm.cdf(0, grown, 1.5)
        weight *= np.where(time < start, rise == 0, chance)
    return start, growth, weight


@pytest.mark.parametrize("part", PARTS.values(), ids=PARTS)
def test_likelihood_and_predictions_agree_with_simulation(part):
    start, growth, weight = weighted_cracks(part)
    error = 4 * math.sqrt(weight @ weight) / weight.sum()
    assert math.exp(log_likelihood(part.array(), parameters(MODEL.vector()))[0]) == approx(weight.mean(), rel=error)
    life, left = CrackLife(Posterior(MODEL, part), 20), np.maximum(start + (20 / growth) ** (1 / 0.6) - part.age, 0)
    assert mean_life(life) == approx(np.average(left, weights=weight), rel=error)
    assert life.cdf(0) == approx(np.average(left == 0, weights=weight), abs=error / 2)
    for share in (0.5, 0.1):
        assert np.average(left > life.outlasted(share), weights=weight) == approx(share, abs=error / 2)
    grown = growth * np.maximum(part.age + 500 - start, 0) ** 0.6
    length = life.posterior.rise_quantile(0.9, part.age + 500)
    assert np.average(grown < length, weights=weight) == approx(0.9, abs=error / 2)


@pytest.mark.parametrize("failure", [UNPINNED, (1100.0, math.log(20))], ids=["likelihood", "failure density"])
@pytest.mark.parametrize("part", PARTS.values(), ids=PARTS)
def test_the_gradient_is_the_slope(part, failure):
    def at(vector):
        return log_likelihood(part.array(), parameters(vector), failure)

    slopes = [(at(MODEL.vector() + nudge)[0] - at(MODEL.vector() - nudge)[0]) / 2e-3 for nudge in 1e-3 * np.eye(6)]
    assert at(MODEL.vector())[1] == approx(slopes, rel=2e-3, abs=2e-3)


def test_a_very_narrow_ridge_is_not_missed():
    # With exact readings of linear growth, the likelihood is the density of (s, c) over the Jacobian c (t2 - t1).
    model = CrackModel(Lognormal(6, 0.5), Lognormal(-3, 0.4), 1.0, 1e-4)
    part = Readings((200, 500, 900), (0, 0.05 * 130, 0.05 * 530))
    density = model.initiation.density(370) * model.growth.density(0.05) / (0.05 * 400)
    assert log_likelihood(part.array(), parameters(model.vector()))[0] == approx(math.log(density), abs=1e-4)
    assert CrackLife(Posterior(model, part), 40).outlasted(0.5) == approx(370 + 40 / 0.05 - 900, rel=1e-5)


def test_a_small_failure_probability_keeps_its_digits():
    def integrand(start):
        return MODEL.initiation.density(start) * MODEL.growth.survival(20 / (150 - start) ** 0.6)

    exact = integrate.quad(integrand, 0, 150, epsabs=0)[0]
    assert exact < 1e-6
    assert CrackLife(Posterior(MODEL, PARTS["new"]), 20).cdf(150) == approx(exact, rel=0.01)


@pytest.mark.parametrize("name", ["new", "sound", "growing"])
def test_with_nothing_estimated_uncertainty_adds_nothing(name):
    predicted = predicted_life(fit_cracks([], vars(MODEL)), PARTS[name], 22)
    exact = CrackLife(Posterior(MODEL, PARTS[name]), 22)
    assert exact.cdf(predicted.outlasted([0.9, 0.5, 0.1])) == approx([0.1, 0.5, 0.9], abs=3e-3)


def fleet(growths, unit=1.0, noise=0.3):
    rng, ages = np.random.default_rng(3), 250.0 * np.arange(1, 6)
    grown = [growth * np.maximum(ages - rng.lognormal(6, 0.5), 0) ** 0.6 for growth in growths]
    return [Readings.of(unit * ages, rises + noise * rng.standard_normal(5) * (rises > 0), 0) for rises in grown]


def test_the_unit_of_time_changes_only_what_it_should():
    growths = [0.25, 0.3, 0.4, 0.5, 0.6]
    hours, seconds = (fit_cracks(fleet(growths, unit), {"measurement_sd": 0.3}) for unit in (1, 3600))
    low, high = hours.exponent_interval(0.99)
    assert low < 0.6 < high
    assert (seconds.log_likelihood, seconds.model.exponent) == approx(
        (hours.log_likelihood, hours.model.exponent), 1e-3
    )
    assert seconds.model.initiation.mu - hours.model.initiation.mu == approx(math.log(3600), abs=0.01)


def test_estimates_that_run_to_a_limit_are_not_passed_off_as_settled():
    assert fit_cracks(fleet([0.4] * 4, noise=0), {"exponent": 0.6, "measurement_sd": 1}).unsettled == ["growth.sigma"]
    with pytest.raises(Refusal, match="measurement_sd"):
        fit_cracks(fleet([0.3, 0.4, 0.5], noise=0), {"exponent": 0.6})
