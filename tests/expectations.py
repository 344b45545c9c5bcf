"""Holding a result to a case's NAME.expect.toml.

Each [[expect]] has a dotted `key` and one of: `value` with `rel` or `abs`; `min` or `max`; `equals`; `null = true`.
"""

import math
import tomllib

import pytest

_ENDING = ".expect.toml"


def case_names(folder):
    """The cases in a folder and below it, as paths from it without their ending."""
    return sorted(path.relative_to(folder).as_posix().removesuffix(_ENDING) for path in folder.rglob(f"*{_ENDING}"))


def assert_as_expected(result, folder, name):
    rules = tomllib.loads((folder / f"{name}{_ENDING}").read_text(encoding="utf-8"))["expect"]
    broken = [f"got {found!r} for {rule}" for rule in rules if not _holds(rule, found := _look_up(result, rule["key"]))]
    assert rules and not broken, "\n".join(broken)


def _look_up(node, key):
    for part in key.split("."):
        node = node[int(part) if isinstance(node, list) else part]
    return node


def _holds(rule, found):
    if "value" in rule:
        return found == pytest.approx(rule["value"], rel=rule.get("rel", 0), abs=rule.get("abs", 0))
    if "min" in rule or "max" in rule:
        return rule.get("min", -math.inf) <= found <= rule.get("max", math.inf)
    return found is None if rule.get("null") else found == rule["equals"]
