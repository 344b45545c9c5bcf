import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modules.errors import Refusal
from modules.expressions import Parameters, evaluate, parse


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("10 - 3 - 2", 5),
        ("-2 ** 2", -4),
        ("2 ** 3 ** 2", 512),
        ("min(x, 1, 2) + max(x, 7) + abs(-x)", 11),
        ("sqrt(16) + log(exp(2))", 6),
        ("(x > 2) + (x > 3) + (1 < x <= 3) + (x != 3)", 2),
        ("x and 5", 1),
        ("0 or x", 1),
        ("not x", 0),
        ("1 / (x - 3) if x != 3 else 9", 9),
        ("x != 3 and log(x - 4)", 0),
        ("1_000 +\n  x", 1003),
        ("µ * 2", 8),
    ],
)
def test_value(text, value):
    assert evaluate(parse(text), {"x": 3, "µ": 4}) == pytest.approx(value)


def test_arrays_are_evaluated_element_by_element():
    assert evaluate(parse("x if x > 1 else -x"), {"x": np.array([1.0, 2.0])}).tolist() == [-1, 2]


def test_what_is_undefined_does_not_become_a_number():
    assert math.isnan(evaluate(parse("1 if log(-1) > 0 else 2"), {}))
    assert evaluate(parse("9 ** 9 ** 9 ** 9"), {}) == math.inf


def test_spacing_does_not_make_another_expression():
    assert parse("every( T*2 )") == parse("every(T * 2.0)") != parse("every(2 * T)")


def test_a_long_sum_is_not_too_deep():
    assert evaluate(parse(" + ".join(["x"] * 500)), {"x": 2}) == 1000


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("open('notes.txt').read()", "not allowed"),
        ("x.real", "not allowed"),
        ("[1][0]", "not allowed"),
        ("lambda: 1", "not allowed"),
        ("f(**x)", "not allowed"),
        ("2j", "not allowed"),
        ("2 ^ 3", r"write \*\*"),
        ("1,5", "decimal point"),
        ("5 # and more", "comments"),
        ("1 +", "cannot read"),
        ("", "cannot read"),
        ("sqrt(1, 2)", "one value"),
        ("1e999", "not finite"),
        ("1 < (1 < x < 2) < 2", "middle of a chain"),
        pytest.param("9" * 400, "not finite", id="huge"),
        pytest.param("(" * 5000 + "1" + ")" * 5000, "nested", id="brackets"),
        pytest.param("-" * 5000 + "1", "nested", id="signs"),
        pytest.param("2**" * 5000 + "2", "nested", id="tower"),
        pytest.param("x+" * 100_000 + "x", "limit", id="long"),
    ],
)
def test_refusal(text, words):
    with pytest.raises(Refusal, match=words):
        parse(text)


PIECES = [*"()+-*/,.<>=![]{}:'\\ 01x\0", "**", " if ", " else ", " and ", "not ", "min", "log", "1e308", "True"]


@settings(max_examples=600)
@given(st.one_of(st.text(max_size=20), st.lists(st.sampled_from(PIECES), max_size=12).map("".join)))
def test_any_text_is_a_tree_or_a_refusal(text):
    try:
        tree = parse(text)
    except Refusal as refusal:
        assert refusal.message
    else:
        assert tree == parse(f" {text} ")


def test_parameters_may_come_in_any_order_and_read_variables():
    parameters = Parameters({"c": parse("b * T"), "b": parse("a + 1"), "a": parse(2)})
    assert parameters.at({"T": 10})["c"] == 30
    assert parameters.at({"T": 10, "b": 5})["c"] == 50
    assert parameters.behind(["c"]) == {"a", "b", "c", "T"}


def test_a_circle_of_parameters_is_named():
    with pytest.raises(Refusal, match=r"a -> b -> a|b -> a -> b"):
        Parameters({"a": parse("b"), "b": parse("a / 2")})
