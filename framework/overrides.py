"""`--set NAME=VALUE`: override a parameter, pin a variable, or set any key by its dotted path."""

import copy
import tomllib
from collections.abc import Collection, Mapping
from typing import Any

from framework.study_file import plain_input
from modules.errors import Refusal, suggestion


def parse_assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip() or not value.strip():
        raise Refusal(f"expected NAME=VALUE, got '{text}'")
    return name.strip(), value.strip()


def parse_value(text: str) -> Any:
    """A TOML value where the text is one, and otherwise the text itself, so that quotes may be left out."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        try:
            return float(text)
        except ValueError:
            return text


def with_overrides(content: dict[str, Any], overrides: Mapping[str, Any], top_keys: Collection[str]) -> dict[str, Any]:
    """A copy of the study with each name set. `top_keys` are the keys that its kind has at the top level."""
    content = copy.deepcopy(content)
    for name, value in plain_input(overrides).items():
        parameters, variables = (_table(content, key) for key in ("parameters", "variables"))
        if name in parameters:
            parameters[name] = value
        elif isinstance(variables.get(name), dict):
            variables[name] |= {"low": value, "high": value}
        elif name.split(".")[0] in top_keys:
            _set_path(content, name, value)
        else:
            known = [*parameters, *variables, *top_keys]
            raise Refusal(f"cannot set '{name}': no such parameter, variable or key{suggestion(name, known)}")
    return content


def _table(content: dict[str, Any], key: str) -> dict[str, Any]:
    return content[key] if isinstance(content.get(key), dict) else {}


def _set_path(content: dict[str, Any], path: str, value: Any) -> None:
    parts = path.split(".")
    if parts[0] in ("parameters", "variables") and len(parts) > 1 and parts[1] not in _table(content, parts[0]):
        raise Refusal(
            f"cannot set '{path}': the study has no such name{suggestion(parts[1], _table(content, parts[0]))}"
        )
    node: Any = content
    for depth, part in enumerate(parts):
        where = ".".join(parts[:depth])
        key: Any = part
        if isinstance(node, list):
            if not part.isdecimal() or int(part) >= len(node):
                raise Refusal(f"cannot set '{path}': {where} is a list of {len(node)} items, counted from 0")
            key = int(part)
        elif not isinstance(node, dict):
            raise Refusal(f"cannot set '{path}': {where} is a value, not a table")
        if depth == len(parts) - 1:
            node[key] = value
        else:
            node = node[key] if isinstance(node, list) else node.setdefault(key, {})
