"""A fit's uncertainty, carried through to the policy."""

from pathlib import Path

import numpy as np
import pytest

import framework
from framework.context import Context
from framework.kinds.policy.model import build_model
from framework.kinds.policy.schema import PolicyStudy
from framework.kinds.policy.uncertainty.lives import open_lives
from tests.framework.kinds.policy.pumps import cost_rate, exact_regrets, pump

STUDIES = Path(__file__).parents[5] / "studies"


@pytest.fixture(scope="module")
def gearbox():
    return framework.run(STUDIES / "policy_from_records.toml", workers=1)


def test_six_failures_give_the_regret_and_range_of_the_closed_form(gearbox):
    cases, chosen = gearbox.tables["life_uncertainty_cases"], gearbox["variables"]["T"]
    given = {name: cases[f"components.gearbox.life.{name}"].to_numpy() for name in ("scale", "shape")}
    given |= {"failure_cost": 20000, "planned_cost": 3000}
    best, regret = exact_regrets(chosen, 300, 8000, **given)
    found = gearbox["life_uncertainty"]
    assert cases["objective"].to_numpy() == pytest.approx(cost_rate(chosen, **given), rel=0.02)
    assert np.quantile(np.abs(cases["regret"] - regret), 0.95) < 0.005
    assert found["regret"]["mean"] == pytest.approx(regret.mean(), rel=0.05)
    assert found["regret"]["high"] == pytest.approx(np.quantile(regret, 0.95, method="nearest"), rel=0.05)
    assert found["optimum"]["T"]["low"] == pytest.approx(np.quantile(best, 0.05), rel=0.05)
    assert found["optimum"]["T"]["high"] == pytest.approx(np.quantile(best, 0.95), rel=0.2)  # the cost is flat there


def test_the_decision_says_how_little_is_known(gearbox):
    assert gearbox["life_uncertainty"]["fits"]["components.gearbox.life"]["failures"] == 6
    assert "rests on 6 failures" in " ".join(gearbox.findings.decision)
    assert "How well the lives are known" in [section.title for section in gearbox.findings.sections()]


def opened(folder, life, **tables):
    study = pump(components={"pump": {"life": life}, "twin": {"life": life}}, **tables)
    study["tasks"]["corrective"]["on"] = "failure()"
    context = Context(folder)
    return open_lives(build_model(PolicyStudy.model_validate(study), context), context)


def test_components_of_one_fit_share_its_error():
    lives = opened(STUDIES, {"fit": "fit_gearboxes.toml", "dist": "weibull"})
    assert list(lives.nominal) == ["components.pump.life.scale", "components.pump.life.shape"]
    assert lives.model.rules.components[0].life == lives.model.rules.components[1].life


def test_a_life_that_is_only_stated_has_no_uncertainty(tmp_path):
    (tmp_path / "stated.toml").write_text('kind = "fit"\nlife = { dist = "weibull", scale = 900, shape = 2 }\n')
    assert opened(tmp_path, {"fit": "stated.toml"}) is None
