"""A forecast from records allows for the error of its life. Under a constant rate the answer is a negative binomial."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import framework

PROGRAMME = {
    "kind": "forecast",
    "fleets": {"a": {"ages": [0], "count": 10, "hours_per_unit": [108]}},
    "spares": {"turnaround": 1},
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(records, **keys):
        (tmp_path / "t.csv").write_text("time,cause\n" + records)
        data = (
            'data = { file = "t.csv", time = "time", failed = "cause", codes = { failed = ["oil"], suspended = [""] } }'
        )
        (tmp_path / "f.toml").write_text(f'kind = "fit"\n{data}')
        return framework.run(PROGRAMME | keys, workers=1)

    return call


@pytest.mark.parametrize(
    "life",
    [
        {"data": {"file": "t.csv"}, "life": {"estimate": "exponential"}, "seed": 1},
        {"life": {"usage": {"fit": "f.toml", "dist": "exponential"}}, "seed": 2},
    ],
)
def test_one_failure_needs_five_spares_and_not_three(run, life):
    result, exact = run("400,oil\n600,\n", **life), stats.nbinom(1.5, 1000 / (1000 + 1080))
    assert result["exact"]["spares"]["stock"] == 3
    spares, total = result["with_uncertainty"]["spares"], result["with_uncertainty"]["total"]
    assert (spares["stock"], total["high"]) == (5, 5)
    assert (spares["service"], spares["service_of_plain_stock"]) == approx(exact.cdf([5, 3]), abs=0.003)
    assert "Hold 5 spares" in result.findings.decision[1]
    assert result.findings.tiles[1].value == "5"


def test_records_without_a_failure_still_ask_for_spares(run):
    result = run("1000,\n", data={"file": "t.csv"})
    chances = np.cumsum(result["with_uncertainty"]["total"]["probabilities"])[:4]
    assert result["exact"]["spares"]["stock"] == 0
    assert chances == approx(stats.nbinom(0.5, 1000 / 2080).cdf(range(4)), abs=0.004)


def test_an_inspections_chance_has_its_error_too(run):
    life = {"inspection_ages": [100], "max_time": 1e9, "estimate": "exponential"}
    result = run("100,inspection\n" + "1e8,\n" * 3, data={"file": "t.csv"}, life=life)
    chances = np.cumsum(result["with_uncertainty"]["total"]["probabilities"])[:9]
    assert chances == approx(stats.betabinom(10, 1.5, 3.5).cdf(range(9)), abs=0.005)


def test_two_failures_allow_for_wild_lives_without_stalling(run):
    result = run("30,oil\n900,oil\n", life={"usage": {"fit": "f.toml", "dist": "weibull"}})
    assert result["with_uncertainty"]["spares"]["stock"] > result["exact"]["spares"]["stock"]


def test_a_life_that_is_stated_has_no_error(run):
    assert "with_uncertainty" not in run("", life={"usage": {"dist": "exponential", "mean": 1000}})
