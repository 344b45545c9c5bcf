"""The simulator's estimates and intervals, against exact answers."""

import math

import numpy as np
import pytest

from framework.context import Context
from framework.kinds.policy.model import build_model
from framework.kinds.policy.schema import PolicyStudy
from modules.pipeline import plan
from modules.pipeline.bench import Bench
from modules.pipeline.experiment import Experiment
from tests.modules.pipeline.exact_models import MODELS, Known, exponential, parallel, shared_crew, weibull

MEND = {"on": "failure()", "takes": 2}


def assert_close(entry, truth):
    """Within twice the 95 % interval, which is about four standard errors."""
    assert 2 * entry["low"] - entry["value"] <= truth <= 2 * entry["high"] - entry["value"]


def half_width(entry):
    return max(entry["high"] - entry["value"], entry["value"] - entry["low"])


@pytest.mark.parametrize("name", MODELS)
def test_intervals_are_honest(name):
    """Errors in half-widths have mean 0 and spread 1/2. tests/benchmarks/intervals.py does this with 200 seeds."""
    known, seeds = MODELS[name], 16
    measure, truth = next(iter(known.truth.items()))
    entries = [known.solved(seed)["measures"][measure] for seed in range(seeds)]
    scores = [4 * (entry["value"] - truth) / (entry["high"] - entry["low"]) for entry in entries]
    assert abs(np.mean(scores)) < 3.5 / math.sqrt(seeds)
    assert 0.45 < np.std(scores) < 1.6


@pytest.mark.parametrize(
    "known",
    [parallel(3, 10_000, 2, 0.02), parallel(5, 10_000, 2, 0.05), shared_crew(), shared_crew(6, 3, 1e5, 5)],
    ids=["three", "five", "crew", "larger crew"],
)
def test_forcing_switches_itself_on_and_reaches_the_precision(known):
    result = known.solved(1)
    rate = result["measures"]["failure_rate"]
    assert_close(rate, known.truth["failure_rate"])
    assert half_width(rate) <= known.study["simulation"]["precision"] * rate["value"]
    assert result["simulation"]["variance_reduction"]["rare_events"]["gain"] > 1000


def test_forcing_finds_a_rare_single_point_beside_a_redundant_group():
    triple = parallel(3, 10_000, 2, 0.03)
    components = {**triple.study["components"], "shaft": {"life": exponential(5e10)}}
    study = triple.study | {"components": components, "system": {"up": "unit and shaft"}}
    study["tasks"] = {**study["tasks"], "shaft_change": {"on": "system_failure", "do": "replace(shaft)"}}
    assert_close(Known(study, {}).solved(1)["measures"]["failure_rate"], triple.truth["failure_rate"] + 2e-11)


def test_forcing_gives_the_reliability_of_a_short_mission():
    study = {
        "components": {"unit": {"count": 3, "life": weibull(1000, 1.5)}},
        "system": {"up": "unit"},
        "optimize": {"maximize": "reliability"},
    }
    reliability = Known(study, {}).solved(1, horizon=10, precision=0.03)["measures"]["reliability"]
    lost = (-math.expm1(-(0.01**1.5))) ** 3
    assert_close(reliability, 1 - lost)
    assert half_width(reliability) <= 0.035 * lost


def test_a_rare_failure_rate_is_estimated_even_when_cost_is_the_objective():
    triple = parallel(3, 10_000, 2, 0.02)
    study = triple.study | {"tasks": {"mend": MEND | {"cost": 1}}, "optimize": {}}
    rate = Known(study, {}).solved(1)["measures"]["failure_rate"]
    assert_close(rate, triple.truth["failure_rate"])
    assert rate["low"] > 0.5 * rate["value"]


def test_with_no_events_seen_there_is_an_upper_bound():
    study = {"components": {"unit": {"life": exponential(1e15)}}, "tasks": {"mend": MEND}}
    measures = Known(study, {}).solved(1, horizon=10, runs=100, rare_events=False)["measures"]
    assert (measures["failure_rate"]["value"], measures["failure_rate"]["low"]) == (0, 0)
    assert measures["failure_rate"]["high"] == pytest.approx(-math.log(0.025) / 1000, rel=0.01)
    assert measures["availability"]["low"] < 1 and measures["reliability"]["low"] < 1
    assert measures["mtbf"]["value"] == math.inf and 0 < measures["mtbf"]["low"] < 1000


