"""`life = { fit = ... }`."""

import re

import numpy as np
import pytest
from pytest import approx

import framework
from framework.context import Context
from framework.kinds.fit.linked import fitted_life
from modules.errors import Refusal

RECORDS = 'kind = "fit"\n{}\n[data]\nfile = "lives.csv"\ntime = "hours"\n'


@pytest.fixture
def link(tmp_path):
    """Writes records/a.toml beside its data, and follows a link to it from the folder above."""
    (tmp_path / "records").mkdir()
    (tmp_path / "records/lives.csv").write_text("hours,serial\n1,A\n2,B\n3,B\n5,A\n")

    def follow(study, dist=None, context=None):
        (tmp_path / "records/a.toml").write_text(study)
        return fitted_life("records/a.toml", dist, context or Context(tmp_path))

    return follow


def test_the_best_life_or_the_family_asked_for(link):
    assert link(RECORDS.format("")).law.as_table() == approx({"dist": "exponential", "mean": 2.75})
    life = link(RECORDS.format(""), "weibull")
    assert (life.law.scale, life.law.shape) == approx((3.1174, 1.985), rel=1e-4)
    assert life.failures == 4
    assert "records/a.toml" in life.note and "4 failures and 0 suspensions" in life.note
    assert {law.name for law in life.plausible(np.random.default_rng(1), 5)} == {"weibull"}


def test_a_study_takes_the_life_and_its_warnings(link, tmp_path):
    link(RECORDS.format(""))
    (tmp_path / "b.toml").write_text('kind = "fit"\nlife = { fit = "records/a.toml", dist = "gamma" }')
    result = framework.run(tmp_path / "b.toml")
    assert (result["life"]["dist"], result["mean"]) == ("gamma", approx(2.75))
    assert result["warnings"][0].startswith("records/a.toml: The evidence is thin")


def test_later_runs_of_a_sweep_reuse_the_fit_and_hear_its_warnings(link, tmp_path):
    first = Context(tmp_path)
    second = Context(tmp_path, shared=first.shared)
    assert link(RECORDS.format(""), context=first) is link("no longer read", context=second)
    assert second.warnings == first.warnings != []


def test_a_repairs_study_gives_its_first_life_and_says_so(link, tmp_path):
    context = Context(tmp_path)
    life = link(RECORDS.format('model = "repairs"\nprocesses = ["minimal_repair"]') + 'unit = "serial"', None, context)
    assert (5 / life.law.scale) ** life.law.shape + (3 / life.law.scale) ** life.law.shape == approx(4)
    assert "not carried over" in context.warnings[-1]


def test_a_stated_life_has_no_uncertainty(link):
    life = link('kind = "fit"\nlife = { dist = "exponential", mean = 8 }')
    assert life.plausible(np.random.default_rng(1), 2) == [life.law] * 2


@pytest.mark.parametrize(
    ("study", "dist", "message"),
    [
        ('kind = "policy"', None, 'kind: must be "fit"'),
        ('kind = "fit"\nlife = { fit = "../records/a.toml" }', None, "circular: a.toml -> a.toml"),
        (RECORDS.format('model = "crack"\nlimit = 9') + 'unit = "serial"\nlength = "hours"', None, "not a single life"),
        (RECORDS.format("shape = 2"), "gamma", "fits only a weibull"),
        (RECORDS.format(""), "weibul", "did you mean 'weibull'"),
        (RECORDS.format("confidense = 0.9"), None, "confidense: unknown key"),
        (RECORDS.format("shape = 2") + 'failed = "serial"\ncodes = { suspended = ["A", "B"] }', None, "but no life"),
        (RECORDS.format("") + 'count = "serial"', None, "lives.csv, row 2"),
    ],
)
def test_refusals_name_the_linked_file(link, study, dist, message):
    with pytest.raises(Refusal, match=f"records/a.toml: .*{re.escape(message)}"):
        link(study, dist)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(Refusal, match=r"gone\.toml: there is no file"):
        fitted_life("gone.toml", None, Context(tmp_path))
