"""The kernel's own laws and random numbers, held to `modules.distributions` and to theory."""

import math

import numba
import numpy as np
import pytest
from scipy import stats

from framework.context import Context
from framework.kinds.policy.model import build_model
from framework.kinds.policy.schema import PolicyStudy
from modules.distributions import (
    IDB,
    Competing,
    Exponential,
    Gamma,
    GammaWear,
    Gompertz,
    Loglogistic,
    Lognormal,
    Normal,
    Uniform,
    Weibull,
    Weibull3,
    WeibullMixture,
)
from modules.simulation import layout
from modules.simulation.compiler import compile_program
from modules.simulation.kernel import laws, streams
from modules.simulation.kernel.access import law_at
from modules.simulation.machine import Machine
from modules.simulation.quantities import Quantities
from modules.simulation.review import Review

LAWS = [
    Exponential(8),
    *(Weibull(10, shape) for shape in (0.1, 0.2, 0.7, 1, 2, 40)),
    *(Gamma(3, shape) for shape in (0.05, 0.5, 1, 2, 7.5, 3000)),
    *(Lognormal(2, sigma) for sigma in (0.05, 1, 3)),
    *(Normal(mean, 2) for mean in (-3, 3, 100)),
    Uniform(15, 20),
    *(IDB(*parameters) for parameters in ((1e-8, 1e-5, 7e-5), (1e-4, 5, 1), (0, 0.5, 3), (0.02, 0, 0), (1, 0, 1))),
    *(Loglogistic(9, shape) for shape in (2.5, 30)),
    *(Gompertz(30, shape) for shape in (1e-9, 0.02, 50)),
    Weibull3(6, 1.5, 3),
    *(WeibullMixture(0.2, 8, shape, 1200, 14) for shape in (0.9, 5)),
    Competing((Weibull(1e9, 4), Exponential(3e9), Gamma(1e9, 2))),
    Competing((Weibull3(5, 2, 4), WeibullMixture(0.2, 8, 3, 20, 2), Lognormal(2, 0.3))),
    *(GammaWear(0.002, sd, 10, exponent) for sd, exponent in ((0.012, 1), (0.3, 1.4))),
]


@numba.njit
def _apply(header, function, inputs):
    sim, outputs = header[0], np.empty(len(inputs))
    for index in range(sim.laws):
        law = law_at(sim, index)  # the parts of a competing law come before it
        laws.derive(law)
    for at, x in enumerate(inputs):
        if function == 0:
            outputs[at] = laws.quick_age_at(sim, law, x)
        elif function == 1:
            outputs[at] = laws.cumulative_hazard_at(law, x)
        elif function == 2:
            outputs[at] = laws.hazard_at(law, x)
        elif function == 3:
            outputs[at] = laws.rising_age(law, x)
        else:
            outputs[at] = streams.exponential(sim, np.uint64(x) * streams.STRIDE)
    return outputs


def kernel(law, function, inputs):
    study = PolicyStudy.model_validate({"kind": "policy", "components": {"unit": {"life": law.as_table()}}})
    rules = build_model(study, Context()).rules
    machine = Machine(compile_program(Review(rules), Quantities(rules), {}), 0)
    number = ["age", "level", "hazard", "rising_age", "exponential"].index(function)
    return _apply(np.ndarray(1, layout.SIM, machine.tables["law"].base), number, np.asarray(inputs, float))


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_the_two_versions_of_a_law_agree(law):
    levels = np.geomspace(1e-6, 15 if law.name == "uniform" else 900, 300)
    ages = law.inverse_cumulative_hazard(levels)
    assert kernel(law, "age", levels) == pytest.approx(
        ages, rel=1e-11 if law.name == "weibull" else 1e-7, abs=1e-9 * (law.name == "normal")
    )
    assert kernel(law, "level", ages) == pytest.approx(levels, rel=1e-7)
    assert kernel(law, "hazard", ages) == pytest.approx(law.hazard(ages), rel=1e-7, abs=0)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_a_hazard_limit_is_met_where_the_hazard_first_rises_through_it(law):
    ages = np.concatenate([[0], law.inverse_cumulative_hazard(np.geomspace(1e-12, 30, 4000))])
    hazards = law.hazard(ages)
    for limit in hazards[[2500, 3300, 3700]] * 1.001:
        (crossings,) = np.nonzero((hazards[:-1] < limit) & (hazards[1:] >= limit))
        (age,) = kernel(law, "rising_age", [limit])
        assert ages[crossings[0]] <= age <= ages[crossings[0] + 1] if len(crossings) else age > ages[-1]


def test_the_ziggurat_is_exponential_to_its_far_tail():
    draws = kernel(Exponential(1), "exponential", np.arange(4_000_000))
    edges = np.concatenate([stats.expon.ppf(np.linspace(0, 0.998, 500)), [7, 7.7, 8.5, 10, math.inf]])
    assert stats.chisquare(np.histogram(draws, edges)[0], len(draws) * np.diff(stats.expon.cdf(edges))).pvalue > 1e-3
    assert abs(np.corrcoef(draws[1:], draws[:-1])[0, 1]) < 4 / math.sqrt(len(draws))
