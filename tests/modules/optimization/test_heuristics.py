"""Each heuristic of the search has a problem that is solved with it, and fails without it. One that has none goes."""

from dataclasses import replace

import pytest

from modules.optimization import exploration, trust_region, window
from tests.modules.optimization.hard import COST, HARD
from tests.modules.optimization.synthetic import problem_of
from tests.modules.optimization.test_search import solve

SWITCHED_OFF = {
    "valleys behind hills": ("two_valleys", exploration, "_behind_hills", lambda *_: []),
    "lines through the answer": ("trench", exploration, "_by_lines", lambda lab, criteria, best: best),
    "neighbouring whole numbers": ("spares", exploration, "_by_whole_numbers", lambda lab, criteria, best, tried: best),
    "widening where it is flat": ("nearly_flat", trust_region, "_FLAT", 0),
    "looking for small steps": ("many_teeth", window.Window, "_scatter_doubt", lambda self: 0.0),
}
SEEDS = range(1, 9)
ALLOWED = 0.002


@pytest.mark.slow
@pytest.mark.parametrize("heuristic", SWITCHED_OFF)
def test_it_is_needed(heuristic, monkeypatch):
    name, *switch = SWITCHED_OFF[heuristic]
    case = HARD[name]
    losses = sorted(case.loss(solve(case, seed)[0].best.point) for seed in SEEDS[:4])
    assert losses[-2] < ALLOWED  # no search can promise the global optimum on every seed
    monkeypatch.setattr(*switch)
    assert any(case.loss(solve(case, seed)[0].best.point) > ALLOWED for seed in SEEDS)


@pytest.mark.slow
def test_ridges_are_needed_along_a_slanted_edge(monkeypatch):
    case = replace(HARD["ordered"], problem=problem_of({"A": (10, 5000), "B": (10, 5000)}, COST))
    monkeypatch.setattr(trust_region, "ridge_lines", lambda *_: [])
    points = (solve(case, seed, refuses=lambda A, B: B > A)[0].best.point for seed in SEEDS)
    assert any(HARD["ordered"].loss(point) > ALLOWED for point in points)


@pytest.mark.slow
def test_the_descent_off_plateaus_is_needed_with_many_wide_ranges(monkeypatch):
    case, target = HARD["ten_wide"], 0.001  # the loss that a study with no limit is to stay within
    losses = sorted(case.loss(solve(case, seed)[0].best.point) for seed in SEEDS[:3])
    assert losses[-2] < target
    monkeypatch.setattr(exploration, "_off_plateaus", lambda lab, criteria, row, events: row)
    assert any(case.loss(solve(case, seed)[0].best.point) > target for seed in range(1, 13))
