"""The checks of a fit: making them, and saying in plain words what a failed one means and what to try."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from framework.context import Context
from framework.kinds.fit.schema import FitStudy
from framework.kinds.fit.wording import p_text
from framework.report.formats import number
from framework.report.parts import Grid, Section
from modules.arrays import Floats
from modules.estimation.checks import LEAST_FAILURES, Check, Exposures, check_fit, check_trend

Checks = dict[str, Check]

_QUESTIONS = {
    "fit": "Does the model describe the records?",
    "trend": "Are later lives shorter or longer than the model says?",
    "groups": "Do the groups differ?",
    "units": "Do some units wear faster than others?",
}
_FINDINGS = {
    "fit": "the model does not describe the records",
    "trend": "lives have changed over time",
    "groups": "the groups differ, so the pooled life is not that of any one",
    "units": "some units wear faster than others",
}
_WHY_UNTESTED = {
    "fit": f"it needs {LEAST_FAILURES} failures at known ages",
    "trend": f"it needs {LEAST_FAILURES} failures at known ages, in lives that began at known and different times",
    "groups": "it needs two groups, and a fit of the pooled model in each that has failures",
    "units": "it needs two units, and more steps than units",
}


def check_lives(
    exposures: Exposures | None, began: Floats | None, what: str, study: FitStudy, context: Context
) -> Checks:
    """`fit` and `trend`, with a warning for each that fails. `what` names the model: "weibull life"."""
    if exposures is None:
        return {"fit": Check(), "trend": Check()}
    checks = {"fit": check_fit(exposures), "trend": check_trend(exposures, began)}
    if checks["fit"].has_failed:
        context.warn(
            f"The fit check fails ({p_text(checks['fit'].p_value)}): the {what} does not describe the records. "
            f"{_worst_cell(exposures)} {_what_to_try(study)}"
        )
    if checks["trend"].has_failed:
        is_worse = (checks["trend"].statistic or 0) > 0
        remedy = "If a repair does not make a unit new, " + (
            "add the other processes" if study.model == "repairs" else 'try model = "repairs"'
        )
        context.warn(
            f"The trend check fails ({p_text(checks['trend'].p_value)}): later lives are "
            f"{'shorter' if is_worse else 'longer'} than the {what} says, so it is too "
            f"{'hopeful' if is_worse else 'gloomy'} about the next ones. {remedy}. If the parts or their duty changed, "
            "fit the records since then alone."
        )
    return checks


def check_values(checks: Checks) -> dict[str, dict[str, Any]]:
    return {name: check._asdict() for name, check in checks.items()}


def check_sentences(checks: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """What stands beside the answer: each failed check, or else that none failed. `checks` is as in result.json."""
    failed = [
        f"The {name} check fails ({p_text(check['p_value'])}): {_FINDINGS[name]}. See the warning before using this."
        for name, check in checks.items()
        if check["verdict"] == "fail"
    ]
    is_tried = any(check["verdict"] == "pass" for name, check in checks.items() if name != "groups")
    return failed or (["The checks found no misfit, which is no proof that the model is right."] if is_tried else [])


def check_section(values: Mapping[str, Any]) -> Section:
    rows = []
    for name, check in values["checks"].items():
        words = {
            "pass": "no misfit found",
            "fail": f"fails: {_FINDINGS[name]}",
            "untested": f"untested: {_WHY_UNTESTED[name]}",
        }
        rows.append([name, _QUESTIONS[name], check["statistic"], check["p_value"], words[check["verdict"]]])
    caption = "A check can show that a model is wrong, but never that it is right."
    if (laplace := values.get("laplace", {})).get("statistic") is not None:
        caption += (
            f" Laplace's statistic is {number(laplace['statistic'], 3)} ({p_text(laplace['p_value'])}); above 0, "
            "failures "
            "are coming faster. It tests a constant rate and not this model, so a young fleet that wears out fails it."
        )
    return Section("Checks", [Grid(["Check", "Asks", "Statistic", "p", "Verdict"], rows, caption)])


def _worst_cell(exposures: Exposures) -> str:
    observed, expected = exposures.cells()
    worst = int(np.argmax((observed - expected) ** 2 / (observed + expected)))
    where = "youngest" if worst == 0 else "oldest" if worst == len(observed) - 1 else "middle"
    return (
        f"In one band of the {where} ages there are {observed[worst]:,.0f} failures, where it expects "
        f"{number(expected[worst], 3)}."
    )


def _what_to_try(study: FitStudy) -> str:
    data = study.data
    assert data is not None
    ideas = {
        "further distributions, such as weibull_mixture": study.model == "distribution" and not study.covariates,
        "other covariates": bool(study.covariates),
        "data.mode, if there are several failure modes": study.model == "distribution"
        and not (data.mode or study.covariates),
        "data.by, if the assets differ": not (data.by or study.covariates),
        "a longer data.merge_within, if one event raises several orders": data.layout == "log",
        "data.where, to fit one sort of failure at a time": True,
    }
    return f"Try {'; or '.join([idea for idea, applies in ideas.items() if applies][:3])}."
