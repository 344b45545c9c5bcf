"""The metamodel on invented rows, whose true rates are formulas."""

import json

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from modules.metamodel import Metamodel, Observation, fit_metamodel
from modules.metamodel.kernel import _kernel_of, _unlikelihood
from modules.optimization.criteria import space_of
from modules.pipeline.designs import sobol
from tests.modules.optimization.hard import COST, two_parts
from tests.modules.optimization.synthetic import Synthetic, problem_of, true_value

PROBLEM = problem_of({"A": (150, 2000), "B": (400, 5000)}, COST)
SPACE = space_of(PROBLEM)


def fitted(seed, common_rows=0):
    simulator = Synthetic(two_parts, seed)
    points = [SPACE.point(row) for row in SPACE.from_unit(sobol(2, 80, seed))]
    observations = [Observation(one, *simulator.rows([one], 2e4, at), True) for at, one in enumerate(points, 1)]
    crowd = [SPACE.point(row) for row in SPACE.from_unit(0.4 + 0.2 * sobol(2, 256, 0)[:common_rows])]
    observations += [Observation(*pair, False) for pair in zip(crowd, simulator.rows(crowd, 2e4, 0), strict=True)]
    best = {"A": 510.0, "B": 1250.0}
    answer = Observation(best, simulator.confirm(best, PROBLEM), True)
    return fit_metamodel(PROBLEM, SPACE.inputs, PROBLEM.formulas, observations, answer), answer


@pytest.mark.parametrize("common_rows", [0, 200], ids=["fresh rows", "a crowd that shares its error"])
def test_bands_hold_the_truth_and_are_narrower_than_one_row(common_rows):
    points = SPACE.point(SPACE.from_unit(np.random.default_rng(0).random((200, 2))))
    truth, held, widths = true_value(PROBLEM, two_parts, points), [], []
    for seed in range(5):
        (band,) = fitted(seed, common_rows)[0].bands(PROBLEM.formulas, points, 200)
        held.append((band.low <= truth) & (truth <= band.high))
        widths.append((band.high - band.low) / 2 / truth)
    assert np.mean(held) > 0.88 and np.median(widths) < 0.012  # one row's own half-width is 0.02


def test_it_agrees_with_the_confirmation_and_survives_json():
    model, answer = fitted(1)
    assert model.rates(answer.point, 1) == pytest.approx(dict(answer.sample.rates), rel=1e-9)
    copy, points = Metamodel.of_data(json.loads(json.dumps(model.as_data()))), {"A": [150, 900], "B": 4000}
    (before,), (after,) = (one.bands(PROBLEM.formulas, points, 2) for one in (model, copy))
    assert np.array(list(vars(after).values())) == pytest.approx(np.array(list(vars(before).values())), rel=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_the_likelihood_has_the_slopes_that_it_says(seed):
    rng = np.random.default_rng(seed)
    rows, response, noise = SPACE.from_unit(rng.random((30, 2))), rng.standard_normal(30), 0.1 * rng.random(30)
    settings = np.concatenate([rng.uniform(0.1, 0.9, 2), rng.uniform(-2, 0, 5)])

    def unlikelihood(settings):
        return _unlikelihood(_kernel_of(SPACE.inputs, settings), rows, response, noise)

    differences = approx_fprime(settings, lambda x: unlikelihood(x)[0], 1e-7)
    assert unlikelihood(settings)[1] == pytest.approx(differences, rel=1e-3, abs=1e-5)
