"""The further laws, and lives that are picked from a fit, in a policy, against closed forms."""

import math

import pytest
from pytest import approx
from scipy.integrate import quad

import framework
from framework import runner
from tests.framework.test_every_life import LIVES

RECORDS = "hours,load,mode\n" + "".join(f"{10 * k},1,a\n{2.5 * k},2,b\n" for k in range(1, 20))
FIT = 'kind = "fit"\ndistributions = ["exponential"]\ndata = { file = "t.csv", time = "hours"%s }\n'
BY_LOAD = FIT % "" + 'covariates.stress = "log(load)"\nconditions.use = { load = 1 }\n'  # the mean is 100 / load**2


def test_each_law_fails_at_the_rate_of_its_closed_form():
    study = {
        "kind": "policy",
        "components": {name: {"life": life} for name, (life, _) in LIVES.items()},
        "tasks": {"fix": {"on": "failure()"}} | {f"change_{name}": {"on": f"age({name}, 9)"} for name in LIVES},
        "simulation": {"precision": 0.005},
    }
    components = framework.run(study, workers=1)["components"]
    for name, (_, survival) in LIVES.items():
        rate = components[name]["failure_rate"]
        exact = (1 - survival(9)) / quad(survival, 0, 9)[0]
        assert abs(rate["value"] - exact) < 1.15 * (rate["high"] - rate["low"]) < 0.05 * exact  # 4.5 standard errors


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text(RECORDS)
    (tmp_path / "load.toml").write_text(BY_LOAD)
    (tmp_path / "modes.toml").write_text(FIT % ', mode = "mode"')

    def with_life(life, **keys):
        return {
            "kind": "policy",
            "components": {"u": {"life": life}},
            "tasks": {"fix": {"on": "failure()", "cost": 100}},
        } | keys

    return with_life


def test_conditions_may_be_a_variable(study):
    """Failures cost load**2 for each unit of time, and a low load loses 16 / load: the best load is 2."""
    life, goal = {"fit": "load.toml", "at": {"load": "duty"}}, {"minimize": "cost_rate + 16 / duty"}
    keys = {"variables": {"duty": {"low": 1, "high": 4}}, "optimize": goal, "simulation": {"precision": 0.01}}
    result = framework.run(study(life, **keys), workers=1)
    assert (result["variables"]["duty"], result["objective"]) == approx((2, 12), rel=0.05)
    assert "components.u.life is extrapolated" in " ".join(result["warnings"])
    assert "components.u.life.coefficients.stress" in str(result["life_uncertainty"])


def test_a_stated_life_may_compete_with_fitted_modes(study):
    life = {"dist": "competing", "of": [{"dist": "exponential", "rate": "1 / 50"}, {"fit": "modes.toml"}]}
    result = framework.run(study(life, simulation={"precision": 0.005}), workers=1)
    assert result["measures"]["failure_rate"]["value"] == approx(1 / 50 + 1 / 62.5, rel=0.0125)


@pytest.mark.parametrize(
    ("life", "cause"),
    [
        ({"fit": "load.toml", "at": {"load": "dutty"}}, "life.at.load: unknown name 'dutty'"),
        ({"fit": "load.toml", "mode": "a"}, "has no data.mode"),
        ({"dist": "exponential", "mean": 1, "group": "a"}, "life.group: needs fit"),
        ({"dist": "competing", "of": [{"dist": "fixed", "value": 1}]}, "life.of.0: a fixed life cannot compete"),
        ({"process": "gamma", "mean": 1, "sd": 1e-6, "limit": math.pi}, "life.sd: .*use normal or fixed"),
    ],
)
def test_a_life_that_cannot_be_had_is_refused(study, life, cause):
    with pytest.raises(framework.StudyError, match=cause):
        runner.check(study(life))


def test_a_life_without_a_mean_has_no_long_run(study):
    life = {"dist": "loglogistic", "scale": 10, "shape": 0.9}
    assert "no finite mean" in runner.check(study(life))[1][0]
    assert runner.check(study(life, simulation={"horizon": 50}))[1] == []
