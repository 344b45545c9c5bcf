import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from modules.errors import Refusal
from modules.expressions import evaluate, parse
from modules.regression import Input, fit_surfaces

X = Input("x", 1.0, 50.0, shift=0.0)
Y = Input("y", 0.0, 10.0, shift=0.01)
LINE = np.linspace(1, 50, 25)[:, None]
PLANE = np.random.default_rng(0).uniform([1, 0], [50, 10], (60, 2))


def fitted(function, rows=LINE, noise=0.0, seed=0, model="auto"):
    """The surface of a function seen through 32 groups, whose mean has this relative standard error."""
    truth = function(*rows.T)
    groups = np.random.default_rng(seed).standard_normal((len(rows), 32)) * (noise * np.abs(truth))[:, None] / 32**0.5
    deviations = groups - groups.mean(axis=1, keepdims=True)
    inputs = (X, Y)[: rows.shape[1]]
    return fit_surfaces(inputs, rows, {"q": truth + groups.sum(axis=1)}, {"q": deviations}, model).fits["q"]


SHAPES = {
    "constant": lambda x: 0 * x + 4,
    "linear": lambda x: 3 - 0.4 * x,
    "quadratic": lambda x: 5 + (x - 20) ** 2,
    "cubic": lambda x: (x - 10) * (x - 25) * (x - 40),
    "power law": lambda x: 2e-8 * x**-1.3,
    "exponential": lambda x: -7 * np.exp(-x / 9),
    "logarithmic": lambda x: 2 + np.log(x),
    "Gaussian process": lambda x: np.sin(x / 3),
}


@pytest.mark.parametrize("name", SHAPES)
def test_each_shape_is_recognized_and_predicts_between_the_rows(name):
    surface = fitted(SHAPES[name])
    x = np.linspace(2, 49, 200)
    assert surface.model == name
    assert np.abs(surface.predict({"x": x}) - SHAPES[name](x)).max() < 0.01 * np.abs(SHAPES[name](x)).max()


@pytest.mark.parametrize("name", ["constant", "linear", "power law"])
def test_noise_is_seldom_mistaken_for_shape(name):
    models = [fitted(SHAPES[name], noise=0.01, seed=seed).model for seed in range(20)]
    assert models.count(name) >= 13


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: 3 * x**0.5 * (y + 0.01) ** -0.2,
        lambda x, y: 1 + x * y - y**2,
        lambda x, y: np.exp(-((x - 20) ** 2) / 900 + y / 7),
        lambda x, y: -np.log(x + 3) * (1 + y),
        lambda x, y: np.maximum(30 - x, 0) ** 2,
    ],
)
def test_the_printed_equation_is_the_surface(function):
    surface = fitted(function, PLANE, model="polynomial")
    printed = evaluate(parse(surface.equation), {"x": PLANE[:, 0], "y": PLANE[:, 1]})
    assert printed == pytest.approx(surface.predicted, rel=1e-3, abs=1e-4 * np.abs(surface.actual).max())


@pytest.mark.parametrize("model", ["auto", "quadratic", "gaussian_process"])
def test_plain_data_reproduces_the_predictions(model):
    surface = fitted(lambda x, y: np.maximum(np.sin(x / 9) * y, 0), PLANE, 0.01, model=model)
    data = json.loads(json.dumps(surface.as_data(), allow_nan=False))
    for point in PLANE[:10] * 0.9 + 0.5:
        u = [
            ((x if one["shift"] is None else math.log(x + one["shift"])) - one["centre"]) / one["half"]
            for x, one in zip(point, data["inputs"], strict=True)
        ]
        total = sum(c * math.prod(np.power(u, p)) for c, p in zip(data["coefficients"], data["powers"], strict=True))
        for weight, centre in zip(data["weights"], data["centres"], strict=True):
            total += weight / (1 + sum((np.subtract(u, centre) * data["sharpness"]) ** 2))
        value = data["sign"] * (math.exp(total) - data["offset"]) if data["exponential"] else total
        assert max(value, data["floor"]) == pytest.approx(surface.predict({"x": point[0], "y": point[1]}), abs=1e-7)


def test_the_figures_of_fit_agree_with_refitting_without_each_row():
    surface = fitted(np.sqrt, model="quadratic", noise=0.02)
    x, y = LINE[:, 0], surface.actual
    left_out = [np.polyval(np.polyfit(np.delete(x, at), np.delete(y, at), 2), x[at]) for at in range(len(x))]
    residuals = y - np.polyval(np.polyfit(x, y, 2), x)
    assert surface.left_out == pytest.approx(left_out)
    assert surface.prediction_error == pytest.approx(np.linalg.norm(y - left_out) / np.linalg.norm(y))
    assert surface.r_squared == pytest.approx(1 - residuals @ residuals / (25 - 3) / y.var(ddof=1))
    assert surface.noise == pytest.approx(0.02, rel=0.2)


def test_an_input_with_no_effect_is_left_out():
    surface = fitted(lambda x, y: 1 + x**2, PLANE, noise=0.003)
    assert surface.trends == {"x": "rising", "y": "flat"}


@pytest.mark.parametrize("middle", [6, 8, 22])
def test_a_response_that_only_falls_gets_no_turn(middle):
    surface = fitted(lambda x: 0.2 + np.exp(-((x / middle) ** 2)), LINE[::3], model="polynomial")
    assert surface.trends == {"x": "falling"}


def test_a_real_turn_is_kept():
    assert fitted(lambda x: x / 10 + 10 / x, noise=0.002).trends == {"x": "turning"}


def test_a_rate_that_reaches_zero_is_never_predicted_below_it():
    surface = fitted(lambda x: np.maximum(20 - x, 0) / x, noise=0.01)
    x = np.linspace(1, 50, 500)
    assert surface.predict({"x": x}).min() >= 0
    assert surface.predict({"x": x[x > 25]}).max() < 0.02


def test_repeated_points_are_noise():
    rows = np.array([[1.0], [1.0], [20.0], [50.0]])
    surface = fit_surfaces([X], rows, {"q": np.array([9.0, 11.0, 29.0, 59.0])}, model="linear").fits["q"]
    assert surface.predict({"x": 1.0}) == pytest.approx(10)


def test_too_few_points_for_a_named_model_are_refused():
    with pytest.raises(Refusal, match="5 distinct points cannot determine the 6 terms") as refused:
        fitted(lambda x, y: x + y, np.vstack([PLANE[:5], PLANE[:5]]), model="quadratic")
    assert refused.value.key == "surface.model"
    three_levels = np.array([[x, y] for x in (1.0, 20.0, 50.0) for y in (0.0, 3.0, 6.0, 10.0)])
    with pytest.raises(Refusal, match="4 levels"):
        fitted(lambda x, y: x + y, three_levels, model="cubic")


@given(st.integers(1, 12), st.integers(0, 1000), st.sampled_from([1e-30, 1.0, -1e20]), st.floats(0, 1))
def test_any_data_give_finite_predictions(count, seed, scale, zeros):
    rng = np.random.default_rng(seed)
    values = scale * rng.lognormal(0, 3, count) * (rng.random(count) > zeros)
    surface = fit_surfaces([X, Y], PLANE[:count], {"q": values}).fits["q"]
    assert np.isfinite(surface.predict({"x": PLANE[:count, 0], "y": PLANE[:count, 1]})).all()
