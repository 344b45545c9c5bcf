"""Reports in a real browser. Every page is also watched for errors and requests: see `opened`."""

import csv
import tomllib
from pathlib import Path

import numpy as np
import pytest

import framework
from framework.kinds import NAMES
from modules.expressions import evaluate, parse
from tests.framework.kinds.policy.pumps import formula, pump

STUDIES = Path(__file__).parents[3] / "studies"
RICH_AND_QUICK = {"policy": "fadec", "fit": "fit_pumps", "schedule": "schedule_fan", "tld": "tld_two_faults"}
FITS = """() => document.documentElement.scrollWidth <= innerWidth && [...document.querySelectorAll('.chart')].every(
    chart => chart.querySelector('.main-svg').getBoundingClientRect().right <= innerWidth)"""


def example(kind):
    found = [path for path in sorted(STUDIES.glob("*.toml")) if tomllib.loads(path.read_text("utf-8"))["kind"] == kind]
    return next((path for path in found if path.stem == RICH_AND_QUICK.get(kind)), found[0])


@pytest.mark.parametrize("kind", NAMES)
def test_every_kind_draws_fits_a_phone_and_prints(kind, opened, tmp_path):
    result = framework.run(example(kind), out=tmp_path, workers=1)
    page = opened(tmp_path)
    assert page.locator("#decision p").first.inner_text().split() == result.findings.decision[0].split()
    assert page.locator(".chart").count() == page.locator(".chart.js-plotly-plot").count() > 0
    assert page.evaluate(FITS)

    page.set_viewport_size({"width": 375, "height": 700})
    page.wait_for_function(FITS)

    page.set_viewport_size({"width": 720, "height": 1000})  # A4, less its margins
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.wait_for_function(FITS)
    assert page.locator("details:not([open])").count() == 0 and not page.locator("nav").is_visible()
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert page.locator("details[open]").count() == 0
    if kind == "policy":
        assert page.pdf(format="A4").startswith(b"%PDF")


def enter(page, name, value):
    box = page.locator(".profiler label").filter(has=page.get_by_text(name, exact=True)).locator("input")
    box.fill(repr(float(value)))
    box.dispatch_event("change")


def readings(page, part="value"):
    return page.eval_on_selector_all(".profiler dd[data-value]", f"all => all.map(one => Number(one.dataset.{part}))")


def test_sliders_agree_with_python(opened, tmp_path):
    study = pump(simulation={"precision": 0.03}, title="Sliders")
    study["variables"]["crews"] = {"low": 1, "high": 4, "integer": True}
    study["parameters"]["planned_cost"] = "wage * (10 + crews)"
    study["parameters"]["wage"] = 80
    study["tasks"]["corrective"]["takes"] = "40 / crews"
    study["optimize"] = {"subject_to": "availability >= 0.995"}
    result = framework.run(study, out=tmp_path, workers=1)
    page, chosen = opened(tmp_path), result["variables"]

    def check(row, **prices):
        predicted = result.predict({"T": row[0], "crews": row[1], **prices}).iloc[0]
        assert readings(page) == pytest.approx([predicted["cost_rate"], predicted["availability"]], rel=1e-7)
        for end in ("low", "high"):
            reaches = np.subtract(readings(page, end), readings(page))
            exact = [predicted[f"{name}_{end}"] - predicted[name] for name in ("cost_rate", "availability")]
            assert reaches == pytest.approx(exact, rel=1e-3)
        assert page.locator(".profiler .broken").count() == (predicted["availability"] < 0.995)
        assert page.locator(".profiler path.band").count() == 4

    confirmed = [result["measures"][name]["value"] for name in ("cost_rate", "availability")]
    assert readings(page) == pytest.approx(confirmed)
    for age, crews, wage in [(round(1.05 * chosen["T"]), chosen["crews"], 80), (130, 4, 200), (1900, 1, 30)]:
        for name, value in (("T", age), ("crews", crews), ("wage", wage)):
            enter(page, name, value)
        check([age, crews], wage=wage)
    page.get_by_role("slider", name="T", exact=True).fill("500")
    check([1050, 1], wage=30)  # halfway along its range
    page.get_by_role("button", name="Reset").click()
    assert readings(page) == pytest.approx(confirmed)


def test_every_operation_means_in_the_page_what_it_means_in_python(opened, tmp_path):
    text = (
        "(x - a)**2 + min(x, a, 2) / max(x, 1) + abs(-x) + sqrt(x) + exp(-x) * log(x + 1) + (3 if x > a else 5) "
        "+ 2 * (x < a or x >= 4) + 4 * (x <= a and not x == 1) + 8 * (x != 2)"
    )
    study = formula(text, {"x": {"low": 0, "high": 5}}, {"a": 2, "__proto__": 1})
    study["optimize"]["minimize"] += " + __proto__"
    framework.run(study, out=tmp_path)
    page = opened(tmp_path)
    for x, a in [(0, 2), (1, 2), (2, 2), (3, 0.5), (4, 3), (4.5, 7)]:
        enter(page, "x", x)
        enter(page, "a", a)
        assert readings(page) == pytest.approx([evaluate(parse(text), {"x": x, "a": a}) + 1])


def test_hostile_names_stay_text_in_the_page_and_the_tables(opened, tmp_path):
    script, image, cell = "</script><script>alert(1)</script>", "<img src=x onerror=alert(2)>", "=1+1"
    link = '<a href="x">&amp;</a>'
    study = pump(title=script + cell, simulation={"precision": 0.05})
    study["variables"][link] = {"low": 1, "high": 1}
    study["components"] |= {name: {"life": 700, "failure_cost": 9} for name in (image, "@SUM(A1)")}
    study["tasks"] = {script: {"on": "failure()", "cost": 5000, "takes": 1}, cell: study["tasks"]["preventive"]}
    framework.run(study, out=tmp_path, workers=1)
    page = opened(tmp_path)
    assert page.title() == page.inner_text("h1") == script + cell
    assert page.locator("main img, main a[href=x], main script:not([type])").count() == 0
    assert {script, image, cell, link} <= set(page.locator("td").all_inner_texts())
    assert {image, cell} <= set(page.locator(".chart .ytick").all_text_contents())
    cells = {one for path in tmp_path.glob("*.csv") for row in csv.reader(path.read_text().splitlines()) for one in row}
    assert {script, image, "'=1+1", "'@SUM(A1)"} <= cells
    assert not [one for one in cells if one.startswith(("=", "+", "@"))]


def test_contours_fronts_and_uncertainty_draw(opened, tmp_path):
    variables = {"x": {"low": 0, "high": 4, "current": 3}, "y": {"low": 0.1, "high": 40, "current": 1}}
    ranges = {"a": {"low": 0, "high": 2}, "b": {"dist": "gamma", "shape": 9, "scale": 0.1}}
    study = formula("(x - a)**2 + (y - 3)**2 + 5", variables, {"a": 1, "b": 1}, ["y <= b * x"], sensitivity=ranges)
    framework.run(study, out=tmp_path / "one")
    assert opened(tmp_path / "one").locator(".contourlayer .contour").count() == 4  # shades and limit, in two views
    framework.run(formula(["x + y", "(x - 2)**2 + 1 / y"], variables), out=tmp_path / "two")
    assert opened(tmp_path / "two").locator(".chart").first.locator(".point").count() > 10
