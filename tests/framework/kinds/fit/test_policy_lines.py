"""The lines that a repairs report shows, run as a policy study, against the process simulated from its definition."""

import tomllib

import numpy as np
import pytest

import framework
from framework.kinds.fit.policy_lines import policy_lines

FIRST, LATER = {"dist": "weibull", "scale": 100, "shape": 3}, {"dist": "weibull", "scale": 40, "shape": 1.5}
FIT = {"life": FIRST, "alpha": 0.93, "age_factor": 0.4, "repaired": {"A": {"life": LATER}}}
HORIZON, RUNS = 300, 20_000


def repairs_by_definition(process):
    rng, q = np.random.default_rng(1), FIT["age_factor"]
    total, virtual, repairs = np.zeros((3, RUNS))
    life, done = FIRST, 0
    while total.min() < HORIZON:
        scale, shape = life["scale"] * (FIT["alpha"] ** done if process == "quasi_renewal" else 1), life["shape"]
        gap = scale * ((virtual / scale) ** shape + rng.exponential(size=RUNS)) ** (1 / shape) - virtual
        total, done = total + gap, done + 1
        repairs += total < HORIZON
        virtual = {"minimal_repair": total, "kijima1": virtual + q * gap, "kijima2": q * (virtual + gap)}.get(
            process, 0
        )
        life = LATER if process == "non_stationary" else FIRST
    return repairs


def simulated(process, simulation, **tasks):
    (code,) = policy_lines(process, FIT)
    study = tomllib.loads(code.text)
    study["tasks"] |= tasks
    return framework.run({"kind": "policy", **study, "simulation": simulation}, workers=1)


def assert_agrees(rate, repairs):
    error = np.hypot(HORIZON * (rate["high"] - rate["low"]) / 3.92, repairs.std() / RUNS**0.5)
    assert error < 0.01 * repairs.mean()
    assert HORIZON * rate["value"] == pytest.approx(repairs.mean(), abs=4 * error)


@pytest.mark.parametrize(
    ("process", "make_new"),
    [
        ("renewal", "replace(unit)"),
        ("non_stationary", "replace(first_life, later_lives)"),
        ("minimal_repair", "replace(unit)"),
        ("quasi_renewal", "replace(unit)"),
        ("kijima1", "renew()"),
        ("kijima2", "replace(unit)"),
    ],
)
def test_the_lines_give_the_mean_number_of_repairs_from_new_and_after_each_overhaul(process, make_new):
    repairs = repairs_by_definition(process)
    from_new = simulated(process, {"horizon": HORIZON, "runs": RUNS})
    assert_agrees(from_new["tasks"]["corrective"]["rate"], repairs)
    assert_agrees(from_new["measures"]["failure_rate"], repairs)
    overhaul = {"on": f"every({HORIZON})", "do": make_new}
    overhauled = simulated(process, {"horizon": 4 * HORIZON, "runs": RUNS // 4}, overhaul=overhaul)
    assert_agrees(overhauled["tasks"]["corrective"]["rate"], repairs)
