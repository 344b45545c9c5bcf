"""What uncertainty adds to the decision."""

import math
from collections.abc import Mapping
from typing import Any

from framework.kinds.policy.answer import Answer
from framework.kinds.policy.phrases import amount, label, listing, rough_percent
from framework.report.formats import count, number, percent

_NEGLIGIBLE = 0.002


def uncertainty_sentences(answer: Answer) -> list[str]:
    sentences = []
    if found := answer.values.get("sensitivity"):
        sentences += [f"{_most_important(found)}Over the ranges given, {_spread(answer, found)}", _price(found)]
    if found := answer.values.get("life_uncertainty"):
        failures = [fit["failures"] for fit in found["fits"].values()]
        rests = "The fitted life rests on" if len(failures) == 1 else "The fitted lives rest on as few as"
        basis = f"{rests} {count(min(failures), 'failure')}."
        sentences += [f"{basis} Over the lives that the records allow, {_spread(answer, found)}", _price(found)]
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
    return f"nine cases in ten have the {label(text)} {_between(low, high)}{policy}."


def _between(low: str, high: str) -> str:
    return f"at {low}" if low == high else f"between {low} and {high}"


def _price(found: Mapping[str, Any]) -> str:
    """What keeping the policy risks."""
    sentences = []
    if broken := found["breaks_constraints"]:
        sentences.append(f"This policy breaks a constraint in {rough_percent(broken)} of the cases.")
    if "loss" in found and not math.isnan(found["loss"]["mean"]):
        is_relative = not math.isnan(found["regret"]["mean"])
        mean, high = (
            rough_percent(found["regret"][part]) if is_relative else number(found["loss"][part], 3)
            for part in ("mean", "high")
        )
        keeping = "In the rest, keeping it" if broken else "Keeping this policy"
        if is_relative and found["regret"]["high"] < _NEGLIGIBLE:
            sentences.append(
                f"{keeping} loses next to nothing: under {percent(_NEGLIGIBLE)} in nineteen cases of twenty."
            )
        else:
            sentences.append(
                f"{keeping} loses {mean} on average against the best, and {high} or more in one case of twenty."
            )
    return " ".join(sentences)
