from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from modules.errors import Refusal
from modules.optimization.criteria import space_of
from modules.pipeline.designs import Design, design_rows
from tests.modules.optimization.synthetic import problem_of

METHODS = ["auto", "ccd", "ccd_inscribed", "box_behnken", "factorial", "lhs"]


def space(bounds, *limits):
    return space_of(problem_of(bounds, "cost", subject_to=limits))


def cube(count):
    return space({f"x{at}": (-1, 1) for at in range(count)})


@given(
    st.sampled_from(METHODS),
    st.lists(st.tuples(st.integers(-3, 20), st.integers(1, 5000), st.booleans()), min_size=1, max_size=4),
    st.integers(0, 3),
)
def test_rows_are_distinct_in_bounds_and_whole_where_they_must_be(method, ranges, seed):
    bounds = {f"x{at}": (low, low + length, whole) for at, (low, length, whole) in enumerate(ranges)}
    rows = design_rows(Design(method), space({**bounds, "pinned": (5, 5)}), seed)
    assert rows.shape[1] == len(ranges)
    assert len(np.unique(rows, axis=0)) == len(rows) >= 2
    for column, (low, high, whole) in zip(rows.T, bounds.values(), strict=True):
        assert low <= column.min() and column.max() <= high
        assert not whole or (column == column.round()).all()


@pytest.mark.parametrize("method", METHODS)
def test_no_row_is_wasted_outside_the_constraints(method):
    bounds = {"tau": (50, 1200), "T": (50, 1300), "k": (1, 9, True), "m": (1, 9, True)}
    tau, period, k, m = design_rows(Design(method), space(bounds, "tau <= T", "k < m"), 1).T
    assert (tau <= period + 1e-5).all() and (k < m).all()
    assert len(tau) >= 15


def test_a_thin_region_is_filled():
    rows = design_rows(Design("lhs", points=30), space({"a": (0, 10), "b": (0, 10)}, "a + b <= 7", "a + b >= 7"), 1)
    assert rows.sum(axis=1) == pytest.approx(7)
    assert len(rows) > 20 and np.ptp(rows[:, 0]) > 6


@pytest.mark.parametrize(
    ("design", "count", "size"),
    [
        (Design("ccd"), 3, 15),
        (Design("ccd_inscribed"), 2, 9),
        (Design("box_behnken"), 3, 13),
        (Design("box_behnken"), 4, 25),
        (Design("factorial", levels=4), 3, 64),
        (Design("lhs", points=17), 5, 17),
        (Design("ccd"), 8, 64 + 17),
    ],
)
def test_sizes_are_those_of_the_textbooks(design, count, size):
    assert len(design_rows(design, cube(count), 1)) == size


def test_the_inscribed_design_is_rotatable():
    first, second = design_rows(Design("ccd_inscribed"), cube(2), 1).T
    assert (first**4).sum() == pytest.approx(3 * (first**2 * second**2).sum())


def test_a_fraction_of_the_cube_still_determines_a_quadratic():
    rows = design_rows(Design("ccd"), cube(11), 1)
    terms = np.column_stack([np.ones(len(rows)), rows, rows**2, *(a * b for a, b in combinations(rows.T, 2))])
    assert np.linalg.matrix_rank(terms) == 78
    assert len(rows) < 300


def test_a_latin_hypercube_has_one_row_in_each_slice():
    for column in design_rows(Design("lhs", points=20), cube(3), 7).T:
        assert sorted(np.floor((column + 1) * 10)) == list(range(20))


def test_wide_bounds_are_covered_in_every_decade():
    (column,) = design_rows(Design(), space({"T": (0.1, 1e5)}), 1).T
    assert np.histogram(np.log10(column), range(-1, 6))[0].min() >= 4


def test_a_table_keeps_its_allowed_points_once():
    table = np.array([[1.0, 2], [1, 2], [5, 3], [2, 9]])
    rows = design_rows(Design("table", table=table), space({"a": (0, 9), "b": (0, 9)}, "a <= b"), 1)
    assert rows.tolist() == [[1, 2], [2, 9]]


@pytest.mark.parametrize(
    ("design", "key", "words"),
    [
        (Design("table", table=np.array([[1.0, 2], [-19.5, 2]])), "design.file", "got -19.5 in point 2"),
        (Design("table", table=np.array([[1.0, 2.5]])), "design.file", "whole number"),
        (Design("factorial", levels=10**6), "design.levels", "limit"),
        (Design("lhs", points=10**9), "design.points", "limit"),
    ],
)
def test_impossible_designs_are_refused(design, key, words):
    with pytest.raises(Refusal, match=words) as refused:
        design_rows(design, space({"T": (1, 100), "k": (1, 5, True)}), 1)
    assert refused.value.key == key
