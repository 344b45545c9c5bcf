"""What uncertainty adds to the decision."""

import math
from collections.abc import Mapping
from typing import Any

from framework.kinds.policy.answer import Answer
from framework.kinds.policy.phrases import NEAR_ONE_BASIS, amount, named, rough_percent
from framework.report.formats import count, listing, number
from modules.distributions import GammaWear
from modules.optimization.leeway import NEAR

_NEGLIGIBLE = 0.002


def uncertainty_sentences(answer: Answer) -> list[str]:
    sentences = []
    if found := answer.values.get("sensitivity"):
        sentences += [f"{_most_important(found)}Over the ranges given, {_spread(answer, found)}", _risk(answer, found)]
    if found := answer.values.get("life_uncertainty"):
        thinnest = min(found["fits"].values(), key=lambda fit: fit["failures"])
        rests = "The fitted life rests on" if len(found["fits"]) == 1 else "The fitted lives rest on as few as"
        basis = (
            f"{rests} {count(thinnest['failures'], 'reading' if thinnest['dist'] == GammaWear.name else 'failure')}."
        )
        sentences += [f"{basis} Over the lives that the records allow, {_spread(answer, found)}", _risk(answer, found)]
    return sentences


def _most_important(found: Mapping[str, Any]) -> str:
    indices = found["sobol"]
    if len(found["tornado"]) < 2 or not indices:
        return ""
    first, second = sorted(indices, key=lambda name: -indices[name]["total"]["value"])[:2]
    if indices[first]["total"]["low"] <= indices[second]["total"]["high"]:
        return f"Of the uncertain parameters, {first} and {second} matter most. "
    share = rough_percent(min(indices[first]["total"]["value"], 1.0))
    return f"Of the uncertain parameters, {first} matters most ({share} of the variance). "


def _spread(answer: Answer, found: Mapping[str, Any]) -> str:
    text, ends = answer.objective.text, found["objective"]
    low, high = (amount(text, ends[end], 3) for end in ("low", "high"))
    best = [
        f"{name} {_between(number(one['low'], 3), number(one['high'], 3))}"
        for name, one in found.get("optimum", {}).items()
        if not math.isnan(one["low"])
    ]
    policy = f", and the best {listing(best)}" if best else ""
    return f"nine cases in ten have {named(text)} {_between(low, high)}{policy}."


def _between(low: str, high: str) -> str:
    return f"at {low}" if low == high else f"between {low} and {high}"


def _risk(answer: Answer, found: Mapping[str, Any]) -> str:
    """What keeping the policy may break, and what it may lose."""
    broken = found["breaks_constraints"]
    sentences = [f"This policy breaks a constraint in {rough_percent(broken)} of the cases."] if broken else []
    if "loss" in found and not math.isnan(found["loss"]["mean"]):
        keeping = "In the rest, keeping it" if broken else "Keeping this policy"
        sentences.append(f"{keeping} loses {_loss(answer, found['loss'], found['regret'])}.")
    return " ".join(sentences)


def _loss(answer: Answer, loss: Mapping[str, float], regret: Mapping[str, float]) -> str:
    if loss["worst"] == 0 or regret["high"] < _NEGLIGIBLE:
        return "nothing that the surfaces can show" if regret["error"] > NEAR else "next to nothing"
    if math.isnan(regret["mean"]):
        mean, high, basis = number(loss["mean"], 3), number(loss["high"], 3), ""
    else:
        mean, high = rough_percent(regret["mean"]), rough_percent(regret["high"])
        basis = NEAR_ONE_BASIS * answer.objective.near_one
    return f"{mean} on average against the best, and {high} or more in one case of twenty{basis}"
