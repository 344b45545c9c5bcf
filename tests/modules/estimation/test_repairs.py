import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

from modules.estimation.fitting import NoMaximum
from modules.estimation.repairs.processes import fit_process, virtual_ages
from modules.estimation.repairs.stations import ageing, equal_means_p_value
from tests.modules.estimation.oracles import gaps_of, repair_log_likelihood, repair_rows

EFFECTS = {"quasi_renewal": 0.8, "kijima1": 0.3, "kijima2": 0.5}


def simulated(process, units=6, effect=None):
    return repair_rows(np.random.default_rng(2), units, process, EFFECTS.get(process) if effect is None else effect)


def plain_maximum(rows, process, start, held=None):
    """Over scale, shape and effect, less the one in `held`."""

    def loss(values):
        values = list(values)
        if held:
            values.insert(*held)
        inside = min(values[:2]) > 0 and (process[0] != "k" or 0 <= values[2] <= 1)
        return -repair_log_likelihood(rows, process, *values) if inside else 1e9

    start = np.delete(start, held[0]) if held else start
    return -optimize.minimize(loss, start, method="Nelder-Mead", options={"fatol": 1e-7}).fun


@pytest.mark.parametrize("process", ["renewal", "minimal_repair", *EFFECTS])
def test_fits_and_intervals_agree_with_the_plain_likelihood(process):
    rows = simulated(process)
    found = fit_process(process, gaps_of(rows))
    estimates = [found.law.scale, found.law.shape, *found.effects.values()]
    assert found.log_likelihood == approx(repair_log_likelihood(rows, process, *estimates), abs=1e-8)
    assert plain_maximum(rows, process, 0.9 * np.array(estimates)) == approx(found.log_likelihood, abs=1e-5)
    for place, ends in enumerate(found.intervals(0.8).values()):
        for end in set(ends) - {0, 1}:
            deviance = 2 * (found.log_likelihood - plain_maximum(rows, process, estimates, (place, end)))
            assert deviance == approx(stats.chi2.ppf(0.8, 1), abs=2e-3)


def test_an_age_factor_stops_at_its_bound():
    found = fit_process("kijima2", gaps_of(simulated("quasi_renewal", effect=1.3)))
    assert found.effects == {"age_factor": 0}
    assert found.effect_intervals(0.95)["age_factor"].low == 0


def test_kijimas_second_age_follows_its_recursion():
    gaps = gaps_of([(0, age**1.5, True) for age in range(1, 40)] + [(1, 5, True), (1, 7, False)])
    expected = [0.0]
    for gap, next_is_first in zip(gaps.length[:-1], gaps.last, strict=False):
        expected.append(0.0 if next_is_first else 0.9 * (expected[-1] + gap))
    assert virtual_ages(gaps, "kijima2", 0.9) == approx(expected)


def test_prediction_error_uses_the_exact_expected_gap():
    gaps = gaps_of(simulated("minimal_repair", 2))
    found = fit_process("minimal_repair", gaps)
    expected = [integrate.quad(found.law.survival, 0, 2000, (age,), points=[50])[0] for age in gaps.start[gaps.failed]]
    assert found.prediction_error(gaps) == approx(np.mean((expected - gaps.length[gaps.failed]) ** 2), rel=1e-6)


def test_under_minimal_repair_the_expected_failures_are_the_cumulative_hazard():
    gaps = gaps_of(simulated("minimal_repair"))
    found, ages = fit_process("minimal_repair", gaps), np.linspace(0, gaps.end.max(), 200)
    assert found.expected_failures(gaps, ages) == approx(found.law.cumulative_hazard(ages), rel=1e-3)


@pytest.mark.parametrize(
    ("process", "rows"),
    [
        ("kijima1", [(0, 5, True), (1, 7, True), (2, 9, False)]),
        ("quasi_renewal", [(0, 5, True), (0, 6, False), (1, 7, True), (1, 9, False)]),
        ("quasi_renewal", [(0, 100, True), (0, 160, True)]),
        ("kijima1", [(0, 100, True), (0, 163, True)]),
    ],
    ids=["no running after a repair", "no failure after a repair", "alpha fits exactly", "the age factor does"],
)
def test_histories_without_a_peak(process, rows):
    with pytest.raises(NoMaximum):
        fit_process(process, gaps_of(rows))


def test_the_ageing_tests_find_ageing():
    gaps = gaps_of(simulated("quasi_renewal", 60))
    repaired = gaps[gaps.repairs > 0]
    trend = ageing(repaired, 0.99)
    assert trend.low < 0.8 < trend.high < 1
    assert equal_means_p_value(repaired) < 1e-6
    once = gaps[gaps.repairs == 1]
    assert (ageing(once, 0.95), equal_means_p_value(once)) == (None, None)


def test_plausible_first_lives_span_the_profile_interval():
    found = fit_process("quasi_renewal", gaps_of(simulated("quasi_renewal", 10)))
    scales = [law.scale for law in found.plausible(np.random.default_rng(1), 400)]
    low, high = found.intervals(0.8)["scale"]
    assert np.mean((low < np.array(scales)) & (np.array(scales) < high)) == approx(0.8, abs=0.07)