def test_the_reported_gain_of_control_variates_is_real():
    known = MODELS["long run, plain"]
    with_controls, without = (known.solved(1, runs=50_000, control_variates=use) for use in (True, False))
    gain = (half_width(without["measures"]["cost_rate"]) / half_width(with_controls["measures"]["cost_rate"])) ** 2
    assert gain > 5
    assert with_controls["simulation"]["variance_reduction"]["control_variates"]["gain"] == pytest.approx(gain, rel=0.2)
    assert_close(with_controls["measures"]["cost_rate"], known.truth["cost_rate"])


def test_a_few_controlled_runs_give_an_interval_no_wider_than_their_errors():
    known = MODELS["antithetic pairs and control variates"]
    entries = [known.solved(seed, runs=2000)["measures"]["cost_rate"] for seed in range(40)]
    scores = [(entry["value"] - known.truth["cost_rate"]) / (half_width(entry) / 2) for entry in entries]
    assert 0.65 < np.std(scores) < 1.4


def test_antithetic_pairs_are_kept_only_where_they_help():
    def antithetic(life, horizon):
        study = {"components": {"unit": {"life": life}}, "tasks": {"mend": {"on": "failure()", "cost": 1}}}
        result = Known(study, {}).solved(1, horizon=horizon, runs=1_000_000, control_variates=False, rare_events=False)
        return result["simulation"]["variance_reduction"]["antithetic"]

    # One of a pair fails exactly when the other does not; rare failures of a pair have nothing to do with each other.
    helped, not_helped = antithetic({"dist": "uniform", "low": 10, "high": 20}, 14.5), antithetic(exponential(50), 1)
    assert helped["used"] and helped["gain"] > 3
    assert not not_helped["used"] and not_helped["gain"] < 1.5


@pytest.mark.parametrize(
    "life", [{"dist": "normal", "mean": 100, "sd": 2}, {"dist": "lognormal", "mu": 3.88017, "sigma": 1.2}]
)
def test_the_long_run_forgets_that_all_units_start_new(life):
    mean = life.get("mean") or math.exp(life["mu"] + life["sigma"] ** 2 / 2)
    study = {"components": {"unit": {"count": 2, "life": life}}, "system": {"up": "unit"}, "tasks": {"mend": MEND}}
    assert_close(Known(study, {}).solved(1, precision=0.03)["measures"]["availability"], 1 - (2 / (mean + 2)) ** 2)


def test_a_system_that_nothing_restores_is_down_in_the_long_run():
    assert (
        Known({"components": {"unit": {"life": weibull(10, 2)}}}, {}).solved(1)["measures"]["availability"]["value"]
        == 0
    )


def experiment(study):
    model = build_model(PolicyStudy.model_validate({"kind": "policy", **study}), Context())
    return Experiment(model.rules, model.options, Bench())


AGE_POLICY = {
    "parameters": {"price": 5},
    "variables": {"T": {"low": 100, "high": 900}},
    "components": {"unit": {"life": weibull(1000, 2)}},
    "tasks": {"mend": {"on": "failure(unit)", "cost": "price * (1 + age(it))"}, "swap": {"on": "age(unit, T)"}},
    "simulation": {"control_variates": False},
}


def test_rows_share_their_random_numbers():
    first, second = experiment(AGE_POLICY).rows([{"T": 500}, {"T": 505}], 1e5, stream=0)
    (other,) = experiment(AGE_POLICY).rows([{"T": 505}], 1e5, stream=1)
    errors = [sample.deviations["tasks.mend.rate"] for sample in (first, second, other)]
    assert np.corrcoef(errors[0], errors[1])[0, 1] > 0.95 > 0.6 > abs(np.corrcoef(errors[0], errors[2])[0, 1])


def test_a_price_is_no_part_of_the_simulation():
    simulator = experiment(AGE_POLICY)
    digests = [simulator.program(point).digest for point in ({"T": 500}, {"T": 500, "price": 9}, {"T": 501})]
    assert digests[0] == digests[1] != digests[2]


def test_how_the_work_is_cut_changes_no_number(monkeypatch):
    (whole,) = experiment(AGE_POLICY).rows([{"T": 500}], 1e5, stream=0)
    monkeypatch.setattr(plan, "BATCH_EFFORT", 700)
    (pieces,) = experiment(AGE_POLICY).rows([{"T": 500}], 1e5, stream=0)
    assert pieces.rates == pytest.approx(whole.rates, rel=1e-12)


def test_a_chance_that_never_came_up_is_no_control():
    """Its outcomes less their mean would then be a multiple of the jobs, and would explain them away."""
    mend = {"on": "failure()", "cost": "1 + chance(1e-9)"}
    study = {"components": {"unit": {"life": weibull(10, 2)}}, "tasks": {"mend": mend}}
    assert_close(Known(study, {}).solved(1, horizon=100, runs=512)["measures"]["cost_rate"], 1 / 8.86227 - 0.3634 / 100)
